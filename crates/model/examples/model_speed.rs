//! The speed of a preset's bit-exact model on one thread, measured as the peers in `bench/peers/` do.
//!
//! `model_speed PRESET FOLDER` prints a JSON line with the seconds for a beat. Into the folder it writes the frames
//! (`samples.i32`, `samples.cf32`), each load (`ROLE.i32`) and the plain model's output (`expected.i32`), all
//! little-endian.

use std::hint::black_box;
use std::path::Path;

use cpu_time::ThreadTime;
use ofdmgen_model::{Arithmetic, Batch, BatchRunner, Frame, Model, Monitor, stimulus};

type Failure = Box<dyn std::error::Error>;

/// The input values of a batch, as `run` has them.
const VALUES: usize = 1 << 15;
const ROUNDS: usize = 9;
const ROUND_SECONDS: f64 = 0.05;

/// The CPU seconds of a call, in the best round.
fn seconds(mut call: impl FnMut() -> Result<(), Failure>) -> Result<f64, Failure> {
    let mut best = f64::INFINITY;
    for _ in 0..ROUNDS {
        let start = ThreadTime::now();
        let mut calls = 0.0;
        while start.elapsed().as_secs_f64() < ROUND_SECONDS {
            (0..4).try_for_each(|_| call())?;
            calls += 4.0;
        }
        best = best.min(start.elapsed().as_secs_f64() / calls);
    }
    Ok(best)
}

fn write_integers(path: &Path, values: &[i32]) -> std::io::Result<()> {
    std::fs::write(path, Vec::from_iter(values.iter().flat_map(|raw| raw.to_le_bytes())))
}

fn words(values: &[i128]) -> Vec<i32> {
    values.iter().map(|raw| *raw as i32).collect()
}

/// Realistic frames, all under the loads of the first.
fn frames(model: &dyn Model) -> Result<(Vec<Frame<i128>>, Batch), Failure> {
    let signature = model.signature();
    let first = stimulus::realistic(model, 0);
    let (data, loads) = signature.split(&first)?;
    let mut batch = Batch::default();
    batch.loads = loads.iter().map(|load| words(load)).collect();
    let mut frames = Vec::new();
    for seed in 0..VALUES.div_ceil(data.len()) {
        let own = &stimulus::realistic(model, seed as u64)[..data.len()];
        frames.push([own, &loads.concat()].concat().into());
        batch.values.extend(words(own));
        batch.end_frame(0);
    }
    Ok((frames, batch))
}

fn main() -> Result<(), Failure> {
    let [_, name, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: model_speed PRESET FOLDER".into());
    };
    let model = ofdmgen_model::preset(name).ok_or("no such preset")?.model()?;
    let signature = model.signature();
    let (frames, batch) = frames(&*model)?;
    let mut monitor = Monitor::new(signature);
    let start = ThreadTime::now();
    let given = model.start(Arithmetic::Plain).step_all(&frames, &mut monitor)?;
    let plain = start.elapsed().as_secs_f64();
    let expected = Vec::from_iter(given.iter().flatten().flat_map(|(_, frame)| words(&frame.values)));

    let folder = Path::new(folder);
    write_integers(&folder.join("samples.i32"), &batch.values)?;
    write_integers(&folder.join("expected.i32"), &expected)?;
    for (load, values) in signature.loads.iter().zip(&batch.loads) {
        write_integers(&folder.join(format!("{}.i32", load.role)), values)?;
    }
    let doubles = frames.iter().flat_map(|frame| signature.input.to_f64(&frame.values[..batch.frames[0].end]));
    std::fs::write(folder.join("samples.cf32"), Vec::from_iter(doubles.flat_map(|x| (x as f32).to_le_bytes())))?;

    let mut outputs = Vec::new();
    let mut runner = BatchRunner::new(&*model)?;
    let batched = seconds(|| Ok(runner.run(black_box(&batch), &mut outputs)?))?;
    let mut runner = BatchRunner::new(&*model)?;
    runner.run(&batch, &mut outputs)?;
    if outputs[0].values != expected || *runner.monitor() != monitor {
        return Err("the fast way differs from the plain model".into());
    }
    let mut process = model.start(Arithmetic::Fast);
    let single = seconds(|| Ok(frames.iter().try_for_each(|frame| process.step(frame, &mut monitor).map(drop))?))?;

    let beats = (batch.values.len() / signature.input.fields.len()) as f64;
    let [batched, single, plain] = [batched, single, plain].map(|seconds| seconds / beats);
    println!(r#"{{"seconds":{batched:e},"single_seconds":{single:e},"plain_seconds":{plain:e}}}"#);
    Ok(())
}
