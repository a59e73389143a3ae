//! Cores of a study that feed each other with no software between them, as one graph.
//!
//! The graph is that of a `system`, so all that happens on its wires is glue that has HDL. The cores keep their counts:
//! what a conversion clips is counted against the input that it leads to.

use std::sync::Arc;

use ofdmgen_model::cores::glue::{Join, Pick, Reframe, Split};
use ofdmgen_model::graph::{Assembler, Assembly, WireId};
use ofdmgen_model::{CoreModel, Model, Monitor, Signature, Stream};
use ofdmgen_phy::check_length;

use super::Setup;
use super::counted_model::{CountedModel, Evaluation};
use crate::Result;

/// A role, and a signal of its core.
type RoleSignal = (&'static str, &'static str);

/// A way from an output of one core to an input of another.
///
/// An input that several wires feed is listed for each of them.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoleWire {
    /// The role and the signal of the source.
    pub from: (&'static str, &'static str),
    /// The role and the input signal of the reader.
    pub to: (&'static str, &'static str),
    /// The reader gets the source's values times 2 to this power.
    pub shift: i32,
    /// Whether software feeds that input too, so that its format must hold more than what wires bring.
    pub software_feeds_too: bool,
}

/// Where the values of a field come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Origin {
    /// `None` for software.
    source: Option<RoleSignal>,
    shift: i32,
}

impl Origin {
    const SOFTWARE: Self = Self { source: None, shift: 0 };
}

/// One thing that feeds an input of a core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Connection {
    origin: Origin,
    input: RoleSignal,
}

/// The connections that start at a core, each once.
pub(crate) fn role_wires(connections: &[Connection]) -> Vec<RoleWire> {
    let mut wires = Vec::new();
    for &Connection { origin, input } in connections {
        let Some(from) = origin.source else { continue };
        let software_feeds_too = connections.iter().any(|other| other.input == input && other.origin.source.is_none());
        let wire = RoleWire { from, to: input, shift: origin.shift, software_feeds_too };
        if !wires.contains(&wire) {
            wires.push(wire);
        }
    }
    wires
}

/// A stream within a [`Wiring`].
#[derive(Debug, Clone)]
pub(crate) struct Wire {
    id: WireId,
    /// One for each field of a beat.
    origins: Vec<Origin>,
    /// The power of two that the next conversion applies.
    pending_shift: i32,
}

impl Wire {
    fn new(id: WireId, origins: Vec<Origin>) -> Self {
        Self { id, origins, pending_shift: 0 }
    }

    fn output_of(id: WireId, core: &CountedModel) -> Self {
        let fields = core.signature().output.fields.iter();
        Self::new(id, fields.map(|field| Origin { source: Some((core.role(), field.signal)), shift: 0 }).collect())
    }

    /// Its values times 2^`shift`, which they get as they are converted for a core.
    pub(crate) fn shifted(self, shift: i32) -> Self {
        Self { pending_shift: self.pending_shift + shift, ..self }
    }

    /// An input whose values software has from `core`, and only puts in another order.
    pub(crate) fn relayed_from(self, core: &CountedModel) -> Self {
        Self::output_of(self.id, core)
    }
}

/// A conversion to the format of a core's input.
struct Conversion {
    /// Its result, as the graph names it.
    signal: &'static str,
    reader: CountedModel,
    input: &'static str,
    /// For a load, the reader's data.
    data: Option<WireId>,
    /// The reader's runs that use each value, all of which count it if it is clipped.
    uses: u64,
}

/// A [`Subsystem`] under construction.
pub(crate) struct Wiring {
    assembler: Assembler,
    ports: Vec<(CountedModel, Stream)>,
    conversions: Vec<Conversion>,
    connections: Vec<Connection>,
}

impl Wiring {
    pub(crate) fn new() -> Result<Self> {
        let assembler = Assembler::new("the link's wiring")?;
        Ok(Self { assembler, ports: Vec::new(), conversions: Vec::new(), connections: Vec::new() })
    }

