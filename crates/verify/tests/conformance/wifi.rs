//! `wifi-receiver` on Verilator behind a converter, which gives a sample every five cycles and cannot wait.

use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;
use ofdmgen_cores::{Core, preset};
use ofdmgen_link::wifi::receiver::{Packet, Status};
use ofdmgen_link::wifi::whole::Collector;
use ofdmgen_link::wifi::{Air, Header, MAX_LENGTH, Rate, Transmitter, with_fcs};
use ofdmgen_model::{Arithmetic, Frame, Monitor};
use ofdmgen_verify::{Converter, Pace, Simulator};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

crate::trials!(packets_a_sifs_apart_have_their_verdicts_in_time, an_overrun_costs_only_its_packet);

const CYCLES: usize = 5;
/// The shortest of the standard, 10 µs.
const SIFS: usize = 200;
/// 9 µs at 100 MHz.
const VERDICT_CYCLES: u64 = 900;

/// What a converter gives, and the octets that were sent.
struct Capture {
    rng: Rng,
    codes: Vec<i128>,
    sent: Vec<Vec<u8>>,
}

impl Capture {
    fn new() -> Self {
        let mut capture = Self { rng: Rng::seed_from_u64(1), codes: Vec::new(), sent: Vec::new() };
        capture.send(&[], 0.0);
        capture
    }

    fn samples(&self) -> usize {
        self.codes.len() / 2
    }

    /// Adds a waveform at an r.m.s. of `level` codes, 40 ppm off either way, and then a SIFS.
    fn send(&mut self, waveform: &[Complex32], level: f32) {
        let ppm = if self.rng.random() { 40.0 } else { -40.0 };
        let air = Air { offset_hz: -5800.0 * ppm, ppm, delay: self.rng.random(), paths: vec![(0.0, Complex32::ONE)] };
        let gain = level * (waveform.len() as f32 / waveform.iter().map(|x| x.norm_sqr()).sum::<f32>()).sqrt();
        let mut arrived = Vec::from_iter(air.carry(waveform).iter().map(|sample| sample * gain));
        arrived.resize(waveform.len() + SIFS, Complex32::ZERO);
        for part in arrived.iter().flat_map(|sample| [sample.re, sample.im]) {
            self.codes.push(((part + self.rng.random_range(-1.0..1.0)).round() as i16).into());
        }
    }

    fn waveform(&mut self, rate: Rate, length: usize) -> Vec<Complex32> {
        self.sent.push(with_fcs(&Vec::from_iter((4..length).map(|_| self.rng.random::<u8>()))));
        Transmitter::default().packet(rate, self.sent.last().unwrap(), self.rng.random_range(1..128)).unwrap()
    }

    fn packet(&mut self, rate: Rate, length: usize, level: f32) {
        let waveform = self.waveform(rate, length);
        self.send(&waveform, level);
    }
}

fn receiver() -> Core {
    Core::new(&preset("wifi-receiver").unwrap()).unwrap()
}

fn collect(core: &Core, given: &[(usize, Frame<i128>)]) -> Vec<Packet> {
    let mut collector = Collector::new(core.signature()).unwrap();
    given.iter().for_each(|(output, frame)| collector.push(*output, core.signature().output_to_f64(*output, frame)));
    collector.finish()
}

/// The frames of both outputs, and the cycle of each verdict.
fn simulate(core: &Core, capture: &Capture, stall: Range<usize>) -> (Vec<(usize, Frame<i128>)>, Vec<u64>) {
    let pace = Pace { cycles: CYCLES, stall };
    let mut converter = Converter::new(core, Simulator::Verilator, pace, Duration::from_secs(1200)).unwrap();
    converter.push(&capture.codes).unwrap();
    let (mut given, mut verdicts) = (Vec::new(), Vec::new());
    let take = |output, frame, cycle| {
        given.push((output, frame));
        verdicts.extend((output == 0).then_some(cycle));
    };
    converter.finish(take).unwrap();
    (given, verdicts)
}

fn good(packets: &[Packet]) -> Vec<Vec<u8>> {
    packets.iter().filter(|packet| packet.status == Status::Good).map(|packet| packet.psdu.clone()).collect()
}

fn packets_a_sifs_apart_have_their_verdicts_in_time() {
    let mut capture = Capture::new();
    let fastest = Rate::HT[7].with_short_gi(true);
    for rate in [fastest, fastest, Rate::ALL[7]] {
        capture.packet(rate, MAX_LENGTH, 4000.0);
    }
    for rate in [Rate::ALL, Rate::HT, Rate::HT.map(|rate| rate.with_short_gi(true))].concat() {
        // The verdict is latest where the last symbol is full, and the receiver has had little time to catch up.
        capture.packet(rate, 5, 100.0);
        for symbols in [1, 2, 3, 8] {
            capture.packet(rate, ((symbols * rate.data_bits() - 22) / 8).max(5), 8000.0);
        }
    }
    // These end at every phase of the decoder's traceback.
    for symbols in 1..=48 {
        capture.packet(fastest, (symbols * fastest.data_bits() - 22) / 8, 1000.0);
    }
    // The next preamble ends a packet that was cut, and one whose header promises 5 ms.
    let cut = capture.waveform(Rate::ALL[3], 500);
    capture.sent.pop();
    let false_header = Transmitter::default().opening(Header { rate: Rate::LOWEST, length: MAX_LENGTH }).unwrap();
    for waveform in [&cut[..900], &false_header] {
        capture.send(waveform, 3000.0);
        capture.packet(fastest, 100, 3000.0);
    }

    let core = receiver();
    let (mut given, verdicts) = simulate(&core, &capture, 0..0);
    let mut process = core.model().start(Arithmetic::Fast);
    let mut expected = process.step(&capture.codes.clone().into(), &mut Monitor::new(core.signature())).unwrap();
    [&mut given, &mut expected].into_iter().for_each(|frames| frames.sort_by_key(|(output, _)| *output));
    assert_eq!(given, expected);

    let packets = collect(&core, &given);
    assert_eq!(good(&packets), capture.sent);
    assert_eq!(packets.len(), verdicts.len());
    let timed = packets.iter().zip(verdicts).filter(|(packet, _)| packet.status == Status::Good);
    let waits = timed.map(|(packet, cycle)| (cycle - (CYCLES as i64 * (packet.end() - 1)) as u64, packet.header));
    let latest = waits.max_by_key(|(cycles, _)| *cycles).unwrap();
    println!("the latest verdict, in cycles: {latest:?}");
    assert!(latest.0 <= VERDICT_CYCLES, "{latest:?}");
}

fn an_overrun_costs_only_its_packet() {
    let mut capture = Capture::new();
    capture.packet(Rate::ALL[7], 200, 2000.0);
    let start = capture.samples();
    capture.packet(Rate::ALL[7], 3000, 2000.0);
    capture.packet(Rate::HT[4], 200, 2000.0);
    capture.packet(Rate::LOWEST, 14, 2000.0);

    let core = receiver();
    let packets = collect(&core, &simulate(&core, &capture, start + 1000..start + 5000).0);
    let statuses = Vec::from_iter(packets.iter().map(|packet| packet.status));
    assert_eq!(statuses, [Status::Good, Status::Overrun, Status::Good, Status::Good]);
    let spoilt = capture.sent.remove(1);
    assert!(packets[1].psdu.len() > 100 && spoilt.starts_with(&packets[1].psdu[..100]));
    assert_eq!(good(&packets), capture.sent);
}
