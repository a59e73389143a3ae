//! Takes out pilots that change at run time: descrambled = conj(q\[k\]) · sample.
//!
//! q is either loaded, or the quarter turns of a Gold sequence, which take no multiplier.

use num_complex::Complex64;
use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Format};

use super::gold::{GOLD_BITS, gold_turns};
use super::{Product, ProductLabels, ProductOptions};
use crate::file::Section;
use crate::formats::{Formats, Label};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{Error, Load, Monitor, Signal, Stream, stimulus};

const MAX_FIRST_PILOT: usize = 1 << 16;

const DESCRAMBLED: Label = ("descrambled", "a sample with its scrambling taken out");
const LABELS: ProductLabels = ProductLabels {
    conjugate: true,
    sums: [("scrambling_sum", "re + im of the scrambling"), ("received_sum", "re + im of the sample")],
    products: [("scrambling_product", "a part of the scrambling * a part of the sample"); 2],
    sum_product: ("scrambling_sum_product", "scrambling_sum * received_sum"),
    result: [DESCRAMBLED; 2],
};

/// Where q comes from.
#[derive(Debug, Clone, Copy)]
#[allow(clippy::large_enum_variant, reason = "there is one for each design")]
pub enum Scrambling {
    /// From the load `seed`.
    Gold {
        /// The place of the first pilot in the sequence.
        first: usize,
        /// The carriers that share each place.
        spacing: usize,
    },
    /// From the load `pilots`.
    Loaded(Product),
}

/// The signals of a descrambler.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Descrambler {
    /// Where q comes from.
    pub scrambling: Scrambling,
    /// The result.
    pub descrambled: Signal,
    pub(crate) load: Load,
    carriers: usize,
}

/// What a design asks of its descrambler.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DescramblerOptions {
    /// For a Gold sequence, the place of the first pilot.
    pub(crate) gold: Option<usize>,
}

impl DescramblerOptions {
    pub(crate) const SCRAMBLING: Key = ("scrambling", "gold, from a loaded seed; or loaded, a value for each carrier");
    pub(crate) const FIRST_PILOT: Key = ("first_pilot", "the place of the lowest pilot in the Gold sequence");

    /// Nothing, if `scrambling` is not set and there is no `default`.
    pub(crate) fn read(params: &Section<'_>, default: Option<&'static str>) -> Result<Option<Self>, Error> {
        let kind = params.choice("scrambling", &[("gold", "gold"), ("loaded", "loaded")])?.or(default);
        let first = params.count("first_pilot", 0..=MAX_FIRST_PILOT)?.unwrap_or(0);
        if first > 0 && kind != Some("gold") {
            return Err(params.error("first_pilot", "`first_pilot` needs scrambling = \"gold\""));
        }
        Ok(kind.map(|kind| Self { gold: (kind == "gold").then_some(first) }))
    }

    /// The values of the two keys.
    pub(crate) fn values(self) -> [toml::Value; 2] {
        [if self.gold.is_some() { "gold" } else { "loaded" }.into(), crate::file::count(self.gold.unwrap_or(0))]
    }

    pub(crate) fn random(pick: &mut dyn FnMut(usize) -> usize) -> &'static str {
        ["scrambling = 'gold'\n", "scrambling = 'gold'\nfirst_pilot = 37\n", "scrambling = 'loaded'\n"][pick(3)]
    }
}

