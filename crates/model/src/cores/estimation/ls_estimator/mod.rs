//! The channel estimator of Tiiro, Ylioinas, Myllylä and Juntti, "Implementation of the least squares channel
//! estimation algorithm for MIMO-OFDM systems":
//!
//! ĥ = (CᴴC + λ·K·I)⁻¹ Cᴴ r, with C\[k, (l, i)\] = pilotᵢ\[k\] · exp(-j2π · carrier\[k\] · tap\[l\] / N)
//!
//! for the K subcarriers r of each receive antenna. With orthogonal pilots it is ĥ = Cᴴr / K, their equation (7).
//! The three architectures compute the same estimate and differ in what they store and multiply.

mod direct;
mod fast;
mod folded;
mod least_squares;
mod params;
mod pilots;
mod presets;

use std::sync::OnceLock;

pub use direct::{Coefficients, Direct};
pub use folded::{Derotation, Folded};
use num_complex::Complex64;
use ofdmgen_fixed::InstructionSet;
pub use params::Params;

use self::least_squares::LeastSquares;
use self::params::{KEYS, Kind};
use crate::blocks::Mean;
use crate::stream::{encode, interleave};
use crate::{CoreModel, Design, Error, Model, Monitor, Preset, Signature, Stream, model, stimulus};

/// The model of the core `ls-estimator`.
#[derive(Debug, Clone)]
pub struct LsEstimator {
    signature: Signature,
    params: Params,
    solver: LeastSquares,
    architecture: Architecture,
    set: InstructionSet,
    /// Built on first use, since most commands never run a frame.
    fast_path: OnceLock<Option<fast::FastPath>>,
    weights: OnceLock<fast::Weights>,
}

/// The tables and signals of one way to compute the estimate.
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each design")]
pub enum Architecture {
    /// `matrix` and `factored`: a vector product for each pair of antennas.
    Direct(Direct),
    /// `folded`: one bin of a DFT for each tap and transmit antenna.
    Folded(Folded),
}

impl LsEstimator {
    /// The sizes, the geometry and the pilots.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The tables and signals.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The accumulator and the scaling, which every architecture ends with.
    pub fn mean(&self) -> &Mean {
        match &self.architecture {
            Architecture::Direct(direct) => &direct.mean,
            Architecture::Folded(folded) => &folded.mean,
        }
    }
}

impl CoreModel for LsEstimator {
    const NAME: &'static str = "ls-estimator";
    const SUMMARY: &'static str = "Least-squares channel estimator for MIMO-OFDM";

    fn new(design: &Design) -> Result<Self, Error> {
        let mut signals: Vec<_> = direct::signals().chain(folded::signals()).chain(Mean::SIGNALS).collect();
        signals.sort_unstable();
        signals.dedup();
        let (section, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let params = Params::read(&section)?;
        formats.warnings.extend(section.guesses("pilots", params.tx));
        let solver = LeastSquares::new(&params, &section, &mut formats.warnings)?;

        let sample = formats.input(("sample", "c + jd: a received subcarrier"));
        let architecture = match params.kind {
            Kind::Matrix => Architecture::Direct(Direct::matrix(&params, &solver, sample, &mut formats)?),
            Kind::Factored => {
                let power = solver.pilot_power(&params, &section)?;
                Architecture::Direct(Direct::factored(&params, power, sample, &mut formats)?)
            }
            Kind::Folded => {
                let power = solver.pilot_power(&params, &section)?;
                Architecture::Folded(Folded::new(&params, &section, power, sample, &mut formats)?)
            }
        };

        let estimate = *formats.signals.last().expect("the estimate is declared last");
        let input = Stream::complex(
            &vec![sample; params.rx],
            params.subcarriers,
            "A beat holds one subcarrier of the pilot symbol, a pair for each receive antenna.",
        );
        let output = Stream::complex(
            &vec![estimate; params.rx],
            params.unknowns(),
            "For each tap in the listed order, for each transmit antenna: a beat with a pair for each receive antenna.",
        );
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, params.values()), formats, (input, output))?;
        signature.attachments.push((pilots::FILE, crate::file::samples_to_csv(&params.pilots, params.tx)));
        let (fast_path, weights) = Default::default();
        Ok(Self { signature, params, solver, architecture, set: InstructionSet::best(), fast_path, weights })
    }

    fn check_hdl_size(design: &Design) -> Result<(), Error> {
        let section = design.root()?.section("params")?;
        section.check_keys(&KEYS.map(|(name, _)| name))?;
        Params::read(&section)?.check_table_size(&section)
    }

    fn presets() -> Vec<Preset> {
        presets::all()
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        params::random(pick)
    }
}

impl Model for LsEstimator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        match self.fast_path() {
            Some(fast_path) => fast_path.run(self.set, &self.signature.input, frame, monitor),
            None => self.run_plain(frame, monitor),
        }
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let samples = self.signature.input.decode(frame)?;
        Ok(encode(match &self.architecture {
            Architecture::Direct(direct) => direct.run(&self.params, &samples, monitor),
            Architecture::Folded(folded) => folded.run(&self.params, &samples, monitor),
        }))
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let weights = self.weights.get_or_init(|| fast::Weights::new(&self.params, &self.solver));
        Ok(weights.estimate(self.set, &self.params, &self.signature.input.pairs(frame)?))
    }

    /// The pilots through a Rayleigh channel that decays over the listed taps, at about 25 dB SNR.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let params = &self.params;
        let mut gaussian = stimulus::gaussians(seed);
        let mut received = vec![Complex64::ZERO; params.subcarriers * params.rx];
        for unknown in 0..params.unknowns() {
            let strength = 1.0 / (1 + unknown / params.tx) as f64;
            let taps: Vec<Complex64> = (0..params.rx).map(|_| strength * gaussian()).collect();
            for (k, row) in received.chunks_mut(params.rx).enumerate() {
                row.iter_mut().zip(&taps).for_each(|(sample, tap)| *sample += params.regressor(k, unknown) * tap);
            }
        }
        let rms = (received.iter().map(Complex64::norm_sqr).sum::<f64>() / received.len() as f64).sqrt();
        interleave(received.into_iter().map(|sample| sample + 0.056 * rms * gaussian()))
    }

    /// The signs of the first column of C, negated on every other antenna to reach both ends of the range.
    fn worst_case_signs(&self) -> Vec<bool> {
        let row = |k| {
            let entry = self.params.regressor(k, 0);
            (0..self.params.rx).flat_map(move |rx| [entry.re, entry.im].map(|part| (part >= 0.0) == (rx % 2 == 0)))
        };
        (0..self.params.subcarriers).flat_map(row).collect()
    }
}
