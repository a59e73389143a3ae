//! Add, compare and select, for every state in each cycle.
//!
//! Costs wrap round, so they never need to be brought back into range: two rivals differ by less than half of what their
//! bits hold. The registers hold both rivals and not the survivor, which lets the choice share the LUTs of the next sum.

use ofdmgen_model::cores::coding::Code;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use crate::blocks::bits::{packed, unsigned, wrapping};

/// The type of a cost, for LLRs of so many bits.
pub(crate) fn cost_type(code: &Code, llr_width: u32) -> Type {
    unsigned((code.weight() << (llr_width - 1)).ilog2() + 2)
}

/// Whether the branch with the oldest bit 1 survives, if the trellis `is_free` to choose.
pub(crate) fn decision(m: &mut Module, name: &str, [zero, one]: [Net; 2], is_free: impl Into<Expr>) -> Net {
    let difference = m.wire(&format!("{name}_difference"), "", wrapping(one - zero, zero.ty()));
    m.wire(name, "", is_free.into() & difference.bit(zero.ty().width() - 1))
}

/// For each label, the sum of the LLRs of its ones as a whole number, a stage later. Label 0 costs nothing.
pub(super) fn label_costs(m: &mut Module, llrs: &[Net]) -> Vec<Option<Net>> {
    m.section("The cost of each label");
    let label_cost = |label: usize| {
        let ones = llrs.iter().enumerate().filter(|(place, _)| label >> place & 1 == 1);
        let sum = ones.map(|(_, net)| net.bits(0, net.ty().width(), true)).reduce(|sum, llr| sum + llr)?;
        Some(m.stage(&format!("label{label}"), "", sum))
    };
    (0..1 << llrs.len()).map(label_cost).collect()
}

/// The decision of each state, and the cost of its survivor.
pub(super) fn compare_and_select(
    m: &mut Module,
    branches: &[Net],
    is_free: impl Into<Expr> + Copy,
) -> (Vec<Net>, Vec<Net>) {
    let (zeros, ones) = branches.split_at(branches.len() / 2);
    let choose = |(state, (zero, one)): (usize, (&Net, &Net))| {
        let decision = decision(m, &format!("decision{state}"), [*zero, *one], is_free);
        (decision, m.wire(&format!("survivor{state}"), "", when(decision, *one).otherwise(*zero)))
    };
    zeros.iter().zip(ones).enumerate().map(choose).unzip()
}

/// The cost of a survivor with one more branch.
pub(super) fn extended(survivor: Net, label: Option<Net>) -> Expr {
    label.map_or(survivor.into(), |label| label.untimed() + survivor)
}

/// Fills the empty module `m`. It takes `valid`, `last` and `llr0` and so on. For each step that decides a bit it gives
/// `decisions` with `decided`, and `closes` with the last of a block.
pub(super) fn survivors(mut m: Module, code: &Code, llr: Type) -> Module {
    m.describe("Keeps the cheaper path into each state. A branch costs the LLRs of its coded ones.");
    let valid = m.input_valid("valid", "a step");
    let last = m.input("last", Type::bit(), "it ends a block");
    let llrs = Vec::from_iter((0..code.polynomials.len()).map(|place| m.input(&format!("llr{place}"), llr, "")));

    let labels = label_costs(&mut m, &llrs);
    let [valid, last] = [valid, last].map(|flag| m.delay_to(flag, 1).untimed());

    m.section(
        "A block starts in state 0, so its first steps have no choice. That also clears what is left of the last.",
    );
    let steps = m.register("steps", Type::index(code.memory() + 1), 0, "of this block, up to K - 1");
    let has_choice = m.wire("has_choice", "", steps.equals(code.memory()));
    m.update(steps, when(valid & last, 0).when(valid & !has_choice, steps + 1));
    let is_free = m.register("is_free", Type::bit(), false, "the rivals are those of a step with a choice");
    m.update(is_free, when(valid, has_choice));

    m.section("The survivors");
    let cost = cost_type(code, llr.width());
    let branch = |register: usize| match register {
        0 => m.register("branch0", cost, 0, "the cost of the best path through this branch"),
        _ => m.declare(&format!("branch{register}"), cost, ""),
    };
    let branches = Vec::from_iter((0..2 * code.states()).map(branch));
    let (decisions, survivors) = compare_and_select(&mut m, &branches, is_free);
    m.section("The next step");
    for (register, branch) in branches.iter().enumerate() {
        m.update(*branch, when(valid, extended(survivors[register >> 1], labels[code.label(register)])));
    }

    m.section("A block that is all tail still decides one bit, for its tlast.");
    let stepped = m.stage("stepped", "", valid.as_valid() & (has_choice | last));
    let ended = m.stage("ended", "", last);
    for (name, value) in [("decisions", packed(&decisions)), ("decided", stepped.into()), ("closes", ended.into())] {
        let net = m.stage(name, "", value);
        m.output(net.at(3));
    }
    m
}