    /// An input that software fills with so many beats for `core`. A beat has the values of its first input signal.
    pub(crate) fn input(&mut self, core: &CountedModel, beats: usize) -> Result<Wire> {
        let mut stream = core.signature().input.clone();
        let signal = stream.fields[0].signal;
        stream.fields.retain(|field| field.signal == signal);
        stream.beats = beats;
        let origins = vec![Origin::SOFTWARE; stream.fields.len()];
        Ok(Wire::new(self.port(core, stream)?, origins))
    }

    /// An input for a frame that `core` has given in an earlier run, which software has only kept.
    pub(crate) fn earlier_output(&mut self, core: &CountedModel) -> Result<Wire> {
        Ok(Wire::output_of(self.port(core, core.signature().output.clone())?, core))
    }

    fn port(&mut self, core: &CountedModel, stream: Stream) -> Result<WireId> {
        self.ports.push((core.clone(), stream.clone()));
        Ok(self.assembler.input(stream)?)
    }

    /// Runs `core` on `data`. Each load that `loads` has no wire for becomes an input of the subsystem.
    pub(crate) fn core(&mut self, core: &CountedModel, data: Wire, loads: &[(&str, &Wire)]) -> Result<Wire> {
        let data = self.feed(core, &core.signature().input, data, None)?;
        let mut fed = Vec::new();
        for load in &core.signature().loads {
            if let Some((_, wire)) = loads.iter().find(|(role, _)| *role == load.role) {
                fed.push((load.role, self.feed(core, &load.stream, Wire::clone(wire), Some(data))?));
            } else {
                self.ports.push((core.clone(), load.stream.clone()));
                self.connect(core, &load.stream, std::iter::repeat(Origin::SOFTWARE));
            }
        }
        Ok(Wire::output_of(self.assembler.model(Arc::new(AsPart(core.clone())), data, &fed)?, core))
    }

    /// Leads a wire to one of a core's streams. Where that has several signals, each must be converted before its join.
    fn feed(&mut self, core: &CountedModel, stream: &Stream, mut wire: Wire, data: Option<WireId>) -> Result<WireId> {
        let signal = stream.fields[0].signal;
        if stream.fields.iter().all(|field| field.signal == signal) {
            wire = self.convert_for(wire, core, signal, data)?;
        }
        self.connect(core, stream, wire.origins);
        Ok(wire.id)
    }

    fn connect(&mut self, core: &CountedModel, stream: &Stream, origins: impl IntoIterator<Item = Origin>) {
        let fields = stream.fields.iter().zip(origins);
        self.connections
            .extend(fields.map(|(field, origin)| Connection { origin, input: (core.role(), field.signal) }));
    }

    /// The wire in the format of `input`, a signal in the data of `core`.
    pub(crate) fn convert(&mut self, wire: Wire, core: &CountedModel, input: &'static str) -> Result<Wire> {
        self.convert_for(wire, core, input, None)
    }

    fn convert_for(
        &mut self,
        wire: Wire,
        core: &CountedModel,
        input: &'static str,
        data: Option<WireId>,
    ) -> Result<Wire> {
        let format = core.signature().signal(input).expect("a link knows the inputs of its cores").format();
        let shift = wire.pending_shift;
        if shift == 0 && self.assembler.stream(wire.id).fields.iter().all(|field| field.format == format) {
            return Ok(wire);
        }
        let (id, signal) = self.assembler.convert(wire.id, shift, format)?;
        self.conversions.push(Conversion { signal, reader: core.clone(), input, data, uses: 1 });
        Ok(Wire::new(id, wire.origins.iter().map(|origin| Origin { shift: origin.shift + shift, ..*origin }).collect()))
    }

    /// Each antenna on a wire of its own.
    pub(crate) fn split(&mut self, wire: Wire) -> Result<Vec<Wire>> {
        if self.assembler.stream(wire.id).channels() == 1 {
            return Ok(vec![wire]);
        }
        let antennas = self.assembler.glue::<Split>(&[], &[wire.id])?.into_iter().zip(wire.origins.chunks(2));
        Ok(antennas.map(|(id, origins)| Wire { id, origins: origins.to_vec(), ..wire }).collect())
    }

