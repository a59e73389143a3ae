//! The SQNR over every frame of a capture. Nothing is left to chance: each trial runs them all.
//!
//! Replays run only a sample, in which a loud frame is likelier than a quiet one, and each counts for the inverse of its
//! chance (Horvitz and Thompson). Where a trial shows that the sample misleads, the noisiest frames join it.
//!
//! A design with state takes the capture in one run from reset. Its sample is of blocks of whole periods, each behind
//! as many earlier frames as it takes to give the outputs that it has in that run.

use std::collections::BTreeMap;
use std::ops::Range;

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_model::Model;

use super::sqnr::{REPLAYED, SqnrTarget, outputs, run_len, silent, worst_noise};
use super::{Criterion, Measure, Purpose};
use crate::audit::{Audit, FrameNoise};
use crate::journal::{Journal, Work};
use crate::playback::{Outputs, Playback, Reference, append};
use crate::replay::{Energies, Replay, Run, column_energies, output_columns};
use crate::scan::{Frames, Input};
use crate::space::Space;
use crate::verdict::Bounds;
use crate::{Comparison, Error, FrameResult, InputCheck, Result};

/// 2⁶⁴ over the golden ratio. Its multiples spread evenly, and follow no period that the data may have.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;
/// The most frames that are replayed only for the state that they leave. Each slows every replay.
const MAX_LEAD_IN: u64 = 64;
/// The fewest blocks of several frames in a sample.
const LEAST_BLOCKS: usize = 4;

pub(crate) struct WholeInput<'a> {
    target: SqnrTarget,
    model: Box<dyn Model>,
    frames: &'a dyn Frames,
    journal: &'a Journal,
    threads: Threads<'a>,
    /// Of each output signal, over all frames.
    energies: Vec<f64>,
    /// The frames of a block. It is one for a stateless design.
    block_len: u64,
    /// The blocks that are replayed, and how many each one stands for.
    sample: BTreeMap<u64, f64>,
}

fn add(sums: &mut [f64], energies: &[f64]) {
    sums.iter_mut().zip(energies).for_each(|(sum, energy)| *sum += energy);
}

fn are_identical(a: &Outputs, b: &Outputs) -> bool {
    a.iter().zip(b).all(|(a, b)| a.iter().map(|value| value.to_bits()).eq(b.iter().map(|value| value.to_bits())))
}

impl<'a> WholeInput<'a> {
    pub(crate) fn new(
        model: Box<dyn Model>,
        target: SqnrTarget,
        frames: &'a dyn Frames,
        seed: u64,
        journal: &'a Journal,
        threads: Threads<'a>,
    ) -> Result<Self> {
        let block_len = run_len(model.signature(), 1) as u64;
        let mut energies = vec![0.0; output_columns(model.signature())];
        let sample = BTreeMap::new();
        let mut criterion = Self { target, model, frames, journal, threads, energies: Vec::new(), block_len, sample };
        criterion.scan_energies(|_, frame| add(&mut energies, &frame))?;
        if energies.iter().all(|energy| *energy == 0.0) {
            return Err(silent());
        } else if !energies.iter().all(|energy| energy.is_finite()) {
            return Err(Error::Invalid("the core's output for this input is too large to measure".to_owned()));
        }
        criterion.energies = energies;
        criterion.sample = criterion.draw_sample(seed)?;
        Ok(criterion)
    }

