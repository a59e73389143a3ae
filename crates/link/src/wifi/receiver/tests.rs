use num_complex::{Complex32, Complex64};
use ofdmgen_phy::precision::{narrow, widen};
use ofdmgen_phy::random::{bits, gaussian, seeded};
use ofdmgen_phy::wifi::{Air, Transmitter, Tuner, Tuning, long_training, modem, short_training, with_fcs, with_pilots};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

/// A SIFS, in samples.
const SIFS: usize = 320;
/// For each rate, an SNR a few decibels above that at which packets are lost in white noise.
const ENOUGH_DB: [f64; 8] = [5.0, 7.5, 8.0, 10.5, 13.5, 17.0, 21.0, 22.5];

/// What happens to one packet on its way.
#[derive(Clone, Copy, Debug, Default)]
struct Path {
    level_db: f64,
    offset_hz: f64,
    ppm: f64,
    /// The decay of an exponential delay profile, in samples.
    spread: f64,
    /// The transmitter's carrier leakage, and its phase noise in radians a symbol.
    leakage: f32,
    jitter: f64,
}

struct Capture {
    rng: Xoshiro256PlusPlus,
    samples: Vec<Complex64>,
    /// The start and the octets of each 802.11a packet.
    sent: Vec<(i64, Vec<u8>)>,
}

impl Capture {
    fn new(seed: u64) -> Self {
        Self { rng: seeded(seed), samples: Vec::new(), sent: Vec::new() }
    }

    fn pause(&mut self, samples: usize) -> &mut Self {
        self.samples.resize(self.samples.len() + samples, Complex64::ZERO);
        self
    }

    /// Appends a waveform, whose carriers then have the path's level as their mean power.
    fn send(&mut self, mut waveform: Vec<Complex32>, path: Path) -> &mut Self {
        let profile = |lag: u32| if lag == 0 { 1.0 } else { (-f64::from(lag) / path.spread / 2.0).exp() };
        let mut taps: Vec<_> =
            (0..=(6.0 * path.spread) as u32).map(|lag| widen(gaussian(&mut self.rng)) * profile(lag)).collect();
        let scale = 10f64.powf(path.level_db / 20.0) / search::energy(&taps).sqrt();
        taps.iter_mut().for_each(|tap| *tap *= scale);
        waveform.iter_mut().for_each(|sample| *sample += path.leakage);
        let paths = (0..).zip(taps).map(|(lag, tap)| (f64::from(lag), narrow(tap))).collect();
        let air = Air { offset_hz: path.offset_hz, ppm: path.ppm, delay: self.rng.random(), paths };
        let mut phase = 0.0;
        for sample in air.carry(&waveform) {
            phase += path.jitter * f64::from(gaussian(&mut self.rng).re) / 40f64.sqrt();
            self.samples.push(widen(sample) * Complex64::cis(phase));
        }
        self
    }

    fn packet(&mut self, rate: Rate, length: usize, path: Path) -> &mut Self {
        let psdu = with_fcs(&(4..length).map(|_| self.rng.random()).collect::<Vec<u8>>());
        let waveform = Transmitter::default().packet(rate, &psdu, self.rng.random_range(1..128)).unwrap();
        self.sent.push((self.samples.len() as i64 + 192, psdu));
        self.send(waveform, path)
    }

    /// A mixed-mode packet of 802.11n: a legacy start, a damaged HT-SIG on the imaginary axis, and training fields of its own.
    fn high_throughput(&mut self, streams: usize, path: Path) -> &mut Self {
        let mut waveform = Transmitter::default().packet(Rate::LOWEST, &with_fcs(&[7; 53]), 1).unwrap();
        let mut bpsk = |symbol: usize, axis: Complex32| {
            let bits = bits(&mut self.rng, 48);
            with_pilots(&std::array::from_fn(|n| axis * (1.0 - 2.0 * f32::from(bits[n]))), symbol)
        };
        let mut grid = vec![bpsk(1, Complex32::I), bpsk(2, Complex32::I), short_training()];
        grid.extend(vec![long_training(); streams]);
        grid.extend((grid.len() + 1..=20).map(|symbol| bpsk(symbol, Complex32::ONE)).collect::<Vec<_>>());
        modem().modulate(1, grid.as_flattened(), &mut waveform[PREAMBLE + SYMBOL..]).unwrap();
        self.send(waveform, path)
    }

