//! What the loop's software has of the cores: it checks that they agree, and deals with carrier order, pilots and levels.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use ofdmgen_model::CoreModel;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::{Direction, Fft, Scaling};
use ofdmgen_model::prp::{PrpCanceller, PrpEstimator, PrpModulator, PrpOverlapAdd, Window};
use ofdmgen_model::soft_mapper::SoftMapper;
use ofdmgen_phy::precision::{narrow, widen};
use ofdmgen_phy::wifi::{self, CARRIERS, DATA_CARRIERS, FFT_SIZE, PILOT_CARRIERS};

use super::subsystems::{BLOCK_SHIFT, CHANNEL_SHIFT, Cores};
use super::whole::Whole;
use super::{CANCELLER, EQUALIZER, ESTIMATOR, FFT, IFFT, MAPPER, MODULATOR, OVERLAP_ADD, Receiver};
use crate::Result;
use crate::setup::{CountedModel, Evaluation, Setup, Subsystem};

/// An LLR that is as good as certain.
const LLR_LIMIT: f64 = 7.75;

pub(super) struct Chain {
    cores: Cores,
    transmitter: Subsystem,
    first_estimator: Subsystem,
    equalizer: Subsystem,
    refiner: Subsystem,
    /// What the estimator assumes: the frame, the prior, and the error that follows from them.
    pub(super) model: PrpEstimator,
    /// Whether the overlap-add is that for MMSE.
    pub(super) weighs_tails: bool,
    pub(super) axis_bits: usize,
    /// The r.m.s. magnitude of the mapper's constellation.
    symbol_level: f64,
    /// The r.m.s. magnitude of the data as it is sent.
    pub(super) data_level: f64,
}

/// Equalised data carriers, `[block][carrier]`, with no bias.
pub(super) struct Equalized {
    pub(super) points: Vec<Complex32>,
    /// The inverse of each point's error variance.
    pub(super) weights: Vec<f32>,
}

/// An estimate of the channel.
pub(super) struct TapEstimate {
    pub(super) taps: Vec<Complex64>,
    /// The variance that their error is expected to have.
    pub(super) error: f64,
}

/// The streams one after another, each value with its real part first.
pub(super) fn flat(streams: &[&[Complex64]]) -> Vec<f64> {
    Vec::from_iter(streams.concat().iter().map(|z| [z.re, z.im])).into_flattened()
}

pub(super) fn complex(frame: &[f64]) -> impl Iterator<Item = Complex64> {
    frame.as_chunks().0.iter().map(|[re, im]| Complex64::new(*re, *im))
}

fn bin(carrier: i32) -> usize {
    carrier.rem_euclid(FFT_SIZE as i32) as usize
}

/// The largest value that an input of the core takes. No format limits `float`.
fn limit(receiver: Receiver, core: &CountedModel, signal: &str) -> f64 {
    if receiver == Receiver::Float {
        return f64::INFINITY;
    }
    core.signature().signal(signal).map_or(0.0, |signal| signal.format().range().max().to_f64())
}

/// The core in a role, and what `inspect` takes from it. Beside a whole receiver it is none of the study's.
fn core<M: CoreModel + 'static, T>(
    (setup, whole): (&mut Setup<'_>, Option<&Whole>),
    role: &'static str,
    inspect: fn(&M) -> T,
) -> Result<(CountedModel, T)> {
    let Some(whole) = whole else { return setup.core(role, inspect) };
    let model = M::new(&whole.design_in::<M>(role)?)?;
    let facts = inspect(&model);
    Ok((CountedModel::new(role, Arc::new(model)), facts))
}

