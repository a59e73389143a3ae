//! The channel from the postfixes, equations (3) and (4):
//!
//! folded\[n\] = Σᵢ conj(α(i - 1))·headᵢ\[n\] + conj(α(i))·tailᵢ\[n\], and estimate = G·folded
//!
//! G holds the division by Z. For MMSE the core stores one G for each of several noise levels, since each iteration of
//! the receiver leaves less of the data in the sum than the one before.

use std::ops::Neg;

use num_complex::{Complex, Complex64};
use ofdmgen_fixed::{ComplexFixed, Fixed, Format, Rounding};

use super::estimation::Estimation;
use super::window::{self, Layout, Window, turned};
use crate::blocks::{Product, ProductLabels, ProductOptions};
use crate::file::Section;
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, Table, model};

const KEYS: [Key; 12] = [
    window::SIZE,
    window::POSTFIX,
    window::BLOCKS,
    window::LEVEL,
    window::ALPHA,
    window::SEED,
    window::BURST,
    ("method", "zf, which needs a postfix with a flat spectrum, or mmse"),
    ("prior_db", "for mmse, the mean power of each tap; taps beyond the list have none"),
    ("noise_db", "for mmse, the noise levels that get a matrix, over the postfix's power"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

const LABELS: ProductLabels = ProductLabels::plain(["coefficient_sum", "folded_sum"], "coefficient * folded");

/// From data that is not yet cancelled down to thermal noise at 33 dB. A step of 6 dB costs under 0.2 dB.
const NOISE_DB: [f64; 6] = [0.0, -6.0, -12.0, -18.0, -24.0, -30.0];
/// Taps beyond the postfix are not estimated, but a whole profile may be given.
const MAX_PRIOR: usize = 1 << 10;
const MAX_MATRICES: usize = 16;
const MAX_ENTRIES: usize = 1 << 17;
/// With the sum of its two parts, it fits a multiplier of 18 bits.
const FOLDED_WIDTH: u32 = 17;
const ESTIMATE_WIDTH: u32 = 20;
/// Zero forcing that raises the noise by more than this factor gets a warning.
const NOISY: f64 = 4.0;

/// The model of the core `prp-estimator`. A frame is a window's samples, and then with several matrices the noise.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrpEstimator {
    signature: Signature,
    tapes: Tapes,
    /// The frame.
    pub window: Window,
    /// For MMSE, the mean power of each tap. They sum to 1.
    pub prior: Option<Vec<f64>>,
    /// The running sum of heads and tails.
    pub accumulator: Signal,
    /// The whole sum, as the multiplier takes it.
    pub folded: Signal,
    /// Each matrix, row after row, from the lowest noise up.
    pub coefficients: Table,
    /// The least loaded noise that selects each matrix after the first.
    pub thresholds: Vec<Fixed>,
    /// coefficient · folded.
    pub product: Product,
    /// The running sum of a row's terms.
    pub row_sum: Signal,
    /// The output.
    pub estimate: Signal,
    matrices: Vec<Estimation>,
}

/// `prior_db` and `noise_db` with their defaults, the second in rising order.
fn read_levels(params: &Section<'_>, taps: usize) -> Result<[Vec<f64>; 2], Error> {
    let list = |key, range, most: usize, default: &[f64]| {
        let list = params.numbers(key, range)?.unwrap_or_else(|| default[..default.len().min(most)].to_vec());
        let cause = format!("`{key}` takes 1 to {most} numbers here, not {}", list.len());
        if (1..=most).contains(&list.len()) { Ok(list) } else { Err(params.error(key, cause)) }
    };
    let mut noise_db = list("noise_db", -100.0..=40.0, MAX_MATRICES.min(MAX_ENTRIES / (taps * taps)), &NOISE_DB)?;
    noise_db.sort_by(f64::total_cmp);
    noise_db.dedup();
    let mut prior_db = list("prior_db", -300.0..=300.0, MAX_PRIOR, &vec![0.0; taps])?;
    prior_db.truncate(taps);
    Ok([prior_db, noise_db])
}

fn power(db: &f64) -> f64 {
    libm::exp10(db / 10.0)
}

impl CoreModel for PrpEstimator {
    const NAME: &'static str = "prp-estimator";
    const SUMMARY: &'static str = "The channel's taps from a window of postfixes, ZF or MMSE";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "noise", "accumulator", "folded", "coefficient"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> = names.chain(["row_sum", "estimate"]).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let window = Window::read(&params, &mut formats.warnings)?;
        let options = ProductOptions::read(&params)?;
        let (method, taps) = (crate::cores::cyclic_prefix::equalizer::read_method(&params)?, window.layout.postfix);
        let [prior_db, noise_db] = read_levels(&params, taps)?;
        let prior = (method == "mmse").then(|| {
            let total: f64 = prior_db.iter().map(power).sum();
            Vec::from_iter((0..taps).map(|tap| prior_db.get(tap).map_or(0.0, power) / total))
        });
        let use_mmse = "set method = \"mmse\", with the channel's `prior_db`";
        let matrices = match &prior {
            Some(prior) => Option::from_iter(noise_db.iter().map(|db| Estimation::mmse(&window, prior, power(db))))
                .ok_or_else(|| params.error("noise_db", "this postfix needs a higher noise level"))?,
            None => vec![Estimation::zero_forcing(&window).ok_or_else(|| {
                params
                    .error("postfix", "zero forcing cannot invert this postfix: its spectrum has a null")
                    .help(use_mmse)
            })?],
        };
        let excess = matrices[0].noise_gain * window.layout.blocks as f64;
        if prior.is_none() && excess > NOISY {
            let db = 10.0 * libm::log10(excess);
            formats.warnings.push(format!("zero forcing raises the noise by {db:.1} dB with this postfix: {use_mmse}"));
        }

        let sample = formats.input(("sample", "a received sample"));
        let label = ("noise", "the power of data and noise in a head plus a tail, over that of the postfix");
        let noise = (matrices.len() > 1).then(|| formats.input_or(label, Format::new(false, 2, 14).expect("a format")));
        let label = ("accumulator", "the running sum of the heads and tails");
        let accumulator = formats.accumulator(label, sample.range.union(-sample.range), 2 * window.layout.blocks)?;
        let folded = formats.narrowed(("folded", "c + jd, the whole sum"), accumulator.range, FOLDED_WIDTH)?;
        let entries = interleave(matrices.iter().flat_map(|matrix| matrix.entries.clone()));
        let coefficients = formats.table(("coefficient", "a + jb, an entry of the matrix"), &entries)?;
        let product = Product::new(&mut formats, &LABELS, [coefficients.signal, folded], options, u32::MAX)?;
        let row_sum = formats.accumulator(("row_sum", "the running sum of a row's terms"), product.range(), taps)?;
        let label = ("estimate", "a tap of the channel");
        let estimate = match design.input_defaults.iter().find(|(name, _)| *name == label.0) {
            // A receiver feeds it back to parts that are built before this one.
            Some((_, fed_back)) => formats.computed_or(label, *fed_back, row_sum.range),
            None => formats.narrowed(label, row_sum.range, ESTIMATE_WIDTH)?,
        };
        // Halfway in decibels, rounded up to a value that the port can bring.
        let threshold = |noise: Signal, pair: &[f64]| {
            let halfway = Fixed::from_f64(power(&pair[0].midpoint(pair[1]))).expect("the levels are finite");
            -(-halfway).round(noise.format().frac_bits(), Rounding::Floor)
        };
        let thresholds =
            noise.iter().flat_map(|noise| noise_db.windows(2).map(|pair| threshold(*noise, pair))).collect();

        let layout = "A beat holds a received sample: each block, then its postfix.";
        let input = Stream::complex(&[sample], window.layout.samples(), layout);
        let output = Stream::complex(&[estimate], taps, "A beat holds a tap of the channel, the earliest first.");
        let [size, postfix, blocks, level, alpha, seed] = window.values();
        let [multipliers, pipeline] = options.values();
        let (burst, method, prior_db, noise_db) =
            (window.burst.into(), method.into(), prior_db.into(), noise_db.into());
        let values =
            [size, postfix, blocks, level, alpha, seed, burst, method, prior_db, noise_db, multipliers, pipeline];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.attachments.extend(window.attachment());
        signature.loads.extend(noise.map(|noise| {
            let stream = Stream::real(&[noise], 1, "The one beat holds the noise, which selects the nearest matrix.");
            Load::new("noise", stream, &[1.0], "it is nearest to 1, as for data that is not cancelled")
        }));
        Ok(Self {
            signature,
            tapes: Tapes::default(),
            window,
            prior,
            accumulator,
            folded,
            coefficients,
            thresholds,
            product,
            row_sum,
            estimate,
            matrices,
        })
    }

    fn presets() -> Vec<Preset> {
        let formats = "estimate = \"s2.14\"";
        // HIPERLAN/2 channel A, with each path at the nearest multiple of 50 ns.
        let mmse = "level = 0.25\nmethod = \"mmse\"\nprior_db = [0, -1.1, -5.5, -9.4, -16.5, -17.7, -22, -26.4, -30.7]";
        vec![
            super::preset(
                "prp-estimator-64",
                "16 taps from 40 blocks, zero forcing",
                Self::NAME,
                "level = 0.25",
                formats,
            ),
            super::preset("prp-estimator-64-mmse", "The same by MMSE, for BRAN channel A", Self::NAME, mmse, formats),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let mmse = "method = \"mmse\"\nprior_db = [0, -3, -9]\nnoise_db =";
        let method = [String::new(), format!("{mmse} -9"), format!("{mmse} [3, -3]"), format!("{mmse} [4, 0, -9]")];
        let (window, options) = (Window::random_params(pick), ProductOptions::random(pick));
        format!("{window}burst = {}\n{}\n{options}", pick(2) == 1, method[pick(4)])
    }
}

impl PrpEstimator {
    /// The mean of ‖estimate - h‖² for a channel of unit power, before any rounding. `noise` is as the load has it.
    pub fn expected_error(&self, noise: f64) -> f64 {
        self.matrices[self.nearest(noise)].expected_error(noise)
    }

    fn nearest(&self, noise: f64) -> usize {
        self.thresholds.iter().filter(|threshold| noise >= threshold.to_f64()).count()
    }

    /// Each sample of a head or a tail with its α removed, after its place in the sum.
    fn terms<'a, T: Copy + Neg<Output = T>>(
        &'a self,
        samples: &'a [Complex<T>],
    ) -> impl Iterator<Item = (usize, Complex<T>)> + 'a {
        let layout @ Layout { size, postfix, .. } = self.window.layout;
        let parts = samples.chunks(layout.block()).enumerate().flat_map(move |(i, block)| {
            let head = self.window.turns_before(i).map(|turns| (&block[..postfix], turns));
            head.into_iter().chain([(&block[size..], self.window.turns[i])])
        });
        parts.flat_map(|(part, turns)| part.iter().map(move |sample| turned(*sample, (4 - turns) % 4)).enumerate())
    }
}

