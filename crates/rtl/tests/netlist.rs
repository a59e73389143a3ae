//! What the netlist derives. The conformance suite holds its rounding and widths against simulators.

use ofdmgen_fixed::Format;
use ofdmgen_rtl::{Language, Module, Netlist, Type};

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
