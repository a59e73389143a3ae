use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::value_parser;
use indicatif::{ProgressBar, ProgressStyle};
use ofdmgen_cores::Core;
use ofdmgen_explore::{Capture, Error, Family, Host, LossTarget, Method, Options, Pin};
use ofdmgen_explore::{explore_capture, explore_design, explore_study};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::findings::{Findings, Target};
use ofdmgen_frontend::out_folder::{Checksum, OutFolder};
use ofdmgen_frontend::search::{self, Ranges, method_name};
use ofdmgen_link::links::FIXED;
use ofdmgen_link::runner::{Metric, OperatingPoint, Plan, Sharding, Threads};
use ofdmgen_link::study::{Simulation, Study};
use ofdmgen_model::file::fingerprint;
use ofdmgen_model::{Design, Frame, Signature};

use super::{WorkArgs, one_of};
use crate::cluster::{Job, SlurmArgs};
use crate::console::{self, Console};
use crate::input_args::InputArgs;
use crate::progress::Interrupt;
use crate::{design_args, study_args};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  ofdmgen explore mimo-ls-2x2-epa --pin sample=8 -o found\n  \
                        ofdmgen explore chan_est.toml --sqnr 40 --input capture.cf32 --cost fpga")]
pub(crate) struct Args {
    /// A study or a design: a file, or the name of a preset (see `ofdmgen list`)
    #[arg(value_name = "STUDY|DESIGN")]
    source: PathBuf,
    /// Change one value first, as for `sim` or `generate` (repeatable). Only --pin keeps a format from the search
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    /// For a study: the SNR that fixed point may lose against floating point [default: 0.1]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, conflicts_with_all = ["sqnr", "input"])]
    loss: Option<f64>,
    /// For a study: where the loss counts, as fer=0.01, ber=1e-3 or mse=-20 (dB) [default: the link's]
    #[arg(long, value_name = "METRIC=LEVEL", value_parser = operating_point, conflicts_with_all = ["sqnr", "input"])]
    at: Option<OperatingPoint>,
    /// For a study: the frames that confirm the result, doubled up to three times while it is undecided [default: enough for 1000 frame errors, or 10000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(LossTarget::FRAMES), conflicts_with = "sqnr")]
    frames: Option<u64>,
    /// For a design: the SQNR that its output must have, over all of --input or on generated stimulus
    #[arg(long, value_name = "DB", allow_negative_numbers = true, conflicts_with = "slurm")]
    sqnr: Option<f64>,
    /// Leave a signal alone: NAME keeps its format, NAME=s2.6 sets it, and NAME=12 sets its width (repeatable)
    #[arg(long, value_name = "[ROLE.][PART.]NAME[=FORMAT|BITS]")]
    pin: Vec<Pin>,
    /// Where integer bits come from
    #[arg(long, default_value = "measured", value_parser = one_of([Ranges::Measured, Ranges::WorstCase], Ranges::name))]
    ranges: Ranges,
    /// Search rounding and overflow modes too
    #[arg(long)]
    modes: bool,
    /// What to minimise: total bits, or an estimate of the area on an FPGA
    #[arg(long, default_value = "bits", value_parser = ["bits", "fpga"])]
    cost: String,
    /// The FPGA family for --cost fpga, which this implies [default: xc7]
    #[arg(long, ignore_case = true, value_parser = one_of(Family::ALL, Family::name))]
    target: Option<Family>,
    /// The search: all signals together, or the paper's, which shortens one at a time
    #[arg(long, default_value = "joint", value_parser = one_of([Method::Joint, Method::OneAtATime], method_name))]
    method: Method,
    #[command(flatten)]
    work: WorkArgs,
    #[command(flatten)]
    samples: InputArgs,
    #[command(flatten)]
    cluster: SlurmArgs,
}

fn operating_point(text: &str) -> Result<OperatingPoint, &'static str> {
    let (name, level) = text.split_once('=').unwrap_or_default();
    let is_named = |metric: &Metric| {
        metric.key().trim_end_matches("_db").eq_ignore_ascii_case(name.trim().trim_end_matches("_db"))
    };
    let found = [Metric::Fer, Metric::Ber, Metric::MseDb].into_iter().find(is_named).zip(level.trim().parse().ok());
    found.map(|(metric, level)| OperatingPoint { metric, level }).ok_or("expected fer=0.1, ber=1e-3 or mse=-20")
}

enum Subject {
    Study(Box<Study>, LossTarget),
    Design(Box<Design>, f64, Option<Box<Capture>>),
}

