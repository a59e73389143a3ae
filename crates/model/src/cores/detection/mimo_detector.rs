//! Linear detection of the streams x in y = H·x + noise, with no matrix inverse and no square root.
//!
//! Start from the normal equations, G = Hᴴ·\[H y\]. Taking stream k out of them is one step of Gaussian elimination:
//!
//! G\[i, j\] −= G\[i, k\] / (G\[k, k\] + load) · G\[k, j\]
//!
//! Once all streams but one are out, an equation p·x = r is left. Then r / p is that stream's symbol, free of bias, and
//! p / σ² is its SINR. A load of σ² gives MMSE, and one near zero gives ZF.
//!
//! Streams share their first steps: the equations of four streams become two sets for two, and then four for one.
//!
//! Rounding leaves an error in p of less than ε, a small part of G's trace. So ε is the least load, and the least noise
//! that the SINR counts. A stream whose p is within a few ε of zero cannot be told from the others, and gets zeros.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range, Rounding};

use super::{CARRIERS, INTERVAL, MAX_STREAMS, STREAMS, Sizes, default_sinr, default_symbol, format};
use crate::blocks::quotient;
use crate::file::count;
use crate::formats::Formats;
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus,
};

const MAX_ANTENNAS: usize = 8;
/// Two multipliers of 18 bits hold it, and it keeps nearly all of the products of 16-bit inputs.
const GRAM_WIDTH: u32 = 32;
/// ε is 2⁻¹⁶ of the trace unless the design changes `ratio`.
const RANGE_BITS: i32 = 16;
/// The bits of `ratio` below that, which keep its rounding under ε.
const RATIO_GUARD_BITS: i32 = 2;
/// ε of the reference, over the trace.
const REFERENCE_EPSILON: f64 = 1e-10;

const KEYS: [Key; 6] = [
    CARRIERS,
    STREAMS,
    INTERVAL,
    ("rx", "receive antennas, 1 to 8"),
    ("method", "mmse or zf"),
    ("noise", "the noise power of a carrier until one is loaded"),
];
const SIGNALS: [&str; 10] =
    ["sample", "channel", "noise", "gram", "ratio", "reduced", "noise_floor", "pivot", "symbol", "sinr"];

/// One step of elimination in one set of equations.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Elimination {
    /// The set, among those that the level before has left.
    pub source: usize,
    /// The stream that is taken out.
    pub stream: usize,
    /// The streams that stay, the lowest first.
    pub rest: Vec<usize>,
}

/// Levels of steps, after which set n holds stream n alone.
fn plan(streams: usize) -> Vec<Vec<Elimination>> {
    // For each set: the streams in it, and those that it is to detect.
    let mut sets = vec![(Vec::from_iter(0..streams), 0..streams)];
    let mut levels = Vec::new();
    for _ in 1..streams {
        let mut level = Vec::new();
        for (source, (held, wanted)) in std::mem::take(&mut sets).into_iter().enumerate() {
            let middle = if held.len() == wanted.len() { wanted.start + wanted.len() / 2 } else { wanted.end };
            for half in [wanted.start..middle, middle..wanted.end].into_iter().filter(|half| !half.is_empty()) {
                let stream = *held.iter().find(|stream| !half.contains(*stream)).expect("some stream is not wanted");
                let rest = Vec::from_iter(held.iter().copied().filter(|other| *other != stream));
                sets.push((rest.clone(), half));
                level.push(Elimination { source, stream, rest });
            }
        }
        levels.push(level);
    }
    levels
}

/// The upper triangle of G. Column `streams` is that of y.
type Equations = [[ComplexFixed; MAX_STREAMS + 1]; MAX_STREAMS];

fn conjugate_if(condition: bool, z: ComplexFixed) -> ComplexFixed {
    ComplexFixed::new(z.re, if condition { -z.im } else { z.im })
}

/// The model of the core `mimo-detector`. A frame is the samples, then the channel, and then the noise power.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MimoDetector {
    signature: Signature,
    tapes: Tapes,
    /// Carriers, streams and cycles.
    pub sizes: Sizes,
    /// Receive antennas.
    pub rx: usize,
    /// Whether the load is the noise power, and not ε.
    pub is_mmse: bool,
    /// G.
    pub gram: Signal,
    /// ε is the trace times 2 to minus this power, rounded down, plus [`Self::least_epsilon`].
    pub range_bits: i32,
    /// Four in the last place of G.
    pub least_epsilon: Fixed,
    /// The larger of σ² and ε.
    pub noise_floor: Signal,
    /// `pivot`, `ratio` and `reduced`. One stream has no use for them.
    pub elimination_signals: Option<[Signal; 3]>,
    /// The steps of elimination, level by level.
    pub levels: Vec<Vec<Elimination>>,
    /// r / p.
    pub symbol: Signal,
    /// p / `noise_floor`.
    pub sinr: Signal,
}

