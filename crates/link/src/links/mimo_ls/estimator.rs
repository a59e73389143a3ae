//! From a received pilot symbol to a frequency response, through the core.
//!
//! Ĥ(k) = Σₗ ĥ(l)·exp(−j2π·carrier(k)·l/N) / g, where ĥ is the core's output for g·r
//!
//! The sum is in floating point, with the core's own geometry. A core that gives the response has made that sum.

use num_complex::{Complex32, Complex64};
use ofdmgen_model::ls_estimator::Params as Design;
use ofdmgen_phy::InstructionSet;
use ofdmgen_phy::channel::Steering;

use crate::setup::CountedModel;

pub(super) struct Estimator {
    pub(super) core: CountedModel,
    /// `[tx][carrier]`.
    pub(super) pilots: Vec<Complex32>,
    /// Over g, for a core that gives taps.
    twiddles: Option<Steering>,
    /// What turns the core's output into the channel.
    scale: f64,
    gain: f64,
    tx: usize,
    rx: usize,
    carriers: usize,
    set: InstructionSet,
}

fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

impl Estimator {
    pub(super) fn new(core: CountedModel, design: &Design, input_level: f64) -> Result<Self, &'static str> {
        if !core.signature().loads.is_empty() {
            return Err("this link sends the same pilots in every frame, so the estimator must have no `scrambling`");
        }
        let bins = |carriers: &[i64]| Vec::from_iter(carriers.iter().map(|bin| bin.rem_euclid(design.fft_size as i64)));
        if design.response.as_deref().is_some_and(|listed| bins(listed) != bins(&design.carriers)) {
            return Err("the estimator's `response` must list its `carriers`");
        }
        let (tx, rx, carriers) = (design.tx, design.rx, design.subcarriers);
        // Pilots go out at the data's power, whatever their scale in the design.
        let level = (design.pilots.iter().map(Complex64::norm_sqr).sum::<f64>() / design.pilots.len() as f64).sqrt();
        let pilots = (0..tx).flat_map(|i| design.pilots[i..].iter().step_by(tx).map(|pilot| narrow(pilot / level)));
        // Each transmit antenna adds unit power.
        let gain = input_level / (tx as f64).sqrt();
        let column = |tap| (0..carriers).map(move |k| narrow(design.twiddle(k, tap) * level / gain));
        let steering = || Steering::new(&Vec::from_iter(design.taps.iter().copied().flat_map(column)), carriers);
        let twiddles = design.response.is_none().then(steering);
        let (pilots, scale) = (pilots.collect(), level / gain);
        Ok(Self { core, pilots, twiddles, scale, gain, tx, rx, carriers, set: InstructionSet::best() })
    }

    /// The received values that the core takes in one frame.
    pub(super) fn samples(&self) -> usize {
        self.rx * self.carriers
    }

    /// The core's input frame for one symbol, `[rx][carrier]`.
    pub(super) fn input(&self, received: &[Complex32]) -> Vec<f64> {
        let mut frame = vec![0.0; 2 * received.len()];
        for (antenna, values) in received.chunks_exact(self.carriers).enumerate() {
            for (beat, value) in frame.chunks_exact_mut(2 * self.rx).zip(values) {
                beat[2 * antenna] = self.gain * f64::from(value.re);
                beat[2 * antenna + 1] = self.gain * f64::from(value.im);
            }
        }
        frame
    }

    /// Turns the core's output, `[tap][tx][rx]` or `[carrier][rx][tx]`, into `[rx][tx][carrier]`.
    pub(super) fn response(&self, output: &[f64], response: &mut [Complex32]) {
        let Some(twiddles) = &self.twiddles else {
            let pairs = self.rx * self.tx;
            for (index, [re, im]) in output.as_chunks().0.iter().enumerate() {
                response[index % pairs * self.carriers + index / pairs] = narrow(self.scale * Complex64::new(*re, *im));
            }
            return;
        };
        let mut taps = Vec::with_capacity(output.len() / (2 * self.tx * self.rx));
        for (pair, response) in response.chunks_exact_mut(self.carriers).enumerate() {
            let at = 2 * (pair % self.tx * self.rx + pair / self.tx);
            let rows = output.chunks_exact(2 * self.tx * self.rx);
            taps.clear();
            taps.extend(rows.map(|row| Complex32::new(row[at] as f32, row[at + 1] as f32)));
            twiddles.respond(self.set, &taps, response);
        }
    }
}
