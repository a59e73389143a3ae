//! The bit-exact model and the decoders beside their peers, on one thread.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{publish, table};
use crate::install;
use crate::shell::{self, cargo, command, target, venv};

pub(super) const PAGE: &str = "docs/speed.md";
const PRESET: &str = "ls-4x4-etu";
/// The package that carries the headers of `ac_fixed`.
const HLS4ML: &str = "hls4ml==1.3.1";

pub(super) fn folder() -> Result<PathBuf> {
    let folder = target().join("speed");
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Builds the binary or an example. All are built with the same packages named, so that they share their dependencies.
pub(super) fn program(path: &str) -> Result<PathBuf> {
    let packages = ["--package=ofdmgen", "--package=ofdmgen-model", "--package=ofdmgen-link"];
    // An example brings in the features of the development dependencies, so there is always one.
    let example = path.strip_prefix("examples/").unwrap_or("model_speed");
    shell::run(cargo().args(["build", "--release", "--bins", "--example", example]).args(packages))?;
    Ok(target().join("release").join(path))
}

/// Compiles a C++ file of `bench/peers/`.
pub(super) fn peer(name: &str, options: &[&str]) -> Result<PathBuf> {
    let (source, program) = (format!("bench/peers/{name}.cpp"), folder()?.join(name));
    shell::run(command("g++").args(["-O3", "-march=native", &source, "-o"]).arg(&program).args(options))?;
    Ok(program)
}

/// The JSON lines that a command prints: ours print one for each instruction set, the best last.
pub(super) fn reports(command: &mut Command) -> Result<Vec<Value>> {
    let lines: Vec<Value> = shell::output(command)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    ensure!(!lines.is_empty(), "{} printed nothing", command.get_program().display());
    Ok(lines)
}

pub(super) fn figure(reports: &[Value], key: &str) -> Result<f64> {
    reports.last().and_then(|report| report[key].as_f64()).with_context(|| format!("the report has no `{key}`"))
}

fn micros(seconds: f64) -> String {
    format!("{:.*} µs", usize::from(seconds < 1e-4), seconds * 1e6)
}

fn beside(ours: f64, peer: f64) -> String {
    format!("{} ({:.0}×)", micros(ours), peer / ours)
}

/// A cell for each instruction set, the best first.
fn on_each_set(ours: &[Value], cell: impl Fn(f64) -> String) -> Result<Vec<String>> {
    ours.rchunks(1).map(|report| figure(report, "seconds").map(&cell)).collect()
}

fn header<'a>(first: &[&'a str], ours: &'a [Value]) -> Vec<&'a str> {
    first.iter().copied().chain(ours.iter().rev().filter_map(|report| report["instruction_set"].as_str())).collect()
}

/// The processor's name.
pub(super) fn processor() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(": ")?.1));
    name.unwrap_or(std::env::consts::ARCH).to_owned()
}

pub(super) fn machine() -> Result<String> {
    let compiler = shell::output(command("g++").arg("-dumpfullversion"))?;
    Ok(format!("Measured on {}, with g++ {}.", processor(), compiler.trim()))
}

/// The folder of `ac_fixed.h`. The package's dependencies are large, and the headers need none.
pub(super) fn ac_types() -> Result<PathBuf> {
    let package = folder()?.join(HLS4ML);
    let headers = package.join("hls4ml/templates/catapult/ac_types/include");
    if !headers.is_dir() {
        eprintln!("Installing {HLS4ML} from PyPI into {}", package.display());
        let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps", HLS4ML, "--target"];
        shell::run(command(venv().join("bin/python")).args(pip).arg(&package))?;
    }
    Ok(headers)
}

