//! Soft-output K-best detection.
//!
//! ‖y − Hx‖²/σ² = ‖z − Rx‖² − ‖x‖² + constant
//!
//! The tree has a level for each axis of each layer, last layer first. Each adds its row's squared
//! error and a²max − a², which removes the bias of the extended channel and keeps metrics positive.
//! The last level is not pruned: all its leaves count towards the LLRs.
//!
//! A node is one 64-bit key, the metric's bits above the path's. Keys are distinct and sort as
//! positive doubles, so `min` and `max` alone select survivors, and ties fall the same way always.

use fearless_simd::{f32x16, f64x8, i32x16, prelude::*};

use super::lanes::{ComplexLanes, LANES, Lanes, demap};
use super::qr::Factors;
use super::{AXIS_BITS, MAX_ANTENNAS, SoftBits};
use crate::constellation::Axis;
use crate::simd::Aligned;

/// One node for each of sixteen carriers, in two halves.
type Node = Aligned<[[f64; LANES / 2]; 2]>;
/// Sorts after every real node.
const NO_NODE: Node = Aligned([[f64::MAX; LANES / 2]; 2]);
/// How many candidates pass through the list together.
const BATCH: usize = 4;
const MAX_POINTS: usize = 1 << AXIS_BITS;

/// The lists of a search. A path holds each level's amplitude index in four bits.
#[derive(Clone, Debug)]
pub(super) struct Search {
    survivors: usize,
    llr_limit: f32,
    list: Vec<Node>,
    candidates: Vec<Node>,
}

impl Search {
    pub(super) fn new(survivors: usize, llr_limit: f32) -> Self {
        let nodes = vec![NO_NODE; survivors * MAX_POINTS + BATCH];
        Self { survivors, llr_limit, list: nodes.clone(), candidates: nodes }
    }

    #[inline(always)]
    pub(super) fn detect<S: Simd>(
        &mut self,
        simd: S,
        factors: &Factors,
        rotated: &[ComplexLanes],
        axes: &[Axis; 2],
        soft: &mut SoftBits,
    ) {
        self.list[0] = Node::default();
        let mut count = 1;
        for level in (1..2 * rotated.len()).rev() {
            // BPSK's imaginary axis offers no choice, but its rows still add to the metric.
            self.expand(&Level::new(simd, factors, rotated, axes, level), count);
            count *= axes[level % 2].points();
            if count <= self.survivors {
                std::mem::swap(&mut self.list, &mut self.candidates);
            } else {
                self.select(simd, count);
                count = self.survivors;
            }
        }
        self.finish(&Level::new(simd, factors, rotated, axes, 0), count, &mut soft[0][0]);
        for level in 1..2 * rotated.len() {
            self.demap_level(simd, &axes[level % 2], level, count, &mut soft[level / 2][level % 2]);
        }
        for llr in soft[..rotated.len()].as_flattened_mut().as_flattened_mut() {
            llr.0 = *llr.load(simd).max(-self.llr_limit).min(self.llr_limit);
        }
    }

    /// Lists every child: each parent's nearest, then outwards by turns, wrapping at the ends. The
    /// order changes no result, but it lets `select` pass over most of the later ones.
    #[inline(always)]
    fn expand<S: Simd>(&mut self, level: &Level<S>, count: usize) {
        let (simd, axis) = (level.simd, level.axis);
        let last = axis.points() as i32 - 1;
        let per_index = f32x16::splat(simd, 1.0 / axis.spacing) / level.diagonal;
        let candidates = &mut self.candidates[..];
        for (parent, node) in self.list[..count].iter().enumerate() {
            let (metric, path) = unpack(simd, node);
            let residual = level.residual(path);
            let ideal = residual * per_index + axis.centre();
            let mut index: i32x16<S> = (ideal + 0.5).max(0.0).min(last as f32).to_int();
            let upwards = ideal.simd_gt(index.to_float::<f32x16<S>>());
            let side = upwards.select(i32x16::splat(simd, 1), i32x16::splat(simd, -1));
            let mut step = side;
            for rank in 0..axis.points() {
                let amplitude = (index.to_float::<f32x16<S>>() - axis.centre()) * axis.spacing;
                let metric = metric + level.cost(residual, amplitude);
                candidates[rank * count + parent] = pack(metric, path | (index << shift(level.index)));
                index = (index + step) & last;
                step = if rank % 2 == 0 { -step - side } else { side - step };
            }
        }
    }