    /// Adds noise at 0 dB on each carrier, and then whatever `more` gives for each sample.
    fn disturb(&mut self, more: impl Fn(f64) -> Complex64) -> &mut Self {
        for (n, sample) in self.samples.iter_mut().enumerate() {
            *sample += widen(gaussian(&mut self.rng)) + more(n as f64);
        }
        self
    }

    fn noise(&mut self) -> &mut Self {
        self.disturb(|_| Complex64::ZERO)
    }

    /// The packets that were sent and not received intact. Nothing else may pass for a good packet.
    fn lost(&self, packets: &[Packet]) -> Vec<usize> {
        let good: Vec<_> = packets.iter().filter(|packet| packet.status == Status::Good).collect();
        let is =
            |packet: &Packet, (start, psdu): &(i64, Vec<u8>)| packet.psdu == *psdu && (packet.start - start).abs() < 12;
        assert!(good.iter().all(|packet| self.sent.iter().any(|sent| is(packet, sent))));
        (0..self.sent.len()).filter(|&n| !good.iter().any(|packet| is(packet, &self.sent[n]))).collect()
    }

    #[track_caller]
    fn comes_through(&self) -> Vec<Packet> {
        let packets = receive(&self.samples, BATCH);
        assert_eq!((self.lost(&packets), packets.len()), (vec![], self.sent.len()));
        packets
    }
}

fn receive(samples: &[Complex64], batch: usize) -> Vec<Packet> {
    let mut receiver = Receiver { batch, ..Receiver::new(Models::bit_exact().unwrap()) };
    let mut packets = receiver.push(samples).unwrap();
    packets.extend(receiver.finish().unwrap());
    packets
}

fn at(level_db: f64) -> Path {
    Path { level_db, ..Path::default() }
}

#[test]
fn every_rate_comes_through_near_its_sensitivity_at_any_offset() {
    let mut capture = Capture::new(1);
    let offsets = [-200e3, -156e3, 0.0, 30e3, 200e3];
    for (rate, level_db) in Rate::ALL.into_iter().zip(ENOUGH_DB) {
        for offset_hz in offsets {
            capture.packet(rate, 300, Path { offset_hz, ..at(level_db) }).pause(SIFS);
        }
    }
    for (packet, offset_hz) in capture.noise().comes_through().iter().zip(offsets.iter().cycle()) {
        assert!((packet.offset_hz - offset_hz).abs() < 12e3, "{packet:?}");
        assert!((packet.snr_db - packet.level_db - 0.5).abs() < 2.5, "{packet:?}");
    }
}

#[test]
fn levels_may_jump_by_80_db_within_a_sifs_and_have_any_scale() {
    let mut capture = Capture::new(2);
    for (n, level_db) in [105.0, 25.0, 60.0, 25.0, 25.0, 105.0].into_iter().enumerate() {
        capture.packet(Rate::ALL[7], 14 + 100 * n, at(level_db)).pause(SIFS / (1 + n * n));
    }
    capture.noise();
    for scale in [1e-60, 1e120] {
        capture.samples.iter_mut().for_each(|sample| *sample *= scale);
        capture.comes_through();
    }
}