/// The CPU time for each frame of `ofdmgen run` on an example's frames, 512 times over, in the best of three runs on one
/// thread. The output has so many fraction bits.
pub(super) fn run_on_a_file(ofdmgen: &Path, preset: &str, folder: &Path, frac_bits: i32) -> Result<f64> {
    const COPIES: usize = 512;
    let (input, output) = (folder.join("large.cf32"), folder.join("output.cf32"));
    let (frames, mut file) = (fs::read(folder.join("samples.cf32"))?, File::create(&input)?);
    (0..COPIES).try_for_each(|_| file.write_all(&frames))?;
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        // The shell adds a line with the user and the system time.
        let script = r#"TIMEFORMAT='%U %S'; { time "$@" 2>/dev/null; } 2>&1"#;
        let mut run = command("bash");
        run.envs([("LC_ALL", "C"), ("RAYON_NUM_THREADS", "1")]);
        run.args(["-c", script, "bash"]).arg(ofdmgen).args(["run", preset, "--json", "-i"]);
        let text = shell::output(run.arg(&input).arg("-o").arg(&output))?;
        let (report, times) = text.trim_end().rsplit_once('\n').context("the shell printed no times")?;
        let seconds = times.split(' ').map(str::parse::<f64>).sum::<Result<f64, _>>()?;
        best = best.min(seconds / figure(&[serde_json::from_str(report)?], "frames")?);
    }
    let raw = fs::read(folder.join("expected.i32"))?;
    let as_float = |bytes: &[u8; 4]| (i32::from_le_bytes(*bytes) as f32 / 2f32.powi(frac_bits)).to_le_bytes();
    let expected: Vec<u8> = raw.as_chunks().0.iter().flat_map(as_float).collect();
    ensure!(fs::read(&output)? == expected.repeat(COPIES), "`ofdmgen run` differs from the plain model");
    [input, output].iter().try_for_each(fs::remove_file)?;
    Ok(best)
}

/// The estimator beside `ac_fixed` and APyTypes. Each peer fails unless its output equals the plain model's.
pub(super) fn ls_estimator() -> Result<()> {
    install::debian(&["g++"])?;
    install::python("requirements-speed.txt")?;
    let (ofdmgen, example, folder) = (program("ofdmgen")?, program("examples/ls_speed")?, folder()?);
    let ours = |preset: &str, modes: [&str; 2]| reports(command(&example).arg(preset).args(modes).arg(&folder));
    let include = format!("-I{}", ac_types()?.display());
    let ac_fixed = |rounding: &str, overflow: &str| {
        let modes = [format!("-DROUNDING_MODE={rounding}"), format!("-DOVERFLOW_MODE={overflow}")];
        figure(&reports(command(peer("ac_fixed_ls", &[&include, &modes[0], &modes[1]])?).arg(&folder))?, "seconds")
    };
    let row = |modes: &str, name: &str, peer: f64, ours: &[Value]| -> Result<Vec<String>> {
        Ok([vec![modes.into(), name.into(), micros(peer)], on_each_set(ours, |ours| beside(ours, peer))?].concat())
    };

    let wrapping = ours(PRESET, ["floor", "wrap"])?;
    let wrapping_row = row("Floor, wrap", "`ac_fixed`", ac_fixed("AC_TRN", "AC_WRAP")?, &wrapping)?;
    let saturating = ours(PRESET, ["half-up", "saturate"])?;
    let peer = ac_fixed("AC_RND", "AC_SAT")?;
    let file = run_on_a_file(&ofdmgen, PRESET, &folder, 10)?;
    let mut python = command(venv().join("bin/python"));
    python
        .arg("bench/peers/apytypes_ls.py")
        .arg(&folder)
        .envs([("APYTYPES_THREAD_COUNT", "1"), ("OMP_NUM_THREADS", "1")]);
    let rows = [
        row("Half-up, saturate", "`ac_fixed`", peer, &saturating)?,
        wrapping_row,
        row("Half-up, saturate", "APyTypes", figure(&reports(&mut python)?, "seconds")?, &saturating)?,
    ];

    let mut architectures = Vec::new();
    for suffix in ["", "-factored", "-folded"] {
        let preset = format!("{PRESET}{suffix}");
        let report = if suffix.is_empty() { saturating.clone() } else { ours(&preset, ["half-up", "saturate"])? };
        architectures.push(vec![
            format!("`{preset}`"),
            micros(figure(&report, "seconds")?),
            figure(&report, "overflows")?.to_string(),
            micros(figure(&report, "float_seconds")?),
            format!("{:.1} ms", 1e3 * figure(&report, "setup_seconds")?),
        ]);
    }
    let text = format!(
        "{}\n`ofdmgen run` from one `.cf32` file to another, half-up and saturating, takes {} a frame.\n\n{}\n{}",
        table(&header(&["Modes", "Peer", "Peer's time"], &saturating), &rows),
        beside(file, peer),
        table(&["Preset", "Bit-exact", "Overflows a frame", "Floating point", "Building the model"], &architectures),
        machine()?
    );
    publish(PAGE, "ls-speed", &text)
}

