//! `matrix` and `factored`. The coefficients do not depend on the samples, so both become one stored matrix.

use fearless_simd::{dispatch, prelude::*};
use ofdmgen_fixed::InstructionSet;
use ofdmgen_fixed::lanes::{Lane, Vector, splat};

use super::quiet::{Quiet, Run, Sample};
use super::{GROUP, Row, Rows, entry};
use crate::cores::estimation::ls_estimator::{Coefficients, Direct, LsEstimator};
use crate::fast::{FastMean, FastProduct};
use crate::{Monitor, Signal};

#[derive(Debug, Clone)]
pub(in crate::cores::estimation::ls_estimator) struct FastDirect {
    unknowns: usize,
    rx: usize,
    /// a, b and a + b, for each subcarrier of each group.
    pub(super) coefficients: Rows<3>,
    /// The overflows on the way to them, which the plain model meets anew in every frame.
    standing: Vec<(Signal, u64)>,
    product: FastProduct,
    mean: FastMean,
    pub(super) quiet: Option<Quiet>,
}

impl FastDirect {
    pub(super) fn new(model: &LsEstimator, direct: &Direct) -> Option<Self> {
        let params = &model.params;
        let (unknowns, size) = (params.unknowns(), params.subcarriers);
        let product = FastProduct::new(&direct.product)?;
        let mean = FastMean::new(&direct.mean, direct.product.result.map(|part| part.range), params.unroll.min(size))?;
        let factors = match &direct.coefficients {
            Coefficients::Matrix(_) => None,
            Coefficients::Factored { product, .. } => Some(FastProduct::new(product)?),
        };

        let mut monitor = Monitor::new(&model.signature);
        let mut rows = vec![[Row::default(); 3]; unknowns.div_ceil(GROUP) * size];
        for unknown in 0..unknowns {
            let (tap, tx) = (unknown / params.tx, unknown % params.tx);
            for (k, rows) in rows[unknown / GROUP * size..][..size].iter_mut().enumerate() {
                let coefficient = match &direct.coefficients {
                    Coefficients::Matrix(table) => entry(&table.raw, unknown * size + k),
                    Coefficients::Factored { pilots, twiddles, .. } => {
                        let pilot = entry(&pilots.raw, k * params.tx + tx);
                        factors.as_ref()?.apply(pilot, entry(&twiddles.raw, tap * size + k), &mut monitor)
                    }
                };
                for (row, value) in rows.iter_mut().zip(product.operand(0, coefficient, params.rx, &mut monitor)) {
                    row.0[unknown % GROUP] = value;
                }
            }
        }
        let named = |(name, count)| Some((*model.signature.signals.iter().find(|signal| signal.name == name)?, count));
        let standing = monitor.overflows().filter_map(named).collect();
        let quiet = Quiet::new(direct, &rows);
        let coefficients = Rows::new(rows, product.bits().max(mean.bits()));
        Some(Self { unknowns, rx: params.rx, coefficients, standing, product, mean, quiet })
    }

