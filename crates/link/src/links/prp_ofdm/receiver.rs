//! The loop of section III-B: estimate, equalise, decode, cancel the data, and estimate again.

use num_complex::{Complex32, Complex64};
use ofdmgen_phy::convolutional::SoftDecoder;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::wifi::{CARRIERS, Codec, FFT_SIZE};

use super::chain::{Equalized, TapEstimate};
use super::params::Feedback;
use super::{PrpOfdm, Receiver, block_equalizer, whole_block};
use crate::Result;

/// The bits that the tail decides have LLRs so large that they would swamp the others of their symbol.
const LLR_LIMIT: f32 = 1e3;

/// A frame as one receiver has it.
pub(super) struct Reception<'a> {
    pub(super) link: &'a PrpOfdm,
    pub(super) receiver: Receiver,
    pub(super) samples: &'a [Complex64],
    /// The variance of the noise in a sample.
    pub(super) noise: f64,
    /// Where the frame starts in the pilots' sequence.
    pub(super) first_symbol: usize,
}

/// The LLR of each coded bit.
pub(super) fn demap(codec: &Codec, equalized: &Equalized) -> Result<Vec<f32>> {
    let mut llrs = vec![0.0; equalized.points.len() * codec.constellation().bits()];
    codec.demap(&equalized.points, &equalized.weights, &mut llrs)?;
    Ok(llrs)
}

impl Reception<'_> {
    /// The estimate after as many iterations as the receiver takes.
    pub(super) fn estimate(&self, codec: &mut Codec, decoder: &mut SoftDecoder) -> Result<TapEstimate> {
        let PrpOfdm { params, chain, .. } = self.link;
        let mut estimate = chain.estimate(self.receiver, self.samples, 1.0 + 2.0 * self.noise)?;
        for _ in 0..if self.receiver == Receiver::Initial { 0 } else { params.iterations } {
            let (symbols, variance) = self.expected_symbols(codec, decoder, &self.equalize(&estimate)?)?;
            let bins = chain.bins(&symbols, self.first_symbol);
            let TapEstimate { taps, error } = estimate;
            estimate = if self.receiver == Receiver::WholeBlock {
                let sent = chain.transmit(self.receiver.evaluation(), &bins)?;
                whole_block::estimate(chain, self.samples, &sent, self.noise + variance)?
            } else {
                chain.refine(self.receiver, self.samples, &bins, &taps, variance + error + 2.0 * self.noise)?
            };
            let change: f64 = estimate.taps.iter().zip(&taps).map(|(new, old)| (new - old).norm_sqr()).sum();
            if change < params.tolerance * estimate.taps.iter().map(Complex64::norm_sqr).sum::<f64>() {
                break;
            }
        }
        Ok(estimate)
    }

    /// The estimate's error counts as noise, so that the LLRs claim no more than the receiver knows.
    pub(super) fn equalize(&self, TapEstimate { taps, error }: &TapEstimate) -> Result<Equalized> {
        let PrpOfdm { params, chain, .. } = self.link;
        let (layout, unit) = (chain.window().layout, (chain.data_level * params.input_gain).powi(2));
        let sent = FFT_SIZE as f64 + layout.postfix as f64 * chain.postfix_power();
        // What a whole block carries. Overlap-add brings all of it into N samples.
        let energy = unit * (layout.block() as f64 * self.noise + sent * error);
        // MMSE leaves out nearly all the noise of the tail.
        let noise = energy / if params.mmse_equalizer { layout.block() } else { FFT_SIZE } as f64;
        if params.mmse_equalizer && !self.receiver.follows_the_cores() {
            block_equalizer::equalize(chain, self.samples, taps, noise)
        } else {
            chain.equalize(self.receiver.evaluation(), self.samples, taps, noise)
        }
    }

    /// The mean of each symbol, and the power that their variances leave in the data.
    fn expected_symbols(
        &self,
        codec: &mut Codec,
        decoder: &mut SoftDecoder,
        equalized: &Equalized,
    ) -> Result<(Vec<Complex64>, f64)> {
        let PrpOfdm { params, chain, .. } = self.link;
        let has_mapper = self.receiver.follows_the_cores();
        let llrs = demap(codec, equalized)?;
        let mut beliefs = vec![0.0; llrs.len()];
        codec.decode_softly(decoder, &llrs, &mut beliefs)?;
        let feedback = if has_mapper { Feedback::Bitwise } else { params.feedback };
        for (belief, own) in beliefs.iter_mut().zip(llrs) {
            // Equation (6) brings in the point itself, so its part of the LLRs must go, or it would count twice.
            *belief = (*belief - if feedback == Feedback::Posterior { own } else { 0.0 }).clamp(-LLR_LIMIT, LLR_LIMIT);
        }

        let (constellation, mut variance) = (codec.constellation(), 0.0);
        let carriers = equalized.points.iter().zip(&equalized.weights).zip(beliefs.chunks(constellation.bits()));
        let mut symbols = Vec::with_capacity(equalized.points.len());
        for ((point, weight), priors) in carriers {
            let weight = if feedback == Feedback::Posterior { *weight } else { 0.0 };
            let (mut mean, spread) = constellation.posterior(*point, weight, priors);
            if feedback == Feedback::Hard {
                let (bits, mut point) =
                    (Vec::from_iter(priors.iter().map(|llr| u8::from(*llr < 0.0))), [Complex32::ZERO]);
                constellation.map(&bits, &mut point)?;
                mean = point[0];
            }
            symbols.push(widen(mean));
            variance += f64::from(spread);
        }
        let variance = variance / (chain.window().layout.blocks * CARRIERS.len()) as f64;
        Ok((if has_mapper { chain.map(self.receiver, &beliefs)? } else { symbols }, variance))
    }
}
