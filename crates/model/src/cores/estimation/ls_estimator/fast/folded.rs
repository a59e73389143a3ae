//! `folded`. Bins that are equal modulo F have the same folded sums, so those are computed once for each such class.

use fearless_simd::{dispatch, prelude::*};
use ofdmgen_fixed::InstructionSet;
use ofdmgen_fixed::lanes::{Lane, Vector, splat};

use super::{GROUP, Row, Rows, entry, turn};
use crate::Monitor;
use crate::cores::estimation::ls_estimator::{Derotation, Folded, LsEstimator};
use crate::fast::{FastMean, FastProduct, FastSignal};

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each design")]
enum Derotator {
    QuarterTurns { diagonal: bool, turns: Vec<usize>, derotated: FastSignal },
    Multiplied { pilots: Vec<i64>, product: FastProduct },
}

#[derive(Debug, Clone)]
pub(in crate::cores::estimation::ls_estimator) struct FastFolded {
    rx: usize,
    derotator: Derotator,
    /// The unknowns of each of the F classes.
    classes: Vec<Vec<usize>>,
    folded: FastSignal,
    /// The cosine, then the sine, at each offset, for each group of each class.
    pub(super) twiddles: Rows<1>,
    mean: FastMean,
}

impl FastFolded {
    pub(super) fn new(model: &LsEstimator, plain: &Folded) -> Option<Self> {
        let derotator = match &plain.derotation {
            Derotation::QuarterTurns { diagonal, turns } => {
                let r = model.inner.input.fields[0].format.range();
                let part = if *diagonal { (r + r).union(r + -r).scaled(-1) } else { r };
                let derotated = FastSignal::new(plain.derotated, part.union(-part))?;
                Derotator::QuarterTurns { diagonal: *diagonal, turns: turns.clone(), derotated }
            }
            Derotation::Multiplied { pilots, product } => {
                Derotator::Multiplied { pilots: pilots.raw.clone(), product: FastProduct::new(product)? }
            }
        };
        let (z, twiddle) = (plain.derotated.range, plain.twiddles.signal.range);
        let folded = FastSignal::new(plain.folded, z.union(-z).summed(2 * plain.sectors))?;
        let mean = FastMean::new(&plain.mean, [twiddle.union(-twiddle) * plain.folded.range; 2], 1)?;

        let size = model.params.subcarriers;
        let (span, quarters) = (size / plain.sectors, 4 / plain.sectors);
        let members = |class| (0..plain.bins.len()).filter(|n| plain.bins[*n] % plain.sectors == class).collect();
        let classes: Vec<Vec<usize>> = (0..plain.sectors).map(members).collect();
        let mut rows = Vec::new();
        for group in classes.iter().flat_map(|class| class.chunks(GROUP)) {
            for d in 0..=span / 2 {
                let (mut cos, mut sin) = (Row::default(), Row::default());
                for (lane, unknown) in group.iter().enumerate() {
                    let phase = d * plain.bins[*unknown] % size;
                    [cos.0[lane], sin.0[lane]] =
                        turn(entry(&plain.twiddles.raw, phase % span), phase / span * quarters);
                }
                rows.extend([[cos], [sin]]);
            }
        }
        Some(Self { rx: model.params.rx, derotator, classes, folded, twiddles: Rows::new(rows, mean.bits()), mean })
    }

    #[inline(always)]
    fn derotate(&self, k: usize, [re, im]: [i64; 2], monitor: &mut Monitor) -> [i64; 2] {
        match &self.derotator {
            Derotator::QuarterTurns { diagonal, turns, derotated } => {
                let [re, im] = turn(if *diagonal { [re + im, im - re] } else { [re, im] }, turns[k]);
                [derotated.take(re, 1, monitor), derotated.take(im, 1, monitor)]
            }
            Derotator::Multiplied { pilots, product } => product.apply(entry(pilots, k), [re, im], monitor),
        }
    }

