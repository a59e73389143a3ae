//! The receiver for bursts that come back to back. It needs a fraction of the operations, because it takes both the paths
//! h and the correlations g of the next period through an FFT, and forms C from those.
//!
//! ```text
//! input ─┬─▶ early ─▶ correlate ─▶ select ─▶ h ─┬─▶ solver ─▶ weights
//!        ├─▶ late ─┬─▶ correlate ─▶ g ──────────│────┤           │
//!        │         └─▶ covariance ─▶ R ─────────│────┘           ▼
//!        └─▶ payload ───────────────────────────┴───────────▶ combiner ─▶ output
//! ```

use std::ops::Range;

use ofdmgen_fixed::Format;

use super::{ArrayReceiver, KEYS, OUTPUT_LAYOUT, Settings, Spectral, spectral};
use crate::cores::array::combiner::{combine, combine_exactly, declare_combined};
use crate::cores::array::correlator::{power_ratio, select_raw_paths};
use crate::cores::array::engine::{Engine, Raw, paired};
use crate::cores::array::reference::{self, Matrix};
use crate::cores::array::weights::{SINGULAR, declare_word, entry};
use crate::cores::array::{MAX_OPERAND, Weight, operand, program, select_paths};
use crate::fast::FastSignal;
use crate::{CoreModel, Design, Error, Flag, Model, Monitor, Signal, Signature, Stream, model};

// The names are those of the architecture `sequential`, where they come from its parts.
const WORD: &str = "weights_word";
const WEIGHT: &str = "weights_weight";
const COMBINED: &str = "combiner_combined";
const WEIGHTS_SINGULAR: Flag = Flag { name: "weights_singular", ..SINGULAR };

/// The architecture `streaming`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Streaming {
    signature: Signature,
    settings: Settings,
    sample_to_word: FastSignal,
    path_to_word: FastSignal,
    to_combined: FastSignal,
    /// Gives h and g.
    pub correlator: Spectral,
    /// As [`CsiCorrelator::power_ratio`](crate::cores::array::CsiCorrelator::power_ratio).
    pub power_ratio: u32,
    /// Gives R.
    pub covariance: Engine,
    /// Its complex multipliers.
    pub covariance_lanes: usize,
    /// Gives the weights, from a frame of h, g and R.
    pub solver: Engine,
    /// Its complex multipliers.
    pub solver_lanes: usize,
    /// What its results become.
    pub weight: Weight,
    /// The format in which both the paths and the samples enter the combiner.
    pub operand: Format,
    /// The output.
    pub combined: Signal,
}

impl Streaming {
    pub(super) fn new(design: &Design, settings: &Settings) -> Result<Self, Error> {
        let Settings { shape, solver, windows: [early, _, payload], .. } = settings;
        let signals = [&["sample", WORD, WEIGHT, COMBINED][..], &spectral::SIGNALS].concat();
        let (_, mut formats) = model::open::<ArrayReceiver>(design, &KEYS, &signals)?;
        let sample = formats.input(("sample", "as received at one antenna"));
        let sample = operand(&formats, sample)?;
        let phase = shape.training.phase_at(early.start);
        let correlator = Spectral::new(design, &mut formats, shape, phase, sample)?;
        let word = declare_word(&mut formats, WORD)?;
        let sample_to_word = entry(&formats, sample, word)?;
        let path_to_word = entry(&formats, correlator.path, word)?;
        let weight = Weight::declare(&mut formats, WEIGHT, word)?;

        let shared =
            correlator.shared_format(sample).filter(|format| format.width() <= MAX_OPERAND).ok_or_else(|| {
                let path = correlator.path.name;
                formats.error(path, format!("`{path}` and `sample` must fit {MAX_OPERAND} bits together"))
            })?;
        let product = shared.range() * operand(&formats, weight.signal)?.range;
        let (combined, to_combined) = declare_combined(&mut formats, COMBINED, product, shape.antennas)?;

        let streams = (settings.burst(sample), Stream::complex(&[combined], shape.lags + payload.len(), OUTPUT_LAYOUT));
        let mut signature = Signature::new(ArrayReceiver::NAME, design, (&KEYS, settings.values()), formats, streams)?;
        signature.add_flag(WEIGHTS_SINGULAR);
        // With a lane for two antennas, R takes as long as the two periods take through the FFT.
        let covariance_lanes = if shape.antennas.is_multiple_of(2) { shape.antennas / 2 } else { shape.antennas };
        Ok(Self {
            signature,
            settings: settings.clone(),
            sample_to_word,
            path_to_word,
            to_combined,
            correlator,
            power_ratio: power_ratio(settings.threshold),
            covariance: program::covariance(shape, solver, covariance_lanes, word),
            covariance_lanes,
            solver: program::from_correlations(shape, solver, phase, word),
            solver_lanes: shape.unroll,
            weight,
            operand: shared,
            combined,
        })
    }

