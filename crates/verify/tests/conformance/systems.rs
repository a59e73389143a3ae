//! Systems whose shapes are hard on buffers and gates, and their speed.

use ofdmgen_cores::{Core, Vectors, preset};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_verify::{Simulator, Workspace};

use crate::benches::{FAST, assert_fails, edit};
use crate::checks;

crate::trials!(
    a_channel_for_each_symbol_costs_no_throughput,
    the_whole_prefix_receivers_take_a_sample_a_clock,
    a_whole_slot_waits_for_its_estimate,
    further_inputs_and_outputs_pass_through_nested_systems,
    symbols_with_a_pattern_of_prefixes_carry_their_tags,
    a_buffer_that_is_too_small_would_lock_up,
    wrong_tags_and_wrong_further_outputs_fail,
);

fn system(parts: &str) -> Core {
    let design = Design::parse("test", &format!("version = 1\ncore = 'system'\n{parts}")).unwrap();
    Core::new(&design).unwrap_or_else(|error| panic!("{error}"))
}

fn check(core: &Core) {
    checks::lint(core);
    checks::simulate(core, &checks::few_frames(core, 1), &FAST);
}

fn a_channel_for_each_symbol_costs_no_throughput() {
    let core = Core::new(&preset("cp-receiver-64").unwrap()).unwrap();
    let frames = Vec::from_iter((0..12).map(|seed| stimulus::realistic(core.model(), seed)));
    let vectors = Vectors::of(&core, &frames).unwrap();
    let (_, channels) = vectors.files().find(|(name, _)| *name == "load_channel.hex").unwrap();
    assert_eq!(channels.lines().count(), 12 * 64);
    let workspace = Workspace::of_core(&core, &vectors).unwrap();
    // The bench measures its run without loads. Here it is to measure the one with them.
    edit(&workspace, "tb/cp_receiver_64_tb.v", |text| text.replace("is_steady = 1'b1;", ""));
    let run = Simulator::Icarus.check(&workspace, None).unwrap();
    assert!(run.passed && run.interval_cycles == Some(80), "{run:#?}");
}

/// The trials on each preset hold the hardware to this prediction.
fn the_whole_prefix_receivers_take_a_sample_a_clock() {
    for name in ["cp-receiver-2x2", "cp-receiver-mmse"] {
        let core = Core::new(&preset(name).unwrap()).unwrap();
        assert_eq!(core.timing().interval, core.signature().input.beats, "{name}");
    }
}

/// The load stems from a slot, and the join within it from each symbol.
const SLOT: &str = "
[parts.pilots]
core = 'pick'
params = { beats = 12, take = [-3, -2, -1] }
formats = { sample = 's1.3' }
[parts.symbols]
core = 'reframe'
from = 'input'
params = { size = 3 }
[parts.scaled]
core = 'matrix-vector'
loads = { matrix = 'pilots' }
params = { rows = 1, columns = 1, beats = 3, pipeline = 1 }
formats = { result = 's1.3' }
[parts.both]
core = 'join'
from = ['scaled', 'symbols']
";

fn a_whole_slot_waits_for_its_estimate() {
    check(&system(SLOT));
}

fn further_inputs_and_outputs_pass_through_nested_systems() {
    let parts = "
tag_bits = 3
output = 'inner'
outputs = { spectrum = 'inner.bins', odd = 'sort.1' }
[parts.sort]
core = 'route'
params = { beats = 8, pattern = [0, 1] }
formats = { sample = 's1.3' }
[parts.pairs]
core = 'fifo'
from = 'input'
[parts.inner]
core = 'system'
loads = { second = 'pairs', scale_matrix = 'sort.0' }
output = 'scale'
outputs = { bins = 'transform' }
[parts.inner.parts.both]
core = 'join'
from = ['input', 'input.second', 'input.third']
params = { along = 'beats' }
[parts.inner.parts.some]
core = 'pick'
params = { take = '0..21 step 3' }
formats = { sample = 's1.3' }
[parts.inner.parts.transform]
core = 'fft'
params = { size = 8 }
formats = { twiddle = 's2.3', result = 's2.3' }
[parts.inner.parts.scale]
core = 'matrix-vector'
params = { rows = 1, columns = 1, beats = 8, pipeline = 0 }
";
    let core = system(parts);
    let ports = Vec::from_iter(
        core.netlist().ports().into_iter().filter_map(|port| Some(port.name.strip_suffix("_tdata")?.to_owned())),
    );
    assert_eq!(ports, ["s_axis", "s_axis_inner_third", "m_axis", "m_axis_spectrum", "m_axis_odd"]);
    check(&core);
}

fn symbols_with_a_pattern_of_prefixes_carry_their_tags() {
    let parts = "
tag_bits = 4
[parts.cut]
core = 'reframe'
params = { beats = 23, size = [12, 11, 11] }
formats = { sample = 's1.4' }
[parts.prefix]
core = 'cp-combiner'
params = { size = 8, prefix = [4, 3, 3] }
# A negative L must not reach the slot that only the longer prefix fills.
formats = { order = 's4.0' }
";
    check(&system(parts));
}

/// With room for a beat or two, an even frame cannot wait for the odd one that it is joined to.
fn a_buffer_that_is_too_small_would_lock_up() {
    let core = system(
        "[parts.sort]\ncore = 'route'\nparams = { beats = 16, pattern = [0, 1] }\n[parts.both]\ncore = 'join'\nfrom = ['sort.0', 'sort.1']",
    );
    check(&core);
    let workspace = checks::workspace(&core, &checks::few_frames(&core, 1));
    edit(&workspace, "verilog/system_to_both_fifo.v", |text| {
        let line = text.lines().find(|line| line.contains("room <= used")).unwrap();
        text.replace(line, "room <= used < 1;")
    });
    assert_fails(&Simulator::Icarus.check(&workspace, None).unwrap(), "time-out");
}

fn wrong_tags_and_wrong_further_outputs_fail() {
    let core = checks::core("route", "beats = 2\ntags = [0, 1]", "sample = 's1.3'");
    type Change = fn(&str) -> String;
    let changes: [(&str, Change, &str); 4] = [
        ("expected", |text| text.replacen(" 0 0 ", " 0 1 ", 1), "field tuser: expected 1, got 0"),
        ("expected", |text| text.replacen(" 1 0 ", " 0 0 ", 1), "field tlast: expected 0, got 1"),
        ("expected_out1", |_| String::new(), "no input frame asked for"),
        ("expected_out1", |text| text.replacen(" 1 1 ", " 1 0 ", 1), "m_axis_out1, frame 0, beat 1, field tuser"),
    ];
    for (file, change, cause) in changes {
        let workspace = checks::workspace(&core, &stimulus::corners_first(core.model(), 1));
        edit(&workspace, &format!("vectors/{file}.hex"), change);
        FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), cause));
    }
}
