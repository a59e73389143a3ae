//! Antennas that take turns on one datapath, and the pauses that give a core time for more than a cycle a beat.

use ofdmgen_model::cores::cyclic_prefix::fft::Form;
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::flow::{Flow, each};
use super::layout::Layout;
use crate::blocks::Counter;
use crate::blocks::axis::{Framing, look_up};

/// Drives `pause` for the further turns of each beat, and after each whole frame for the next of `rests`.
pub(super) fn pace(m: &mut Module, pause: Net, port: Framing, turns: usize, rests: &[usize]) {
    m.section("The input pauses while the core is busy with what it has.");
    let phase = Counter::new(m, "rest_phase", rests.len(), "of this frame, in the pattern of prefixes");
    phase.run(m, port.completes, false);
    let ty = Type::index(rests.iter().copied().fold(1, usize::max) + 1);
    let after_frame = m.wire("rest_after_frame", "", look_up(phase.value, rests).typed(ty));
    let has_rest = m.wire("has_rest", "", look_up(phase.value, &Vec::from_iter(rests.iter().map(|rest| *rest > 0))));
    let rest = m.declare("rest", ty, "cycles of the pause that are left");
    m.update(rest, when(pause, rest - 1).when(port.completes, after_frame).otherwise(turns - 1));
    m.update(pause, when(pause, !rest.equals(1)).when(port.completes, has_rest).otherwise(port.taken & (turns > 1)));
}

/// The antennas of each beat in successive cycles. Antenna a has turn a mod `interval` on datapath a / `interval`.
pub(super) fn spread(m: &mut Module, x: &Flow, form: &Form) -> Flow {
    let layout = Layout::of(form);
    let purpose = format!("Gives the antennas of a beat their turns, {} on each datapath.", layout.turns);
    x.through(m, ("turns", &purpose), |m, x| {
        let busy = m.register("busy", Type::bit(), false, "");
        let turn = Counter::new(m, "turn", layout.turns, "");
        turn.run(m, busy, false);
        m.update(busy, when(x.valid, true).when(turn.at_end, false));
        let beat = m.declare("beat", x.position.ty(), "");
        m.update(beat, when(x.valid, x.position));
        let position = Value::from(beat.scaled(layout.turns.ilog2() as i32) + turn.value);

        m.section("The values queue for their turns. A turn that has no antenna gets zeros.");
        let data = each(form.lanes * layout.lane_len(), |part, suffix| {
            let (lane, way) = (part / layout.lane_len(), part / 2 % layout.ways);
            let antennas = way * layout.turns..form.antennas.min((way + 1) * layout.turns);
            let queue = antennas.rev().fold(None, |behind: Option<Net>, antenna| {
                let name = match antenna % layout.turns {
                    0 => format!("y_{suffix}"),
                    turn => format!("waiting{turn}_{suffix}"),
                };
                let taken = when(x.valid.as_data(), x.data[2 * (lane * form.antennas + antenna) + part % 2]);
                let value = behind.map_or(taken.clone().otherwise(0), |behind| taken.otherwise(behind.untimed()));
                Some(m.stage(&name, "", value.typed(x.ty())))
            });
            queue.expect("each datapath has an antenna")
        });
        let position = m.wire("position", "", position.typed(Type::index(layout.cycles()))).at(1);
        Flow { valid: busy.at(1), position, data, marks: x.held_marks(m, x.valid), ..x }
    })
}

/// The beats again, and their valid flag. The turns come without a gap, so delays line them up with the last.
pub(super) fn gather(m: &mut Module, x: &Flow, form: &Form) -> (Vec<Net>, Net) {
    m.section("The turns of a beat are gathered.");
    let layout = Layout::of(form);
    let part = |field: usize| {
        let (lane, antenna) = (field / 2 / form.antennas, field / 2 % form.antennas);
        let own = x.data[lane * layout.lane_len() + antenna / layout.turns * 2 + field % 2];
        let wait = layout.turns - 1 - antenna % layout.turns;
        m.delay_to(own, own.stage() + wait as u32).at(own.stage())
    };
    let parts = (0..2 * form.lanes * form.antennas).map(part).collect();
    let is_last_turn = x.position.bits(0, layout.turns.ilog2(), false).equals(layout.turns - 1);
    (parts, m.wire("gathered", "a beat is whole", x.valid & is_last_turn))
}