    /// The wires side by side, as antennas.
    pub(crate) fn join(&mut self, wires: &[Wire]) -> Result<Wire> {
        assert!(wires.iter().all(|wire| wire.pending_shift == 0), "a shift must be applied before a join, or after it");
        if let [only] = wires {
            return Ok(only.clone());
        }
        let id = self.assembler.glue::<Join>(&[], &Vec::from_iter(wires.iter().map(|wire| wire.id)))?[0];
        Ok(Wire::new(id, wires.iter().flat_map(|wire| wire.origins.clone()).collect()))
    }

    /// Each frame with zeros after it, up to `beats`.
    pub(crate) fn pad(&mut self, wire: Wire, beats: usize) -> Result<Wire> {
        self.resize::<Pick>(wire, beats)
    }

    /// The same beats in frames of `beats`.
    pub(crate) fn reframe(&mut self, wire: Wire, beats: usize) -> Result<Wire> {
        self.resize::<Reframe>(wire, beats)
    }

    fn resize<M: CoreModel>(&mut self, wire: Wire, beats: usize) -> Result<Wire> {
        let id = self.assembler.glue::<M>(&[("size", (beats as i64).into())], &[wire.id])?[0];
        Ok(Wire { id, ..wire })
    }

    /// The subsystem that gives `output`. The study learns of its wires.
    pub(crate) fn finish(mut self, setup: &mut Setup<'_>, output: Wire) -> Result<Subsystem> {
        assert!(output.pending_shift == 0, "only a conversion for a core can shift");
        let assembly = self.assembler.finish(output.id)?;
        let cadences = assembly.graph.nominal_cadences();
        for conversion in &mut self.conversions {
            conversion.uses = conversion.data.map_or(1, |data| cadences[data].total(1) as u64);
        }
        // A link may wire cores that only its other receivers use.
        let is_in_study =
            |connection: &Connection| setup.record.cores.iter().any(|core| core.role() == connection.input.0);
        let connections = Vec::from_iter(self.connections.into_iter().filter(is_in_study));
        setup.record.connections.extend(connections);
        Ok(Subsystem { assembly, ports: self.ports, conversions: self.conversions })
    }
}

/// Cores and the glue between them. It keeps nothing from one run to the next.
pub(crate) struct Subsystem {
    assembly: Assembly,
    /// Each input stream, and the core whose signals it has.
    ports: Vec<(CountedModel, Stream)>,
    conversions: Vec<Conversion>,
}

impl Subsystem {
    /// All that comes out for `frame`, which has a frame of each input in the order in which they were added.
    pub(crate) fn evaluate(&self, evaluation: Evaluation, frame: &[f64]) -> Result<Vec<f64>> {
        match evaluation {
            Evaluation::BitExact => self.run(frame),
            Evaluation::Reference => Ok(self.assembly.reference(frame)?),
        }
    }

    fn run(&self, frame: &[f64]) -> Result<Vec<f64>> {
        check_length("input values", frame, self.ports.iter().map(|(_, stream)| stream.frame_len()).sum())?;
        let mut raw = Vec::with_capacity(frame.len());
        for (core, stream) in &self.ports {
            core.quantise_onto(stream, &frame[raw.len()..][..stream.frame_len()], &mut raw)?;
        }
        let signature = &self.assembly.signature;
        let mut monitor = Monitor::new(signature);
        let output = self.assembly.run(&raw, &mut monitor)?;
        for (signal, clipped) in monitor.overflows() {
            let conversions = self.conversions.iter().filter(|conversion| conversion.signal == signal);
            conversions.for_each(|conversion| conversion.reader.count(conversion.input, clipped * conversion.uses));
        }
        let frames = output.chunks(signature.output.frame_len());
        Ok(Vec::from_iter(frames.map(|frame| signature.output.to_f64(frame))).concat())
    }
}

/// A role's model as a part of a graph. Its runs and overflows go to the role, and not to the graph's monitor.
struct AsPart(CountedModel);

impl Model for AsPart {
    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn run(&self, frame: &[i128], _: &mut Monitor) -> std::result::Result<Vec<i128>, ofdmgen_model::Error> {
        self.0.run_counted(frame)
    }

    fn reference(&self, frame: &[f64]) -> std::result::Result<Vec<f64>, ofdmgen_model::Error> {
        self.0.model().reference(frame)
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.0.model().realistic_frame(seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.0.model().worst_case_signs()
    }
}
