//! A plan dealt out to several machines, and joined into the very result of one.
//!
//! The frames are cut into pieces, and shard i of n takes pieces i, i + n, i + 2n and so on at every SNR. Under an error
//! count, a shard ends a point once it has its part of the errors and some to spare. Joining then finds the piece in
//! which one machine would have stopped, and runs that piece again batch by batch.

use std::ops::Range;

use ofdmgen_phy::ensure;
use serde::{Deserialize, Serialize};

use super::{BATCH_FRAMES, Link, Plan, Point, Threads};
use crate::Result;

/// Pieces grow by a batch after this many rounds of the shards, so that their number is only the root of the frames.
const ROUNDS_OF_ONE_SIZE: u64 = 8;

/// A plan, and how it is divided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sharding {
    /// What the shards simulate between them.
    pub plan: Plan,
    /// The number of shards.
    pub count: u32,
    /// The frames in a piece, for a caller that wants the pieces themselves.
    pub piece: Option<u64>,
}

fn cut(frames: Range<u64>, size: impl Fn(u64) -> u64) -> impl Iterator<Item = Range<u64>> {
    (0..).scan(frames.start, move |next, index| {
        let start = std::mem::replace(next, next.saturating_add(size(index)).min(frames.end));
        (start < *next).then_some(start..*next)
    })
}

impl Sharding {
    /// `plan` in `count` shards.
    pub fn new(plan: Plan, count: u32, piece: Option<u64>) -> Self {
        Self { plan, count, piece }
    }

    /// The frames of each piece.
    pub fn pieces(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let (piece, period) = (self.piece, ROUNDS_OF_ONE_SIZE * u64::from(self.count.max(1)));
        cut(self.plan.frames.clone(), move |index| piece.unwrap_or(BATCH_FRAMES * (1 + index / period)))
    }

    fn pieces_of(&self, shard: u32) -> Result<impl Iterator<Item = Range<u64>> + use<>> {
        self.plan.check()?;
        ensure!(shard < self.count && self.piece != Some(0), "the shard lies outside its plan");
        Ok(self.pieces().skip(shard as usize).step_by(self.count as usize))
    }

    /// Whether a shard with these pieces has its part of the errors, and four standard deviations more.
    fn has_enough(&self, pieces: &[Point]) -> bool {
        let Some((errors, first)) = self.plan.frame_errors.zip(pieces.first()) else { return false };
        let per_shard = errors.div_ceil(self.count.into());
        let quota = per_shard.saturating_add(4 * per_shard.isqrt() + 4).min(errors);
        let lost = |receiver: usize| pieces.iter().map(|piece| piece.tallies[receiver].frame_errors()).sum::<u64>();
        (0..first.tallies.len()).all(|receiver| lost(receiver) >= quota)
    }

    /// The pieces of one shard, counted from 0, at each SNR. `finished` is told of each SNR.
    pub fn run(
        &self,
        link: &dyn Link,
        shard: u32,
        threads: Threads<'_>,
        finished: impl Fn(f64),
    ) -> Result<Vec<Vec<Point>>> {
        let wave = if self.plan.frame_errors.is_some() { threads.count } else { usize::MAX };
        let run = |&snr_db: &f64| {
            let (mut ranges, mut pieces) = (self.pieces_of(shard)?.peekable(), Vec::new());
            while ranges.peek().is_some() && !self.has_enough(&pieces) {
                for piece in
                    threads.simulate(link, self.plan.seed, snr_db, &Vec::from_iter(ranges.by_ref().take(wave)))?
                {
                    if !self.has_enough(&pieces) {
                        pieces.push(piece);
                    }
                }
            }
            finished(snr_db);
            Ok(pieces)
        };
        self.plan.snrs_db.iter().map(run).collect()
    }

    /// Checks that `points` are all that [`Self::run`] gives for this shard.
    pub fn check(&self, shard: u32, receivers: usize, points: &[Vec<Point>]) -> Result<()> {
        ensure!(points.len() == self.plan.snrs_db.len(), "it is cut short: some SNRs are missing");
        for (snr_db, pieces) in self.plan.snrs_db.iter().zip(points) {
            let mut ranges = self.pieces_of(shard)?;
            for piece in pieces {
                let fits = piece.snr_db == *snr_db && piece.tallies.len() == receivers && piece.is_consistent();
                ensure!(
                    fits && ranges.next().as_ref() == Some(&piece.frames),
                    "it has the wrong frames at {snr_db} dB"
                );
            }
            ensure!(ranges.next().is_none() || self.has_enough(pieces), "it is cut short at {snr_db} dB");
        }
        Ok(())
    }

    /// The pieces at one SNR in the order of their frames, from the results of every shard in order.
    pub fn gather<'a>(
        &self,
        shards: &'a [Vec<Vec<Point>>],
        snr: usize,
    ) -> impl Iterator<Item = Option<&'a Point>> + use<'a> {
        let count = self.count as usize;
        (0..).zip(self.pieces()).map(move |(index, _)| shards.get(index % count)?.get(snr)?.get(index / count))
    }

    /// What [`Runner::run`](super::Runner::run) gives for the plan, from the results of every shard in order.
    pub fn join(&self, link: &dyn Link, shards: &[Vec<Vec<Point>>], threads: Threads<'_>) -> Result<Vec<Point>> {
        let plan = &self.plan;
        let join = |(snr, &snr_db): (usize, &f64)| {
            let mut sum = Point::empty(snr_db, plan.frames.start, link.receivers());
            for (range, piece) in self.pieces().zip(self.gather(shards, snr)) {
                if let Some(piece) = piece {
                    let mut next = sum.clone();
                    next.merge(piece)?;
                    let passes_stop = plan.frame_errors.is_some_and(|count| next.fewest_frame_errors() >= count);
                    if !passes_stop || range.end - range.start <= BATCH_FRAMES {
                        sum = next;
                    }
                }
                let mut batches = cut(sum.frames.end..range.end, |_| BATCH_FRAMES).peekable();
                while batches.peek().is_some() && !plan.is_finished(&sum) {
                    let wave = Vec::from_iter(batches.by_ref().take(threads.count));
                    for batch in threads.simulate(link, plan.seed, snr_db, &wave)? {
                        if !plan.is_finished(&sum) {
                            sum.merge(&batch)?;
                        }
                    }
                }
                if plan.is_finished(&sum) {
                    break;
                }
            }
            Ok(sum)
        };
        plan.snrs_db.iter().enumerate().map(join).collect()
    }
}
