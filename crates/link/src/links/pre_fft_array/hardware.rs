//! What `fixed` and `float` run: an `array-receiver` with software behind it, or a `system` from bursts to decoded bits.

use num_complex::{Complex32, Complex64};
use ofdmgen_model::array::{ArrayReceiver, Shape};
use ofdmgen_model::cores::system::System;
use ofdmgen_model::{Model, Parameter};
use ofdmgen_phy::precision::narrow;
use ofdmgen_phy::random::seeded;

use super::burst::{LEAD, Modem};
use super::{GUARD, PERIOD, RECEIVER, SYMBOL, SYSTEM};
use crate::Result;
use crate::runner::Outcome;
use crate::setup::{CountedModel, Evaluation, Setup, part_of};

/// What the link must know of the `array-receiver`.
struct Array {
    shape: Shape,
    payload: usize,
    parameters: Vec<Parameter>,
    place: String,
}

impl Array {
    fn new(model: &ArrayReceiver, place: String) -> Self {
        let parameters = model.signature().parameters.clone();
        Self { shape: model.shape.clone(), payload: model.windows[2].len(), parameters, place }
    }

    fn alone(model: &ArrayReceiver) -> std::result::Result<Self, String> {
        Ok(Self::new(model, format!("cores.{RECEIVER}")))
    }

    fn within(system: &System) -> std::result::Result<Self, String> {
        let (part, model) = part_of::<ArrayReceiver>(system.graph().expect("a system has a graph"))?;
        let (signature, own) = (system.signature(), &model.signature().input);
        if signature.input.pattern() != own.pattern() || signature.input.fields.len() != own.fields.len() {
            return Err(format!("the system must take the bursts that `{}` takes", part.name));
        }
        if let Some(load) = signature.loads.first() {
            return Err(format!("the link has nothing for the load `{}`", load.role));
        }
        Ok(Self::new(model, format!("cores.{SYSTEM}.parts.{}", part.name)))
    }
}

pub(super) struct Hardware {
    core: CountedModel,
    /// Whether it gives bits.
    decodes: bool,
    pub(super) shape: Shape,
    /// OFDM symbols in the payload.
    pub(super) symbols: usize,
    /// Those of the `array-receiver`, and the place of its design in the study.
    pub(super) parameters: Vec<Parameter>,
    pub(super) place: String,
}

impl Hardware {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let decodes = setup.has_core(SYSTEM);
        let (core, array) =
            if decodes { setup.core(SYSTEM, Array::within)? } else { setup.core(RECEIVER, Array::alone)? };
        let role = core.role();
        let Array { shape, payload, parameters, place } = array.map_err(|cause| setup.error(role, cause))?;
        let is_wifi = shape.training.is_wifi() && shape.training.period() == PERIOD && shape.lags == GUARD;
        if !is_wifi || !payload.is_multiple_of(SYMBOL) {
            let cause = format!(
                "this link needs a receiver with training = \"802.11a\", period = {PERIOD}, lags = {GUARD}, and a \
                 payload that is a multiple of {SYMBOL}"
            );
            return Err(setup.error(role, cause).into());
        }
        let hardware = Self { core, decodes, shape, symbols: payload / SYMBOL, parameters, place };
        if decodes && !hardware.decodes_a_clean_burst()? {
            let cause = "even in floating point and without noise, the system does not give the bits that were sent";
            let help = "it must give a burst's message, a bit a beat and without the tail, as `array-decoder-8` does";
            return Err(setup.error(role, cause).help(help).into());
        }
        Ok(hardware)
    }

    /// The parts do not tell how they are wired, and a wrong carrier or interleaver would pass for a loss.
    fn decodes_a_clean_burst(&self) -> Result<bool> {
        let mut modem = Modem::new(self.symbols)?;
        modem.transmit(&mut seeded(0))?;
        let burst = self.burst(std::iter::repeat_n(&modem.sent[LEAD..], self.shape.antennas), 0.125);
        Ok(self.bits(Evaluation::Reference, burst)? == modem.message())
    }

    /// The input frame for each antenna's ticks, times `gain`.
    pub(super) fn burst<'a>(&self, antennas: impl Iterator<Item = &'a [Complex32]>, gain: f64) -> Vec<f64> {
        let mut burst = vec![0.0; self.core.signature().input.frame_len()];
        for (antenna, ticks) in antennas.enumerate() {
            for (beat, tick) in burst.chunks_exact_mut(2 * self.shape.antennas).zip(ticks) {
                beat[2 * antenna] = gain * f64::from(tick.re);
                beat[2 * antenna + 1] = gain * f64::from(tick.im);
            }
        }
        burst
    }

    fn bits(&self, evaluation: Evaluation, burst: Vec<f64>) -> Result<Vec<u8>> {
        let frames = self.core.play(evaluation, burst)?;
        let values = frames.iter().filter(|(output, _)| *output == 0).flat_map(|(_, frame)| &frame.values);
        Ok(values.map(|value| u8::from(*value != 0.0)).collect())
    }

    /// Decodes the burst that `modem` has sent last.
    pub(super) fn receive(
        &self,
        evaluation: Evaluation,
        burst: Vec<f64>,
        modem: &mut Modem,
        outcome: &mut Outcome,
    ) -> Result<()> {
        if self.decodes {
            return outcome.count_bits(modem.message(), &self.bits(evaluation, burst)?);
        }
        let combined = self.core.evaluate(evaluation, &burst)?;
        modem.receive(&Vec::from_iter(combined.chunks(2).map(|pair| narrow(Complex64::new(pair[0], pair[1])))), outcome)
    }
}