impl Chain {
    pub(super) fn read(setup: &mut Setup<'_>, whole: Option<&Whole>) -> Result<Self> {
        let transform = |Fft { form, .. }: &Fft| {
            let divisor = if form.scaling == Scaling::Mean { form.size } else { 1 };
            ((form.size, form.direction == Direction::Inverse, !form.is_plain()), divisor)
        };
        let (modulator, sent) = core((setup, whole), MODULATOR, |m: &PrpModulator| m.window.clone())?;
        let (estimator, model) = core((setup, whole), ESTIMATOR, PrpEstimator::clone)?;
        let (overlap_add, (folded, weighs_tails)) =
            core((setup, whole), OVERLAP_ADD, |o: &PrpOverlapAdd| (o.window.clone(), o.weights.is_some()))?;
        let (fft, (forward, fft_divisor)) = core((setup, whole), FFT, transform)?;
        let (equalizer, ()) = core((setup, whole), EQUALIZER, |_: &Equalizer| ())?;
        let (mapper, (axis_bits, symbol_level)) =
            core((setup, whole), MAPPER, |m: &SoftMapper| (m.axis_bits, m.level))?;
        let (ifft, (inverse, ifft_divisor)) = core((setup, whole), IFFT, transform)?;
        let (canceller, layout) = core((setup, whole), CANCELLER, |c: &PrpCanceller| c.layout)?;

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

        let unshifted = symbol_level * (CARRIERS.len() as f64).sqrt() / ifft_divisor as f64;
        let ifft_shift = libm::log2(sent.level / unshifted).round() as i32;
        let data_level = unshifted * 2f64.powi(ifft_shift);
        let boost_db = 20.0 * libm::log10(sent.level / data_level);
        if boost_db.abs() > 0.05 {
            setup.warn(format_args!(
                "the postfix has {boost_db:+.1} dB against the data, which the mapper's `level` sets"
            ));
        }
        let cores = Cores {
            modulator,
            estimator,
            overlap_add,
            fft,
            equalizer,
            mapper,
            ifft,
            canceller,
            layout,
            fft_shift: fft_divisor.ilog2() as i32,
            ifft_shift,
        };
        Ok(Self {
            transmitter: cores.transmitter(setup)?,
            first_estimator: cores.first_estimator(setup)?,
            equalizer: cores.equalizer(setup)?,
            refiner: cores.refiner(setup)?,
            cores,
            model,
            weighs_tails,
            axis_bits,
            symbol_level,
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
        let mapper = &self.cores.mapper;
        let most = limit(receiver, mapper, "llr").min(LLR_LIMIT);
        let mut symbols = Vec::new();
        for block in llrs.chunks(mapper.signature().input.frame_len()) {
            let frame = Vec::from_iter(block.iter().map(|llr| f64::from(*llr).clamp(-most, most)));
            let mapped = mapper.evaluate(receiver.evaluation(), &frame)?;
            symbols.extend(complex(&mapped).map(|symbol| symbol / self.symbol_level));
        }
        Ok(symbols)
    }

    /// The bins of each block, from its data carriers. The pilots start as in symbol number `first`.
    pub(super) fn bins(&self, symbols: &[Complex64], first: usize) -> Vec<Complex64> {
        let mut blocks = vec![[Complex64::ZERO; FFT_SIZE]; self.window().layout.blocks];
        for (block, (bins, data)) in blocks.iter_mut().zip(symbols.chunks(DATA_CARRIERS.len())).enumerate() {
            let pilots = PILOT_CARRIERS.into_iter().zip(wifi::pilots(first + block).map(|pilot| widen(pilot.into())));
            for (carrier, value) in DATA_CARRIERS.into_iter().zip(data.iter().copied()).chain(pilots) {
                bins[bin(carrier)] = value * self.symbol_level;
            }
        }
        blocks.into_flattened()
    }

    /// The blocks with their postfixes, from their [bins](Self::bins).
    pub(super) fn transmit(&self, evaluation: Evaluation, bins: &[Complex64]) -> Result<Vec<Complex64>> {
        Ok(complex(&self.transmitter.evaluate(evaluation, &flat(&[bins]))?).collect())
    }

    /// A window with no data.
    pub(super) fn postfixes(&self) -> Result<Vec<Complex64>> {
        let modulator = &self.cores.modulator;
        Ok(complex(&modulator.reference(&vec![0.0; modulator.signature().input.frame_len()])?).collect())
    }

    /// The taps from the samples as they are received. `noise` is the power of the data, and of twice the noise.
    pub(super) fn estimate(&self, receiver: Receiver, received: &[Complex64], noise: f64) -> Result<TapEstimate> {
        self.estimate_by(&self.first_estimator, receiver, flat(&[received]), noise)
    }

    /// The taps once the data of `bins` is cancelled. `noise` is the power of what is left of it, and of twice the noise.
    pub(super) fn refine(
        &self,
        receiver: Receiver,
        received: &[Complex64],
        bins: &[Complex64],
        taps: &[Complex64],
        noise: f64,
    ) -> Result<TapEstimate> {
        self.estimate_by(&self.refiner, receiver, flat(&[bins, received, taps]), noise)
    }

    /// Runs a subsystem that ends in the estimator, whose load is all that `frame` lacks.
    fn estimate_by(
        &self,
        subsystem: &Subsystem,
        receiver: Receiver,
        mut frame: Vec<f64>,
        noise: f64,
    ) -> Result<TapEstimate> {
        let estimator = &self.cores.estimator;
        let noise = noise / self.postfix_power();
        frame.extend(estimator.signature().loads.first().map(|_| noise.min(limit(receiver, estimator, "noise"))));
        let taps = complex(&subsystem.evaluate(receiver.evaluation(), &frame)?).collect();
        Ok(TapEstimate { taps, error: self.model.expected_error(noise) })
    }

    /// Overlap-add, and then a tap a carrier. `noise` is that of a folded sample, in the units of the ports.
    pub(super) fn equalize(
        &self,
        evaluation: Evaluation,
        received: &[Complex64],
        taps: &[Complex64],
        noise: f64,
    ) -> Result<Equalized> {
        let mut frame = flat(&[received, taps]);
        frame.extend(self.weighs_tails.then_some(noise / self.data_level.powi(2)));
        // With no noise, an MMSE equaliser forces zeros, which the demapper needs.
        frame.extend(self.cores.equalizer.signature().loads.get(1).map(|_| 0.0));
        let output = self.equalizer.evaluate(evaluation, &frame)?;

        // A unitary transform would show a symbol of unit power at this level.
        let carrier_level = self.data_level * (FFT_SIZE as f64 / CARRIERS.len() as f64).sqrt();
        let to_point = 2f64.powi(CHANNEL_SHIFT - BLOCK_SHIFT) / carrier_level / (FFT_SIZE as f64).sqrt();
        let to_weight = (carrier_level / 2f64.powi(CHANNEL_SHIFT)).powi(2) / noise;
        let mut equalized = Equalized { points: Vec::new(), weights: Vec::new() };
        for block in output.as_chunks().0.chunks(FFT_SIZE) {
            for [re, im, power] in DATA_CARRIERS.map(|carrier| block[bin(carrier)]) {
                equalized.points.push(narrow(Complex64::new(re, im) * to_point));
                equalized.weights.push((power * to_weight) as f32);
            }
        }
        Ok(equalized)
    }
}
