//! The turbo decoder's speed and error rate, measured as `bench/peers/itpp_turbo.cpp` does.
//!
//! `turbo_speed K EBN0_DB FRAMES` prints a JSON line for each instruction set, with six iterations.

use cpu_time::ThreadTime;
use ofdmgen_link::runner::Frame;
use ofdmgen_phy::turbo::{Decoder, Encoder, codeword_length};
use ofdmgen_phy::{InstructionSet, random};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, size, ebn0_db, frames] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: turbo_speed K EBN0_DB FRAMES".into());
    };
    let (size, ebn0_db, frames): (usize, f64, u64) = (size.parse()?, ebn0_db.parse()?, frames.parse()?);
    let encoder = Encoder::new(size)?;
    let (mut sent, mut decoded) = (vec![0; size], vec![0; size]);
    let mut codeword = vec![0; codeword_length(size)];
    let deviation = (random::noise_variance(ebn0_db) * codeword.len() as f32 / size as f32).sqrt();
    for set in InstructionSet::available() {
        let mut decoder = Decoder::new(size, 6, None)?.with_instruction_set(set);
        let (mut seconds, mut frame_errors) = (0.0, 0);
        for index in 0..frames {
            let rng = &mut Frame::new(1, index, ebn0_db).rng(0);
            random::fill_bits(rng, &mut sent);
            encoder.encode(&sent, &mut codeword)?;
            let receive = |&bit| 1.0 - 2.0 * f32::from(bit) + deviation * random::gaussian(rng).re;
            let llrs: Vec<_> = codeword.iter().map(receive).collect();
            let start = ThreadTime::now();
            decoder.decode(&llrs, &mut decoded)?;
            seconds += start.elapsed().as_secs_f64();
            frame_errors += u64::from(decoded != sent);
        }
        let line = serde_json::json!({
            "instruction_set": set.name(), "size": size, "ebn0_db": ebn0_db,
            "frames": frames, "frame_errors": frame_errors, "seconds": seconds,
        });
        println!("{line}");
    }
    Ok(())
}
