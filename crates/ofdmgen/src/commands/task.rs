use std::path::{Path, PathBuf};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_link::runner::Threads;

use crate::cluster::Job;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The job's file. The shard's goes beside it
    job: PathBuf,
    /// The shard, counted from 1
    number: u32,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let job = Job::read(&args.job)?;
    // A task may be able to see more of its node than it was given.
    let cpus = std::env::var("SLURM_CPUS_ON_NODE").ok().and_then(|count| count.parse().ok()).unwrap_or(1);
    job.run(&job.simulation()?, args.number, Threads::new(cpus, &|| false), args.job.parent().unwrap_or(Path::new("")))
}
