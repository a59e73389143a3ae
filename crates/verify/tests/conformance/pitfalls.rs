//! Values that HDL generators are known to get wrong, in the model and in both languages.

use std::path::Path;
use std::process::Command;

use ofdmgen_cores::{Core, preset};
use ofdmgen_fixed::{Overflow, Rounding};
use ofdmgen_model::Monitor;
use ofdmgen_rtl::Language;
use ofdmgen_verify::Simulator::{Ghdl, Icarus, Verilator};
use ofdmgen_verify::Workspace;

use crate::checks;

crate::trials!(
    a_signal_that_is_always_zero_keeps_its_binary_point,
    growth,
    range,
    wide_values,
    ties,
    carries_and_mixed_signs,
    no_bits_or_all_bits_dropped,
    every_mode_on_every_small_value,
    two_designs_share_a_library,
    names_of_inner_signals_are_safe_or_refused,
    beats_wider_than_one_call_of_fscanf,
);

/// The mean of conj(a + jb) · (c + jd) over `rows` must be `expected`, in units of the estimate's last bit.
fn product(formats: &str, rows: &[[i128; 4]], expected: [i128; 2]) {
    let core = checks::core(
        "vector-product",
        &format!("length = {}", rows.len()),
        &formats.replace("; ", "\n").replace('\'', "\""),
    );
    let frame = rows.concat();
    assert_eq!(core.model().run(&frame, &mut Monitor::new(core.signature())).unwrap(), expected, "{formats}");
    checks::lint(&core);
    checks::simulate(&core, &[frame], &[Ghdl, Icarus]);
}

fn growth() {
    // Four branches of conj(h) · y, with h = y = -1 - j, add up to +8: a mean of 2.
    product("coefficient = 's1.7'; sample = 's1.7'; estimate = 's5.2'", &[[-128; 4]; 4], [8, 0]);
    product("coefficient = 's8.0'; sample = 's2.0'; estimate = 's9.0'", &[[0, -128, 1, 0]], [0, 128]);
    product("coefficient = 's8.0'; sample = 's2.0'; imag = 's8.0'; estimate = 's9.0'", &[[0, -128, 1, 0]], [0, 127]);
}

fn range() {
    product("overflow = 'wrap'; coefficient = 's4.0'; sample = 's4.0'; estimate = 's4.0'", &[[3, 0, -3, 0]], [7, 0]);
    product("coefficient = 'u2.0'; sample = 'u2.0'; imag = 'u2.0'; estimate = 's4.0'", &[[0, 1, 1, 0]], [0, 0]);
}

fn wide_values() {
    product("coefficient = 's3.0'; sample = 's3.40'; estimate = 's8.0'", &[[1, 0, 3 << 39, 0]], [2, 0]);
    let (a, c) = ((1 << 30) - 1, -(1 << 30) + 3);
    product("coefficient = 's31.0'; sample = 's31.0'; estimate = 's64.0'", &[[a, 0, c, 0]], [a * c, 0]);
    let wider = ["coefficient=s32.0", "sample=s32.0", "estimate=s64.0"].iter();
    let design =
        wider.fold(preset("vector-product-16").unwrap(), |design, set| design.with(&format!("formats.{set}")).unwrap());
    assert!(Core::new(&design).err().unwrap().to_string().contains("needs more than 64 bits to be exact"));
    // The product has 128 bits, and its top half is kept.
    let top = i128::from(u64::MAX);
    let formats = "rounding = 'floor'; coefficient = 'u0.64'; sample = 'u64.0'; coefficient_sum = 'u0.64'; \
                   sample_sum = 'u64.0'; sum_product = 'u64.0'; cross_product = 'u64.0'; real = 'u64.0'; imag = 's64.0'; \
                   accumulator = 'u64.0'; estimate = 'u64.0'";
    product(formats, &[[top, 0, top, 0]], [top - 1, 0]);
}

fn ties() {
    for (rounding, expected) in [("half-up", 0), ("half-away", -1), ("half-even", 0)] {
        let formats = format!("rounding = '{rounding}'; coefficient = 's2.0'; sample = 's2.1'; estimate = 's4.0'");
        product(&formats, &[[1, 0, -1, 0]], [expected, 0]);
    }
}

fn carries_and_mixed_signs() {
    product(
        "coefficient = 'u1.0'; sample = 'u16.0'; estimate = 'u16.0'",
        &[[1, 0, 65535, 0], [1, 0, 1, 0]],
        [32768, 0],
    );
    product("coefficient = 's8.0'; sample = 'u8.0'; estimate = 's16.0'", &[[-1, 0, 255, 0]], [-255, 0]);
}

fn no_bits_or_all_bits_dropped() {
    product("coefficient = 's2.0'; sample = 's2.2'; estimate = 's5.2'", &[[1, 0, -3, 5]], [-3, 5]);
    product(
        "rounding = 'floor'; coefficient = 's2.0'; sample = 's2.2'; estimate = 's22.-20'",
        &[[1, 0, -3, 5]],
        [-1, 0],
    );
    product("coefficient = 's2.0'; sample = 's2.2'; estimate = 's22.-20'", &[[1, 0, -3, 5]], [0, 0]);
}

