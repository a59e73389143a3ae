//! The core `datapath`: its language, its refusals and its default formats.

use ofdmgen_model::{Arithmetic, Design, Frame, Model, Monitor, preset};

fn design(constants: &str, equations: &str, formats: &str) -> Design {
    let params = format!("inputs = {{ x = 'real' }}\nconstants = {{ {constants} }}\nequations = '''\n{equations}\n'''");
    crate::design("datapath", &params, formats)
}

fn model(constants: &str, equations: &str, formats: &str) -> Box<dyn Model> {
    design(constants, equations, formats).model().unwrap_or_else(|error| panic!("{error}"))
}

fn run(model: &dyn Model, input: &[i128]) -> Vec<i128> {
    model.run(&model.signature().frame_after_reset(input), &mut Monitor::new(model.signature())).unwrap()
}

fn format_of(model: &dyn Model, signal: &str) -> String {
    model.signature().signal(signal).unwrap().format().to_string()
}

#[test]
fn an_equation_is_rounded_once() {
    let whole = "x = 's8.0'\ny = 's8.0'";
    // Ties go to the even neighbour, which only an exact tenth shows.
    assert_eq!(run(&*model("", "y = 0.1 * x", whole), &[5, 15, 25, -35, 26]), [0, 2, 2, -4, 3]);
    assert_eq!(run(&*model("", "y = x / 3 + x / 6", whole), &[1, 3, 5]), [0, 2, 2]);
    assert_eq!(run(&*model("", "y = 7 + 12 / x", whole), &[8, 0, -8]), [8, 7, 6]);
}

#[test]
fn indices_take_constants_and_lengths() {
    let equations = "y = sum(k = 0..len(h) - 1, h[k] * x[-n * k]) + sum(k = 0..1, if(k > 0, h[k - 1], 0))";
    let model = model("h = [1, 2, 4], n = 2", equations, "x = 's8.0'\ny = 's12.0'");
    assert_eq!(run(&*model, &[1, 0, 0, 0, 0, 0]), [2, 1, 3, 1, 5, 1]);
}

#[test]
fn state_crosses_frames_and_a_load_replaces_the_taps() {
    let design =
        design("h = [1, 2]", "y = h[0] * x + h[1] * x[-1]", "x = 's8.0'\nh = 's4.0'").with("params.loads=['h']");
    let model = design.unwrap().model().unwrap();
    let mut ports = ofdmgen_model::Ports::bit_exact(&*model);
    ports.send("s_axis", vec![1, 10]).unwrap();
    ports.send("s_axis_h", vec![3, -1]).unwrap();
    ports.send("s_axis", vec![100]).unwrap();
    let mut next = || ports.receive("m_axis").unwrap().unwrap().values;
    assert_eq!([next(), next()], [vec![1, 12], vec![290]]);
}

#[test]
fn decimation_keeps_the_first_beat_of_each_block() {
    let model = design("", "y = x + x[-1]", "x = 's8.0'").with("params.decimate=3").unwrap().model().unwrap();
    assert_eq!(run(&*model, &[1, 2, 3, 4, 5, 6, 7]), [1, 7, 13]);
    let odd = design("", "y = x", "").with("params.decimate=3").unwrap().with("params.beats=8").unwrap();
    assert!(odd.model().err().unwrap().to_string().contains("no multiple of `decimate`"));
}

#[test]
fn recursions_get_the_bits_that_their_gains_need() {
    // Hogenauer: three stages of 8 grow by 9 bits.
    let cic = preset("cic-8").unwrap().model().unwrap();
    assert_eq!(["s1", "s2", "s3"].map(|stage| format_of(&*cic, stage)), ["s4.15", "s7.15", "s10.15"]);
    // A gain of 1 / (1 - 15/16) reaches -16, and rounding can pass that.
    assert_eq!(format_of(&*model("", "y = x + 0.9375 * y[-1]", ""), "y"), "s6.26");
    assert_eq!(format_of(&*model("", "y = max(abs(x), y[-1])", ""), "y"), "s2.15");
    assert_eq!(format_of(&*model("", "y = min(max(y[-1] + x, -3), 3)", ""), "y"), "s3.15");
    assert!(cic.signature().signals.iter().all(|signal| !signal.can_overflow));
}

#[test]
fn the_worst_input_of_a_resonator_nearly_fills_its_range_and_fits_it() {
    let model = model("a = [1.8, -0.95]", "y = x + a[0] * y[-1] + a[1] * y[-2]", "");
    let signal = model.signature().signal("y").unwrap();
    let impulse = Vec::from_iter((0..1000).map(|beat| f64::from(beat == 0)));
    let worst =
        Vec::from_iter(model.reference(&impulse).unwrap().iter().rev().map(|h| if *h < 0.0 { -32768 } else { 32767 }));
    let mut monitor = Monitor::new(model.signature());
    let output = model.start(Arithmetic::Plain).step(&Frame::from(worst), &mut monitor).unwrap().remove(0).1.values;
    let reached = signal.format().value(output[999]).to_f64() / signal.range.max().to_f64();
    assert!(!signal.can_overflow && monitor.overflows().count() == 0 && (0.99..=1.0).contains(&reached), "{reached}");
}