fn inputs(formats: &mut Formats<'_>) -> [Signal; 3] {
    let sample = formats.input(("sample", "y, a carrier as received"));
    // The channel reaches twice as far as the samples, and so holds 1, its value after reset.
    let int_bits = (sample.format().int_bits() + 1).clamp(2, 16);
    let channel = formats.input_or(("channel", "an entry of H"), format(true, int_bits, 16 - int_bits));
    let int_bits = (2 * channel.format().int_bits() - 2).clamp(0, 30);
    let label = ("noise", "the noise power of a carrier at one antenna, over the power of a sent symbol");
    [sample, channel, formats.input_or(label, format(false, int_bits, 24 - int_bits))]
}

impl CoreModel for MimoDetector {
    const NAME: &'static str = "mimo-detector";
    const SUMMARY: &'static str = "ZF or MMSE detection of several streams, with the SINR of each";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let sizes @ Sizes { carriers, streams, .. } = Sizes::read(&params)?;
        let rx = params.count("rx", 1..=MAX_ANTENNAS)?.unwrap_or(streams);
        let is_mmse = params.choice("method", &[("mmse", true), ("zf", false)])?.unwrap_or(true);
        let first_noise = params.number("noise", 0.0..=1e18)?.unwrap_or(0.0);
        if rx < streams && !is_mmse {
            let warning = format!("zero forcing cannot part {streams} streams with `rx` = {rx}, so it gives zeros");
            formats.warnings.push(warning);
        }

        let [sample, channel, noise] = inputs(&mut formats);
        if first_noise > noise.range.max().to_f64() {
            return Err(
                params.error("noise", format!("`noise` is {first_noise}, beyond its format {}", noise.format()))
            );
        }
        let product = channel.range * channel.range.union(sample.range);
        let exact = product.union(-product).summed(2 * rx);
        let gram = formats.narrowed(("gram", "an entry of G, the normal equations"), exact, GRAM_WIDTH)?;
        let ratio_and_reduced = (streams > 1).then(|| {
            // |G[i, k]| / (G[k, k] + ε) is at most half the root of trace / ε.
            let default = format(true, RANGE_BITS / 2 + 1, RANGE_BITS + RATIO_GUARD_BITS);
            let ratio = formats.quotient(("ratio", "G[i, k] / pivot"), default);
            // Elimination only shrinks G's bounds, but intervals cannot show that.
            let label = ("reduced", "an entry of G after a step of elimination");
            (ratio, formats.unproved(label, gram.format()))
        });
        let entries = ratio_and_reduced.map_or(gram.range, |(_, reduced)| gram.range.union(reduced.range));
        let last_place = ratio_and_reduced.map_or(i32::MAX, |(_, reduced)| reduced.format().frac_bits());
        let least_epsilon = Fixed::new(4, last_place.min(gram.format().frac_bits()));
        let range_bits =
            ratio_and_reduced.map_or(RANGE_BITS, |(ratio, _)| (ratio.format().frac_bits() - RATIO_GUARD_BITS).max(0));
        let epsilon = gram.range.summed(streams).scaled(-range_bits).round(least_epsilon.frac_bits(), Rounding::Floor)
            + Range::point(least_epsilon);
        let label = ("noise_floor", "the noise power, or the error of rounding if that is larger");
        let noise_floor = formats.narrowed(label, noise.range.union(epsilon), GRAM_WIDTH)?;
        let mut elimination_signals = None;
        if let Some((ratio, reduced)) = ratio_and_reduced {
            let load = if is_mmse { noise_floor.range } else { epsilon };
            let pivot = formats.narrowed(("pivot", "G[k, k] + load"), entries + load, GRAM_WIDTH + 1)?;
            elimination_signals = Some([pivot, ratio, reduced]);
        }
        let symbol = formats.quotient(("symbol", "a stream's symbol, free of bias"), default_symbol());
        let sinr = formats.quotient(("sinr", "its power over that of its error, a plain ratio"), default_sinr());

