//! The pre-FFT adaptive array of Budsabathon, Hara and Hara: [`CsiCorrelator`], [`ArrayWeights`] and [`ArrayCombiner`],
//! and [`ArrayReceiver`], which joins them.

mod combiner;
mod correlator;
pub mod engine;
mod program;
mod receiver;
mod reference;
mod training;
mod weights;

pub use combiner::ArrayCombiner;
pub use correlator::{CsiCorrelator, select_paths};
pub use receiver::{Architecture, ArrayReceiver, Sequential, Spectral, Streaming};
pub use training::{LONG_TRAINING_SIGNS, Training};
pub use weights::{ArrayWeights, Weight};

use ofdmgen_fixed::Range;

use crate::file::Section;
use crate::formats::Formats;
use crate::signature::Key;
use crate::{Error, Signal};
use training::Symbol;

/// The widest operand, at which a sum of products still fits a machine integer.
const MAX_OPERAND: u32 = 24;

const ANTENNAS: Key = ("antennas", "elements of the array, 2 to 16");
const TRAINING: Key = ("training", "802.11a, the long symbol oversampled to `period`; or chirp");
const PERIOD: Key = ("period", "samples in the training symbol: a power of two, 4 to 1024");
const LAGS: Key = ("lags", "delays at which a path is a desired one: the guard interval");
const UNROLL: Key = ("unroll", "complex multipliers, a divisor of `antennas`; never changes a value");
const PHASE: Key = ("phase", "the sample of the training symbol that an undelayed path brings first");

fn read_antennas(params: &Section<'_>) -> Result<usize, Error> {
    params.count("antennas", 2..=16)?.ok_or_else(|| params.missing("antennas"))
}

fn count(n: usize) -> toml::Value {
    (n as i64).into()
}

/// Bounds on either part of a complex product, which is the sum or the difference of two real ones.
fn complex_part(real_product: Range) -> Range {
    real_product + real_product.union(-real_product)
}

/// Refuses a format that the multipliers do not take.
fn operand(formats: &Formats<'_>, signal: Signal) -> Result<Signal, Error> {
    let format = signal.format();
    if format.is_signed() && (2..=MAX_OPERAND).contains(&format.width()) {
        return Ok(signal);
    }
    let cause = format!("`{}` must be signed and 2 to {MAX_OPERAND} bits wide, which {format} is not", signal.name);
    Err(formats.error(signal.name, cause))
}

/// The parameters that the correlator, the weights and the receiver share.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Shape {
    /// Elements of the array.
    pub antennas: usize,
    /// The known symbol.
    pub training: Training,
    /// The delays of desired paths are below this.
    pub lags: usize,
    /// Complex multipliers in an engine.
    pub unroll: usize,
}

impl Shape {
    fn read(params: &Section<'_>) -> Result<Self, Error> {
        let (antennas, training) = (read_antennas(params)?, Training::read(params)?);
        let lags = params.count("lags", 2..=training.period())?.unwrap_or((training.period() / 4).max(2));
        // The sums leave the multipliers one a cycle, so none may have fewer terms than there are multipliers.
        let allowed: Vec<_> = (1..=antennas.min(lags)).filter(|lanes| antennas % lanes == 0).collect();
        let unroll = params.count("unroll", 1..=16)?.unwrap_or(allowed[allowed.len() - 1]);
        if !allowed.contains(&unroll) {
            let error = params.error("unroll", "`unroll` must divide `antennas`, and be at most `lags`");
            return Err(error.help(format!("this design takes {allowed:?}")));
        }
        Ok(Self { antennas, training, lags, unroll })
    }

    /// `phase`, by default where a window starts that follows the first `lags` samples of a training field.
    fn read_phase(&self, params: &Section<'_>) -> Result<usize, Error> {
        Ok(params.count("phase", 0..=self.training.period() - 1)?.unwrap_or(self.training.phase_at(self.lags)))
    }

    /// The values of [`ANTENNAS`], [`TRAINING`], [`PERIOD`], [`LAGS`] and [`UNROLL`].
    fn values(&self) -> [toml::Value; 5] {
        let Self { antennas, training, lags, unroll } = self;
        [count(*antennas), training.symbol.name().into(), count(training.period()), count(*lags), count(*unroll)]
    }

    fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (antennas, unroll) = [(2, 1), (2, 2), (2, 2), (3, 1), (3, 3), (4, 2)][pick(6)];
        let (period, lags, chirp) = ([4, 8][pick(2)], unroll.max(2 + pick(2)), Symbol::Chirp.name());
        format!("antennas = {antennas}\nunroll = {unroll}\ntraining = \"{chirp}\"\nperiod = {period}\nlags = {lags}\n")
    }
}
