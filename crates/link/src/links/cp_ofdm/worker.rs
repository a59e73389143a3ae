//! One frame, from bits to decisions.

use num_complex::{Complex32, Complex64};
use ofdmgen_phy::channel::add_scaled;
use ofdmgen_phy::precision::{narrow, widen};
use ofdmgen_phy::{InstructionSet, Ofdm, random};

use super::least_squares::LeastSquares;
use super::mmse::{self, Mmse};
use super::params::Shape;
use super::{CpOfdm, Receiver};
use crate::Result;
use crate::runner::{Frame, Outcome, Worker};
use crate::setup::Evaluation;

pub(super) struct Simulator<'a> {
    link: &'a CpOfdm,
    ofdm: Ofdm,
    circle: Vec<Complex64>,
    least_squares: LeastSquares,
    /// `[symbol][tx][carrier][bit]`, from the symbol before the frame on.
    bits: Vec<u8>,
    /// `[carrier][rx][tx]`.
    pub(super) channel: Vec<Complex64>,
    /// The frame's own symbols, `[symbol][sample][rx]`.
    pub(super) received: Vec<Complex64>,
    pub(super) noise: f64,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(link: &'a CpOfdm) -> Result<Self> {
        let (Shape { size, prefix, rx, tx, .. }, params) = (link.shape, &link.params);
        Ok(Self {
            link,
            ofdm: Ofdm::new(size, prefix, &(0..size as i32).collect::<Vec<_>>())?,
            circle: mmse::circle(size),
            least_squares: LeastSquares::new(link.shape),
            bits: vec![0; (1 + params.symbols) * tx * size * params.constellation.bits()],
            channel: vec![Complex64::ZERO; size * rx * tx],
            received: vec![Complex64::ZERO; params.symbols * (size + prefix) * rx],
            noise: 0.0,
        })
    }

    pub(super) fn transmit(&mut self, frame: Frame) -> Result<()> {
        let (Shape { size, rx, tx, .. }, params) = (self.link.shape, &self.link.params);
        let (lead, length) = (self.ofdm.symbol_length(), (1 + params.symbols) * self.ofdm.symbol_length());
        let mut grid = vec![Complex32::ZERO; (1 + params.symbols) * tx * size];
        let mut sent = vec![Complex32::ZERO; tx * length];
        random::fill_bits(&mut frame.rng(Frame::DATA), &mut self.bits);
        params.constellation.map(&self.bits, &mut grid)?;
        self.ofdm.modulate(tx, &grid, &mut sent)?;

        // Every transmit antenna has unit power, and the SNR counts them all.
        let noise = random::noise_variance(frame.snr_db) * tx as f32;
        let (mut fading, set) = (frame.rng(Frame::CHANNEL), InstructionSet::best());
        let mut arrived = vec![Complex32::ZERO; rx * (length - lead)];
        random::add_noise(&mut frame.rng(Frame::NOISE), noise, &mut arrived)?;
        self.noise = noise.into();
        self.channel.fill(Complex64::ZERO);
        for (pair, profile) in params.profiles.iter().enumerate() {
            let arrived = &mut arrived[pair / tx * (length - lead)..][..length - lead];
            for (delay, magnitude) in profile.iter().enumerate() {
                let tap = random::gaussian(&mut fading) * magnitude;
                add_scaled(set, arrived, tap, &sent[pair % tx * length + lead - delay..]);
                let tap = widen(tap) * (size as f64).sqrt();
                for (carrier, gain) in self.channel.iter_mut().skip(pair).step_by(rx * tx).enumerate() {
                    *gain += tap * self.circle[carrier * delay % size].conj();
                }
            }
        }
        for (place, sample) in self.received.iter_mut().enumerate() {
            *sample = widen(arrived[place % rx * (length - lead) + place / rx]);
        }
        Ok(())
    }

    pub(super) fn mmse(&self) -> Result<Mmse<'_>> {
        Mmse::new(self.link.shape, &self.circle, &self.channel, &self.link.params.orders, self.noise)
    }

    /// Counts the errors of a receiver that turns a symbol into unbiased estimates, `[carrier][tx]`.
    fn count(&self, outcome: &mut Outcome, receive: impl Fn(&[Complex64]) -> Result<Vec<Complex64>>) -> Result<()> {
        let (Shape { size, prefix, rx, tx, .. }, constellation) = (self.link.shape, &self.link.params.constellation);
        let mut llrs = vec![0.0; tx * size * constellation.bits()];
        for (symbol, sent) in self.received.chunks((size + prefix) * rx).zip(self.bits.chunks(llrs.len()).skip(1)) {
            let estimates = receive(symbol)?;
            let points: Vec<_> = (0..tx * size).map(|n| narrow(estimates[n % size * tx + n / size])).collect();
            constellation.demap(&points, 1.0, &mut llrs)?;
            outcome.count_bits(sent, &llrs.iter().map(|llr| u8::from(*llr < 0.0)).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

impl Worker for Simulator<'_> {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        self.transmit(frame)?;
        let CpOfdm { params, shape, hardware, receivers } = self.link;
        if receivers.iter().any(|receiver| matches!(receiver, Receiver::Standard | Receiver::Ls)) {
            self.least_squares.set_channel(&self.channel)?;
        }
        for (&receiver, outcome) in receivers.iter().zip(outcomes) {
            match receiver {
                Receiver::Standard => {
                    let whole_prefix = vec![shape.prefix; shape.rx];
                    self.count(outcome, |symbol| Ok(self.least_squares.estimate(symbol, &whole_prefix)))?;
                }
                Receiver::Ls => {
                    self.count(outcome, |symbol| Ok(self.least_squares.estimate(symbol, &params.orders)))?
                }
                Receiver::Mmse => {
                    let mmse = self.mmse()?;
                    let unbiased = |(estimate, bias): (Complex64, &f64)| estimate / bias.max(1e-30);
                    self.count(outcome, |symbol| {
                        Ok(mmse.estimate(symbol).into_iter().zip(&mmse.bias).map(unbiased).collect())
                    })?;
                }
                Receiver::Fixed | Receiver::Float => {
                    let evaluation =
                        if receiver == Receiver::Fixed { Evaluation::BitExact } else { Evaluation::Reference };
                    let loaded = hardware.load(params, &self.channel, self.noise)?;
                    self.count(outcome, |symbol| hardware.receive(evaluation, symbol, &loaded))?;
                }
            }
        }
        Ok(())
    }
}
