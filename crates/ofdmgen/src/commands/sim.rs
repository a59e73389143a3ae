use std::path::Path;
use std::time::Instant;

use clap::value_parser;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::OutFolder;
use ofdmgen_frontend::results::Results;
use ofdmgen_frontend::table::table;
use ofdmgen_link::runner::{Checkpoint, Plan, Point, Runner, Sharding, Threads};
use ofdmgen_link::study::{Simulation, Snrs, Sweep};
use serde_json::{Value, json};

use super::WorkArgs;
use crate::cluster::{Job, Shard, ShardName, SlurmArgs};
use crate::console::{self, Console};
use crate::progress::{self, Interrupt, Progress};
use crate::study_args::StudyArgs;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  ofdmgen sim mimo-ls-2x2-epa --snr 0:2:16 --set cores.estimator=chan_est.toml -o curves"
)]
pub(crate) struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// SNRs in dB, as 0,5,10 or 0:2:20 [default: the study's]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    snr: Option<Snrs>,
    /// Run exactly N frames at each SNR
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..), conflicts_with_all = ["errors", "max_frames"])]
    frames: Option<u64>,
    /// End a point once every receiver has lost N frames [default: the study's, or 100]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    errors: Option<u64>,
    /// End a point after N frames at most [default: the study's, or 10000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    max_frames: Option<u64>,
    /// The receivers to run [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    receivers: Vec<String>,
    #[command(flatten)]
    work: WorkArgs,
    /// Report frames a second and where the time goes
    #[arg(long, conflicts_with_all = ["shard", "slurm"])]
    timing: bool,
    #[command(flatten)]
    cluster: SlurmArgs,
    /// Simulate only shard I of N, counted from 1, into DIR/shard-I-of-N.json for `ofdmgen merge`
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<ShardName>,
}

impl Args {
    fn plan(&self, mut sweep: Sweep) -> Plan {
        sweep.snrs = self.snr.clone().unwrap_or(sweep.snrs);
        sweep.frame_errors = self.errors.unwrap_or(sweep.frame_errors);
        sweep.max_frames = self.max_frames.unwrap_or(sweep.max_frames);
        self.frames
            .map_or_else(|| sweep.plan(self.work.seed), |frames| Plan::new(sweep.snrs.values(), self.work.seed, frames))
    }
}

/// Writes the files and prints the result.
pub(super) fn publish(results: &Results<'_>, folder: &Path, force: bool, console: Console) -> Result<(), Failure> {
    results.write(folder, force, &console::warn)?;
    console.result(&results.json(), results.text())?;
    console::note(format_args!("wrote CSV, JSON and plots to {}", folder.display()));
    Ok(())
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let (study, name) = (args.study.study()?, args.study.name());
    let simulation = study.build(&args.receivers.iter().map(|name| name.trim()).collect::<Vec<_>>())?;
    simulation.warnings().iter().for_each(console::warn);
    let plan = args.plan(study.sweep()?);
    let folder = args.work.folder(&name, "sim");
    let job = |count| Job::new(&name, &simulation, Sharding::new(plan.clone(), count, None));
    if let Some(ShardName { number, count }) = args.shard {
        return run_shard(args, (&job(count), number), &simulation, &folder, console);
    }
    let results = |points| Results { name: &name, simulation: &simulation, plan: &plan, points };
    // A folder that would refuse the results says so before the work, not after it.
    OutFolder::open(&folder, args.work.force).check(&results(&[]).files())?;
    if let Some(count) = args.cluster.slurm {
        let points = run_on_slurm(args, &job(count), &simulation, &folder)?;
        return publish(&Results { points: &points, ..results(&[]) }, &folder, args.work.force, console);
    }

    let fingerprint = simulation.fingerprint();
    let saved = args.work.checkpoint(&folder, &fingerprint, "json")?;
    let interrupt = Interrupt::catch()?;
    let mut runner = Runner::default();
    runner.threads = args.work.threads.count();
    runner.checkpoint = Some(Checkpoint::open(&saved, &fingerprint)?);

    let (mut progress, start) = (Progress::new(&plan), Instant::now());
    let points = runner.run(simulation.link(), &plan, |points| {
        progress.show(points);
        interrupt.check()
    })?;
    let (seconds, frames) = (start.elapsed().as_secs_f64(), progress::frames(&points) - progress.resumed.unwrap_or(0));
    progress.show(&points);
    drop(progress);
    warn_of_overflows(&simulation);

    let results = results(&points);
    results.write(&folder, args.work.force, &console::warn)?;
    let (mut json, mut text) = (results.json(), results.text());
    if args.timing {
        let stages = simulation.stage_seconds();
        let total: f64 = stages.iter().map(|(_, seconds)| seconds).sum();
        let share = |&(stage, seconds): &(&str, f64)| [stage.to_owned(), format!("{:>2.0}%", 100.0 * seconds / total)];
        text += &format!("\n{:.0} frames a second\n{}", frames as f64 / seconds, table(stages.iter().map(share)));
        json["timing"] = json!({ "frames": frames, "seconds": seconds, "stages": Value::from_iter(stages) });
    }
    console.result(&json, text)?;
    if !results.is_complete() {
        console::note(format_args!(
            "interrupted: {} holds the work so far, and the same command resumes it",
            folder.display()
        ));
        return Err(Failure::Interrupted);
    }
    console::note(format_args!("wrote CSV, JSON and plots to {}", folder.display()));
    Ok(())
}

fn run_shard(
    args: &Args,
    (job, number): (&Job, u32),
    simulation: &Simulation,
    folder: &Path,
    console: Console,
) -> Result<(), Failure> {
    let file = folder.join(job.file_name(number));
    std::fs::create_dir_all(folder).map_err(Failure::at(folder))?;
    match Shard::read(&file).map(|earlier| (job.difference(&earlier.job), earlier.number)) {
        Ok((Some(cause), _)) if !args.work.force => {
            return Err(Failure::at(&file)(format!("this shard exists, and {cause}\nhelp: --force replaces it")));
        }
        Ok((None, earlier)) if earlier == number && !args.work.fresh => {
            console::note("an earlier run has done this shard")
        }
        _ => job.run(simulation, number, Threads::new(args.work.threads.count(), &|| false), folder)?,
    }
    warn_of_overflows(simulation);
    console.result(
        &json!({ "shard": number, "shards": job.sharding.count, "file": file.to_string_lossy() }),
        file.display(),
    )
}

fn run_on_slurm(args: &Args, job: &Job, simulation: &Simulation, folder: &Path) -> Result<Vec<Point>, Failure> {
    let saved = SlurmArgs::folder(folder, job);
    if args.work.fresh && saved.exists() {
        std::fs::remove_dir_all(&saved).map_err(Failure::at(&saved))?;
    }
    let interrupt = Interrupt::catch()?;
    let stop = || interrupt.check().is_break();
    let threads = Threads::new(args.work.threads.count(), &stop);
    let shards = args.cluster.run(job, folder, threads).inspect_err(|failure| {
        if matches!(failure, Failure::Interrupted) {
            console::note("interrupted: the same command runs only the tasks that had not finished");
        }
    })?;
    Ok(job.sharding.join(simulation.link(), &shards, threads)?)
}

fn warn_of_overflows(simulation: &Simulation) {
    for core in simulation.cores() {
        let counts: Vec<_> = core.overflows().iter().map(|(signal, count)| format!("`{signal}` {count}")).collect();
        if !counts.is_empty() {
            let (role, runs) = (core.role(), core.runs());
            console::warn(format_args!("{role}: values clipped or wrapped in {runs} runs: {}", counts.join(", ")));
        }
    }
}
