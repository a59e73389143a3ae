//! The channel of every carrier from pilots on a comb, by least squares over a sliding window.
//!
//! With the scrambling taken out, each estimate is a short weighted sum of pilots; `weights` derives the weights. The
//! even and the odd pilots are summed apart. Their sum is the estimate of one port, and their difference that of the
//! port which shares the comb under a cover code.

mod params;
mod weights;

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use num_complex::Complex64;
use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range};
use params::KEYS;
pub use params::{Comb, Params};
pub use weights::{Pass, Weights};

use crate::blocks::{Descrambler, Product, ProductLabels};
use crate::lanewise::{self, Lanewise, Tapes, Unit, paired};
use crate::stream::interleave;
use crate::{
    Arithmetic, CoreModel, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, Table, model, stimulus,
};

/// It fits a multiplier of 18 bits.
const ESTIMATE_WIDTH: u32 = 18;
const NOISE_WIDTH: u32 = 32;

/// 3GPP TS 38.211, 7.4.1.1: type 1, ports 1000 and 1001.
const NR: &str = "[params]\ncarriers = 3276\nrx = 2\nspacing = 2\noffsets = [0, 0]\nwindow = 14\n\
                  subcarrier_hz = 30e3\ndelays_ns = [-200, 2200]\n";
/// 3GPP TS 36.211, 6.10.1: ports 0 and 1 in the first symbol of a slot, with no frequency shift.
const LTE: &str = "[params]\ncarriers = 300\nrx = 2\nspacing = 6\noffsets = [0, 3]\nwindow = 10\nfirst_pilot = 85\n\
                   dc_gap = true\nsubcarrier_hz = 15e3\ndelays_ns = [-300, 4700]\nnoise = true\n";

/// The model of the core `comb-estimator`. A frame is a symbol's carriers, and then the seed or the pilots.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CombEstimator {
    signature: Signature,
    with_pilots: Signature,
    tapes: Tapes,
    /// The sizes and the combs.
    pub params: Params,
    /// What takes out the scrambling.
    pub descrambler: Descrambler,
    /// The passes of a frame.
    pub weights: Weights,
    /// For each row, for each comb, a window of weights.
    pub coefficients: Table,
    /// conj(coefficient) · descrambled.
    pub product: Product,
    /// The sum over the even pilots of a window, or over the odd ones.
    pub accumulator: Signal,
    /// Their sum or their difference.
    pub estimate: Signal,
    /// The noise power, if the design asks for it.
    pub noise: Option<Signal>,
}

/// Bounds on a sum over a window, from the weights' magnitudes. They hold while nothing on the way is lost.
fn window_bound(coefficients: &Table, window: usize, operand: Range) -> Range {
    let magnitude = |row: &[i64]| row.iter().map(|raw| i128::from(raw.abs())).sum();
    let largest = coefficients.raw.chunks(2 * window).map(magnitude).fold(0, i128::max);
    operand.union(-operand) * Range::point(coefficients.signal.format().value(largest))
}