/// What is to be explored, each design's role and name, and text that changes with anything that changes a measurement.
type Loaded = (Subject, Vec<(&'static str, Signature)>, String);

impl Args {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.method = self.method;
        options.worst_case = self.ranges == Ranges::WorstCase;
        options.modes = self.modes;
        options.seed = self.work.seed;
        options.cost = search::cost(self.cost == "fpga", self.target);
        options.pins.clone_from(&self.pin);
        options
    }

    fn study(&self) -> Result<Loaded, Failure> {
        let study = study_args::load(&self.source, &self.set)?;
        if self.sqnr.is_some() || self.samples.input.is_some() {
            return Err(Failure::input(
                "--sqnr and --input are for a design, and this is a study\nhelp: its target is --loss DB",
            ));
        }
        let simulation = study.build(&[FIXED])?;
        // A refusal comes before any file is touched.
        simulation.keys_unused_by_fixed()?;
        simulation.warnings().iter().for_each(console::warn);
        let mut target =
            LossTarget::new(self.loss.unwrap_or(0.1), self.at.unwrap_or(simulation.kind().operating_point));
        target.frames = self.frames.unwrap_or(target.frames);
        let cores = simulation.cores().iter().map(|core| (core.role(), core.signature().clone())).collect();
        let identity = format!("{} {target:?} {}", simulation.fingerprint(), study.sweep()?.snrs);
        Ok((Subject::Study(Box::new(study), target), cores, identity))
    }

    fn design(&self, options: &mut Options) -> Result<Loaded, Failure> {
        let design = self.set.iter().try_fold(design_args::load(&self.source)?, |design, set| design.with(set))?;
        let signature = Core::new(&design)?.signature().clone();
        let help = "give one, as in --sqnr 40, or explore a study that uses the design";
        let sqnr = self
            .sqnr
            .ok_or_else(|| ofdmgen_model::Error::new("a design has no link, so its target is an SQNR").help(help))?;
        signature.warnings.iter().for_each(console::warn);
        let mut checksum = Checksum::START;
        let read = |path: &Path| self.read(path, &signature, options, &mut checksum);
        let input = self.samples.input.as_deref().map(read).transpose()?.map(Box::new);
        let file = signature.resolved_file();
        let attachments = signature.attachments.iter();
        let files = attachments.map(|(name, text)| (*name, text.as_str())).chain([("design.toml", file.as_str())]);
        let identity = format!("{} {sqnr} {}", fingerprint(files), checksum.0);
        Ok((Subject::Design(Box::new(design), sqnr, input), vec![(signature.core, signature)], identity))
    }

    /// Every frame of the input, read once so that it may be a pipe.
    fn read(
        &self,
        path: &Path,
        signature: &Signature,
        options: &mut Options,
        checksum: &mut Checksum,
    ) -> Result<Capture, Failure> {
        let add = |Frame { values, tag, .. }: &Frame<f64>| {
            values.iter().for_each(|value| checksum.add(&value.to_le_bytes()));
            if !signature.is_stateless() {
                checksum.add([values.len() as u64, (*tag).into()].map(u64::to_le_bytes).as_flattened());
            }
            Ok(())
        };
        search::capture((&mut self.samples.open(path, signature)?, path), options, add, &console::warn)
    }
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let mut options = args.options();
    let name = args.source.file_stem().unwrap_or_default().to_string_lossy();
    let is_study = study_args::is_study(&args.source);
    let (subject, cores, identity) = if is_study { args.study()? } else { args.design(&mut options)? };
    let folder = args.work.folder(&name, "explore");
    // A folder that would refuse the results says so before the work, not after it.
    OutFolder::open(&folder, args.work.force).check(&Findings::placeholders(&cores))?;
    let journal = args.work.checkpoint(&folder, &format!("{identity} {options:?}"), "jsonl")?;

    let interrupt = Interrupt::catch()?;
    let style = ProgressStyle::with_template("{spinner} {elapsed:>4}  working");
    let spinner = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
    spinner.enable_steady_tick(Duration::from_millis(200));
    let stop = || interrupt.check().is_break();
    let progress = |line: &str| spinner.suspend(|| console::note(line));
    let threads = Threads::new(args.work.threads.count(), &stop);
    let trouble = Cell::new(None);
    let on_slurm = |simulation: &Simulation, plan: &Plan, block: u64| {
        let job =
            Job::new(&name, simulation, Sharding::new(plan.clone(), args.cluster.slurm.unwrap_or(1), Some(block)));
        // The search need only stop. What went wrong keeps its own exit status.
        let shards = spinner.suspend(|| args.cluster.run(&job, &folder, threads)).map_err(|failure| {
            trouble.set(Some(failure));
            Error::Interrupted
        })?;
        // The journal takes over the results. A folder that cannot go yet does no harm.
        let _ = fs::remove_dir_all(SlurmArgs::folder(&folder, &job));
        Ok(job.sharding.gather(&shards, 0).flatten().cloned().collect())
    };
    let mut host = Host::default();
    host.threads = threads;
    host.journal = Some(journal);
    host.progress = &progress;
    if args.cluster.slurm.is_some() {
        host.cluster = Some(&on_slurm);
    }
    let (found, target) = match subject {
        Subject::Study(study, target) => (explore_study(&study, target, &options, &host), Target::Loss(target)),
        Subject::Design(design, sqnr, None) => {
            (explore_design(&design, sqnr, None, &options, &host), Target::Sqnr(sqnr))
        }
        Subject::Design(design, sqnr, Some(input)) => {
            (explore_capture(&design, sqnr, &input, &options, &host), Target::Sqnr(sqnr))
        }
    };
    spinner.finish_and_clear();
    let found = found.map_err(|error| trouble.take().unwrap_or_else(|| error.into())).inspect_err(|failure| {
        if matches!(failure, Failure::Interrupted) {
            console::note(format_args!(
                "interrupted: {} holds the work so far, and the same command resumes it",
                folder.display()
            ));
        }
    })?;

    let findings =
        Findings { name: &name, target, cost: options.cost, method: method_name(args.method), found: &found };
    findings.warnings().iter().for_each(console::warn);
    let is_outdated = |file: &str| Findings::may_hold(&cores, file);
    OutFolder::open(&folder, args.work.force).write(&findings.files(), is_outdated, &console::warn)?;
    console.result(&findings.json(), findings.text())?;
    if let Some(failure) = findings.failure() {
        console::note(format_args!("error: {failure}\nwrote report.html to {}, and no design", folder.display()));
        return Err(Failure::Check);
    }
    console::note(format_args!("wrote {} and report.html to {}", findings.design_files().join(", "), folder.display()));
    Ok(())
}