    pub(super) fn run(&self, set: InstructionSet, frame: &[i64], monitor: &mut Monitor) -> Vec<i128> {
        self.standing.iter().for_each(|(signal, count)| monitor.count(signal, *count));
        let mut output = vec![0; 2 * self.rx * self.unknowns];
        let size = frame.len() / (2 * self.rx);
        let mut by_antenna = vec![[0; 2]; frame.len() / 2];
        for (rx, samples) in by_antenna.chunks_exact_mut(size).enumerate() {
            samples
                .iter_mut()
                .zip(frame.chunks_exact(2 * self.rx))
                .for_each(|(sample, beat)| *sample = entry(beat, rx));
        }
        for (rx, samples) in by_antenna.chunks_exact(size).enumerate() {
            let (narrow, runs) = match &self.quiet {
                Some(quiet) => {
                    let narrow = dispatch!(set.level(), _ => quiet.weigh(samples.as_flattened()));
                    let runs = quiet.split(&narrow, self.mean.unroll);
                    (narrow, runs)
                }
                None => (Vec::new(), vec![Run { subcarriers: 0..size, max_change: None }]),
            };
            let antenna = Antenna { samples, narrow: &narrow, runs: &runs };
            for (group, beats) in output.chunks_mut(2 * self.rx * GROUP).enumerate() {
                let sums = match &self.coefficients {
                    Rows::I16(rows) => self.group(set, rows, group, &antenna, monitor),
                    Rows::I32(rows) => self.group(set, rows, group, &antenna, monitor),
                    Rows::I64(rows) => self.group(set, rows, group, &antenna, monitor),
                };
                for (part, mut sums) in sums.into_iter().enumerate() {
                    self.mean.estimates(set, &mut sums, monitor, |lane, raw| {
                        if let Some(output) = beats.get_mut(2 * (lane * self.rx + rx) + part) {
                            *output = raw;
                        }
                    });
                }
            }
        }
        output
    }

    /// The real and the imaginary accumulators of one group for one antenna.
    fn group<T: Lane>(
        &self,
        set: InstructionSet,
        rows: &[[Row<T>; 3]],
        group: usize,
        antenna: &Antenna<'_>,
        monitor: &mut Monitor,
    ) -> [[i64; GROUP]; 2] {
        let (start, used) = (group * antenna.samples.len(), GROUP.min(self.unknowns - group * GROUP));
        let mut sums = [Row::<T>::default(); 2];
        dispatch!(set.level(), simd => for Run { subcarriers, max_change } in antenna.runs {
            if let Some((quiet, max_change)) = self.quiet.as_ref().zip(*max_change) {
                let run = (start + subcarriers.start, &antenna.narrow[subcarriers.clone()], max_change);
                self.accumulate_quiet(simd, quiet, run, &mut sums, monitor);
            } else {
                let rows = &rows[start..][subcarriers.clone()];
                self.accumulate(simd, rows, &antenna.samples[subcarriers.clone()], used, &mut sums, monitor);
            }
        });
        sums.map(|row| row.0.map(Into::into))
    }

    /// Adds a quiet run: its first row of coefficients, its samples, and the most that it can change a sum.
    #[inline(always)]
    fn accumulate_quiet<T: Lane, S: Simd>(
        &self,
        simd: S,
        quiet: &Quiet,
        (start, samples, max_change): (usize, &[Sample], i64),
        sums: &mut [Row<T>; 2],
        monitor: &mut Monitor,
    ) {
        const STEPS: usize = 8;
        let (accumulator, unroll) = (&self.mean.accumulator, self.mean.unroll);
        let (min, max) = accumulator.lanes.limits();
        if within(simd, sums, min + max_change, max - max_change) {
            let mut run = [[Row::default(); 2]];
            quiet.sum(simd, start, samples, samples.len(), &mut run);
            return add(simd, sums, &run[0], quiet.appended);
        }
        let (mut steps, mut overflows) = ([[Row::default(); 2]; STEPS], 0);
        for (index, samples) in samples.chunks(STEPS * unroll).enumerate() {
            let steps = &mut steps[..samples.len().div_ceil(unroll)];
            quiet.sum(simd, start + index * STEPS * unroll, samples, unroll, steps);
            for step in steps {
                add(simd, sums, step, quiet.appended);
                if within(simd, sums, min, max) {
                    continue;
                }
                for row in sums.iter_mut() {
                    for first in (0..GROUP).step_by(Vector::<T, S>::LEN) {
                        let sum = accumulator.lanes.apply_lanes::<T, S>(simd, row.load(simd, first), &mut overflows);
                        row.store::<S>(first, sum);
                    }
                }
            }
        }
        accumulator.report(overflows, monitor);
    }

