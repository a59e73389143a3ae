//! The estimator's speed, measured as the peers in `bench/peers/` do.
//!
//! `ls_speed PRESET ROUNDING OVERFLOW FOLDER` prints a JSON line for each instruction set. Into the folder it writes
//! the frames (`samples.i32`, `samples.cf32`), the stored matrix (`coefficients.i32`) and the plain model's output
//! (`expected.i32`), all little-endian.

use std::hint::black_box;
use std::path::Path;

use cpu_time::ThreadTime;
use ofdmgen_fixed::{InstructionSet, Quantizer};
use ofdmgen_model::ls_estimator::{Architecture, Coefficients, LsEstimator};
use ofdmgen_model::{CoreModel, Model, Monitor};

const FRAMES: u64 = 16;
/// The rms of a part of a sample. In `s4.5` it leaves 18 dB for the peaks.
const LEVEL: f64 = 1.0;

/// The CPU seconds of a call, in the best of five rounds.
fn seconds<T>(calls: usize, mut call: impl FnMut(usize) -> T) -> f64 {
    let round = |_| {
        let start = ThreadTime::now();
        (0..calls).for_each(|index| drop(black_box(call(index % FRAMES as usize))));
        start.elapsed().as_secs_f64() / calls as f64
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn write_integers(path: &Path, values: impl Iterator<Item = i128>) -> std::io::Result<()> {
    std::fs::write(path, values.flat_map(|raw| (raw as i32).to_le_bytes()).collect::<Vec<_>>())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, name, rounding, overflow, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: ls_speed PRESET ROUNDING OVERFLOW FOLDER".into());
    };
    let preset = LsEstimator::presets().into_iter().find(|preset| preset.name == *name).ok_or("no such preset")?;
    let design = preset.design().with(&format!("formats.rounding={rounding}"))?;
    let design = design.with(&format!("formats.overflow={overflow}"))?;
    let model = LsEstimator::new(&design)?;
    let (input, mut monitor) = (&model.signature().input, Monitor::new(model.signature()));

    let (mut frames, mut expected) = (Vec::new(), Vec::new());
    for seed in 0..FRAMES {
        let values = model.realistic_frame(seed);
        let gain = LEVEL / (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt();
        let quantise = |(x, format): (&f64, _)| Quantizer::nearest(format).apply_f64(x * gain).map(|result| result.raw);
        let frame = values.iter().zip(input.formats()).map(quantise).collect::<Result<Vec<_>, _>>()?;
        expected.push(model.run_plain(&frame, &mut monitor)?);
        frames.push(frame);
    }
    let doubles: Vec<_> = frames.iter().map(|frame| input.to_f64(frame)).collect();
    let folder = Path::new(folder);
    write_integers(&folder.join("samples.i32"), frames.iter().flatten().copied())?;
    write_integers(&folder.join("expected.i32"), expected.iter().flatten().copied())?;
    let floats: Vec<_> = doubles.iter().flatten().flat_map(|x| (*x as f32).to_le_bytes()).collect();
    std::fs::write(folder.join("samples.cf32"), floats)?;
    if let Architecture::Direct(direct) = model.architecture()
        && let Coefficients::Matrix(table) = &direct.coefficients
    {
        write_integers(&folder.join("coefficients.i32"), table.raw().iter().map(|raw| i128::from(*raw)))?;
    }

    let overflows = monitor.overflows().map(|(_, count)| count).sum::<u64>() / FRAMES;
    let setup = seconds(1, |_| LsEstimator::new(&design).map(|model| model.lane_bits()));
    for set in InstructionSet::available() {
        let model = model.clone().with_instruction_set(set);
        for (frame, expected) in frames.iter().zip(&expected) {
            assert_eq!(&model.run(frame, &mut monitor)?, expected, "the fast path differs from the plain model");
        }
        let fixed = seconds(320, |index| model.run(&frames[index], &mut monitor));
        let float = seconds(64, |index| model.reference(&doubles[index]));
        println!(
            "{{\"instruction_set\":\"{}\",\"seconds\":{fixed},\"float_seconds\":{float},\"setup_seconds\":{setup},\
             \"overflows\":{overflows}}}",
            set.name()
        );
    }
    Ok(())
}
