//! A MIMO tapped-delay-line channel.
//!
//! y_r(t) = Σ_a Σₚ g_{r,a,p}·x_a(t − τₚ), so that H_{r,a}(k) = Σₚ g_{r,a,p}·exp(−j2π·k·τₚ/N)
//!
//! Delays are not rounded to samples. Each antenna pair has unit mean power, so a receive antenna
//! gets the sum of the transmit powers. The gains change from one transmitted symbol to the next
//! and hold within it: Doppler ages an estimate, but causes no interference between carriers.
//! Frames fade independently, and each follows silence.

mod fading;
mod profile;
mod propagation;
mod steering;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use fearless_simd::dispatch;
use num_complex::Complex32;
use rand::Rng;

use crate::error::{Result, ensure};
use crate::{InstructionSet, Ofdm};
use fading::Fading;
pub use profile::{Correlation, Path, Profile};
pub use propagation::Interpolator;
pub use steering::Steering;

const MAX_ANTENNAS: usize = 64;
/// The most values in a frame's table of gains, responses or samples.
const MAX_TABLE: usize = 1 << 24;

/// The description of a [`Channel`].
#[derive(Clone, Debug, PartialEq)]
pub struct ChannelParams {
    /// The paths' delays and mean powers.
    pub profile: Profile,
    /// Samples a second.
    pub sample_rate: f64,
    /// OFDM symbols a frame.
    pub symbols: usize,
    /// Transmit antennas.
    pub tx: usize,
    /// Receive antennas.
    pub rx: usize,
    /// The greatest Doppler shift of the Jakes spectrum, in hertz.
    pub doppler: f64,
    /// The first path's steady power over its fading power, as a plain ratio. The steady part has
    /// one random phase a frame, the same on all antennas.
    pub rice_factor: f64,
    /// The correlation between antennas.
    pub correlation: Correlation,
}

impl ChannelParams {
    /// A static channel between single antennas, Rayleigh unless the profile is Rician; set the other fields as needed.
    pub fn new(profile: Profile, sample_rate: f64, symbols: usize) -> Self {
        let (correlation, rice_factor) = (Correlation::LOW, profile.rice_factor);
        Self { profile, sample_rate, symbols, tx: 1, rx: 1, doppler: 0.0, rice_factor, correlation }
    }
}

/// A fading channel, holding one frame's realisation. It is all zeros until the first draw.
#[derive(Clone)]
pub struct Channel {
    set: InstructionSet,
    ofdm: Ofdm,
    symbols: usize,
    tx: usize,
    rx: usize,
    fading: Fading,
    /// In samples.
    delays: Vec<f64>,
    interpolators: Vec<Interpolator>,
    /// exp(−j2π·k·τₚ/N), `[path][carrier]`.
    phasors: Vec<Complex32>,
    steering: Steering,
    /// `[symbol][rx][tx][path]`.
    gains: Vec<Complex32>,
    /// `[symbol][rx][tx][carrier]`.
    response: Vec<Complex32>,
    /// Room for one value a carrier, twice.
    spectrum: Vec<Complex32>,
    echo: Vec<Complex32>,
}

impl Channel {
    /// A channel for frames of `ofdm`'s symbols.
    pub fn new(params: &ChannelParams, ofdm: &Ofdm) -> Result<Self> {
        let &ChannelParams { sample_rate, symbols, tx, rx, .. } = params;
        ensure!(
            sample_rate > 0.0 && sample_rate.is_finite(),
            "the sample rate must be positive and finite, not {sample_rate}"
        );
        ensure!(
            [tx, rx].iter().all(|count| (1..=MAX_ANTENNAS).contains(count)),
            "a channel has 1 to {MAX_ANTENNAS} antennas a side, not {tx}×{rx}"
        );
        let (paths, carriers) = (params.profile.paths(), ofdm.carriers());
        let most = MAX_TABLE / (tx * rx * ofdm.symbol_length().max(paths.len()));
        ensure!((1..=most).contains(&symbols), "a frame has 1 to {most} symbols, not {symbols}");
        let delays: Vec<_> = paths.iter().map(|path| snap(path.delay * sample_rate)).collect();
        ensure!(
            delays.iter().all(|&delay| delay <= MAX_TABLE as f64),
            "a path is delayed by more than {MAX_TABLE} samples"
        );
        let size = ofdm.size() as f64;
        let steer = |&delay| carriers.iter().map(move |&k| phasor(-f64::from(k) * delay / size));
        let phasors: Vec<_> = delays.iter().flat_map(steer).collect();
        Ok(Self {
            set: InstructionSet::best(),
            ofdm: ofdm.clone(),
            symbols,
            tx,
            rx,
            fading: Fading::new(params, ofdm.symbol_length() as f64 / sample_rate)?,
            interpolators: delays.iter().map(|&delay| Interpolator::new(delay)).collect(),
            steering: Steering::new(&phasors, carriers.len()),
            phasors,
            delays,
            gains: vec![Complex32::ZERO; symbols * rx * tx * paths.len()],
            response: vec![Complex32::ZERO; symbols * rx * tx * carriers.len()],
            spectrum: vec![Complex32::ZERO; carriers.len()],
            echo: vec![Complex32::ZERO; carriers.len()],
        })
    }

    /// Draws the realisation for a new frame.
    pub fn draw(&mut self, rng: &mut impl Rng) {
        self.fading.draw(rng, &mut self.gains);
        let carriers = self.spectrum.len();
        let pairs = self.gains.chunks_exact(self.delays.len());
        for (response, gains) in self.response.chunks_exact_mut(carriers).zip(pairs) {
            self.steering.respond(self.set, gains, response);
        }
    }

    /// The true frequency response, `[symbol][rx][tx][carrier]`.
    pub fn response(&self) -> &[Complex32] {
        &self.response
    }

    /// The gain of each path, `[symbol][rx][tx][path]`.
    pub fn gains(&self) -> &[Complex32] {
        &self.gains
    }
}

/// Keeps a delay of whole samples whole after its trip through seconds.
fn snap(delay: f64) -> f64 {
    if (delay - delay.round()).abs() < 1e-9 { delay.round() } else { delay }
}

/// exp(j2π·turns), for the fractions of a sample that delays have.
fn phasor(turns: f64) -> Complex32 {
    let (sin, cos) = libm::sincos(TAU * turns);
    Complex32::new(cos as f32, sin as f32)
}

/// sum += gain·values, as far as the shorter reaches.
pub fn add_scaled(set: InstructionSet, sum: &mut [Complex32], gain: Complex32, values: &[Complex32]) {
    dispatch!(set.level(), _ => for (sum, value) in sum.iter_mut().zip(values) {
        *sum += gain * value;
    });
}

/// sum += gains·values, element by element.
fn add_products(set: InstructionSet, sum: &mut [Complex32], gains: &[Complex32], values: &[Complex32]) {
    dispatch!(set.level(), _ => for ((sum, gain), value) in sum.iter_mut().zip(gains).zip(values) {
        *sum += gain * value;
    });
}
