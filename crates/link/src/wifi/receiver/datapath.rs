//! The part of the receiver that runs on the cores.
//!
//! ```text
//! samples ─ cp-combiner ─ fft ─┬───────────────────────── equalizer ─ points, weights
//!                              └─ ls-estimator ─ fft ─ channel ┘
//! ```
//!
//! Between the cores, software only picks carriers, averages the two long symbols and pads the taps with zeros. The
//! cores are built for the 52 carriers of 802.11a, so a symbol of 802.11n takes two frames of the equaliser.

use std::io::Write;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::{CoreModel, Design};
use ofdmgen_phy::wifi::{CARRIERS, FFT_SIZE, HT_CARRIERS, PREFIX, ht_long_training, long_training};

use super::front_end::Symbol;
use crate::Error;
use crate::setup::{CountedModel, Evaluation};

/// The delays that the estimate covers, from the start of the window: the prefix, and the ringing on either side.
const TAPS: RangeInclusive<i32> = -4..=23;

/// A value for each of [`HT_CARRIERS`].
pub(super) type Carriers = [Complex64; HT_CARRIERS.len()];
/// For each of [`HT_CARRIERS`], the equalised value and the channel's power.
pub(super) type Equalised = [(Complex64, f64); HT_CARRIERS.len()];
/// Where [`CARRIERS`] lie among those.
pub(super) const INNER: Range<usize> = 2..2 + CARRIERS.len();
/// The others.
const OUTER: [usize; 4] = [0, 1, INNER.end, INNER.end + 1];

/// A packet's channel.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    pub(super) gains: Carriers,
    /// Whether the outer carriers are in use.
    pub(super) is_wide: bool,
}

impl Channel {
    /// That of 802.11n. What the estimator makes of the inner carriers is taken, if there is any.
    pub(super) fn of_ht(training: &Carriers, smoothed: Option<Self>) -> Self {
        let sent = ht_long_training();
        let mut gains: Carriers = std::array::from_fn(|index| training[index] * f64::from(sent[index].re));
        if let Some(smoothed) = smoothed {
            gains[INNER].copy_from_slice(&smoothed.gains[INNER]);
        }
        Self { gains, is_wide: true }
    }

    /// The places of the carriers in each frame that the equaliser gets for a symbol.
    fn frames(&self) -> impl Iterator<Item = Vec<usize>> + use<> {
        let outer = self.is_wide.then(|| OUTER.into_iter().cycle().take(CARRIERS.len()).collect());
        std::iter::once(INNER.collect()).chain(outer)
    }
}

/// One of the receiver's cores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// `cp-combiner`.
    Combiner,
    /// `fft`.
    Fft,
    /// `ls-estimator`.
    Estimator,
    /// `equalizer`.
    Equalizer,
}

impl Stage {
    /// Every stage, each at the index `stage as usize`.
    pub const ALL: [Self; 4] = [Self::Combiner, Self::Fft, Self::Estimator, Self::Equalizer];

    /// Builds something from the stage's design, whose file of pilots lasts only for this call.
    pub fn with_design<T>(self, build: impl FnOnce(&Design) -> Result<T, ofdmgen_model::Error>) -> Result<T, Error> {
        let pilots = (self == Self::Estimator).then(pilot_file).transpose();
        let pilots = pilots.map_err(|error| Error::Invalid(format!("cannot write a temporary file: {error}")))?;
        let (core, params, formats) = match self {
            Self::Combiner => (
                CpCombiner::NAME,
                format!("size = {FFT_SIZE}\nprefix = {PREFIX}"),
                "sample = 's3.13'\ncombined = 's3.13'",
            ),
            Self::Fft => (Fft::NAME, format!("size = {FFT_SIZE}"), "sample = 's3.13'\nresult = 's4.12'"),
            Self::Estimator => {
                let path = pilots.iter().map(|file| file.path().to_string_lossy()).collect::<String>();
                // Without λ, taps that the guard bands hide would swell with noise.
                let params = format!(
                    "subcarriers = {}\nfft_size = {FFT_SIZE}\ncarriers = {CARRIERS:?}\ntaps = '{}..{}'\n\
                     regularization = 1e-3\npilots = {}",
                    CARRIERS.len(),
                    TAPS.start(),
                    TAPS.end(),
                    toml::Value::from(path)
                );
                (LsEstimator::NAME, params, "sample = 's4.12'\nestimate = 's3.13'")
            }
            Self::Equalizer => {
                (Equalizer::NAME, format!("carriers = {}", CARRIERS.len()), "sample = 's4.12'\nchannel = 's4.12'")
            }
        };
        let text = format!("version = 1\ncore = '{core}'\nname = 'wifi_{}'\n", core.replace('-', "_"));
        Ok(build(&Design::parse("the 802.11a receiver", &format!("{text}[params]\n{params}\n[formats]\n{formats}"))?)?)
    }

    /// The stage's model.
    pub fn core(self) -> Result<CountedModel, Error> {
        fn build<M: CoreModel + 'static>(design: &Design) -> Result<CountedModel, ofdmgen_model::Error> {
            Ok(CountedModel::new(M::NAME, Arc::new(M::new(design)?)))
        }
        self.with_design(match self {
            Self::Combiner => build::<CpCombiner>,
            Self::Fft => build::<Fft>,
            Self::Estimator => build::<LsEstimator>,
            Self::Equalizer => build::<Equalizer>,
        })
    }
}

fn pilot_file() -> std::io::Result<tempfile::NamedTempFile> {
    let mut file = tempfile::Builder::new().prefix("ofdmgen-").suffix(".csv").tempfile()?;
    let rows: String = long_training().iter().map(|pilot| format!("{},0\n", pilot.re)).collect();
    write!(file, "re0,im0\n{rows}")?;
    Ok(file)
}