#[test]
fn a_recursion_with_no_bound_says_so() {
    for equations in ["y = y[-1] + x", "y = x + 1.5 * y[-1]", "y = x + y[-1] * y[-2]", "y = y[-1] + (x - x[-4]) / 3"] {
        let warnings = model("", equations, "").signature().warnings.join("\n");
        assert!(
            warnings.contains("no bound is known for the recursion of `y`") && warnings.contains("explore"),
            "{equations}"
        );
        assert_eq!(model("", equations, "y = 's4.8'").signature().warnings, [""; 0]);
    }
}

#[test]
fn a_mistake_is_shown_at_its_place_with_what_would_work() {
    // The equations start on line 7.
    for (equations, place, cause, help) in [
        ("y = x +* 2", "7:8", "a value is expected", "power"),
        ("a = x\n\ny = (a + 1", "9:5", "never closed", "add `)`"),
        ("a = x +\ny = a", "7:7", "a value must follow `+`", "finish"),
        ("y = 2 x", "7:7", "an operator", "needs its `*`"),
        ("y = x ^ 2", "7:7", "`^` has no meaning", "product"),
        ("y = gian * x", "7:5", "`gian` is not defined", "`gain`"),
        ("y = x[1]", "7:7", "future", "x[-1]"),
        ("y = x[-0.5]", "7:7", "whole number", "index of a sum"),
        ("y = (x + 1)[-1]", "7:12", "an operator", "equation of its own"),
        ("y = h[3]", "7:7", "no h[3]", "0 to 2"),
        ("y = h * x", "7:5", "is a list", "h[0]"),
        ("y = sqrt(x)", "7:5", "no function `sqrt`", "cordic"),
        ("y = min(x)", "7:5", "takes 2 values", "min(a, b)"),
        ("y = abs(1j * x)", "7:9", "complex", "abs2"),
        ("y = 0 < x < 1", "7:11", "do not chain", "min("),
        ("y = x / (1 - 1)", "7:10", "always zero", "divide"),
        ("a = y\ny = x + a", "7:1", "own present value, through `y`", "a[-1]"),
        ("y = x\ny = x", "8:1", "defined twice", "one definition"),
        ("X = x", "7:1", "only in case", "rename"),
        ("a__b = x", "7:1", "HDL name", "start with a letter"),
        ("rounding = x", "7:1", "[formats]", "another"),
        ("y = sum(k = 2..0, x)", "7:13", "down to", "lower end"),
        ("y = x[-65537]", "7:7", "at most 65536", "another"),
        ("y = x * x * x * x * x * x * x * x", "7:1", "more than 120 bits", "format of its own"),
        ("y = 1e99 * x", "7:5", "30 digits", "constants"),
        ("# nothing", "7:1", "no equation", "write one"),
    ] {
        let error = design("h = [1, 2, 3], gain = 2", equations, "").model().err().expect(equations).to_string();
        let (head, advice) = error.split_once("\nhelp: ").expect(&error);
        assert!(
            head.starts_with(&format!("test:{place}: ")) && head.contains(cause) && advice.contains(help),
            "{error}"
        );
    }
}

#[test]
fn a_mistake_on_the_command_line_is_shown_there() {
    let error =
        preset("biquad").unwrap().with("params.equations=y = x + w").unwrap().model().err().unwrap().to_string();
    assert!(error.contains("--set") && error.contains("equations:1:9: `w` is not defined"), "{error}");
}

#[test]
fn huge_equations_are_refused_at_a_limit() {
    let lines =
        |count: usize| String::from_iter((0..count).map(|n| format!("e{} = e{n}[-1] * 0.5 + x\n", n + 1))) + "e0 = x";
    for (equations, limit) in [
        (format!("y = {}x{}", "(".repeat(100_000), ")".repeat(100_000)), "64 deep"),
        (format!("y = {}x", "abs(".repeat(100_000)), "64 deep"),
        (format!("y = x{}", "+x".repeat(200_000)), "100000"),
        ("y = sum(a = 0..9999999999, sum(b = 0..9999999999, 1))".to_owned(), "100000"),
        (format!("y = x{}", "/3".repeat(1000)), "120 bits"),
        (format!("y = {}", "9".repeat(100_000)), "30 digits"),
        (lines(2048), "2048 equations"),
    ] {
        let error = design("", &equations, "").model().err().expect(limit).to_string();
        assert!(error.contains(limit) && error.len() < 1000, "{error}");
    }
    assert_eq!(model("", &lines(2047), "").signature().signals.len(), 2049);
    assert_eq!(run(&*model("", &format!("y = {}x", "-".repeat(100_001)), ""), &[5]), [-5]);
}

#[test]
fn damaged_equations_never_panic() {
    let text =
        "p = abs2(complex(x, x[-2])) # power\ny = if(p > 0.5, y[-1] / 3, sum(k = 0..2, h[k] * x[-k]) + h[4 * p])";
    let mut refused = 0;
    for (place, _) in text.char_indices() {
        for damage in ["", "(", "]", "=", "..", "1j", "\n", "é", "-", "9e9", "y"] {
            let damaged = format!("{}{damage}{}", &text[..place], &text[place + 1..]);
            match design("h = [1, 2, 3]", &damaged, "").model() {
                Ok(model) => assert!(!run(&*model, &[-32768, 0, 32767]).is_empty()),
                Err(error) => refused += usize::from(error.to_string().contains("\nhelp: ")),
            }
        }
    }
    assert!(refused > 800, "{refused}");
}
