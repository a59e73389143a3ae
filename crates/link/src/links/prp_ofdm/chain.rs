//! The cores of the loop, and the wiring between them: carrier order, pilots, and shifts by powers of two.
//!
//! ```text
//! received ─┬─▶ canceller ─▶ estimator ─┬─▶ fft ─────────────┐
//!           │      ▲  ▲───────taps──────┤                    ▼
//!           └──────│─▶ overlap-add ◀────┘ ─▶ fft ─▶ equalizer ─▶ (decoder)
//!                  └── ifft ◀─ soft-mapper ◀──────────────────────────┘
//! ```

use num_complex::{Complex32, Complex64};
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::prp::{PrpCanceller, PrpEstimator, PrpModulator, PrpOverlapAdd, Window};
use ofdmgen_model::soft_mapper::SoftMapper;

use super::receiver::step_of;
use super::{CANCELLER, EQUALIZER, ESTIMATOR, FFT, IFFT, MAPPER, MODULATOR, OVERLAP_ADD, Receiver};
use crate::Result;
use crate::precision::{narrow, widen};
use crate::study::{Core, Setup, Step};
use crate::wifi::{self, CARRIERS, DATA_CARRIERS, FFT_SIZE, PILOT_CARRIERS};

/// What the unscaled transforms of a block and of the taps are multiplied by, to fit the equaliser's default formats.
const BLOCK_SHIFT: f64 = 1.0 / 8.0;
const CHANNEL_SHIFT: f64 = 1.0 / 2.0;
/// An LLR that is as good as certain.
const LLR_LIMIT: f64 = 7.75;

pub(super) struct Chain {
    modulator: Core,
    estimator: Core,
    overlap_add: Core,
    fft: Core,
    equalizer: Core,
    mapper: Core,
    ifft: Core,
    canceller: Core,
    /// What the estimator assumes: the frame, the prior, and the error that follows from them.
    pub(super) model: PrpEstimator,
    pub(super) axis_bits: usize,
    /// The r.m.s. magnitude of the mapper's constellation.
    symbol_level: f64,
    /// What undoes the scaling of the FFT.
    fft_gain: f64,
    /// The power of two that brings the inverse FFT's output nearest to the level of the postfix.
    ifft_gain: f64,
    /// The r.m.s. magnitude of the data as it is sent.
    pub(super) data_level: f64,
}

/// Equalised data carriers, `[block][carrier]`, with no bias.
pub(super) struct Equalized {
    pub(super) points: Vec<Complex32>,
    /// The inverse of each point's error variance.
    pub(super) weights: Vec<f32>,
}

fn flat(values: &[Complex64]) -> impl Iterator<Item = f64> {
    values.iter().flat_map(|z| [z.re, z.im])
}

fn complex(frame: &[f64]) -> impl Iterator<Item = Complex64> {
    frame.as_chunks().0.iter().map(|[re, im]| Complex64::new(*re, *im))
}

fn bin(carrier: i32) -> usize {
    carrier.rem_euclid(FFT_SIZE as i32) as usize
}

/// The largest value that an input of the core takes. No format limits `float`.
fn limit(receiver: Receiver, core: &Core, signal: &str) -> f64 {
    if receiver == Receiver::Float {
        return f64::INFINITY;
    }
    core.signature().signal(signal).map_or(0.0, |signal| signal.format().range().max().to_f64())
}

impl Chain {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let transform = |f: &Fft| ((f.size, f.inverse, f.bit_reversed), if f.halves { f.size as f64 } else { 1.0 });
        let (modulator, sent) = setup.core(MODULATOR, |m: &PrpModulator| m.window.clone())?;
        let (estimator, model) = setup.core(ESTIMATOR, PrpEstimator::clone)?;
        let (overlap_add, folded) = setup.core(OVERLAP_ADD, |o: &PrpOverlapAdd| o.window.clone())?;
        let (fft, (forward, fft_gain)) = setup.core(FFT, transform)?;
        let (equalizer, ()) = setup.core(EQUALIZER, |_: &Equalizer| ())?;
        let (mapper, (axis_bits, symbol_level)) = setup.core(MAPPER, |m: &SoftMapper| (m.axis_bits, m.level))?;
        let (ifft, (inverse, divisor)) = setup.core(IFFT, transform)?;
        let (canceller, layout) = setup.core(CANCELLER, |c: &PrpCanceller| c.layout)?;

