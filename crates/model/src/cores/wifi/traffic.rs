//! Packets for the golden vectors. Random samples would leave a receiver asleep.

use num_complex::Complex32;
use ofdmgen_phy::random::{add_noise, seeded};
use ofdmgen_phy::wifi::{Air, HtSignal, PREAMBLE, Rate, SYMBOL, Transmitter, with_fcs};
use rand::RngExt;

use crate::Frame;

/// Before each packet, and after it.
const PAUSE: usize = 24;
const NOISE: f32 = 1e-3;

/// One packet of the traffic.
struct Entry {
    rate: Rate,
    /// With the FCS.
    length: usize,
    announce: fn(HtSignal) -> HtSignal,
    /// The symbols after the preamble that are sent.
    symbols: usize,
    /// In codes.
    level: f32,
    ppm: f64,
}

fn entries() -> [Entry; 7] {
    let plain = |rate, length, level, ppm| Entry { rate, length, announce: |signal| signal, symbols: 99, level, ppm };
    [
        plain(Rate::ALL[7], 30, 9000.0, 40.0),
        Entry { symbols: 2, ..plain(Rate::ALL[3], 60, 120.0, -40.0) },
        plain(Rate::HT[7].with_short_gi(true), 40, 2000.0, -20.0),
        plain(Rate::LOWEST, 5, 16000.0, 5.0),
        Entry { announce: |signal| HtSignal { mcs: 9, ..signal }, symbols: 3, ..plain(Rate::HT[1], 9, 700.0, 0.0) },
        Entry { announce: |signal| HtSignal { smoothing: false, ..signal }, ..plain(Rate::HT[3], 6, 300.0, 30.0) },
        plain(Rate::ALL[2], 14, 4000.0, -10.0),
    ]
}

/// Short packets of each kind as 16-bit samples, one in a frame, with echoes, offsets and DC. The second is cut off.
pub(super) fn samples(seed: u64) -> Vec<Frame<i128>> {
    let mut rng = seeded(seed);
    let frame = |entry: Entry| {
        let psdu = with_fcs(&Vec::from_iter((4..entry.length).map(|_| rng.random::<u8>())));
        let packet =
            Transmitter::default().packet_announced(entry.rate, &psdu, rng.random_range(1..128), entry.announce);
        let mut packet = packet.expect("the packets are short");
        packet.truncate(PREAMBLE + entry.symbols * SYMBOL);
        let paths = vec![(0.0, Complex32::ONE), (1.5, Complex32::new(0.2, -0.3))];
        let air = Air { offset_hz: 5e3 * entry.ppm, ppm: entry.ppm, delay: rng.random(), paths };
        let mut waveform = [vec![Complex32::ZERO; PAUSE], air.carry(&packet)].concat();
        add_noise(&mut rng, NOISE, &mut waveform).expect("the variance is positive");
        let codes = waveform.iter().map(|sample| (sample + Complex32::new(0.3, -0.1)) * entry.level);
        Frame::from(Vec::from_iter(codes.flat_map(|code| [code.re, code.im]).map(|part| i128::from(part as i16))))
    };
    entries().into_iter().map(frame).collect()
}
