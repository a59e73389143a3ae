//! From an array's burst, a training field and then a payload, to one stream.
//!
//! The paths pass the combiner ahead of the payload. So the output starts with the impulse response that the payload
//! has met, whose transform is what an equaliser after the FFT needs.

mod sequential;
mod spectral;
mod streaming;

use std::ops::Range;

pub use sequential::Sequential;
pub use spectral::Spectral;
pub use streaming::Streaming;

use super::correlator::{THRESHOLD, read_threshold};
use super::weights::{LOADING, METHOD, Method, ROUNDS, SAMPLES, SQUARINGS, STEPS, Solver};
use super::{ANTENNAS, LAGS, PERIOD, Shape, TRAINING, UNROLL, count};
use crate::file::Section;
use crate::graph::Graph;
use crate::signature::Key;
use crate::{Arithmetic, CoreModel, Design, Error, Model, Monitor, Preset, Process, Signal, Signature, Stream, model};

const ARCHITECTURE: Key = ("architecture", "sequential, one burst at a time; or streaming, bursts back to back");
const KEYS: [Key; 15] = [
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
    ARCHITECTURE,
];

const ARCHITECTURES: [(&str, bool); 2] = [("sequential", false), ("streaming", true)];
const OUTPUT_LAYOUT: &str = "A beat holds a combined value: the impulse response, lag by lag, and then the payload.";
/// The size of the smallest FFT.
const LEAST_STREAMING_PERIOD: usize = 8;

/// The parameters of a design.
#[derive(Debug, Clone)]
struct Settings {
    shape: Shape,
    solver: Solver,
    threshold: f64,
    windows: [Range<usize>; 3],
    is_streaming: bool,
}

impl Settings {
    fn read(params: &Section<'_>) -> Result<Self, Error> {
        let shape = Shape::read(params)?;
        let solver = Solver::read(params, &shape)?;
        let threshold = read_threshold(params)?;
        let is_streaming = params.choice(ARCHITECTURE.0, &ARCHITECTURES)?.unwrap_or(false);
        if is_streaming {
            check_streaming(params, &shape, &solver)?;
        }
        let (lags, period, field) = (shape.lags, shape.training.period(), shape.training.field());
        let Some(latest) = field.checked_sub(solver.samples).filter(|latest| *latest >= lags) else {
            let cause =
                format!("`samples` is {}, but the field has {} after the first `lags`", solver.samples, field - lags);
            return Err(params.error("samples", cause));
        };
        let start = params.count("start", lags..=latest)?.unwrap_or(if is_streaming { lags + period } else { latest });
        let payload = params.count("payload", 1..=1 << 16)?.ok_or_else(|| params.missing("payload"))?;
        let windows = [lags..lags + period, start..start + solver.samples, field..field + payload];
        Ok(Self { shape, solver, threshold, windows, is_streaming })
    }

    /// Those of [`KEYS`].
    fn values(&self) -> [toml::Value; KEYS.len()] {
        let [_, late, payload] = &self.windows;
        let architecture = ARCHITECTURES[usize::from(self.is_streaming)].0;
        let own = [self.threshold.into(), count(late.start), count(payload.len()), architecture.into()];
        let mut values = self.shape.values().into_iter().chain(self.solver.values()).chain(own);
        KEYS.map(|_| values.next().expect("a value for each key"))
    }

    /// The input.
    fn burst(&self, sample: Signal) -> Stream {
        let layout = "A beat holds a sample of every antenna: the training field, and then the payload.";
        Stream::complex(&vec![sample; self.shape.antennas], self.windows[2].end, layout)
    }
}