        let require = |holds: bool, role, cause: &str| match holds {
            true => Ok(()),
            false => Err(setup.error(role, format!("`{role}` must {cause}"))),
        };
        let agree = |holds: bool, role| {
            require(holds, role, &format!("have the size, postfix, blocks, level, alpha and seed of `{MODULATOR}`"))
                .map_err(|error| error.help("`blocks` and `postfix` in the study's [params] set them for all cores"))
        };
        let same =
            |other: &Window| (other.layout, &other.postfix, &other.turns) == (sent.layout, &sent.postfix, &sent.turns);
        require(sent.layout.size == FFT_SIZE, MODULATOR, "have size = 64, for the carriers of 802.11a")?;
        agree(same(&model.window), ESTIMATOR)?;
        agree(same(&folded), OVERLAP_ADD)?;
        agree(layout == sent.layout, CANCELLER)?;
        require(folded.burst == model.window.burst, OVERLAP_ADD, &format!("agree with `{ESTIMATOR}` on `burst`"))?;
        require(forward == (FFT_SIZE, false, false), FFT, "have size = 64, and be forward and in natural order")?;
        require(inverse == (FFT_SIZE, true, false), IFFT, "have size = 64, and be inverse and in natural order")?;
        require(equalizer.signature().input.beats == FFT_SIZE, EQUALIZER, "have carriers = 64")?;
        require(mapper.signature().input.beats == DATA_CARRIERS.len(), MAPPER, "have symbols = 48")?;