fn every_mode_on_every_small_value() {
    let frames: Vec<Vec<i128>> = (-32..32).flat_map(|c| [vec![1, 0, c, 0], vec![1, 0, 0, c]]).collect();
    for (index, rounding) in Rounding::ALL.into_iter().enumerate() {
        for overflow in Overflow::ALL {
            let imag = ["u2.0", "s1.0", "s2.1"][index % 3];
            let formats = format!(
                "rounding = \"{rounding}\"\noverflow = \"{overflow}\"\ncoefficient = \"s2.0\"\nsample = \"s4.2\"\n\
                 real = \"s3.0\"\nimag = \"{imag}\""
            );
            checks::simulate(&checks::core("vector-product", "length = 1", &formats), &frames, &[Ghdl, Icarus]);
        }
    }
}

fn two_designs_share_a_library() {
    let design = |name: &str| Core::new(&preset("vector-product-16").unwrap().with(&format!("name={name}")).unwrap());
    let (first, second) = (design("first").unwrap(), design("second").unwrap());
    let workspace = checks::workspace(&first, &[]);
    for language in Language::ALL {
        for file in second.rtl(language) {
            workspace.write(&format!("{}/{}", language.name(), file.name), file.text).unwrap();
        }
        assert_eq!(workspace.rtl(language).len(), 2 * first.rtl(language).len());
    }
    // GHDL warns when one file defines a unit again, and Icarus refuses.
    let log = checks::run(&workspace, Command::new("ghdl").arg("-a").args(workspace.rtl(Language::Vhdl)))
        + &checks::run(&workspace, Command::new("iverilog").args(workspace.rtl(Language::Verilog)));
    assert_eq!(log, "");
}

/// The VHDL still binds and passes when its library has entities named like what it takes from `ieee` and `std`.
pub(crate) fn check_crowded_library(core: &Core) {
    let names = "resize shift_left to_signed to_unsigned to_integer rising_edge signed unsigned std_logic \
                 std_logic_vector boolean natural integer string line text now aclk advance to_std_logic";
    let neighbours: String = names.split(' ').map(|name| format!("entity {name} is\nend entity;\n")).collect();
    // One frame, or as many as a pattern needs.
    let vectors = checks::vectors(core, &checks::few_frames(core, 1)[..1]);
    let workspace = Workspace::of_core(core, &vectors).unwrap();
    workspace.write("neighbours.vhd", neighbours).unwrap();
    let bench = format!("{}_tb", core.signature().name);
    for standard in ["--std=93", "--std=08"] {
        let ghdl = |args: &[&str], files: &[String]| {
            checks::run(&workspace, Command::new("ghdl").args([args[0], standard]).args(&args[1..]).args(files))
        };
        ghdl(&["-a", "neighbours.vhd"], &[]);
        assert_eq!(ghdl(&["-a"], &workspace.rtl(Language::Vhdl)) + &ghdl(&["-a"], &[format!("tb/{bench}.vhd")]), "");
        let log = ghdl(&["--elab-run", "-Wbinding", &bench, "-gROUNDS=2"], &[]);
        assert!(log.contains(&format!("PASS: frames={} ", vectors.frames)) && !log.contains("warning"), "{log}");
    }
}

/// The input and the load have 8192 bits each, the most that Verilator 5.006 reads at once.
fn beats_wider_than_one_call_of_fscanf() {
    let params = "rows = 1\ncolumns = 64\nbeats = 1\npipeline = 0\nmultipliers = 4";
    let formats = "sample = \"s1.56\"\ncoefficient = \"s2.55\"\ncross_product = \"s4.50\"\nresult = \"s11.50\"";
    let core = checks::core("matrix-vector", params, formats);
    let frames = &checks::few_frames(&core, 1)[..2];
    checks::simulate(&core, frames, &[Verilator]);

    let workspace = checks::workspace(&core, frames);
    let read = |path: &Path| std::fs::read_to_string(path).unwrap();
    let expected = read(&workspace.path().join("vectors/expected.hex"));
    assert_eq!(read(&Icarus.capture(&workspace).unwrap()), expected);
    let too_many_digits = format!("1{}{expected}", "0".repeat(3000));
    for damaged in [too_many_digits, format!("x{expected}"), format!("{}?", expected.trim_end())] {
        workspace.write("vectors/expected.hex", damaged).unwrap();
        let run = Icarus.check(&workspace, None).unwrap();
        assert!(run.failures[0].contains("expected.hex"), "{run:?}");
    }
}

fn names_of_inner_signals_are_safe_or_refused() {
    let mut accepted = 0;
    for name in
        ["Mean", "a", "valid", "term", "sum", "ready", "dut", "main", "verilator", "line", "run", "aclk", "unused_bits"]
    {
        match Core::new(&preset("vector-product-16").unwrap().with(&format!("name={name}")).unwrap()) {
            Ok(core) => {
                checks::lint(&core);
                checks::simulate(&core, &[vec![1; 64]], &[Ghdl, Icarus]);
                accepted += 1;
            }
            Err(error) => assert!(error.to_string().contains("cannot be an HDL name"), "{error}"),
        }
    }
    assert!((8..13).contains(&accepted), "{accepted}");
}

fn a_signal_that_is_always_zero_keeps_its_binary_point() {
    let formats = "gain = 's-1.3'\nmetric = 's9.24'\nweight = 's20.-18'";
    let core = checks::core("demapper", "carriers = 1\nmodulation = '16qam'", formats);
    checks::simulate(&core, &checks::few_frames(&core, 1), &[Ghdl, Icarus]);
}
