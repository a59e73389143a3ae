//! The folded architecture, for pilots that are cyclic shifts of one sequence: cᵢ\[k\] = c₀\[k\] · w^(-sᵢ·k), with
//! w = exp(j2π/K).
//!
//! Take c₀ out first, z\[k\] = conj(c₀\[k\]) · r\[k\]. Tap l of antenna i is then bin b = l + sᵢ of one DFT:
//!
//! ĥᵢ\[l\] = scale · Σₖ z\[k\] · w^(k·b)
//!
//! Two symmetries of w remove seven eighths of the complex products. Subcarriers Q = K/F apart, for F = 4, 2 or 1,
//! have twiddles that differ by quarter turns, so they are added first:
//!
//! y\[d\] = Σₘ z\[m·Q + d\] · exp(j2π·m·b/F)
//!
//! And offsets d and -d have conjugate twiddles, so with θ = 2π·d·b/K they share two real coefficients:
//!
//! ĥᵢ\[l\] = scale · Σ cos θ · (y\[d\] + y\[-d\]) + sin θ · j(y\[d\] - y\[-d\]), over d from 0 to Q/2
//!
//! where y\[-d\] counts as zero at d = 0 and d = Q/2, which are their own mirrors.
//!
//! The architecture `transform` goes on to F = 12, 6 or 3, which leaves a third of the products. y is then a DFT of F
//! points, in Good's prime factor form. With m = 3a + (F/3)·c modulo F, the sum A\[c\] over a takes only quarter turns,
//! and the three of them are joined by
//!
//! y = A\[0\] − (A\[1\] + A\[2\])/2 ± j·(√3/2)·(A\[1\] − A\[2\]), for b = ±1 modulo 3
//!
//! or else by their plain sum. The one constant is a few shifts and additions.

use std::f64::consts::TAU;

use num_complex::Complex64;
use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range};

use super::params::{Kind, Params};
use crate::blocks::{Mean, Product, ProductLabels, phasor, turn};
use crate::file::Section;
use crate::formats::{Formats, Label};
use crate::stream::interleave;
use crate::{Error, Monitor, Signal, Table};

/// How far a pilot may lie from the value that stands in for it, over the pilots' rms. Three decimals are enough.
const TOLERANCE: f64 = 2e-3;

const DEROTATED: Label = ("derotated", "z: a sample with the pilot of antenna 0 taken out");
const DEROTATOR: ProductLabels = ProductLabels {
    sums: [("pilot_sum", "re + im of the pilot"), ("sample_sum", "c + d")],
    sum_product: ("sum_product", "pilot_sum * sample_sum"),
    result: [DEROTATED; 2],
    ..ProductLabels::UNIT
};

pub(super) fn signals() -> impl Iterator<Item = &'static str> {
    ["pilot", "third_sine", "third_term", "folded", "twiddle"].into_iter().chain(DEROTATOR.names())
}

/// The tables and signals of `folded` or `transform`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Folded {
    /// How c₀ is taken out.
    pub derotation: Derotation,
    /// z.
    pub derotated: Signal,
    /// F: the largest of 4, 2 and 1 that divides K.
    pub sectors: usize,
    /// For `transform`, which folds three times as many subcarriers: √3/2, and its product.
    pub thirds: Option<(Fixed, Signal)>,
    /// The DFT bin of each unknown.
    pub bins: Vec<usize>,
    /// The operand of the multipliers: y\[d\] + y\[-d\], or j(y\[d\] - y\[-d\]).
    pub folded: Signal,
    /// wⁿ for n below K / `sectors`. The other sectors are quarter turns of these.
    pub twiddles: Table,
    /// The accumulator and the scaling.
    pub mean: Mean,
}

/// How a sample is multiplied by conj(c₀\[k\]).
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each design")]
pub enum Derotation {
    /// BPSK or QPSK needs no multiplier.
    QuarterTurns {
        /// Whether the pilots lie on the diagonals. The sample is then first multiplied by (1 - j)/2.
        diagonal: bool,
        /// For each subcarrier, the power of j that multiplies the sample.
        turns: Vec<usize>,
    },
    /// Any other sequence takes a complex multiplier for each receive antenna.
    Multiplied {
        /// c₀.
        pilots: Table,
        /// conj(pilot) · sample.
        product: Product,
    },
}

