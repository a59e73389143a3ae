use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::results::Results;
use ofdmgen_link::runner::Threads;

use super::ThreadCount;
use crate::cluster::Shard;
use crate::console::Console;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen sim mimo-ls-2x2-epa --shard 1/2 -o parts\n  \
                        ofdmgen sim mimo-ls-2x2-epa --shard 2/2 -o parts\n  ofdmgen merge parts -o curves")]
pub(crate) struct Args {
    /// The files from `sim --shard`, or folders that hold them
    #[arg(required = true)]
    shards: Vec<PathBuf>,
    /// The folder for CSV, JSON and plots [default: the study's name, then -sim]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadCount,
    /// Replace files that ofdmgen did not write
    #[arg(long)]
    force: bool,
}

fn files(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let is_shard = |name: &str| name.starts_with("shard-") && name.ends_with(".json");
    let entries = path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>).map_err(Failure::at(path))?;
    let mut files =
        Vec::from_iter(entries.iter().filter(|entry| is_shard(&entry.file_name().to_string_lossy())).map(|e| e.path()));
    files.sort();
    if files.is_empty() { Err(Failure::at(path)("there are no shard-*.json files in this folder")) } else { Ok(files) }
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let paths = args.shards.iter().map(|path| files(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let (job, mut shards) = (Shard::read(&paths[0])?.job, BTreeMap::new());
    for path in &paths {
        let shard = Shard::read(path)?;
        if let Some(cause) = job.difference(&shard.job) {
            return Err(Failure::at(path)(format!("this shard does not go with {}: it {cause}", paths[0].display())));
        } else if let Some((other, _)) = shards.insert(shard.number, (path, shard.points)) {
            return Err(Failure::at(path)(format!(
                "shard {} is repeated: {} is the same one",
                shard.number,
                other.display()
            )));
        }
    }
    let count = job.sharding.count;
    let missing = Vec::from_iter(
        (1..=count).filter(|number| !shards.contains_key(number)).map(|number| format!("{number}/{count}")),
    );
    if !missing.is_empty() {
        return Err(Failure::Input(format!("these shards are missing: {}", missing.join(", "))));
    }

    let (simulation, shards) = (job.simulation()?, Vec::from_iter(shards.into_values().map(|(_, points)| points)));
    let points = job.sharding.join(simulation.link(), &shards, Threads::new(args.threads.count(), &|| false))?;
    let name = Path::new(&job.name).file_name().unwrap_or_default().to_string_lossy();
    let folder = args.output.clone().unwrap_or_else(|| format!("{name}-sim").into());
    let results = Results { name: &name, simulation: &simulation, plan: &job.sharding.plan, points: &points };
    super::sim::publish(&results, &folder, args.force, console)
}