/// The turbo decoder beside IT++, which must lose more frames than ours when it is given 0.1 dB less.
pub(super) fn turbo() -> Result<()> {
    install::debian(&["g++", "libitpp-dev"])?;
    let (example, itpp) = (program("examples/turbo_speed")?, peer("itpp_turbo", &["-litpp"])?);
    let (mut rows, mut ours) = (Vec::new(), Vec::new());
    for (size, ebn0_db, frames) in [(6144, 0.5, 200), (1024, 0.8, 1500)] {
        let arguments = |ebn0_db: f64| [size.to_string(), ebn0_db.to_string(), frames.to_string()];
        let peer = |ebn0_db| reports(command(&itpp).arg("decode").args(arguments(ebn0_db)).args(["6", "1"]));
        ours = reports(command(&example).args(arguments(ebn0_db)))?;
        let (level, handicapped) = (peer(ebn0_db)?, peer(ebn0_db - 0.1)?);
        let lost =
            [figure(&ours, "frame_errors")?, figure(&level, "frame_errors")?, figure(&handicapped, "frame_errors")?];
        ensure!(lost[0] <= lost[2], "at K = {size} the decoder is more than 0.1 dB behind IT++: {lost:?}");
        let block = figure(&level, "seconds")? / f64::from(frames);
        let lost = format!("{}, {}, {} of {frames}", lost[0], lost[1], lost[2]);
        let times = on_each_set(&ours, |seconds| beside(seconds / f64::from(frames), block))?;
        rows.push([vec![format!("{size}, {ebn0_db} dB"), lost, micros(block)], times].concat());
    }
    let header = header(&["K, Eb/N0", "Blocks lost: ours, IT++, IT++ at 0.1 dB less", "IT++"], &ours);
    publish(PAGE, "turbo-speed", &format!("{}\n{}", table(&header, &rows), machine()?))
}

/// The Viterbi decoder beside IT++, which must make more errors than ours when it is given 0.1 dB less.
pub(super) fn viterbi() -> Result<()> {
    const FRAMES: f64 = 400.0;
    install::debian(&["g++", "libitpp-dev"])?;
    let (example, itpp) = (program("examples/viterbi_speed")?, peer("itpp_viterbi", &["-litpp"])?);
    let run = |program, ebn0_db| reports(command(program).args(["12000", ebn0_db, &FRAMES.to_string()]));
    let (ours, level, handicapped) = (run(&example, "2")?, run(&itpp, "2")?, run(&itpp, "1.9")?);
    let ber = |reports| anyhow::Ok(figure(reports, "bit_errors")? / figure(reports, "bits")?);
    let rates = [ber(&ours)?, ber(&level)?, ber(&handicapped)?];
    ensure!(rates[0] <= rates[2], "the decoder is more than 0.1 dB behind IT++: {rates:?}");
    let block = figure(&level, "seconds")? / FRAMES;
    let mut row = vec![rates.map(|rate| format!("{rate:.2e}")).join(", "), micros(block)];
    row.extend(on_each_set(&ours, |seconds| beside(seconds / FRAMES, block))?);
    let header = header(&["BER: ours, IT++, IT++ at 0.1 dB less", "IT++"], &ours);
    publish(PAGE, "viterbi-speed", &format!("{}\n{}", table(&header, &[row]), machine()?))
}
