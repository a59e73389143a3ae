//! From a received pilot symbol to a frequency response, through the core.
//!
//! Ĥ(k) = Σₗ ĥ(l)·exp(−j2π·carrier(k)·l/N) / g, where ĥ is the core's output for g·r
//!
//! The sum is in floating point, with the core's own geometry.

use num_complex::{Complex32, Complex64};
use ofdmgen_model::ls_estimator::Params as Design;
use ofdmgen_phy::InstructionSet;
use ofdmgen_phy::channel::Steering;

use crate::setup::CountedModel;

pub(super) struct Estimator {
    pub(super) core: CountedModel,
    /// `[tx][carrier]`.
    pub(super) pilots: Vec<Complex32>,
    /// Over g.
    twiddles: Steering,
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
    pub(super) fn new(core: CountedModel, design: &Design, input_level: f64) -> Self {
        let (tx, rx, carriers) = (design.tx, design.rx, design.subcarriers);
        // Pilots go out at the data's power, whatever their scale in the design.
        let level = (design.pilots.iter().map(Complex64::norm_sqr).sum::<f64>() / design.pilots.len() as f64).sqrt();
        let pilots = (0..tx).flat_map(|i| design.pilots[i..].iter().step_by(tx).map(|pilot| narrow(pilot / level)));
        // Each transmit antenna adds unit power.
        let gain = input_level / (tx as f64).sqrt();
        let column = |tap| (0..carriers).map(move |k| narrow(design.twiddle(k, tap) * level / gain));
        let twiddles = Steering::new(&Vec::from_iter(design.taps.iter().copied().flat_map(column)), carriers);
        Self { core, pilots: pilots.collect(), twiddles, gain, tx, rx, carriers, set: InstructionSet::best() }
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

    /// Turns the core's output, `[tap][tx][rx]`, into `[rx][tx][carrier]`.
    pub(super) fn response(&self, output: &[f64], response: &mut [Complex32]) {
        let mut taps = Vec::with_capacity(output.len() / (2 * self.tx * self.rx));
        for (pair, response) in response.chunks_exact_mut(self.carriers).enumerate() {
            let at = 2 * (pair % self.tx * self.rx + pair / self.tx);
            let rows = output.chunks_exact(2 * self.tx * self.rx);
            taps.clear();
            taps.extend(rows.map(|row| Complex32::new(row[at] as f32, row[at + 1] as f32)));
            self.twiddles.respond(self.set, &taps, response);
        }
    }
}
