//! The core `system`: parts that the user wires together in a design file.

mod array_presets;
mod cp_presets;
mod presets;
mod random;
mod wifi;
mod wiring;

use crate::cores::coding::Viterbi;
use crate::cores::glue::Join;
use crate::design_file::{PartFile, PartsFile};
use crate::graph::{Builder, Feed, Graph, Placed, Reader, WireId, model_of_graph};
use crate::{CoreModel, Design, Error, Frame, Model, Preset, Signature};
use wiring::{Endpoint, INPUT, PartTable, Wiring};

/// The model of the core `system`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct System {
    signature: Signature,
    graph: Graph,
}

/// The parts of one system that have been placed, and what feeds the system itself.
struct Scope<'a> {
    prefix: &'a str,
    /// The wires of its inputs by name, if it is a part of another system. `s_axis` has the empty name.
    inputs: &'a [(String, WireId)],
    placed: Vec<(&'a str, Placed)>,
}

impl Scope<'_> {
    fn wire(&self, builder: &mut Builder, endpoint: &Endpoint<'_>) -> Result<WireId, Error> {
        if endpoint.part == INPUT {
            let name = endpoint.port.unwrap_or_default();
            let given = self.inputs.iter().find(|(input, _)| input == name).map(|(_, wire)| *wire);
            return Ok(given.unwrap_or_else(|| builder.further_input(&format!("{}{name}", self.prefix))));
        }
        let (_, part) = self.placed.iter().find(|(name, _)| *name == endpoint.part).expect("parts are placed in order");
        let Some(port) = endpoint.port else { return Ok(part.outputs[0].1) };
        let numbered = port.parse().ok().and_then(|number: usize| part.outputs.get(number));
        let output = numbered.or_else(|| part.outputs.iter().find(|(name, _)| name == port));
        output.map(|(_, wire)| *wire).ok_or_else(|| {
            let names = Vec::from_iter(part.outputs.iter().map(|(name, _)| format!("{}.{name}", endpoint.part)));
            endpoint
                .error(format!("`{}` has no output `{port}`", endpoint.part))
                .help(format!("there are {}", names.join(", ")))
        })
    }

    fn place(&self, builder: &mut Builder, system: &Design, table: &PartTable<'_>) -> Result<Placed, Error> {
        let name = format!("{}{}", self.prefix, table.name);
        let (mut design, file) = table.design(system)?;
        if file.as_ref().is_some_and(|file| builder.files.contains(file)) {
            return Err(table.section.error("design", format!("the design of `{name}` contains itself")));
        }
        let is_a = |core: &str| design.core().is_ok_and(|own| own.eq_ignore_ascii_case(core));
        let (is_system, is_join) = (is_a(System::NAME), is_a(Join::NAME));
        let mut inputs = vec![(String::new(), 0); table.from.len()];
        for ((_, wire), endpoint) in inputs.iter_mut().zip(&table.from) {
            *wire = self.wire(builder, endpoint)?;
        }
        if is_system && inputs.len() > 1 {
            let help = "feed the further inputs of a system by their names, in `loads`";
            return Err(table.section.error("from", format!("`{name}` takes one stream")).help(help));
        }
        if is_join && inputs.len() > 1 && design.document.get(&["params", "inputs"]).is_none() {
            design.insert(&["params", "inputs"], crate::file::count(inputs.len()));
        }

        let further = if is_system { Wiring::read(&design)?.further_inputs() } else { Vec::new() };
        for (role, endpoint) in &table.loads {
            let wire = self.wire(builder, endpoint)?;
            match further.iter().any(|input| input == role) {
                true => inputs.push(((*role).to_owned(), wire)),
                false => builder.offer(format!("{name}_{role}"), wire),
            }
        }
        builder.files.extend(file.clone());
        let placed = builder.place(&name, design, &inputs)?;
        builder.files.retain(|open| Some(open) != file.as_ref());
        match table.loads.iter().find(|(role, _)| !builder.has_taken(&format!("{name}_{role}"))) {
            Some((role, endpoint)) => {
                let prefix = format!("{name}_");
                let known = Vec::from_iter(builder.roles(&prefix).chain(further.iter().map(String::as_str)));
                Err(endpoint.error(format!("`{name}` has no load `{role}` that is free")).suggest(role, known))
            }
            None => Ok(placed),
        }
    }
}

impl System {
    /// The keys above the first table that only a system has.
    pub(crate) const ROOT_KEYS: [&str; 3] = ["output", "outputs", "parts"];