    pub(super) fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (antennas, unroll) = [(2, 1), (2, 2), (3, 1), (3, 3), (4, 2)][pick(5)];
        let params = [
            ("antennas", antennas),
            ("unroll", unroll),
            ("period", [8, 8, 16][pick(3)]),
            ("lags", unroll.max(2 + pick(3))),
            ("rounds", 1 + pick(2)),
            ("steps", 1 + pick(2)),
            ("squarings", pick(3)),
            // The longest outlasts the search for the weights.
            ("payload", [1, 2, 9, 40, 700][pick(5)]),
        ];
        let counts = String::from_iter(params.map(|(key, value)| format!("{key} = {value}\n")));
        let loading = [0.0, 0.01][pick(2)];
        let threshold = [0.0, 0.15, 0.8][pick(3)];
        format!(
            "architecture = \"streaming\"\ntraining = \"chirp\"\n{counts}loading = {loading:?}\nthreshold = {threshold:?}\n"
        )
    }

    /// The early window, the late one and the payload of a burst, `[beat][antenna]`.
    fn windows<'a, T>(&self, burst: &'a [T]) -> [&'a [T]; 3] {
        let antennas = self.settings.shape.antennas;
        let cut = |beats: &Range<usize>| &burst[beats.start * antennas..beats.end * antennas];
        self.settings.windows.each_ref().map(cut)
    }
}

fn as_words<'a>(values: impl IntoIterator<Item = &'a Raw>, to_word: &FastSignal, monitor: &mut Monitor) -> Vec<Raw> {
    let word = |value: &Raw| Raw::new(to_word.take_traced(value.re, monitor), to_word.take_traced(value.im, monitor));
    values.into_iter().map(word).collect()
}

impl Model for Streaming {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let shape = &self.settings.shape;
        let burst = paired(&self.signature.input.narrow(frame)?);
        let [early, late, payload] = self.windows(&burst);
        let mut paths = self.correlator.run(early, shape, monitor)?;
        select_raw_paths(&mut paths, shape.antennas, self.power_ratio);
        let correlations = self.correlator.run(late, shape, monitor)?;
        let (covariance, _) = self.covariance.run(as_words(late, &self.sample_to_word, monitor), monitor);

        let mut statistics = as_words(paths.iter().chain(&correlations), &self.path_to_word, monitor);
        statistics.extend(covariance);
        let weights = self.weight.solve(&self.solver, statistics, &WEIGHTS_SINGULAR, monitor);
        let weights = paired(&Vec::from_iter(weights.into_iter().map(|part| part as i64)));

        let mut output = Vec::with_capacity(self.signature.output.frame_len());
        for (beats, format) in
            [(&paths[..], self.correlator.path.format()), (payload, self.signature.input.fields[0].format)]
        {
            // Scaling the weights brings either kind of beat to the binary point of the operand.
            let scale = 1 << (self.operand.frac_bits() - format.frac_bits());
            let weights = Vec::from_iter(weights.iter().map(|weight| weight * scale));
            output.extend(combine(&weights, beats, &self.to_combined, monitor));
        }
        Ok(output)
    }

    /// It correlates in time, and so shares no transform with the bit-exact model.
    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let Settings { shape, solver, threshold, windows, .. } = &self.settings;
        let burst = self.signature.input.pairs(frame)?;
        let [early, late, payload] = self.windows(&burst);
        let phase = shape.training.phase_at(windows[0].start);
        let [mut paths, correlations] = [early, late].map(|period| shape.training.correlate(period, phase, shape.lags));
        select_paths(&mut paths, shape.antennas, *threshold);

        let matrix = |columns: &[_]| Matrix::from_column_slice(shape.antennas, columns.len() / shape.antennas, columns);
        let cross = matrix(&correlations) * matrix(&paths).adjoint();
        let quotient = reference::inverse_covariance(&matrix(late), solver) * &cross;
        let first = reference::eigenvector(cross, solver, &shape.training, phase);
        let weights = reference::normalised(reference::rounds(&quotient, first, solver));
        Ok([&paths[..], payload].into_iter().flat_map(|beats| combine_exactly(weights.as_slice(), beats)).collect())
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.settings.shape.burst(seed, self.signature.input.beats)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
