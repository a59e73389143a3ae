//! What the netlist derives. The conformance suite holds its rounding and widths against simulators.

use ofdmgen_fixed::Format;
use ofdmgen_rtl::{Language, Module, Netlist, Type, when};

fn format(text: &str) -> Format {
    text.parse().unwrap()
}

#[test]
fn operands_are_delayed_to_meet_and_valid_flags_reset() {
    let mut m = Module::top("y = (a + 1) * b - a");
    let (a, b) = (m.input("a", format("s2.2"), ""), m.input("b", format("u3.1"), ""));
    let valid = m.input_valid("valid", "");
    let sum = m.stage("sum", "", a + 1);
    let product = m.stage("product", "", sum * b);
    let y = m.stage("y", "", product - a);
    let valid = m.delay_to(valid, y.stage());
    [y, valid].into_iter().for_each(|net| m.output(net));
    let netlist = Netlist::new("example", m).unwrap();
    assert_eq!((y.stage(), netlist.resources().multipliers), (3, vec![(5, 4)]));
    for language in Language::ALL {
        insta::assert_snapshot!(language.name(), netlist.render(language, &[])[0].text);
    }
}

#[test]
fn names_that_differ_only_in_case_are_refused() {
    let mut m = Module::top("");
    m.input("gain", Type::bit(), "");
    m.input("Gain", Type::bit(), "");
    assert!(Netlist::new("example", m).unwrap_err().to_string().contains("only in case"));
}

#[test]
fn states_have_names_in_both_languages() {
    let mut m = Module::top("Waits for `start`, and runs until `stop`.");
    let [start, stop] = ["start", "stop"].map(|name| m.input_untimed(name, Type::bit(), ""));
    let [idle, running, done] = m.state_machine("phase", ["idle", "running", "done"], "");
    let next = when(idle.is_current() & start, running).when(running.is_current() & stop, done);
    m.transitions(idle, next.when(done.is_current(), idle));
    let busy = m.wire("busy", "", !idle.is_current());
    m.output(busy);
    let netlist = Netlist::new("example", m).unwrap();
    let has = |language, lines: [&str; 3]| {
        let text = &netlist.render(language, &[])[0].text;
        assert!(lines.iter().all(|line| text.contains(line)), "{text}");
    };
    let vhdl = "type phase_type is (PHASE_IDLE, PHASE_RUNNING, PHASE_DONE);";
    has(Language::Vhdl, [vhdl, "phase <= PHASE_DONE;", "phase /= PHASE_IDLE"]);
    has(Language::Verilog, ["localparam [1:0] PHASE_DONE = 2'd2;", "phase <= PHASE_DONE;", "phase != PHASE_IDLE"]);
}

#[test]
fn a_name_that_comes_twice_is_an_error() {
    let mut m = Module::top("");
    m.input("gain", Type::bit(), "");
    m.input("gain", Type::bit(), "");
    assert!(Netlist::new("example", m).unwrap_err().to_string().contains("two signals"));
}

#[test]
fn a_long_delay_of_a_flag_is_a_shift_register() {
    let mut m = Module::top("");
    let valid = m.input_valid("valid", "");
    let [early, late] = [2, 14].map(|stage| m.delay_to(valid, stage).untimed());
    let both = m.wire("both", "", early & late);
    m.output(both);
    let netlist = Netlist::new("example", m).unwrap();
    let has = |language, lines: [&str; 3]| {
        let text = &netlist.render(language, &[])[0].text;
        assert!(lines.iter().all(|line| text.contains(line)) && !text.contains("valid_d2"), "{text}");
    };
    has(Language::Verilog, ["valid_d <= {valid_d[13:1], valid};", "valid_d <= 14'b0;", "valid_d[2] && valid_d[14]"]);
    let shift = "valid_d <= valid_d(13 downto 1) & valid;";
    has(Language::Vhdl, [shift, "valid_d <= (others => '0');", "valid_d(2) and valid_d(14)"]);
}

#[test]
fn what_is_constant_or_unread_is_not_printed_and_a_long_delay_is_one_register() {
    let mut child = Module::new("child", "");
    child.set_stalls(true);
    let x = child.input("x", Type::index(16), "");
    let never = child.register("never", Type::bit(), false, "");
    child.update(never, never & x.equals(3));
    let late = child.delay_to(x, 5);
    let y = child.wire("y", "", ofdmgen_rtl::when(never, 0).otherwise(late));
    let unread = child.stage("unread", "", x + 1);
    [y, unread].into_iter().for_each(|net| child.output(net));

    let mut top = Module::top("");
    top.wire(Module::ADVANCE, "", true);
    let x = top.input("x", Type::index(16), "");
    let placed = top.instance("child", &std::rc::Rc::new(child), [("x", x)]);
    top.output(placed["y"]);
    let netlist = Netlist::new("design_name", top).unwrap();
    assert_eq!(netlist.resources().register_bits, 20);
    let text = String::from_iter(netlist.render(Language::Verilog, &[]).into_iter().map(|file| file.text));
    assert!(text.contains("x_d <= {x_d[15:0], x};") && text.contains("assign x_d5 = x_d[19:16];"), "{text}");
    assert!(["never", "unread", "advance", "(aresetn)", "x_d4"].iter().all(|name| !text.contains(name)), "{text}");
}