impl CoreModel for CombEstimator {
    const NAME: &'static str = "comb-estimator";
    const SUMMARY: &'static str = "The channel of every carrier from comb pilots, as LTE and NR send them";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample"].into_iter().chain(Descrambler::signals()).chain(["coefficient"]);
        let mut signals =
            Vec::from_iter(names.chain(ProductLabels::UNIT.names()).chain(["accumulator", "estimate", "noise"]));
        signals.dedup();
        let (section, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let params = Params::read(&section)?;
        let weights = Weights::new(&params);
        formats.warnings.extend(params.aliasing().into_iter().chain(weights.warning()));

        let sample = formats.input(("sample", "a carrier as received"));
        let options = (params.descrambler, params.product);
        let descrambler = Descrambler::new(&mut formats, options, sample, (params.carriers, params.spacing))?;
        let label = ("coefficient", "a + jb: the weight of a pilot");
        let coefficients = formats.table(label, &interleave(weights.values.iter().copied()))?;
        let operands = [coefficients.signal, descrambler.descrambled];
        let first_term = formats.signals.len();
        let product = Product::new(&mut formats, &ProductLabels::UNIT, operands, params.product, u32::MAX)?;
        let label = ("accumulator", "the sum over the even or the odd pilots of a window");
        let accumulator = formats.accumulator(label, product.range(), params.steps())?;
        let exact = if formats.signals[first_term..].iter().all(|signal| signal.lossless) {
            window_bound(&coefficients, params.window, operands[1].range)
        } else {
            accumulator.range.union(-accumulator.range).summed(2)
        };
        let estimate =
            formats.narrowed(("estimate", "the even sum plus or minus the odd one"), exact, ESTIMATE_WIDTH)?;
        let square = Range::new(Fixed::zero(), estimate.range.peak() * estimate.range.peak())
            .union(Range::point(Fixed::new(0, 2 * estimate.range.frac_bits())));
        let label = ("noise", "the noise power of a carrier at one antenna");
        let noise = params.noise.then(|| formats.narrowed(label, square + square, NOISE_WIDTH)).transpose()?;

        let layout = "A beat holds a carrier, the lowest first: a pair for each receive antenna.";
        let input = Stream::complex(&vec![sample; params.rx], params.carriers, layout);
        let layout = "A beat holds the channel of a carrier: for each receive antenna, a pair for each port.";
        let output = Stream::complex(&vec![estimate; params.rx * params.offsets.len()], params.carriers, layout);
        let ports = (input, output.with_reals(noise.as_slice()));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, params.values()), formats, ports)?;
        signature.loads.push(descrambler.load.clone());
        let mut with_pilots = signature.inner(signature.input.clone(), signature.output.clone());
        with_pilots.loads.push(descrambler.pilot_load());
        Ok(Self {
            signature,
            with_pilots,
            tapes: Tapes::default(),
            params,
            descrambler,
            weights,
            coefficients,
            product,
            accumulator,
            estimate,
            noise,
        })
    }

    fn presets() -> Vec<Preset> {
        vec![
            Preset::new("lte-25prb-2x2", "LTE's CRS on 25 resource blocks, 2x2, with the noise power", Self::NAME, LTE),
            Preset::new("nr-273prb-2x2", "NR's type 1 DM-RS on 273 resource blocks at 30 kHz, 2x2", Self::NAME, NR),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        params::random(pick)
    }
}

impl CombEstimator {
    /// For each pilot of a pass on one comb and antenna: the place of its weight, and that of its sample.
    fn terms(&self, pass: Pass, comb: usize, rx: usize) -> impl Iterator<Item = (usize, usize)> {
        let params = &self.params;
        let samples = params.window_at(&params.combs[comb], pass.pair).map(move |carrier| carrier * params.rx + rx);
        ((pass.row * params.combs.len() + comb) * params.window..).zip(samples)
    }

    /// The output frame. `sums` gives a window's even and odd sums, `estimate` takes a value from them, and `mean`
    /// takes the noise power from its sum of squares.
    fn assemble<T, C>(
        &self,
        context: &mut C,
        sums: impl Fn(&mut C, Pass, usize, usize) -> [[T; 2]; 2],
        estimate: impl Fn(&mut C, T) -> T,
        mean: impl Fn(&mut C, T) -> T,
    ) -> Vec<T>
    where
        T: Copy + Zero + std::ops::Sub<Output = T> + std::ops::Mul<Output = T>,
    {
        let Params { rx: antennas, combs, offsets, .. } = &self.params;
        let units = || (0..*antennas).flat_map(|rx| (0..combs.len()).map(move |comb| (rx, comb)));
        let (for_noise, for_carriers) = self.weights.passes.split_at(self.weights.noise_passes);
        let mut squares = T::zero();
        for (pass, (rx, comb)) in for_noise.iter().flat_map(|pass| units().map(move |unit| (*pass, unit))) {
            let [even, odd] = sums(context, pass, comb, rx);
            let [re, im] = [0, 1].map(|part| estimate(context, even[part] + odd[part]));
            squares = squares + re * re + im * im;
        }
        let noise = self.noise.map(|_| mean(context, squares));
        let mut output = Vec::with_capacity(self.signature.output.frame_len());
        for pass in for_carriers {
            let mut beat = vec![[T::zero(); 2]; antennas * offsets.len()];
            for (rx, comb) in units() {
                let [even, odd] = sums(context, *pass, comb, rx);
                for (cover, port) in combs[comb].ports.iter().enumerate() {
                    let exact = |part: usize| if cover == 0 { even[part] + odd[part] } else { even[part] - odd[part] };
                    beat[rx * offsets.len() + port] = [0, 1].map(|part| estimate(context, exact(part)));
                }
            }
            output.extend(beat.into_iter().flatten().chain(noise));
        }
        output
    }
}

