//! Times in Rust what `bench/python_speed.py` has timed in Python, on its files.
//!
//! `rust_speed PRESET FOLDER` reads `x.f64`, checks its results against `y.f64`, and prints the seconds as JSON.

use std::hint::black_box;
use std::path::Path;

use cpu_time::ProcessTime;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::input::{Frames, Framing, Input, Samples};
use ofdmgen_frontend::run::Job;
use ofdmgen_model::{Arithmetic, Monitor};
use ofdmgen_samples::{ArrayView, ReadOptions};

const CALLS: usize = 10;

/// The CPU seconds of the quickest call, and the result of the last.
fn timed<T>(call: impl Fn() -> Result<T, Failure>) -> Result<(f64, T), Failure> {
    let mut best = f64::INFINITY;
    for _ in 0..CALLS {
        let start = ProcessTime::now();
        drop(black_box(call()?));
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok((best, call()?))
}

fn main() -> Result<(), Failure> {
    let [_, preset, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err(Failure::input("usage: rust_speed PRESET FOLDER"));
    };
    let read = |name: &str| std::fs::read(Path::new(folder).join(name)).map_err(Failure::at(Path::new(name)));
    let model = ofdmgen_frontend::designs::load(Path::new(preset), &drop)?.model()?;
    let signature = model.signature();
    let bytes = read("x.f64")?;
    let columns = signature.input.columns().len();
    let dimensions = [bytes.len() / size_of::<f64>() / columns, columns].map(|size| size as u64);
    let input = || {
        let samples = Samples::Array(ArrayView { name: "x", dtype: "<f8", dimensions: &dimensions, bytes: &bytes });
        let framing = Framing::read(signature, None, None)?;
        Ok::<_, Failure>(Input { samples, options: ReadOptions::default(), gain: 1.0, framing, loads: Vec::new() })
    };

    let (doubles, arrays) = timed(|| Job::new(&*model, input()?, &|| Ok(()), &drop)?.bit_exact())?;

    let mut reader = Frames::of(input()?, signature)?;
    let frames: Vec<_> =
        std::iter::from_fn(|| reader.next_tagged(Frames::next_raw).transpose()).collect::<Result<_, _>>()?;
    let (codes, given) = timed(|| {
        let mut process = model.start(Arithmetic::Fast);
        let mut monitor = Monitor::new(signature);
        frames.iter().map(|frame| Ok(process.step(frame, &mut monitor)?)).collect::<Result<Vec<_>, _>>()
    })?;

    let expected = Vec::from_iter(read("y.f64")?.as_chunks().0.iter().copied().map(f64::from_le_bytes));
    let stepped = given.iter().flatten().flat_map(|(_, frame)| signature.output.to_f64(&frame.values));
    if arrays.outputs[0].values != expected || !stepped.eq(expected) {
        return Err(Failure::input("Python's result is not that of Rust"));
    }
    println!(r#"{{"doubles": {doubles}, "codes": {codes}}}"#);
    Ok(())
}
