//! Parts and the wires between them: what the model, the hardware, the links and `explore` all know of a system.
//!
//! The graph is flat. A system within a system adds its parts under longer names, as do their signals, flags and loads:
//! `<part>_<name>`. Parts fire on whole frames, so the output depends on the order of the frames and never on timing.
//!
//! **When a load applies.** The data of a part and a load that another part feeds both stem from some wire, their
//! *origin*: the last that every path to either passes. Each of their frames dates from the frame of the origin that
//! completes it. A frame of data is computed under the latest load that is not later than itself. For a load on a port,
//! the origin is the system's input.

mod assembly;
mod backlog;
mod builder;
mod cadence;
mod finish;
mod place;
mod run;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

pub use assembly::{Assembler, Assembly};
pub use backlog::{Backlog, LoadOrder};
pub(crate) use builder::{Builder, Placed};
pub use cadence::{Cadence, TagSet};
pub(crate) use place::Naming;
pub(crate) use run::model_of_graph;

use crate::{AnyModel, Arithmetic, Error, Monitor, Signal, Signature, Stream};

/// A wire, by its place in [`Graph::wires`].
pub type WireId = usize;

/// The name for as long as the program runs, which the released types ask of names. Each is stored once.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let name = &*name.to_owned().leak();
        names.insert(name);
        name
    })
}

/// What drives a wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// `s_axis`.
    Input,
    /// A further input, by its place among the system's loads.
    Port(usize),
    /// An output of a part.
    Part {
        /// Its place in [`Graph::parts`].
        part: usize,
        /// Which of its outputs.
        output: usize,
    },
}

/// What reads a wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reader {
    /// A part, and which of its inputs.
    Input(usize, usize),
    /// A part, and which of its loads.
    Load(usize, usize),
    /// An output of the system.
    Output(usize),
}

impl Reader {
    /// Its part, unless it is an output.
    pub fn part(self) -> Option<usize> {
        match self {
            Self::Input(part, _) | Self::Load(part, _) => Some(part),
            Self::Output(_) => None,
        }
    }
}

/// A stream from one source to any number of readers. All see it in one format.
#[derive(Debug, Clone)]
pub struct Wire {
    /// That of its source.
    pub name: String,
    /// Its frames. The fields name signals of the system.
    pub stream: Stream,
    /// What drives it.
    pub source: Source,
    /// The system's flags that travel on it, a bit for each.
    pub flags: u64,
}

/// What feeds a part's load.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    /// A port, by its place among the system's loads.
    Port(usize),
    /// Another part.
    Wire(WireId),
}

/// One core in a graph.
#[derive(Clone)]
pub struct Part {
    /// The prefix of its signals, flags and modules.
    pub name: String,
    /// Its model.
    pub model: Arc<dyn AnyModel>,
    /// The wires that bring its data: one, or several for a `join`.
    pub inputs: Vec<WireId>,
    /// What feeds each of its loads.
    pub loads: Vec<Feed>,
    /// The wire of each output.
    pub outputs: Vec<WireId>,
    /// Whether it is a conversion that the system has put on a wire.
    pub is_inserted: bool,
    /// The place of each of its flags among the system's. There are none unless its frames lead to `m_axis`.
    pub flags: Vec<usize>,
    /// What may have to wait in front of it.
    pub backlog: Backlog,
    /// Each of its signals as the system has it. An input that follows its wire is none of the system's.
    signals: Vec<Option<Signal>>,
}

impl Part {
    /// That of its own core.
    pub fn signature(&self) -> &Signature {
        self.model.signature()
    }

    /// Whether the data decides which frames it gives.
    pub fn is_sporadic(&self) -> bool {
        self.signature().rate == crate::Rate::Sporadic
    }

    /// The wires that feed its loads.
    pub fn load_wires(&self) -> impl Iterator<Item = WireId> + '_ {
        self.loads.iter().filter_map(|feed| if let Feed::Wire(wire) = feed { Some(*wire) } else { None })
    }

    /// Every wire that it reads.
    pub fn read_wires(&self) -> impl Iterator<Item = WireId> + '_ {
        self.inputs.iter().copied().chain(self.load_wires())
    }

    /// Runs it on a frame that no wire brings. `monitor` is that of the whole.
    pub(crate) fn run(
        &self,
        frame: &[i128],
        arithmetic: Arithmetic,
        monitor: &mut Monitor,
    ) -> Result<Vec<i128>, Error> {
        let mut own = monitor.for_part(self.signature());
        let output = crate::process::first_output(self.model.start(arithmetic), frame, &mut own)?;
        monitor.absorb(&mut own, &self.signals);
        Ok(output)
    }

    /// Its model, if that is an `M`.
    pub fn model_as<M: AnyModel>(&self) -> Option<&M> {
        (&*self.model as &dyn std::any::Any).downcast_ref()
    }
}

