//! Correlation through the FFT. A period of the training signal repeats, so its correlation is circular:
//!
//! spectrum(k) = conj(S(k)) · mean of sample(n) · exp(-j2πkn/N)
//! path(lag) = Σ spectrum(k) · exp(j2πk·lag/N)
//!
//! S holds the training signal's Fourier coefficients. The spectrum stays in bit-reversed order, which spares both
//! transforms their reordering.

use ofdmgen_fixed::Format;

use crate::cores::array::engine::Raw;
use crate::cores::array::{Shape, complex_part, operand};
use crate::cores::cyclic_prefix::fft::Fft;
use crate::fast::FastSignal;
use crate::formats::Formats;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Monitor, Signal};

const TAP: &str = "correlator_tap";
const SPECTRUM: &str = "correlator_spectrum";
const PATH: &str = "correlator_path";
pub(super) const SIGNALS: [&str; 3] = [TAP, SPECTRUM, PATH];

/// A correlator that takes the antennas in turn.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Spectral {
    to_spectrum: FastSignal,
    to_path: FastSignal,
    /// From the samples to their bins.
    pub forward: Fft,
    /// conj(S) in the order of the bins, as raw real and imaginary parts.
    pub taps: Vec<[i64; 2]>,
    /// Their signal.
    pub tap: Signal,
    /// A bin times its tap.
    pub spectrum: Signal,
    /// From the spectrum to the lags.
    pub inverse: Fft,
    /// The gain at one lag and antenna.
    pub path: Signal,
}

/// A transform whose formats follow that of its input, so that nothing in it can overflow.
fn transform(design: &Design, size: usize, input: Signal, params: [(&str, &str); 2]) -> Result<Fft, Error> {
    let part = design.part::<Fft>(&[]).with_param("size", size as i64);
    let mut part = params.into_iter().fold(part, |part, (key, value)| part.with_param(key, value));
    part.insert(&["formats", "sample"], input.format().to_string());
    part.insert(&["formats", "twiddle"], format!("s2.{}", input.format().width() - 1));
    Fft::new(&part)
}

/// The signal of a transform's output.
fn result(transform: &Fft) -> Signal {
    transform.steps[transform.steps.len() - 1].signal
}

impl Spectral {
    /// `phase` is the sample of the training symbol that an undelayed path brings first.
    pub(super) fn new(
        design: &Design,
        formats: &mut Formats<'_>,
        shape: &Shape,
        phase: usize,
        sample: Signal,
    ) -> Result<Self, Error> {
        let period = shape.training.period();
        let forward = transform(design, period, sample, [("order", "bit-reversed"), ("scaling", "1/N")])?;

        let carrier = |place: usize| place.reverse_bits() >> (usize::BITS - period.ilog2());
        let taps = interleave((0..period).map(|place| shape.training.coefficient(phase, carrier(place)).conj()));
        let table = formats.table((TAP, "the conjugate of a Fourier coefficient of the training signal"), &taps)?;
        let tap = operand(formats, table.signal())?;
        let too_far = |formats: &Formats<'_>, name| formats.error(name, format!("`{name}` is too far out of scale"));
        let exact = complex_part(result(&forward).range * tap.range);
        let spectrum = formats.narrowed((SPECTRUM, "a bin of the samples times its tap"), exact, 16)?;
        let to_spectrum = FastSignal::new(operand(formats, spectrum)?, exact);
        let to_spectrum = to_spectrum.ok_or_else(|| too_far(formats, SPECTRUM))?;

        let inverse = transform(design, period, spectrum, [("input_order", "bit-reversed"), ("direction", "inverse")])?;
        let exact = result(&inverse).range;
        let path = formats.computed_or((PATH, "the gain at one lag and antenna"), sample.format(), exact);
        let to_path = FastSignal::new(operand(formats, path)?, exact).ok_or_else(|| too_far(formats, PATH))?;
        let taps = table.raw().as_chunks().0.to_vec();
        Ok(Self { to_spectrum, to_path, forward, taps, tap, spectrum, inverse, path })
    }

    /// The narrowest format that holds both a path and a sample.
    pub(super) fn shared_format(&self, sample: Signal) -> Option<Format> {
        let [path, sample] = [self.path, sample].map(|signal| signal.format());
        Format::new(true, path.int_bits().max(sample.int_bits()), path.frac_bits().max(sample.frac_bits())).ok()
    }

    /// The correlation, `[lag][antenna]`, of one period of samples, `[sample][antenna]`.
    pub(super) fn run(&self, samples: &[Raw], shape: &Shape, monitor: &mut Monitor) -> Result<Vec<Raw>, Error> {
        let parts = |value: &Raw| [value.re, value.im].map(i128::from);
        let through = |fft: &Fft, frame: Vec<i128>| fft.run(&frame, &mut Monitor::new(fft.signature()));
        let mut gains = vec![Raw::ZERO; shape.lags * shape.antennas];
        for antenna in 0..shape.antennas {
            let own = samples[antenna..].iter().step_by(shape.antennas);
            let mut bins = through(&self.forward, own.flat_map(parts).collect())?;
            for (bin, [re, im]) in bins.as_chunks_mut().0.iter_mut().zip(&self.taps) {
                let [bin_re, bin_im] = *bin;
                let product = Raw::new(bin_re as i64, bin_im as i64) * Raw::new(*re, *im);
                *bin = [product.re, product.im].map(|part| self.to_spectrum.take_traced(part, monitor).into());
            }
            let lags = through(&self.inverse, bins)?;
            for (gain, exact) in gains[antenna..].iter_mut().step_by(shape.antennas).zip(lags.as_chunks().0) {
                let [re, im] = exact.map(|part| self.to_path.take_traced(part as i64, monitor));
                *gain = Raw::new(re, im);
            }
        }
        Ok(gains)
    }
}
