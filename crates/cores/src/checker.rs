//! The assertions that ship with a core: a module that watches its ports, and has a flag for each rule.
//!
//! It is a netlist like any other, so a bench in either language can place it, and `verify --formal` proves that no flag
//! ever rises.

use ofdmgen_model::graph::Cadence;
use ofdmgen_model::{Lengths, Signature, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Port, Type, Value, when};

use crate::blocks::axis::{Axis, Framing, first_beat};
use crate::graph::frames_of;
use crate::packing;

/// What a core promises beyond its signature.
#[derive(Debug, Clone)]
pub(crate) struct Contract {
    /// For each output, its frames for each input frame, unless the lengths of frames or a further input decide that.
    pub(crate) cadences: Vec<Option<Cadence>>,
    /// The most frames that its parts and buffers can hold.
    pub(crate) frames_held: usize,
    /// The most cycles that an output can be in coming.
    pub(crate) longest_wait: usize,
    /// Whether output may leave before its input frame is whole.
    pub(crate) cuts_through: bool,
}

struct Checker<'a> {
    m: Module,
    signature: &'a Signature,
    ports: Vec<(String, Net)>,
}

fn any(flags: impl IntoIterator<Item = Expr>) -> Expr {
    flags.into_iter().fold(false.into(), |any, flag| any | flag)
}

impl Checker<'_> {
    fn port(&self, name: &str) -> Option<Net> {
        self.ports.iter().find(|(port, _)| port == name).map(|(_, net)| *net)
    }

    fn axis(&mut self, prefix: &str) -> Axis {
        let [data, valid, last] = ["tdata", "tvalid", "tlast"]
            .map(|signal| self.port(&format!("{prefix}_{signal}")).expect("every stream has it"));
        let name = format!("{prefix}_tready");
        let ready = self.port(&name).unwrap_or_else(|| self.m.wire(&name, "there is no back-pressure", true));
        Axis { data, valid, ready, last }
    }

    /// Whether every `tlast` since reset has been right.
    fn sound(&mut self, inputs: &[(String, &Stream, Axis)]) -> Net {
        let m = &mut self.m;
        m.section("Input is sound while every tlast is in its place.");
        let framed = inputs.iter().filter(|(_, stream, _)| stream.lengths != Lengths::Any);
        let wrong = any(framed.map(|(prefix, stream, axis)| {
            let (framing, index) = Framing::follow(m, prefix, *axis, stream);
            framing.taken & (index.at_end ^ axis.last)
        }));
        let sound = m.register("sound", Type::bit(), true, "so far");
        m.update(sound, sound & !wrong);
        sound
    }

    /// Whether a beat that was not taken in the cycle before has gone, or changed.
    fn changed(&mut self, prefix: &str, stream: &Stream, axis: Axis) -> Expr {
        let fields = packing::layout(stream).fields.into_iter();
        let mut parts = Vec::from_iter(fields.map(|field| (field.name, axis.data.bits(field.low, field.width, false))));
        parts.push(("tlast".to_owned(), axis.last.as_number(0)));
        let tag = self.port(&format!("{prefix}_tuser"));
        parts.extend(tag.map(|tag| ("tuser".to_owned(), tag.bits(0, tag.ty().width(), false))));
        self.m.section(&format!("The beat on {prefix}, a cycle ago"));
        for flag in self.signature.flags.iter().filter(|_| prefix == "m_axis") {
            let raised = self.port(flag.name).expect("a flag is a port") & axis.last;
            parts.push((flag.name.to_owned(), self.m.wire(&format!("{}_counts", flag.name), "", raised).as_number(0)));
        }
        let m = &mut self.m;
        let waited = m.register(&format!("{prefix}_waited"), Type::bit(), false, "");
        m.update(waited, axis.valid & !axis.ready);
        let differs = |(name, now): (String, Expr)| {
            let earlier = m.stage(&format!("{prefix}_earlier_{name}"), "", now.clone());
            !now.equals(earlier)
        };
        let differs = any(parts.into_iter().map(differs));
        waited & (!axis.valid | differs)
    }

    /// The frames that an output owes for the input so far. `tick` is high once for each input frame.
    fn owed(&mut self, prefix: &str, axis: Axis, (cadence, tick): (&Cadence, Net), limit: usize) -> Net {
        let tag = self.port("s_axis_tuser");
        let m = &mut self.m;
        m.section(&format!("The frames that {prefix} owes"));
        let brought = frames_of(m, &format!("{prefix}_frames"), cadence, tick, tag);
        let added = m.wire(&format!("{prefix}_added"), "", when(tick, brought).otherwise(0));
        let given = m.wire(&format!("{prefix}_given"), "", axis.valid & axis.ready & axis.last);
        let owed = m.register(&format!("{prefix}_owed"), Type::index(limit + cadence.most() + 2), 0, "");
        m.update(owed, Value::from(owed + added - given.as_number(0)).typed(owed.ty()));
        owed
    }
}