impl Lanewise for PrpEstimator {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let matrix =
            loads.first().map_or(0, |noise| self.thresholds.iter().filter(|least| noise[0] >= **least).count());
        let (zero, taps) = (ComplexFixed::new(Fixed::new(0, 0), Fixed::new(0, 0)), self.window.layout.postfix);
        let mut sums = vec![zero; taps];
        for (n, term) in self.terms(&paired(data)) {
            sums[n] = monitor.accumulate(&self.accumulator, sums[n], term);
        }
        let folded: Vec<_> = sums.iter().map(|sum| monitor.take_complex(&self.folded, sum.re, sum.im)).collect();
        parts((matrix * taps..(matrix + 1) * taps).map(|row| {
            let sum = folded.iter().enumerate().fold(zero, |sum, (n, folded)| {
                let term = self.product.apply(self.coefficients.complex(row * taps + n), *folded, monitor);
                monitor.accumulate(&self.row_sum, sum, term)
            });
            monitor.take_complex(&self.estimate, sum.re, sum.im)
        }))
    }

    fn steering_load(&self) -> Option<usize> {
        (!self.signature.loads.is_empty()).then_some(0)
    }
}

impl Model for PrpEstimator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (data, loads) = self.signature.split(frame)?;
        let mut folded = vec![Complex64::ZERO; self.window.layout.postfix];
        self.terms(&self.signature.input.pairs(data)?).for_each(|(n, term)| folded[n] += term);
        let rows = self.matrices[loads.first().map_or(0, |noise| self.nearest(noise[0]))].entries.chunks(folded.len());
        Ok(interleave(rows.map(|row| row.iter().zip(&folded).map(|(entry, sum)| entry * sum).sum())))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let noise = self.signature.loads.first().map(|_| power(&(-4.0 * (seed % 8) as f64)));
        interleave(self.window.realistic(seed).0).into_iter().chain(noise).collect()
    }

    /// Every head and tail adds -1 - j.
    fn worst_case_signs(&self) -> Vec<bool> {
        let layout = self.window.layout;
        let signs = |n: usize| {
            let (block, in_head) = (n / layout.block(), n % layout.block() < layout.postfix);
            let turns = self.window.turns_before(block).filter(|_| in_head).unwrap_or(self.window.turns[block]);
            let sample = turned(Complex::new(-1, -1), turns);
            [sample.re > 0, sample.im > 0]
        };
        (0..layout.samples()).flat_map(signs).collect()
    }
}
