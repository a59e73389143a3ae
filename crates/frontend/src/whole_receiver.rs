//! A capture through a whole receiver, on its model or on a simulator.

use std::collections::VecDeque;
use std::time::Duration;

use num_complex::Complex64;
use ofdmgen_cores::Core;
use ofdmgen_link::wifi::SAMPLE_RATE;
use ofdmgen_link::wifi::receiver::{Packet, Status};
use ofdmgen_link::wifi::whole::Collector;
use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::{Arithmetic, Monitor, Process};
use ofdmgen_verify::{Converter, Pace, Simulator};

use crate::failure::Failure;

/// The zeros after a capture. A receiver works on blocks, and the last window may end within one.
const TRAILING_ZEROS: usize = 16;

enum Engine<'a> {
    BitExact(Box<dyn Process<i128> + 'a>),
    Reference(Box<dyn Process<f64> + 'a>),
    Simulated(Box<Converter>),
}

/// A packet, and on a simulator the microseconds from its last sample to the verdict on its FCS.
pub type Timed = (Packet, Option<f64>);

pub struct WholeReceiver<'a> {
    core: &'a Core,
    engine: Engine<'a>,
    collector: Collector,
    monitor: Monitor,
    /// What the capture's numbers are multiplied by.
    gain: f64,
    clipped: u64,
}

/// The cycles for a sample, at the design's clock rate.
fn pace(core: &Core) -> usize {
    ((core.signature().hdl.clock_mhz * 1e6 / SAMPLE_RATE) as usize).max(1)
}

impl<'a> WholeReceiver<'a> {
    fn new(core: &'a Core, engine: impl FnOnce() -> Result<Engine<'a>, Failure>) -> Result<Self, Failure> {
        let collector = Collector::new(core.signature())?;
        Ok(Self { core, collector, engine: engine()?, monitor: Monitor::new(core.signature()), gain: 1.0, clipped: 0 })
    }

    pub fn bit_exact(core: &'a Core) -> Result<Self, Failure> {
        Self::new(core, || Ok(Engine::BitExact(core.model().start(Arithmetic::Fast))))
    }

    pub fn reference(core: &'a Core) -> Result<Self, Failure> {
        Self::new(core, || Ok(Engine::Reference(core.model().start_reference())))
    }

    /// The simulator offers the samples in real time, so a receiver that falls behind loses some.
    pub fn simulated(core: &'a Core, simulator: Simulator, time_limit: Duration) -> Result<Self, Failure> {
        let pace = Pace { cycles: pace(core), stall: 0..0 };
        Self::new(core, || Ok(Engine::Simulated(Box::new(Converter::new(core, simulator, pace, time_limit)?))))
    }

    /// The gain under which the capture's numbers are the receiver's codes.
    pub fn gain_of_codes(&self) -> f64 {
        self.core.signature().input.fields[0].format.value(1).to_f64()
    }

    pub fn set_gain(&mut self, gain: f64) {
        self.gain = gain;
    }

    /// The parts of samples so far that lay beyond the receiver's input.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// Takes the next samples, and gives the packets that they complete. A simulator gives none before the end.
    pub fn push(&mut self, samples: &[Complex64]) -> Result<Vec<Timed>, Failure> {
        if samples.is_empty() {
            return Ok(Vec::new());
        }
        let signature = self.core.signature();
        let format = signature.input.fields[0].format;
        let scale = self.gain / self.gain_of_codes();
        let code = |part: f64| {
            let nearest = i128::from((part * scale).round_ties_even() as i64);
            let code = nearest.clamp(format.min_raw(), format.max_raw());
            self.clipped += u64::from(code != nearest);
            code
        };
        let raw = Vec::from_iter(samples.iter().flat_map(|sample| [sample.re, sample.im]).map(code));
        match &mut self.engine {
            Engine::BitExact(process) => {
                for (output, frame) in process.step(&raw.into(), &mut self.monitor)? {
                    self.collector.push(output, signature.output_to_f64(output, &frame));
                }
            }
            Engine::Reference(process) => {
                let given = process.step(&signature.input.to_f64(&raw).into(), &mut self.monitor)?;
                given.into_iter().for_each(|(output, frame)| self.collector.push(output, frame));
            }
            Engine::Simulated(converter) => converter.push(&raw)?,
        }
        let packets = std::iter::from_fn(|| self.collector.next_packet());
        Ok(packets.map(|packet| (as_captured(self.core, self.gain, packet), None)).collect())
    }

    /// Ends the capture, and gives its remaining packets.
    pub fn finish(mut self) -> Result<Vec<Timed>, Failure> {
        let mut packets = self.push(&[Complex64::ZERO; TRAILING_ZEROS])?;
        let signature = self.core.signature();
        let mut verdicts = VecDeque::new();
        if let Engine::Simulated(converter) = self.engine {
            converter.finish(|output, frame, cycle| {
                verdicts.extend((output == 0).then_some(cycle));
                self.collector.push(output, signature.output_to_f64(output, &frame));
            })?;
        }
        for packet in self.collector.finish() {
            let verdict = if packet.status == Status::HighThroughput { None } else { verdicts.pop_front() };
            let last_sample = (packet.end() - 1) as f64 * pace(self.core) as f64;
            let is_whole = matches!(packet.status, Status::Good | Status::BadFcs);
            let latency =
                verdict.filter(|_| is_whole).map(|cycle| (cycle as f64 - last_sample) / signature.hdl.clock_mhz);
            packets.push((as_captured(self.core, self.gain, packet), latency));
        }
        Ok(packets)
    }
}

/// The packet with its level on the capture's scale, and with the L of the design.
fn as_captured(core: &Core, gain: f64, mut packet: Packet) -> Packet {
    let parts = core.model().graph().into_iter().flat_map(|graph| &graph.parts);
    let combiner = parts.filter_map(|part| part.model_as::<Demodulator>()?.combiner).next();
    packet.channel_length = combiner.map_or(packet.channel_length, |(order, _)| order);
    packet.level_db -= 20.0 * gain.abs().log10();
    packet
}