    /// Adds the parts of a system to a graph, under names that start with `prefix`.
    pub(crate) fn expand(
        builder: &mut Builder,
        prefix: &str,
        design: &Design,
        inputs: &[(String, WireId)],
    ) -> Result<Placed, Error> {
        let wiring = Wiring::read(design)?;
        let mut scope = Scope { prefix, inputs, placed: Vec::new() };
        let (outputs, mut signature) = builder.within((Self::NAME, prefix), design, |builder| {
            for table in wiring.in_order()? {
                let placed = scope.place(builder, design, table)?;
                scope.placed.push((table.name, placed));
            }
            let output =
                |(name, endpoint): &(&str, Endpoint<'_>)| Ok(((*name).to_owned(), scope.wire(builder, endpoint)?));
            wiring.outputs.iter().map(output).collect()
        })?;
        let file = |table: &PartTable<'_>| {
            let (_, placed) = scope.placed.iter().find(|(name, _)| *name == table.name).expect("every part is placed");
            PartFile { name: table.name.to_owned(), wiring: table.keys(), signature: placed.signature.clone() }
        };
        signature.parts = Some(PartsFile { keys: wiring.keys(), parts: wiring.parts.iter().map(file).collect() });
        Ok(Placed { outputs, signature })
    }

    /// What a part's own frame has for one of its streams: the data first, and then each load.
    fn stream_of<T: Clone>(&self, part: usize, stream: usize, frame: &[T]) -> Vec<T> {
        let streams = self.graph.parts[part].signature().input_streams();
        let lengths = Vec::from_iter(streams.map(crate::Stream::frame_len));
        frame.iter().skip(lengths[..stream].iter().sum()).take(lengths[stream]).cloned().collect()
    }

    /// The part that first reads each input stream of the system, and the place of that stream among the part's own.
    fn first_readers(&self) -> Vec<(usize, usize)> {
        let of_wire = |wire: WireId| match self.graph.readers(wire)[0] {
            Reader::Input(part, input) => (part, input),
            Reader::Load(part, load) => (part, 1 + load),
            Reader::Output(_) => unreachable!("an output comes from a part"),
        };
        let of_port = |port: usize| {
            let wire = self.graph.wires.iter().position(|wire| wire.source == crate::graph::Source::Port(port));
            let mut parts = self.graph.parts.iter().enumerate();
            let load = parts.find_map(|(index, part)| {
                Some((index, 1 + part.loads.iter().position(|feed| *feed == Feed::Port(port))?))
            });
            wire.map(of_wire).or(load).expect("a port has a reader")
        };
        std::iter::once(of_wire(Graph::INPUT)).chain((0..self.signature.loads.len()).map(of_port)).collect()
    }
}

impl CoreModel for System {
    const NAME: &'static str = "system";
    const SUMMARY: &'static str = "Other cores, wired together in the design file";

    fn new(design: &Design) -> Result<Self, Error> {
        let mut builder = Builder::new();
        let whole = Self::expand(&mut builder, "", design, &[(String::new(), Graph::INPUT)])?;
        let (graph, signature) = builder.finish(design, whole)?;
        Ok(Self { signature, graph })
    }

    fn presets() -> Vec<Preset> {
        presets::all().into_iter().chain(cp_presets::all()).chain([wifi::receiver()]).collect()
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        random::parts(pick)
    }
}

impl Model for System {
    model_of_graph!();

    /// What the first reader of each stream would meet in use.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let stream = |(part, stream): (usize, usize)| {
            self.stream_of(part, stream, &self.graph.parts[part].model.realistic_frame(seed))
        };
        self.first_readers().into_iter().flat_map(stream).collect()
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        let (part, stream) = self.first_readers()[0];
        self.stream_of(part, stream, &self.graph.parts[part].model.worst_case_signs())
    }

    fn before_decoding(&self) -> Option<Box<dyn Model>> {
        let decoder = self.graph.parts.iter().position(|part| part.model_as::<Viterbi>().is_some())?;
        let Self { mut signature, mut graph } = self.clone();
        graph.outputs = vec![graph.parts[decoder].inputs[0]];
        graph.parts.truncate(decoder);
        signature.output = graph.wires[graph.outputs[0]].stream.clone();
        signature.further_outputs.clear();
        (decoder > 0).then(|| Box::new(Self { signature, graph }) as _)
    }

    fn traffic(&self, seed: u64) -> Option<Vec<Frame<i128>>> {
        let frames = self.graph.parts[self.first_readers()[0].0].model.traffic(seed)?;
        Some(frames.iter().map(|frame| self.signature.frame_after_reset(&frame.values).into()).collect())
    }
}