impl std::fmt::Debug for Part {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Part").field("name", &self.name).field("core", &self.signature().core).finish_non_exhaustive()
    }
}

/// Parts and wires. Each comes after all that it depends on.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    /// The parts.
    pub parts: Vec<Part>,
    /// The wires. The first is the system's input.
    pub wires: Vec<Wire>,
    /// The wire of `m_axis`, and those of the further outputs.
    pub outputs: Vec<WireId>,
    /// The keys in `[formats]` of the inputs that wires feed. Without a format of its own, each follows its wire.
    pub fed_inputs: Vec<String>,
}

impl Graph {
    /// The wire of `s_axis`.
    pub const INPUT: WireId = 0;

    /// All that reads a wire.
    pub fn readers(&self, wire: WireId) -> Vec<Reader> {
        let mut readers = Vec::new();
        for (index, part) in self.parts.iter().enumerate() {
            let inputs = part.inputs.iter().enumerate().filter(|(_, read)| **read == wire);
            readers.extend(inputs.map(|(input, _)| Reader::Input(index, input)));
            let loads = part.loads.iter().enumerate().filter(|(_, feed)| **feed == Feed::Wire(wire));
            readers.extend(loads.map(|(load, _)| Reader::Load(index, load)));
        }
        let outputs = self.outputs.iter().enumerate().filter(|(_, read)| **read == wire);
        readers.extend(outputs.map(|(output, _)| Reader::Output(output)));
        readers
    }

    /// The frames that a reader takes.
    pub fn stream_read(&self, reader: Reader) -> &Stream {
        match reader {
            Reader::Input(part, input) => &self.wires[self.parts[part].inputs[input]].stream,
            Reader::Load(part, load) => &self.parts[part].signature().loads[load].stream,
            Reader::Output(output) => &self.wires[self.outputs[output]].stream,
        }
    }

    /// The part that drives a wire, unless a port does.
    pub fn driver(&self, wire: WireId) -> Option<&Part> {
        match self.wires[wire].source {
            Source::Part { part, .. } => Some(&self.parts[part]),
            _ => None,
        }
    }

    /// The parts up to the one that drives `wire`, which becomes the only output.
    pub(crate) fn up_to(&self, wire: WireId) -> Self {
        let parts = self.parts.iter().take_while(|part| part.outputs[0] <= wire).cloned().collect();
        Self { parts, outputs: vec![wire], ..self.clone() }
    }

    /// Leaves the flags of the parts unreported. `signature` is that of the whole.
    pub(crate) fn drop_flags(&mut self, signature: &mut Signature) {
        self.parts.iter_mut().for_each(|part| part.flags.clear());
        self.wires.iter_mut().for_each(|wire| wire.flags = 0);
        signature.flags.clear();
    }

    /// For each wire, whether any of `wires` depends on it. They count as depending on themselves.
    fn leading_to(&self, wires: &[WireId]) -> Vec<bool> {
        let mut leads = Vec::from_iter((0..self.wires.len()).map(|wire| wires.contains(&wire)));
        for part in self.parts.iter().rev() {
            if part.outputs.iter().any(|wire| leads[*wire]) {
                part.read_wires().for_each(|wire| leads[wire] = true);
            }
        }
        leads
    }

    /// The last wire that every path from the input to any of `wires` passes. `upstream` gives the wires of a part that
    /// a path may come by.
    fn dominator(&self, wires: &[WireId], upstream: fn(&Part) -> Vec<WireId>) -> WireId {
        let mut parents = vec![Self::INPUT; self.wires.len()];
        // Each wire comes after its parent, so the later of two steps back until they meet.
        let meet = |parents: &[WireId], wires: &[WireId]| {
            let common = |mut a: WireId, mut b: WireId| {
                while a != b {
                    (a, b) = (a.min(b), parents[a.max(b)]);
                }
                a
            };
            wires.iter().copied().reduce(common).unwrap_or(Self::INPUT)
        };
        for part in &self.parts {
            let parent = meet(&parents, &upstream(part));
            part.outputs.iter().for_each(|wire| parents[*wire] = parent);
        }
        meet(&parents, wires)
    }
}
