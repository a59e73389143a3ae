//! Counts through the rows of a stored frame: from the middle if it is centered, and through its end first for a prefix.

use ofdmgen_model::cores::cyclic_prefix::fft::{Form, Order};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::layout::Layout;
use crate::blocks::Counter;
use crate::blocks::axis::look_up;

/// The cycles that follow the one in which `starts` is high, taken to be at its stage.
pub(super) struct Readout {
    pub(super) reading: Net,
    pub(super) row: Net,
    pub(super) last: Net,
}

/// The rows of a frame that is shorter than the memory.
pub(super) struct Rows {
    /// What is subtracted from a row for the next, as the counter wraps.
    pub(super) step_back: Expr,
    /// The highest.
    pub(super) last: Expr,
}

impl Readout {
    pub(super) fn new(m: &mut Module, form: &Form, starts: Net, rows: Option<Rows>) -> Self {
        m.section("The rows to read");
        let layout = Layout::of(form);
        let (cycles, stage, starts) = (layout.cycles(), starts.stage(), starts.untimed());
        let first = if form.order == Order::Centered { layout.cycles_of(form.order.index(0, form.size)) } else { 0 };
        let reading = m.register("reading", Type::bit(), false, "");
        let row = m.register("row", Type::index(cycles), 0, "");
        let phase = Counter::new(m, "prefix_phase", form.prefix.len(), "of the next frame, in the pattern of prefixes");
        phase.run(m, starts, false);

        let with_prefix = |prefix: &usize| (first + cycles - layout.cycles_of(*prefix)) % cycles;
        let first_row = look_up(phase.value, &Vec::from_iter(form.prefix.iter().map(with_prefix)));
        let first_row = m.wire("first_row", "", first_row.typed(row.ty()));
        let (next, last) = match rows {
            Some(rows) => (row - rows.step_back, rows.last - first),
            None => (row + 1, ((first + cycles - 1) % cycles).into()),
        };
        let wraps = if cycles > 1 && cycles.is_power_of_two() { false.into() } else { row.equals(cycles - 1) };
        m.update(row, when(starts, first_row).when(reading & wraps, 0).when(reading, next));

        let last = if form.has_run_time_size() { m.stage("last_row", "", last).into() } else { last };
        let mut ends = reading & row.equals(last);
        if form.has_prefix() {
            let has_prefix = look_up(phase.value, &Vec::from_iter(form.prefix.iter().map(|prefix| *prefix > 0)));
            let has_prefix = m.wire("has_prefix", "", has_prefix);
            let in_prefix =
                m.register("in_prefix", Type::bit(), false, "the last row is yet to come for the first time");
            m.update(in_prefix, when(starts, has_prefix).when(ends.clone(), false));
            ends = ends & !in_prefix;
        }
        let ends = m.wire("ends", "the last row is read", ends);
        m.update(reading, when(starts, true).when(ends, false));
        Self { reading: reading.at(stage), row: row.at(stage), last: ends.as_data().at(stage) }
    }
}