#[test]
fn the_longest_packets_survive_clock_drift() {
    let mut capture = Capture::new(3);
    for (rate, ppm) in [(0, 100.0), (0, -100.0), (3, 40.0), (7, -40.0), (7, 100.0)] {
        let path = Path { ppm, offset_hz: -2e3 * ppm, ..at(ENOUGH_DB[rate] + 1.0) };
        capture.packet(Rate::ALL[rate], 4095, path).pause(SIFS);
    }
    capture.noise().comes_through();
}

#[test]
fn dc_at_either_end_and_a_tone_do_no_harm() {
    let mut capture = Capture::new(4);
    for offset_hz in [-200e3, -90e3, -20e3, -3e3, 0.0, 500.0, 8e3, 50e3, 200e3] {
        capture.pause(900).packet(Rate::ALL[7], 400, Path { offset_hz, leakage: 0.16, ..at(30.0) });
    }
    capture.disturb(|n| Complex64::new(300.0, -100.0) + Complex64::cis(2.9 * n) * 1.5).comes_through();
}

#[test]
fn l_follows_the_length_of_the_channel() {
    let mean_length = |spread: f64| {
        let mut capture = Capture::new(5);
        for _ in 0..10 {
            capture.packet(Rate::ALL[4], 200, Path { spread, ..at(27.0) }).pause(SIFS);
        }
        capture.noise().comes_through().iter().map(|packet| packet.channel_length).sum::<usize>() / 10
    };
    let (short, long) = (mean_length(0.0), mean_length(2.5));
    assert!(short <= 8 && long >= 12, "{short}, {long}");
}

/// Packets at random rates with every impairment, and 802.11n between them.
fn traffic(seed: u64, count: usize) -> Capture {
    let (mut capture, mut rng) = (Capture::new(seed), seeded(!seed));
    for n in 0..count {
        let (rate, ppm) = (rng.random_range(0..8), rng.random_range(-40.0..40.0));
        let level_db = ENOUGH_DB[rate] + 9.0 + 40.0 * rng.random::<f64>().powi(2);
        let path = Path {
            level_db,
            offset_hz: 5e3 * ppm,
            ppm,
            spread: rng.random_range(0.0..1.5),
            leakage: 0.03,
            jitter: 0.02,
        };
        capture.packet(Rate::ALL[rate], rng.random_range(14..60 << rate.min(5)), path).pause(SIFS - 16);
        if n % 3 == 0 {
            capture.high_throughput(1 + n % 4, path).pause(SIFS - 16);
        }
    }
    capture.disturb(|_| Complex64::new(-4.0, 9.0));
    capture
}

#[test]
fn traffic_with_everything_at_once_comes_through() {
    let capture = traffic(6, 150);
    let packets = receive(&capture.samples, BATCH);
    let newer = packets.iter().filter(|packet| packet.status == Status::HighThroughput).count();
    assert_eq!((capture.lost(&packets), newer, packets.len()), (vec![], 50, 200));
}

#[test]
fn batches_do_not_show_in_the_result() {
    let capture = traffic(7, 12);
    let whole = receive(&capture.samples, BATCH);
    assert_eq!(whole.len(), 16);
    for batch in [7, 333, 5000] {
        assert_eq!(receive(&capture.samples, batch), whole);
    }
}

#[test]
fn a_capture_may_be_cut_anywhere() {
    let mut capture = Capture::new(8);
    capture.packet(Rate::ALL[2], 45, at(20.0)).pause(SIFS).packet(Rate::ALL[2], 45, at(20.0)).noise();
    let (samples, second) = (&capture.samples, capture.sent[1].0 as usize - 192);
    for cut in (0..second).step_by(29) {
        let packets = receive(&samples[cut..], BATCH);
        assert!(packets.iter().all(|packet| packet.status == Status::Good), "{cut}");
        assert!(packets.len() == 2 || (packets.len() == 1 && cut > 90), "{cut}");
    }
    for kept in (0..=samples.len() - second).step_by(16) {
        let packets = receive(&samples[..second + kept], BATCH);
        let last = packets.get(1);
        match last.map(|packet| packet.status) {
            None => assert!(kept < 400, "{kept}"),
            Some(Status::Good) => assert!(kept > 1000, "{kept}"),
            Some(status) => assert!(kept < 1040 && (status == Status::CutOff || kept > 1000), "{kept}"),
        }
        assert!(last.is_none_or(|last| kept % SYMBOL > 0 || capture.sent[1].1.starts_with(&last.psdu)), "{kept}");
    }
}

