//! From an array's burst, a training field and then a payload, to one stream.
//!
//! The paths pass the combiner ahead of the payload. So the output starts with the impulse response that the payload
//! has met, whose transform is what an equaliser after the FFT needs.
//!
//! ```text
//! input ─┬─▶ early ─▶ correlator ─┬─▶ join ─▶ weights ─┐
//!        ├─▶ late ────────────────│────┘               ▼
//!        └─▶ payload ─────────────┴─▶ join ─▶ combiner ─▶ output
//! ```

use std::ops::Range;

use super::correlator::{THRESHOLD, read_threshold};
use super::weights::{LOADING, METHOD, ROUNDS, SAMPLES, SQUARINGS, STEPS, Solver};
use super::{ANTENNAS, ArrayCombiner, ArrayWeights, CsiCorrelator, LAGS, PERIOD, Shape, TRAINING, UNROLL};
use super::{count, operand};
use crate::cores::glue::{Join, Pick};
use crate::formats::Formats;
use crate::graph::{Builder, Graph, Naming, Placed, WireId, model_of_graph};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Parameter, Preset, Signature, Stream, model};

const KEYS: [Key; 14] = [
    ANTENNAS,
    TRAINING,
    PERIOD,
    LAGS,
    UNROLL,
    METHOD,
    SAMPLES,
    ROUNDS,
    LOADING,
    STEPS,
    SQUARINGS,
    THRESHOLD,
    ("start", "the beat of the burst at which those samples start; by default they end the field"),
    ("payload", "beats after the training field, which has two and a half periods"),
];

/// The model of the core `array-receiver`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ArrayReceiver {
    signature: Signature,
    graph: Graph,
    /// The beats of a burst that the correlator, the weights and the combiner take. The last two get the paths first.
    pub windows: [Range<usize>; 3],
}

/// The keys that the correlator shares with the receiver, and those that the weights do.
const SHAPE_KEYS: [&str; 5] = ["antennas", "training", "period", "lags", "unroll"];
const SOLVER_KEYS: [&str; 6] = ["method", "samples", "rounds", "loading", "steps", "squarings"];

impl ArrayReceiver {
    /// The one part that is an `M`: the correlator, the weights or the combiner.
    pub fn part<M: CoreModel + 'static>(&self) -> &M {
        self.graph.parts.iter().find_map(|part| part.model_as()).expect("the receiver has one of each")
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

impl CoreModel for ArrayReceiver {
    const NAME: &'static str = "array-receiver";
    const SUMMARY: &'static str = "Correlator, weights and combiner of a pre-FFT array as one top level";

    fn new(design: &Design) -> Result<Self, Error> {
        let params = &model::open_params::<Self>(design, &KEYS)?;
        let shape = Shape::read(params)?;
        let solver = Solver::read(params, &shape)?;
        let threshold = read_threshold(params)?;
        let (&Shape { antennas, lags, ref training, .. }, field) = (&shape, shape.training.field());
        let Some(latest) = field.checked_sub(solver.samples).filter(|latest| *latest >= lags) else {
            let cause =
                format!("`samples` is {}, but the field has {} after the first `lags`", solver.samples, field - lags);
            return Err(params.error("samples", cause));
        };
        let start = params.count("start", lags..=latest)?.unwrap_or(latest);
        let payload = params.count("payload", 1..=1 << 16)?.ok_or_else(|| params.missing("payload"))?;
        let windows = [lags..lags + training.period(), start..start + solver.samples, field..field + payload];

        let own = [threshold.into(), count(start), count(payload)];
        let mut values = shape.values().into_iter().chain(solver.values()).chain(own);
        let values = KEYS.map(|_| values.next().expect("a value for each key"));

        let mut formats = Formats::of_whole(design)?;
        let sample = formats.input(("sample", "as received at one antenna; a path's gain has this format too"));
        let layout = "A beat holds a sample of every antenna: the training field, and then the payload.";
        let mut builder = Builder::new();
        builder.shape_input(
            Stream::complex(&vec![operand(&formats, sample)?; antennas], field + payload, layout),
            &[sample],
        );

        let (output, signature) =
            builder.within((Self::NAME, ""), design, |builder| Self::wire(builder, design, &shape, &windows))?;
        let (graph, mut signature) =
            builder.finish(design, Placed { outputs: vec![(String::new(), output)], signature })?;
        signature.parameters = Parameter::list(design, &KEYS, values)?;
        signature.output.layout =
            "A beat holds a combined value: the impulse response, lag by lag, and then the payload.";
        signature.warnings.extend(formats.warnings);
        Ok(Self { signature, graph, windows })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, params| {
            let formats = "sample = \"s1.11\"\ncorrelator_tap = \"s1.11\"\ncombiner_combined = \"s4.12\"";
            let tables = format!("[params]\nantennas = 8\n{params}\npayload = 3200\n[formats]\n{formats}\n");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        vec![
            preset(
                "array-receiver-8",
                "8 antennas, 802.11a bursts of ten symbols at 80 MS/s, the paper's settings",
                "threshold = 0.15\nstart = 320\nsamples = 300",
            ),
            preset(
                "array-receiver-8-tuned",
                "The same with a higher threshold, more samples and more rounds",
                "threshold = 0.5\nsamples = 576\nrounds = 6",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}{}payload = {}\n", Shape::random(pick), Solver::random(pick), 1 + pick(9))
    }
}

impl Model for ArrayReceiver {
    model_of_graph!();

    /// The training signal goes on as the payload.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let shape = &self.part::<CsiCorrelator>().shape;
        let [_, burst] = shape.scene(seed, shape.training.phase_at(0), self.signature.input.beats);
        interleave(burst)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
