//! The floating-point solution, and the check that one exists.

use std::collections::HashMap;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Params;
use crate::Error;
use crate::file::Section;

/// CᴴC may differ from a multiple of I by this fraction and still count as one. Pilots written to three decimals do.
const NEARLY_ORTHOGONAL: f64 = 1e-3;
/// Below this the difference is the rounding of doubles, and inverting would only add to it.
const ORTHOGONAL: f64 = 1e-12;
/// Noise gains, as factors on an orthogonal design's, above which an estimate is poor and meaningless.
const POOR_GAIN: f64 = 1e4;
const SINGULAR_GAIN: f64 = 1e9;

/// The normal equations (CᴴC/K + λI) ĥ = Cᴴr/K.
#[derive(Debug, Clone)]
pub(super) struct LeastSquares {
    /// The mean of the left side's diagonal.
    power: f64,
    /// The left side's largest departure from `power` · I, as a fraction of `power`.
    departure: f64,
    /// Its inverse, unless that is I / `power`.
    inverse: Option<DMatrix<Complex64>>,
}

/// CᴴC/K + λI. An entry depends on its taps only through their difference, so most are found in the cache.
fn gram(params: &Params) -> DMatrix<Complex64> {
    let (tx, size) = (params.tx, params.unknowns());
    let mut cache = HashMap::new();
    DMatrix::from_fn(size, size, |row, column| {
        let (i, j, lag) = (row % tx, column % tx, params.taps[column / tx] - params.taps[row / tx]);
        let correlation = *cache.entry((i, j, lag)).or_insert_with(|| {
            let terms = params.pilots.chunks(tx).enumerate().map(|(k, p)| p[i].conj() * p[j] * params.twiddle(k, lag));
            terms.sum::<Complex64>() / params.subcarriers as f64
        });
        correlation + if row == column { params.regularization } else { 0.0 }
    })
}

impl LeastSquares {
    pub(super) fn new(params: &Params, section: &Section<'_>, warnings: &mut Vec<String>) -> Result<Self, Error> {
        let gram = gram(params);
        let size = gram.nrows();
        let power = gram.trace().re / size as f64;
        let off = |(index, entry): (usize, &Complex64)| {
            (entry - if index % (size + 1) == 0 { power } else { 0.0 }).norm_sqr()
        };
        let departure = gram.iter().enumerate().map(off).fold(0.0, f64::max).sqrt() / power;
        if departure < ORTHOGONAL {
            // Unit pilots must give exactly 1/K, which may be a shift.
            let power = if (power - 1.0).abs() < ORTHOGONAL { 1.0 } else { power };
            return Ok(Self { power, departure, inverse: None });
        }

        let diagonal = gram.diagonal();
        let inverse = gram.cholesky().map(|factor| factor.inverse());
        // The variance inflation of each unknown. A matrix that is not positive definite shows as NaN or a negative.
        let gain = inverse.as_ref().map_or(f64::INFINITY, |inverse| {
            let gains = (0..size).map(|n| (inverse[(n, n)] * diagonal[n]).re);
            gains.map(|gain| if gain > 0.5 { gain } else { f64::INFINITY }).fold(0.0, f64::max)
        });
        if gain > SINGULAR_GAIN {
            return Err(unresolvable(params, section));
        }
        if gain > POOR_GAIN {
            warnings.push(format!(
                "the pilots barely resolve the taps, so noise is amplified by {:.0} dB: list fewer taps or raise \
                 `regularization`",
                10.0 * gain.log10()
            ));
        }
        Ok(Self { power, departure, inverse })
    }

    /// The pilots' power, if they are orthogonal over the taps, as the architectures that skip the inverse require.
    pub(super) fn pilot_power(&self, params: &Params, section: &Section<'_>) -> Result<f64, Error> {
        if self.departure <= NEARLY_ORTHOGONAL {
            return Ok(self.power);
        }
        let cause = format!(
            "the {} architecture needs pilots that are orthogonal over the taps, and these miss that by {:.1}%",
            params.kind.name(),
            100.0 * self.departure
        );
        Err(section.error("architecture", cause).help(
            "set architecture = \"matrix\", which takes any pilots, or use pilots of constant modulus with no nulls",
        ))
    }

    fn solve(&self, right: DMatrix<Complex64>) -> DMatrix<Complex64> {
        match &self.inverse {
            Some(inverse) => inverse * right,
            None => right.unscale(self.power),
        }
    }

    /// For each unknown, the K coefficients whose conjugates give it as a mean over the samples.
    pub(super) fn coefficients(&self, params: &Params) -> impl Iterator<Item = Complex64> + use<> {
        let (unknowns, subcarriers) = (params.unknowns(), params.subcarriers);
        let rows = self.solve(DMatrix::from_fn(unknowns, subcarriers, |n, k| params.regressor(k, n).conj()));
        (0..unknowns * subcarriers).map(move |index| rows[(index / subcarriers, index % subcarriers)].conj())
    }
}

fn unresolvable(params: &Params, section: &Section<'_>) -> Error {
    let mut help = "list fewer taps, or use the matrix architecture with `regularization`, such as 1e-3".to_owned();
    if params.tx > 1 && !section.has("pilots") {
        let spacing = params.fft_size * (params.subcarriers / params.tx) / params.subcarriers;
        help += &format!("; the default pilots set the antennas {spacing} taps apart, so the taps must span fewer");
    }
    section.error("taps", "the pilots cannot resolve the taps: some mix of taps leaves no trace in them").help(help)
}
