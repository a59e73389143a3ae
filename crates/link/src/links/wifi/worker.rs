//! One packet, from its octets to the verdicts of the receivers.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use ofdmgen_phy::channel::Channel;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::random;
use ofdmgen_phy::wifi::{Air, SAMPLE_RATE, Transmitter, modem, with_fcs};
use rand::RngExt;

use super::{Receiver, Wifi};
use crate::Result;
use crate::runner::{Frame, Outcome, Worker};
use crate::setup::Evaluation;
use crate::wifi::receiver::{self, Models, Packet, Status};

/// The samples of noise before a packet are between so many and twice as many.
const LEAD: usize = 160;
/// Those after it.
const TRAIL: usize = 32;
const FULL_SCALE: f64 = 32_768.0;

pub(super) struct Simulator<'a> {
    link: &'a Wifi,
    transmitter: Transmitter,
    channel: Channel,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(link: &'a Wifi) -> Result<Self> {
        Ok(Self { link, transmitter: Transmitter::default(), channel: Channel::new(&link.params.channel, &modem())? })
    }

    /// The octets of a packet, and what the converter makes of it.
    fn transmit(&mut self, frame: Frame) -> Result<(Vec<u8>, Vec<Complex64>)> {
        let params = &self.link.params;
        let mut data = frame.rng(Frame::DATA);
        let psdu = with_fcs(&Vec::from_iter((4..params.length).map(|_| data.random::<u8>())));
        let sent = self.transmitter.packet(params.rate, &psdu, data.random_range(1..128))?;

        let mut way = frame.rng(Frame::CHANNEL);
        self.channel.draw(&mut way);
        let delays = params.channel.profile.paths().iter().map(|path| path.delay * SAMPLE_RATE);
        let ppm = if way.random() { params.ppm } else { -params.ppm };
        let paths = delays.zip(self.channel.gains().iter().copied()).collect();
        let arrived = Air { offset_hz: -1e3 * ppm * params.carrier_ghz, ppm, delay: way.random(), paths }.carry(&sent);
        let lead = way.random_range(LEAD..2 * LEAD);
        let mut waveform = [&vec![Complex32::ZERO; lead][..], &arrived, &[Complex32::ZERO; TRAIL]].concat();
        random::add_noise(&mut frame.rng(Frame::NOISE), random::noise_variance(frame.snr_db), &mut waveform)?;

        // The AGC is ideal: it has settled before the packet starts.
        let [least, greatest] = params.levels;
        let level = least * libm::pow(greatest / least, way.random());
        let energy: f64 = waveform[lead..][..sent.len()].iter().map(|sample| f64::from(sample.norm_sqr())).sum();
        let gain = level / (energy / sent.len() as f64).sqrt();
        let (sin, cos) = libm::sincos(TAU * way.random::<f64>());
        let dc = Complex64::new(cos, sin) * params.dc * level;
        let convert = |code: f64| f64::from((code + 0.5f64.copysign(code)) as i16) / FULL_SCALE;
        let codes = waveform.into_iter().map(|sample| widen(sample) * gain + dc);
        Ok((psdu, codes.map(|code| Complex64::new(convert(code.re), convert(code.im))).collect()))
    }

    fn in_software(models: &Models, samples: &[Complex64]) -> Result<Vec<Packet>> {
        let mut receiver = receiver::Receiver::new(models.clone());
        Ok([receiver.push(samples)?, receiver.finish()?].concat())
    }

    fn in_design(&self, evaluation: Evaluation, samples: &[Complex64]) -> Result<Vec<Packet>> {
        let mut collector = self.link.collector.clone();
        let parts = Vec::from_iter(samples.iter().flat_map(|sample| [sample.re, sample.im]));
        self.link.core.play(evaluation, parts)?.into_iter().for_each(|(output, frame)| collector.push(output, frame));
        Ok(collector.finish())
    }
}

impl Worker for Simulator<'_> {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        let (psdu, samples) = self.transmit(frame)?;
        for (receiver, outcome) in self.link.receivers.iter().zip(outcomes) {
            let packets = match receiver {
                Receiver::Decode => Self::in_software(&self.link.models, &samples)?,
                Receiver::Fixed => self.in_design(Evaluation::BitExact, &samples)?,
                Receiver::Float => self.in_design(Evaluation::Reference, &samples)?,
            };
            outcome.frame_error = !packets.iter().any(|packet| packet.status == Status::Good && packet.psdu == psdu);
        }
        Ok(())
    }
}