/// Its load is the pilots, where the core's may be their seed.
impl Lanewise for CombEstimator {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn ports(&self) -> &Signature {
        &self.with_pilots
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let is_pilot = |carrier| self.params.offsets.contains(&(carrier % self.params.spacing));
        let z = self.descrambler.apply(&paired(data), &paired(loads[0]), is_pilot, monitor);
        let sums = |monitor: &mut Monitor, pass, comb, rx| {
            let mut sums = [ComplexFixed::new(Fixed::zero(), Fixed::zero()); 2];
            for (pilot, (weight, sample)) in self.terms(pass, comb, rx).enumerate() {
                let term = self.product.apply(self.coefficients.complex(weight), z[sample], monitor);
                sums[pilot % 2] = monitor.accumulate(&self.accumulator, sums[pilot % 2], term);
            }
            sums.map(|sum| [sum.re, sum.im])
        };
        let estimate = |monitor: &mut Monitor, exact| monitor.take(&self.estimate, exact);
        let mean = |monitor: &mut Monitor, squares: Fixed| {
            self.noise.map_or(squares, |noise| monitor.take(&noise, squares.scaled(-self.weights.noise_shift)))
        };
        self.assemble(monitor, sums, estimate, mean)
    }
}

impl CombEstimator {
    fn estimates(&self, frame: &[i128], arithmetic: Arithmetic, monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let (data, loads) = self.signature.split(frame)?;
        lanewise::run_with(arithmetic, self, &[data, &self.descrambler.pilots(loads[0])?].concat(), monitor)
    }
}

impl Model for CombEstimator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.estimates(frame, Arithmetic::Fast, monitor)
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.estimates(frame, Arithmetic::Plain, monitor)
    }

    fn has_tape(&self) -> bool {
        lanewise::has_tape(self)
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (data, loads) = self.signature.split(frame)?;
        let z = self.descrambler.reference(self.signature.input.pairs(data)?, loads[0]);
        let sums = |(): &mut (), pass, comb, rx| {
            let mut sums = [Complex64::ZERO; 2];
            for (pilot, (weight, sample)) in self.terms(pass, comb, rx).enumerate() {
                sums[pilot % 2] += self.weights.values[weight].conj() * z[sample];
            }
            sums.map(|sum| [sum.re, sum.im])
        };
        Ok(self.assemble(&mut (), sums, |(), exact| exact, |(), squares| squares / 2f64.powi(self.weights.noise_shift)))
    }

    /// Pilots through four paths within the design's delays, at about 25 dB SNR.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        const PATHS: usize = 4;
        let params = &self.params;
        let mut gaussian = stimulus::gaussians(seed);
        let mut received = Vec::from_iter((0..params.carriers * params.rx).map(|_| 0.1 * gaussian()));
        let [earliest, latest] = params.delays();
        let first =
            if params.descrambler.gold.is_some() { Complex64::new(1.0, 1.0) * FRAC_1_SQRT_2 } else { 1.0.into() };
        let ports = params.combs.iter().flat_map(|comb| (0..comb.ports.len()).map(|cover| (comb.offset, cover)));
        for (offset, cover) in ports {
            for (rx, path) in (0..params.rx).flat_map(|rx| (0..PATHS).map(move |path| (rx, path))) {
                let gain = first * gaussian();
                let delay = earliest + (latest - earliest) * (path as f64 + 0.5) / PATHS as f64;
                for (pilot, carrier) in (offset..params.carriers).step_by(params.spacing).enumerate() {
                    let angle = TAU * (0.5 * (cover * pilot % 2) as f64 - delay * params.frequency(carrier) as f64);
                    received[carrier * params.rx + rx] += gain * Complex64::new(libm::cos(angle), libm::sin(angle));
                }
            }
        }
        self.descrambler.scrambled_frame(&received, seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
