//! The array's weights, from its paths and from samples of the training field.

use nalgebra::DMatrix;
use ofdmgen_fixed::{Fixed, Format, Range};

use super::engine::{Engine, Raw, paired};
use super::{ANTENNAS, LAGS, PERIOD, PHASE, Shape, TRAINING, UNROLL, count, operand, program, reference};
use crate::fast::FastSignal;
use crate::file::Section;
use crate::formats::Formats;
use crate::signature::Key;
use crate::stream::{encode_numbers, interleave};
use crate::{CoreModel, Design, Error, Flag, Model, Monitor, Preset, Signal, Signature, Stream, model};

pub(super) const METHOD: Key = ("method", "commutative or max-snir");
pub(super) const SAMPLES: Key = ("samples", "of the training field, over which the covariances are summed");
pub(super) const ROUNDS: Key = ("rounds", "of the commutative scheme; 1 is the suboptimal scheme");
pub(super) const LOADING: Key = ("loading", "added to the diagonal of the mean of r * r^H, as noise of this power is");
pub(super) const STEPS: Key = ("steps", "of the matrix division; each inverts eigenvalues half as large");
pub(super) const SQUARINGS: Key = ("squarings", "of a matrix, to find its dominant eigenvector");
const KEYS: [Key; 12] =
    [ANTENNAS, TRAINING, PERIOD, LAGS, UNROLL, METHOD, SAMPLES, ROUNDS, LOADING, STEPS, SQUARINGS, PHASE];

pub(super) const SINGULAR: Flag =
    Flag { name: "singular", meaning: "the covariance was too near singular to invert, or every weight is zero" };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Commutative,
    MaxSnir,
}

const METHODS: [(&str, Method); 2] = [("commutative", Method::Commutative), ("max-snir", Method::MaxSnir)];

/// How the weights are found.
#[derive(Debug, Clone, Copy)]
pub(super) struct Solver {
    pub(super) method: Method,
    pub(super) samples: usize,
    pub(super) rounds: usize,
    pub(super) loading: f64,
    pub(super) steps: usize,
    pub(super) squarings: usize,
}

impl Solver {
    pub(super) fn read(params: &Section<'_>, shape: &Shape) -> Result<Self, Error> {
        Ok(Self {
            method: params.choice("method", &METHODS)?.unwrap_or(Method::Commutative),
            samples: params
                .count("samples", shape.antennas..=2048)?
                .unwrap_or(shape.training.period().max(shape.antennas)),
            rounds: params.count("rounds", 1..=64)?.unwrap_or(3),
            loading: params.number("loading", 0.0..=1.0)?.unwrap_or(0.0),
            steps: params.count("steps", 1..=20)?.unwrap_or(12),
            squarings: params.count("squarings", 0..=12)?.unwrap_or(5),
        })
    }

    /// The values of [`METHOD`], [`SAMPLES`], [`ROUNDS`], [`LOADING`], [`STEPS`] and [`SQUARINGS`].
    pub(super) fn values(&self) -> [toml::Value; 6] {
        let [samples, rounds, steps, squarings] = [self.samples, self.rounds, self.steps, self.squarings].map(count);
        [METHODS[self.method as usize].0.into(), samples, rounds, self.loading.into(), steps, squarings]
    }

    pub(super) fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (method, loading) = (METHODS[pick(2)].0, [0.0, 0.01][pick(2)]);
        let (samples, rounds, steps, squarings) = (4 + pick(3), 1 + pick(2), 1 + pick(2), pick(2));
        format!(
            "method = \"{method}\"\nsamples = {samples}\nrounds = {rounds}\nloading = {loading:?}\nsteps = {steps}\n\
             squarings = {squarings}\n"
        )
    }
}

/// The signal of every number in an engine's memory.
pub(super) fn declare_word(formats: &mut Formats<'_>, name: &'static str) -> Result<Signal, Error> {
    let default = Format::new(true, 2, 16).expect("s2.16 is a format");
    let word = formats.quotient((name, "every number in the solver's memory; it never wraps"), default);
    let format = operand(formats, word)?.format();
    if format.int_bits() < 1 || format.frac_bits() < 6 {
        return Err(formats.error(name, format!("`{name}` needs at least 1 integer bit and 6 fraction bits")));
    }
    Ok(word)
}

/// What turns a value of `source` into a word.
pub(super) fn entry(formats: &Formats<'_>, source: Signal, word: Signal) -> Result<FastSignal, Error> {
    let cause = format!("`{}` is too far from `{}` in scale", source.name, word.name);
    FastSignal::new(word, source.range).ok_or_else(|| formats.error(source.name, cause))
}

/// What an engine's last results become.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Weight {
    /// Bounds on those results.
    pub normalised: Range,
    /// What they are rounded to.
    pub signal: Signal,
}

