//! The search for a preamble. It reads only the angles of the samples, so it works alike at every level.
//!
//! Three measures are near 1 at the end of the long training field, and near 0 in noise:
//!
//! | Measure | How well |
//! |---|---|
//! | `short`, 160 samples ago | the last 96 samples match those 16 before them |
//! | `long` | they match those 64 before them |
//! | `matched` | the last 128 quadrants match those of both long symbols |
//!
//! Their sum is the score. A preamble ends where the score passes a threshold, and no higher one follows within [`WAIT`]
//! samples. The angle of `short` is a rough carrier offset, which the matched filter needs, and that of `long` refines it.
//! All of it is in whole numbers whose widths no format changes.

use std::f64::consts::TAU;

use fearless_simd::dispatch;
use num_complex::Complex64;
use ofdmgen_fixed::InstructionSet;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::wifi::{FFT_SIZE, long_training, modem};

use crate::beatwise::wrapped;
use crate::blocks::{Vectoring, phasor};

/// The period of the short training field. The mean of so many samples is taken off each, which removes any DC.
pub const PERIOD: usize = 16;
/// The products in `short` and in `long`.
pub const SPAN: usize = 96;
/// The samples of the long training field.
pub const LONG_FIELD: usize = 160;
/// Those whose magnitudes give the level.
pub const LEVEL_SPAN: usize = 128;
/// The bits of a sample's angle.
pub const ANGLE_BITS: u32 = 6;
/// The magnitude of a product.
const UNIT: f64 = 15.0;
/// The bits of the angles of `short` and `long`.
pub const OFFSET_BITS: u32 = 12;
/// The bits that their magnitudes lose, which leaves about 296 for a perfect match. `matched` has about 250 then.
pub const DROPPED_BITS: u32 = 3;

/// The score of a preamble at an SNR of about -1 dB. Noise and data stay far below it.
pub const LEAST_SCORE: i64 = 300;
/// Below this, `matched` is chance.
pub const LEAST_MATCHED: i64 = 56;
/// The samples for which a higher score is awaited.
pub const WAIT: usize = 12;
/// For so many samples after a preamble, only a higher score finds another: the true end, if that was one symbol early.
pub const STRICT_HOLD: usize = 128;
/// Up to here, it takes 5/8 of that score. That outlasts the training symbols of 802.11n, which reach up to 0.5 of it.
pub const HOLD: usize = 639;
/// The samples from the start of the first long symbol up to the one that finds the preamble. `matched` lags by one.
pub const DELAY: usize = 2 * FFT_SIZE + 2 + WAIT - 1;
/// No preamble ends earlier after reset, so that the samples for its DC are there.
pub const EARLIEST: usize = 256;
/// `short` must keep to this many quarters of its recent peak to set the rough offset.
pub const NEAR_PEAK_QUARTERS: i64 = 3;
/// That peak sinks by one in so many samples.
pub const PEAK_DECAY: usize = 8;
/// The samples that the model takes at once.
pub(super) const STRETCH: usize = 64;

/// The constants of the search.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Search {
    /// For a sample without its mean.
    pub of_sample: Vectoring,
    /// For `short`.
    pub of_short: Vectoring,
    /// For `long`.
    pub of_long: Vectoring,
    /// The product for each difference of two angles.
    pub products: Vec<[i64; 2]>,
    /// The quadrant of each sample of the long symbol, the last first.
    pub quadrants: Vec<usize>,
}

impl Search {
    pub(super) fn new() -> Self {
        let product = |angle| phasor(angle, 1 << ANGLE_BITS) * UNIT;
        let long = Vec::from_iter(modem().synthesise(&long_training()).iter().copied().map(widen));
        let quadrant = |n: usize| {
            let mean =
                (0..PERIOD).map(|back| long[(n + FFT_SIZE - back) % FFT_SIZE]).sum::<Complex64>() / PERIOD as f64;
            let centred = long[n] - mean;
            // The nudge settles a sample that lies on an axis.
            (libm::atan2(centred.im, centred.re) / TAU * 4.0 + 4.0001) as usize % 4
        };
        let most = SPAN as i64 * (UNIT as i64 + 1);
        Self {
            of_sample: Vectoring::new(3 << 15, 5, ANGLE_BITS + 1),
            of_short: Vectoring::new(most, 6, OFFSET_BITS),
            of_long: Vectoring::new(most, 9, OFFSET_BITS),
            products: (0..1 << ANGLE_BITS).map(product).map(|z| [z.re, z.im].map(|part| part.round() as i64)).collect(),
            quadrants: (0..FFT_SIZE).rev().map(quadrant).collect(),
        }
    }
}

