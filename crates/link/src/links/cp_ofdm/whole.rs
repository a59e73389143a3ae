//! A whole receiver in place of the separate cores: a `system` from samples and a loaded channel to symbols.
//!
//! The link learns the sizes, and the port for each load, from the system's parts.

use num_complex::Complex64;
use ofdmgen_model::coefficients::mmse_correction;
use ofdmgen_model::cores::detection::MimoDetector;
use ofdmgen_model::cores::system::System;
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::{Fft, Scaling};
use ofdmgen_model::matrix_vector::MatrixVector;
use ofdmgen_model::{Model, Signature};

use super::hardware::{Hardware, Loaded, scaled, unbiasing};
use super::params::{Params, Shape};
use super::{LS, MMSE, RECEIVER, mmse};
use crate::Result;
use crate::setup::{CountedModel, Evaluation, Setup, load_port, part_of};

/// How far a noise-free estimate may be off in floating point. The detector's reference loads its pivots a little.
const TOLERANCE: f64 = 1e-6;

/// The part that takes the channel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Detector {
    /// An `equalizer` or a `mimo-detector` that forces zeros.
    ZeroForcing,
    /// An MMSE `equalizer`. Free of its bias, it too is zero forcing.
    Biased,
    /// An MMSE `mimo-detector`.
    Mmse,
}

/// What the link must know of a receiver. A port is a place among the system's loads.
struct Parts {
    shape: Shape,
    detector: Detector,
    /// The gain of the FFT, against a unitary transform.
    gain: f64,
    order_port: Option<usize>,
    channel_port: usize,
    noise_port: Option<usize>,
    correction_port: Option<usize>,
}

impl Parts {
    fn of(system: &System) -> std::result::Result<Self, String> {
        let graph = system.graph().expect("a system has a graph");
        let (combining, &CpCombiner { size, prefix, rx, .. }) = part_of(graph)?;
        let (detecting, tx, detector) = match (part_of::<MimoDetector>(graph), part_of::<Equalizer>(graph)) {
            (Ok((part, model)), _) => {
                (part, model.sizes.streams, if model.is_mmse { Detector::Mmse } else { Detector::ZeroForcing })
            }
            (_, Ok((part, model))) => {
                (part, 1, if model.divisor.is_some() { Detector::Biased } else { Detector::ZeroForcing })
            }
            (Err(cause), _) => return Err(format!("{cause} or `equalizer`")),
        };
        if tx > rx {
            return Err(format!("{rx} receive antennas cannot part the {tx} streams of `{}`", detecting.name));
        }
        let is_whole = |port: &usize| system.signature().loads[*port].stream.frame_len() == 2 * size * rx * tx;
        let channel_port = load_port(detecting, "channel").filter(is_whole).ok_or_else(|| {
            format!("`{}` must take its channel from a port, for {size} carriers and {rx} antennas", detecting.name)
        })?;

        let correcting = part_of::<MatrixVector>(graph).ok();
        if let Some((part, model)) = correcting {
            let sizes = (model.rows, model.columns, part.signature().input.beats);
            if rx > 1 || model.accumulator.is_none() || sizes != (prefix, 1, size) {
                return Err(format!(
                    "`{}` is taken for the MMSE correction, which needs one antenna, {prefix} rows, one column, \
                     {size} beats and `accumulate`",
                    part.name
                ));
            }
        }
        let is_scaled = part_of::<Fft>(graph)?.1.form.scaling == Scaling::Mean;
        let root = (size as f64).sqrt();
        Ok(Self {
            shape: Shape { size, prefix, rx, tx, has_matrix: false },
            detector,
            gain: if is_scaled { root.recip() } else { root },
            order_port: load_port(combining, "order"),
            channel_port,
            noise_port: load_port(detecting, "noise"),
            correction_port: correcting.and_then(|(part, _)| load_port(part, "matrix")),
        })
    }

    /// Why a system with these ports cannot serve the link, if so.
    fn misfit(&self, signature: &Signature) -> Option<String> {
        let Shape { size, prefix, rx, tx, .. } = self.shape;
        let (input, output) = (&signature.input, &signature.output);
        if input.pattern() != [size + prefix] || input.channels() != rx || input.has_reals() {
            return Some(format!("the receiver must take symbols of {} samples on {rx} antennas", size + prefix));
        }
        if !signature.is_stateless() || output.pattern() != [size] || output.channels() != tx {
            return Some(format!("the receiver must give {tx} streams on {size} carriers, from each symbol alone"));
        }
        None
    }

