//! The bit-exact models of several cores beside `ac_fixed`, and that of a whole receiver beside Verilator, on one thread.

use std::fs;
use std::path::Path;

use anyhow::Result;
use serde_json::Value;

use super::speed::{PAGE, ac_types, figure, folder, machine, peer, program, reports, run_on_a_file};
use super::{publish, table};
use crate::install;
use crate::shell::{self, command, root};

const FFT: &str = "fft-512";
const PRESETS: [&str; 5] = [FFT, "equalizer-64-mmse", "mimo-detector-2x2", "matrix-vector-2x2", "fir-63"];
/// The programs take turns, so that a busy spell of the machine meets both.
const ROUNDS: usize = 2;
const LARGE_ESTIMATOR: [&str; 4] = ["tx=8", "rx=8", "subcarriers=4096", "taps='0..15'"];

fn nanos(seconds: f64) -> String {
    format!("{:.*} ns", usize::from(seconds < 1e-7), seconds * 1e9)
}

fn beside(ours: f64, peer: f64) -> String {
    format!("{} ({:.*}×)", nanos(ours), usize::from(peer < 10.0 * ours), peer / ours)
}

/// The least of a figure over some rounds.
fn best(rounds: &[Vec<Value>], key: &str) -> Result<f64> {
    rounds.iter().try_fold(f64::INFINITY, |best, reports| Ok(best.min(figure(reports, key)?)))
}

/// Each peer fails unless its output equals the plain model's.
pub(super) fn beside_ac_fixed() -> Result<()> {
    install::debian(&["g++"])?;
    install::python("requirements-speed.txt")?;
    let (ofdmgen, example, folder) = (program("ofdmgen")?, program("examples/model_speed")?, folder()?);
    let ac_fixed = peer("ac_fixed_cores", &[&format!("-I{}", ac_types()?.display())])?;
    let mut rows = Vec::new();
    let mut through_run = String::new();
    for preset in PRESETS {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            ours.push(reports(command(&example).arg(preset).arg(&folder))?);
            theirs.push(reports(command(&ac_fixed).arg(preset).arg(&folder))?);
        }
        let peer = best(&theirs, "seconds")?;
        let [batched, single] =
            ["seconds", "single_seconds"].map(|key| best(&ours, key).map(|ours| beside(ours, peer)));
        rows.push(vec![format!("`{preset}`"), nanos(peer), batched?, single?, nanos(best(&ours, "plain_seconds")?)]);
        if preset == FFT {
            let frame = run_on_a_file(&ofdmgen, preset, &folder, 5)?;
            through_run = beside(frame / 512.0, peer);
        }
    }
    let header = ["A beat of", "`ac_fixed`", "In batches", "Frame by frame", "Plain model"];
    let text = format!(
        "{}\n`ofdmgen run {FFT}` from one `.cf32` file to another takes {through_run} a beat.\n\n{}",
        table(&header, &rows),
        machine()?
    );
    publish(PAGE, "model-speed", &text)
}

/// Compiles the receiver's Verilog with its C++ bench.
fn verilate(ofdmgen: &Path, folder: &Path) -> Result<std::path::PathBuf> {
    let (rtl, objects) = (folder.join("wifi-rtl"), folder.join("wifi-objects"));
    shell::output(command(ofdmgen).args(["generate", "wifi-receiver", "--rtl-only", "-o"]).arg(&rtl))?;
    let sources: Vec<_> = fs::read_dir(rtl.join("verilog"))?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    let mut verilator = command("verilator");
    verilator.args("--cc --exe --build -O3 --x-assign fast --x-initial fast --top-module wifi_receiver".split(' '));
    verilator.args(["-CFLAGS", "-march=native", "-MAKEFLAGS", "OPT_FAST=-O3", "--Mdir"]).arg(&objects);
    shell::output(verilator.args(sources).arg(root().join("bench/peers/verilator_wifi.cpp")))?;
    Ok(objects.join("Vwifi_receiver"))
}

/// Both fail unless they receive every octet that was sent.
pub(super) fn beside_verilator() -> Result<()> {
    install::debian(&["g++", "make", "verilator"])?;
    let (example, folder) = (program("examples/wifi_speed")?, folder()?);
    let simulator = verilate(&program("ofdmgen")?, &folder)?;
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        ours.push(reports(command(&example).arg(&folder))?);
        theirs.push(reports(command(&simulator).arg(&folder))?);
    }
    let peer = best(&theirs, "seconds")?;
    let row = vec![format!("{:.1}", best(&theirs, "cycles")?), nanos(peer), beside(best(&ours, "seconds")?, peer)];
    let version = shell::output(command("verilator").arg("--version"))?;
    let version = Vec::from_iter(version.split(' ').take(2)).join(" ");
    let table = table(&["Cycles for a sample", &version, "Model"], &[row]);
    publish(PAGE, "wifi-speed", &format!("{table}\n{}", machine()?))
}

/// `generate` on a large estimator, whose golden vectors take most of the time.
pub(super) fn generate() -> Result<()> {
    install::debian(&["time"])?;
    let mut generate = command(program("ofdmgen")?);
    let (design, rtl) = (folder()?.join("large.toml"), folder()?.join("large-rtl"));
    fs::write(&design, format!("version = 1\ncore = 'ls-estimator'\n[params]\n{}\n", LARGE_ESTIMATOR.join("\n")))?;
    generate.arg("generate").arg(&design).arg("-o").arg(&rtl);
    let (seconds, ..) = shell::timed(&generate)?;
    fs::remove_dir_all(&rtl)?;
    let text = format!("That takes {seconds:.1} s of CPU time on {}.", super::speed::processor());
    publish(PAGE, "generate-speed", &text)
}