    /// The operands of a class's cosines and sines, in the order of its twiddles.
    fn fold(&self, z: &[[i64; 2]], class: usize, operands: &mut Vec<[i64; 2]>, monitor: &mut Monitor) {
        let (sectors, uses) = (self.classes.len(), self.classes[class].len());
        let (span, quarters) = (z.len() / sectors, class * 4 / sectors);
        let y = |d: usize| {
            let turned = (0..sectors).map(|m| turn(z[m * span + d], m * quarters));
            turned.fold([0, 0], |[re, im], z| [re + z[0], im + z[1]])
        };
        operands.clear();
        for d in 0..=span / 2 {
            let ahead = y(d);
            // y[-d] is y[Q - d], one sector on.
            let behind = if d == 0 || 2 * d == span { [0, 0] } else { turn(y(span - d), quarters) };
            for [re, im] in [[ahead[0] + behind[0], ahead[1] + behind[1]], [behind[1] - ahead[1], ahead[0] - behind[0]]]
            {
                operands.push([self.folded.take(re, uses, monitor), self.folded.take(im, uses, monitor)]);
            }
        }
    }

    pub(super) fn run(&self, set: InstructionSet, frame: &[i64], monitor: &mut Monitor) -> Vec<i128> {
        let mut output = vec![0; 2 * self.rx * self.classes.iter().map(Vec::len).sum::<usize>()];
        let (mut z, mut operands) = (Vec::new(), Vec::new());
        for rx in 0..self.rx {
            let beats = frame.chunks_exact(2 * self.rx).enumerate();
            z.clear();
            z.extend(beats.map(|(k, beat)| self.derotate(k, entry(beat, rx), monitor)));
            let mut start = 0;
            for (class, unknowns) in self.classes.iter().enumerate().filter(|(_, unknowns)| !unknowns.is_empty()) {
                self.fold(&z, class, &mut operands, monitor);
                for group in unknowns.chunks(GROUP) {
                    let sums = match &self.twiddles {
                        Rows::I16(rows) => self.correlate(set, &rows[start..], &operands, group.len(), monitor),
                        Rows::I32(rows) => self.correlate(set, &rows[start..], &operands, group.len(), monitor),
                        Rows::I64(rows) => self.correlate(set, &rows[start..], &operands, group.len(), monitor),
                    };
                    start += operands.len();
                    for (part, mut sums) in sums.into_iter().enumerate() {
                        self.mean.estimates(set, &mut sums, monitor, |lane, raw| {
                            if let Some(unknown) = group.get(lane) {
                                output[2 * (unknown * self.rx + rx) + part] = raw;
                            }
                        });
                    }
                }
            }
        }
        output
    }

    /// The real and the imaginary accumulators of the first `used` unknowns of a group.
    fn correlate<T: Lane>(
        &self,
        set: InstructionSet,
        rows: &[[Row<T>; 1]],
        operands: &[[i64; 2]],
        used: usize,
        monitor: &mut Monitor,
    ) -> [[i64; GROUP]; 2] {
        let mut sums = [Row::default(); 2];
        let overflows = dispatch!(set.level(), simd => self.accumulate(simd, rows, operands, used, &mut sums));
        self.mean.accumulator.report(overflows, monitor);
        sums.map(|row| row.0.map(Into::into))
    }

    /// Returns the number of overflows.
    #[inline(always)]
    fn accumulate<T: Lane, S: Simd>(
        &self,
        simd: S,
        rows: &[[Row<T>; 1]],
        operands: &[[i64; 2]],
        used: usize,
        sums: &mut [Row<T>; 2],
    ) -> u64 {
        let (term, accumulator, mut overflows) = (self.mean.terms[0], self.mean.accumulator.lanes, 0);
        for first in (0..used).step_by(Vector::<T, S>::LEN) {
            let mut parts = [splat::<T, S>(simd, 0); 2];
            for ([row], operand) in rows.iter().zip(operands) {
                for (sum, operand) in parts.iter_mut().zip(operand) {
                    let exact = row.load(simd, first) * splat::<T, S>(simd, *operand);
                    let next = *sum + term.apply_lanes::<T, S>(simd, exact, &mut 0);
                    *sum = accumulator.apply_lanes::<T, S>(simd, next, &mut overflows);
                }
            }
            sums[0].store::<S>(first, parts[0]);
            sums[1].store::<S>(first, parts[1]);
        }
        overflows
    }
}