/// What a preamble has shown.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Found {
    /// In 2⁻¹⁸ turns a sample.
    pub(super) frequency: i64,
    /// The r.m.s. magnitude, in codes.
    pub(super) level: i64,
}

/// Gives each value back N values later, and zeros until then.
struct Delay<T, const N: usize> {
    values: [T; N],
    place: usize,
}

impl<T: Copy + Default, const N: usize> Default for Delay<T, N> {
    fn default() -> Self {
        Self { values: [T::default(); N], place: 0 }
    }
}

impl<T, const N: usize> Delay<T, N> {
    fn step(&mut self, value: T) -> T {
        self.place = if self.place + 1 == N { 0 } else { self.place + 1 };
        std::mem::replace(&mut self.values[self.place], value)
    }
}

/// The sum of the last N pairs.
#[derive(Default)]
struct MovingSum<const N: usize> {
    delay: Delay<[i64; 2], N>,
    sum: [i64; 2],
}

impl<const N: usize> MovingSum<N> {
    fn step(&mut self, value: [i64; 2]) -> [i64; 2] {
        let oldest = self.delay.step(value);
        self.sum = [0, 1].map(|part| self.sum[part] + value[part] - oldest[part]);
        self.sum
    }
}

/// The last 64 quadrants, and how well they and the 64 before them match the long symbol.
#[derive(Default)]
struct MatchedFilter {
    /// A bit for each tap, the newest lowest: whether the quadrant is odd, and whether it is 2 or 3.
    taps: [u64; 2],
    received: [u64; 2],
    earlier: Delay<[i64; 2], FFT_SIZE>,
    /// The last two magnitudes, the newest first.
    recent: [i64; 2],
}

impl MatchedFilter {
    #[inline(always)]
    fn step(&mut self, quadrant: i64) -> i64 {
        self.received = [0, 1].map(|bit| self.received[bit] << 1 | (quadrant >> bit & 1) as u64);
        let ([odd, high], [tap_odd, tap_high]) = (self.received, self.taps);
        // The differences of the quadrants, and how many of them lie below and to the left.
        let below = high ^ tap_high ^ (!odd & tap_odd);
        let left = below ^ odd ^ tap_odd;
        let now = [left, below].map(|signs| i64::from(signs.count_ones()) - FFT_SIZE as i64 / 2);
        let earlier = self.earlier.step(now);
        let [re, im] = [0, 1].map(|part| (now[part] + earlier[part]).abs());
        let magnitude = re.max(im) + (re.min(im) >> 1);
        // A path between two samples, or a cluster of paths, shows in the neighbours too.
        let weighted = magnitude + 2 * self.recent[0] + self.recent[1];
        self.recent = [magnitude, self.recent[0]];
        weighted
    }
}

#[derive(Default)]
struct State {
    samples: MovingSum<PERIOD>,
    magnitudes: MovingSum<LEVEL_SPAN>,
    angles_16: Delay<i64, PERIOD>,
    angles_64: Delay<i64, FFT_SIZE>,
    short: MovingSum<SPAN>,
    long: MovingSum<SPAN>,
    short_since: Delay<i64, FFT_SIZE>,
    short_field: Delay<i64, { LONG_FIELD - FFT_SIZE }>,
    peak: i64,
    /// The angle of `short` when it was last near its peak.
    rough: i64,
    /// What that has added up to, in units 16 times finer.
    turned: i64,
    filter: MatchedFilter,
    count: usize,
    /// The score to beat, the samples since it was set, and what it came with.
    record: i64,
    age: usize,
    found: Found,
}

/// What the CORDICs make of one sample.
#[derive(Clone, Copy)]
struct Measures {
    magnitude: i64,
    angle: i64,
    short: i64,
    short_angle: i64,
    long: i64,
    long_angle: i64,
}

pub(super) struct Detector<'a> {
    search: &'a Search,
    state: State,
}

impl<'a> Detector<'a> {
    pub(super) fn new(search: &'a Search) -> Self {
        let bits = |bit: usize| search.quadrants.iter().rev().fold(0, |word, tap| word << 1 | (tap >> bit & 1) as u64);
        let filter = MatchedFilter { taps: [bits(0), bits(1)], ..Default::default() };
        Self { search, state: State { filter, age: HOLD, ..Default::default() } }
    }

