//! Puts one core into a graph: its inputs take the formats of their wires, or get a conversion.

use std::sync::Arc;

use ofdmgen_fixed::{Format, Range};

use super::{Backlog, Builder, Feed, Part, Placed, Source, Wire, WireId, intern};
use crate::cores::glue::Convert;
use crate::{AnyModel, Design, Error, Lengths, Load, Rate, Signal, Signature, Stream};

/// What the whole calls the things of a part.
pub(crate) struct Naming<'a> {
    /// The prefix of its loads' roles.
    pub(crate) roles: &'a str,
    /// Its signals that the whole has set, and that have no key there.
    pub(crate) without_keys: &'a [&'a str],
}

impl<'a> Naming<'a> {
    pub(crate) fn roles(roles: &'a str) -> Self {
        Self { roles, without_keys: &[] }
    }
}

/// One of a part's input streams, and the wire that feeds it.
struct Inlet<'a> {
    /// `input`, or the role of a load.
    name: &'static str,
    stream: &'a Stream,
    wire: Option<WireId>,
}

/// The narrowest format that holds every value of `formats`, or as much as 64 bits allow.
fn holding(formats: impl Iterator<Item = Format> + Clone) -> Option<Format> {
    let signed = formats.clone().any(Format::is_signed);
    let range = formats.map(Format::range).reduce(Range::union)?;
    let int_bits = range.width(signed) as i32 - range.frac_bits();
    Format::new(signed, int_bits, range.frac_bits().min(Format::MAX_WIDTH as i32 - int_bits)).ok()
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Checks that the beats and the frames of a wire are those that a port takes. `reader` names that port.
fn check_ends(wire: &Wire, taken: &Stream, reader: &str) -> Result<(), Error> {
    let given = &wire.stream;
    let values = |stream: &Stream| match stream.reals() {
        0 => count(stream.channels(), "complex value"),
        reals => format!("{} and {}", count(stream.channels(), "complex value"), count(reals, "real one")),
    };
    let source = &wire.name;
    if (given.channels(), given.reals()) != (taken.channels(), taken.reals()) {
        let cause = format!("{reader} takes {} in a beat, but `{source}` gives {}", values(taken), values(given));
        return Err(Error::new(cause).help("give both the same antennas, or put a `split` or a `join` between them"));
    }
    if given.lengths != taken.lengths || given.beats != taken.beats && given.lengths != Lengths::Any {
        let [taken, given] = [taken, given].map(Stream::length_text);
        let cause = format!("{reader} takes frames of {taken} beats, but `{source}` gives frames of {given}");
        return Err(Error::new(cause).help("give both the same size, or put a `pick` or a `reframe` between them"));
    }
    Ok(())
}

impl Builder {
    fn is_shaped(&self, wire: WireId) -> bool {
        !self.unshaped.contains(&wire)
    }

    /// The data input of a part, and then each of its loads.
    fn inlets<'a>(&self, signature: &'a Signature, inputs: &[WireId], naming: &Naming<'_>) -> Vec<Inlet<'a>> {
        let mut inputs = inputs.iter().copied();
        let data = Inlet { name: "input", stream: &signature.input, wire: inputs.next() };
        let offered = |load: &Load| {
            let role = format!("{}{}", naming.roles, load.role);
            self.offers.iter().find(|offer| offer.role == role).map(|offer| offer.wire)
        };
        let loads = signature.loads.iter().map(|load| Inlet {
            name: load.role,
            stream: &load.stream,
            wire: if load.every_frame { inputs.next() } else { offered(load) },
        });
        std::iter::once(data).chain(loads).collect()
    }

    /// The formats in which wires bring the values of an input signal.
    fn arriving(&self, inlets: &[Inlet<'_>], signal: &str) -> Vec<Format> {
        let mut formats = Vec::new();
        for inlet in inlets {
            let Some(wire) = inlet.wire.filter(|wire| self.is_shaped(*wire)) else { continue };
            let fields = inlet.stream.fields.iter().zip(&self.stream(wire).fields);
            formats.extend(fields.filter(|(own, _)| own.signal == signal).map(|(_, given)| given.format));
        }
        formats
    }

    /// Builds a part with what the designs around it say of its signals, and with the formats of its wires.
    fn build(
        &self,
        name: &str,
        design: &mut Design,
        inputs: &[WireId],
        naming: &Naming<'_>,
    ) -> Result<Box<dyn AnyModel>, Error> {
        if let Some(shaped) = inputs.iter().find(|wire| self.is_shaped(**wire)) {
            let feed = |wire: &WireId| self.stream(if self.is_shaped(*wire) { *wire } else { *shaped }).clone();
            design.feeds = inputs.iter().map(feed).collect();
            // Nearly every core calls its data so, and a right guess spares the second build.
            let fields = design.feeds.iter().flat_map(|feed| &feed.fields).filter(|field| !field.real);
            let sample = holding(fields.map(|field| field.format));
            design.input_defaults.extend(sample.map(|format| ("sample", format)));
        }
        self.options()?.pass_on(design);
        design.check_hdl_size()?;
        let model = design.any_model()?;
        let signature = model.signature();
        let inlets = self.inlets(signature, inputs, naming);
        let mut is_changed = false;
        for signal in signature.signals.iter().filter(|signal| !naming.without_keys.contains(&signal.name)) {
            let full = format!("{name}_{}", signal.name);
            for (prefix, around) in self.scopes.iter().rev() {
                let key = ["formats", &full[prefix.len()..]];
                is_changed |= around.document.get(&key).is_some();
                design.overlay(&["formats", signal.name], around, &key);
            }
            if let Some(format) = holding(self.arriving(&inlets, signal.name).into_iter()) {
                is_changed |= !signal.explicit && format != signal.format();
                design.input_defaults.push((signal.name, format));
            }
        }
        if is_changed { design.any_model() } else { Ok(model) }
    }

    /// Adds a part that is one core.
    pub(crate) fn place_core(
        &mut self,
        name: &str,
        mut design: Design,
        inputs: &[WireId],
        naming: &Naming<'_>,
    ) -> Result<Placed, Error> {
        self.pass_on_modes(&mut design);
        let model = self.build(name, &mut design, inputs, naming).map_err(|error| error.in_part(name))?;
        self.attach(name, model.into(), &design, inputs, naming).map_err(|error| error.or_at(design.error("from", "")))
    }

    /// Adds a part whose model is built. Errors about the whole graph will point at `design`.
    pub(crate) fn attach(
        &mut self,
        name: &str,
        model: Arc<dyn AnyModel>,
        design: &Design,
        inputs: &[WireId],
        naming: &Naming<'_>,
    ) -> Result<Placed, Error> {
        let signature = model.signature();
        let streams = 1 + signature.loads.iter().filter(|load| load.every_frame).count();
        if inputs.len() != streams {
            let cause = format!("`{name}` takes {}, but is given {}", count(streams, "stream"), inputs.len());
            return Err(Error::new(cause).help("only a `join` takes several"));
        }
        let inlets = self.inlets(signature, inputs, naming);
        let signals =
            Vec::from_iter(signature.signals.iter().map(|signal| self.declare(name, signal, &inlets, naming)));
        let mut names = Vec::from_iter(signals.iter().map(|signal| signal.map(|signal| signal.name)));
        let mut feeds = Vec::new();
        for (index, inlet) in inlets.iter().enumerate() {
            let role = format!("{}{}", naming.roles, inlet.name);
            if index >= streams {
                self.offers.retain(|offer| offer.role != role);
                self.roles.push(role.clone());
            }
            feeds.push(match inlet.wire {
                Some(wire) => Feed::Wire(self.connect(name, (signature, &signals), inlet, wire, design)?),
                None => {
                    let stream = renamed(inlet.stream, signature, &names);
                    self.loads.push(Load { role: intern(&role), stream, ..signature.loads[index - 1].clone() });
                    Feed::Port(self.loads.len() - 1)
                }
            });
            // Glue passes its inputs on, so an output field may have a signal that only the wire has a name for.
            if let Some(Feed::Wire(wire)) = feeds.last() {
                for (own, given) in inlet.stream.fields.iter().zip(&self.stream(*wire).fields) {
                    let index = signature.signal(own.signal).expect("a field has a signal").index;
                    names[index].get_or_insert(given.signal);
                }
            }
        }

        let loads = feeds.split_off(streams);
        let inputs = feeds.into_iter().filter_map(|feed| if let Feed::Wire(wire) = feed { Some(wire) } else { None });
        let streams = signature.outputs().map(|(output, stream)| (output, renamed(stream, signature, &names)));
        let outputs = self.push(
            name,
            (Arc::clone(&model), signals.clone()),
            (inputs.collect(), loads),
            streams.collect(),
            design,
        );
        self.warnings.extend(signature.warnings.iter().map(|warning| format!("in `{name}`, {warning}")));
        if let Rate::Tags(table) = &signature.rate {
            self.needed_tag_bits = self.needed_tag_bits.max(table.len().max(2).next_power_of_two().ilog2());
        }
        let labels = signature.outputs().map(|(output, _)| output.unwrap_or("out0").to_owned());
        Ok(Placed { outputs: labels.zip(outputs).collect(), signature: self.for_its_table(name, signature, &signals) })
    }

    /// One of a part's signals as the whole has it, unless it just follows a wire.
    fn declare(&mut self, part: &str, signal: &Signal, inlets: &[Inlet<'_>], naming: &Naming<'_>) -> Option<Signal> {
        if naming.without_keys.contains(&signal.name) {
            return None;
        }
        let name = format!("{part}_{}", signal.name);
        self.keys.push(name.clone());
        let arriving = self.arriving(inlets, signal.name);
        let carries = |inlet: &&Inlet<'_>| inlet.stream.fields.iter().any(|field| field.signal == signal.name);
        let is_port = inlets.iter().filter(carries).any(|inlet| !inlet.wire.is_some_and(|wire| self.is_shaped(wire)));
        let mut outer = *signal;
        if !arriving.is_empty() && !is_port {
            self.graph.fed_inputs.push(name.clone());
            if !signal.explicit || arriving.iter().all(|format| *format == signal.format()) {
                return None;
            }
            outer = Convert::input_from(signal, arriving.into_iter())?;
        }
        let outer = Signal { name: intern(&name), index: self.signals.len(), ..outer };
        self.signals.push(outer);
        Some(outer)
    }

    /// The wire that a part's inlet reads: `wire` itself, or a conversion of it.
    fn connect(
        &mut self,
        part: &str,
        (signature, signals): (&Signature, &[Option<Signal>]),
        inlet: &Inlet<'_>,
        wire: WireId,
        design: &Design,
    ) -> Result<WireId, Error> {
        let mut names = Vec::from_iter(signals.iter().map(|signal| signal.map(|signal| signal.name)));
        if !self.is_shaped(wire) {
            self.shape(wire, renamed(inlet.stream, signature, &names))?;
            return Ok(wire);
        }
        let reader =
            if inlet.name == "input" { format!("`{part}`") } else { format!("the `{}` of `{part}`", inlet.name) };
        check_ends(&self.graph.wires[wire], inlet.stream, &reader)?;
        let given = self.stream(wire);
        if given.fields.iter().zip(&inlet.stream.fields).all(|(given, own)| given.format == own.format) {
            return Ok(wire);
        }

        let convert = Convert::between(given, inlet.stream, &signature.signals, self.options()?);
        let own = |converted: &Signal| signature.signal(converted.name).expect("it converts to an input").index;
        let results =
            crate::Model::signature(&convert).signals.iter().map(|converted| signals[own(converted)]).collect();
        for (field, given) in inlet.stream.fields.iter().zip(&given.fields) {
            names[signature.signal(field.signal).expect("a field has a signal").index].get_or_insert(given.signal);
        }
        let output = vec![(None, renamed(inlet.stream, signature, &names))];
        let name = format!("{part}_{}_format", inlet.name);
        let outputs = self.push(&name, (Arc::new(convert), results), (vec![wire], Vec::new()), output, design);
        self.graph.parts.last_mut().expect("it was just added").is_inserted = true;
        Ok(outputs[0])
    }

    /// Gives an input of the system the stream of its first reader.
    pub(super) fn shape(&mut self, wire: WireId, stream: Stream) -> Result<(), Error> {
        if let Source::Port(load) = self.graph.wires[wire].source {
            let role = self.loads[load].role;
            if stream.lengths != Lengths::Fixed {
                return Err(Error::new(format!("the frames of the further input `{role}` must all have one length")));
            }
            self.loads[load] = Load::with_every_frame(role, stream.clone());
        }
        self.graph.wires[wire].stream = stream;
        self.unshaped.retain(|unshaped| *unshaped != wire);
        Ok(())
    }

    /// Adds a part and a wire for each of its outputs, and gives those wires.
    fn push(
        &mut self,
        name: &str,
        (model, signals): (Arc<dyn AnyModel>, Vec<Option<Signal>>),
        (inputs, loads): (Vec<WireId>, Vec<Feed>),
        streams: Vec<(Option<&str>, Stream)>,
        design: &Design,
    ) -> Vec<WireId> {
        let part = self.graph.parts.len();
        let first = self.graph.wires.len();
        for (output, (label, stream)) in streams.into_iter().enumerate() {
            let name = label.map_or(name.to_owned(), |label| format!("{name}_{label}"));
            self.graph.wires.push(Wire { name, stream, source: Source::Part { part, output }, flags: 0 });
        }
        let outputs = Vec::from_iter(first..self.graph.wires.len());
        self.graph.parts.push(Part {
            name: name.to_owned(),
            model,
            inputs,
            loads,
            outputs: outputs.clone(),
            is_inserted: false,
            flags: Vec::new(),
            backlog: Backlog::default(),
            signals,
        });
        self.designs.push(design.clone());
        outputs
    }

    /// A part's signature as its table in the system's file shows it. Its files get names of their own.
    fn for_its_table(&mut self, part: &str, signature: &Signature, signals: &[Option<Signal>]) -> Signature {
        let mut table = signature.clone();
        table.signals.retain(|signal| signal.explicit || signals[signal.index].is_some());
        for (file, text) in std::mem::take(&mut table.attachments) {
            let own = format!("{part}_{file}");
            let naming_it = table.parameters.iter_mut().filter(|parameter| parameter.value == format!("{file:?}"));
            naming_it.for_each(|parameter| parameter.value = format!("{own:?}"));
            self.attachments.push((intern(&own), text));
        }
        table
    }
}

/// A part's stream, with the names that the whole has for its signals.
fn renamed(stream: &Stream, signature: &Signature, names: &[Option<&'static str>]) -> Stream {
    let mut stream = stream.clone();
    for field in &mut stream.fields {
        field.signal = signature.signal(field.signal).and_then(|signal| names[signal.index]).unwrap_or(field.signal);
    }
    stream
}
