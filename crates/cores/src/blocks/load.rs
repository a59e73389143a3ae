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

use super::stream::{Axis, Input, Ports, TLAST_ERROR, axis_ports, connect, field_names, real_names};
use super::{Complex, Counter};
use crate::packing;

/// What a stream does in this cycle. No flag belongs to a pipeline.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framing {
    pub(crate) taken: Net,
    /// The beat makes a frame whole.
    pub(crate) completes: Net,
    /// The beat ends a frame, whole or cut short.
    pub(crate) ends: Net,
}

impl Framing {
    pub(super) fn of(framer: &Instance) -> Self {
        let [taken, completes, ends] = ["taken", "completes", "ends"].map(|port| framer[port].untimed());
        Self { taken, completes, ends }
    }

    /// Follows a stream with frames of `beats` beats. Also gives the count of beats within the frame.
    pub(crate) fn follow(m: &mut Module, name: &str, axis: Axis, beats: usize) -> (Self, Counter) {
        let [_, tvalid, tready, tlast] = axis.map(Net::untimed);
        let index = Counter::new(m, &format!("{name}_index"), beats, "of the beat on the stream, within its frame");
        let taken = m.wire(&format!("{name}_taken"), "", tvalid & tready);
        let completes = m.wire(&format!("{name}_completes"), "", taken & index.at_end);
        let ends = m.wire(&format!("{name}_ends"), "", taken & (index.at_end | tlast));
        index.run(m, taken, ends);
        (Self { taken, completes, ends }, index)
    }

    /// Input ports for the data stream's flags. A module whose frames are done as they arrive needs no `completes`.
    pub(super) fn inputs(m: &mut Module, with_completes: bool) -> Self {
        let taken = m.input_untimed("frame_taken", Type::bit(), "the data port takes a beat");
        let ends = m.input_untimed("frame_ends", Type::bit(), "it ends a frame, whole or cut short");
        let completes = with_completes.then(|| m.input_untimed("frame_completes", Type::bit(), "it makes one whole"));
        Self { taken, completes: completes.unwrap_or(ends), ends }
    }

    /// Connections to the ports of [`Self::inputs`], and to `finished`.
    pub(super) fn ports(self, finished: Option<Net>) -> impl Iterator<Item = (String, Net)> {
        let later = finished.into_iter().flat_map(move |net| [("frame_completes", self.completes), ("finished", net)]);
        let all = [("frame_taken", self.taken), ("frame_ends", self.ends)].into_iter().chain(later);
        all.map(|(port, net)| (port.to_owned(), net))
    }
}

/// The loaded values that a frame reads.
#[derive(Debug, Clone)]
pub(crate) struct Loaded {
    pub(crate) data: Vec<Complex>,
    pub(crate) reals: Vec<Net>,
}

/// Whether every frame that had started by the last `mark` is finished. With `frames`, the module gets the input
/// `finished`; without, a frame is finished when it ends.
pub(super) fn drained(m: &mut Module, mark: Net, frames: Option<usize>) -> Expr {
    let data = Framing::inputs(m, frames.is_some());
    m.section("The frames that started before the load keep the old values.");
    let open = m.register("frame_open", Type::bit(), false, "a frame has started on the data port, and not ended");
    let open_next = m.wire("frame_open_next", "", when(data.taken, !data.ends).otherwise(open));
    m.update(open, open_next);
    let older_open = m.register("older_open", Type::bit(), false, "that frame started before the load");
    m.update(older_open, when(mark, open_next).when(data.ends, false));
    let Some(frames) = frames else { return !older_open };

    let finished = m.input_untimed("finished", Type::bit(), "a whole frame needs the loaded values no longer");
    let count = Type::index(frames + 1);
    let queued = m.register("queued", count, 0, "whole frames that are not finished");
    let step = |count: Net, up: Net| {
        when(up & !finished, count + 1).when(finished & !up & !count.equals(0), count - 1).otherwise(count)
    };
    let queued_next = m.wire("queued_next", "", step(queued, data.completes).typed(count));
    m.update(queued, queued_next);
    let older = m.register("older", count, 0, "those that started before the load");
    let joins = m.wire("older_joins", "", older_open & data.completes);
    let older_next = m.wire("older_next", "", step(older, joins).typed(count));
    m.update(older, when(mark, queued_next).otherwise(older_next));
    !older_open & older.equals(0)
}

