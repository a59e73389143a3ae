//! One frame, from payload to decisions.

use num_complex::Complex32;
use ofdmgen_phy::channel::Channel;
use ofdmgen_phy::detect::Detector;
use ofdmgen_phy::turbo::TransportCode;
use ofdmgen_phy::{Ofdm, random};

use super::{MimoLs, Receiver};
use crate::Result;
use crate::runner::{Frame, Outcome, Worker};
use crate::setup::Stopwatch;

pub(super) struct Chain<'a> {
    link: &'a MimoLs,
    carriers: usize,
    ofdm: Ofdm,
    channel: Channel,
    code: Option<TransportCode>,
    detector: Detector,
    stopwatch: Stopwatch,
    payload: Vec<u8>,
    coded: Vec<u8>,
    /// `[data symbol][carrier][tx]`.
    mapped: Vec<Complex32>,
    /// `[symbol][tx][carrier]`.
    sent: Vec<Complex32>,
    waveform: Vec<Complex32>,
    /// `[symbol][rx][carrier]`.
    received: Vec<Complex32>,
    /// `[rx][tx][carrier]`.
    estimate: Vec<Complex32>,
    llrs: Vec<f32>,
    decoded: Vec<u8>,
}

impl<'a> Chain<'a> {
    pub(super) fn new(link: &'a MimoLs) -> Result<Self> {
        let params = &link.params;
        let (tx, rx, symbols) = (params.channel.tx, params.channel.rx, params.channel.symbols);
        let (carriers, zeros) = (params.ofdm.carriers().len(), |count| vec![Complex32::ZERO; count]);
        Ok(Self {
            link,
            carriers,
            ofdm: params.ofdm.clone(),
            channel: Channel::new(&params.channel, &params.ofdm)?,
            code: params.code.clone(),
            detector: Detector::new(params.algorithm, &params.constellation, tx, rx, carriers)?,
            payload: vec![0; params.payload_bits],
            coded: vec![0; params.coded_bits],
            mapped: zeros(params.coded_bits / params.constellation.bits()),
            // The pilot symbols keep these values.
            sent: link.estimator.pilots.repeat(symbols),
            waveform: zeros(rx * symbols * params.ofdm.symbol_length()),
            received: zeros(symbols * rx * carriers),
            estimate: zeros(rx * tx * carriers),
            llrs: vec![0.0; params.coded_bits],
            decoded: vec![0; params.payload_bits],
            stopwatch: link.stages.stopwatch(),
        })
    }

    fn transmit(&mut self, frame: Frame, noise_variance: f32) -> Result<()> {
        let params = &self.link.params;
        let (tx, row) = (params.channel.tx, params.channel.tx * self.carriers);
        random::fill_bits(&mut frame.rng(Frame::DATA), &mut self.payload);
        match &mut self.code {
            Some(code) => code.encode(&self.payload, &mut self.coded)?,
            None => self.coded.copy_from_slice(&self.payload),
        }
        params.constellation.map(&self.coded, &mut self.mapped)?;
        let data = self.sent.chunks_exact_mut(row).enumerate().filter(|(symbol, _)| !params.is_pilot(*symbol));
        for ((_, sent), vectors) in data.zip(self.mapped.chunks_exact(row)) {
            for (antenna, values) in sent.chunks_exact_mut(self.carriers).enumerate() {
                values.iter_mut().zip(vectors.chunks_exact(tx)).for_each(|(value, vector)| *value = vector[antenna]);
            }
        }
        self.stopwatch.lap("encoding");

        self.channel.draw(&mut frame.rng(Frame::CHANNEL));
        self.channel.transmit(&self.sent, &mut self.waveform)?;
        if self.link.whole.is_some() {
            random::add_noise(&mut frame.rng(Frame::NOISE), noise_variance, &mut self.waveform)?;
        }
        self.ofdm.demodulate(params.channel.rx, &self.waveform, &mut self.received)?;
        if self.link.whole.is_none() {
            // White noise stays white through the FFT, so it need only be drawn for the carriers in use.
            random::add_noise(&mut frame.rng(Frame::NOISE), noise_variance, &mut self.received)?;
        }
        self.stopwatch.lap("channel and FFTs");
        Ok(())
    }

    /// The LLRs, from the received carriers.
    fn detect(&mut self, receiver: Receiver, noise_variance: f32, outcome: &mut Outcome) -> Result<()> {
        let MimoLs { params, estimator, .. } = self.link;
        let symbols = self.received.chunks_exact(params.channel.rx * self.carriers);
        let truths = self.channel.response().chunks_exact(self.estimate.len());
        let (mut filled, symbol_bits) = (0, self.carriers * params.channel.tx * params.constellation.bits());
        for (symbol, (received, truth)) in symbols.zip(truths).enumerate() {
            if !params.is_pilot(symbol) {
                if receiver == Receiver::Perfect {
                    self.detector.set_channel(truth, noise_variance)?;
                }
                self.detector.detect(received, &mut self.llrs[filled..filled + symbol_bits])?;
                filled += symbol_bits;
                self.stopwatch.lap("detection");
            } else if receiver != Receiver::Perfect {
                let responses = self.estimate.chunks_exact_mut(estimator.samples() * params.channel.tx);
                for (antennas, response) in received.chunks_exact(estimator.samples()).zip(responses) {
                    let (input, fixed) = (estimator.input(antennas), receiver == Receiver::Fixed);
                    let taps = if fixed { estimator.core.run(&input)? } else { estimator.core.reference(&input)? };
                    self.stopwatch.lap(if fixed { "bit-exact estimator" } else { "floating-point estimator" });
                    estimator.response(&taps, response);
                    self.stopwatch.lap("taps to carriers");
                }
                outcome.count_estimate(truth, &self.estimate)?;
                self.detector.set_channel(&self.estimate, noise_variance)?;
            }
        }
        Ok(())
    }

    fn receive(&mut self, receiver: Receiver, noise_variance: f32, outcome: &mut Outcome) -> Result<()> {
        match &self.link.whole {
            Some(whole) if receiver == Receiver::Fixed => {
                whole.receive(&self.link.params, &self.waveform, noise_variance, &mut self.llrs)?;
                self.stopwatch.lap("bit-exact receiver");
            }
            _ => self.detect(receiver, noise_variance, outcome)?,
        }
        match &mut self.code {
            // The CRC only ends the iterations: errors are counted against what was sent.
            Some(code) => drop(code.decode(&self.llrs, &mut self.decoded)?),
            None => self.decoded.iter_mut().zip(&self.llrs).for_each(|(bit, llr)| *bit = u8::from(*llr < 0.0)),
        }
        outcome.count_bits(&self.payload, &self.decoded)?;
        self.stopwatch.lap("decoding");
        Ok(())
    }
}

impl Worker for Chain<'_> {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        let link = self.link;
        // Every transmit antenna has unit power, and the SNR counts them all.
        let noise_variance = random::noise_variance(frame.snr_db) * link.params.channel.tx as f32;
        self.transmit(frame, noise_variance)?;
        link.receivers.iter().zip(outcomes).try_for_each(|(r, outcome)| self.receive(*r, noise_variance, outcome))
    }
}