/// sᵢ for each transmit antenna.
fn cyclic_shifts(params: &Params, section: &Section<'_>, tolerance: f64) -> Result<Vec<usize>, Error> {
    let size = params.subcarriers;
    let shift = |i: usize| {
        let ratios: Vec<Complex64> = params.pilots.chunks(params.tx).map(|row| row[0] * row[i].conj()).collect();
        let step: Complex64 = ratios.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
        let shift = ((step.arg() / TAU * size as f64).round() as i64).rem_euclid(size as i64) as usize;
        let strays = |(k, row): (usize, &[Complex64])| (row[i] * phasor(shift * k, size) - row[0]).norm() > tolerance;
        if params.pilots.chunks(params.tx).enumerate().any(strays) {
            let cause = format!(
                "the {} architecture needs each antenna's pilots to be those of antenna 0 times \
                 exp(j2π·s·k/K) for a whole number s, and those of antenna {i} are not",
                params.kind.name()
            );
            return Err(section.error("architecture", cause).help("set architecture = \"factored\" or \"matrix\""));
        }
        Ok(shift)
    };
    (0..params.tx).map(shift).collect()
}

/// If c₀\[k\] = γ · `base` · j^(-turns\[k\]) for one γ: those turns, and γ.
fn as_quarter_turns(first: &[Complex64], base: Complex64, tolerance: f64) -> Option<(Vec<usize>, f64)> {
    let turned = |pilot: Complex64, n: usize| pilot / base * Complex64::I.powu(n as u32);
    let best = |pilot: &Complex64| (0..4).max_by(|a, b| turned(*pilot, *a).re.total_cmp(&turned(*pilot, *b).re));
    let turns: Vec<usize> = first.iter().filter_map(best).collect();
    let aligned = || first.iter().zip(&turns).map(|(pilot, n)| turned(*pilot, *n));
    let gamma = aligned().map(|pilot| pilot.re).sum::<f64>() / first.len() as f64;
    aligned().all(|pilot| (pilot - gamma).norm() <= tolerance).then_some((turns, gamma))
}

/// √3/2 and its product, for sums A within `group`.
fn declare_thirds(group: Range, formats: &mut Formats<'_>) -> Result<(Fixed, Signal), Error> {
    let exact = Fixed::from_f64(0.75f64.sqrt()).expect("it is finite");
    let (_, sine) = formats.factor(("third_sine", "the sine of a third of a turn"), exact)?;
    let label = ("third_term", "third_sine * the difference of two sums of samples");
    // By default it has one more fraction bit than they have, as their halves do.
    let difference = group + -group;
    let width = difference.width(true) + 1;
    Ok((sine, formats.narrowed(label, difference * Range::point(sine), width)?))
}

impl Folded {
    pub(super) fn new(
        params: &Params,
        section: &Section<'_>,
        power: f64,
        sample: Signal,
        formats: &mut Formats<'_>,
    ) -> Result<Self, Error> {
        let (size, tolerance) = (params.subcarriers, TOLERANCE * power.sqrt());
        let shifts = cyclic_shifts(params, section, tolerance)?;
        let bin =
            |n: usize| (params.taps[n / params.tx] + shifts[n % params.tx] as i64).rem_euclid(size as i64) as usize;

        let first: Vec<Complex64> = params.pilots.iter().step_by(params.tx).copied().collect();
        let qpsk = [false, true].into_iter().find_map(|diagonal| {
            let base = Complex64::new(1.0, f64::from(u8::from(diagonal)));
            as_quarter_turns(&first, base, tolerance).map(|(turns, gamma)| (diagonal, turns, gamma))
        });
        let (derotation, derotated, gain) = if let Some((diagonal, turns, gamma)) = qpsk {
            let r = sample.range;
            let part = if diagonal { (r + r).union(r + -r).scaled(-1) } else { r };
            let derotated = formats.computed(DEROTATED, part.union(-part))?;
            (Derotation::QuarterTurns { diagonal, turns }, derotated, 1.0 / gamma)
        } else {
            let pilots = formats.table(("pilot", "a stored pilot of antenna 0"), &interleave(first))?;
            let width = sample.format().width() + 2;
            let product = Product::new(formats, &DEROTATOR, [pilots.signal, sample], params.options, width)?;
            (Derotation::Multiplied { pilots, product }, product.result[0], 1.0 / power)
        };

        let sectors = 1 << size.trailing_zeros().min(2);
        let either_sign = |range: Range| range.union(-range);
        let group = either_sign(derotated.range).summed(sectors);
        let thirds = (params.kind == Kind::Transform).then(|| declare_thirds(group, formats)).transpose()?;
        let (meaning, y) = match thirds {
            Some((_, term)) => (
                "the sum of up to 24 derotated samples that share a twiddle",
                group.summed(3).union(group + group.summed(2).scaled(-1) + either_sign(term.range)),
            ),
            None => ("the sum of up to 8 derotated samples that share a twiddle", group),
        };
        let folded = formats.computed(("folded", meaning), y.summed(2))?;
        let span = size / sectors / if thirds.is_some() { 3 } else { 1 };
        let circle = interleave((0..size / sectors).map(|n| phasor(n, size)));
        let twiddles = formats.table(("twiddle", "a stored cosine or sine"), &circle)?;
        let terms = (either_sign(twiddles.signal.range) * folded.range, 2 * (span / 2 + 1));
        let mean = Mean::new(formats, terms, (gain, size), &sample)?;
        let bins = (0..params.unknowns()).map(bin).collect();
        Ok(Self { derotation, derotated, sectors, thirds, bins, folded, twiddles, mean })
    }

