use std::sync::Arc;

use ofdmgen_model::cores::cyclic_prefix::cp_receiver::CpReceiver;
use ofdmgen_model::cores::system::System;
use ofdmgen_model::graph::{Cadence, Graph};
use ofdmgen_model::{CoreModel, Design, Error, Lengths, Model, Rate, Signature};
use ofdmgen_rtl::{ConverterBench, Language, Module, Netlist, Resources, Runt, SourceFile};

use crate::checker::{Contract, checker};
use crate::graph::{self, Built, Cargoes};
use crate::{SystemReport, cores, memory_style, testbench};

/// How fast a core is when nothing stalls it, in clock cycles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// From the last input beat of a frame to its last output beat, when no earlier frame is in the way.
    pub latency: usize,
    /// From one input frame to the next in a steady stream. Where frames differ, it is their mean, rounded up.
    pub interval: usize,
    /// False where both are upper bounds: in a system whose frames wait for each other, or where the data decides.
    pub is_exact: bool,
}

impl Timing {
    pub(crate) fn exact(latency: usize, interval: usize) -> Self {
        Self { latency, interval, is_exact: true }
    }

    pub(crate) fn at_most(latency: usize, interval: usize) -> Self {
        Self { latency, interval, is_exact: false }
    }
}

/// How a core takes and gives its beats, as far as a system can use that.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Manner {
    /// Whether it gives each frame in successive cycles, however it was fed. That spares buffers in a system.
    pub(crate) is_gapless: bool,
    /// Whether it takes every beat for as long as its outputs do. Without back-pressure, that spares a reservoir.
    pub(crate) is_always_ready: bool,
    /// For a core that waits for whole frames: the cycles within one in which it takes no beat.
    pub(crate) pauses: usize,
    /// Whether it works on so few frames at a time that its latency says nothing of their number.
    pub(crate) holds_few_frames: bool,
}

impl Manner {
    pub(crate) const USUAL: Self =
        Self { is_gapless: false, is_always_ready: false, pauses: 0, holds_few_frames: false };
    pub(crate) const GAPLESS: Self = Self { is_gapless: true, ..Self::USUAL };
    pub(crate) const ALWAYS_READY: Self = Self { is_always_ready: true, ..Self::USUAL };
    pub(crate) const ON_PACKETS: Self = Self { holds_few_frames: true, ..Self::USUAL };
}

/// A core that is a top module by itself.
pub(crate) trait Hardware: CoreModel + 'static {
    fn manner(&self) -> Manner {
        Manner::default()
    }

    /// The top module, with the standard ports.
    fn hardware(&self) -> (Module, Timing);
}

/// How any core becomes hardware.
pub(crate) trait Implement: CoreModel + 'static {
    /// Its module within a graph.
    fn part(&self, cargoes: &Cargoes<'_>) -> Built;

    /// Its top module, unless it needs the surroundings of a graph for that.
    fn alone(&self) -> Option<(Module, Timing)> {
        None
    }

    /// The graph that it is built from, if not from itself as the only part.
    fn parts(&self) -> Option<&Graph> {
        None
    }
}

impl<M: Hardware> Implement for M {
    fn part(&self, _: &Cargoes<'_>) -> Built {
        let (module, timing) = self.hardware();
        Built { module, timing, is_glue: false, manner: self.manner() }
    }

    fn alone(&self) -> Option<(Module, Timing)> {
        (self.signature().tag_bits == 0).then(|| self.hardware())
    }
}

macro_rules! built_from_their_graphs {
    ($($model:ty),+) => {$(
        impl Implement for $model {
            fn part(&self, _: &Cargoes<'_>) -> Built {
                unreachable!("a graph takes in the parts of a graph")
            }

            fn parts(&self) -> Option<&Graph> {
                self.graph()
            }
        }
    )+};
}

built_from_their_graphs!(System, CpReceiver);

/// A checked design: its model and its hardware.
pub struct Core {
    model: Arc<dyn Model>,
    netlist: Netlist,
    timing: Timing,
    pub(crate) contract: Contract,
    /// The frames that the testbench cuts short.
    pub(crate) runts: Vec<Runt>,
    /// Whether such a frame can reach an output at all.
    pub(crate) passes_runts: bool,
    system: Option<SystemReport>,
}

impl Core {
    /// Checks a design and builds the core that it names.
    pub fn new(design: &Design) -> Result<Self, Error> {
        (cores()[design.core_index()?].build)(design)
    }

