//! A graph of models that are built already, as a link has them, and of the glue between those.

use std::sync::Arc;

use ofdmgen_fixed::{Format, Overflow, Rounding};

use super::{Builder, Graph, Naming, Placed, WireId, intern};
use crate::cores::glue::Convert;
use crate::cores::system::System;
use crate::process::first_output;
use crate::{AnyModel, Arithmetic, CoreModel, Design, Error, Monitor, Signature, Stream};

/// Puts parts together one by one. Each reads wires that are there already.
pub struct Assembler {
    builder: Builder,
    /// An empty system, at which errors point.
    design: Design,
    inputs: usize,
}

impl Assembler {
    /// A graph with no parts, which `name` stands for in messages.
    pub fn new(name: &str) -> Result<Self, Error> {
        let text = format!("version = {}\ncore = '{}'", crate::design::VERSION, System::NAME);
        Ok(Self { builder: Builder::new(), design: Design::parse(name, &text)?, inputs: 0 })
    }

    /// Opens an input: `s_axis` first, and then further ones, which take their places among the loads.
    pub fn input(&mut self, stream: Stream) -> Result<WireId, Error> {
        let wire = match self.inputs {
            0 => Graph::INPUT,
            number => self.builder.further_input(&format!("in{number}")),
        };
        self.inputs += 1;
        self.builder.shape(wire, stream)?;
        Ok(wire)
    }

    /// The frames on a wire.
    pub fn stream(&self, wire: WireId) -> &Stream {
        self.builder.stream(wire)
    }

    /// Adds a model and gives its output. `loads` has a wire for some roles, and each other load becomes the whole's next.
    pub fn model(
        &mut self,
        model: Arc<dyn AnyModel>,
        input: WireId,
        loads: &[(&str, WireId)],
    ) -> Result<WireId, Error> {
        let name = self.next_name(model.signature().core);
        let prefix = format!("{name}_");
        loads.iter().for_each(|(role, wire)| self.builder.offer(format!("{prefix}{role}"), *wire));
        let placed = self.builder.attach(&name, model, &self.design, &[input], &Naming::roles(&prefix))?;
        match loads.iter().find(|(role, _)| !self.builder.has_taken(&format!("{prefix}{role}"))) {
            Some((role, _)) => Err(Error::new(format!("`{name}` has no load `{role}`"))),
            None => Ok(placed.outputs[0].1),
        }
    }

    /// Adds a glue core `M`, which takes its sizes and formats from `inputs`. Gives each of its outputs.
    pub fn glue<M: CoreModel>(
        &mut self,
        params: &[(&str, toml::Value)],
        inputs: &[WireId],
    ) -> Result<Vec<WireId>, Error> {
        let with = |design: Design, (key, value): &(&str, toml::Value)| design.with_param(key, value.clone());
        self.place(&self.next_name(M::NAME), params.iter().fold(self.design.part::<M>(&[]), with), inputs)
    }

    /// Multiplies complex values by 2^`shift`, and rounds and saturates them as for an input in `format`. Gives the new
    /// wire, and the signal under which a monitor counts what is clipped.
    pub fn convert(&mut self, input: WireId, shift: i32, format: Format) -> Result<(WireId, &'static str), Error> {
        let mut design = self.design.part::<Convert>(&[]).with_param("shift", shift);
        design.insert(&["formats", "converted"], format.to_string());
        design.insert(&["formats", "rounding"], Rounding::HalfEven.to_string());
        design.insert(&["formats", "overflow"], Overflow::Saturate.to_string());
        let name = self.next_name(Convert::NAME);
        Ok((self.place(&name, design, &[input])?[0], intern(&format!("{name}_converted"))))
    }

    /// Checks the whole, whose `m_axis` is `output`.
    pub fn finish(self, output: WireId) -> Result<Assembly, Error> {
        let ports = (self.stream(Graph::INPUT).clone(), self.stream(output).clone());
        let signature = Signature::bare(System::NAME, Vec::new(), ports);
        let whole = Placed { outputs: vec![("out0".to_owned(), output)], signature };
        let (graph, signature) = self.builder.finish(&self.design, whole)?;
        Ok(Assembly { graph, signature })
    }

    fn next_name(&self, core: &str) -> String {
        format!("{}{}", core.replace('-', "_"), self.builder.graph.parts.len())
    }

    fn place(&mut self, name: &str, design: Design, inputs: &[WireId]) -> Result<Vec<WireId>, Error> {
        let placed = self.builder.place_core(name, design, inputs, &Naming::roles(&format!("{name}_")))?;
        Ok(placed.outputs.into_iter().map(|(_, wire)| wire).collect())
    }
}

/// What an [`Assembler`] has put together. Frames are laid out as for a [`Model`](crate::Model).
#[derive(Debug)]
pub struct Assembly {
    /// The parts and wires.
    pub graph: Graph,
    /// The signals and ports of the whole.
    pub signature: Signature,
}

impl Assembly {
    /// The bit-exact output for one raw input frame after reset.
    pub fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        first_output(self.graph.start(&self.signature, Arithmetic::Fast), frame, monitor)
    }

    /// The floating-point output for one input frame after reset.
    pub fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        first_output(self.graph.start(&self.signature, Arithmetic::Plain), frame, &mut Monitor::new(&self.signature))
    }
}
