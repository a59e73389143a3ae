use std::sync::Arc;

use ofdmgen_model::cores::cyclic_prefix::cp_receiver::CpReceiver;
use ofdmgen_model::cores::system::System;
use ofdmgen_model::graph::Graph;
use ofdmgen_model::{CoreModel, Design, Error, Lengths, Model, Rate, Signature};
use ofdmgen_rtl::{Bench, BenchLoad, BenchOutput, Language, Marks, Module, Netlist, Resources, SourceFile};

use crate::graph::{self, Built, Cargoes};
use crate::{SystemReport, cores, packing};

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
}

/// A core that gives a frame for each, and is a top module by itself.
pub(crate) trait Hardware: CoreModel + 'static {
    /// Whether it gives each frame in successive cycles, however it was fed. That spares buffers in a system.
    const IS_GAPLESS: bool = false;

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
        Built { module, timing, is_glue: false, is_gapless: M::IS_GAPLESS }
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
    /// The most cycles that an output can be in coming.
    longest_wait: usize,
    /// For each output, its beats of an input frame that `tlast` ends half-way.
    short_frames: Vec<usize>,
    /// Whether output may leave before its input frame is whole.
    pub(crate) cuts_through: bool,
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
        let netlist = |top| Netlist::new(&signature.name, top).map_err(|error| design.error("name", error));
        if let Some((top, timing)) = model.alone() {
            let short_frames = vec![signature.short_frame(signature.input.beats_of(0) / 2)];
            return Ok(Self {
                netlist: netlist(top)?,
                timing,
                longest_wait: timing.latency,
                short_frames,
                cuts_through: signature.cut_through.is_some(),
                system: None,
                model,
            });
        }
        let purpose = format!("{}.", M::SUMMARY);
        let graph::Assembled { top, timing, longest_wait, short_frames, cuts_through, report } = match model.parts() {
            Some(parts) => graph::assemble(&purpose, parts, signature),
            None => graph::assemble(&purpose, &Graph::single("core", Arc::clone(&model) as _), signature),
        };
        let system = model.parts().map(|_| report);
        Ok(Self { netlist: netlist(top)?, timing, longest_wait, short_frames, cuts_through, system, model })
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
        let signature = self.signature();
        let output = |((name, stream), runt_beats): ((Option<&str>, _), &usize)| BenchOutput {
            suffix: packing::suffix(name),
            port: packing::layout(stream),
            runt_beats: *runt_beats,
        };
        let load = |load: &ofdmgen_model::Load| BenchLoad {
            role: load.role.to_owned(),
            port: packing::layout(&load.stream),
            every_frame: load.every_frame,
        };
        let marks = packing::is_marked(signature).then(|| Marks {
            tag_bits: signature.tag_bits,
            period: signature.period(),
            any_length: signature.input.lengths == Lengths::Any,
            starts_early: matches!(signature.rate, Rate::Reframe | Rate::Mixed { starts_early: true, .. }),
        });
        let bench = Bench {
            name: signature.name.clone(),
            banner: self.banner(),
            input: packing::layout(&signature.input),
            outputs: signature.outputs().zip(&self.short_frames).map(output).collect(),
            loads: signature.loads.iter().map(load).collect(),
            flags: signature.flags.iter().map(|flag| flag.name.to_owned()).collect(),
            cuts_through: marks.is_some() || self.cuts_through,
            marks,
            latency: self.longest_wait,
            interval: self.timing.interval,
        };
        bench.render(language)
    }
}
