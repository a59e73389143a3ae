//! Values that are loaded at run time.
//!
//! ```text
//! s_axis_<role> ─▶ spare copy ──swap──▶ copy in use ─▶ the core
//! ```
//!
//! A load fills the spare copy. The copies swap once every frame that started before the load's last beat is done with
//! the old values, and the port takes nothing in between.

use std::rc::Rc;

use ofdmgen_model::Load;
use ofdmgen_rtl::{Expr, Instance, Module, Net, Type, when};

use super::axis::{Axis, Framing, TLAST_ERROR};
use super::stream::{Input, Ports, field_names, real_names};
use super::{Complex, indexed};

/// The loaded values that a frame reads.
#[derive(Debug, Clone)]
pub(crate) struct Loaded {
    pub(crate) data: Vec<Complex>,
    pub(crate) reals: Vec<Net>,
}

/// How a core reads a load of several beats.
#[derive(Clone, Copy)]
struct Reads {
    address: Net,
    /// Whether they stall with the pipeline.
    stall: bool,
}

/// Whether every frame that had started by the last `mark` has ended.
fn drained(m: &mut Module, mark: Net) -> Expr {
    let taken = m.input_untimed("frame_taken", Type::bit(), "the data port takes a beat");
    let ends = m.input_untimed("frame_ends", Type::bit(), "it ends a frame, whole or cut short");
    m.section("The frames that started before the load keep the old values.");
    let open = m.register("frame_open", Type::bit(), false, "a frame has started on the data port, and not ended");
    let open_next = m.wire("frame_open_next", "", when(taken, !ends).otherwise(open));
    m.update(open, open_next);
    let older_open = m.register("older_open", Type::bit(), false, "that frame started before the load");
    m.update(older_open, when(mark, open_next).when(ends, false));
    !older_open
}

impl Ports<'_> {
    /// Places the store for load number `index`. `names` has one for each complex value of a beat.
    ///
    /// Each beat of a frame reads the beat of the load with its own index, in the cycle in which the port takes it. The
    /// values follow two stages later, or one for a load of one beat.
    pub(crate) fn load<S: AsRef<str>>(&self, m: &mut Module, which: (usize, &[S]), input: &Input) -> Loaded {
        self.place_store(m, which, input, input.index, input.stalls)
    }

    /// The same, read at `address` in any cycle from a frame's first beat to its last.
    pub(crate) fn load_at<S: AsRef<str>>(
        &self,
        m: &mut Module,
        which: (usize, &[S]),
        input: &Input,
        address: Net,
    ) -> Loaded {
        self.place_store(m, which, input, address, true)
    }

    /// Places a store that holds load number `index` in registers. Gives all of its numbers, at the stage of `input`.
    pub(crate) fn load_whole(&self, m: &mut Module, index: usize, input: &Input) -> Vec<Net> {
        let stream = &self.signature.loads[index].stream;
        let names = field_names(stream, &["entry"][..stream.channels()]);
        let store = self.instance(m, (index, &names), input, None);
        let beat = |beat| names.iter().map(move |name| of_beat(name, beat, stream.beats));
        (0..stream.beats).flat_map(beat).map(|name| store[name].at(input.valid.stage())).collect()
    }

    /// `reads` is set for a store in RAM.
    fn instance(
        &self,
        m: &mut Module,
        (index, names): (usize, &[String]),
        input: &Input,
        reads: Option<Reads>,
    ) -> Instance {
        let (load, (axis, error)) = (&self.signature.loads[index], self.loads[index]);
        let module = Rc::new(store(load, names, reads, input.stalls));
        let framing = input.framing.expect("a core with loads follows its frames");
        let own = [("frame_taken", framing.taken), ("frame_ends", framing.ends), ("tlast_error", error)];
        let own = own.into_iter().chain(reads.map(|reads| ("address", reads.address)));
        let own = own.map(|(port, net)| (port.to_owned(), net));
        m.section(&format!("The values from s_axis_{}", load.role));
        m.instance(&format!("{}_store", load.role), &module, axis.connect("s_axis").chain(own))
    }

    fn place_store<S: AsRef<str>>(
        &self,
        m: &mut Module,
        (index, names): (usize, &[S]),
        input: &Input,
        address: Net,
        reads_stall: bool,
    ) -> Loaded {
        let load = &self.signature.loads[index];
        let table = load.stream.beats > 1;
        let reads = table.then_some(Reads { address, stall: reads_stall });
        let store = self.instance(m, (index, &field_names(&load.stream, names)), input, reads);
        let timed = |net: Net| net.at(address.stage() + 1 + u32::from(table));
        Loaded {
            data: names.iter().map(|name| Complex::of(&store, name.as_ref()).map(|part, _| timed(part))).collect(),
            reals: real_names(&load.stream).map(|name| timed(store[name])).collect(),
        }
    }
}

