use ofdmgen_fixed::Range;
use ofdmgen_fixed::lanes::LaneQuantizer;

use super::FastSignal;
use crate::Monitor;
use crate::blocks::Mean;

/// The twin of [`Mean`].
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
    pub(crate) fn estimate(&self, sum: i64, monitor: &mut Monitor) -> i128 {
        if let Some((scale, estimate)) = &self.scaling {
            return estimate.take(sum * scale, 1, monitor).into();
        }
        let exact = self.plain.accumulator.format().value(sum.into()) * self.plain.scale;
        monitor.take(&self.plain.estimate, exact).raw().expect("a signal fits 64 bits")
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