/// Refuses what does not fit two successive periods through an FFT.
fn check_streaming(params: &Section<'_>, shape: &Shape, solver: &Solver) -> Result<(), Error> {
    let (lags, period) = (shape.lags, shape.training.period());
    let refuse = |key: &str, need: String| {
        let error = params.error(key, format!("the architecture `streaming` needs {need}"));
        Err(error.help("architecture = \"sequential\" has no such limit"))
    };
    let least = LEAST_STREAMING_PERIOD.max(shape.antennas).max(2 * lags);
    if period < least {
        return refuse("period", format!("a `period` of at least {least}: of 8, of `antennas` and of twice `lags`"));
    }
    if solver.method != Method::Commutative {
        return refuse("method", "the `method` commutative".to_owned());
    }
    if solver.samples != period {
        return refuse("samples", format!("one period of `samples`, which is {period}"));
    }
    if params.count("start", 0..=1 << 16)?.is_some_and(|start| start != lags + period) {
        return refuse("start", format!("a `start` of {}, which is `lags` and one period", lags + period));
    }
    Ok(())
}

/// How a receiver is built.
#[derive(Debug, Clone)]
pub enum Architecture {
    /// From the three cores.
    Sequential(Box<Sequential>),
    /// From stages that work on successive bursts.
    Streaming(Box<Streaming>),
}

/// The model of the core `array-receiver`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ArrayReceiver {
    /// The array and its training.
    pub shape: Shape,
    /// The beats of a burst that give the paths, those that give the covariance, and the payload.
    pub windows: [Range<usize>; 3],
    /// What computes.
    pub architecture: Architecture,
}

impl ArrayReceiver {
    fn model(&self) -> &dyn Model {
        match &self.architecture {
            Architecture::Sequential(model) => &**model,
            Architecture::Streaming(model) => &**model,
        }
    }
}

impl CoreModel for ArrayReceiver {
    const NAME: &'static str = "array-receiver";
    const SUMMARY: &'static str = "Correlator, weights and combiner of a pre-FFT array as one top level";

    fn new(design: &Design) -> Result<Self, Error> {
        let settings = Settings::read(&model::open_params::<Self>(design, &KEYS)?)?;
        let architecture = match settings.is_streaming {
            true => Architecture::Streaming(Streaming::new(design, &settings)?.into()),
            false => Architecture::Sequential(Sequential::new(design, &settings)?.into()),
        };
        Ok(Self { shape: settings.shape, windows: settings.windows, architecture })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, params, correlator| {
            let formats = format!("sample = \"s1.11\"\n{correlator}\ncombiner_combined = \"s4.12\"");
            let tables = format!("[params]\nantennas = 8\n{params}\npayload = 3200\n[formats]\n{formats}\n");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        let in_time = "correlator_tap = \"s1.11\"";
        vec![
            preset(
                "array-receiver-8",
                "8 antennas, 802.11a bursts of ten symbols at 80 MS/s, the paper's settings",
                "threshold = 0.15\nstart = 320\nsamples = 300",
                in_time,
            ),
            preset(
                "array-receiver-8-tuned",
                "The same with a higher threshold, more samples and more rounds",
                "threshold = 0.5\nsamples = 576\nrounds = 6",
                in_time,
            ),
            preset(
                "array-receiver-8-streaming",
                "The bursts of array-receiver-8, back to back",
                "architecture = \"streaming\"\nthreshold = 0.15\nrounds = 4\nsteps = 10\nsquarings = 1",
                "correlator_tap = \"s-1.9\"\ncorrelator_spectrum = \"s-3.15\"",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        if pick(2) == 0 {
            return Streaming::random_params(pick);
        }
        format!("{}{}payload = {}\n", Shape::random(pick), Solver::random(pick), 1 + pick(9))
    }
}

impl Model for ArrayReceiver {
    fn signature(&self) -> &Signature {
        self.model().signature()
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.model().run(frame, monitor)
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.model().run_plain(frame, monitor)
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        self.model().reference(frame)
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.model().realistic_frame(seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.model().worst_case_signs()
    }

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        self.model().start(arithmetic)
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        self.model().start_reference()
    }

    fn graph(&self) -> Option<&Graph> {
        self.model().graph()
    }
}
