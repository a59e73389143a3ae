//! The core `datapath`: its hardware's budgets, its names, and its references against SciPy.

use ofdmgen_cores::{Core, preset};
use ofdmgen_model::{Design, Model};
use ofdmgen_rtl::Language;
use ofdmgen_verify::Simulator;

use crate::checks;
use crate::clients::python_tool;

crate::trials!(
    the_references_agree_with_scipy,
    symmetric_taps_share_multipliers,
    a_recursion_states_the_interval_that_the_clock_allows,
    a_long_delay_is_a_ram,
    no_name_or_comment_becomes_code,
    decimal_fractions_round_exactly_in_hardware,
    loads_and_tags_pass_frames_of_any_length,
);

fn datapath(top: &str, params: &str, equations: &str, formats: &str) -> Core {
    let text = format!(
        "version = 1\ncore = 'datapath'\n{top}\n[params]\ninputs.x = 'real'\n{params}\nequations = '''\n{equations}'''\n\
         [formats]\n{formats}"
    );
    Core::new(&Design::parse("test", &text).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

fn check(core: &Core) {
    checks::lint(core);
    checks::simulate(core, &checks::few_frames(core, 1), &[Simulator::Ghdl, Simulator::Icarus]);
}

fn cycles_a_beat(core: &Core) -> usize {
    core.timing().interval / core.signature().input.beats
}

fn the_references_agree_with_scipy() {
    let workspace = checks::workspace(&Core::new(&preset("biquad").unwrap()).unwrap(), &[]);
    let python = |script: &str| checks::run(&workspace, python_tool("python").arg(crate::root().join(script)));
    let write = |name: &str, values: &[f64], columns: usize| {
        let row = |row: &[f64]| String::from_iter(row.iter().map(|value| format!("{value:e} "))) + "\n";
        workspace.write(&format!("{name}.txt"), String::from_iter(values.chunks(columns).map(row))).unwrap();
    };
    let agc = preset("agc").unwrap().model().unwrap();
    let complex = Vec::from_iter((0..128).flat_map(|seed| agc.realistic_frame(seed)).map(|value| value / 8.0));
    let real = Vec::from_iter(complex.iter().copied().step_by(2));
    write("input", &complex, 2);
    let presets =
        ["fir-63", "biquad", "decimator-4", "cic-8", "agc", "schmidl-cox"].map(|name| (name, preset(name).unwrap()));
    for (name, design) in
        presets.into_iter().chain([("iir", Design::parse("iir", &python("examples/iir.py")).unwrap())])
    {
        let model: Box<dyn Model> = design.model().unwrap();
        let input = if model.signature().input.has_reals() { &real } else { &complex };
        write(name, &model.reference(input).unwrap(), model.signature().output.fields.len());
    }
    assert_eq!(python("crates/verify/tests/conformance/scipy_presets.py").lines().count(), 8);
}

/// No tap is small or round enough for shifts and adds.
fn symmetric_taps_share_multipliers() {
    let half = Vec::from_iter(
        (0..32).map(|tap| f64::from(0x5555 + 0x104 * (tap % 4) - 0x1040 * (tap / 4 % 2) - 16 * tap) / 32768.0),
    );
    let taps = Vec::from_iter(half.iter().chain(half[..31].iter().rev()));
    for (interval, multipliers) in [(1, 32), (4, 8), (32, 1)] {
        let params = format!("constants.h = {taps:?}\ninterval = {interval}");
        let core = datapath("", &params, "y = sum(k = 0..62, h[k] * x[-k])", "");
        let found = core.resources().multipliers;
        assert!(found.len() == multipliers && found.iter().all(|(a, b)| *a.max(b) <= 18), "{found:?}");
        assert_eq!(cycles_a_beat(&core), interval);
        checks::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Icarus]);
    }
    let shifts = datapath("", "constants.h = [0.75, -5, 0.4375]", "y = sum(k = 0..2, h[k] * x[-k])", "");
    assert_eq!(shifts.resources().multipliers, []);
}

