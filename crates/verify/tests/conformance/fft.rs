//! The FFT's hardware, where presets and random designs do not reach.

use ofdmgen_cores::{Core, preset};
use ofdmgen_model::{Monitor, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_verify::Simulator::{Ghdl, Icarus};

use crate::checks;

crate::trials!(
    every_size_equals_the_model,
    growth_beyond_the_size_fits_or_is_flagged,
    a_frame_cut_short_at_any_beat_is_dropped,
    the_presets_have_few_multipliers,
);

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
        let workspace = checks::workspace(&core, &frames[..1]);
        let files = [Icarus.capture(&workspace).unwrap(), workspace.path().join("vectors/expected.hex")];
        let [captured, expected] = files.map(|path| std::fs::read_to_string(path).unwrap());
        // The last beat is followed by its status flags.
        assert!(captured.lines().map(|line| line.split(' ').next()).eq(expected.lines().map(Some)), "{params}");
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
