//! Gathers parts into a graph, and their signals, loads and warnings into those of the whole.

use std::path::PathBuf;

use super::{Graph, Source, Wire, WireId, intern};
use crate::cores::cyclic_prefix::cp_receiver::CpReceiver;
use crate::cores::system::System;
use crate::formats::{Formats, MODES};
use crate::{CoreModel, Design, Error, HdlOptions, Load, Signal, Signature, Stream};

/// Far above any receiver, and low enough to stop files that include each other many times over.
const MAX_PARTS: usize = 1000;

/// A part that is in the graph.
pub(crate) struct Placed {
    /// The name and the wire of each output. That of the first is `out0`.
    pub(crate) outputs: Vec<(String, WireId)>,
    /// What its table in a design file must say.
    pub(crate) signature: Signature,
}

/// A wire for the load with this role in the whole.
pub(super) struct Offer {
    pub(super) role: String,
    pub(super) wire: WireId,
}

/// A graph under construction.
#[derive(Default)]
pub(crate) struct Builder {
    pub(super) graph: Graph,
    pub(super) signals: Vec<Signal>,
    pub(super) loads: Vec<Load>,
    pub(super) warnings: Vec<String>,
    pub(super) attachments: Vec<(&'static str, String)>,
    /// The widest `tuser` that a part asks for, and the width that routing needs.
    pub(super) tag_bits: u32,
    pub(super) needed_tag_bits: u32,
    /// The inputs that nothing has read yet. The first reader gives each its stream.
    pub(super) unshaped: Vec<WireId>,
    /// The designs that enclose the next part, the outermost first, each with the prefix of its parts' names.
    pub(super) scopes: Vec<(String, Design)>,
    pub(super) offers: Vec<Offer>,
    /// The role of every load of a part, whatever feeds it.
    pub(super) roles: Vec<String>,
    /// Every name that a `[formats]` may set.
    pub(super) keys: Vec<String>,
    /// For each part, its design, at which errors about the whole graph point.
    pub(super) designs: Vec<Design>,
    /// The files that are being read.
    pub(crate) files: Vec<PathBuf>,
}

impl Builder {
    pub(crate) fn new() -> Self {
        let mut builder = Self::default();
        builder.open_input("input".to_owned(), Source::Input);
        builder
    }

    fn open_input(&mut self, name: String, source: Source) -> WireId {
        let stream = Stream::complex(&[], 0, "");
        self.unshaped.push(self.graph.wires.len());
        self.graph.wires.push(Wire { name, stream, source, flags: 0 });
        self.graph.wires.len() - 1
    }

    /// The wire of the further input `s_axis_<role>`.
    pub(crate) fn further_input(&mut self, role: &str) -> WireId {
        let is_it = |wire: &Wire| matches!(wire.source, Source::Port(load) if self.loads[load].role == role);
        self.graph.wires.iter().position(is_it).unwrap_or_else(|| {
            let wire = self.open_input(format!("input_{role}"), Source::Port(self.loads.len()));
            self.loads.push(Load::with_every_frame(intern(role), self.graph.wires[wire].stream.clone()));
            wire
        })
    }

    /// Gives the input a stream whose signals belong to the whole, and to no part.
    pub(crate) fn shape_input(&mut self, stream: Stream, signals: &[Signal]) {
        self.graph.wires[Graph::INPUT].stream = stream;
        self.unshaped.clear();
        self.signals.extend(signals);
        self.keys.extend(signals.iter().map(|signal| signal.name.to_owned()));
    }

    /// Lets `[formats]` name a signal that the whole declares after its parts.
    pub(crate) fn allow_key(&mut self, signal: &str) {
        self.keys.push(signal.to_owned());
    }

    pub(crate) fn stream(&self, wire: WireId) -> &Stream {
        &self.graph.wires[wire].stream
    }

    /// Lets a wire feed the load with this role in the whole, once its part is placed.
    pub(crate) fn offer(&mut self, role: String, wire: WireId) {
        self.offers.push(Offer { role, wire });
    }

    /// The roles of the loads so far that start with `prefix`, without it.
    pub(crate) fn roles<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.roles.iter().filter_map(move |role| role.strip_prefix(prefix))
    }

    /// Whether a load has taken the wire that was offered for `role`.
    pub(crate) fn has_taken(&self, role: &str) -> bool {
        self.offers.iter().all(|offer| offer.role != role)
    }

    /// Adds a part of any core. One that is made of others adds those.
    pub(crate) fn place(
        &mut self,
        name: &str,
        mut design: Design,
        inputs: &[(String, WireId)],
    ) -> Result<Placed, Error> {
        if self.graph.parts.len() + self.scopes.len() > MAX_PARTS {
            return Err(design.error("core", format!("a system has at most {MAX_PARTS} parts")));
        }
        self.tag_bits = self.tag_bits.max(design.tag_bits().map_err(|error| error.in_part(name))?.unwrap_or(0));
        self.pass_on_modes(&mut design);
        let core = design.core()?.to_lowercase();
        let wires = Vec::from_iter(inputs.iter().map(|(_, wire)| *wire));
        match core.as_str() {
            System::NAME => System::expand(self, &format!("{name}_"), &design, inputs),
            CpReceiver::NAME if wires.len() == 1 => CpReceiver::expand(self, &format!("{name}_"), &design, wires[0]),
            _ => self.place_core(name, design, &wires, &super::Naming::roles(&format!("{name}_"))),
        }
    }

    /// Those of the outermost design, which hold for every part.
    pub(super) fn options(&self) -> Result<HdlOptions, Error> {
        self.scopes.first().map_or(Ok(HdlOptions::default()), |(_, outermost)| HdlOptions::read(outermost))
    }

    /// Gives a part the modes of the design around it, unless it has its own.
    pub(super) fn pass_on_modes(&self, design: &mut Design) {
        let Some((_, around)) = self.scopes.last() else { return };
        for mode in MODES {
            if design.document.get(&["formats", mode]).is_none() {
                design.overlay(&["formats", mode], around, &["formats", mode]);
            }
        }
    }

    /// Runs `place_parts` under the `[formats]` of `design`, whose parts' names start with `prefix`. Gives what it
    /// gives, and a signature with the modes and the signals of that table.
    pub(crate) fn within<T>(
        &mut self,
        (core, prefix): (&'static str, &str),
        design: &Design,
        place_parts: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Signature), Error> {
        let table = design.root()?.section("formats")?;
        let formats = Formats::of_whole(design)?;
        let first_signal = if prefix.is_empty() { 0 } else { self.signals.len() };
        self.scopes.push((prefix.to_owned(), design.clone()));
        let result = place_parts(self)?;
        self.scopes.pop();
        table.check_keys(&Vec::from_iter(self.keys.iter().filter_map(|key| key.strip_prefix(prefix)).chain(MODES)))?;

        let own = |signal: &Signal| Signal { name: intern(&signal.name[prefix.len()..]), ..*signal };
        let unknown = self.graph.wires[Graph::INPUT].stream.clone();
        let mut signature =
            Signature::bare(core, self.signals[first_signal..].iter().map(own).collect(), (unknown.clone(), unknown));
        signature.modes = (formats.rounding, formats.overflow);
        Ok((result, signature))
    }
}