/// What runs the cores.
pub trait StageRunner {
    /// Why a run can fail.
    type Error: From<Error>;

    /// The outputs, end to end, for at least one of a model's input frames: data beats, then loaded values.
    fn run(&mut self, stage: Stage, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<f64>, Self::Error>;
}

/// Runs the cores' models.
#[derive(Clone)]
pub struct Models {
    cores: Vec<CountedModel>,
    evaluation: Evaluation,
}

impl Models {
    /// The bit-exact models.
    pub fn bit_exact() -> Result<Self, Error> {
        Ok(Self {
            cores: Stage::ALL.into_iter().map(Stage::core).collect::<Result<_, _>>()?,
            evaluation: Evaluation::BitExact,
        })
    }

    /// Their floating-point references.
    pub fn floating_point() -> Result<Self, Error> {
        Ok(Self { evaluation: Evaluation::Reference, ..Self::bit_exact()? })
    }
}

impl StageRunner for Models {
    type Error = Error;

    fn run(&mut self, stage: Stage, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<f64>, Error> {
        let mut output = Vec::new();
        for frame in frames {
            output.extend(self.cores[stage as usize].evaluate(self.evaluation, &frame)?);
        }
        Ok(output)
    }
}

/// Symbols of one packet, and the L to combine them with.
pub(super) struct Burst {
    pub(super) channel_length: usize,
    pub(super) symbols: Vec<Symbol>,
}

pub(super) struct Datapath<E>(pub(super) E);

fn parts(values: &[Complex64]) -> impl Iterator<Item = f64> {
    values.iter().flat_map(|value| [value.re, value.im])
}

/// The next `counts` items for each packet.
fn deal<T>(mut items: impl Iterator<Item = T>, counts: impl Iterator<Item = usize>) -> Vec<Vec<T>> {
    counts.map(|count| items.by_ref().take(count).collect()).collect()
}

/// The place of a carrier or a delay in an FFT frame.
fn slot(index: i32) -> usize {
    2 * index.rem_euclid(FFT_SIZE as i32) as usize
}

impl<E: StageRunner> Datapath<E> {
    fn run(&mut self, stage: Stage, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<f64>, E::Error> {
        let mut frames = frames.peekable();
        if frames.peek().is_none() { Ok(Vec::new()) } else { self.0.run(stage, frames) }
    }

    fn transform(&mut self, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<Carriers>, E::Error> {
        let carriers = |bins: &[f64]| HT_CARRIERS.map(slot).map(|at| Complex64::new(bins[at], bins[at + 1]));
        Ok(self.run(Stage::Fft, frames)?.chunks_exact(2 * FFT_SIZE).map(carriers).collect())
    }

    /// The carriers of each burst's symbols.
    pub(super) fn demodulate(&mut self, bursts: &[Burst]) -> Result<Vec<Vec<Carriers>>, E::Error> {
        let frames = bursts.iter().flat_map(|burst| {
            burst.symbols.iter().map(|symbol| parts(symbol).chain([burst.channel_length as f64]).collect())
        });
        let combined = self.run(Stage::Combiner, frames)?;
        let spectra = self.transform(combined.chunks_exact(2 * FFT_SIZE).map(<[f64]>::to_vec))?;
        Ok(deal(spectra.into_iter(), bursts.iter().map(|burst| burst.symbols.len())))
    }

    /// The channel for each pair of long training symbols.
    pub(super) fn estimate<'a>(
        &mut self,
        pairs: impl Iterator<Item = [&'a Carriers; 2]>,
    ) -> Result<Vec<Channel>, E::Error> {
        let mean = |[first, second]: [&Carriers; 2]| {
            parts(&first[INNER]).zip(parts(&second[INNER])).map(|(a, b)| (a + b) / 2.0).collect()
        };
        let taps = self.run(Stage::Estimator, pairs.map(mean))?;
        let responses = self.transform(taps.chunks_exact(2 * TAPS.count()).map(|taps| {
            let mut padded = vec![0.0; 2 * FFT_SIZE];
            TAPS.zip(taps.chunks_exact(2)).for_each(|(delay, tap)| padded[slot(delay)..][..2].copy_from_slice(tap));
            padded
        }))?;
        Ok(responses.into_iter().map(|gains| Channel { gains, is_wide: false }).collect())
    }

    /// Each packet's symbols, divided by its channel.
    pub(super) fn equalise<'a>(
        &mut self,
        packets: impl Iterator<Item = (&'a Channel, &'a [Carriers])> + Clone,
    ) -> Result<Vec<Vec<Equalised>>, E::Error> {
        let symbols = packets.clone().flat_map(|(channel, symbols)| symbols.iter().map(move |each| (channel, each)));
        let frames = symbols.clone().flat_map(|(channel, symbol)| {
            channel.frames().map(move |places| {
                let values = [symbol, &channel.gains].map(|all| Vec::from_iter(places.iter().map(|place| all[*place])));
                parts(&values.concat()).collect()
            })
        });
        let beats = self.run(Stage::Equalizer, frames)?;
        let mut beats = beats.as_chunks().0.iter();
        let equalised = symbols.map(|(channel, _)| {
            let mut symbol = [(Complex64::ZERO, 0.0); HT_CARRIERS.len()];
            for (place, [re, im, power]) in channel.frames().flatten().zip(beats.by_ref()) {
                symbol[place] = (Complex64::new(*re, *im), *power);
            }
            symbol
        });
        Ok(deal(equalised, packets.map(|(_, symbols)| symbols.len())))
    }
}
