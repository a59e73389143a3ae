use fearless_simd::{dispatch, prelude::*};
use ofdmgen_fixed::lanes::LaneQuantizer;
use ofdmgen_fixed::{InstructionSet, Range};

use super::FastSignal;
use crate::Monitor;
use crate::blocks::Mean;

/// The fast path of [`Mean`].
#[derive(Debug, Clone)]
pub(crate) struct FastMean {
    plain: Mean,
    /// Takes the real and the imaginary part of a term to the accumulator's last bit.
    pub(crate) terms: [LaneQuantizer; 2],
    pub(crate) accumulator: FastSignal,
    pub(crate) unroll: usize,
    /// The raw scale and the estimate, if their product fits 64 bits.
    scaling: Option<(i64, FastSignal)>,
}

impl FastMean {
    pub(crate) fn new(mean: &Mean, terms: [Range; 2], unroll: usize) -> Option<Self> {
        let (frac_bits, rounding) = (mean.accumulator.format().frac_bits(), mean.accumulator.quantizer.rounding);
        let [re, im] = terms.map(|term| LaneQuantizer::rounding(term, frac_bits, rounding));
        let rounders = [re?, im?];
        let [re, im] = terms.map(|term| term.round(frac_bits, rounding));
        let sums = mean.accumulator.range.union(Range::point(mean.accumulator.format().value(0)));
        let accumulator = FastSignal::new(mean.accumulator, sums.union(sums + re.union(im).summed(unroll)))?;
        let scale = mean.scale.raw().and_then(|raw| i64::try_from(raw).ok());
        let scaling = scale.zip(FastSignal::new(mean.estimate, sums * Range::point(mean.scale)));
        Some(Self { plain: *mean, terms: rounders, accumulator, unroll, scaling })
    }

    /// The least width of a lane that accumulates.
    pub(crate) fn bits(&self) -> u32 {
        self.terms.iter().map(LaneQuantizer::bits).fold(self.accumulator.lanes.bits(), u32::max)
    }

    /// The raw estimate of a raw sum.
    #[inline(always)]
    fn estimate(&self, sum: i64, monitor: &mut Monitor) -> i128 {
        if let Some((scale, estimate)) = &self.scaling {
            return estimate.take(sum * scale, 1, monitor).into();
        }
        let exact = self.plain.accumulator.format().value(sum.into()) * self.plain.scale;
        monitor.take(&self.plain.estimate, exact).raw().expect("a signal fits 64 bits")
    }

    /// The same for each of `sums`, whose number is a multiple of 8. `put` gets each index and estimate.
    #[inline(always)]
    pub(crate) fn estimates(
        &self,
        set: InstructionSet,
        sums: &mut [i64],
        monitor: &mut Monitor,
        mut put: impl FnMut(usize, i128),
    ) {
        let Some((scale, estimate)) = &self.scaling else {
            return sums.iter().enumerate().for_each(|(index, sum)| put(index, self.estimate(*sum, monitor)));
        };
        estimate.report(dispatch!(set.level(), simd => scale_lanes(simd, sums, *scale, estimate.lanes)), monitor);
        sums.iter().enumerate().for_each(|(index, raw)| put(index, (*raw).into()));
    }

    pub(crate) fn apply(&self, terms: &[[i64; 2]], monitor: &mut Monitor) -> [i128; 2] {
        [0, 1].map(|part| {
            let sum = terms.chunks(self.unroll).fold(0, |sum, step| {
                let step: i64 = step.iter().map(|term| self.terms[part].apply(term[part], &mut 0)).sum();
                self.accumulator.take(sum + step, 1, monitor)
            });
            self.estimate(sum, monitor)
        })
    }
}

/// Scales and quantises in place, and returns the number of overflows.
#[inline(always)]
fn scale_lanes<S: Simd>(simd: S, sums: &mut [i64], scale: i64, estimate: LaneQuantizer) -> u64 {
    let mut overflows = 0;
    for sums in sums.chunks_exact_mut(S::i64s::LEN) {
        let exact = S::i64s::from_slice(simd, sums) * scale;
        estimate.apply_lanes::<i64, S>(simd, exact, &mut overflows).store_slice(sums);
    }
    overflows
}
