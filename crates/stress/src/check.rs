//! What every design must pass.

use anyhow::{Result, ensure};
use ofdmgen_cores::{Core, Vectors};
use ofdmgen_model::{Lengths, stimulus};
use ofdmgen_verify::{Run, Simulator, Workspace};

/// The corners, and a frame of each other kind. The stimulus goes on to draw short frames many times over.
pub fn few_frames(core: &Core, seed: u64) -> Vec<Vec<i128>> {
    let mut frames = stimulus::corners_first(core.model(), seed);
    frames.truncate(11);
    frames
}

/// [`simulate`] on a few frames, in up to so many rounds. A core whose frames take long gets fewer of both, so that it
/// does not crowd out the others.
pub fn simulate_briefly(core: &Core, seed: u64, simulators: &[Simulator], rounds: usize) -> Result<()> {
    /// In cycles times multipliers.
    const LONG_FRAME: usize = 1000;
    let mut frames = few_frames(core, seed);
    let is_long = core.timing().interval * core.resources().multipliers.len().max(4) > LONG_FRAME;
    frames.truncate(if is_long { 3 } else { frames.len() });
    simulate(core, &frames, simulators, Some(if is_long { rounds.min(2) } else { rounds }))
}

/// Golden vectors for the frames, in a sequence that fits the design.
pub fn vectors(core: &Core, frames: &[Vec<i128>]) -> Result<Vectors> {
    Ok(Vectors::of_frames(core, &stimulus::in_sequence(core.model(), frames, 1))?)
}

/// Puts the assertions of `formal/` into the Verilog bench, as a user would into theirs.
pub fn attach_checker(workspace: &Workspace, core: &Core) -> Result<()> {
    let name = &core.signature().name;
    let read = |path: &str| std::fs::read_to_string(workspace.path().join(path));
    let checker = read(&format!("formal/{name}_protocol_checker.v"))?;
    let inputs = core.netlist().ports().into_iter().map(|port| format!(".{0}({0})", port.name));
    let outputs = checker
        .lines()
        .filter_map(|line| line.strip_prefix("  output wire")?.split([' ', ',']).find(|word| !word.is_empty()));
    let ports = Vec::from_iter(inputs.chain(outputs.map(|rule| format!(".{rule}()"))));
    let core_instance = format!("  {name} dut (");
    let instances = format!("  {name}_protocol_checker rules ({});\n{core_instance}", ports.join(", "));
    let path = format!("tb/{name}_tb.v");
    Ok(workspace.write(&path, read(&path)?.replace(&core_instance, &instances) + &checker)?)
}

/// The RTL equals the model, keeps its assertions, no simulator warns, and the timing is as predicted. `rounds` is [`Workspace::rounds`].
pub fn simulate(core: &Core, frames: &[Vec<i128>], simulators: &[Simulator], rounds: Option<usize>) -> Result<()> {
    let vectors = vectors(core, frames)?;
    let mut workspace = Workspace::of_core(core, &vectors)?;
    workspace.rounds = rounds;
    attach_checker(&workspace, core)?;
    let expected = vectors.files().filter(|(name, _)| name.starts_with("expected"));
    let beats: usize = expected.map(|(_, text)| text.lines().count()).sum();
    for simulator in simulators {
        let run = simulator.check(&workspace, None)?;
        let complaints = [&run.failures[..], &run.warnings].concat();
        ensure!(run.passed && complaints.is_empty(), "{}: {}", simulator.name(), complaints.join("\n"));
        ensure!(run.outputs == beats, "{} compared {} beats of {beats}", simulator.name(), run.outputs);
        timing(core, &vectors, &run)?;
    }
    Ok(())
}

/// The latency and the interval that a bench has measured are those that the core states, or within them.
pub fn timing(core: &Core, vectors: &Vectors, run: &Run) -> Result<()> {
    let (timing, signature) = (core.timing(), core.signature());
    let keeps = |measured: Option<usize>, stated: usize| {
        measured.is_some_and(|measured| measured == stated || measured < stated && !timing.is_exact)
    };
    let has_known_lengths = signature.input.lengths != Lengths::Any;
    let has_tag_routes = signature.resolved_file().contains("\ntags = ");
    if vectors.frames >= 5 * signature.period() && has_known_lengths && !has_tag_routes {
        ensure!(keeps(run.interval_cycles, timing.interval), "an interval of {:?} for {timing:?}", run.interval_cycles);
    }
    // A later first output has had earlier frames in its way.
    let first_is_alone = signature.is_stateless() || vectors.expected.starts_with("00000000 ") && has_known_lengths;
    if timing.is_exact || first_is_alone {
        ensure!(keeps(run.latency_cycles, timing.latency), "a latency of {:?} for {timing:?}", run.latency_cycles);
    }
    Ok(())
}