fn a_recursion_states_the_interval_that_the_clock_allows() {
    let biquad =
        |clock: u32| Core::new(&preset("biquad").unwrap().with(&format!("clock_mhz={clock}")).unwrap()).unwrap();
    let cores = [20, 100, 400].map(biquad);
    let [slow, usual, fast] = cores.each_ref().map(cycles_a_beat);
    assert!(slow == 1 && slow < usual && usual < fast, "{slow} {usual} {fast}");
    cores.iter().for_each(check);
    assert_eq!(cycles_a_beat(&datapath("", "", "y = y[-1] + (x - y[-1]) / 16", "y = 's2.16'")), 1);
}

fn a_long_delay_is_a_ram() {
    let core = datapath("", "", "y = x[-1] - x[-300] + y[-100] / 2", "x = 's1.7'\ny = 's4.7'");
    assert_eq!(core.resources().rams, [(8, 298), (11, 99)]);
    assert!(core.resources().register_bits < 150, "{:?}", core.resources());
    check(&core);
    crate::options::check_read_during_write(&core);
}

fn no_name_or_comment_becomes_code() {
    let names = [
        "signal",
        "endmodule",
        "verilator",
        "synthesis",
        "valid",
        "ready",
        "x_z1",
        "x_d1",
        "level_sum",
        "datapath",
        "level",
    ];
    let line = |(place, name): (usize, &&str)| format!("{name} = x[-{place}] * x--x + 1 # */ $finish; `secret\n");
    let equations = String::from_iter(names.iter().enumerate().map(line));
    let core = datapath("", &format!("outputs = {names:?}"), &equations, "x = 's1.3'");
    check(&core);
    for (language, mark) in [(Language::Vhdl, "--"), (Language::Verilog, "//")] {
        let text = String::from_iter(core.rtl(language).into_iter().map(|file| file.text));
        assert!(!text.contains("secret") && text.contains(&format!("{mark} > level = x[-10] * x--x + 1\n")), "{text}");
    }
    let verilog = core.rtl(Language::Verilog).pop().unwrap().text;
    assert!(
        ["level", "level_sum", "x_z1", "signal_1"].iter().all(|name| verilog.contains(&format!("assign {name} = ")))
    );
}

/// Every input, so every tie and every near miss.
fn decimal_fractions_round_exactly_in_hardware() {
    let modes = ["floor", "toward-zero", "half-up", "half-down", "half-away", "half-zero", "half-even", "half-odd"];
    let names = Vec::from_iter((0..modes.len()).map(|place| format!("y{place}")));
    let equations = String::from_iter(names.iter().map(|name| format!("{name} = 0.3 * x + x[-1] / 7\n")));
    let format = |(name, mode)| format!("{name} = {{ format = 's7.0', rounding = '{mode}' }}\n");
    let formats = String::from_iter(names.iter().zip(modes).map(format)) + "x = 's7.0'";
    let core = datapath("", &format!("outputs = {names:?}\nbeats = 256"), &equations, &formats);
    assert_eq!(core.resources().multipliers, []);
    let frames = [0, 7, -5].map(|before| Vec::from_iter((-64..64).flat_map(|x| [before, x])));
    checks::simulate(&core, &frames, &[Simulator::Icarus]);
}

fn loads_and_tags_pass_frames_of_any_length() {
    for options in ["tag_bits = 3\noverflow_flag = true", "back_pressure = false"] {
        let text = format!(
            "version = 1\ncore = 'system'\n{options}\n\
             parts.mix = {{ design = 'nco-mixer', formats = {{ sample = 's1.4', result = 's1.4' }} }}\n\
             [parts.filter]\ncore = 'datapath'\nformats = {{ h = 's2.3', y = 's1.4' }}\n\
             params = {{ inputs.z = 'complex', constants.h = [1, 0.5], loads = ['h'], interval = 2, \
             equations = 'y = h[0] * z + h[1] * z[-1]' }}\n\
             [parts.polar]\ncore = 'cordic'\nformats.angle = 's3.3'"
        );
        check(&Core::new(&Design::parse("test", &text).unwrap()).unwrap());
    }
}