    /// Adds whole steps to the first `used` accumulators, with every check that the formats call for.
    #[inline(always)]
    fn accumulate<T: Lane, S: Simd>(
        &self,
        simd: S,
        rows: &[[Row<T>; 3]],
        samples: &[[i64; 2]],
        used: usize,
        sums: &mut [Row<T>; 2],
        monitor: &mut Monitor,
    ) {
        let (stages, mean) = (&self.product.stages, &self.mean);
        let (mut overflows, mut of_accumulator) = ([0; 5], 0);
        for first in (0..used).step_by(Vector::<T, S>::LEN) {
            let (mut re, mut im) = (sums[0].load(simd, first), sums[1].load(simd, first));
            let mut step_end = mean.unroll;
            for (k, ([a, b, s], sample)) in rows.iter().zip(samples).enumerate() {
                let [c, d, t] = &self.product.operand(1, *sample, Vector::<T, S>::LEN.min(used - first), monitor);
                let [real, imag] = self.product.combine(
                    [a.load(simd, first), b.load(simd, first), s.load(simd, first)],
                    [splat::<T, S>(simd, *c), splat::<T, S>(simd, *d), splat::<T, S>(simd, *t)],
                    #[inline(always)]
                    |stage, exact| stages[stage].lanes.apply_lanes::<T, S>(simd, exact, &mut overflows[stage]),
                );
                re += mean.terms[0].apply_lanes::<T, S>(simd, real, &mut 0);
                im += mean.terms[1].apply_lanes::<T, S>(simd, imag, &mut 0);
                if k + 1 == step_end.min(samples.len()) {
                    step_end += mean.unroll;
                    re = mean.accumulator.lanes.apply_lanes::<T, S>(simd, re, &mut of_accumulator);
                    im = mean.accumulator.lanes.apply_lanes::<T, S>(simd, im, &mut of_accumulator);
                }
            }
            sums[0].store::<S>(first, re);
            sums[1].store::<S>(first, im);
        }
        stages.iter().zip(overflows).for_each(|(stage, count)| stage.report(count, monitor));
        mean.accumulator.report(of_accumulator, monitor);
    }
}

/// What one receive antenna brings to every group.
struct Antenna<'a> {
    samples: &'a [[i64; 2]],
    /// The same for quiet runs.
    narrow: &'a [Sample],
    runs: &'a [Run],
}

/// Widens each part's 16-bit terms, appends bits to them and adds them to the sums.
#[inline(always)]
fn add<T: Lane, S: Simd>(simd: S, sums: &mut [Row<T>; 2], terms: &[Row<i16>; 2], appended: [u32; 2]) {
    for part in 0..2 {
        let mut wide = Row::default();
        for (wide, narrow) in wide.0.iter_mut().zip(&terms[part].0) {
            *wide = T::truncate((*narrow).into());
        }
        for first in (0..GROUP).step_by(Vector::<T, S>::LEN) {
            let sum = sums[part].load(simd, first) + (wide.load(simd, first) << appended[part]);
            sums[part].store::<S>(first, sum);
        }
    }
}

/// Whether every sum lies between `min` and `max`.
#[inline(always)]
fn within<T: Lane, S: Simd>(simd: S, sums: &[Row<T>; 2], min: i64, max: i64) -> bool {
    let (mut lowest, mut highest) = (sums[0].load(simd, 0), sums[0].load(simd, 0));
    for first in (0..GROUP).step_by(Vector::<T, S>::LEN) {
        let (re, im) = (sums[0].load(simd, first), sums[1].load(simd, first));
        (lowest, highest) = (lowest.min(re.min(im)), highest.max(re.max(im)));
    }
    let top = i64::MAX >> (64 - T::WIDTH);
    let (floor, ceiling) = (splat::<T, S>(simd, min.max(!top)), splat::<T, S>(simd, max.min(top)));
    min <= top && max >= !top && (lowest.simd_lt(floor) | highest.simd_gt(ceiling)).all_false()
}
