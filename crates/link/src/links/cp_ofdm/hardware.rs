//! What `fixed` and `float` ask of their cores, be those one system or a design in each role.

use num_complex::Complex64;

use super::params::{Params, Shape};
use crate::Result;
use crate::setup::Evaluation;

/// Cores from a symbol with its prefix to an estimate on each carrier.
pub(super) trait Hardware: Send + Sync {
    fn shape(&self) -> Shape;

    /// The loads for a channel, `[carrier][rx][tx]`, and its noise variance.
    fn load(&self, params: &Params, channel: &[Complex64], noise: f64) -> Result<Loaded>;

    /// The output for a frame of samples and loaded values.
    fn evaluate(&self, evaluation: Evaluation, frame: &[f64]) -> Result<Vec<f64>>;

    /// The estimates, `[carrier][tx]`, from one symbol with its prefix, `[sample][rx]`.
    fn receive(&self, evaluation: Evaluation, symbol: &[Complex64], loaded: &Loaded) -> Result<Vec<Complex64>> {
        let Shape { size, tx, .. } = self.shape();
        let mut frame = scaled(symbol, loaded.input_scale);
        frame.extend(&loaded.values);
        let output = self.evaluate(evaluation, &frame)?;
        let pairs = output.chunks_exact(output.len() / size).flat_map(|beat| beat[..2 * tx].chunks_exact(2));
        Ok(pairs.zip(&loaded.factors).map(|(pair, factor)| Complex64::new(pair[0], pair[1]) * factor).collect())
    }
}

/// What the cores are given for one channel.
pub(super) struct Loaded {
    /// What a received sample is multiplied by.
    pub(super) input_scale: f64,
    /// The values of each load in turn.
    pub(super) values: Vec<f64>,
    /// For each output, the factor that makes it an unbiased estimate.
    pub(super) factors: Vec<f64>,
}

/// The real and imaginary parts in turn, times `gain`.
pub(super) fn scaled(values: &[Complex64], gain: f64) -> Vec<f64> {
    values.iter().flat_map(|z| [z.re * gain, z.im * gain]).collect()
}

/// The factors with which a demapper removes the bias of an `equalizer` that is loaded with `noise`.
pub(super) fn unbiasing(channel: &[Complex64], noise: f64) -> Vec<f64> {
    channel.iter().map(|h| 1.0 + noise / h.norm_sqr().max(1e-30)).collect()
}
