use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_model::Design;
use ofdmgen_verify::{Proof, Prover, Run, Simulator, Verdict, Workspace};
use serde_json::json;

use super::{TimeLimit, one_of};
use crate::console::{self, Console};
use crate::design_args::{self, DesignArgs};
use crate::input_args::InputArgs;

#[derive(Debug, clap::Args)]
#[command(mut_arg("design", |arg| arg.value_name("DESIGN|DIR").help("A design file, a preset, or a folder from `ofdmgen generate`")))]
#[command(
    after_help = "Examples:\n  ofdmgen verify ls-2x2-epa\n  ofdmgen verify rtl --sim icarus --vcd\n  ofdmgen verify fft-64 --formal"
)]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The simulator to use (repeatable) [default: verilator and ghdl]
    #[arg(long, ignore_case = true, value_delimiter = ',', value_parser = one_of(Simulator::ALL, Simulator::name))]
    sim: Vec<Simulator>,
    /// Keep a waveform for each simulator, in DIR or else here, and find the first mismatch in it
    #[arg(long)]
    vcd: bool,
    /// Prove the assertions on the ports; it then simulates only where --sim asks
    #[arg(long)]
    formal: bool,
    /// The processor time for a proof of each assertion; a bounded check gets as much again
    #[arg(long, value_name = "SECONDS", requires = "formal", default_value_t = Prover::DEFAULT_TIME.as_secs(),
          value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    formal_time: u64,
    /// The random runs of each testbench [default: more for a smaller core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    rounds: Option<u32>,
    /// The seed of the generated stimulus [default: a folder's own vectors, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    limit: TimeLimit,
    #[command(flatten)]
    input: InputArgs,
}

/// The files to simulate, the start of the name of a waveform, and the core unless a folder has lost its design.
fn prepare(args: &Args) -> Result<(Workspace, PathBuf, Option<Core>), Failure> {
    let (path, seed) = (&args.design.design, args.seed.unwrap_or(Vectors::DEFAULT_SEED));
    let preset = ofdmgen_cores::preset(&path.to_string_lossy());
    let is_generated = ["design.toml", "tb"].iter().any(|name| path.join(name).exists());
    if !path.is_dir() || preset.is_some() && !is_generated {
        let core = args.design.core_for_hdl()?;
        let workspace = Workspace::of_core(&core, &args.input.vectors(&core, seed)?)?;
        return Ok((workspace, core.signature().name.clone().into(), Some(core)));
    }
    if !args.design.set.is_empty() {
        return Err(Failure::at(path)("a folder is checked as it stands, so --set does not apply to it"));
    }
    let workspace = Workspace::of_folder(path)?;
    if preset.is_some() {
        console::note(format_args!("note: checking the folder {}, not the preset of that name", path.display()));
    }
    let design = Design::read(&path.join("design.toml"));
    let core = if args.input.input.is_some() || args.seed.is_some() {
        let core = design_args::build(&design?)?;
        workspace.write_vectors(&args.input.vectors(&core, seed)?)?;
        Some(core)
    } else {
        design.and_then(|design| Core::new(&design)).ok()
    };
    Ok((workspace, path.join("waveform"), core))
}

