//! Range analysis of the samples at hand.
//!
//! Formats are sized for rare peaks. A sample below a certain magnitude is quiet: none of its products can overflow or
//! outgrow 16 bits. A run of quiet samples is therefore summed in 16-bit lanes with no check at all, and then added to
//! accumulators that have room for the most that it could bring.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use fearless_simd::prelude::*;
use ofdmgen_fixed::lanes::{Lane, Rounder, Vector, splat};

use super::{Row, truncated};
use crate::Signal;
use crate::ls_estimator::Direct;

/// Whole steps of the accumulator.
pub(super) struct Run {
    pub(super) subcarriers: Range<usize>,
    /// If the samples are quiet, how far they can move a raw accumulator.
    pub(super) reach: Option<i64>,
}

/// Values stay on the coarsest grid that holds them: with no saturation, a format's spare fraction bits are all zero.
#[derive(Debug, Clone)]
pub(super) struct Quiet {
    coefficients: Vec<[Row<i16>; 3]>,
    arithmetic: Arithmetic,
    /// Takes each part's sum to the accumulator's last bit.
    appended: [u32; 2],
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
        (gain > 0.0 && max_radius >= 1.0 && appended.iter().all(|bits| *bits <= 32)).then(|| Self {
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
            allowance: (error / gain).ceil().min(1e12) as i64,
            gain: gain / lsb(frac_bits),
            max_weight: (lane_limit(re.1.max(im.1)) / gain).min(1e11) as i64,
        })
    }

    /// Splits an antenna's samples into runs, and gives them in 16 bits.
    pub(super) fn split(&self, samples: &[[i64; 3]], unroll: usize, runs: &mut Vec<Run>, narrow: &mut Vec<[i16; 3]>) {
        narrow.resize(samples.len(), [0; 3]);
        let mut close = |subcarriers: Range<usize>, weight: i64| {
            let reach = (weight <= self.max_weight).then_some((weight as f64 * self.gain) as i64 + 1);
            runs.push(Run { subcarriers, reach });
        };
        let loud = self.max_weight + 1;
        let (mut start, mut total) = (0, 0);
        for (index, (step, narrow)) in samples.chunks(unroll).zip(narrow.chunks_mut(unroll)).enumerate() {
            let mut weight = 0;
            for ([c, d, _], narrow) in step.iter().zip(narrow) {
                let [c, d] = [*c, *d].map(|part| part.clamp(-1 << 20, 1 << 20));
                // Never below the modulus, and at most 12% above it.
                let radius = c.abs().max(d.abs()) + (c.abs().min(d.abs()) + 1) / 2;
                let t = self.sample_sum.apply(c + d);
                let is_quiet = radius <= self.max_radius && t.abs() <= self.max_sum;
                weight += if is_quiet { radius + self.allowance } else { loud };
                *narrow = [c as i16, d as i16, t as i16];
            }
            if index > 0 && total + weight >= loud && total.min(weight) < loud {
                close(start..index * unroll, total);
                (start, total) = (index * unroll, 0);
            }
            total = loud.min(total + weight);
        }
        close(start..samples.len(), total);
    }

    /// Adds a quiet run, whose coefficients begin at row `start`, to the first `used` accumulators.
    #[inline(always)]
    pub(super) fn accumulate<T: Lane, S: Simd>(
        &self,
        simd: S,
        start: usize,
        samples: &[[i16; 3]],
        used: usize,
        sums: &mut [Row<T>; 2],
    ) {
        let mut run = [Row::default(); 2];
        self.arithmetic.sum(simd, &self.coefficients[start..], samples, used, &mut run);
        for ((sums, run), appended) in sums.iter_mut().zip(&run).zip(self.appended) {
            let mut wide = Row::default();
            for (wide, narrow) in wide.0.iter_mut().zip(run.0) {
                *wide = T::truncate(narrow.into());
            }
            for first in (0..super::GROUP).step_by(Vector::<T, S>::LEN) {
                sums.store::<S>(first, sums.load(simd, first) + (wide.load(simd, first) << appended));
            }
        }
    }
}

impl Arithmetic {
    /// Not inlined, so that the three lane widths share it.
    #[inline(never)]
    fn sum<S: Simd>(
        &self,
        simd: S,
        rows: &[[Row<i16>; 3]],
        samples: &[[i16; 3]],
        used: usize,
        sums: &mut [Row<i16>; 2],
    ) {
        let nudge = [&self.cross, &self.sum_product, &self.real].into_iter().chain(&self.late).any(Rounder::nudges);
        let late = !self.late.iter().all(Rounder::is_idle);
        simd.vectorize(
            #[inline(always)]
            || match (nudge, late) {
                (false, false) => self.sum_with::<S, false, false>(simd, rows, samples, used, sums),
                (false, true) => self.sum_with::<S, false, true>(simd, rows, samples, used, sums),
                (true, _) => self.sum_with::<S, true, true>(simd, rows, samples, used, sums),
            },
        );
    }

    #[inline(always)]
    fn sum_with<S: Simd, const NUDGE: bool, const LATE: bool>(
        &self,
        simd: S,
        rows: &[[Row<i16>; 3]],
        samples: &[[i16; 3]],
        used: usize,
        sums: &mut [Row<i16>; 2],
    ) {
        let Self { three_multipliers, cross, sum_product, shifts, real, late } = *self;
        macro_rules! round {
            ($rounder:expr, $value:expr) => {
                $rounder.apply_lanes::<i16, S>(simd, $value, NUDGE)
            };
        }
        for first in (0..used).step_by(Vector::<i16, S>::LEN) {
            let (mut re, mut im) = (splat::<i16, S>(simd, 0), splat::<i16, S>(simd, 0));
            for ([a, b, s], &[c, d, t]) in rows.iter().zip(samples) {
                let (a, b) = (a.load(simd, first), b.load(simd, first));
                let (ad, bc) = (round!(cross, a * d), round!(cross, b * c));
                // These may wrap on the way: the sum itself fits.
                let sum = if three_multipliers {
                    (round!(sum_product, s.load(simd, first) * t) << shifts[1]) - ((ad + bc) << shifts[0])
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
