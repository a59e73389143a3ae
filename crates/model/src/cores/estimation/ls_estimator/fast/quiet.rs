//! Range analysis of the samples at hand.
//!
//! Formats are sized for rare peaks. A sample below a certain magnitude is quiet: none of its products can overflow or
//! outgrow 16 bits. A run of quiet samples is therefore summed in 16-bit lanes with no check at all. Accumulators that
//! have room for the most that it could bring take it at once; others take it step by step.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use fearless_simd::prelude::*;
use ofdmgen_fixed::lanes::{Rounder, Vector, splat};

use super::{GROUP, Row, truncated};
use crate::Signal;
use crate::cores::estimation::ls_estimator::Direct;

/// Whole steps of the accumulator.
pub(super) struct Run {
    pub(super) subcarriers: Range<usize>,
    /// If the samples are quiet, how far they can move a raw accumulator.
    pub(super) max_change: Option<i64>,
}

/// A sample's c, d and c + d, each twice: a 32-bit load can fill a vector, where a 16-bit one takes a shuffle too.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    doubled: [u32; 3],
    /// Above `max_weight` unless the sample is quiet.
    weight: u32,
}

/// Values stay on the coarsest grid that holds them: with no saturation, a format's spare fraction bits are all zero.
#[derive(Debug, Clone)]
pub(super) struct Quiet {
    coefficients: Vec<[Row<i16>; 3]>,
    arithmetic: Arithmetic,
    /// Takes each part's sum to the accumulator's last bit.
    pub(super) appended: [u32; 2],
    /// Makes c + d from the two parts.
    sample_sum: Rounder,
    /// The largest raw magnitude of a quiet sample, and of its c + d.
    max_radius: i64,
    max_sum: i64,
    /// A sample's weight is its magnitude plus this allowance for rounding. A term is at most `gain` times that.
    allowance: i64,
    gain: f64,
    /// The weight of a run whose sum just fits 16 bits.
    max_weight: i64,
}

#[derive(Debug, Clone, Copy)]
struct Arithmetic {
    three_multipliers: bool,
    cross: Rounder,
    sum_product: Rounder,
    /// The shifts that line up the cross products and the product of the sums.
    shifts: [u32; 2],
    real: Rounder,
    /// The imaginary part, then the two parts as the accumulator takes them. Few designs drop bits here.
    late: [Rounder; 3],
}

fn lsb(frac_bits: i32) -> f64 {
    2f64.powi(-frac_bits)
}

/// The largest magnitude that a signal takes with either sign.
fn limit(signal: &Signal) -> f64 {
    let (min, max) = signal.quantizer.limits();
    if signal.can_overflow { max.min(-min) as f64 * lsb(signal.format().frac_bits()) } else { f64::INFINITY }
}

/// The same for a 16-bit lane, less a margin for the rounding of doubles.
fn lane_limit(frac_bits: i32) -> f64 {
    f64::from(i16::MAX - 1) * lsb(frac_bits)
}

/// How a signal rounds a value with `frac_bits` fraction bits, and the fraction bits that remain.
fn rounder(signal: &Signal, frac_bits: i32) -> Option<(Rounder, i32)> {
    let kept = frac_bits.min(signal.format().frac_bits());
    Some((Rounder::new(frac_bits.abs_diff(kept), signal.quantizer.rounding)?, kept))
}

/// Bounds on the coefficients, as values.
#[derive(Default)]
struct Peaks {
    part: f64,
    modulus: f64,
    sum: f64,
    /// How far the quantised a + b lies from the exact one.
    sum_error: f64,
}

impl Peaks {
    fn of(rows: &[[Row<i16>; 3]], part_lsb: f64, sum_lsb: f64) -> Self {
        let (mut part, mut power, mut sum, mut sum_error) = (0, 0, 0, 0.0);
        for ((a, b), s) in rows.iter().flat_map(|[a, b, s]| a.0.iter().zip(&b.0).zip(&s.0)) {
            let [a, b, s] = [*a, *b, *s].map(i64::from);
            (part, power, sum) = (a.abs().max(b.abs()).max(part), (a * a + b * b).max(power), s.abs().max(sum));
            sum_error = (s as f64 * sum_lsb - (a + b) as f64 * part_lsb).abs().max(sum_error);
        }
        let modulus = (power as f64).sqrt() * part_lsb;
        Self { part: part as f64 * part_lsb, modulus, sum: sum as f64 * sum_lsb, sum_error }
    }
}