    fn input(&self) -> Input<'a> {
        let run_len = if self.model.signature().is_stateless() { 1 } else { self.frames.count() };
        Input { frames: self.frames, run_len }
    }

    fn frames_of(&self, block: u64) -> Range<u64> {
        block * self.block_len..self.frames.count().min((block + 1) * self.block_len)
    }

    /// Gives `gather` the index of each frame, and the energy of the reference in each output signal.
    fn scan_energies(&self, gather: impl FnMut(u64, Vec<f64>)) -> Result<()> {
        let model = &*self.model;
        let energies = |reference: &mut Reference<'_>, frame: &_| {
            let outputs = reference.step(frame)?;
            Ok(column_energies(model.signature(), &outputs, &outputs).into_iter().map(|[_, energy]| energy).collect())
        };
        self.input().scan_each(self.threads, || Reference::start(model), energies, gather)
    }

    /// Half of a block's chance is the same for all, and half follows its energy.
    fn draw_sample(&self, seed: u64) -> Result<BTreeMap<u64, f64>> {
        let count = self.frames.count().div_ceil(self.block_len);
        let size = (REPLAYED.runs(self.frames.frame_len()) / self.block_len as usize).max(LEAST_BLOCKS) as f64;
        if count as f64 <= size {
            return Ok((0..count).map(|block| (block, 1.0)).collect());
        }
        let signals = self.energies.iter().filter(|energy| **energy > 0.0).count() as f64;
        let mut sample = BTreeMap::new();
        let mut energies = vec![0.0; self.energies.len()];
        self.scan_energies(|index, frame| {
            add(&mut energies, &frame);
            let block = index / self.block_len;
            if index + 1 < self.frames_of(block).end {
                return;
            }
            let parts = energies.iter().zip(&self.energies).filter(|(_, all)| **all > 0.0).map(|(own, all)| own / all);
            let chance = (size * (1.0 / count as f64 + parts.sum::<f64>() / signals) / 2.0).min(1.0);
            let uniform = block.wrapping_add(seed.rotate_left(32)).wrapping_mul(GOLDEN_STEP) as f64 / u64::MAX as f64;
            if uniform <= chance {
                sample.insert(block, 1.0 / chance);
            }
            energies.fill(0.0);
        })?;
        Ok(sample)
    }

    /// What the reference gives for each block of the sample in one run from reset, if that can depend on earlier frames.
    fn outputs_in_place(&self) -> Result<BTreeMap<u64, Outputs>> {
        let mut blocks = BTreeMap::new();
        let keep = |index, outputs| {
            let block = index / self.block_len;
            if self.sample.contains_key(&block) {
                append(blocks.entry(block).or_default(), outputs);
            }
        };
        if !self.model.signature().is_stateless() {
            self.input().scan_each(self.threads, || Reference::start(&*self.model), Playback::step, keep)?;
        }
        Ok(blocks)
    }

    /// A block behind the shortest lead-in with which it gives `in_place`. Failing that it has none, and guides less well.
    fn run_of(&self, block: u64, in_place: Option<&Outputs>) -> Result<Run> {
        let start = self.frames_of(block).start;
        let frames = self.frames.read(self.frames_of(block))?;
        let behind = |lead_in: u64| {
            Run::new(&self.frames.read(start - lead_in..start)?, &frames, Reference::start(&*self.model))
        };
        // A run must start with the first of the input's lengths.
        for lead_in in (0..=start.min(MAX_LEAD_IN)).step_by(self.model.signature().input.pattern().len()) {
            let run = behind(lead_in)?;
            if in_place.is_none_or(|in_place| are_identical(&run.wanted, in_place)) {
                return Ok(run);
            }
        }
        behind(0)
    }

    fn replay(&self) -> Result<Replay> {
        let in_place = self.outputs_in_place()?;
        let mut runs = Vec::new();
        let mut checksum = crc32fast::Hasher::new();
        for (&block, &weight) in &self.sample {
            runs.push(Run { weight, ..self.run_of(block, in_place.get(&block))? });
            checksum.update([block.to_le_bytes(), weight.to_le_bytes()].as_flattened());
        }
        Ok(Replay { runs, key: format!("sample {:08x}", checksum.finalize()), is_before_decoding: false })
    }

    fn audit(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Audit> {
        let slot = &space.slots[0];
        let work = Work { core_frames: self.frames.count(), ..Work::default() };
        self.journal.recall(format!("audit {}", slot.key(choice)), work, || {
            Audit::of(slot, choice, self.input(), &self.energies, self.target.noise_ratio, self.threads)
        })
    }
}

