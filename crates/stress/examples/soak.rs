//! Tries random designs against their models, and shrinks each one that fails.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use clap::Parser;
use ofdmgen_cores::{Core, CoreKind, cores};
use ofdmgen_model::Design;
use ofdmgen_stress::{check, random, shrink};
use ofdmgen_verify::Simulator;

/// Systems differ from each other far more than the designs of any one core, so they get so many turns.
const SYSTEM_TURNS: usize = 6;
const REPORT_EVERY: u64 = 100;

#[derive(Debug, Parser)]
#[command(name = "cargo xtask soak")]
struct Args {
    /// The seed of the first design; the others follow it
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after so many designs [default: 3000, or with --minutes no limit]
    #[arg(long)]
    designs: Option<u64>,
    /// Start no design after so many minutes
    #[arg(long)]
    minutes: Option<u64>,
    /// Only designs of these cores [default: all]
    #[arg(long, value_delimiter = ',', value_parser = kind)]
    core: Vec<CoreKind>,
    /// The simulators that each design runs on
    #[arg(long, value_delimiter = ',', default_value = "icarus,ghdl", value_parser = simulator)]
    sim: Vec<Simulator>,
    /// The random runs of each testbench
    #[arg(long, default_value_t = 4)]
    rounds: usize,
    /// Where each failure goes, as SEED/design.toml
    #[arg(long, default_value = "target/soak")]
    output: PathBuf,
}

fn simulator(name: &str) -> Result<Simulator> {
    let named = Simulator::ALL.into_iter().find(|simulator| simulator.name() == name);
    named.ok_or_else(|| anyhow!("it is one of {}", Simulator::ALL.map(Simulator::name).join(", ")))
}

fn kind(name: &str) -> Result<CoreKind> {
    cores().iter().copied().find(|kind| kind.name == name).ok_or_else(|| anyhow!("`ofdmgen list` shows the cores"))
}

/// The kind of core that a seed stands for, and its number among the designs of that kind.
fn turn(cores: &[CoreKind], seed: u64) -> (CoreKind, u64) {
    let turns = |kind: &CoreKind| std::iter::repeat_n(*kind, if kind.name == "system" { SYSTEM_TURNS } else { 1 });
    let kinds = Vec::from_iter(cores.iter().flat_map(turns));
    let kind = kinds[(seed % kinds.len() as u64) as usize];
    (kind, if kind.name == "system" { seed } else { seed / kinds.len() as u64 })
}

fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(anyhow!("it panicked")))
}

impl Args {
    fn check(&self, core: &Core, seed: u64) -> Result<()> {
        without_panic(|| check::simulate_briefly(core, seed, &self.sim, self.rounds))
    }

    fn file_fails(&self, file: &Path, text: &str, seed: u64) -> bool {
        let attempt = || {
            std::fs::write(file, text)?;
            Design::read(file).and_then(|design| Core::new(&design)).map_or(Ok(()), |core| self.check(&core, seed))
        };
        without_panic(attempt).is_err()
    }

    /// Gives whether the design passes.
    fn soak(&self, seed: u64) -> Result<bool> {
        let (kind, number) = turn(if self.core.is_empty() { cores() } else { &self.core }, seed);
        let built = without_panic(|| Ok(random::with_random_formats(random::design(kind, number), number)));
        let Ok(core) = built else {
            println!("seed {seed}: a `{}` could not be built", kind.name);
            return Ok(false);
        };
        let Err(cause) = self.check(&core, seed) else { return Ok(true) };
        println!("seed {seed}: a `{}` fails: {cause}", kind.name);
        let folder = self.output.join(seed.to_string());
        std::fs::create_dir_all(&folder)?;
        let whole = core.signature().resolved_file();
        std::fs::write(folder.join("whole.toml"), &whole)?;
        for (name, text) in &core.signature().attachments {
            std::fs::write(folder.join(name), text)?;
        }
        let file = folder.join("design.toml");
        let small = shrink::shrink(&whole, |text| self.file_fails(&file, text, seed))?;
        std::fs::write(&file, &small)?;
        println!("seed {seed}: shrunk to {} lines in {}", small.lines().count(), file.display());
        Ok(false)
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    // A missing tool is not to be blamed on a design.
    args.sim.iter().try_for_each(|simulator| simulator.locate().map(drop))?;
    let designs = args.designs.unwrap_or(if args.minutes.is_some() { u64::MAX } else { 3000 });
    let limit = args.minutes.map_or(Duration::MAX, |minutes| Duration::from_secs(minutes.saturating_mul(60)));
    let start = Instant::now();
    let [started, tried, failed] = [0; 3].map(AtomicU64::new);
    let work = |_: rayon::BroadcastContext<'_>| -> Result<()> {
        while start.elapsed() < limit {
            let number = started.fetch_add(1, Ordering::Relaxed);
            if number >= designs {
                break;
            }
            failed.fetch_add(u64::from(!args.soak(args.seed.wrapping_add(number))?), Ordering::Relaxed);
            let so_far = tried.fetch_add(1, Ordering::Relaxed) + 1;
            if so_far % REPORT_EVERY == 0 {
                eprintln!("{so_far} designs in {} s", start.elapsed().as_secs());
            }
        }
        Ok(())
    };
    rayon::broadcast(work).into_iter().collect::<Result<()>>()?;
    let (tried, failed) = (tried.into_inner(), failed.into_inner());
    println!("{tried} designs from seed {}: {failed} failed", args.seed);
    ensure!(failed == 0, "`--seed SEED --designs 1` tries one of them again");
    Ok(())
}
