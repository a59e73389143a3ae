//! The recursions of `bcjr`. Their costs wrap round, as those of [`survivors`](super::survivors) do.

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::coding::{Bcjr, Code};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::survivors::{compare_and_select, decision, extended, label_costs};
use crate::blocks::bits::{signed, unsigned, wrapping};
use crate::blocks::quantize;

/// The stage at which a recursion's survivors are those from before the step on its inputs.
const BEFORE_STEP: u32 = 1;

/// The type of a cost.
pub(super) fn cost_type(model: &Bcjr) -> Type {
    unsigned((model.code.spread() << (model.llr.format().width() - 1)).ilog2() + 2)
}

/// The ports `valid`, `restart` and `llr0` and so on, and the recursion on them. `restart` takes the place of a step,
/// and gives each state its cost in `start`. Returns the costs of the branches, and those of the survivors.
fn recursion(m: &mut Module, model: &Bcjr, code: &Code, start: &[usize]) -> (Vec<Net>, Vec<Net>) {
    let valid = m.input_valid("valid", "a step");
    let restart = m.input("restart", Type::bit(), "the costs start afresh");
    let llr = |place| m.input(&format!("llr{place}"), model.llr.format(), "");
    let llrs = Vec::from_iter((0..code.polynomials.len()).map(llr));
    let labels = label_costs(m, &llrs);
    let [valid, restart] = [valid, restart].map(|flag| m.delay_to(flag, BEFORE_STEP).untimed());

    m.section("The survivors");
    let cost = cost_type(model);
    let branch = |register| m.declare(&format!("branch{register}"), cost, "");
    let branches = Vec::from_iter((0..2 * code.states()).map(branch));
    let (_, survivors) = compare_and_select(m, &branches, true);
    m.section("The next step");
    // With the stall spelled out, all bits share one reset. Yosys would otherwise make one for each, and an ECP5 has too few.
    let advance = m.advance();
    let [restarts, steps] =
        [("restarts", restart), ("steps", valid)].map(|(name, flag)| m.wire(name, "", advance & flag.as_data()));
    m.set_stalls(false);
    for (register, branch) in branches.iter().enumerate() {
        let next = extended(survivors[register >> 1], labels[code.label(register)]);
        m.update(*branch, when(restarts, start[register % code.states()]).when(steps, next));
    }
    m.set_stalls(true);
    (branches, survivors)
}

/// Fills the empty module `m`. It gives `survivor0` and so on: what follows each state of the reversed code.
pub(super) fn backward(mut m: Module, model: &Bcjr) -> Module {
    m.describe("Walks back through the trellis, from costs that favour no state.");
    let (_, survivors) = recursion(&mut m, model, &model.code.reversed(), &vec![0; model.code.states()]);
    survivors.into_iter().for_each(|survivor| m.output(survivor.at(BEFORE_STEP)));
    m
}

/// The least of some costs, with a register after each level of comparisons.
fn least(m: &mut Module, name: &str, costs: &[Net]) -> Net {
    let mut costs = costs.to_vec();
    for level in 0.. {
        if costs.len() == 1 {
            break;
        }
        let lesser = |(index, pair): (usize, &[Net])| {
            let &[a, b] = pair else { return pair[0] };
            let is_second = decision(m, &format!("{name}_level{level}_choice{index}"), [a, b], true);
            m.stage(&format!("{name}_level{level}_least{index}"), "", when(is_second, b).otherwise(a))
        };
        costs = costs.chunks(2).enumerate().map(lesser).collect();
    }
    costs[0]
}

/// The LLR of the bit at `place`, from the best path for each value of [`Bcjr::bits_of`].
fn posterior(m: &mut Module, model: &Bcjr, place: usize, best: &[(usize, Net)]) -> Net {
    let [zero, one] = [0, 1].map(|value| {
        let chosen = best.iter().filter(|(bits, _)| bits >> place & 1 == value);
        least(m, &format!("bit{place}_is{value}"), &Vec::from_iter(chosen.map(|(_, cost)| *cost)))
    });
    let margin = m.stage(&format!("margin{place}"), "", wrapping(one - zero, signed(zero.ty().width())));
    let frac_bits = model.llr.format().frac_bits();
    let margin = m.wire(&format!("unlimited{place}"), "", margin.scaled(-frac_bits));
    let most = Fixed::new((model.limit as i128) << frac_bits, frac_bits);
    let limits = Type::holding(margin.ty().range().clamp(Range::new(-most, most)));
    let limited = when(margin.below(-most), -most).when(Expr::from(most).below(margin), most);
    let limited = m.stage(&format!("limited{place}"), "", limited.otherwise(margin).typed(limits));
    let name = format!("posterior{place}");
    let value = quantize(m, &name, limited, &model.posterior);
    m.stage(&name, "", value)
}

/// Fills the empty module `m`. Beside the ports of a recursion it takes `costs`, the packed survivors of a backward
/// one, which it keeps at `write_address`. Those at `read_address` follow its own step. It gives `posterior0` and so on.
pub(super) fn forward(mut m: Module, model: &Bcjr) -> Module {
    m.describe(
        "Walks on through the trellis, and finds the best path on which each bit is 0, and that on which it is 1.",
    );
    let (code, cost) = (&model.code, cost_type(model));
    let certainty = model.certainty().raw().expect("an LLR has few bits") as usize;
    let start = Vec::from_iter(code.weights_from_zero().iter().map(|weight| weight * certainty));
    let (branches, _) = recursion(&mut m, model, code, &start);

    m.section("What follows each state waits here for a window.");
    let costs = m.input("costs", Type::word(cost.width() * code.states() as u32), "");
    let [write_address, read_address] =
        ["write_address", "read_address"].map(|name| m.input(name, Type::index(2 * model.depth), ""));
    let stores = m.input_valid("stores", "");
    let ram = m.double_buffer("windows", "A cost for each state.", costs.ty().width(), model.depth);
    m.write(ram, stores, write_address, costs);
    let word = m.read("read_word", ram, read_address);
    let following = m.stage("following", "", word);

    m.section("The best path through each branch");
    let path = |(register, branch): (usize, &Net)| {
        let rest = following.field(code.state_after(register) as u32 * cost.width(), cost);
        m.stage(&format!("path{register}"), "", wrapping(branch.at(BEFORE_STEP + 1) + rest, cost))
    };
    let paths = Vec::from_iter(branches.iter().enumerate().map(path));

    m.section("The best of those that have the same bits");
    let coded = code.polynomials.len();
    let best = |bits: usize| {
        let alike = (0..paths.len()).filter(|register| model.bits_of(*register) == bits);
        let alike = Vec::from_iter(alike.map(|register| paths[register]));
        (!alike.is_empty()).then(|| (bits, least(&mut m, &format!("bits{bits}"), &alike)))
    };
    let best = Vec::from_iter((0..2 << coded).filter_map(best));
    for place in 0..=coded {
        m.section(&format!("Result {place}"));
        let result = posterior(&mut m, model, place, &best);
        m.output(result);
    }
    m
}
