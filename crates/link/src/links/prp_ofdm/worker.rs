//! One window, from bits to decisions.

use num_complex::{Complex32, Complex64};
use ofdmgen_phy::channel::Channel;
use ofdmgen_phy::convolutional::{SoftDecoder, TAIL};
use ofdmgen_phy::precision::{narrow, widen};
use ofdmgen_phy::random;
use ofdmgen_phy::wifi::{self, Codec, DATA_CARRIERS, Scrambler};

use super::baseline::{Baseline, TRAINING};
use super::chain::{Equalized, TapEstimate};
use super::params::lags;
use super::receiver::{Reception, demap};
use super::{PrpOfdm, Receiver, convolve};
use crate::Result;
use crate::runner::{Frame, Outcome, Worker};
use crate::setup::Evaluation;

pub(super) struct Simulator<'a> {
    link: &'a PrpOfdm,
    codec: Codec,
    decoder: SoftDecoder,
    channel: Channel,
    baseline: Baseline,
    /// The frame's bits, with their tail.
    bits: Vec<u8>,
    /// `[block][data carrier]`.
    points: Vec<Complex32>,
    /// The true channel: at least as many taps as the postfix has samples.
    taps: Vec<Complex64>,
    /// For the window, and then for the baseline's training.
    noise: Vec<Complex32>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(link: &'a PrpOfdm) -> Result<Self> {
        let (params, layout) = (&link.params, link.chain.window().layout);
        let taps = lags(&params.channel.profile).fold(layout.postfix, |taps, lag| taps.max(lag + 1));
        Ok(Self {
            link,
            codec: Codec::new(params.rate),
            decoder: SoftDecoder::new(params.decoder),
            channel: Channel::new(&params.channel, &wifi::modem())?,
            baseline: Baseline::new(link)?,
            bits: vec![0; layout.blocks * params.rate.data_bits()],
            points: vec![Complex32::ZERO; layout.blocks * DATA_CARRIERS.len()],
            taps: vec![Complex64::ZERO; taps],
            noise: vec![Complex32::ZERO; (layout.blocks + TRAINING) * layout.block()],
        })
    }

    fn draw(&mut self, frame: Frame) -> Result<()> {
        let (params, count) = (&self.link.params, self.bits.len() - TAIL);
        random::fill_bits(&mut frame.rng(Frame::DATA), &mut self.bits[..count]);
        self.codec.encode(&self.bits, &mut self.points)?;
        self.channel.draw(&mut frame.rng(Frame::CHANNEL));
        self.taps.fill(Complex64::ZERO);
        lags(&params.channel.profile).zip(self.channel.gains()).for_each(|(lag, gain)| self.taps[lag] += widen(*gain));
        if params.unit_power {
            let norm = self.taps.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            self.taps.iter_mut().for_each(|tap| *tap /= norm);
        }
        self.noise.fill(Complex32::ZERO);
        Ok(random::add_noise(&mut frame.rng(Frame::NOISE), random::noise_variance(frame.snr_db), &mut self.noise)?)
    }

    /// What reaches the cores' input.
    fn transmit(&self, evaluation: Evaluation, first_symbol: usize) -> Result<Vec<Complex64>> {
        let PrpOfdm { params, chain, .. } = self.link;
        let bins = chain.bins(&Vec::from_iter(self.points.iter().copied().map(widen)), first_symbol);
        let arrived = convolve(&chain.transmit(evaluation, &bins)?, &self.taps, chain.window().burst);
        let noisy =
            arrived.into_iter().zip(&self.noise).map(|(sample, noise)| sample + widen(*noise) * chain.data_level);
        Ok(noisy.map(|sample| sample * params.input_gain).collect())
    }

    fn receive(&mut self, reception: &Reception<'_>, outcome: &mut Outcome) -> Result<Equalized> {
        let (gain, length) = (self.link.params.input_gain, self.link.chain.window().layout.postfix);
        if reception.receiver == Receiver::Perfect {
            let taps = self.taps[..length].iter().map(|tap| tap * gain).collect();
            return reception.equalize(&TapEstimate { taps, error: 0.0 });
        }
        let estimate = reception.estimate(&mut self.codec, &mut self.decoder)?;
        self.count_estimate(&estimate.taps, outcome)?;
        reception.equalize(&estimate)
    }

    fn count_estimate(&self, taps: &[Complex64], outcome: &mut Outcome) -> Result<()> {
        let mut found = Vec::from_iter(taps.iter().map(|tap| narrow(tap / self.link.params.input_gain)));
        found.resize(self.taps.len(), Complex32::ZERO);
        outcome.count_estimate(&Vec::from_iter(self.taps.iter().copied().map(narrow)), &found)
    }
}

impl Worker for Simulator<'_> {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        self.draw(frame)?;
        let (link, noise) = (self.link, random::noise_variance(frame.snr_db));
        // The pilots' signs run on from frame to frame. If they began anew, as α does, they would bias every estimate alike.
        let first_symbol = (frame.index % Scrambler::PERIOD as u64) as usize * link.chain.window().layout.blocks;
        // Each is made for the first receiver that needs it.
        let (mut waveforms, mut grid) = ([Vec::new(), Vec::new()], Vec::new());
        let count = self.bits.len() - TAIL;
        for (&receiver, outcome) in link.receivers.iter().zip(outcomes) {
            let equalized = if let Receiver::Cp(with_prior) = receiver {
                if grid.is_empty() {
                    grid = self.baseline.transmit(&self.points, &self.taps, &self.noise)?;
                }
                self.baseline.equalize(&grid, (&self.taps, noise), with_prior, outcome)?
            } else {
                // The separate cores of `fixed` have a transmitter among them.
                let sender = if link.whole.is_some() { Evaluation::Reference } else { receiver.evaluation() };
                let samples = &mut waveforms[usize::from(sender == Evaluation::BitExact)];
                if samples.is_empty() {
                    *samples = self.transmit(sender, first_symbol)?;
                }
                if let Some(whole) = link.whole.as_ref().filter(|_| receiver.follows_the_cores()) {
                    let (bits, taps) = whole.receive(receiver.evaluation(), samples)?;
                    self.count_estimate(&taps, outcome)?;
                    outcome.count_bits(&self.bits[..count], &bits)?;
                    continue;
                }
                self.receive(&Reception { link, receiver, samples, noise: noise.into(), first_symbol }, outcome)?
            };
            let mut decoded = vec![0; self.bits.len()];
            let llrs = demap(&self.codec, &equalized)?;
            self.codec.decode(&llrs, &mut decoded)?;
            outcome.count_bits(&self.bits[..count], &decoded[..count])?;
        }
        Ok(())
    }
}
