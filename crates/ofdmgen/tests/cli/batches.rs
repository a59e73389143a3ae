//! Long files, which run in batches and on threads, against a pipe, which runs frame by frame.

use std::fs::{self, File};

use crate::Sandbox;
use crate::sandbox::Output;

const SAMPLES: usize = 300 * 512;

/// Seeded values within ±0.5 as `.cf32`. A few are large enough to be clipped.
fn noise(samples: usize, mut state: u64) -> Vec<u8> {
    let value = |index: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let level = if index % 50_000 == 7 { 100.0 } else { 1.0 };
        (level * ((state >> 40) as f32 / (1 << 24) as f32 - 0.5)).to_le_bytes()
    };
    (0..2 * samples).flat_map(value).collect()
}

#[test]
fn a_file_gives_what_a_pipe_gives() {
    let sandbox = Sandbox::new();
    sandbox.write("in.cf32", noise(SAMPLES, 1));
    sandbox.write("each.cf32", noise(SAMPLES, 2));
    for design in ["fft-512", "equalizer-64-mmse --load channel=each.cf32", "decimator-4", "front-end-64"] {
        let [file, pipe] = [("in.cf32", "file.npy"), ("-", "pipe.npy")].map(|(input, output)| {
            let line = format!("run {design} --json --input-format cf32 -i {input} -o {output}");
            let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
            command.env("RAYON_NUM_THREADS", "3").stdin(File::open(sandbox.path("in.cf32")).unwrap());
            let run = Output::of(&mut command).ok();
            (run.json(), run.stderr, fs::read(sandbox.path(output)).unwrap())
        });
        assert!(file.0["clipped"].as_u64() > Some(0), "{design}");
        assert!(file == pipe, "{design}");
    }
}

#[test]
fn the_frames_before_a_fault_come_out() {
    let sandbox = Sandbox::new();
    let mut bytes = noise(SAMPLES, 3);
    bytes[8 * 100_000..][..4].copy_from_slice(&f32::NAN.to_le_bytes());
    sandbox.write("in.cf32", bytes);
    let output = sandbox.run("run fft-512 -i in.cf32");
    output.says(2, &["row 100001", "not a finite number"]);
    assert_eq!(output.stdout.lines().count(), 1 + 100_000 / 512 * 512);
}