/// The port of a load within its module, and the count of its beats. `tready` is left to the caller.
pub(super) fn load_port(m: &mut Module, load: &Load) -> (Axis, Framing, Counter) {
    let axis = axis_ports(m, "s_axis", &load.stream).map(Net::untimed);
    let (port, index) = Framing::follow(m, "load", axis, load.stream.beats);
    let error = m.stage("tlast_error", TLAST_ERROR, port.taken.as_valid() & (index.at_end ^ axis[3]));
    m.output(error);
    (axis, port, index)
}

impl Ports<'_> {
    /// Places the store for load number `index`. `names` has one for each complex value of a beat.
    ///
    /// Each beat of a frame reads the beat of the load with its own index, in the cycle in which the port takes it. The
    /// values follow two stages later, or one for a load of one beat.
    pub(crate) fn load<S: AsRef<str>>(&self, m: &mut Module, which: (usize, &[S]), input: &Input) -> Loaded {
        self.load_at(m, which, input, input.index)
    }

    /// The same, read at `address` in any cycle from a frame's first beat to its last.
    pub(crate) fn load_at<S: AsRef<str>>(
        &self,
        m: &mut Module,
        (index, names): (usize, &[S]),
        input: &Input,
        address: Net,
    ) -> Loaded {
        let (load, (axis, error)) = (&self.signature.loads[index], self.loads[index]);
        let table = load.stream.beats > 1;
        let module = Rc::new(store(load, &field_names(&load.stream, names), address.ty(), input.stalls));
        let framing = input.framing.expect("a core with loads follows its frames").ports(None);
        let own = [("tlast_error", error)].into_iter().chain(table.then_some(("address", address)));
        let own = own.map(|(port, net)| (port.to_owned(), net));
        m.section(&format!("The values from s_axis_{}", load.role));
        let store =
            m.instance(&format!("{}_store", load.role), &module, connect("s_axis", axis).chain(framing).chain(own));
        let timed = |net: Net| net.at(address.stage() + 1 + u32::from(table));
        Loaded {
            data: names.iter().map(|name| Complex::of(&store, name.as_ref()).map(|part, _| timed(part))).collect(),
            reals: real_names(&load.stream).map(|name| timed(store[name])).collect(),
        }
    }
}

fn store(load: &Load, names: &[String], address: Type, stalls: bool) -> Module {
    let purpose = format!(
        "Holds the values from s_axis_{}. A load fills the spare copy, which comes into use once the frames that \
         started before it are done with the other. After reset, {}.",
        load.role, load.after_reset
    );
    let mut m = Module::new(&format!("{}_store", load.role), &purpose);
    let ([tdata, _, tready, _], port, index) = load_port(&mut m, load);
    let drained = drained(&mut m, port.completes, None);
    let waiting = m.register("waiting", Type::bit(), false, "the spare copy holds a whole load");
    let due = if stalls { waiting & drained & m.advance() } else { waiting & drained };
    let swap = m.wire("swap", "it is in use from this cycle on", due);
    m.update(waiting, when(port.completes, true).when(swap, false));
    let ready = m.register("ready", Type::bit(), false, "");
    m.update(ready, !port.completes & (swap | !waiting));
    m.assign(tready, ready);

    let fields = &load.stream.fields;
    let places = packing::layout(&load.stream).fields;
    let incoming = fields.iter().zip(&places).map(|(field, place)| tdata.field(place.low, field.format));
    if load.stream.beats > 1 {
        let word = Expr::concat(incoming.zip(fields).map(|(value, field)| (value, field.format.width())));
        table(&mut m, load, names, (port.taken, index.value, word), address, swap);
        return m;
    }
    m.section("The two copies");
    for (((name, field), incoming), reset) in names.iter().zip(fields).zip(incoming).zip(&load.reset) {
        let spare = m.declare(&format!("spare_{name}"), field.format, "");
        m.update(spare, when(ready, incoming));
        let in_use = m.register(name, field.format, field.format.value(*reset), "");
        m.update(in_use, when(swap, spare));
        m.output(in_use);
    }
    m
}

/// Both copies in one RAM. Reset cannot clear it, so the values after reset stand in until the first swap.
fn table(m: &mut Module, load: &Load, names: &[String], write: (Net, Net, Expr), address: Type, swap: Net) {
    let ((taken, index, word), fields) = (write, &load.stream.fields);
    m.section("The two copies are interleaved in one RAM.");
    let address = m.input("address", address, "the beat to read");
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
    m.set_stalls(true);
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
