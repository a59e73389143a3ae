//! The Viterbi decoder's speed and error rate, measured as `bench/peers/itpp_viterbi.cpp` does.
//!
//! `viterbi_speed BITS EBN0_DB FRAMES` prints a JSON line for each instruction set.

use cpu_time::ThreadTime;
use ofdmgen_link::runner::Frame;
use ofdmgen_phy::convolutional::{CodeRate, TAIL, Viterbi, encode};
use ofdmgen_phy::{InstructionSet, random};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<f64> = std::env::args().skip(1).map(|text| text.parse()).collect::<Result<_, _>>()?;
    let [size, ebn0_db, frames] = arguments[..] else {
        return Err("usage: viterbi_speed BITS EBN0_DB FRAMES".into());
    };
    let (size, frames) = (size as usize, frames as u64);
    let (mut block, mut decoded, mut coded) = (vec![0; size + TAIL], vec![0; size + TAIL], vec![0; 2 * (size + TAIL)]);
    let deviation = (2.0 * random::noise_variance(ebn0_db)).sqrt();
    for set in InstructionSet::available() {
        let mut viterbi = Viterbi::default().with_instruction_set(set);
        let (mut seconds, mut bit_errors) = (0.0, 0);
        for rng in &mut (0..frames).map(|index| Frame::new(1, index, ebn0_db).rng(0)).collect::<Vec<_>>() {
            random::fill_bits(rng, &mut block[..size]);
            encode(CodeRate::Half, &block, &mut coded)?;
            let levels = coded.iter().map(|&bit| 1.0 - 2.0 * f32::from(bit));
            let llrs: Vec<_> = levels.map(|level| level + deviation * random::gaussian(rng).re).collect();
            let start = ThreadTime::now();
            viterbi.decode(&llrs, &mut decoded)?;
            seconds += start.elapsed().as_secs_f64();
            bit_errors += decoded.iter().zip(&block).filter(|(a, b)| a != b).count();
        }
        let (name, bits) = (set.name(), size as u64 * frames);
        println!(
            "{}",
            serde_json::json!({ "instruction_set": name, "bits": bits, "bit_errors": bit_errors, "seconds": seconds })
        );
    }
    Ok(())
}
