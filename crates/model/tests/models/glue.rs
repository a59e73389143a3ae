//! The glue, and patterns of prefixes, on values that can be followed by eye.

use ofdmgen_model::{Frame, Model, Monitor, Ports};

use crate::design;

fn model(core: &str, params: &str) -> Box<dyn Model> {
    design(core, params, "").model().unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(core: &str, params: &str) -> String {
    design(core, params, "").model().err().unwrap().to_string()
}

const REAL: &str = "channels = 0\nreals = 1\n";

fn drain(ports: &mut Ports<'_, i128>, port: &str) -> Vec<(u32, Vec<i128>)> {
    std::iter::from_fn(|| ports.receive(port).unwrap()).map(|frame| (frame.tag, frame.values)).collect()
}

#[test]
fn convert_shifts_rounds_and_limits() {
    let convert = design("convert", "beats = 2\nshift = -1", "sample = 's8.0'\nconverted = 's4.0'").model().unwrap();
    let mut monitor = Monitor::new(convert.signature());
    assert_eq!(convert.run(&[3, 5, -128, 15], &mut monitor).unwrap(), [2, 2, -8, 7]);
    assert_eq!(monitor.overflows().collect::<Vec<_>>(), [("converted", 2)]);
    assert_eq!(convert.reference(&[3.0, 5.0, -128.0, 15.0]).unwrap(), [1.5, 2.5, -64.0, 7.5]);
}

#[test]
fn pick_keeps_each_value_on_its_carrier() {
    let carriers = Vec::from_iter((0..8).map(f64::from));
    let picked = |params: &str| model("pick", &format!("{REAL}beats = 8\n{params}")).reference(&carriers).unwrap();
    assert_eq!(picked("take = '-3..-1, 1..3'"), [5.0, 6.0, 7.0, 1.0, 2.0, 3.0]);
    assert_eq!(picked("take = '1..4'\nsize = 6\nplace = '-2..1'"), [3.0, 4.0, 0.0, 0.0, 1.0, 2.0]);
    assert_eq!(picked("take = [7, 7]\nsize = 3"), [7.0, 7.0, 0.0]);
}

#[test]
fn split_and_join_undo_each_other() {
    let split = model("split", "beats = 2\nchannels = 2\nreals = 1");
    let mut ports = Ports::bit_exact(&*split);
    ports.send("s_axis", Vec::from_iter(1..=10)).unwrap();
    let parts = ["m_axis", "m_axis_out1", "m_axis_out2"].map(|port| drain(&mut ports, port).remove(0).1);
    assert_eq!(parts, [vec![1, 2, 6, 7], vec![3, 4, 8, 9], vec![5, 10]]);

    // The real values come last, wherever their input stands.
    let join = model("join", "inputs = 3\nbeats = 2\nchannels = [1, 0, 1]\nreals = [0, 1, 0]");
    let mut ports = Ports::bit_exact(&*join);
    for (port, part) in [("s_axis", 0), ("s_axis_in2", 1), ("s_axis_in1", 2)] {
        assert_eq!(drain(&mut ports, "m_axis"), []);
        ports.send(port, parts[part].clone()).unwrap();
    }
    assert_eq!(drain(&mut ports, "m_axis"), [(0, Vec::from_iter(1..=10))]);
    assert_eq!(
        model("join", &format!("{REAL}along = 'beats'\nbeats = [1, 2]")).reference(&[1.0, 2.0, 3.0]).unwrap(),
        [1.0, 2.0, 3.0]
    );
}

#[test]
fn route_follows_its_pattern_or_the_tags() {
    let sorted = |table: &str, tags: [u32; 6]| {
        let route =
            design("route", &format!("{REAL}beats = 1\n{table}"), "").with("tag_bits=4").unwrap().model().unwrap();
        let mut ports = Ports::bit_exact(&*route);
        (0..).zip(tags).for_each(|(value, tag)| ports.send("s_axis", Frame::tagged(vec![value], tag)).unwrap());
        ["m_axis", "m_axis_out1"]
            .map(|port| Vec::from_iter(drain(&mut ports, port).into_iter().map(|(_, values)| values[0])))
    };
    assert_eq!(sorted("pattern = '0, 1*2, -1'", [0; 6]), [vec![0, 4], vec![1, 2, 5]]);
    assert_eq!(sorted("tags = [1, -1, 0]", [0, 1, 2, 15, 0, 1]), [vec![2, 3], vec![0, 4]]);
}

#[test]
fn reframe_cuts_frames_of_any_length_anew() {
    let reframe = design("reframe", &format!("{REAL}beats = 'any'\nsize = [3, 1]"), "")
        .with("tag_bits=2")
        .unwrap()
        .model()
        .unwrap();
    let mut ports = Ports::bit_exact(&*reframe);
    for (tag, values) in [(1, vec![1, 2]), (2, vec![3, 4, 5, 6, 7, 8, 9]), (3, Vec::from_iter(10..=111))] {
        ports.send("s_axis", Frame::tagged(values, tag)).unwrap();
    }
    let frames = drain(&mut ports, "m_axis");
    assert_eq!(frames[..4], [(1, vec![1, 2, 3]), (2, vec![4]), (2, vec![5, 6, 7]), (2, vec![8])]);
    assert_eq!(frames[4..6], [(2, vec![9, 10, 11]), (3, vec![12])]);
    assert_eq!(frames.last().unwrap().1, [109, 110, 111]);
}

#[test]
fn each_symbol_of_a_pattern_is_combined_as_by_a_core_for_its_own_prefix() {
    let formats = "sample = 's12.0'\norder = 'u3.0'";
    let pattern = design("cp-combiner", "size = 6\nprefix = '4, 2*2'", formats).model().unwrap();
    let mut ports = Ports::bit_exact(&*pattern);
    for (symbol, prefix) in [4, 2, 2, 4, 2].into_iter().enumerate() {
        let order = symbol as i128 % 3;
        let samples = Vec::from_iter((0..2 * (6 + prefix)).map(|n| n * n + order));
        ports.send("s_axis_order", vec![order]).unwrap();
        ports.send("s_axis", samples.clone()).unwrap();
        let alone = design("cp-combiner", &format!("size = 6\nprefix = {prefix}"), formats).model().unwrap();
        let expected = alone.run(&[samples, vec![order]].concat(), &mut Monitor::new(alone.signature())).unwrap();
        assert_eq!(drain(&mut ports, "m_axis"), [(0, expected)]);
    }
    assert!(ports.send("s_axis", vec![0; 20]).unwrap_err().to_string().contains("frame 5 must have 8 beats"));
}

#[test]
fn glue_that_cannot_work_is_refused() {
    for (core, params, cause) in [
        ("fifo", "", "`beats` is missing"),
        ("fifo", "beats = 4\nchannels = 0", "a beat must hold a value"),
        ("fifo", "beats = '4*99999999999'", "more than 1024 entries"),
        ("pick", "beats = 4\ntake = [4]", "names beat 4, but the frame has 4"),
        ("pick", "beats = 4\nplace = [0, 1, 2, -4]", "two beats at 0"),
        ("pick", "beats = 4\nsize = 3", "4 beats are taken"),
        ("pick", "beats = 'any'", "all have one length"),
        ("split", "beats = 4\nchannels = 3\ngroups = 2", "2 equal groups"),
        ("join", "beats = [4, 5]", "4 and 5 beats a frame"),
        ("join", "beats = [4, 4, 4]", "there are 2 inputs"),
        ("route", "beats = 4", "`pattern` is missing"),
        ("route", "beats = 4\npattern = [0, 2]", "no frame to output 1"),
        ("route", "beats = 4\npattern = [0]\ntags = [0]", "not by both"),
        ("reframe", "beats = 4\nsize = 0", "from 1 to"),
    ] {
        let error = refusal(core, params);
        assert!(error.contains(cause), "{error}");
    }
    let narrow = design("route", "beats = 4\ntags = [0, 1, 2]", "").with("tag_bits=1").unwrap();
    assert!(narrow.model().err().unwrap().to_string().contains("the tags need 2"));
}
