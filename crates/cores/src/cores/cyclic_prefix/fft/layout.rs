//! Where and when each value of a frame passes.
//!
//! The bits of a value's index in the frame are spread over the number of its lane and its `position`, which counts the
//! cycles of a frame. A binary stage pairs the values that differ in one bit of the index, so it needs a memory if that
//! is a bit of the position, and none if it is a bit of the lane. The same stages thus serve every layout.
//!
//! ```text
//! natural input:       index = position[high..turn_bits] : lane
//! bit-reversed input:  index = the same, read from the other end
//! ```

use ofdmgen_model::cores::cyclic_prefix::fft::{Form, Order};
use ofdmgen_rtl::{Expr, Module, Net};

/// Where one bit of an index lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Lane(u32),
    Position(u32),
}

impl Place {
    /// That bit of a value, as a flag.
    pub(super) fn flag(self, lane: usize, position: Net) -> Expr {
        match self {
            Self::Lane(bit) => (lane >> bit & 1 == 1).into(),
            Self::Position(bit) => position.bit(bit),
        }
    }

    /// The same as a number.
    pub(super) fn digit(self, lane: usize, position: Net) -> Expr {
        match self {
            Self::Lane(bit) => (lane >> bit & 1).into(),
            Self::Position(bit) => position.bits(bit, 1, false),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub(super) size: usize,
    pub(super) lanes: usize,
    /// The cycles of a beat. They are the lowest bits of the position.
    pub(super) turns: usize,
    /// The datapaths in a lane, each for `turns` antennas.
    pub(super) ways: usize,
    pub(super) is_reversed: bool,
}

impl Layout {
    pub(super) fn of(form: &Form) -> Self {
        Self {
            size: form.size,
            lanes: form.lanes,
            turns: form.interval,
            ways: form.antennas.div_ceil(form.interval),
            // The small architecture sorts its input as it stores it.
            is_reversed: form.input_order == Order::BitReversed && !form.is_small,
        }
    }

    /// The cycles in which so many samples pass.
    pub(super) fn cycles_of(self, samples: usize) -> usize {
        samples / self.lanes * self.turns
    }

    pub(super) fn cycles(self) -> usize {
        self.cycles_of(self.size)
    }

    /// The binary stages.
    pub(super) fn index_bits(self) -> u32 {
        self.size.trailing_zeros()
    }

    /// The numbers in a lane.
    pub(super) fn lane_len(self) -> usize {
        2 * self.ways
    }

    /// Where a bit of the number lies that counts the values as they pass.
    pub(super) fn passing(self, bit: u32) -> Place {
        bit.checked_sub(self.lanes.ilog2()).map_or(Place::Lane(bit), |bit| Place::Position(bit + self.turns.ilog2()))
    }

    /// Where a bit of the index lies.
    pub(super) fn place(self, bit: u32) -> Place {
        self.passing(if self.is_reversed { self.index_bits() - 1 - bit } else { bit })
    }
}

/// The whole number with these bits, the lowest first.
pub(super) fn number(m: &mut Module, name: &str, digits: impl IntoIterator<Item = Expr>) -> Expr {
    let word = m.wire(&format!("{name}_bits"), "", Expr::concat(digits.into_iter().map(|digit| (digit, 1))));
    word.bits(0, word.ty().width(), false)
}

/// `position` with all but its `kept` lowest bits in the opposite order.
pub(super) fn mirrored(m: &mut Module, name: &str, position: Net, kept: u32) -> Expr {
    let bits = (0..kept).chain((kept..position.ty().width()).rev());
    number(m, &format!("{name}_mirrored"), bits.map(|bit| position.bits(bit, 1, false)))
}
