//! ```text
//! s_axis ─▶ input ─▶ frames in RAM ─▶ or zero ─▶ output ─▶ m_axis
//!                          ▲            ▲
//!           sequencer ─▶ table of sources
//! ```
//!
//! The RAM has as many frames as it takes for neither side to wait for the other.

use ofdmgen_model::Model;
use ofdmgen_model::cores::glue::Pick;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use crate::Timing;
use crate::blocks::{Complex, Pacing, Schedule, stream};
use crate::core::{Hardware, Manner};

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

impl Hardware for Pick {
    fn manner(&self) -> Manner {
        Manner::GAPLESS
    }

    fn hardware(&self) -> (Module, Timing) {
        let stream = &self.signature().input;
        let (beats, size) = (stream.beats, self.sources.len());
        let interval = beats.max(size);
        let frames = (beats + size + TURNAROUND).div_ceil(interval);
        let (mut m, ports) = stream::top(
            &format!("Makes a frame of {size} beats from some of each {beats}, and zeros."),
            self.signature(),
        );
        let finished = m.declare("finished", Type::bit(), "the oldest frame has been read for the last time");
        let names = Vec::from_iter((0..stream.channels()).map(|channel| format!("sample{channel}")));
        let input = ports.input(&mut m, &names, Pacing::Frames { finished, frames });

        m.section("Writing");
        let values = input.data.iter().copied().flat_map(Complex::parts).chain(input.reals.iter().copied());
        let word = m.wire("write_data", "", Expr::concat(values.map(|value| (value.into(), value.ty().width()))));
        let address_type = Type::index(frames * beats);
        let write_start = frame_start(&mut m, "write_start", beats, frames, input.last.untimed());
        let index = m.delay_to(input.index, word.stage());
        let address = m.wire("write_address", "", Value::from(write_start + index).typed(address_type));
        let ram = m.ram("frames", "Each word is a beat.", word.ty().width(), frames * beats);
        m.write(ram, input.valid, address, word);

        m.section("The frames that are whole, and not yet read");
        let walked = m.declare("walked", Type::bit(), "the sequencer takes a frame's last step");
        let unread = m.register("unread", Type::index(frames + 1), 0, "");
        let stored = input.last.untimed();
        m.update(unread, when(stored & !walked, unread + 1).when(walked & !stored, unread - 1));
        let available = m.wire("available", "", !unread.equals(0));
        let read_start = frame_start(&mut m, "read_start", beats, frames, walked);

        m.set_stalls(true);
        let position = Schedule { passes: 1, steps: size, period: size }.place(&mut m, available, walked);
        m.section("Reading");
        let index_type = Type::index(beats);
        let rows = self.sources.iter().map(|source| [source.map_or(1 << index_type.width(), |beat| beat as i64)]);
        let has_zeros = self.sources.contains(&None);
        let comment = "For each output beat, the input beat that it repeats; a bit above that marks a zero.";
        let table = m.rom("sources", comment, index_type.width() + u32::from(has_zeros), rows);
        let source = m.read("source", table, position.step);
        let address = m.stage(
            "read_address",
            "",
            Value::from(read_start.at(0) + source.field(0, index_type)).typed(address_type),
        );
        let word = m.read("read_data", ram, address);
        let (last_read, advance) = (m.delay_to(position.flags.last, ADDRESS_STAGE).untimed(), m.advance());
        m.assign(finished, last_read & advance);

        let is_zero: Expr =
            if has_zeros { m.wire("is_zero", "", source.bit(index_type.width())).into() } else { false.into() };
        let mut low = 0;
        let mut fields = Vec::new();
        for field in &stream.fields {
            let value = when(is_zero.clone(), 0).otherwise(word.field(low, field.format));
            fields.push(m.stage(&format!("picked_{}", field.name), "", value.typed(field.format)));
            low += field.format.width();
        }
        let stages = ports.output_fields(&mut m, &fields, position.flags.valid, position.flags.last, &[]);
        (m, Timing::exact(1 + size + stages, interval))
    }
}