    /// F.
    pub fn banks(&self) -> usize {
        self.sectors * if self.thirds.is_some() { 3 } else { 1 }
    }

    /// The banks m in the sum A\[`group`\], in the order of their turns. `folded` has one such sum.
    pub fn group(&self, group: usize) -> impl Iterator<Item = usize> + use<> {
        let (banks, sectors) = (self.banks(), self.sectors);
        (0..sectors).map(move |a| (a * banks / sectors + sectors * group) % banks)
    }

    /// y at an offset, for one bin.
    fn fold(&self, z: &[ComplexFixed], offset: usize, bin: usize, monitor: &mut Monitor) -> (Fixed, Fixed) {
        let (span, quarters) = (z.len() / self.banks(), 4 / self.sectors);
        let sum = |group: usize| {
            let turned =
                (0..).zip(self.group(group)).map(|(a, m)| turn(z[(m * span + offset) % z.len()], a * bin * quarters));
            turned.fold((Fixed::zero(), Fixed::zero()), |(re, im), z| (re + z.re, im + z.im))
        };
        let Some((sine, term)) = &self.thirds else { return sum(0) };
        let [a, b, c] = [0, 1, 2].map(sum);
        if bin.is_multiple_of(3) {
            return (a.0 + b.0 + c.0, a.1 + b.1 + c.1);
        }
        let side = turn(monitor.take_complex(term, *sine * (b.0 - c.0), *sine * (b.1 - c.1)), 2 * (bin % 3) - 1);
        (a.0 - (b.0 + c.0).scaled(-1) + side.re, a.1 - (b.1 + c.1).scaled(-1) + side.im)
    }

    fn derotate(&self, k: usize, r: ComplexFixed, monitor: &mut Monitor) -> ComplexFixed {
        match &self.derotation {
            Derotation::QuarterTurns { diagonal, turns } => {
                let eighth = || ComplexFixed::new((r.re + r.im).scaled(-1), (r.im - r.re).scaled(-1));
                let z = turn(if *diagonal { eighth() } else { r }, turns[k]);
                monitor.take_complex(&self.derotated, z.re, z.im)
            }
            Derotation::Multiplied { pilots, product } => product.apply(pilots.complex(k), r, monitor),
        }
    }

    /// One bin of the DFT of `z`, scaled.
    fn bin(&self, z: &[ComplexFixed], bin: usize, monitor: &mut Monitor) -> ComplexFixed {
        let (size, quarters) = (z.len(), 4 / self.sectors);
        let (span, sector) = (size / self.banks(), size / self.sectors);
        let mut terms = Vec::new();
        for d in 0..=span / 2 {
            let ahead = self.fold(z, d, bin, monitor);
            let is_own_mirror = d == 0 || 2 * d == span;
            let behind =
                if is_own_mirror { (Fixed::zero(), Fixed::zero()) } else { self.fold(z, size - d, bin, monitor) };
            let sum = monitor.take_complex(&self.folded, ahead.0 + behind.0, ahead.1 + behind.1);
            let difference = monitor.take_complex(&self.folded, behind.1 - ahead.1, ahead.0 - behind.0);
            let phase = d * bin % size;
            let twiddle = turn(self.twiddles.complex(phase % sector), phase / sector * quarters);
            terms.push(ComplexFixed::new(twiddle.re * sum.re, twiddle.re * sum.im));
            terms.push(ComplexFixed::new(twiddle.im * difference.re, twiddle.im * difference.im));
        }
        self.mean.apply(&terms, 1, monitor)
    }

    pub(super) fn run(&self, params: &Params, samples: &[ComplexFixed], monitor: &mut Monitor) -> Vec<ComplexFixed> {
        let mut antenna = |rx: usize| -> Vec<ComplexFixed> {
            samples[rx..].iter().step_by(params.rx).enumerate().map(|(k, r)| self.derotate(k, *r, monitor)).collect()
        };
        let antennas: Vec<_> = (0..params.rx).map(&mut antenna).collect();
        let pairs = self.bins.iter().flat_map(|bin| antennas.iter().map(move |z| (z, *bin)));
        pairs.map(|(z, bin)| self.bin(z, bin, monitor)).collect()
    }
}