#[test]
fn a_packet_that_is_drowned_by_another_gives_way() {
    let mut capture = Capture::new(9);
    capture.packet(Rate::LOWEST, 1000, at(15.0)).samples.truncate(3001);
    let packets = receive(&capture.packet(Rate::ALL[5], 100, at(40.0)).noise().samples, BATCH);
    assert_eq!((packets[0].status, capture.lost(&packets)), (Status::CutOff, vec![0]));
}

#[test]
fn nothing_is_found_where_nothing_was_sent() {
    let mut capture = Capture::new(10);
    capture.pause(1 << 20).noise().samples.extend([Complex64::new(0.1, 0.7); 3000]);
    capture.pause(3000).samples.extend((0..9000).map(|n| Complex64::cis(0.3 * f64::from(n))));
    capture.samples.extend([Complex64::new(f64::MAX, -f64::MAX), Complex64::new(5e-324, 0.0)].repeat(500));
    capture.comes_through();
    assert_eq!(receive(&[], BATCH), []);
}

#[test]
fn a_mirrored_or_mistuned_capture_gives_no_phantoms() {
    let mut capture = Capture::new(11);
    for n in 0..400 {
        let path =
            Path { offset_hz: 500.0 * n as f64 - 1e5, spread: 0.5 * (n % 3) as f64, ..at(10.0 + (n % 30) as f64) };
        capture.packet(Rate::ALL[n % 8], 14 + n % 50, path).pause(SIFS / 2);
    }
    let samples = &capture.noise().samples;
    assert_eq!(receive(&Vec::from_iter(samples.iter().map(Complex64::conj)), BATCH), []);
    for (sample_rate, offset) in [(20e6, 1e6), (20e6, -2.5e6), (20e6, 5e6), (25e6, 0.0), (21e6, 0.0), (40e6, 0.0)] {
        let mut tuner = Tuner::new(Tuning { sample_rate, bandwidth: 20e6, offset, mirrored: false }).unwrap();
        assert_eq!(receive(&tuner.push(samples), BATCH), [], "{sample_rate}, {offset}");
    }
}

#[test]
fn a_damaged_packet_is_still_listed() {
    let mut capture = Capture::new(12);
    for n in 0..40 {
        capture
            .packet(Rate::ALL[7], 100, Path { spread: 0.5 * f64::from(n % 4), ..at(7.0 + f64::from(n % 5)) })
            .pause(SIFS);
    }
    let packets = receive(&capture.noise().samples, BATCH);
    assert_eq!(packets.iter().filter(|packet| packet.status == Status::BadFcs).count(), 40);
}

#[test]
fn every_mcs_comes_through_with_both_guard_intervals() {
    let mut capture = Capture::new(21);
    let enough_db = [6.0, 9.0, 11.5, 14.5, 18.0, 22.0, 23.5, 26.0];
    for (rate, level_db) in Rate::HT.into_iter().zip(enough_db) {
        for (short_gi, sign) in [(false, 1.0), (true, -1.0)] {
            let path = Path { offset_hz: sign * 200e3, ppm: sign * 40.0, ..at(level_db) };
            capture.pause(SIFS).packet(rate.with_short_gi(short_gi), 700, path);
        }
    }
    let rates = Vec::from_iter(capture.noise().comes_through().iter().map(|packet| packet.header.rate));
    assert_eq!(rates, Rate::HT.map(|rate| [rate, rate.with_short_gi(true)]).as_flattened());
}
