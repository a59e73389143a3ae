//! Checks a graph as a whole, and gives it the signature of one core.

use std::collections::HashSet;
use std::sync::Arc;

use num_integer::Integer;

use super::cadence::Obstacle;
use super::{Backlog, Builder, Feed, Graph, Part, Placed, Source, Wire, intern};
use crate::{AnyModel, Design, Error, Flag, HdlOptions, Output, Rate, Signature};

/// A frame carries its flags in one word.
const MAX_FLAGS: usize = 64;

impl Builder {
    /// The graph and its signature. `whole` is what the outermost design has placed.
    pub(crate) fn finish(mut self, design: &Design, whole: Placed) -> Result<(Graph, Signature), Error> {
        self.graph.outputs = whole.outputs.iter().map(|(_, wire)| *wire).collect();
        self.check_use()?;
        for index in 0..self.graph.parts.len() {
            self.graph.parts[index].backlog =
                self.graph.backlog(index).map_err(|obstacle| self.explain(obstacle, index))?;
        }
        let rate = self.rate()?;
        let flags = self.graph.route_flags(|part, flag| intern(&format!("{}_{}", part.name, flag.name)));
        if flags.len() > MAX_FLAGS {
            return Err(design
                .error("core", format!("its parts have {} status flags, and the limit is {MAX_FLAGS}", flags.len())));
        }
        self.check_names(design, &flags)?;

        let further = |(name, wire): &(String, _)| Output { name: name.clone(), stream: self.stream(*wire).clone() };
        let mut signature = Signature {
            name: design.name()?,
            input: self.stream(Graph::INPUT).clone(),
            output: self.stream(self.graph.outputs[0]).clone(),
            further_outputs: whole.outputs[1..].iter().map(further).collect(),
            signals: self.signals,
            loads: self.loads,
            flags,
            hdl: HdlOptions::read(design)?,
            rate,
            memory: self.graph.parts.iter().map(|part| part.signature().memory).sum(),
            longest_delay: self.graph.parts.iter().map(|part| part.signature().longest_delay).sum(),
            loads_steer: self.graph.parts.iter().any(|part| part.signature().loads_steer),
            data_steers: self.graph.parts.iter().any(|part| part.signature().data_steers),
            ends_short_frames: self.graph.parts.iter().any(|part| part.signature().ends_short_frames),
            takes_tags: self.graph.parts.iter().all(|part| part.signature().takes_tags),
            attachments: self.attachments,
            warnings: self.warnings,
            ..whole.signature
        };
        signature.require_tag_bits(design, self.needed_tag_bits)?;
        if design.tag_bits()?.is_none() {
            signature.tag_bits = signature.tag_bits.max(self.tag_bits);
        }
        if !signature.takes_tags {
            signature.refuse_tags(design)?;
        }
        Ok((self.graph, signature))
    }

    fn check_use(&self) -> Result<(), Error> {
        let used = self.graph.leading_to(&self.graph.outputs);
        let is_idle = |part: &Part| !part.is_inserted && part.outputs.iter().all(|wire| !used[*wire]);
        // The last such part is the one that nothing reads.
        if let Some(index) = self.graph.parts.iter().rposition(is_idle) {
            let cause = format!("the part `{}` is not used: nothing reads its output", self.graph.parts[index].name);
            let help = "name it in another part's `from` or `loads`, or in `output` or `outputs`; or remove it";
            return Err(self.designs[index].error("from", cause).help(help));
        }
        if !used[Graph::INPUT] {
            return Err(self.designs[0].error("from", "no part reads the system's `input`"));
        }
        Ok(())
    }

    /// Refuses a graph in which the names of two things come out the same.
    fn check_names(&self, design: &Design, flags: &[Flag]) -> Result<(), Error> {
        let kinds: [(&str, Vec<&str>); 4] = [
            ("parts or wires", self.graph.wires.iter().map(|wire| wire.name.as_str()).collect()),
            ("signals", self.keys.iter().map(String::as_str).collect()),
            ("loads", self.loads.iter().map(|load| load.role).collect()),
            ("flags", flags.iter().map(|flag| flag.name).collect()),
        ];
        for (kind, names) in kinds {
            let mut seen = HashSet::new();
            if let Some(name) = names.into_iter().find(|name| !seen.insert(name.to_lowercase())) {
                return Err(design
                    .error("parts", format!("two {kind} would be called `{name}`"))
                    .help("rename a part"));
            }
        }
        Ok(())
    }