impl Quiet {
    /// `None` if no sample is quiet.
    pub(super) fn new(direct: &Direct, rows: &[[Row<i64>; 3]]) -> Option<Self> {
        let (product, accumulator) = (&direct.product, &direct.mean.accumulator);
        if !rows.iter().flatten().flat_map(|row| &row.0).all(|raw| i16::try_from(*raw).is_ok()) {
            return None;
        }
        let mut coefficients = truncated::<i16, 3>(rows);
        let zeros = rows.iter().flat_map(|[.., s]| s.0).fold(0, |bits, raw| bits | raw).trailing_zeros() % 64;
        coefficients.iter_mut().flat_map(|[.., s]| &mut s.0).for_each(|raw| *raw >>= zeros);

        let [x, y] = product.operands.map(|operand| operand.format().frac_bits());
        let s = product.sums.map_or(x, |sums| sums.operands[0].format().frac_bits() - zeros as i32);
        let peaks = Peaks::of(&coefficients, lsb(x), lsb(s));
        let (cross, cross_bits) = rounder(&product.products[0], x + y)?;
        let cross_room = limit(&product.products[0]).min(lane_limit(x + y)) - lsb(cross_bits);

        // Either part of a term is at most gain · |sample| + error.
        let (mut gain, mut error) = (peaks.modulus, 2.0 * lsb(cross_bits));
        let (mut sample_sum, mut sum_product, mut sum_bits) = (Rounder::default(), Rounder::default(), cross_bits);
        let mut max_sum = f64::from(i16::MAX);
        if let Some(sums) = &product.sums {
            let t;
            (sample_sum, t) = rounder(&sums.operands[1], y)?;
            (sum_product, sum_bits) = rounder(&sums.product, s + t)?;
            let room = limit(&sums.product).min(lane_limit(s + t)) - lsb(sum_bits);
            if room <= 0.0 {
                return None;
            }
            max_sum = max_sum.min((room / peaks.sum).min(limit(&sums.operands[1])) / lsb(t));
            gain += SQRT_2 * peaks.sum_error;
            error += lsb(sum_bits) + peaks.sum * lsb(t);
        }
        let bits = cross_bits.max(sum_bits);
        let (real, real_bits) = rounder(&product.result[0], bits)?;
        let (imag, imag_bits) = rounder(&product.result[1], cross_bits)?;
        let (re, im) = (rounder(accumulator, real_bits)?, rounder(accumulator, imag_bits)?);
        error += lsb(real_bits.min(imag_bits)) + lsb(re.1.min(im.1));

        let room = limit(&product.result[0]).min(limit(&product.result[1])).min(lane_limit(bits)) - error;
        let gain = gain * lsb(y) * (1.0 + 1e-9);
        let max_radius = (cross_room / (peaks.part * lsb(y))).min(room / gain).min(f64::from(i16::MAX));
        let frac_bits = accumulator.format().frac_bits();
        let appended = [re.1, im.1].map(|bits| frac_bits.abs_diff(bits));
        (error < 1e5 * gain && max_radius >= 1.0 && appended.iter().all(|bits| *bits <= 32)).then(|| Self {
            coefficients,
            arithmetic: Arithmetic {
                three_multipliers: product.sums.is_some(),
                cross,
                sum_product,
                shifts: [bits.abs_diff(cross_bits), bits.abs_diff(sum_bits)],
                real,
                late: [imag, re.0, im.0],
            },
            appended,
            sample_sum,
            max_radius: max_radius as i64,
            max_sum: max_sum as i64,
            allowance: (error / gain).ceil() as i64,
            gain: gain / lsb(frac_bits),
            max_weight: (lane_limit(re.1.max(im.1)) / gain).min(1e9) as i64,
        })
    }

    /// Narrows and weighs each sample of a frame. The loop has no branch, so that it is vectorised.
    #[inline(always)]
    pub(super) fn weigh(&self, frame: &[i64]) -> Vec<Sample> {
        const FAR: i64 = 1 << 20;
        let (max_radius, max_sum, allowance) = (self.max_radius as i32, self.max_sum as i32, self.allowance as i32);
        let (loud, rounder) = (self.max_weight as i32 + 1, self.sample_sum);
        let mut samples = vec![Sample::default(); frame.len() / 2];
        for (sample, &[c, d]) in samples.iter_mut().zip(frame.as_chunks().0) {
            let (c, d) = (c.clamp(-FAR, FAR), d.clamp(-FAR, FAR));
            let (t, c, d) = (rounder.apply(c.wrapping_add(d)) as i32, c as i32, d as i32);
            let (re, im) = (c.wrapping_abs(), d.wrapping_abs());
            // Never below the modulus, and at most 12% above it.
            let radius = re.max(im).wrapping_add(re.min(im).wrapping_add(1) >> 1);
            let is_quiet = (radius <= max_radius) & (t.wrapping_abs() <= max_sum);
            let twice = |part: i32| (part as u32 & 0xffff) | (part as u32) << 16;
            let weight = if is_quiet { radius.wrapping_add(allowance) } else { loud };
            *sample = Sample { doubled: [twice(c), twice(d), twice(t)], weight: weight as u32 };
        }
        samples
    }