    /// The link's own receiver with the same algorithm, if there is one.
    fn algorithm(&self) -> Option<&'static str> {
        match (self.correction_port, self.detector) {
            (Some(_), _) => Some(MMSE),
            (None, Detector::Mmse) if self.shape.tx > 1 => None,
            (None, _) => Some(LS),
        }
    }
}

pub(super) struct Whole {
    core: CountedModel,
    parts: Parts,
}

impl Whole {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let (core, parts) = setup.core(RECEIVER, Parts::of)?;
        let parts = parts.map_err(|cause| setup.error(RECEIVER, cause))?;
        if let Some(cause) = parts.misfit(core.signature()) {
            return Err(setup.error(RECEIVER, cause).into());
        }
        if let Some(receiver) = parts.algorithm() {
            setup.fixed_follows(receiver);
        }
        let whole = Self { core, parts };
        if !whole.recovers_tones()? {
            let cause =
                "even in floating point and without noise, the receiver does not give the symbols that were sent";
            let help = "it needs a forward FFT, the carriers in natural order, and no gain but the FFT's `scaling`";
            return Err(setup.error(RECEIVER, cause).help(help).into());
        }
        Ok(whole)
    }

    /// Whether a tone from each stream, which reaches one antenna alone, comes out as a 1 on its own carrier.
    ///
    /// The parts do not tell how they are wired, and a wrong order or gain would pass for a loss.
    fn recovers_tones(&self) -> Result<bool> {
        let Shape { size, prefix, rx, tx, .. } = self.parts.shape;
        let circle = mmse::circle(size);
        let carrier_of = |stream: usize| 1 + stream;
        let sample = |place: usize| {
            let (time, antenna) = (place / rx + size - prefix, place % rx);
            if antenna < tx { circle[carrier_of(antenna) * time % size] } else { Complex64::ZERO }
        };
        let symbol = Vec::from_iter((0..(size + prefix) * rx).map(sample));
        let channel = Vec::from_iter((0..size * rx * tx).map(|n| f64::from(n / tx % rx == n % tx).into()));
        let loaded = self.loads(1.0, &vec![0; rx], &channel, 0.0)?;
        let estimates = self.receive(Evaluation::Reference, &symbol, &loaded)?;
        let sent = |place: usize| f64::from(place / tx == carrier_of(place % tx));
        Ok(estimates.iter().enumerate().all(|(place, estimate)| (estimate - sent(place)).norm() < TOLERANCE))
    }

    /// Loads that the link does not know stay as they are after reset.
    fn loads(&self, input_scale: f64, orders: &[usize], channel: &[Complex64], noise: f64) -> Result<Loaded> {
        let Parts { shape, detector, gain, order_port, channel_port, noise_port, correction_port } = self.parts;
        let level = input_scale * gain;
        let mut values = Vec::new();
        for (port, load) in self.core.signature().loads.iter().enumerate() {
            values.extend(match Some(port) {
                port if port == order_port => orders.iter().map(|&order| order as f64).collect(),
                port if port == Some(channel_port) => scaled(channel, level),
                port if port == noise_port => vec![noise * level * level],
                port if port == correction_port => {
                    scaled(&mmse_correction(channel, shape.prefix, orders[0], noise)?, 1.0)
                }
                _ => load.stream.to_f64(&load.reset),
            });
        }
        let factors =
            if detector == Detector::Biased { unbiasing(channel, noise) } else { vec![1.0; shape.size * shape.tx] };
        Ok(Loaded { input_scale, values, factors })
    }
}

impl Hardware for Whole {
    fn shape(&self) -> Shape {
        self.parts.shape
    }

    fn load(&self, params: &Params, channel: &[Complex64], noise: f64) -> Result<Loaded> {
        self.loads(params.input_scale, &params.orders, channel, noise)
    }

    fn evaluate(&self, evaluation: Evaluation, frame: &[f64]) -> Result<Vec<f64>> {
        self.core.evaluate(evaluation, frame)
    }
}