    pub(crate) fn build<M: Implement>(design: &Design) -> Result<Self, Error> {
        let model = Arc::new(M::new(design)?);
        let signature = model.signature();
        let netlist = |top| finished(signature, top).map_err(|error| design.error("name", error));
        if let Some((top, timing)) = model.alone() {
            let is_bounded = !timing.is_exact && signature.cut_through.is_some();
            let timing = Timing { is_exact: timing.is_exact && signature.input.lengths != Lengths::Any, ..timing };
            let passes_runts = signature.cut_through.is_some();
            // Earlier frames may be in the way, which a bound on the latency leaves out.
            let patience = if is_bounded { 3 } else { 1 };
            let is_sporadic = signature.rate == Rate::Sporadic;
            let contract = Contract {
                cadences: signature.outputs().map(|_| (!is_sporadic).then(Cadence::same)).collect(),
                frames_held: graph::frames_within(timing, &signature.input),
                longest_wait: if is_sporadic { graph::SPORADIC_WAIT } else { 0 } + timing.latency * patience,
                cuts_through: passes_runts || crate::packing::is_marked(signature),
            };
            let runts = testbench::runts(signature, |beats| vec![signature.short_frame(beats)]);
            return Ok(Self { netlist: netlist(top)?, timing, contract, runts, passes_runts, system: None, model });
        }
        let purpose = format!("{}.", M::SUMMARY);
        let graph::Assembled { top, timing, contract, runts, passes_runts, report } = match model.parts() {
            Some(parts) => graph::assemble(&purpose, parts, signature),
            None => graph::assemble(&purpose, &Graph::single("core", Arc::clone(&model) as _), signature),
        };
        let system = model.parts().map(|_| report);
        Ok(Self { netlist: netlist(top)?, timing, contract, runts, passes_runts, system, model })
    }

    /// For a design that is wired from other cores: its parts, and what limits its speed.
    pub fn system(&self) -> Option<&SystemReport> {
        self.system.as_ref()
    }

    /// The bit-exact model and the floating-point reference.
    pub fn model(&self) -> &dyn Model {
        &*self.model
    }

    /// Parameters, signals and the shape of the frames.
    pub fn signature(&self) -> &Signature {
        self.model.signature()
    }

    /// The multipliers and the memories of the hardware.
    pub fn resources(&self) -> Resources {
        self.netlist.resources()
    }

    /// The hardware.
    #[doc(hidden)]
    pub fn netlist(&self) -> &Netlist {
        &self.netlist
    }

    /// Latency and throughput.
    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// What the head of every generated file says.
    pub(crate) fn banner(&self) -> Vec<String> {
        vec![
            format!("Generated by ofdmgen {}. You may use this file without conditions.", env!("CARGO_PKG_VERSION")),
            "To regenerate it, run `ofdmgen generate design.toml -o .` in the folder above.".to_owned(),
        ]
    }

    /// The RTL, a file for each module, in an order that compiles.
    pub fn rtl(&self, language: Language) -> Vec<SourceFile> {
        self.netlist.render(language, &[&[String::new()], &self.banner()[..]].concat())
    }

    /// The self-checking testbench.
    pub fn testbench(&self, language: Language) -> SourceFile {
        testbench::of(self).render(language)
    }

    /// A bench that offers a sample in every `pace` cycles, and reads no output during the samples of `stall`.
    #[doc(hidden)]
    pub fn converter_bench(&self, pace: usize, stall: std::ops::Range<usize>) -> ConverterBench {
        testbench::converter(self, pace, stall)
    }

    /// The random runs that the testbench makes.
    #[doc(hidden)]
    pub fn bench_rounds(&self) -> usize {
        testbench::rounds(self)
    }

    /// The assertions on its ports.
    pub(crate) fn checker(&self) -> Netlist {
        let module = checker(self.signature(), &self.netlist.ports(), &self.contract, self.timing.interval);
        Netlist::new(&self.signature().name, module).expect("its names are those of the core")
    }
}

/// A top module under the design's options.
fn finished(signature: &Signature, mut top: Module) -> Result<Netlist, ofdmgen_rtl::NameError> {
    if !signature.hdl.back_pressure {
        signature.output_ports().iter().for_each(|(prefix, _)| top.tie_high(&format!("{prefix}_tready")));
    }
    let mut netlist = Netlist::new(&signature.name, top)?;
    netlist.ram_attributes = memory_style::of_rams(signature.hdl.ram_style);
    netlist.rom_attributes = memory_style::of_tables(signature.hdl.rom_style);
    Ok(netlist)
}
