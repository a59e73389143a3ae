//! The cores in a row: W, F, and then Λ⁻¹ of (18) or T of (24).
//!
//! ```text
//! symbol ─▶ combiner ─▶ split ─┬─▶ fft ─┬─▶ join ─▶ shift ─▶ equalizer or matrix ─▶ (demapper)
//!                              └─▶ fft ─┘
//! ```

use num_complex::Complex64;
use ofdmgen_model::coefficients::mimo_matrices;
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::{Direction, Fft, Scaling};
use ofdmgen_model::matrix_vector::MatrixVector;

use super::params::Params;
use super::{COMBINER, EQUALIZER, FFT, MATRIX};
use crate::Result;
use crate::setup::{CountedModel, Evaluation, Setup, Subsystem, Wiring};

/// The sizes that the designs set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) size: usize,
    pub(super) prefix: usize,
    pub(super) rx: usize,
    pub(super) tx: usize,
    pub(super) has_matrix: bool,
}

pub(super) struct Chain {
    pub(super) shape: Shape,
    /// It takes a symbol, each antenna's L, and the detector's loads.
    receiver: Subsystem,
    /// Only an MMSE equaliser has the noise as a load.
    loads_noise: bool,
    /// The gain of the FFT and the shift together, against a unitary transform.
    gain: f64,
}

/// What the last core is loaded with for one channel.
pub(super) struct Loaded {
    values: Vec<f64>,
    /// For each output, the factor that makes it an unbiased estimate.
    factors: Vec<f64>,
}

fn wire(setup: &mut Setup<'_>, [combiner, fft, detector]: [&CountedModel; 3], shift: i32) -> Result<Subsystem> {
    let mut wiring = Wiring::new()?;
    let symbol = wiring.input(combiner, combiner.signature().input.beats)?;
    let combined = wiring.core(combiner, symbol, &[])?;
    let mut spectra = Vec::new();
    for antenna in wiring.split(combined)? {
        spectra.push(wiring.core(fft, antenna, &[])?);
    }
    let carriers = wiring.join(&spectra)?.shifted(shift);
    let estimates = wiring.core(detector, carriers, &[])?;
    wiring.finish(setup, estimates)
}

impl Chain {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let (combiner, (size, prefix, rx)) = setup.core(COMBINER, |w: &CpCombiner| (w.size, w.prefix, w.rx))?;
        let (fft, form) = setup.core(FFT, |f: &Fft| f.form.clone())?;
        let (is_plain, halves) =
            (form.is_plain() && form.direction == Direction::Forward, form.scaling == Scaling::Mean);
        let has_matrix = setup.has_core(MATRIX) || rx > 1;
        let (detector, (tx, columns, sums)) = if has_matrix {
            setup.core(MATRIX, |t: &MatrixVector| (t.rows, t.columns, t.accumulator.is_some()))?
        } else {
            setup.core(EQUALIZER, |_: &Equalizer| (1, 1, false))?
        };
        let require = |holds: bool, role, cause: String| if holds { Ok(()) } else { Err(setup.error(role, cause)) };
        for core in [&fft, &detector] {
            let (role, beats) = (core.role(), core.signature().input.beats);
            require(
                beats == size,
                role,
                format!("`{role}` takes {beats} values a symbol, but `{COMBINER}` gives {size}"),
            )?;
        }
        require(is_plain, FFT, format!("`{FFT}` must be forward, and in natural order, with no option but `scaling`"))?;
        require(!sums, MATRIX, format!("`{MATRIX}` has a matrix for each carrier here, so it cannot `accumulate`"))?;
        require(columns == rx, MATRIX, format!("`{MATRIX}` has {columns} columns, but `{COMBINER}` has rx = {rx}"))?;
        require(tx <= rx, MATRIX, format!("{rx} receive antennas cannot part the {tx} streams of `{MATRIX}`"))?;

        // The shift brings the FFT's output back to about the level of its input.
        let halvings = size.ilog2().div_ceil(2) as i32;
        let shift = if halves { size.ilog2() as i32 - halvings } else { -halvings };
        Ok(Self {
            shape: Shape { size, prefix, rx, tx, has_matrix },
            receiver: wire(setup, [&combiner, &fft, &detector], shift)?,
            loads_noise: detector.signature().loads.len() > 1,
            gain: 2f64.powi(-halvings) * (size as f64).sqrt(),
        })
    }

    /// What a received sample is multiplied by. Every transmit antenna brings unit power.
    fn input_scale(&self, params: &Params) -> f64 {
        params.input_level / (self.shape.tx as f64).sqrt()
    }

    /// For a channel, `[carrier][rx][tx]`, and its noise variance.
    pub(super) fn load(&self, params: &Params, channel: &[Complex64], noise: f64) -> Result<Loaded> {
        let level = self.input_scale(params) * self.gain;
        let scaled =
            |values: &[Complex64], by: f64| values.iter().flat_map(|z| [z.re * by, z.im * by]).collect::<Vec<_>>();
        let Shape { size, rx, tx, has_matrix, .. } = self.shape;
        if has_matrix {
            let values = scaled(&mimo_matrices(channel, rx, tx)?, params.matrix_gain);
            return Ok(Loaded { values, factors: vec![(level * params.matrix_gain).recip(); size * tx] });
        }
        let noise = self.loads_noise.then_some(noise);
        let factors = channel.iter().map(|h| 1.0 + noise.unwrap_or(0.0) / h.norm_sqr().max(1e-30)).collect();
        let mut values = scaled(channel, level);
        values.extend(noise.map(|noise| noise * level * level));
        Ok(Loaded { values, factors })
    }

    /// The estimates, `[carrier][tx]`, from one symbol with its prefix, `[sample][rx]`.
    pub(super) fn receive(
        &self,
        params: &Params,
        evaluation: Evaluation,
        symbol: &[Complex64],
        orders: &[usize],
        loaded: &Loaded,
    ) -> Result<Vec<Complex64>> {
        let Shape { size, tx, .. } = self.shape;
        let scale = self.input_scale(params);
        let mut frame = Vec::with_capacity(2 * symbol.len() + orders.len() + loaded.values.len());
        symbol.iter().for_each(|z| frame.extend([z.re * scale, z.im * scale]));
        frame.extend(orders.iter().map(|&order| order as f64));
        frame.extend(&loaded.values);
        let output = self.receiver.evaluate(evaluation, &frame)?;
        let pairs = output.chunks_exact(output.len() / size).flat_map(|beat| beat[..2 * tx].chunks_exact(2));
        Ok(pairs.zip(&loaded.factors).map(|(pair, factor)| Complex64::new(pair[0], pair[1]) * factor).collect())
    }
}
