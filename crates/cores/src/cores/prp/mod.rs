//! The cores of PRP-OFDM, and what they share: the place of a beat in its block, and the quarter turns of α.

mod canceller;
mod estimator;
mod modulator;
mod overlap_add;
mod receiver;
mod soft_mapper;
mod tail_weights;

use ofdmgen_model::cores::prp::Layout;
use ofdmgen_model::{Signal, Table};
use ofdmgen_rtl::{Module, Net, Type, when};

use crate::blocks::axis::Framing;
use crate::blocks::{Complex, Counter, complex_table, registered};

/// Where the beat on the port lies in a frame of received samples. All is at stage 0.
#[derive(Debug, Clone, Copy)]
struct Place {
    /// Within the block.
    position: Counter,
    /// Within the head or the tail, and 0 between them.
    offset: Net,
    in_head: Net,
    in_tail: Net,
}

impl Place {
    fn follow(m: &mut Module, layout: Layout, port: Framing) -> Self {
        m.section("Where the beat on the port lies");
        let position = Counter::new(m, "position", layout.block(), "within the block");
        let offset = Counter::new(m, "offset", layout.postfix, "within the head or the tail");
        let in_head = m.register("in_head", Type::bit(), true, "among the block's first D samples");
        let in_tail = m.register("in_tail", Type::bit(), false, "among its last D, where its postfix arrives");
        let block_ends = m.wire("block_ends", "", port.ends | port.taken & position.at_end);
        position.run(m, port.taken, port.ends);
        offset.run(m, port.taken & (in_head | in_tail), port.ends);
        m.update(in_head, when(block_ends, true).when(port.taken & offset.at_end, false));
        m.update(in_tail, when(block_ends, false).when(port.taken & position.value.equals(layout.size - 1), true));
        let [in_head, in_tail] = [in_head, in_tail].map(|flag| flag.as_data().at(0));
        Self { position, offset: offset.value.at(0), in_head, in_tail }
    }

    /// The number of the block, and whether it is the first.
    fn blocks(self, m: &mut Module, layout: Layout, port: Framing) -> (Counter, Net) {
        let block = Counter::new(m, "block_index", layout.blocks, "within the frame");
        let first = m.register("first_block", Type::bit(), true, "");
        block.run(m, port.taken & self.position.at_end, port.ends);
        m.update(first, when(port.ends, true).when(port.taken & self.position.at_end, false));
        (block, first.as_data().at(0))
    }
}

/// The quarter turns that `table` has for a block, a stage after `block`.
fn turns_of(m: &mut Module, name: &str, meaning: &str, table: impl Iterator<Item = u8>, block: Net) -> Net {
    let comment = format!("For each block, the quarter turns of {meaning}.");
    let rom = m.rom(&format!("{name}_table"), &comment, 2, table.map(|turns| [turns.into()]));
    m.read(name, rom, block.at(0))
}

/// `z` times j to the power of `turns`, two stages later.
fn turn(m: &mut Module, name: &str, z: Complex, turns: Net) -> Complex {
    let exchanged = Complex { re: z.im, im: z.re };
    let swapped = z.zip(exchanged, |own, other, part| {
        m.stage(&format!("{name}_swapped_{part}"), "", when(turns.bit(0), other).otherwise(own))
    });
    swapped.map(|value, part| {
        let negated = if part == "re" { turns.bit(0) ^ turns.bit(1) } else { turns.bit(1) };
        m.stage(&format!("{name}_{part}"), "", when(negated, -value).otherwise(value))
    })
}

/// `z` where `flag` is high and zero elsewhere, a stage later.
fn only_where(m: &mut Module, name: &str, flag: Net, z: Complex) -> Complex {
    z.map(|value, part| m.stage(&format!("{name}_{part}"), "", when(flag, value).otherwise(0).typed(value.ty())))
}

/// The entry of a table of complex constants at `address`, two stages later or more.
fn look_up(m: &mut Module, table: &Table, address: Net) -> Complex {
    let signal = table.signal();
    complex_table(m, signal.name, signal.name, signal.format(), table.raw().as_chunks().0, address)
}

/// `z` as the value of `signal`.
fn taken_as(m: &mut Module, name: &str, z: Complex, signal: &Signal) -> Complex {
    z.map(|value, part| registered(m, &format!("{name}_{part}"), value, signal))
}

/// A RAM with a word for each sample of a tail, which is written while the input pauses at the start of a frame. `write`
/// is the enable, the address and the word. Gives the word at `offset`.
fn for_each_tail(m: &mut Module, (name, comment): (&str, &str), layout: Layout, write: [Net; 3], offset: Net) -> Net {
    let [enable, address, word] = write;
    let ram = m.ram(name, comment, word.ty().width(), layout.postfix);
    let [enable, address] = [enable, address].map(|net| m.delay_to(net, word.stage()));
    m.write(ram, enable, address, word);
    // The first tail ends N + D - 1 cycles after the last step. A tiny block reads later, so as not to overtake it.
    let offset = m.delay_to(offset, (word.stage() + 2).saturating_sub(layout.block() as u32));
    m.read(&format!("{name}_word"), ram, offset)
}
