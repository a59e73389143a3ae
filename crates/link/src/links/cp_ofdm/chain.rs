//! A design in each role, in a row: W, F, and then Λ⁻¹ of (18) or T of (24).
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

use super::hardware::{Hardware, Loaded, scaled, unbiasing};
use super::params::{Params, Shape};
use super::{COMBINER, EQUALIZER, FFT, LS, MATRIX};
use crate::Result;
use crate::setup::{CountedModel, Evaluation, Setup, Subsystem, Wiring};

pub(super) struct Chain {
    shape: Shape,
    /// It takes a symbol, each antenna's L, and the detector's loads.
    receiver: Subsystem,
    /// Only an MMSE equaliser has the noise as a load.
    loads_noise: bool,
    /// The gain of the FFT and the shift together, against a unitary transform.
    gain: f64,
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

        setup.fixed_follows(LS);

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
}

impl Hardware for Chain {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn load(&self, params: &Params, channel: &[Complex64], noise: f64) -> Result<Loaded> {
        let Shape { size, rx, tx, has_matrix, .. } = self.shape;
        let level = params.input_scale * self.gain;
        let mut values = Vec::from_iter(params.orders.iter().map(|&order| order as f64));
        let factors = if has_matrix {
            values.extend(scaled(&mimo_matrices(channel, rx, tx)?, params.matrix_gain));
            vec![(level * params.matrix_gain).recip(); size * tx]
        } else {
            let noise = self.loads_noise.then_some(noise);
            values.extend(scaled(channel, level));
            values.extend(noise.map(|noise| noise * level * level));
            unbiasing(channel, noise.unwrap_or(0.0))
        };
        Ok(Loaded { input_scale: params.input_scale, values, factors })
    }

    fn evaluate(&self, evaluation: Evaluation, frame: &[f64]) -> Result<Vec<f64>> {
        self.receiver.evaluate(evaluation, frame)
    }
}
