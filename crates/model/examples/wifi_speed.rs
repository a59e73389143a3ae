//! The speed of the model of `wifi-receiver`, on packets back to back.
//!
//! `wifi_speed FOLDER` prints a JSON line with the seconds for a sample. It writes the samples to `packets.ci16` in the
//! folder and their octets to `octets.u8`, and fails unless every packet arrives.

use std::path::Path;

use cpu_time::ThreadTime;
use num_complex::Complex32;
use ofdmgen_model::{Arithmetic, Frame, Monitor};
use ofdmgen_phy::random::{add_noise, seeded};
use ofdmgen_phy::wifi::{Rate, Transmitter, with_fcs};
use rand::RngExt;

const PACKETS: usize = 32;
const OCTETS: usize = 1000;
/// The shortest gap of 802.11n, 2 µs.
const GAP: usize = 40;
/// In codes, and the noise's power over its square.
const LEVEL: f32 = 4000.0;
const NOISE: f32 = 1e-3;
const FRAME_SAMPLES: usize = 4096;
const ROUNDS: usize = 5;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: wifi_speed FOLDER".into());
    };
    let mut rng = seeded(1);
    let mut waveform = vec![Complex32::ZERO; GAP];
    let mut sent = Vec::new();
    for rate in Rate::ALL.into_iter().chain(Rate::HT).cycle().take(PACKETS) {
        let psdu = with_fcs(&Vec::from_iter((4..OCTETS).map(|_| rng.random::<u8>())));
        waveform.extend(Transmitter::default().packet(rate, &psdu, rng.random_range(1..128))?);
        waveform.extend([Complex32::ZERO; GAP]);
        sent.push(Vec::from_iter(psdu.into_iter().map(i128::from)));
    }
    add_noise(&mut rng, NOISE, &mut waveform)?;
    let codes = Vec::from_iter(waveform.iter().flat_map(|z| [z.re, z.im]).map(|part| (part * LEVEL) as i16));
    let bytes = Vec::from_iter(codes.iter().flat_map(|code| code.to_le_bytes()));
    std::fs::write(Path::new(folder).join("packets.ci16"), bytes)?;
    std::fs::write(Path::new(folder).join("octets.u8"), Vec::from_iter(sent.iter().flatten().map(|raw| *raw as u8)))?;

    let model = ofdmgen_model::preset("wifi-receiver").ok_or("no such preset")?.model()?;
    let frame = |codes: &[i16]| Frame::from(Vec::from_iter(codes.iter().copied().map(i128::from)));
    let frames = Vec::from_iter(codes.chunks(2 * FRAME_SAMPLES).map(frame));
    let mut best = f64::INFINITY;
    for _ in 0..ROUNDS {
        let mut monitor = Monitor::new(model.signature());
        let mut received = Vec::new();
        let start = ThreadTime::now();
        let mut process = model.start(Arithmetic::Fast);
        for frame in &frames {
            let given = process.step(frame, &mut monitor)?.into_iter();
            received.extend(given.filter(|(output, _)| *output == 0).map(|(_, packet)| packet.values));
        }
        best = best.min(start.elapsed().as_secs_f64());
        if received != sent {
            return Err("a packet was lost".into());
        }
    }
    println!(r#"{{"seconds":{:e},"samples":{}}}"#, best / waveform.len() as f64, waveform.len());
    Ok(())
}
