//! A coded MIMO-OFDM link with perfect channel knowledge, and where its time goes.
//!
//! `mimo_speed ANTENNAS MODULATION SNR_DB FRAMES SURVIVORS LLR_LIMIT` runs five data symbols a frame
//! over ETU at 70 Hz. With 0 survivors it detects by linear MMSE.

use cpu_time::ThreadTime;
use num_complex::Complex32;
use ofdmgen_link::channel::{Channel, ChannelParams};
use ofdmgen_link::detect::{Algorithm, Detector};
use ofdmgen_link::runner::Frame;
use ofdmgen_link::turbo::{TransportCode, TransportParams};
use ofdmgen_link::{Constellation, Labelling, Ofdm, random};

const SYMBOLS: usize = 5;
const CARRIERS: usize = 300;
const STAGES: [&str; 8] = ["encode", "fading", "transmit", "noise", "demodulate", "factor", "detect", "decode"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [antennas, modulation, snr_db, frames, survivors, limit] = &arguments[..] else {
        return Err("usage: mimo_speed ANTENNAS MODULATION SNR_DB FRAMES SURVIVORS LLR_LIMIT".into());
    };
    let (antennas, snr_db, frames): (usize, f64, u64) = (antennas.parse()?, snr_db.parse()?, frames.parse()?);
    let constellation = Constellation::new(serde_json::from_value(modulation.as_str().into())?, Labelling::Lte);
    let algorithm = match survivors.parse()? {
        0 => Algorithm::Mmse,
        survivors => Algorithm::KBest { survivors, llr_limit: limit.parse()? },
    };
    let mut detector = Detector::new(algorithm, &constellation, antennas, antennas, CARRIERS)?;
    let mut ofdm = Ofdm::new(512, 128, &Vec::from_iter((-150..=150).filter(|&k| k != 0)))?;
    let mut params = ChannelParams::new("etu".parse()?, 7.68e6, SYMBOLS);
    (params.tx, params.rx, params.doppler) = (antennas, antennas, 70.0);
    let mut channel = Channel::new(&params, &ofdm)?;
    let (row, vector_bits) = (antennas * CARRIERS, antennas * constellation.bits());
    let sizes = TransportParams::for_rate(0.5, SYMBOLS * CARRIERS * vector_bits, vector_bits)?;
    let mut code = TransportCode::new(sizes)?;
    // Every transmit antenna has unit power, and the SNR counts them all.
    let variance = random::noise_variance(snr_db) * antennas as f32;

    let (mut payload, mut decoded) = (vec![0; sizes.payload_bits], vec![0; sizes.payload_bits]);
    let (mut coded, mut llrs) = (vec![0; sizes.coded_bits], vec![0.0; sizes.coded_bits]);
    let (mut mapped, mut grid) = (vec![Complex32::ZERO; SYMBOLS * row], vec![Complex32::ZERO; SYMBOLS * row]);
    let mut waveform = vec![Complex32::ZERO; antennas * SYMBOLS * ofdm.symbol_length()];
    let (mut seconds, mut clock, mut lost) = ([0.0; STAGES.len()], ThreadTime::now(), 0);
    let mut lap = |stage: usize| {
        let start = std::mem::replace(&mut clock, ThreadTime::now());
        seconds[stage] += clock.duration_since(start).as_secs_f64();
    };
    for index in 0..frames {
        let frame = Frame::new(1, index, snr_db);
        random::fill_bits(&mut frame.rng(0), &mut payload);
        code.encode(&payload, &mut coded)?;
        constellation.map(&coded, &mut mapped)?;
        for (symbol, vectors) in grid.chunks_mut(row).zip(mapped.chunks(row)) {
            for (antenna, values) in symbol.chunks_mut(CARRIERS).enumerate() {
                values.iter_mut().zip(vectors.chunks(antennas)).for_each(|(x, v)| *x = v[antenna]);
            }
        }
        lap(0);
        channel.draw(&mut frame.rng(1));
        lap(1);
        channel.transmit(&grid, &mut waveform)?;
        lap(2);
        random::add_noise(&mut frame.rng(2), variance, &mut waveform)?;
        lap(3);
        ofdm.demodulate(antennas, &waveform, &mut grid)?;
        lap(4);
        let symbols = grid.chunks(row).zip(channel.response().chunks(antennas * row));
        for ((received, response), llrs) in symbols.zip(llrs.chunks_mut(CARRIERS * vector_bits)) {
            detector.set_channel(response, variance)?;
            lap(5);
            detector.detect(received, llrs)?;
            lap(6);
        }
        code.decode(&llrs, &mut decoded)?;
        lost += u64::from(decoded != payload);
        lap(7);
    }
    print!("lost {lost} of {frames}; µs a frame:");
    for (stage, seconds) in STAGES.iter().zip(seconds) {
        print!(" {stage} {:.0}", seconds * 1e6 / frames as f64);
    }
    println!();
    Ok(())
}