impl Criterion for WholeInput<'_> {
    fn aim(&self) -> f64 {
        SqnrTarget::AIM
    }

    fn margin(&self, _: &Measure) -> f64 {
        0.0
    }

    fn retreat(&self, _: Bounds) -> f64 {
        SqnrTarget::RETREAT
    }

    fn measure_ranges(&mut self, space: &mut Space<'_>) -> Result<Vec<String>> {
        space.measure(&[self.input()], self.threads)
    }

    fn replays(&self, _: &Space<'_>, _: &[Quantizer]) -> Result<Vec<Replay>> {
        Ok(vec![self.replay()?])
    }

    fn learn(&mut self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Option<Vec<Replay>>> {
        let mut has_changed = false;
        for frame in self.audit(space, choice)?.noisiest {
            has_changed |= self.sample.insert(frame.index / self.block_len, 1.0) != Some(1.0);
        }
        has_changed.then(|| self.replays(space, choice)).transpose()
    }

    fn noise(&self) -> fn(&[Energies]) -> f64 {
        worst_noise
    }

    fn weight(&self) -> Option<f64> {
        Some(1.0 / self.target.noise_ratio)
    }

    fn sees_clipping(&self, replayed: usize) -> bool {
        self.target.sees_clipping(replayed)
    }

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], _: Purpose) -> Result<Measure> {
        let audit = self.audit(space, choice)?;
        let overflowed = |index: &usize| {
            audit.overflows.iter().any(|overflows| overflows.signal == space.variables[*index].signal.name)
        };
        Ok(Measure {
            degradation: audit.noise_ratio / self.target.noise_ratio,
            frames: self.frames.count(),
            clipped: space.slots[0].variables.clone().filter(overflowed).collect(),
            ..Measure::default()
        })
    }

    fn bounds(&self, measure: &Measure, _: f64) -> Bounds {
        let value = measure.degradation;
        Bounds { value, low: value, high: value, is_provisional: false }
    }

    fn decibels(&self, degradation: f64) -> f64 {
        self.target.decibels(degradation)
    }

    fn check_input(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Option<InputCheck>> {
        let audit = self.audit(space, choice)?;
        let result = |frame: &FrameNoise| FrameResult {
            index: frame.index,
            sqnr_db: self.decibels(frame.own_ratio / self.target.noise_ratio),
            noise_fraction: if audit.noise_ratio > 0.0 { frame.contribution / audit.noise_ratio } else { 0.0 },
        };
        Ok(audit.worst.as_ref().zip(audit.noisiest.first()).map(|(worst, noisiest)| InputCheck {
            frames: self.frames.count(),
            worst_frame: result(worst),
            noisiest_frame: result(noisiest),
            frames_below_target: audit.frames_over_limit,
            overflows: audit.overflows.clone(),
        }))
    }

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison> {
        outputs(space, choice, self.frames)
    }
}

#[cfg(test)]
mod tests {
    use ofdmgen_model::Design;

    use super::*;
    use crate::Frame;

    #[test]
    fn a_block_is_replayed_behind_the_frames_that_set_its_state() {
        const SIZE: usize = 5;
        let text = format!("version = 1\ncore = 'reframe'\nparams = {{ beats = 'any', size = {SIZE} }}");
        let model = Design::parse("reframe.toml", &text).unwrap().model().unwrap();
        // Each beat holds its own number. The lengths put most blocks in the middle of an output frame.
        let mut beats = (0..).map(|beat| [f64::from(beat), 0.0]);
        let frame = |index: usize| Frame::from(Vec::from_iter(beats.by_ref().take(100 + index % 3).flatten()));
        let frames = Vec::from_iter((0..600).map(frame));
        let journal = Journal::open(None).unwrap();
        let target = SqnrTarget::new(30.0).unwrap();
        let criterion = WholeInput::new(model, target, &frames, 1, &journal, Threads::new(1, &|| false)).unwrap();

        let replay = criterion.replay().unwrap();
        assert!(replay.frames() < frames.len() / 4 && replay.runs.iter().any(|run| !run.lead_in.is_empty()));
        for run in &replay.runs {
            assert_eq!(run.wanted[0][0] % SIZE as f64, 0.0, "an output frame starts where it does in the whole run");
        }
    }
}