/// The checker for a core with these ports. `interval` is the core's.
pub(crate) fn checker(signature: &Signature, ports: &[Port], contract: &Contract, interval: usize) -> Module {
    let purpose = format!(
        "Assertions on the ports of {}. Connect each input to the port of the same name. Each output flags a broken rule, \
         which a simulator also reports; they may be left open.",
        signature.name
    );
    let mut m = Module::new("protocol_checker", &purpose);
    let input = |port: &Port| {
        let is_vector = port.name.ends_with("_tdata") || port.name.ends_with("_tuser");
        let ty = if is_vector { Type::word(port.width) } else { Type::bit() };
        (port.name.clone(), m.input_untimed(&port.name, ty, ""))
    };
    let ports = ports.iter().map(input).collect();
    let mut c = Checker { m, signature, ports };
    let [inputs, outputs] = [signature.input_ports(), signature.output_ports()].map(|streams| {
        Vec::from_iter(streams.into_iter().map(|(prefix, stream)| (prefix.clone(), stream, c.axis(&prefix))))
    });
    let data = inputs[0].2;

    let sound = c.sound(&inputs);
    let changed = any(outputs.iter().map(|(prefix, stream, axis)| c.changed(prefix, stream, *axis)));

    c.m.section("An input frame counts from the beat after which it can give output.");
    let taken = c.m.wire("taken", "", data.valid & data.ready);
    let between_frames = first_beat(&mut c.m, "between_frames", taken, data.last);
    let tick = c.m.wire("counts", "", taken & if contract.cuts_through { between_frames } else { data.last });
    let has_further_inputs = signature.loads.iter().any(|load| load.every_frame);
    let mut strays = Vec::new();
    let mut excesses = Vec::new();
    let mut debts = Vec::new();
    for ((prefix, _, axis), cadence) in outputs.iter().zip(&contract.cadences) {
        let Some(cadence) = cadence else { continue };
        let limit = contract.frames_held * cadence.most().max(1);
        let owed = c.owed(prefix, *axis, (cadence, tick), limit);
        let needs_its_input =
            if cadence.starts_early || has_further_inputs { axis.last.into() } else { Expr::from(true) };
        strays.push(axis.valid & needs_its_input & owed.equals(0));
        excesses.push(!owed.below(limit + 1));
        debts.push(!owed.equals(0));
    }

    c.m.section("The core has work to do and nothing holds it up, yet no beat moves.");
    let load_beats: usize = signature.loads.iter().map(|load| load.stream.beats).sum();
    // Loads may be queued ahead of a frame, and a register or two lies at each port.
    let patience = contract.longest_wait + interval + 4 * load_beats + 8;
    let moves = any(inputs.iter().chain(&outputs).map(|(_, _, axis)| axis.valid & axis.ready));
    let further = signature.loads.iter().zip(&inputs[1..]).filter(|(load, _)| load.every_frame);
    let held_up = any(outputs.iter().map(|(_, _, axis)| !axis.ready).chain(further.map(|(_, input)| !input.2.valid)));
    let moves = c.m.wire("moves", "", moves);
    let has_work = c.m.wire("has_work", "", data.valid | sound & between_frames & any(debts));
    let idle = c.m.register("idle_cycles", Type::index(patience + 1), 0, "");
    c.m.update(idle, when(moves | held_up | !has_work, 0).otherwise(idle + 1));

    let roles = signature.loads.iter().map(|load| format!("{}_tlast_error", load.role));
    let errors = any(roles.chain(["tlast_error".to_owned()]).filter_map(|name| c.port(&name)).map(Expr::from));
    let mut m = c.m;
    m.section("The rules");
    m.assert_never("beat_changed", "a beat changed or was withdrawn before it was taken", changed);
    if !strays.is_empty() {
        m.assert_never("stray_frame", "an output frame that no input frame asked for", sound & any(strays));
        m.assert_never("too_many_frames", "more frames are in flight than the core can hold", sound & any(excesses));
    }
    m.assert_never("false_tlast_error", "tlast_error was raised on sound input", sound & errors);
    m.assert_never("hang", &format!("no beat has moved for {patience} cycles"), idle.equals(patience));
    m
}
