//! Soft-output MIMO detection of y = Hx + n, n ~ CN(0, σ²I), on every carrier of a symbol.
//!
//! LLR(b) = (min_{x: b = 1} ‖y − Hx‖² − min_{x: b = 0} ‖y − Hx‖²) / σ²
//!
//! K-best searches a list of candidates for these minima; linear MMSE separates the streams first.
//! Both start from one QR decomposition, and both work on sixteen carriers at a time.

mod kbest;
mod lanes;
mod mmse;
mod qr;
#[cfg(test)]
mod tests;

use fearless_simd::{Simd, dispatch};
use num_complex::Complex32;

use crate::constellation::AXIS_BITS;
use crate::error::{Result, check_length, check_noise_variance, ensure};
use crate::{Constellation, InstructionSet};
use kbest::Search;
use lanes::{ComplexLanes, LANES, Lanes};
use qr::Factors;

/// The most antennas on either side.
pub const MAX_ANTENNAS: usize = 4;
const MAX_SURVIVORS: usize = 4096;
/// The greatest amplitude over the noise's, 180 dB, which keeps every metric finite.
const MAX_AMPLITUDE: f32 = 1e9;

/// LLRs by layer, axis and bit of the axis's label.
type SoftBits = [[[Lanes; AXIS_BITS]; 2]; MAX_ANTENNAS];

/// How the streams are told apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    /// The linear MMSE filter, with what is left of the other streams treated as Gaussian noise.
    Mmse,
    /// A breadth-first search of the real-valued tree.
    KBest {
        /// The paths kept at each level: K.
        survivors: usize,
        /// The greatest magnitude of an LLR. A bit on which all candidates agree gets this.
        /// About 6 suits 16 survivors before a turbo decoder.
        llr_limit: f32,
    },
}

/// A detector for one antenna configuration and number of carriers.
#[derive(Clone, Debug)]
pub struct Detector {
    set: InstructionSet,
    constellation: Constellation,
    tx: usize,
    rx: usize,
    carriers: usize,
    search: Option<Search>,
    /// 1/σ, once a channel is set.
    whitening: Option<f32>,
    factors: Vec<Factors>,
}

impl Detector {
    /// A detector of `tx` streams on `rx` antennas, which may be fewer.
    pub fn new(
        algorithm: Algorithm,
        constellation: &Constellation,
        tx: usize,
        rx: usize,
        carriers: usize,
    ) -> Result<Self> {
        ensure!(
            [tx, rx].iter().all(|count| (1..=MAX_ANTENNAS).contains(count)),
            "detection takes 1 to {MAX_ANTENNAS} antennas a side, not {tx}×{rx}"
        );
        ensure!((1..=1 << 20).contains(&carriers), "carriers must be 1 to 2²⁰, not {carriers}");
        let search = match algorithm {
            Algorithm::Mmse => None,
            Algorithm::KBest { survivors, llr_limit } => {
                ensure!(
                    (1..=MAX_SURVIVORS).contains(&survivors),
                    "K-best keeps 1 to {MAX_SURVIVORS} survivors, not {survivors}"
                );
                ensure!(
                    llr_limit > 0.0 && llr_limit.is_finite(),
                    "the LLR limit must be positive and finite, not {llr_limit}"
                );
                Some(Search::new(survivors, llr_limit))
            }
        };
        Ok(Self {
            set: InstructionSet::best(),
            constellation: constellation.clone(),
            tx,
            rx,
            carriers,
            search,
            whitening: None,
            factors: vec![Factors::default(); carriers.div_ceil(LANES)],
        })
    }

    /// Uses `set` in place of the fastest instruction set.
    pub fn with_instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// Factors a frequency response, `[rx][tx][carrier]`, for the symbols that follow.
    pub fn set_channel(&mut self, response: &[Complex32], noise_variance: f32) -> Result<()> {
        self.whitening = None;
        check_length("channel gains", response, self.rx * self.tx * self.carriers)?;
        check_noise_variance(noise_variance)?;
        let whitening = noise_variance.sqrt().recip();
        dispatch!(self.set.level(), simd => self.factor(simd, response, whitening))?;
        self.whitening = Some(whitening);
        Ok(())
    }

    /// Turns one symbol, `[rx][carrier]`, into LLRs, `[carrier][tx][bit]`.
    pub fn detect(&mut self, received: &[Complex32], llrs: &mut [f32]) -> Result<()> {
        check_length("received values", received, self.rx * self.carriers)?;
        check_length("LLRs", llrs, self.carriers * self.tx * self.constellation.bits())?;
        let Some(whitening) = self.whitening else {
            return Err(crate::Error::Invalid("set a channel before detecting".into()));
        };
        dispatch!(self.set.level(), simd => self.detect_groups(simd, received, whitening, llrs))
    }

    #[inline(always)]
    fn factor<S: Simd>(&mut self, simd: S, response: &[Complex32], whitening: f32) -> Result<()> {
        check_amplitudes(response, whitening)?;
        for (group, factors) in self.factors.iter_mut().enumerate() {
            *factors = Factors::default();
            for (pair, gains) in response.chunks_exact(self.carriers).enumerate() {
                factors.columns[pair % self.tx][pair / self.tx] =
                    ComplexLanes::gather(simd, &gains[group * LANES..], whitening);
            }
            factors.decompose(simd, self.tx, self.rx);
        }
        Ok(())
    }

    #[inline(always)]
    fn detect_groups<S: Simd>(
        &mut self,
        simd: S,
        received: &[Complex32],
        whitening: f32,
        llrs: &mut [f32],
    ) -> Result<()> {
        check_amplitudes(received, whitening)?;
        let (axes, bits) = (&self.constellation.axes, self.constellation.bits());
        let mut soft = SoftBits::default();
        let mut antennas = [ComplexLanes::default(); MAX_ANTENNAS];
        let groups = self.factors.iter().zip(llrs.chunks_mut(LANES * self.tx * bits));
        for (group, (factors, llrs)) in groups.enumerate() {
            for (lanes, values) in antennas.iter_mut().zip(received.chunks_exact(self.carriers)) {
                *lanes = ComplexLanes::gather(simd, &values[group * LANES..], whitening);
            }
            let rotated = factors.rotate(simd, self.tx, &antennas[..self.rx]);
            let rotated = &rotated[..self.tx];
            match &mut self.search {
                Some(search) => search.detect(simd, factors, rotated, axes, &mut soft),
                None => mmse::detect(simd, factors, self.rx, rotated, axes, &mut soft),
            }
            for (lane, llrs) in (0..LANES).zip(llrs.chunks_exact_mut(self.tx * bits)) {
                for (streams, soft) in factors.streams.iter().zip(&soft[..self.tx]) {
                    let symbol = &mut llrs[usize::from(streams[lane]) * bits..];
                    for (axis, soft) in axes.iter().zip(soft) {
                        for (&position, soft) in axis.positions.iter().zip(soft).take(axis.bits) {
                            symbol[position] = soft.0[lane];
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn check_amplitudes(values: &[Complex32], whitening: f32) -> Result<()> {
    let limit = MAX_AMPLITUDE / whitening;
    let mut within = true;
    for value in values {
        within &= (value.re.abs() < limit) & (value.im.abs() < limit);
    }
    ensure!(within, "a detector's input is not finite, or is over 180 dB above the noise");
    Ok(())
}