/// Roughly the seconds that an event-driven simulator takes, which works out every product in every cycle.
fn slow_seconds(core: &Core, workspace: &Workspace) -> Option<u64> {
    /// The runs after the first take at least as long as this many frames.
    const FURTHER_FRAMES: usize = 12;
    const PRODUCTS_A_SECOND: usize = 30_000;
    let stimulus = BufReader::new(File::open(workspace.path().join("vectors/stimulus.hex")).ok()?);
    let frames = stimulus.lines().map_while(Result::ok).count() / core.signature().input.beats;
    let cycles = (frames + FURTHER_FRAMES) * core.timing().interval;
    Some((cycles * core.resources().multipliers.len() / PRODUCTS_A_SECOND) as u64)
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let (workspace, stem, core) = prepare(args)?;
    let seconds = core.and_then(|core| slow_seconds(&core, &workspace)).unwrap_or(0);
    let mut workspace = args.limit.expecting(seconds).apply(workspace);
    workspace.rounds = args.rounds.map(|rounds| rounds as usize);
    let chosen = |simulator: &Simulator| match &args.sim[..] {
        [] if args.formal => false,
        [] => *simulator != Simulator::Icarus && workspace.languages().contains(&simulator.language()),
        listed => listed.contains(simulator),
    };
    let simulators: Vec<Simulator> = Simulator::ALL.into_iter().filter(chosen).collect();
    // A tool that is missing or too old is named before another has run for minutes.
    simulators.iter().try_for_each(|simulator| simulator.locate().map(drop))?;
    let prover = args.formal.then(Prover::new).transpose()?;

    let mut runs = Vec::new();
    for simulator in simulators {
        console::note(format_args!("simulating on {}", simulator.name()));
        if simulator != Simulator::Verilator && seconds >= 300 {
            let minutes = seconds / 60;
            console::note(format_args!(
                "that may take some {minutes} minutes for this core; --sim verilator is far quicker"
            ));
        }
        let waveform = args.vcd.then(|| PathBuf::from(format!("{}-{}.vcd", stem.display(), simulator.name())));
        let run = simulator.check(&workspace, waveform.as_deref())?;
        run.warnings.iter().take(10).for_each(console::warn);
        runs.push(run);
    }
    let proofs = prover.map(|prover| prove(prover, args.formal_time, &workspace, &stem)).transpose()?;
    let has_failed = |proof: &Proof| proof.verdict == Verdict::Failed;
    let passed = runs.iter().all(|run| run.passed) && !proofs.iter().flatten().any(has_failed);
    let text: String = runs.iter().map(describe).chain(proofs.iter().flatten().map(describe_proof)).collect();
    let mut json = json!({ "passed": passed, "runs": runs });
    if let Some(proofs) = proofs {
        json["proofs"] = json!(proofs);
    }
    console.result(&json, text)?;
    if passed { Ok(()) } else { Err(Failure::Check) }
}

fn prove(mut prover: Prover, seconds: u64, workspace: &Workspace, stem: &Path) -> Result<Vec<Proof>, Failure> {
    console::note("proving the assertions");
    prover.time = Duration::from_secs(seconds);
    Ok(prover.prove(workspace, Some(stem))?)
}

fn describe_proof(proof: &Proof) -> String {
    let Proof { property, violation, .. } = proof;
    let cycles = proof.cycles.unwrap_or(0);
    let mut text = match proof.verdict {
        Verdict::Proved => format!("{property}: proved, never \"{violation}\"\n"),
        Verdict::Bounded => format!("{property}: bounded, not \"{violation}\" in the first {cycles} cycles\n"),
        _ => format!("{property}: failed, \"{violation}\" in cycle {cycles}\n"),
    };
    text.extend(proof.waveform.iter().map(|path| format!("  waveform: {}\n", path.display())));
    text
}

fn describe(run: &Run) -> String {
    let mut text = match run.latency_cycles.filter(|_| run.passed) {
        Some(latency) => format!(
            "{}: PASS, {} output beats in {} frames equal the model; latency {latency} cycles\n",
            run.simulator.name(),
            run.outputs,
            run.frames
        ),
        None => format!("{}: FAIL\n", run.simulator.name()),
    };
    text.extend(run.failures.iter().flat_map(|failure| failure.lines()).map(|line| format!("  {line}\n")));
    text.extend(run.waveform.iter().map(|path| format!("  waveform: {}\n", path.display())));
    text.extend(
        run.mismatch_cycle.map(|cycle| format!("  the first mismatch is at cycle {cycle}, {} ns\n", 10 * cycle + 5)),
    );
    text
}
