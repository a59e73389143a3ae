//! The FFT's hardware, where presets and random designs do not reach.

use ofdmgen_cores::{Core, Vectors, cores, preset};
use ofdmgen_model::{Design, Monitor, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_stress::{check, random};
use ofdmgen_verify::Simulator::{Ghdl, Icarus};
use ofdmgen_verify::Workspace;

use crate::checks;

crate::trials!(
    every_size_equals_the_model,
    growth_beyond_the_size_fits_or_is_flagged,
    a_frame_cut_short_at_any_beat_is_dropped,
    the_presets_have_few_multipliers,
    the_large_forms_are_within_their_budgets,
    streaming_forms_take_frames_with_no_gap,
    each_form_equals_the_model,
    seeded_mixes_equal_the_model,
    long_and_wide_forms_equal_the_model,
    sizes_and_directions_change_from_frame_to_frame,
    every_form_works_inside_a_system,
    an_overflow_is_not_blamed_on_the_next_part,
);

const NARROW: &str = "sample = 's1.5'\ntwiddle = 's2.6'";

/// A design from parameters that stand on one line, with `;` between them.
fn form(params: &str, formats: &str) -> Core {
    checks::core("fft", &params.replace(';', "\n"), formats)
}

fn play_at_full_rate(core: &Core, frames: &[Vec<i128>], simulator: ofdmgen_verify::Simulator) {
    let workspace = checks::workspace(core, frames);
    let files = [simulator.capture(&workspace).unwrap(), workspace.path().join("vectors/expected.hex")];
    let [captured, expected] = files.map(|path| std::fs::read_to_string(path).unwrap());
    // The last beat is followed by its status flags.
    let is_equal = captured.lines().map(|line| line.split(' ').next()).eq(expected.lines().map(Some));
    assert!(is_equal, "{}", core.signature().resolved_file());
}

/// Directions and orders take turns. Above 128 points the runs with stalls, which take long, are left to `fft-512`, and
/// one frame is played at full rate. That also shows that it needs no second to push it.
fn every_size_equals_the_model() {
    for bits in 3..=12 {
        let (direction, order) = (["forward", "inverse"][bits / 2 % 2], ["natural", "bit-reversed"][bits % 2]);
        let params = format!("size = {}\ndirection = \"{direction}\"\norder = \"{order}\"", 1 << bits);
        let core = checks::core("fft", &params, "");
        let frames = stimulus::corners_first(core.model(), 1);
        if bits <= 7 {
            checks::simulate(&core, &frames[..3], &[Icarus]);
            continue;
        }
        play_at_full_rate(&core, &frames[..1], Icarus);
    }
}

/// Re X[1] is 1226. The flag belongs to that frame alone, whichever stage raises it.
fn growth_beyond_the_size_fits_or_is_flagged() {
    let loud = [1, 0, 1, 1, 0, 1, -1, 1, -1, 0, -1, -1, 0, -1, 1, -1].map(|sign| 127 * sign).to_vec();
    let quiet: Vec<i128> = loud.iter().map(|part| part / 8).collect();
    let frames = [quiet.clone(), loud.clone(), quiet.clone(), quiet, loud];
    for (formats, flagged) in [("", 0), ("result = \"s11.0\"", 2), ("stage1 = \"s8.0\"", 2)] {
        let core = checks::core("fft", "size = 8", &format!("sample = \"s8.0\"\n{formats}"));
        let mut monitor = Monitor::new(core.signature());
        frames.iter().for_each(|frame| drop(core.model().run(frame, &mut monitor).unwrap()));
        assert_eq!(monitor.raised("overflow"), flagged);
        checks::simulate(&core, &frames, &[Ghdl, Icarus]);
    }
}

/// The testbench cuts a frame at its middle, before any value has left the first stage. Later cuts reach further.
fn a_frame_cut_short_at_any_beat_is_dropped() {
    let core = checks::core("fft", "size = 16", "stage1 = \"s1.15\"");
    let (workspace, bench) =
        (checks::workspace(&core, &stimulus::corners_first(core.model(), 1)[..3]), core.testbench(Language::Verilog));
    for beats in 1..16 {
        let choice = format!(": runt_beats = {beats};");
        let which = bench.text.lines().find_map(|line| line.trim().strip_suffix(&choice)).unwrap();
        let text = bench.text.replace("runt_beats(runt_before(0))", &format!("runt_beats(round < 0 ? -1 : {which})"));
        assert_ne!(text, bench.text);
        workspace.write(&format!("tb/{}", bench.name), text).unwrap();
        let run = Icarus.check(&workspace, None).unwrap();
        assert!(run.passed, "{beats} beats: {run:#?}");
    }
}

fn the_presets_have_few_multipliers() {
    for (name, count) in [("fft-64", 6), ("fft-512", 12)] {
        let multipliers = Core::new(&preset(name).unwrap()).unwrap().resources().multipliers;
        assert_eq!(multipliers.len(), count);
        assert!(multipliers.iter().all(|(data, twiddle)| *data <= 25 && *twiddle <= 18), "{multipliers:?}");
    }
}

/// A DSP48 takes 25 by 18 bits. The first release stored 261,888 bits of tables for 4096 points.
fn the_large_forms_are_within_their_budgets() {
    for (params, most) in [("size=1024;lanes=4", 48), ("size=4096", 15), ("size=1024;architecture='small'", 4)] {
        let multipliers = form(params, "").resources().multipliers;
        let fits = |(data, twiddle): &(u32, u32)| *data <= 25 && *twiddle <= 18;
        assert!(multipliers.len() <= most && multipliers.iter().all(fits), "{params}: {multipliers:?}");
    }
    assert!(form("size=4096", "").resources().rom_bits <= 261_888 / 4);
    let [one, shared, in_turns] =
        ["", "antennas=4", "antennas=4;interval=4"].map(|more| form(&format!("size=256;{more}"), "").resources());
    assert_eq!([shared.rom_bits, in_turns.rom_bits], [one.rom_bits; 2]);
    assert_eq!([shared.multipliers.len(), in_turns.multipliers.len()], [4, 1].map(|n| n * one.multipliers.len()));
}

/// The other trials hold the hardware to the stated interval.
fn streaming_forms_take_frames_with_no_gap() {
    for (params, cycles) in [
        ("size=1536", 1536),
        ("size=1024;lanes=16;order='centered'", 64),
        ("size=300;antennas=4;scaling='block';direction='run-time'", 300),
        ("size=64;min_size=8", 64),
        ("size=64;antennas=4;interval=2", 128),
        ("size=64;lanes=2;prefix=16", 40),
    ] {
        assert_eq!(form(params, "").timing().interval, cycles, "{params}");
    }
}

/// Each way to build a stage, a table or the reordering.
fn each_form_equals_the_model() {
    for params in [
        "size=45;scaling='1/N';order='centered'",
        "size=20;input_order='centered';antennas=3;interval=4;direction='run-time'",
        "size=32;lanes=4;input_order='bit-reversed';order='bit-reversed'",
        "size=16;lanes=8;order='centered';antennas=2;interval=2",
        "size=8;lanes=8;order='centered';input_order='centered'",
        "size=16;input_order='bit-reversed';prefix='16,0,3';scaling='block'",
        "size=32;min_size=8;order='centered';scaling='1/N'",
        "size=16;min_size=8;order='bit-reversed';scaling='block'",
        "size=16;min_size=8;order='bit-reversed'",
        "size=16;architecture='small';input_order='centered';prefix='4,2';direction='run-time'",
        "size=8;architecture='small';order='centered';scaling='block';antennas=2",
    ] {
        let core = form(params, NARROW);
        checks::lint(&core);
        checks::simulate(&core, &checks::few_frames(&core, 1)[..5], &[Icarus, Ghdl]);
    }
}

/// With random formats, modes and options of the HDL.
fn seeded_mixes_equal_the_model() {
    let kind = *cores().iter().find(|kind| kind.name == "fft").unwrap();
    for seed in 100..112 {
        let core = random::with_random_formats(random::design(kind, seed), seed);
        let outcome = check::simulate_briefly(&core, seed, &[Icarus, Ghdl], 2);
        outcome.unwrap_or_else(|error| panic!("{error}\n{}", core.signature().resolved_file()));
    }
}

/// Folded tables, one of them with a clipped 1, deep memories, and the most lanes.
fn long_and_wide_forms_equal_the_model() {
    for (params, formats, simulator) in [
        ("size=1200", "", Icarus),
        ("size=1024;input_order='bit-reversed'", "sample='s1.7'\ntwiddle='s1.7'", Icarus),
        ("size=2048;lanes=2", NARROW, Icarus),
        ("size=512;lanes=16", NARROW, Icarus),
        ("size=256;architecture='small'", "", Icarus),
        ("size=540", NARROW, Ghdl),
    ] {
        let core = form(params, formats);
        play_at_full_rate(&core, &stimulus::corners_first(core.model(), 1)[..2], simulator);
    }
}

/// The seeded vectors seldom fit a frame to its size. Here most do, and frames of one size follow with no gap.
fn sizes_and_directions_change_from_frame_to_frame() {
    let core = form("size=64;min_size=8;direction='run-time'", NARROW);
    let noise = stimulus::frames(core.model(), 1).remove(1);
    let vectors = |frames: &[(usize, i128, i128)]| {
        let frame =
            |&(beats, log2_size, inverse): &(usize, i128, i128)| [&noise[..2 * beats], &[log2_size, inverse]].concat();
        Vectors::of(&core, &Vec::from_iter(frames.iter().map(frame))).unwrap()
    };
    let changing =
        [(64, 6, 0), (8, 3, 1), (8, 3, 0), (32, 5, 1), (16, 4, 1), (9, 4, 0), (20, 4, 0), (16, 4, 1), (64, 9, 1)];
    let steady = Vec::from_iter((0..8).map(|frame| (16, 4, frame % 2)));
    assert_eq!(vectors(&changing).monitor.raised("wrong_length"), 2);
    for simulator in [Icarus, Ghdl] {
        let runs = [&changing[..], &steady].map(|frames| {
            let mut workspace = Workspace::of_core(&core, &vectors(frames)).unwrap();
            workspace.rounds = Some(checks::ROUNDS);
            simulator.check(&workspace, None).unwrap()
        });
        assert!(runs.iter().all(|run| run.passed), "{runs:#?}");
        assert_eq!(runs[1].interval_cycles, Some(16));
    }
}

/// Between other parts and with tags, where the system must know how each form takes and gives its beats.
fn every_form_works_inside_a_system() {
    for (shape, params, back_pressure) in [
        ("beats=8", "size=8,prefix='3,1*2'", true),
        ("beats=8", "size=8,prefix='3,1*2'", false),
        ("beats=8,channels=2", "size=8,antennas=2,interval=2", true),
        ("beats=8", "size=8,architecture='small',scaling='block'", false),
        ("beats='any'", "size=16,min_size=8,direction='run-time'", true),
    ] {
        let text = format!(
            "version=1\ncore='system'\ntag_bits=2\nback_pressure={back_pressure}\n\
             [parts.before]\ncore='convert'\nparams={{{shape}}}\nformats={{sample='s1.5'}}\n\
             [parts.transform]\ncore='fft'\nparams={{{params}}}\nformats={{twiddle='s2.4'}}\n\
             [parts.after]\ncore='convert'"
        );
        let core = Core::new(&Design::parse("test", &text).unwrap()).unwrap_or_else(|error| panic!("{error}"));
        checks::simulate(&core, &checks::few_frames(&core, 1)[..6], &[Icarus]);
    }
}

fn an_overflow_is_not_blamed_on_the_next_part() {
    let text = "version=1\ncore='system'\noverflow_flag=true\n\
                [parts.transform]\ncore='fft'\nparams={size=8}\nformats={sample='s1.5',result='s2.4'}\n\
                [parts.after]\ncore='convert'";
    let core = Core::new(&Design::parse("test", text).unwrap()).unwrap();
    let frames = &checks::few_frames(&core, 1)[..6];
    let monitor = checks::vectors(&core, frames).monitor;
    assert_eq!(Vec::from_iter(monitor.overflows().map(|(signal, _)| signal)), ["transform_result"]);
    checks::simulate(&core, frames, &[Icarus]);
}