    /// Sorts the least of `count` candidates into the list, by insertion.
    #[inline(always)]
    fn select<S: Simd>(&mut self, simd: S, count: usize) {
        self.candidates[count..][..BATCH].fill(NO_NODE);
        let batches = self.candidates[..count.next_multiple_of(BATCH)].as_chunks::<BATCH>().0;
        let list = &mut self.list[..self.survivors];
        list.fill(NO_NODE);
        for (number, [a, b, c, d]) in batches.iter().enumerate() {
            let filled = list.len().min((number + 1) * BATCH);
            for half in 0..2 {
                let (mut a, mut b) = (keys(simd, a, half), keys(simd, b, half));
                let (mut c, mut d) = (keys(simd, c, half), keys(simd, d, half));
                let worst = keys(simd, &list[list.len() - 1], half);
                if !a.min(b).min(c.min(d)).simd_lt(worst).any_true() {
                    continue;
                }
                for node in &mut list[..filled] {
                    let mut kept = keys(simd, node, half);
                    (kept, a) = (kept.min(a), kept.max(a));
                    (kept, b) = (kept.min(b), kept.max(b));
                    (kept, c) = (kept.min(c), kept.max(c));
                    (kept, d) = (kept.min(d), kept.max(d));
                    node.0[half] = *kept;
                }
            }
        }
    }

    /// Demaps the last level, and gives each survivor the metric of its best leaf.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, level: &Level<S>, count: usize, llrs: &mut [Lanes; AXIS_BITS]) {
        let (simd, axis) = (level.simd, level.axis);
        let infinity = f32x16::splat(simd, f32::INFINITY);
        let mut costs = [infinity; MAX_POINTS];
        for node in &mut self.list[..count] {
            let (metric, path) = unpack(simd, node);
            let residual = level.residual(path);
            let mut best = infinity;
            for (index, cost) in costs[..axis.points()].iter_mut().enumerate() {
                let leaf = metric + level.cost(residual, f32x16::splat(simd, axis.amplitude(index)));
                *cost = cost.min(leaf);
                best = best.min(leaf);
            }
            *node = pack(best, path);
        }
        demap(simd, &axis, &costs, llrs);
    }

    #[inline(always)]
    fn demap_level<S: Simd>(&self, simd: S, axis: &Axis, level: usize, count: usize, llrs: &mut [Lanes; AXIS_BITS]) {
        let infinity = f32x16::splat(simd, f32::INFINITY);
        for (bit, llr) in llrs.iter_mut().enumerate().take(axis.bits) {
            // A Gray bit is the sum of its own bit of the index and the next one up.
            let own = shift(level) + bit as u32;
            let has_next = i32::from(bit + 1 < axis.bits);
            let (mut even, mut odd) = (infinity, infinity);
            for node in &self.list[..count] {
                let (metric, path) = unpack(simd, node);
                let bits = path >> own;
                let is_even = (bits & 1).simd_eq((bits >> 1) & has_next);
                even = is_even.select(even.min(metric), even);
                odd = is_even.select(odd, odd.min(metric));
            }
            llr.0 = *if axis.label_bit(0, bit) == 0 { odd - even } else { even - odd };
        }
    }
}

/// One row of the real-valued triangular system. Level 2·layer is the real part of a layer.
struct Level<S: Simd> {
    simd: S,
    index: usize,
    axis: Axis,
    diagonal: f32x16<S>,
    /// The residual of the path whose indices are all zero.
    target: f32x16<S>,
    /// What a unit of each decided level's index takes from the residual.
    weights: [f32x16<S>; 2 * MAX_ANTENNAS],
    decided: std::ops::Range<usize>,
}

