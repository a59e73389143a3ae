//! Cores with loads and status flags: values that are known to go wrong, and faults that the benches must find.

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_model::{Monitor, stimulus};

use crate::benches::{FAST, assert_fails, edit};
use crate::checks;

crate::trials!(
    growth_and_carries,
    each_value_stays_on_its_carrier,
    every_small_quotient,
    a_load_is_sent_only_where_it_changes,
    bad_load_and_status_files_fail,
    cores_that_mishandle_loads_fail,
);

fn check(core: &Core, frame: Vec<i128>, expected: &[i128]) {
    assert_eq!(core.model().run(&frame, &mut Monitor::new(core.signature())).unwrap(), expected);
    checks::lint(core);
    checks::simulate(core, &[frame], &FAST);
}

fn growth_and_carries() {
    // Four branches of (-1 + j) · (-1 - j) add up to +8.
    let formats = "sample = 's1.7'\ncoefficient = 's2.6'\nresult = 's5.0'";
    let combiner = checks::core("matrix-vector", "rows = 1\ncolumns = 4\nbeats = 1", formats);
    check(&combiner, [vec![-128; 8], [-64, 64].repeat(4)].concat(), &[8, 0]);

    let mean = checks::core("cp-combiner", "size = 1\nprefix = 1", "sample = 'u16.0'\ncombined = 'u16.0'");
    check(&mean, vec![65535, 65535, 1, 65535, 0], &[32768, 65535]);

    // A channel of -1 negates -128.
    for (symbol, expected) in [("s9.0", 128), ("s8.0", 127)] {
        let formats = format!("sample = 's8.0'\nchannel = 's2.0'\nsymbol = '{symbol}'");
        check(&checks::core("equalizer", "carriers = 1", &formats), vec![-128, 0, -1, 0], &[expected, 0, 1]);
    }
}

/// H[k] = k, with nulls at DC and in a guard band.
fn each_value_stays_on_its_carrier() {
    let core = checks::core("equalizer", "carriers = 8", "sample = 's11.0'\nchannel = 's4.0'\nsymbol = 's11.0'");
    let channel = [0, 1, 2, 3, 0, 5, 6, 7];
    let frame = [[840, -420].repeat(8), channel.iter().flat_map(|h| [*h, 0]).collect()].concat();
    let expected: Vec<_> =
        channel.iter().flat_map(|&h| if h == 0 { [0; 3] } else { [840 / h, -420 / h, h * h] }).collect();
    check(&core, frame, &expected);
}

/// Ties, limits and a divisor of zero.
fn every_small_quotient() {
    let frame = |h: i128| (-8..8).flat_map(|y| [y, -1 - y]).chain([h, 0].repeat(16)).collect();
    let frames: Vec<Vec<i128>> = (-4..5).map(frame).collect();
    for (rounding, overflow) in [("half-even", "saturate"), ("toward-zero", "saturate-symmetric"), ("floor", "wrap")] {
        let modes = format!("rounding = '{rounding}'\noverflow = '{overflow}'");
        let formats = modes + "\nsample = 's4.0'\nchannel = 's4.0'\nsymbol = 's2.1'";
        checks::simulate(&checks::core("equalizer", "carriers = 16", &formats), &frames, &FAST);
    }
}

fn small_equalizer() -> Core {
    checks::core("equalizer", "carriers = 6", "sample = 's1.3'\nchannel = 's2.2'\nsymbol = 's2.3'")
}

fn a_load_is_sent_only_where_it_changes() {
    let core = checks::core("cp-combiner", "size = 2\nprefix = 2", "");
    let frames = [2, 1, 1, 2].map(|order| [vec![0; 8], vec![order]].concat());
    let vectors = Vectors::of(&core, &frames).unwrap();
    assert_eq!(vectors.files().last(), Some(("load_order.hex", "00000001 01\n00000003 02\n")));
}

fn bad_load_and_status_files_fail() {
    let core = small_equalizer();
    type Change = fn(&str) -> String;
    let changes: [(&str, Change, &str); 6] = [
        ("load_channel", |_| String::new(), "frame 1, beat "),
        ("load_channel", |text| format!("oops\n{text}"), "line 1 of"),
        ("load_channel", |text| text.replacen("00000001", "00001000", 1), "line 1 of"),
        ("load_channel", |text| text.split_once('\n').unwrap().0.to_owned(), "line 2 of"),
        ("status", |_| String::new(), "has 0 lines"),
        ("status", |text| text.replacen('1', "0", 1), "field overflow: expected 0, got 1"),
    ];
    for (file, change, cause) in changes {
        let workspace = checks::workspace(&core, &stimulus::corners_first(core.model(), 1));
        let path = format!("vectors/{file}.hex");
        edit(&workspace, &path, change);
        FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), cause));
        if cause.contains("expected") || cause.contains("beat") {
            std::fs::remove_file(workspace.path().join(path)).unwrap();
            FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), "cannot open"));
        }
    }
}

fn cores_that_mishandle_loads_fail() {
    let core = small_equalizer();
    // A line of the store in VHDL and in Verilog, what replaces each, and what the bench must say.
    let faults = [
        // A load disturbs the frame in flight.
        (["not older_open", "!older_open"], ["'1'", "1"], ", field re0: expected"),
        // A load that tlast cuts short is used.
        (
            ["load_completes <= load_taken and", "load_completes = load_taken &&"],
            ["load_completes <= load_ends; --", "load_completes = load_ends; //"],
            ", field re0: expected",
        ),
        // A load outlasts reset.
        (
            ["loaded <= '0';", "loaded <= 1'b0;"],
            ["if loaded /= '1' then loaded <= '0'; end if;", "if (loaded !== 1'b1) loaded <= 0;"],
            ", field re0: expected",
        ),
        ([" xor s_axis_tlast", " ^ s_axis_tlast"], [" and '0'", " && 0"], "channel_tlast_error"),
    ];
    for (lines, replacements, cause) in faults {
        let workspace = checks::workspace(&core, &stimulus::corners_first(core.model(), 1));
        for (index, simulator) in FAST.into_iter().enumerate() {
            let language = simulator.language();
            let path = format!("{}/equalizer_channel_store.{}", language.name(), language.extension());
            edit(&workspace, &path, |text| text.replace(lines[index], replacements[index]));
            assert_fails(&simulator.check(&workspace, None).unwrap(), cause);
        }
    }
}
