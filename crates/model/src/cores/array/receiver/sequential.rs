//! The receiver as a graph of the three cores, which work in turn.
//!
//! ```text
//! input ─┬─▶ early ─▶ correlator ─┬─▶ join ─▶ weights ─┐
//!        ├─▶ late ────────────────│────┘               ▼
//!        └─▶ payload ─────────────┴─▶ join ─▶ combiner ─▶ output
//! ```

use std::ops::Range;

use super::{ARCHITECTURE, ArrayReceiver, KEYS, OUTPUT_LAYOUT, Settings};
use crate::cores::array::{ArrayCombiner, ArrayWeights, CsiCorrelator, Shape, count, operand};
use crate::cores::glue::{Join, Pick};
use crate::formats::Formats;
use crate::graph::{Builder, Graph, Naming, Placed, WireId, model_of_graph};
use crate::{CoreModel, Design, Error, Model, Parameter, Signature};

/// The architecture `sequential`.
#[derive(Debug, Clone)]
pub struct Sequential {
    signature: Signature,
    graph: Graph,
}

/// The keys that the correlator shares with the receiver, and those that the weights do.
const SHAPE_KEYS: [&str; 5] = ["antennas", "training", "period", "lags", "unroll"];
const SOLVER_KEYS: [&str; 6] = ["method", "samples", "rounds", "loading", "steps", "squarings"];

impl Sequential {
    /// The one part that is an `M`: the correlator, the weights or the combiner.
    pub fn part<M: CoreModel + 'static>(&self) -> &M {
        self.graph.parts.iter().find_map(|part| part.model_as()).expect("the receiver has one of each")
    }

    pub(super) fn new(design: &Design, settings: &Settings) -> Result<Self, Error> {
        let Settings { shape, windows, .. } = settings;
        let mut formats = Formats::of_whole(design)?;
        let sample = formats.input(("sample", "as received at one antenna; a path's gain has this format too"));
        let mut builder = Builder::new();
        builder.shape_input(settings.burst(operand(&formats, sample)?), &[sample]);

        let (output, signature) =
            builder.within((ArrayReceiver::NAME, ""), design, |builder| Self::wire(builder, design, shape, windows))?;
        let (graph, mut signature) =
            builder.finish(design, Placed { outputs: vec![(String::new(), output)], signature })?;
        signature.parameters = Parameter::list(design, &KEYS, settings.values())?;
        // A resolved file stays as it was released, and so saved work is still recognised.
        signature.parameters.retain(|parameter| parameter.name != ARCHITECTURE.0 || parameter.explicit);
        signature.output.layout = OUTPUT_LAYOUT;
        signature.warnings.extend(formats.warnings);
        Ok(Self { signature, graph })
    }

    /// Places the parts, and gives the combiner's output.
    fn wire(
        builder: &mut Builder,
        design: &Design,
        shape: &Shape,
        windows: &[Range<usize>; 3],
    ) -> Result<WireId, Error> {
        let sample = builder.stream(Graph::INPUT).fields[0].format;
        let place = |builder: &mut Builder, name: &str, part: Design, inputs: &[WireId], own: &[&str]| {
            let without_keys = [&["sample"], own].concat();
            let naming = Naming { roles: "", without_keys: &without_keys };
            Ok::<_, Error>(builder.place_core(name, part, inputs, &naming)?.outputs[0].1)
        };
        let window = |builder: &mut Builder, name, beats: &Range<usize>| {
            let pick = design.part::<Pick>(&[]).with_param("take", format!("{}..{}", beats.start, beats.end - 1));
            place(builder, name, pick, &[Graph::INPUT], &[])
        };
        let phase = |window: &Range<usize>| count(shape.training.phase_at(window.start));
        let end_to_end = || design.part::<Join>(&[]).with_param("along", "beats");
        let [early, late, payload] = windows;

        let mut correlator =
            design.part::<CsiCorrelator>(&[&SHAPE_KEYS[..], &["threshold"]].concat()).with_param("phase", phase(early));
        correlator.insert(&["formats", "path"], sample.to_string());
        let beats = window(builder, "early", early)?;
        let paths = place(builder, "correlator", correlator, &[beats], &["path"])?;

        let weights =
            design.part::<ArrayWeights>(&[&SHAPE_KEYS[..], &SOLVER_KEYS].concat()).with_param("phase", phase(late));
        let beats = window(builder, "late", late)?;
        let training = place(builder, "paths_and_late", end_to_end(), &[paths, beats], &[])?;
        let weights = place(builder, "weights", weights, &[training], &[])?;

        let mut combiner =
            design.part::<ArrayCombiner>(&["antennas"]).with_param("samples", count(shape.lags + payload.len()));
        combiner.input_defaults.push(("weight", builder.stream(weights).fields[0].format));
        builder.offer("weights".to_owned(), weights);
        let beats = window(builder, "payload", payload)?;
        let data = place(builder, "paths_and_payload", end_to_end(), &[paths, beats], &[])?;
        place(builder, "combiner", combiner, &[data], &["weight"])
    }
}

impl Model for Sequential {
    model_of_graph!();

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.part::<CsiCorrelator>().shape.burst(seed, self.signature.input.beats)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
