//! What the testbench of a core is told: its ports, the frames to cut short, and how long to go on.

use ofdmgen_model::{Lengths, Load, Rate, SignalKind, Signature};
use ofdmgen_rtl::{Bench, BenchLoad, BenchOutput, ConverterBench, Marks, Runt};

use crate::{Core, packing};

/// Frames of up to so many beats are cut short after every one of them.
const MOST_RUNTS: usize = 24;
/// A core is owed so many random rounds: one that a reset ends, and one that is played to its end.
const LEAST_ROUNDS: usize = 2;
const MOST_ROUNDS: usize = 96;
/// A part behind a route or a reframe is busy with only some of the frames, so fewer resets meet it at work.
const MIXED_RATE_ROUNDS: usize = 4 * MOST_ROUNDS;
/// A core that can afford so many gets them all. A register that is busy for a few cycles of a long frame needs them to
/// meet a reset.
const NEARLY_ENOUGH_ROUNDS: usize = 32;
/// With longer gaps, one could outlast the time-out.
const MOST_GAP_SCALE: usize = 6;
/// The most numbers in the further frames, which keeps the vector files small.
const MOST_VALUES: usize = 40_000;
/// What the further frames may cost, in cycles times bits of logic and registers. GHDL takes some seconds for it.
/// The random rounds may cost twice that, or a few times more where that buys them all.
const BUDGET: usize = 200_000_000;

/// The frames that a bench cuts short. `outputs` gives the beats that each output makes of one with so many beats.
pub(crate) fn runts(signature: &Signature, outputs: impl Fn(usize) -> Vec<usize>) -> Vec<Runt> {
    let whole = signature.input.beats_of(0);
    // A short frame holds junk, which a core with memory would keep.
    if signature.input.lengths == Lengths::Any || signature.memory > 0 || signature.ends_short_frames {
        return Vec::new();
    }
    // The first is tried in every bench. Then come both ends, and where output starts.
    let mut lengths = vec![whole / 2, 1, whole - 1, 2, whole.saturating_sub(2)];
    let first_output = (1..whole).find(|beats| outputs(*beats).iter().any(|beats| *beats > 0));
    lengths.extend(first_output.into_iter().flat_map(|beats| [beats - 1, beats, beats + 1]));
    lengths.extend((1..whole).step_by(whole.div_ceil(MOST_RUNTS)));
    let mut runts: Vec<Runt> = Vec::new();
    for beats in lengths.into_iter().filter(|beats| (1..whole).contains(beats)) {
        if runts.iter().all(|runt| runt.beats != beats) {
            runts.push(Runt { beats, outputs: outputs(beats) });
        }
    }
    runts
}

/// The cycles that a simulator gets through within the budget.
fn affordable_cycles(core: &Core) -> usize {
    let resources = core.resources();
    let products: u32 = resources.multipliers.iter().map(|(a, b)| a * b).sum();
    BUDGET / (1 + (resources.logic_bits + resources.register_bits) as usize + products as usize)
}

/// The frames that the vectors have beyond those of every core.
pub(crate) fn further_frames(core: &Core) -> usize {
    let signature = core.signature();
    let computes = signature.signals.iter().any(|signal| signal.kind == SignalKind::Computed);
    let values = signature.frame_formats().count() + signature.output.frame_len();
    if computes && signature.rate != Rate::Sporadic {
        (affordable_cycles(core) / core.timing().interval).min(MOST_VALUES / values)
    } else {
        0
    }
}

pub(crate) fn rounds(core: &Core) -> usize {
    // A round idles for the latency, and then takes a few frames at a lower rate.
    let cycles = 3 * (core.contract.longest_wait + core.signature().period() * core.timing().interval);
    match 2 * affordable_cycles(core) / cycles {
        NEARLY_ENOUGH_ROUNDS.. if matches!(core.signature().rate, Rate::Mixed { .. }) => MIXED_RATE_ROUNDS,
        NEARLY_ENOUGH_ROUNDS.. => MOST_ROUNDS,
        affordable => affordable.max(LEAST_ROUNDS),
    }
}

/// A core that folds its work hides short gaps in its rests, and then meets every stall in the same phase.
fn gap_scale(core: &Core) -> usize {
    let (signature, interval) = (core.signature(), core.timing().interval);
    let is_folded = signature.cut_through.is_some() && interval.is_multiple_of(signature.input.beats);
    if is_folded { (interval / signature.input.beats).min(MOST_GAP_SCALE) } else { 1 }
}

fn outputs(signature: &Signature) -> Vec<BenchOutput> {
    let output = |(name, stream)| BenchOutput { suffix: packing::suffix(name), port: packing::layout(stream) };
    signature.outputs().map(output).collect()
}

pub(crate) fn converter(core: &Core, pace: usize, stall: std::ops::Range<usize>) -> ConverterBench {
    let signature = core.signature();
    ConverterBench {
        name: signature.name.clone(),
        input_width: packing::layout(&signature.input).width(),
        outputs: outputs(signature),
        flags: signature.flags.iter().map(|flag| flag.name.to_owned()).collect(),
        back_pressure: signature.hdl.back_pressure,
        pace,
        stall,
        longest_wait: core.contract.longest_wait,
    }
}

pub(crate) fn of(core: &Core) -> Bench {
    let (signature, timing) = (core.signature(), core.timing());
    let load = |load: &Load| BenchLoad {
        role: load.role.to_owned(),
        port: packing::layout(&load.stream),
        every_frame: load.every_frame,
    };
    let marks = packing::is_marked(signature).then(|| Marks {
        tag_bits: signature.tag_bits,
        period: signature.period(),
        any_length: signature.input.lengths == Lengths::Any,
        starts_early: matches!(signature.rate, Rate::Reframe | Rate::Sporadic | Rate::Mixed { starts_early: true, .. }),
    });
    let data_steers = signature.loads_steer || signature.data_steers;
    Bench {
        name: signature.name.clone(),
        banner: core.banner(),
        input: packing::layout(&signature.input),
        lengths: signature.input.pattern().len(),
        runts: core.runts.clone(),
        outputs: outputs(signature),
        loads: signature.loads.iter().map(load).collect(),
        flags: signature.flags.iter().map(|flag| flag.name.to_owned()).collect(),
        marks,
        loads_steer: signature.loads_steer,
        back_pressure: signature.hdl.back_pressure,
        cuts_through: core.contract.cuts_through,
        latency: core.contract.longest_wait,
        exact_latency: timing.is_exact.then_some(timing.latency),
        interval: timing.interval,
        gap_scale: gap_scale(core),
        rounds: rounds(core),
        twin: core.netlist().handshakes_only(&format!("{}_tb_twin", signature.name), data_steers),
    }
}
