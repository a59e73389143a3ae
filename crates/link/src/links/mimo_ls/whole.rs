//! A whole receiver in place of the estimator and the detector: a `system` from time samples to LLRs.
//!
//! The link learns what it needs from the system's parts. Its `ls-estimator` gives the pilots, and serves `float` too.

use num_complex::Complex32;
use ofdmgen_model::cores::detection::{Demapper, Labels, MimoDetector};
use ofdmgen_model::cores::system::System;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::{Load, Model, Monitor};
use ofdmgen_phy::check_length;

use super::RECEIVER;
use super::params::Params;
use crate::Result;
use crate::setup::{CountedModel, Setup, load_port, part_of};

/// The parts of a receiver that the link must know.
pub(super) struct Parts {
    pub(super) estimator: LsEstimator,
    demapper: Demapper,
    /// The places among the system's loads of the detector's `noise` and of the demapper's `order`.
    noise_load: Option<usize>,
    order_load: Option<usize>,
}

impl Parts {
    pub(super) fn of(system: &System) -> std::result::Result<Self, String> {
        let graph = system.graph().expect("a system has a graph");
        let transform = part_of::<Fft>(graph)?.0.signature();
        if transform.parameters.iter().any(|parameter| parameter.name == "scaling" && !parameter.value.contains("none"))
        {
            return Err(
                "the link gives the noise power behind an unscaled FFT, so set its `scaling` to none".to_owned()
            );
        }
        let (demapping, demapper) = part_of::<Demapper>(graph)?;
        Ok(Self {
            estimator: part_of::<LsEstimator>(graph)?.1.clone(),
            demapper: demapper.clone(),
            noise_load: load_port(part_of::<MimoDetector>(graph)?.0, "noise"),
            order_load: load_port(demapping, "order"),
        })
    }

    /// Why the receiver cannot serve this link, if so.
    fn misfit(&self, core: &CountedModel, params: &Params) -> Option<String> {
        let signature = core.signature();
        let (bits, length, carriers) =
            (params.constellation.bits(), params.ofdm.symbol_length(), params.ofdm.carriers().len());
        let orders = if self.order_load.is_some() { &self.demapper.orders[..] } else { &self.demapper.orders[..1] };
        let pilots = &self.estimator.params().pilots;
        let pilot_power = pilots.iter().map(|pilot| pilot.norm_sqr()).sum::<f64>() / pilots.len() as f64;
        let outputs = (signature.output.beats, signature.output.reals());
        Some(match () {
            () if signature.input.pattern() != [length] || signature.input.has_reals() => {
                format!("a symbol is {length} samples, and the receiver takes {}", signature.input.length_text())
            }
            () if outputs != (carriers, params.channel.tx * self.demapper.most_bits()) => {
                format!("the receiver must give the LLRs of {} streams on {carriers} carriers", params.channel.tx)
            }
            () if bits == 1 => "this link sends BPSK on the real axis, where LTE's labels do not have it".to_owned(),
            () if self.demapper.labels != Labels::Lte || !orders.contains(&bits) => {
                format!("the receiver's demapper must know LTE's labels for {bits} bits a symbol")
            }
            () if (pilot_power - 1.0).abs() > 0.01 => {
                format!("the receiver's pilots must have a power of 1, not {pilot_power:.3}")
            }
            () if !params.channel.symbols.is_multiple_of(signature.period()) => {
                format!(
                    "a frame is {} symbols, and the receiver's pattern {}",
                    params.channel.symbols,
                    signature.period()
                )
            }
            () => return None,
        })
    }
}

/// The receiver `fixed`, where a system is all of it.
pub(super) struct Whole {
    core: CountedModel,
    parts: Parts,
    /// From the link's samples to the system's.
    gain: f64,
}

impl Whole {
    pub(super) fn new(setup: &Setup<'_>, core: CountedModel, parts: Parts, params: &Params) -> Result<Self> {
        if let Some(cause) = parts.misfit(&core, params) {
            return Err(setup.error(RECEIVER, cause).into());
        }
        // Each transmit antenna has unit power on the carriers in use.
        let power = (params.channel.tx * params.ofdm.carriers().len()) as f64 / params.ofdm.size() as f64;
        let whole = Self { core, parts, gain: params.input_level / power.sqrt() };

        let mut process = whole.core.model().start_reference();
        let mut monitor = Monitor::new(whole.core.signature());
        let silence = [vec![0.0; whole.core.signature().input.frame_len()], whole.loads(params, 1.0)].concat().into();
        for symbol in 0..params.channel.symbols {
            let gives_llrs = process.step(&silence, &mut monitor)?.iter().any(|(output, _)| *output == 0);
            if gives_llrs == params.is_pilot(symbol) {
                let cause = format!(
                    "the receiver must take symbols 0 and {} as its pilots, and no others",
                    params.channel.symbols - 3
                );
                return Err(setup.error(RECEIVER, cause).into());
            }
        }
        drop(process);
        Ok(whole)
    }

    /// The values of the system's loads. Those that the link does not know stay as they are after reset.
    fn loads(&self, params: &Params, noise_variance: f32) -> Vec<f64> {
        let noise = f64::from(noise_variance) * self.gain * self.gain * params.ofdm.size() as f64;
        let values = |(place, load): (usize, &Load)| match Some(place) {
            place if place == self.parts.noise_load => vec![noise],
            place if place == self.parts.order_load => vec![params.constellation.bits() as f64],
            _ => load.stream.to_f64(&load.reset),
        };
        self.core.signature().loads.iter().enumerate().flat_map(values).collect()
    }

    /// The LLRs of one frame, whose `waveform` is `[rx][sample]`.
    pub(super) fn receive(
        &self,
        params: &Params,
        waveform: &[Complex32],
        noise_variance: f32,
        llrs: &mut [f32],
    ) -> Result<()> {
        let (length, loads) = (params.ofdm.symbol_length(), self.loads(params, noise_variance));
        let antennas = Vec::from_iter(waveform.chunks_exact(params.channel.symbols * length));
        let symbol = |symbol: usize| {
            let samples = (symbol * length..).take(length).flat_map(|n| antennas.iter().map(move |antenna| antenna[n]));
            let parts = samples.flat_map(|sample| [sample.re, sample.im]).map(|part| self.gain * f64::from(part));
            Vec::from_iter(parts.chain(loads.iter().copied()))
        };
        let output = self.core.run_from_reset((0..params.channel.symbols).map(symbol))?;
        let streams = output.chunks_exact(self.parts.demapper.most_bits());
        let found = Vec::from_iter(streams.flat_map(|own| &own[..params.constellation.bits()]).map(|llr| *llr as f32));
        check_length("LLRs", &found, llrs.len())?;
        llrs.copy_from_slice(&found);
        Ok(())
    }
}
