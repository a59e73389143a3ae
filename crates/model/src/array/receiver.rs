//! From an array's burst, a training field and then a payload, to one stream.
//!
//! The paths pass the combiner ahead of the payload. So the output starts with the impulse response that the payload
//! has met, whose transform is what an equaliser after the FFT needs.

use std::ops::Range;

use super::correlator::{THRESHOLD, read_threshold};
use super::weights::{LOADING, METHOD, ROUNDS, SAMPLES, SQUARINGS, STEPS, Solver};
use super::{ANTENNAS, ArrayCombiner, ArrayWeights, CsiCorrelator, LAGS, PERIOD, Shape, TRAINING, UNROLL};
use super::{count, operand};
use crate::compose::{Composer, Part};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Monitor, Preset, Signature, Stream};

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
    /// The beats of a burst that the correlator, the weights and the combiner take. The last two get the paths first.
    pub windows: [Range<usize>; 3],
    /// Finds the paths.
    pub correlator: Part<CsiCorrelator>,
    /// Finds the weights.
    pub weights: Part<ArrayWeights>,
    /// Applies them.
    pub combiner: Part<ArrayCombiner>,
}

impl ArrayReceiver {
    /// Passes a burst through the parts. `step` is [`Part::run`] or the part's reference.
    fn through<T: Copy>(
        &self,
        frame: &[T],
        mut step: impl FnMut(&Part<dyn Model>, &[T]) -> Result<Vec<T>, Error>,
    ) -> Result<Vec<T>, Error> {
        let ((burst, _), width) = (self.signature.split(frame)?, self.signature.input.fields.len());
        let [early, late, payload] = self.windows.clone().map(|beats| &burst[beats.start * width..beats.end * width]);
        let paths = step(&self.correlator, early)?;
        let weights = step(&self.weights, &[&paths, late].concat())?;
        step(&self.combiner, &[&paths, payload, &weights].concat())
    }
}

impl CoreModel for ArrayReceiver {
    const NAME: &'static str = "array-receiver";
    const SUMMARY: &'static str = "Correlator, weights and combiner of a pre-FFT array as one top level";

    fn new(design: &Design) -> Result<Self, Error> {
        let mut whole = Composer::new::<Self>(design, &KEYS)?;
        let (params, shape) = (&whole.params, Shape::read(&whole.params)?);
        let (solver, threshold) = (Solver::read(params, &shape)?, read_threshold(params)?);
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
        let lines: Vec<_> = KEYS.iter().zip(&values).map(|((key, _), value)| format!("{key} = {value}\n")).collect();
        let phase = |window: usize| format!("phase = {}", training.phase_at(windows[window].start));

        let sample = whole.formats.input(("sample", "as received at one antenna; a path's gain has this format too"));
        let format = operand(&whole.formats, sample)?.format();
        let params = format!("{}threshold = {threshold:?}\n{}", lines[..5].concat(), phase(0));
        let correlator: Part<CsiCorrelator> =
            whole.add("correlator", &params, &[("sample", format), ("path", format)])?;
        let weights: Part<ArrayWeights> =
            whole.add("weights", &(lines[..11].concat() + &phase(1)), &[("sample", format)])?;
        let params = format!("antennas = {antennas}\nsamples = {}", lags + payload);
        let fed = [("sample", format), ("weight", weights.model.weight.format())];
        let combiner: Part<ArrayCombiner> = whole.add("combiner", &params, &fed)?;

        let layout = "A beat holds a sample of every antenna: the training field, and then the payload.";
        let input = Stream::complex(&vec![sample; antennas], field + payload, layout);
        let layout = "A beat holds a combined value: the impulse response, lag by lag, and then the payload.";
        let output = Stream { layout, ..combiner.port(&combiner.model.signature().output) };
        let mut signature = whole.finish(Self::NAME, (&KEYS, values), (input, output))?;
        signature.flags.clone_from(&weights.flags);
        Ok(Self { signature, windows, correlator, weights, combiner })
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
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.signature.input.narrow(frame)?;
        self.through(frame, |part, frame| part.run(frame, monitor))
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        self.through(frame, |part, frame| part.model.reference(frame))
    }

    /// The training signal goes on as the payload.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let shape = &self.correlator.model.shape;
        let [_, burst] = shape.scene(seed, shape.training.phase_at(0), self.signature.input.beats);
        interleave(burst)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