        let input = Stream::complex(&vec![sample; rx], carriers, "A beat holds a carrier: a pair for each antenna.");
        let [a, b, c] = sizes.values();
        let values = [a, b, c, count(rx), if is_mmse { "mmse" } else { "zf" }.into(), first_noise.into()];
        let ports = (input, sizes.soft_symbols(symbol, sinr));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        let layout = "A beat holds the channel of a carrier: for each antenna, a pair for each stream.";
        let identity = interleave((0..rx * streams).map(|entry| f64::from(entry / streams == entry % streams).into()));
        let channels = Stream::complex(&vec![channel; rx * streams], carriers, layout);
        signature.loads.push(Load::new(
            "channel",
            channels,
            &identity,
            "antenna n has stream n alone, with a gain of 1",
        ));
        let noises = Stream::real(&[noise], 1, "The one beat holds the noise power.");
        signature.loads.push(Load::new("noise", noises, &[first_noise], "it is the parameter `noise`"));
        signature.cut_through = Some(CutThrough::after(0));
        let levels = plan(streams);
        Ok(Self {
            signature,
            tapes: Tapes::default(),
            sizes,
            rx,
            is_mmse,
            gram,
            range_bits,
            least_epsilon,
            noise_floor,
            elimination_signals,
            levels,
            symbol,
            sinr,
        })
    }

    fn presets() -> Vec<Preset> {
        let preset = |(streams, interval): (usize, usize)| {
            let tables = format!("[params]\ncarriers = 48\nstreams = {streams}\ninterval = {interval}\n");
            let summary = format!("MMSE, {streams} streams on {streams} antennas, {interval} cycles a carrier");
            Preset::new(&format!("mimo-detector-{streams}x{streams}"), &summary, Self::NAME, &tables)
        };
        [(2, 16), (4, 24)].map(preset).into()
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (sizes, rx) = (Sizes::random(pick), 1 + pick(4));
        // Zero forcing needs an antenna for each stream, which the default gives it.
        sizes + &[format!("rx = {rx}\nnoise = 0.01\n"), "method = 'zf'\n".to_owned()][pick(2)]
    }
}

impl MimoDetector {
    /// A stream gets zeros unless its p is above ε times 2 to this power.
    pub const MARGIN_BITS: i32 = 4;

    /// The value of an entry of G. Those on the diagonal are real.
    fn entry(signal: &Signal, is_diagonal: bool, exact: ComplexFixed, monitor: &mut Monitor) -> ComplexFixed {
        let re = monitor.take(signal, exact.re);
        ComplexFixed::new(re, if is_diagonal { Fixed::zero() } else { monitor.take(signal, exact.im) })
    }

    fn normal_equations(&self, y: &[ComplexFixed], h: &[ComplexFixed], monitor: &mut Monitor) -> Equations {
        let streams = self.sizes.streams;
        let column = |rx: usize, j: usize| if j < streams { h[rx * streams + j] } else { y[rx] };
        let mut g = [[ComplexFixed::new(Fixed::zero(), Fixed::zero()); _]; _];
        for (i, j) in (0..streams).flat_map(|i| (i..=streams).map(move |j| (i, j))) {
            let (mut re, mut im) = (Fixed::zero(), Fixed::zero());
            for (a, b) in (0..self.rx).map(|rx| (column(rx, i), column(rx, j))) {
                re = re + a.re * b.re + a.im * b.im;
                im = im + a.re * b.im - a.im * b.re;
            }
            g[i][j] = Self::entry(&self.gram, i == j, ComplexFixed::new(re, im), monitor);
        }
        g
    }

    fn eliminate(&self, g: &Equations, step: &Elimination, load: Fixed, monitor: &mut Monitor) -> Equations {
        let [pivot, ratio, reduced] = self.elimination_signals.as_ref().expect("there are several streams");
        let k = step.stream;
        let pivot = monitor.take(pivot, g[k][k].re + load);
        let mut next = *g;
        for &i in &step.rest {
            let stored = g[i.min(k)][i.max(k)];
            let [re, im] = [stored.re, stored.im].map(|part| quotient(part, pivot, ratio.format()));
            let a = conjugate_if(i > k, monitor.take_complex(ratio, re, im));
            for j in step.rest.iter().copied().filter(|j| *j >= i).chain([self.sizes.streams]) {
                let b = conjugate_if(k > j, g[k.min(j)][k.max(j)]);
                let re = g[i][j].re - (a.re * b.re - a.im * b.im);
                let im = g[i][j].im - (a.re * b.im + a.im * b.re);
                next[i][j] = Self::entry(reduced, i == j, ComplexFixed::new(re, im), monitor);
            }
        }
        next
    }