impl<S: Simd> Level<S> {
    #[inline(always)]
    fn new(simd: S, factors: &Factors, rotated: &[ComplexLanes], axes: &[Axis; 2], index: usize) -> Self {
        let (layer, part) = (index / 2, index % 2);
        let (row, value) = (&factors.triangle[layer], rotated[layer].load(simd));
        let mut target = if part == 0 { value.re } else { value.im };
        let mut weights = [target; 2 * MAX_ANTENNAS];
        let decided = 2 * layer + 2..2 * rotated.len();
        for other in decided.clone() {
            let (gain, axis) = (row[other / 2].load(simd), &axes[other % 2]);
            let gain = match (part, other % 2) {
                (0, 1) => -gain.im,
                (1, 0) => gain.im,
                _ => gain.re,
            };
            weights[other] = gain * axis.spacing;
            target += weights[other] * axis.centre();
        }
        let diagonal = row[layer].re.load(simd);
        Self { simd, index, axis: axes[part], diagonal, target, weights, decided }
    }

    #[inline(always)]
    fn residual(&self, path: i32x16<S>) -> f32x16<S> {
        let mut residual = self.target;
        // Nothing is decided above the top level, where the shift would be the path's whole width.
        let mut indices = path >> (shift(self.decided.start) % i32::BITS);
        for &weight in &self.weights[self.decided.clone()] {
            residual -= weight * (indices & (MAX_POINTS as i32 - 1)).to_float::<f32x16<S>>();
            indices >>= AXIS_BITS as u32;
        }
        residual
    }

    #[inline(always)]
    fn cost(&self, residual: f32x16<S>, amplitude: f32x16<S>) -> f32x16<S> {
        let (error, peak) = (residual - self.diagonal * amplitude, self.axis.amplitude(0));
        error * error + (f32x16::splat(self.simd, peak * peak) - amplitude * amplitude)
    }
}

#[inline(always)]
fn shift(level: usize) -> u32 {
    (AXIS_BITS * level) as u32
}

#[inline(always)]
fn keys<S: Simd>(simd: S, node: &Node, half: usize) -> f64x8<S> {
    f64x8::load_array_ref(simd, &node.0[half])
}

#[inline(always)]
fn pack<S: Simd>(metric: f32x16<S>, path: i32x16<S>) -> Node {
    let metric: i32x16<S> = metric.bitcast();
    let (low, high) = if cfg!(target_endian = "little") { path.interleave(metric) } else { metric.interleave(path) };
    Aligned([*low.bitcast::<f64x8<S>>(), *high.bitcast::<f64x8<S>>()])
}

#[inline(always)]
fn unpack<S: Simd>(simd: S, node: &Node) -> (f32x16<S>, i32x16<S>) {
    let low: i32x16<S> = keys(simd, node, 0).bitcast();
    let (even, odd) = low.deinterleave(keys(simd, node, 1).bitcast::<i32x16<S>>());
    if cfg!(target_endian = "little") { (odd.bitcast(), even) } else { (even.bitcast(), odd) }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use rand::RngExt;

    use super::*;
    use crate::InstructionSet;
    use crate::random::seeded;

    #[test]
    fn selection_equals_sorting() {
        let rng = &mut seeded(1);
        for (survivors, count) in [(1, 2), (3, 6), (5, 40), (16, 17), (16, 128), (64, 512)] {
            let mut search = Search::new(survivors, 1.0);
            for (rank, node) in search.candidates[..count].iter_mut().enumerate() {
                // Later candidates tend to be worse, so that some batches are passed over.
                node.0.as_flattened_mut().fill_with(|| rank as f64 * rng.random_range(1.0..4.0));
            }
            let lane = |nodes: &[Node], i| -> Vec<f64> { nodes.iter().map(|node| node.0.as_flattened()[i]).collect() };
            for set in InstructionSet::available() {
                dispatch!(set.level(), simd => search.select(simd, count));
                for i in 0..LANES {
                    let mut sorted = lane(&search.candidates[..count], i);
                    sorted.sort_by(f64::total_cmp);
                    assert_eq!(lane(&search.list[..survivors], i), sorted[..survivors]);
                }
            }
        }
    }
}