impl Weight {
    pub(super) fn declare(formats: &mut Formats<'_>, name: &'static str, word: Signal) -> Result<Self, Error> {
        let one = Fixed::new(1 << word.format().frac_bits(), word.format().frac_bits());
        let normalised = Range::new(-one, one).clamp(word.range);
        let signal = formats.narrowed((name, "the largest part is between 1/2 and 1"), normalised, 16)?;
        Ok(Self { normalised, signal })
    }

    /// The raw weights that an engine finds for a frame. Also gives `singular` its value.
    pub(super) fn solve(&self, engine: &Engine, frame: Vec<Raw>, singular: &Flag, monitor: &mut Monitor) -> Vec<i128> {
        let (weights, unsettled) = engine.run(frame, monitor);
        monitor.flag(singular, unsettled || weights.iter().all(|weight| *weight == Raw::ZERO));
        let parts = weights.iter().flat_map(|weight| [weight.re, weight.im]);
        encode_numbers(parts.map(|part| monitor.take(&self.signal, engine.stored.value(part.into()))))
    }
}

/// The model of the core `array-weights`. A frame is the paths, lag by lag, and then the samples.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ArrayWeights {
    signature: Signature,
    solver: Solver,
    phase: usize,
    /// Turns an input into a word.
    entry: FastSignal,
    /// The array and its training.
    pub shape: Shape,
    /// The machine and its program.
    pub engine: Engine,
    /// The output.
    pub weight: Weight,
}

impl CoreModel for ArrayWeights {
    const NAME: &'static str = "array-weights";
    const SUMMARY: &'static str = "Weights of an antenna array, commutative or Max-SNIR, from paths and samples";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "word", "weight"])?;
        let shape = Shape::read(&params)?;
        let (solver, phase) = (Solver::read(&params, &shape)?, shape.read_phase(&params)?);

        let sample = formats.input(("sample", "a path's gain, or a sample, at one antenna"));
        let sample = operand(&formats, sample)?;
        let word = declare_word(&mut formats, "word")?;
        let entry = entry(&formats, sample, word)?;
        let weight = Weight::declare(&mut formats, "weight", word)?;
        let engine = program::from_samples(&shape, &solver, phase, word);

        let layout = "A beat holds every antenna: first the paths' gains, lag by lag, and then the samples.";
        let input = Stream::complex(&vec![sample; shape.antennas], shape.lags + solver.samples, layout);
        let output =
            Stream::complex(&vec![weight.signal; shape.antennas], 1, "The one beat holds the weight of every antenna.");
        let mut values = shape.values().into_iter().chain(solver.values()).chain([count(phase)]);
        let values = KEYS.map(|_| values.next().expect("a value for each key"));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.add_flag(SINGULAR);
        Ok(Self { signature, solver, phase, entry, shape, engine, weight })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, params| {
            let tables = format!("[params]\nantennas = 8\n{params}\n[formats]\nsample = \"s1.11\"\n");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        vec![
            preset("array-weights-8", "8 antennas, 802.11a at 80 MS/s, three commutative rounds", "samples = 300"),
            preset(
                "array-weights-8-max-snir",
                "The same array, Max-SNIR with diagonal loading",
                "method = \"max-snir\"\nphase = 0\nloading = 0.001",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}{}phase = {}\n", Shape::random(pick), Solver::random(pick), pick(4))
    }
}

impl Model for ArrayWeights {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let mut words = self.signature.input.narrow(frame)?;
        words.iter_mut().for_each(|part| *part = self.entry.take_traced(*part, monitor));
        Ok(self.weight.solve(&self.engine, paired(&words), &SINGULAR, monitor))
    }

    /// The same powers of the same matrices, but with an exact inverse.
    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (&Shape { antennas, lags, ref training, .. }, solver) = (&self.shape, self.solver);
        let frame = DMatrix::from_vec(antennas, lags + solver.samples, self.signature.input.pairs(frame)?);
        let (paths, received) = (frame.columns(0, lags).into_owned(), frame.columns(lags, solver.samples).into_owned());
        let taps = DMatrix::from_fn(lags, solver.samples, |lag, n| training.delayed(self.phase + n, lag));
        let replica = paths * taps;
        let eigenvector = |matrix| reference::eigenvector(matrix, &solver, training, self.phase);
        let inverse = reference::inverse_covariance(&received, &solver);
        let signal = &replica * replica.adjoint();
        let weights = match solver.method {
            Method::MaxSnir => eigenvector(inverse * signal),
            Method::Commutative => {
                reference::rounds(&(inverse * (received * replica.adjoint())), eigenvector(signal), &solver)
            }
        };
        Ok(interleave(reference::normalised(weights).iter().copied()))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        interleave(self.shape.scene(seed, self.phase, self.solver.samples).concat())
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