    /// Splits an antenna's samples into runs.
    pub(super) fn split(&self, samples: &[Sample], unroll: usize) -> Vec<Run> {
        let run = |subcarriers: Range<usize>, weight: i64| Run {
            subcarriers,
            max_change: (weight <= self.max_weight).then(|| (weight as f64 * self.gain) as i64 + 1),
        };
        let (mut runs, mut start, mut total) = (Vec::with_capacity(64), 0, 0);
        let (mut step_start, mut weight) = (0, 0);
        for (end, sample) in (1..).zip(samples) {
            weight += i64::from(sample.weight);
            if end - step_start < unroll && end < samples.len() {
                continue;
            }
            // Loud steps stay together.
            if total + weight > self.max_weight && total.min(weight) <= self.max_weight && step_start > 0 {
                runs.push(run(start..step_start, total));
                (start, total) = (step_start, 0);
            }
            (total, step_start, weight) = (total + weight, end, 0);
        }
        runs.push(run(start..samples.len(), total));
        runs
    }

    /// Sums a quiet run, whose coefficients begin at row `start`, into one of `sums` for every `step` samples.
    /// It is not inlined, so that the three lane widths share it.
    #[inline(never)]
    pub(super) fn sum<S: Simd>(
        &self,
        simd: S,
        start: usize,
        samples: &[Sample],
        step: usize,
        sums: &mut [[Row<i16>; 2]],
    ) {
        let (it, rows) = (&self.arithmetic, &self.coefficients[start..]);
        let nudge = [&it.cross, &it.sum_product, &it.real].into_iter().chain(&it.late).any(Rounder::nudges);
        let late = it.shifts[1] > 0 || !it.late.iter().all(Rounder::is_idle);
        simd.vectorize(
            #[inline(always)]
            || match (nudge, late) {
                (false, false) => it.sum::<S, false, false>(simd, rows, samples, step, sums),
                (false, true) => it.sum::<S, false, true>(simd, rows, samples, step, sums),
                (true, _) => it.sum::<S, true, true>(simd, rows, samples, step, sums),
            },
        );
    }
}

#[inline(always)]
fn broadcast<S: Simd>(simd: S, doubled: u32) -> Vector<i16, S> {
    S::u32s::splat(simd, doubled).bitcast()
}

impl Arithmetic {
    /// Without `LATE`, the late rounders and the shift of the sums' product are left out.
    #[inline(always)]
    fn sum<S: Simd, const NUDGE: bool, const LATE: bool>(
        &self,
        simd: S,
        rows: &[[Row<i16>; 3]],
        samples: &[Sample],
        step: usize,
        sums: &mut [[Row<i16>; 2]],
    ) {
        let Self { three_multipliers, cross, sum_product, shifts, real, late } = *self;
        macro_rules! round {
            ($rounder:expr, $value:expr) => {
                $rounder.apply_lanes::<i16, S>(simd, $value, NUDGE)
            };
        }
        for (index, sums) in sums.iter_mut().enumerate() {
            let (rows, samples) = (&rows[index * step..], &samples[index * step..]);
            for first in (0..GROUP).step_by(Vector::<i16, S>::LEN) {
                let (mut re, mut im) = (splat::<i16, S>(simd, 0), splat::<i16, S>(simd, 0));
                for ([a, b, s], sample) in rows.iter().zip(&samples[..step.min(samples.len())]) {
                    let [c, d, t] = sample.doubled;
                    let (c, d) = (broadcast(simd, c), broadcast(simd, d));
                    let (a, b) = (a.load(simd, first), b.load(simd, first));
                    let (ad, bc) = (round!(cross, a * d), round!(cross, b * c));
                    // These may wrap on the way: the sum itself fits.
                    let sum = if three_multipliers {
                        let product = round!(sum_product, s.load(simd, first) * broadcast(simd, t));
                        (if LATE { product << shifts[1] } else { product }) - ((ad + bc) << shifts[0])
                    } else {
                        round!(cross, a * c) + round!(cross, b * d)
                    };
                    re += if LATE { round!(late[1], round!(real, sum)) } else { round!(real, sum) };
                    im += if LATE { round!(late[2], round!(late[0], ad - bc)) } else { ad - bc };
                }
                sums[0].store::<S>(first, re);
                sums[1].store::<S>(first, im);
            }
        }
    }
}
