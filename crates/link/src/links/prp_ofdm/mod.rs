//! The link of Muck, de Courville, Miet and Duhamel: coded 802.11a symbols with a pseudo-random postfix, from which the
//! receiver estimates the channel, and does so again once it has decoded the data and taken that away.
//!
//! A frame is a window of Z blocks, with one codeword and one static channel. Samples and taps are in the units of the
//! cores' ports. Noise and error variances are relative: to the data's power, and to the channel's mean power.

mod baseline;
mod block_equalizer;
mod chain;
mod params;
mod receiver;
mod subsystems;
#[cfg(test)]
mod tests;
mod whole;
mod whole_block;
mod worker;

use num_complex::Complex64;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::prp::{PrpCanceller, PrpEstimator, PrpModulator, PrpOverlapAdd, PrpReceiver};
use ofdmgen_model::soft_mapper::SoftMapper;

use super::{FIXED, FLOAT, LinkKind, Role};
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint, Worker};
use crate::setup::{Evaluation, Setup};
use chain::Chain;
use params::Params;
use whole::Whole;

const MODULATOR: &str = "modulator";
const ESTIMATOR: &str = "estimator";
const OVERLAP_ADD: &str = "overlap_add";
const FFT: &str = "fft";
const EQUALIZER: &str = "equalizer";
const MAPPER: &str = "mapper";
const IFFT: &str = "ifft";
const CANCELLER: &str = "canceller";
const RECEIVER: &str = "receiver";

pub(super) const KIND: LinkKind = LinkKind {
    name: "prp-ofdm",
    summary: "Coded OFDM with a pseudo-random postfix, and a channel estimate that the decoder refines",
    receivers: &["initial", "iterative", "whole-block", "perfect", FIXED, "cp", "cp-prior"],
    reference: "iterative",
    unquantised: FLOAT,
    metrics: &[Metric::Ber, Metric::Fer, Metric::MseDb],
    operating_point: OperatingPoint { metric: Metric::Ber, level: 1e-3 },
    snr_label: "SNR of a sample, dB",
    roles: &[
        Role::of::<PrpModulator>(MODULATOR, "a prp-modulator; it sets the postfix and the blocks"),
        Role::of::<PrpEstimator>(ESTIMATOR, "a prp-estimator; it sets the method and the prior"),
        Role::of::<PrpOverlapAdd>(OVERLAP_ADD, "a prp-overlap-add"),
        Role::of::<Fft>(FFT, "a forward fft, for the blocks and the taps"),
        Role::of::<Equalizer>(EQUALIZER, "an equalizer"),
        Role::of::<SoftMapper>(MAPPER, "a soft-mapper; it sets the modulation"),
        Role::of::<Fft>(IFFT, "an inverse fft, for the transmitter and the estimated data"),
        Role::of::<PrpCanceller>(CANCELLER, "a prp-canceller"),
        Role::of::<PrpReceiver>(RECEIVER, "in place of all these, a prp-receiver"),
    ],
    keys: params::KEYS,
    presets,
    build,
    passed_on: Some(params::passed_on),
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Receiver {
    Initial,
    Iterative,
    WholeBlock,
    Perfect,
    Fixed,
    /// CP-OFDM with two training symbols, and whether it knows the prior.
    Cp(bool),
    /// The steps of `Fixed`, each in floating point.
    Float,
}

impl Receiver {
    /// Whether it keeps to what the cores can do: an equaliser by overlap-add, and bitwise feedback through the mapper.
    fn follows_the_cores(self) -> bool {
        matches!(self, Self::Fixed | Self::Float)
    }

    fn evaluation(self) -> Evaluation {
        if self == Self::Fixed { Evaluation::BitExact } else { Evaluation::Reference }
    }
}

struct PrpOfdm {
    params: Params,
    chain: Chain,
    /// What `fixed` and `float` run, if not the chain with a decoder in software.
    whole: Option<Whole>,
    receivers: Vec<Receiver>,
}

impl PrpOfdm {
    fn read(setup: &mut Setup<'_>) -> Result<Self> {
        use Receiver::{Cp, Fixed, Float, Initial, Iterative, Perfect, WholeBlock};
        let whole = setup.has_core(RECEIVER).then(|| Whole::read(setup)).transpose()?;
        let chain = Chain::read(setup, whole.as_ref())?;
        let params = Params::read(setup, &chain, whole.as_ref())?;
        let receivers = setup.receivers(&[Initial, Iterative, WholeBlock, Perfect, Fixed, Cp(false), Cp(true), Float]);
        Ok(Self { params, chain, whole, receivers })
    }
}

fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
    Ok(Box::new(PrpOfdm::read(setup)?))
}

impl Link for PrpOfdm {
    fn receivers(&self) -> usize {
        self.receivers.len()
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(worker::Simulator::new(self)?))
    }
}

/// What arrives of `sent`. Before it came silence, or else its own end, as of a frame like it.
fn convolve(sent: &[Complex64], taps: &[Complex64], after_silence: bool) -> Vec<Complex64> {
    let mut received = vec![Complex64::ZERO; sent.len()];
    for (lag, tap) in taps.iter().enumerate().filter(|(_, tap)| **tap != Complex64::ZERO) {
        let (early, late) = received.split_at_mut(if after_silence { lag.min(sent.len()) } else { lag % sent.len() });
        let earlier = if after_silence { &[] } else { &sent[late.len()..] };
        for (received, sent) in [(early, earlier), (late, sent)] {
            received.iter_mut().zip(sent).for_each(|(received, sent)| *received += tap * sent);
        }
    }
    received
}

fn presets() -> Vec<[String; 3]> {
    let parts = "modulator = 'prp-modulator-64'\nestimator = 'prp-estimator-64'\noverlap_add = 'prp-overlap-add-64'\n\
         fft = 'fft-64'\nequalizer = 'equalizer-64-zf'\nmapper = 'soft-mapper-64qam'\nifft = 'ifft-64'\n\
         canceller = 'prp-canceller-64'";
    let preset = |name: &str, summary: &str, params: &str, cores: &str| {
        let sim = "snr = '14:2:24'\nerrors = 100\nmax_frames = 2500";
        [name.to_owned(), summary.to_owned(), format!("[params]\n{params}\n[cores]\n{cores}\n[sim]\n{sim}\n")]
    };
    vec![
        preset(
            "prp-64qam",
            "The paper's case: 64QAM over BRAN A, 40 blocks, a ZF estimate, three iterations",
            "",
            parts,
        ),
        preset("prp-64qam-mmse", "The same with an MMSE estimate that knows the profile", "estimate = 'mmse'", parts),
        preset("prp-64qam-receiver", "The paper's case on the whole receiver", "", "receiver = 'prp-receiver-64qam'"),
    ]
}
