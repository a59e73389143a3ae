//! The channel estimator of Tiiro, Ylioinas, Myllylä and Juntti, "Implementation of the least squares channel
//! estimation algorithm for MIMO-OFDM systems":
//!
//! ĥ = (CᴴC + λ·K·I)⁻¹ Cᴴ r, with C\[k, (l, i)\] = pilotᵢ\[k\] · exp(-j2π · carrier\[k\] · tap\[l\] / N)
//!
//! for the K subcarriers r of each receive antenna. With orthogonal pilots it is ĥ = Cᴴr / K, their equation (7).
//! The architectures compute the same estimate and differ in what they store and multiply.

mod direct;
mod fast;
mod folded;
mod least_squares;
mod params;
mod pilots;
mod presets;
mod response;

use std::sync::OnceLock;

pub use direct::{Coefficients, Direct};
pub use folded::{Derotation, Folded};
use num_complex::Complex64;
use ofdmgen_fixed::{Fixed, InstructionSet};
pub use params::Params;
pub use response::Response;

use self::least_squares::LeastSquares;
use self::params::{KEYS, Kind};
use crate::blocks::{Descrambler, Mean};
use crate::lanewise::{self, Lanewise, Tapes, Unit, paired, parts};
use crate::stream::{encode, interleave};
use crate::{Arithmetic, CoreModel, Design, Error, Model, Monitor, Preset, Signature, Stream, model, stimulus};

/// The model of the core `ls-estimator`.
#[derive(Debug, Clone)]
pub struct LsEstimator {
    signature: Signature,
    params: Params,
    solver: LeastSquares,
    descrambler: Option<Descrambler>,
    architecture: Architecture,
    response: Option<Response>,
    /// What the architecture takes, and what it gives.
    inner: Signature,
    tapes: Tapes,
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
    /// `folded` and `transform`: one bin of a DFT for each tap and transmit antenna.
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

    /// What takes out a scrambling of the pilots, before the architecture.
    pub fn descrambler(&self) -> Option<&Descrambler> {
        self.descrambler.as_ref()
    }

    /// What turns the taps into carriers, after it.
    pub fn response(&self) -> Option<&Response> {
        self.response.as_ref()
    }

    /// The raw taps for a raw frame of what the architecture takes.
    fn estimate(&self, samples: &[i128], arithmetic: Arithmetic, monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        match (arithmetic == Arithmetic::Fast).then(|| self.fast_path()).flatten() {
            Some(fast_path) => fast_path.run(self.set, &self.inner.input, samples, monitor),
            None => lanewise::run_with(arithmetic, self, samples, monitor),
        }
    }

    fn output(&self, frame: &[i128], arithmetic: Arithmetic, monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let taps = match &self.descrambler {
            Some(descrambler) => {
                let (data, loads) = self.signature.split(frame)?;
                let samples = self.signature.input.decode(data)?;
                let pilots = descrambler.pilot_load().stream.decode(&descrambler.pilots(loads[0])?)?;
                let samples = descrambler.apply(&samples, &pilots, |_| true, monitor);
                self.estimate(&encode(samples), arithmetic, monitor)?
            }
            None => self.estimate(frame, arithmetic, monitor)?,
        };
        match &self.response {
            Some(response) => response.run(&self.params, (&self.inner.output, &taps), arithmetic, monitor),
            None => Ok(taps),
        }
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
        signals.extend(Descrambler::signals().chain(response::signals()));
        signals.sort_unstable();
        signals.dedup();
        let (section, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let params = Params::read(&section)?;
        formats.warnings.extend(section.guesses("pilots", params.tx));
        let solver = LeastSquares::new(&params, &section, &mut formats.warnings)?;

        let received = formats.input(("sample", "c + jd: a received subcarrier"));
        let descramble = |own| Descrambler::new(&mut formats, (own, params.options), received, (params.subcarriers, 1));
        let descrambler = params.descrambler.map(descramble).transpose()?;
        let sample = descrambler.as_ref().map_or(received, |descrambler| descrambler.descrambled);
        let architecture = match params.kind {
            Kind::Matrix => Architecture::Direct(Direct::matrix(&params, &solver, sample, &mut formats)?),
            Kind::Factored => {
                let power = solver.pilot_power(&params, &section)?;
                Architecture::Direct(Direct::factored(&params, power, sample, &mut formats)?)
            }
            Kind::Folded | Kind::Transform => {
                let power = solver.pilot_power(&params, &section)?;
                Architecture::Folded(Folded::new(&params, &section, power, sample, &mut formats)?)
            }
        };

        let estimate = *formats.signals.last().expect("the estimate is declared last");
        let respond = |carriers| Response::new(&params, carriers, estimate, &mut formats);
        let response = params.response.as_deref().map(respond).transpose()?;

        let layout = "A beat holds one subcarrier of the pilot symbol, a pair for each receive antenna.";
        let [input, samples] =
            [received, sample].map(|own| Stream::complex(&vec![own; params.rx], params.subcarriers, layout));
        let taps = Stream::complex(
            &vec![estimate; params.rx],
            params.unknowns(),
            "For each tap in the listed order, for each transmit antenna: a beat with a pair for each receive antenna.",
        );
        let output = response.as_ref().zip(params.response.as_ref()).map_or(taps.clone(), |(response, carriers)| {
            let layout = "A beat holds a listed carrier: for each receive antenna, a pair for each transmit antenna.";
            Stream::complex(&vec![response.sum.estimate; params.rx * params.tx], carriers.len(), layout)
        });
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, params.values()), formats, (input, output))?;
        signature.parameters.retain(|parameter| params.uses(parameter.name));
        signature.loads.extend(descrambler.as_ref().map(|descrambler| descrambler.load.clone()));
        signature.attachments.push((pilots::FILE, crate::file::samples_to_csv(&params.pilots, params.tx)));
        let (fast_path, weights) = Default::default();
        let set = InstructionSet::best();
        Ok(Self {
            inner: signature.inner(samples, taps),
            tapes: Tapes::default(),
            signature,
            params,
            solver,
            descrambler,
            architecture,
            response,
            set,
            fast_path,
            weights,
        })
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

/// The architecture alone. Its tape serves `transform`, which has no fast path of its own.
impl Lanewise for LsEstimator {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn ports(&self) -> &Signature {
        &self.inner
    }

    fn compute(&self, samples: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        parts(match &self.architecture {
            Architecture::Direct(direct) => direct.run(&self.params, &paired(samples), monitor),
            Architecture::Folded(folded) => folded.run(&self.params, &paired(samples), monitor),
        })
    }
}

impl Model for LsEstimator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.output(frame, Arithmetic::Fast, monitor)
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.output(frame, Arithmetic::Plain, monitor)
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let weights = self.weights.get_or_init(|| fast::Weights::new(&self.params, &self.solver));
        let samples = match &self.descrambler {
            Some(descrambler) => {
                let (data, loads) = self.signature.split(frame)?;
                descrambler.reference(self.signature.input.pairs(data)?, loads[0])
            }
            None => self.signature.input.pairs(frame)?,
        };
        let taps = weights.estimate(self.set, &self.params, &samples);
        Ok(self.response.as_ref().map(|response| response.reference(&self.params, &taps)).unwrap_or(taps))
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
        received.iter_mut().for_each(|sample| *sample += 0.056 * rms * gaussian());
        match &self.descrambler {
            Some(descrambler) => descrambler.scrambled_frame(&received, seed),
            None => interleave(received),
        }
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