/// The name of a field's register, in a store of so many beats.
fn of_beat(name: &str, beat: usize, beats: usize) -> String {
    indexed(name, &[("", beat, beats)])
}

fn store(load: &Load, names: &[String], reads: Option<Reads>, stalls: bool) -> Module {
    let purpose = format!(
        "Holds the values from s_axis_{}. A load fills the spare copy, which comes into use once the frames that \
         started before it are done with the other. After reset, {}.",
        load.role, load.after_reset
    );
    let mut m = Module::new(&format!("{}_store", load.role), &purpose);
    let axis = Axis::ports(&mut m, "s_axis", &load.stream).untimed();
    let (port, index) = Framing::follow(&mut m, "load", axis, &load.stream);
    let error = m.stage("tlast_error", TLAST_ERROR, port.taken.as_valid() & (index.at_end ^ axis.last));
    m.output(error);
    let drained = drained(&mut m, port.completes);
    let waiting = m.register("waiting", Type::bit(), false, "the spare copy holds a whole load");
    let due = if stalls { waiting & drained & m.advance() } else { waiting & drained };
    let swap = m.wire("swap", "it is in use from this cycle on", due);
    m.update(waiting, when(port.completes, true).when(swap, false));
    let ready = m.register("ready", Type::bit(), false, "");
    m.update(ready, !port.completes & (swap | !waiting));
    m.assign(axis.ready, ready);

    let fields = &load.stream.fields;
    let incoming = axis.fields(&load.stream).into_iter();
    if let Some(reads) = reads {
        let word = Expr::concat(incoming.zip(fields).map(|(value, field)| (value, field.format.width())));
        table(&mut m, load, names, (port.taken, index.value, word), reads, swap);
        return m;
    }
    m.section("The two copies");
    let beats = load.stream.beats;
    // The beats shift down through the spare copy. A single one may be taken in any cycle, since the last counts.
    let shifts = if beats > 1 { port.taken } else { ready };
    let mut incoming = Vec::from_iter(incoming);
    for (beat, resets) in load.reset.chunks(fields.len()).enumerate().rev() {
        for (((name, field), incoming), reset) in names.iter().zip(fields).zip(&mut incoming).zip(resets) {
            let name = of_beat(name, beat, beats);
            let spare = m.declare(&format!("spare_{name}"), field.format, "");
            m.update(spare, when(shifts, std::mem::replace(incoming, spare.into())));
            let in_use = m.register(&name, field.format, field.format.value(*reset), "");
            m.update(in_use, when(swap, spare));
            m.output(in_use);
        }
    }
    m
}

/// Both copies in one RAM. Reset cannot clear it, so the values after reset stand in until the first swap.
fn table(m: &mut Module, load: &Load, names: &[String], write: (Net, Net, Expr), reads: Reads, swap: Net) {
    let ((taken, index, word), fields) = (write, &load.stream.fields);
    m.section("The two copies are interleaved in one RAM.");
    let address = m.input("address", reads.address.ty(), "the beat to read");
    let half = m.register("half", Type::bit(), false, "the copy in use");
    let read_half = m.wire("read_half", "", half ^ swap);
    let write_half = m.wire("write_half", "", !half);
    m.update(half, read_half);
    let [write_address, read_address] = [("write", index, write_half), ("read", address, read_half)]
        .map(|(side, beat, half)| m.wire(&format!("{side}_address"), "", beat.scaled(1) + half.as_number(0)));
    let word = m.wire("write_data", "", word);
    let ram = m.double_buffer("copies", "Each word is a beat.", word.ty().width(), load.stream.beats);
    m.write(ram, taken, write_address, word);

    m.section("Reading");
    m.set_stalls(reads.stall);
    let word = m.read("read_data", ram, read_address);
    let loaded = m.register("loaded", Type::bit(), false, "read_data comes from a load");
    m.update(loaded, when(swap, true));
    let mut low = 0;
    for (column, (name, field)) in names.iter().zip(fields).enumerate() {
        let (format, mut resets) = (field.format, load.reset[column..].iter().step_by(fields.len()));
        let reset: Expr = if resets.clone().all(|raw| *raw == load.reset[column]) {
            format.value(load.reset[column]).into()
        } else {
            let rows = resets.by_ref().map(|raw| [*raw as i64]);
            let rom = m.rom(&format!("{name}_defaults"), "The values after reset.", format.width(), rows);
            m.read(&format!("{name}_default"), rom, address).field(0, format)
        };
        let value = m.stage(name, "", when(loaded, word.field(low, format)).otherwise(reset).typed(format));
        m.output(value);
        low += format.width();
    }
}
