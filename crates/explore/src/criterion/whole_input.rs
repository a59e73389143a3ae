//! The SQNR over every frame of a capture. Nothing is left to chance: each trial runs them all.
//!
//! Replays run only a sample, in which a loud frame is likelier than a quiet one, and each counts for the inverse of its
//! chance (Horvitz and Thompson). Where a trial shows that the sample misleads, the noisiest frames join it.

use std::collections::BTreeMap;

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_model::Model;

use super::sqnr::{REPLAYED, SqnrTarget, outputs, silent, worst_noise};
use super::{Criterion, Measure, Purpose};
use crate::audit::{Audit, FrameNoise};
use crate::capture::{Frames, scan_each};
use crate::journal::{Journal, Work};
use crate::proxy::{Energies, Replay, frame_energies};
use crate::space::Space;
use crate::verdict::Bounds;
use crate::{Comparison, Error, Frame, FrameResult, InputCheck, Result};

/// 2⁶⁴ over the golden ratio. Its multiples spread evenly, and follow no period that the data may have.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

pub(crate) struct WholeInput<'a> {
    target: SqnrTarget,
    model: Box<dyn Model>,
    frames: &'a dyn Frames,
    journal: &'a Journal,
    threads: Threads<'a>,
    /// Of each output signal, over all frames.
    energies: Vec<f64>,
    /// The frames that are replayed, and how many each one stands for.
    sample: BTreeMap<u64, f64>,
}

fn output_energies(model: &dyn Model, frame: &Frame) -> Result<Vec<f64>> {
    let output = model.reference(frame)?;
    Ok(frame_energies(model.signature(), &output, &output).into_iter().map(|[_, energy]| energy).collect())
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
        let mut energies = vec![0.0; model.signature().output.fields.len()];
        let add = |_, frame: Vec<f64>| energies.iter_mut().zip(frame).for_each(|(sum, energy)| *sum += energy);
        scan_each(frames, threads, |frame| output_energies(&*model, frame), add)?;
        if energies.iter().all(|energy| *energy == 0.0) {
            return Err(silent());
        } else if !energies.iter().all(|energy| energy.is_finite()) {
            return Err(Error::Invalid("the core's output for this input is too large to measure".to_owned()));
        }
        let mut criterion = Self { target, model, frames, journal, threads, energies, sample: BTreeMap::new() };
        criterion.sample = criterion.draw_sample(seed)?;
        Ok(criterion)
    }

    /// Half of a frame's chance is the same for all, and half follows its energy.
    fn draw_sample(&self, seed: u64) -> Result<BTreeMap<u64, f64>> {
        let count = self.frames.count();
        let size = REPLAYED.frames(self.frames.frame_len()) as f64;
        if count as f64 <= size {
            return Ok((0..count).map(|index| (index, 1.0)).collect());
        }
        let signals = self.energies.iter().filter(|energy| **energy > 0.0).count() as f64;
        let mut sample = BTreeMap::new();
        let draw = |index: u64, energies: Vec<f64>| {
            let parts = energies.iter().zip(&self.energies).filter(|(_, all)| **all > 0.0).map(|(own, all)| own / all);
            let chance = (size * (1.0 / count as f64 + parts.sum::<f64>() / signals) / 2.0).min(1.0);
            let uniform = index.wrapping_add(seed.rotate_left(32)).wrapping_mul(GOLDEN_STEP) as f64 / u64::MAX as f64;
            if uniform <= chance {
                sample.insert(index, 1.0 / chance);
            }
        };
        scan_each(self.frames, self.threads, |frame| output_energies(&*self.model, frame), draw)?;
        Ok(sample)
    }

    fn replay(&self) -> Result<Replay> {
        let mut frames = Vec::new();
        let mut checksum = crc32fast::Hasher::new();
        for (index, weight) in &self.sample {
            frames.extend(self.frames.read(*index..index + 1)?);
            checksum.update([index.to_le_bytes(), weight.to_le_bytes()].as_flattened());
        }
        let mut replay = Replay::new(frames, |frame| Ok(self.model.reference(frame)?))?;
        replay.weights = self.sample.values().copied().collect();
        replay.key = format!("sample {:08x}", checksum.finalize());
        Ok(replay)
    }

    fn audit(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Audit> {
        let slot = &space.slots[0];
        let work = Work { core_frames: self.frames.count(), ..Work::default() };
        self.journal.recall(format!("audit {}", slot.key(choice)), work, || {
            Audit::of(slot, choice, self.frames, &self.energies, self.target.noise_ratio, self.threads)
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
        space.measure(&[self.frames], self.threads)
    }

    fn replays(&self, _: &Space<'_>, _: &[Quantizer]) -> Result<Vec<Replay>> {
        Ok(vec![self.replay()?])
    }

    fn learn(&mut self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Option<Vec<Replay>>> {
        let mut has_changed = false;
        for frame in self.audit(space, choice)?.noisiest {
            has_changed |= self.sample.insert(frame.index, 1.0) != Some(1.0);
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