        let unshifted = symbol_level * (CARRIERS.len() as f64).sqrt() / divisor;
        let ifft_gain = libm::exp2(libm::log2(sent.level / unshifted).round());
        let data_level = unshifted * ifft_gain;
        let boost_db = 20.0 * libm::log10(sent.level / data_level);
        if boost_db.abs() > 0.05 {
            setup.warn(format_args!(
                "the postfix has {boost_db:+.1} dB against the data, which the mapper's `level` sets"
            ));
        }
        Ok(Self {
            modulator,
            estimator,
            overlap_add,
            fft,
            equalizer,
            mapper,
            ifft,
            canceller,
            model,
            axis_bits,
            symbol_level,
            fft_gain,
            ifft_gain,
            data_level,
        })
    }

    pub(super) fn window(&self) -> &Window {
        &self.model.window
    }

    /// The postfix's power over that of the data.
    pub(super) fn postfix_power(&self) -> f64 {
        (self.window().level / self.data_level).powi(2)
    }

    /// The expected symbols, of unit power, from each bit's LLR.
    pub(super) fn map(&self, receiver: Receiver, llrs: &[f32]) -> Result<Vec<Complex64>> {
        // The decoder's output saturates, so its certainty does not count as clipping.
        let most = limit(receiver, &self.mapper, "llr").min(LLR_LIMIT);
        let step = step_of(receiver);
        let mut symbols = Vec::new();
        for block in llrs.chunks(self.mapper.signature().input.frame_len()) {
            let frame = Vec::from_iter(block.iter().map(|llr| f64::from(*llr).clamp(-most, most)));
            symbols.extend(complex(&step(&self.mapper, &frame)?).map(|symbol| symbol / self.symbol_level));
        }
        Ok(symbols)
    }

    /// The N samples of each block, from its data carriers. The pilots start as in symbol number `first`.
    pub(super) fn synthesise(&self, step: Step, symbols: &[Complex64], first: usize) -> Result<Vec<Complex64>> {
        let mut samples = Vec::with_capacity(self.window().layout.blocks * FFT_SIZE);
        for (block, data) in symbols.chunks(DATA_CARRIERS.len()).enumerate() {
            let pilots = PILOT_CARRIERS.into_iter().zip(wifi::pilots(first + block).map(|pilot| widen(pilot.into())));
            let mut bins = [[0.0; 2]; FFT_SIZE];
            for (carrier, value) in DATA_CARRIERS.into_iter().zip(data.iter().copied()).chain(pilots) {
                bins[bin(carrier)] = [value.re * self.symbol_level, value.im * self.symbol_level];
            }
            samples.extend(complex(&step(&self.ifft, bins.as_flattened())?).map(|sample| sample * self.ifft_gain));
        }
        Ok(samples)
    }

    /// The blocks with their postfixes.
    pub(super) fn modulate(&self, step: Step, data: &[Complex64]) -> Result<Vec<Complex64>> {
        Ok(complex(&step(&self.modulator, &Vec::from_iter(flat(data)))?).collect())
    }

    /// The taps and their expected error. `noise` is the power of what is left of the data, and of twice the noise.
    pub(super) fn estimate(
        &self,
        receiver: Receiver,
        samples: &[Complex64],
        noise: f64,
    ) -> Result<(Vec<Complex64>, f64)> {
        let noise = noise / self.postfix_power();
        let load =
            self.estimator.signature().loads.first().map(|_| noise.min(limit(receiver, &self.estimator, "noise")));
        let taps = step_of(receiver)(&self.estimator, &Vec::from_iter(flat(samples).chain(load)))?;
        Ok((complex(&taps).collect(), self.model.expected_error(noise)))
    }

    /// Overlap-add, and then a tap a carrier. `noise` is that of a folded sample, in the units of the ports.
    pub(super) fn equalize(
        &self,
        step: Step,
        received: &[Complex64],
        taps: &[Complex64],
        noise: f64,
    ) -> Result<Equalized> {
        let folded = step(&self.overlap_add, &Vec::from_iter(flat(received).chain(flat(taps))))?;
        let transform = |frame: &[f64], shift: f64| {
            step(&self.fft, frame).map(|bins| Vec::from_iter(bins.into_iter().map(|part| part * self.fft_gain * shift)))
        };
        let padded = Vec::from_iter(flat(taps).chain(std::iter::repeat(0.0)).take(2 * FFT_SIZE));
        let mut loaded = transform(&padded, CHANNEL_SHIFT)?;
        // With no noise, an MMSE equaliser forces zeros, which the demapper needs.
        loaded.extend(self.equalizer.signature().loads.get(1).map(|_| 0.0));

        // A unitary transform would show a symbol of unit power at this level.
        let carrier_level = self.data_level * (FFT_SIZE as f64 / CARRIERS.len() as f64).sqrt();
        let to_point = CHANNEL_SHIFT / BLOCK_SHIFT / carrier_level / (FFT_SIZE as f64).sqrt();
        let to_weight = (carrier_level / CHANNEL_SHIFT).powi(2) / noise;
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for block in folded.chunks(2 * FFT_SIZE) {
            let mut frame = transform(block, BLOCK_SHIFT)?;
            frame.extend(&loaded);
            let output = step(&self.equalizer, &frame)?;
            for [re, im, power] in DATA_CARRIERS.map(|carrier| output.as_chunks().0[bin(carrier)]) {
                points.push(narrow(Complex64::new(re, im) * to_point));
                weights.push((power * to_weight) as f32);
            }
        }
        Ok(Equalized { points, weights })
    }

    /// The received samples, less `data` after the channel where a postfix lies.
    pub(super) fn cancel(
        &self,
        step: Step,
        received: &[Complex64],
        data: &[Complex64],
        taps: &[Complex64],
    ) -> Result<Vec<Complex64>> {
        let mut frame = Vec::with_capacity(4 * received.len() + 2 * taps.len());
        for (received, data) in received.chunks(self.window().layout.block()).zip(data.chunks(FFT_SIZE)) {
            for (sample, data) in received.iter().zip(data.iter().chain(std::iter::repeat(&Complex64::ZERO))) {
                frame.extend([sample.re, sample.im, data.re, data.im]);
            }
        }
        frame.extend(flat(taps));
        Ok(complex(&step(&self.canceller, &frame)?).collect())
    }
}
