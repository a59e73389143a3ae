//! Input frames in RAM, which are read in the order of a table.
//!
//! The RAM has as many frames as it takes for neither side to wait for the other.

use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use crate::Timing;
use crate::blocks::stream::Ports;
use crate::blocks::{Complex, Pacing, Position, Schedule, tally};

/// The stage at which the RAM is given its address: after the table, and the sum with the frame's start.
const ADDRESS_STAGE: u32 = 2;
/// The cycles in which a frame's room is neither written nor read: before its reading starts, and after it has ended.
const TURNAROUND: usize = ADDRESS_STAGE as usize + 2;

/// Where the frame in use starts in the RAM. It moves on with `next`.
fn frame_start(m: &mut Module, name: &str, beats: usize, frames: usize, next: Net) -> Net {
    let start = m.register(name, Type::index((frames - 1) * beats + 1), 0, "");
    m.update(start, when(next & start.equals((frames - 1) * beats), 0).when(next, start + beats));
    start
}

pub(super) struct StoredFrames {
    /// The beats of an input frame, and those of an output frame.
    beats: usize,
    size: usize,
    frames: usize,
    /// The enable, the address and the word of a write.
    write: [Net; 3],
    read_start: Net,
    /// The output beat, at stage 0.
    pub(super) position: Position,
}

impl StoredFrames {
    /// Places the input, and a sequencer for output frames of `size` beats. It leaves `m` stalling.
    pub(super) fn place(m: &mut Module, ports: &Ports<'_>, size: usize) -> Self {
        let stream = &ports.signature.input;
        let beats = stream.beats;
        let frames = (beats + size + TURNAROUND).div_ceil(beats.max(size));
        let finished = m.declare("finished", Type::bit(), "the oldest frame has been read for the last time");
        let names = Vec::from_iter((0..stream.channels()).map(|channel| format!("sample{channel}")));
        let input = ports.input(m, &names, Pacing::Frames { finished, frames });

        m.section("Writing");
        let values = input.data.iter().copied().flat_map(Complex::parts).chain(input.reals.iter().copied());
        let word = m.wire("write_data", "", Expr::concat(values.map(|value| (value.into(), value.ty().width()))));
        let write_start = frame_start(m, "write_start", beats, frames, input.last.untimed());
        let index = m.delay_to(input.index, word.stage());
        let address = m.wire("write_address", "", Value::from(write_start + index).typed(Type::index(frames * beats)));

        m.section("The frames that are whole, and not yet read");
        let walked = m.declare("walked", Type::bit(), "the sequencer takes a frame's last step");
        let unread = tally(m, "unread", frames, input.last.untimed(), walked);
        let available = m.wire("available", "", !unread.equals(0));
        let read_start = frame_start(m, "read_start", beats, frames, walked);

        m.set_stalls(true);
        let position = Schedule { passes: 1, steps: size, period: size }.place(m, available, walked);
        let (last_read, advance) = (m.delay_to(position.flags.last, ADDRESS_STAGE).untimed(), m.advance());
        m.assign(finished, last_read & advance);
        Self { beats, size, frames, write: [input.valid, address, word], read_start, position }
    }

    /// A copy of the frames, whose nets start with `prefix`. For each output beat it gives the input beat in `sources`,
    /// and whether there is none.
    pub(super) fn read(&self, m: &mut Module, prefix: &str, sources: &[Option<usize>]) -> (Net, Expr) {
        let ([enable, address, word], words) = (self.write, self.frames * self.beats);
        let ram = m.ram(&format!("{prefix}frames"), "Each word is a beat.", word.ty().width(), words);
        m.set_stalls(false);
        m.write(ram, enable, address, word);
        m.set_stalls(true);

        let index_type = Type::index(self.beats);
        let rows = sources.iter().map(|source| [source.map_or(1 << index_type.width(), |beat| beat as i64)]);
        let has_zeros = sources.contains(&None);
        let comment = "For each output beat, the input beat that it repeats; a bit above that marks a zero.";
        let table = m.rom(&format!("{prefix}sources"), comment, index_type.width() + u32::from(has_zeros), rows);
        let source = m.read(&format!("{prefix}source"), table, self.position.step);
        let address = Value::from(self.read_start.at(0) + source.field(0, index_type)).typed(Type::index(words));
        let address = m.stage(&format!("{prefix}read_address"), "", address);
        let word = m.read(&format!("{prefix}read_data"), ram, address);
        let is_zero = has_zeros.then(|| m.wire(&format!("{prefix}is_zero"), "", source.bit(index_type.width())));
        (word, is_zero.map_or(false.into(), Expr::from))
    }

    /// Places the output.
    pub(super) fn give(&self, m: &mut Module, ports: &Ports<'_>, fields: &[Net]) -> Timing {
        let stages = ports.output_fields(m, fields, self.position.flags.valid, self.position.flags.last, &[]);
        Timing::exact(1 + self.size + stages, self.beats.max(self.size))
    }
}