impl Descrambler {
    pub(crate) fn signals() -> impl Iterator<Item = &'static str> {
        ["seed", "scrambling"].into_iter().chain(LABELS.names())
    }

    /// Declares the signals for frames of `carriers`, of which so many in a row share a place in the Gold sequence.
    pub(crate) fn new(
        formats: &mut Formats<'_>,
        (options, product): (DescramblerOptions, ProductOptions),
        sample: Signal,
        (carriers, spacing): (usize, usize),
    ) -> Result<Self, Error> {
        let Some(first) = options.gold else {
            let default = Format::new(true, 2, 10).expect("s2.10 is a format");
            let q = formats.input_or(("scrambling", "a loaded pilot, of magnitude 1"), default);
            let product = Product::new(formats, &LABELS, [q, sample], product, sample.format().width() + 1)?;
            let stream = Stream::complex(&[q], carriers, "A beat holds the pilot of a carrier.");
            let load = Load::new("pilots", stream, &[1.0, 0.0], "each is the value nearest to 1");
            return Ok(Self {
                scrambling: Scrambling::Loaded(product),
                descrambled: product.result[0],
                load,
                carriers,
            });
        };
        let whole = Format::new(false, GOLD_BITS as i32, 0).expect("u31.0 is a format");
        let seed = formats.input_or(("seed", "c_init of the Gold sequence"), whole);
        if seed.format().frac_bits() != 0 || !seed.range.contains(whole.range()) {
            let cause = format!("`seed` must be a whole number of {GOLD_BITS} bits, and {} is not", seed.format());
            return Err(formats.error("seed", cause).help(format!("{whole} is")));
        }
        let descrambled = formats.computed(DESCRAMBLED, sample.range.union(-sample.range))?;
        let load = Load::new("seed", Stream::real(&[seed], 1, "The one beat holds c_init."), &[0.0], "it is 0");
        Ok(Self { scrambling: Scrambling::Gold { first, spacing }, descrambled, load, carriers })
    }

    /// For a Gold sequence, the quarter turns of each carrier.
    fn turns(&self, seed: i128) -> Option<Vec<usize>> {
        let Scrambling::Gold { first, spacing } = self.scrambling else { return None };
        let turns = gold_turns(seed.rem_euclid(1 << GOLD_BITS) as u32, first);
        Some(turns.flat_map(|turns| std::iter::repeat_n(turns, spacing)).take(self.carriers).collect())
    }

    /// What [`Self::pilots`] gives, as a load.
    pub(crate) fn pilot_load(&self) -> Load {
        let mut load = self.load.clone();
        if let Scrambling::Gold { .. } = self.scrambling {
            let mut unit = self.descrambled;
            unit.quantizer.format = Format::new(true, 2, 0).expect("s2.0 is a format");
            load = Load::new(load.role, Stream::complex(&[unit], self.carriers, ""), &[1.0, 0.0], load.after_reset);
        }
        load
    }

    /// The raw pilot of each carrier, from the load's raw values. That of a Gold sequence is a quarter turn.
    pub(crate) fn pilots(&self, loaded: &[i128]) -> Result<Vec<i128>, Error> {
        self.load.stream.check(loaded)?;
        let unit = |turns: usize| [[1, 0], [0, 1], [-1, 0], [0, -1]][turns % 4];
        Ok(self.turns(loaded[0]).map_or_else(|| loaded.to_vec(), |turns| turns.into_iter().flat_map(unit).collect()))
    }

    /// A frame of any antennas under its pilots. Carriers that are not `wanted` become zero.
    pub(crate) fn apply(
        &self,
        samples: &[ComplexFixed],
        pilots: &[ComplexFixed],
        wanted: impl Fn(usize) -> bool,
        monitor: &mut Monitor,
    ) -> Vec<ComplexFixed> {
        let antennas = samples.len() / self.carriers;
        let descrambled = |(index, y): (usize, &ComplexFixed)| match (index / antennas, &self.scrambling) {
            (k, _) if !wanted(k) => ComplexFixed::new(Fixed::zero(), Fixed::zero()),
            (k, Scrambling::Loaded(product)) => product.apply(pilots[k], *y, monitor),
            (k, Scrambling::Gold { .. }) => {
                let q = pilots[k];
                monitor.take_complex(&self.descrambled, q.re * y.re + q.im * y.im, q.re * y.im - q.im * y.re)
            }
        };
        samples.iter().enumerate().map(descrambled).collect()
    }

    /// q, from the load's values.
    fn factors(&self, loaded: &[f64]) -> Vec<Complex64> {
        match self.turns(loaded[0].round() as i128) {
            Some(turns) => turns.into_iter().map(|turns| Complex64::I.powu(turns as u32)).collect(),
            None => loaded.chunks(2).map(|q| Complex64::new(q[0], q[1])).collect(),
        }
    }

    /// [`Self::apply`] in floating point.
    pub(crate) fn reference(&self, mut samples: Vec<Complex64>, loaded: &[f64]) -> Vec<Complex64> {
        let antennas = samples.len() / self.carriers;
        for (beat, q) in samples.chunks_mut(antennas).zip(self.factors(loaded)) {
            beat.iter_mut().for_each(|sample| *sample *= q.conj());
        }
        samples
    }

    /// A model's frame: the samples under a seeded scrambling, and the load that undoes it.
    pub(crate) fn scrambled_frame(&self, samples: &[Complex64], seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(!seed);
        let loaded = match self.scrambling {
            Scrambling::Gold { .. } => vec![(gaussian().re.abs().fract() * 2f64.powi(GOLD_BITS as i32)).floor()],
            Scrambling::Loaded(_) => {
                interleave((0..self.carriers).map(|_| gaussian()).map(|z| z / z.norm_sqr().sqrt()))
            }
        };
        let beats = samples.chunks(samples.len() / self.carriers).zip(self.factors(&loaded));
        [interleave(beats.flat_map(|(beat, q)| beat.iter().map(move |sample| sample * q))), loaded].concat()
    }
}
