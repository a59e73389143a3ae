//! Telling a packet from a phantom.
//!
//! A mirrored or mistuned packet can pass the search, and then SIGNAL's parity by chance. But no short channel explains
//! its long symbols, and its SIGNAL lies far from what the decoded bits would send. Both errors are fractions of the
//! carriers' power, as the noise is.

use num_complex::Complex64;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::wifi::{Codec, Header, long_training};

use super::datapath::{Carriers, INNER};
use super::search::energy;
use super::tracker::Points;
use crate::Error;

/// The error that a true packet may show: a part for distortion, and a multiple of the noise.
struct Allowance {
    distortion: f64,
    times_noise: f64,
}

/// The mean of two symbols halves the noise, and the 28 taps take up over half of the rest. A phantom leaves about 0.3.
const TRAINING: Allowance = Allowance { distortion: 0.06, times_noise: 0.35 };
/// SIGNAL has its own noise and that of the channel estimate, and the noise is only known roughly.
const SIGNAL: Allowance = Allowance { distortion: 0.12, times_noise: 1.8 };
/// Beyond this noise no rate can be received, so more of it excuses nothing.
const MOST_NOISE: f64 = 0.45;

/// What the long symbols of a packet show.
pub(super) struct Training {
    /// The mean of both.
    received: Vec<Complex64>,
    /// The mean power of its carriers. It is one, unless mistuning has moved some into the guard bands.
    power: f64,
    noise: f64,
}

impl Training {
    pub(super) fn new(first: &Carriers, second: &Carriers, noise: f64) -> Self {
        let received = Vec::from_iter(INNER.map(|carrier| (first[carrier] + second[carrier]) / 2.0));
        Self { power: energy(&received) / received.len() as f64, received, noise }
    }

    fn allows(&self, error: f64, allowance: &Allowance) -> bool {
        let noise = (self.noise / self.power).min(MOST_NOISE);
        error / self.power <= allowance.distortion + allowance.times_noise * noise
    }

    pub(super) fn fits_channel(&self, channel: &Carriers) -> bool {
        let explained = channel[INNER].iter().zip(long_training()).map(|(gain, sent)| gain * widen(sent));
        let errors = self.received.iter().zip(explained).map(|(received, explained)| (received - explained).norm_sqr());
        self.allows(errors.sum::<f64>() / INNER.len() as f64, &TRAINING)
    }

    /// Whether `signal` is what `header` sends through `codec`.
    pub(super) fn fits_signal(&self, signal: &Points, header: Header, codec: &mut Codec) -> Result<bool, Error> {
        let mut sent = signal.values.clone();
        codec.encode(&header.to_bits(), &mut sent)?;
        let errors = signal.values.iter().zip(&sent).map(|(received, sent)| (received - sent).norm_sqr());
        let error: f32 = errors.zip(&signal.weights).map(|(error, power)| error * power).sum();
        Ok(self.allows(f64::from(error) / sent.len() as f64, &SIGNAL))
    }
}