    fn explain(&self, Obstacle { part, cause, help }: Obstacle, waiting: usize) -> Error {
        let name = |part: usize| &self.graph.parts[part].name;
        let error = match part == waiting {
            true => self.designs[part].error("from", cause).in_part(name(part)),
            false => {
                let cause = format!(
                    "the inputs of `{}` cannot be kept in step behind `{}`: {cause}",
                    name(waiting),
                    name(part)
                );
                self.designs[part].error("from", cause)
            }
        };
        error.help(help)
    }

    fn rate(&self) -> Result<Rate, Error> {
        let lengths = self.stream(Graph::INPUT).pattern().len();
        let keeps_step = |part: &Signature| part.rate == Rate::EachFrame && lengths.is_multiple_of(part.period());
        if self.graph.parts.iter().map(Part::signature).all(keeps_step) {
            return Ok(Rate::EachFrame);
        }
        let cadences =
            self.graph.try_nominal_cadences().map_err(|obstacle| self.explain(obstacle.clone(), obstacle.part))?;
        if self.graph.parts.iter().any(Part::is_sporadic) {
            return Ok(Rate::Sporadic);
        }
        let mut period = cadences.iter().fold(lengths, |period, cadence| period.lcm(&cadence.counts.len()));
        // A part may give its frames a pattern of lengths that its input does not have.
        for part in self.graph.parts.iter().filter(|part| part.signature().rate == Rate::EachFrame) {
            let own = part.signature().period();
            period *= own / own.gcd(&cadences[part.inputs[0]].total(period));
        }
        let early = self.graph.early_wires();
        let starts_early = self.graph.outputs.iter().any(|wire| early[*wire]);
        Ok(Rate::Mixed { period, starts_early })
    }
}

impl Graph {
    /// Numbers the flags of the parts that lead to `m_axis`, and notes the wires that they travel on.
    fn route_flags(&mut self, name: impl Fn(&Part, &Flag) -> &'static str) -> Vec<Flag> {
        let mut leads_out = Vec::from_iter((0..self.wires.len()).map(|wire| wire == self.outputs[0]));
        for part in self.parts.iter().rev() {
            if part.is_sporadic() {
                // Its flags go with its first output, and none pass through it.
                part.outputs[1..].iter().for_each(|wire| leads_out[*wire] = false);
            } else if part.outputs.iter().any(|wire| leads_out[*wire]) {
                part.read_wires().for_each(|wire| leads_out[wire] = true);
            }
        }
        let mut flags = Vec::new();
        for part in self.parts.iter_mut().filter(|part| part.outputs.iter().any(|wire| leads_out[*wire])) {
            let own =
                Vec::from_iter(part.signature().flags.iter().map(|flag| Flag { name: name(part, flag), ..*flag }));
            part.flags = (flags.len()..flags.len() + own.len()).collect();
            flags.extend(own);
            let passing = part.read_wires().filter(|_| !part.is_sporadic());
            let arriving = passing.fold(0, |bits, wire| bits | self.wires[wire].flags);
            let leaving = part.flags.iter().fold(arriving, |bits, flag| bits | 1 << (flag % MAX_FLAGS));
            part.outputs.iter().filter(|wire| leads_out[**wire]).for_each(|wire| self.wires[*wire].flags = leaving);
        }
        flags
    }

    /// One core as a graph, under its own signature. That is how glue and tags get the hardware of a system.
    pub fn single(name: &str, model: Arc<dyn AnyModel>) -> Self {
        let signature = model.signature();
        let wire =
            |name: String, stream: &crate::Stream, source| Wire { name, stream: stream.clone(), source, flags: 0 };
        let mut wires = vec![wire("input".to_owned(), &signature.input, Source::Input)];
        let mut loads = Vec::new();
        for (index, load) in signature.loads.iter().enumerate() {
            match load.every_frame {
                true => wires.push(wire(format!("input_{}", load.role), &load.stream, Source::Port(index))),
                false => loads.push(Feed::Port(index)),
            }
        }
        let inputs = Vec::from_iter(0..wires.len());
        for (output, (label, stream)) in signature.outputs().enumerate() {
            let name = label.map_or(name.to_owned(), |label| format!("{name}_{label}"));
            wires.push(wire(name, stream, Source::Part { part: 0, output }));
        }
        let outputs = Vec::from_iter(inputs.len()..wires.len());
        let part = Part {
            name: name.to_owned(),
            signals: signature.signals.iter().copied().map(Some).collect(),
            model,
            inputs,
            loads,
            outputs: outputs.clone(),
            is_inserted: false,
            flags: Vec::new(),
            backlog: Backlog::default(),
        };
        let mut graph = Self { parts: vec![part], wires, outputs, fed_inputs: Vec::new() };
        graph.route_flags(|_, flag| flag.name);
        graph.parts[0].backlog = graph.backlog(0).expect("nothing stands between the ports and the part");
        graph
    }
}
