//! Sums of outcomes, with tally(a..c) = tally(a..b) + tally(b..c) exactly.

use std::ops::Range;

use ofdmgen_phy::ensure;
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::statistics::{IntervalEstimate, Ratio, TERM_LIMIT};
use crate::{Error, Result};

/// One receiver's outcomes over a range of frames. A measure with nothing to count is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    frames: u64,
    frame_errors: u64,
    pub(super) bits: Ratio,
    pub(super) energy: Ratio,
}

impl Tally {
    /// Frames simulated.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Frames lost.
    pub fn frame_errors(&self) -> u64 {
        self.frame_errors
    }

    /// Bits received wrongly.
    pub fn bit_errors(&self) -> u64 {
        self.bits.sums()[0] as u64
    }

    /// The frame error rate.
    pub fn fer(&self) -> Option<IntervalEstimate> {
        let frames = self.frames as f64;
        (self.frames > 0).then(|| IntervalEstimate::proportion(self.frame_errors as f64 / frames, frames))
    }

    /// The bit error rate. Its interval allows for errors that come in bursts within a frame.
    pub fn ber(&self) -> Option<IntervalEstimate> {
        self.bits.rate(self.frames as f64)
    }

    /// The estimate's error energy over the channel's energy; see [`IntervalEstimate::to_db`].
    pub fn mse(&self) -> Option<IntervalEstimate> {
        self.energy.level(self.frames as f64)
    }

    fn of(outcome: &Outcome) -> Result<Self> {
        let &Outcome { bits, bit_errors, frame_error, error_energy, channel_energy } = outcome;
        ensure!(bit_errors <= bits, "a link reported {bit_errors} errors in {bits} bits");
        for energy in [error_energy, channel_energy] {
            ensure!((0.0..TERM_LIMIT).contains(&energy), "a link reported an energy of {energy}");
        }
        Ok(Self {
            frames: 1,
            frame_errors: frame_error.into(),
            bits: Ratio::of(bit_errors.into(), bits.into()),
            energy: Ratio::of(error_energy, channel_energy),
        })
    }

    fn add(&mut self, other: &Self) -> Result<()> {
        let sum = || {
            Some(Self {
                frames: self.frames.checked_add(other.frames)?,
                frame_errors: self.frame_errors.checked_add(other.frame_errors)?,
                bits: self.bits.checked_add(other.bits)?,
                energy: self.energy.checked_add(other.energy)?,
            })
        };
        *self = sum().ok_or_else(|| Error::Invalid("a tally overflowed".into()))?;
        Ok(())
    }
}

/// Every receiver's tally at one SNR.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The SNR.
    pub snr_db: f64,
    /// The indices of the frames counted.
    pub frames: Range<u64>,
    /// In the order of the link's receivers.
    pub tallies: Vec<Tally>,
}

impl Point {
    /// Adds the frames that directly follow this point's. A gap or an overlap is refused.
    pub fn merge(&mut self, next: &Self) -> Result<()> {
        ensure!(
            self.snr_db == next.snr_db && self.tallies.len() == next.tallies.len(),
            "points of different SNRs or receivers cannot be merged"
        );
        ensure!(
            self.frames.end == next.frames.start && next.is_consistent(),
            "frames {:?} do not continue frames {:?}",
            next.frames,
            self.frames
        );
        self.tallies.iter_mut().zip(&next.tallies).try_for_each(|(sum, tally)| sum.add(tally))?;
        self.frames.end = next.frames.end;
        Ok(())
    }

    /// The frames lost by the receiver that lost the fewest.
    pub fn fewest_frame_errors(&self) -> u64 {
        self.tallies.iter().map(Tally::frame_errors).min().unwrap_or(0)
    }

    pub(super) fn empty(snr_db: f64, first_frame: u64, receivers: usize) -> Self {
        Self { snr_db, frames: first_frame..first_frame, tallies: vec![Tally::default(); receivers] }
    }

    pub(super) fn record(&mut self, outcomes: &[Outcome]) -> Result<()> {
        for (tally, outcome) in self.tallies.iter_mut().zip(outcomes) {
            tally.add(&Tally::of(outcome)?)?;
        }
        self.frames.end += 1;
        Ok(())
    }

    /// Whether the tallies count the frames that the range names.
    pub(super) fn is_consistent(&self) -> bool {
        let count = self.frames.end.checked_sub(self.frames.start);
        self.tallies.iter().all(|tally| Some(tally.frames) == count && tally.frame_errors <= tally.frames)
    }
}