    /// One output beat.
    fn detect(&self, y: &[ComplexFixed], h: &[ComplexFixed], noise: Fixed, monitor: &mut Monitor) -> Vec<Fixed> {
        let streams = self.sizes.streams;
        let g = self.normal_equations(y, h, monitor);
        let trace: Fixed = (0..streams).map(|i| g[i][i].re).sum();
        let epsilon =
            trace.scaled(-self.range_bits).round(self.least_epsilon.frac_bits(), Rounding::Floor) + self.least_epsilon;
        let floor = monitor.take(&self.noise_floor, noise.max(epsilon));
        let load = if self.is_mmse { floor } else { epsilon };
        let mut sets = vec![g];
        for level in &self.levels {
            sets = level.iter().map(|step| self.eliminate(&sets[step.source], step, load, monitor)).collect();
        }
        let (mut symbols, mut sinrs) = (Vec::new(), Vec::new());
        for (i, g) in sets.iter().enumerate() {
            let p = (epsilon.scaled(Self::MARGIN_BITS) - g[i][i].re).if_negative(g[i][i].re, Fixed::zero());
            let r = [g[i][streams].re, g[i][streams].im];
            symbols.extend(r.map(|part| monitor.take(&self.symbol, quotient(part, p, self.symbol.format()))));
            sinrs.push(monitor.take(&self.sinr, quotient(p, floor, self.sinr.format())));
        }
        [symbols, sinrs].concat()
    }

    /// The same by the textbook's inverse, A = (HᴴH + load·I)⁻¹: p = 1 / A\[i, i\] − load, and r = (A·Hᴴy)\[i\] / A\[i, i\].
    fn detect_exactly(&self, y: &[Complex64], h: &[Complex64], noise: f64) -> Vec<f64> {
        let streams = self.sizes.streams;
        let h = DMatrix::from_row_slice(self.rx, streams, h);
        let epsilon = REFERENCE_EPSILON * h.norm_squared();
        let floor = noise.max(epsilon);
        let load = if self.is_mmse { floor } else { epsilon };
        let mut beat = vec![0.0; 3 * streams];
        let loaded = h.ad_mul(&h) + DMatrix::identity(streams, streams).scale(load);
        let Some(inverse) = loaded.cholesky().filter(|_| epsilon > 0.0).map(|factor| factor.inverse()) else {
            return beat;
        };
        let biased = &inverse * h.ad_mul(&DVector::from_column_slice(y));
        for i in 0..streams {
            let p = 1.0 / inverse[(i, i)].re - load;
            if p > epsilon * 2f64.powi(Self::MARGIN_BITS) {
                let symbol = biased[i] / (inverse[(i, i)].re * p);
                [beat[2 * i], beat[2 * i + 1], beat[2 * streams + i]] = [symbol.re, symbol.im, p / floor];
            }
        }
        beat
    }
}

impl Lanewise for MimoDetector {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        self.detect(&paired(data), &paired(loads[0]), loads[1][0], monitor)
    }
}

impl Model for MimoDetector {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let samples = signature.input.pairs(data)?;
        let channels = signature.loads[0].stream.pairs(loads[0])?;
        let carriers = samples.chunks(self.rx).zip(channels.chunks(self.rx * self.sizes.streams));
        Ok(carriers.flat_map(|(y, h)| self.detect_exactly(y, h, loads[1][0])).collect())
    }

    /// QPSK through Rayleigh channels at 20 dB. On the first of several carriers, all streams have the same channel.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let Sizes { carriers, streams, .. } = self.sizes;
        let mut gaussian = stimulus::gaussians(seed);
        let level = self.signature.loads[0].stream.fields[0].format.range().peak().to_f64() / 4.0;
        let (mut samples, mut channels) = (Vec::new(), Vec::new());
        for carrier in 0..carriers {
            let sent =
                Vec::from_iter((0..streams).map(|_| gaussian()).map(|z| Complex64::new(z.re.signum(), z.im.signum())));
            for _ in 0..self.rx {
                let mut row = Vec::from_iter((0..streams).map(|_| level * gaussian()));
                if carrier == 0 && carriers > 1 {
                    row = vec![row[0]; streams];
                }
                samples.push(row.iter().zip(&sent).map(|(h, x)| h * x).sum::<Complex64>() + 0.1 * level * gaussian());
                channels.extend(row);
            }
        }
        [interleave(samples), interleave(channels), vec![0.01 * level * level]].concat()
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