    /// Takes up to [`STRETCH`] samples, as codes. Gives what each preamble has shown, after the sample that has found it.
    pub(super) fn take(&mut self, samples: &[[i64; 2]]) -> Vec<(usize, Found)> {
        let mut found = Vec::new();
        dispatch!(InstructionSet::best().level(), _ => self.measure(samples, &mut found));
        found
    }

    /// The CORDICs feed nothing back, so each takes all the samples at once.
    #[inline(always)]
    fn measure(&mut self, samples: &[[i64; 2]], found: &mut Vec<(usize, Found)>) {
        let (search, state) = (self.search, &mut self.state);
        let mut centred = [[0; STRETCH]; 2];
        for (n, sample) in samples.iter().enumerate() {
            let sum = state.samples.step(*sample);
            (0..2).for_each(|part| centred[part][n] = (sample[part] - (sum[part] >> PERIOD.ilog2())) as i32);
        }
        let (magnitudes, angles) = search.of_sample.polar(centred);

        let mut short = [[0; STRETCH]; 2];
        let mut long = [[0; STRETCH]; 2];
        for (n, angle) in angles.iter().take(samples.len()).enumerate() {
            let angle = i64::from(angle >> 1);
            let product = |earlier: i64| search.products[(angle - earlier) as usize % (1 << ANGLE_BITS)];
            [short[0][n], short[1][n]] = state.short.step(product(state.angles_16.step(angle))).map(|sum| sum as i32);
            [long[0][n], long[1][n]] = state.long.step(product(state.angles_64.step(angle))).map(|sum| sum as i32);
        }
        let (shorts, short_angles) = search.of_short.polar(short);
        let (longs, long_angles) = search.of_long.polar(long);

        for n in 0..samples.len() {
            let measures = Measures {
                magnitude: magnitudes[n].into(),
                angle: (angles[n] >> 1).into(),
                short: (shorts[n] >> DROPPED_BITS).into(),
                short_angle: short_angles[n].into(),
                long: (longs[n] >> DROPPED_BITS).into(),
                long_angle: long_angles[n].into(),
            };
            if let Some(preamble) = self.judge(measures) {
                found.push((n, preamble));
            }
        }
    }

    #[inline(always)]
    fn judge(&mut self, measures: Measures) -> Option<Found> {
        let Measures { magnitude, angle, short, short_angle, long, long_angle } = measures;
        let state = &mut self.state;
        let [magnitudes, _] = state.magnitudes.step([magnitude, 0]);
        if 4 * short >= NEAR_PEAK_QUARTERS * state.peak {
            state.rough = short_angle;
        }
        let sinks = state.count % PEAK_DECAY == PEAK_DECAY - 1;
        state.peak = if short >= state.peak { short } else { state.peak - i64::from(sinks) };
        let turn_bits = OFFSET_BITS + PERIOD.ilog2();
        state.turned = wrapped(state.turned + state.rough, turn_bits);
        let matched = state.filter.step((angle - (state.turned >> (turn_bits - ANGLE_BITS))) >> (ANGLE_BITS - 2));

        let short_since = state.short_since.step(short);
        let score = state.short_field.step(short_since) + long + matched;
        // The period of 16 must have ended with the short field. It has not in a tone, nor one long symbol too early.
        let stays_short = 4 * short.max(short_since) > 3 * long;
        let is_candidate = score >= LEAST_SCORE && matched >= LEAST_MATCHED && !stays_short && state.count >= EARLIEST;
        state.count += 1;
        // A sidelobe of `matched` on the rising score must not stand, so any higher score follows it up.
        if (is_candidate || state.age < WAIT) && score > state.record {
            let whole = 4 * state.rough;
            state.found = Found {
                frequency: wrapped(whole + wrapped(long_angle - whole, OFFSET_BITS), OFFSET_BITS + 2),
                // The steps, the mean that was taken off and the shape of the magnitudes make the sum 186 times the r.m.s.
                level: ((magnitudes >> 8) + (magnitudes >> 9) - (magnitudes >> 11)).min(0xffff),
            };
            (state.record, state.age) = (score, 0);
            return None;
        }
        match state.age {
            STRICT_HOLD => state.record = (state.record >> 1) + (state.record >> 3),
            HOLD => state.record = 0,
            _ => {}
        }
        state.age = HOLD.min(state.age + 1);
        (state.age == WAIT).then_some(state.found)
    }
}
