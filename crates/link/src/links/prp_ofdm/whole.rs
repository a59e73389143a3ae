//! A `prp-receiver` in place of the separate cores. The transmitter and the other receivers then follow its design.

use num_complex::Complex64;
use ofdmgen_model::cores::coding::{Bcjr, Code};
use ofdmgen_model::prp::{PrpOverlapAdd, PrpReceiver};
use ofdmgen_model::{CoreModel, Design, preset};
use ofdmgen_phy::wifi::{CARRIERS, Rate};

use super::chain::{complex, flat};
use super::{EQUALIZER, FFT, IFFT, MAPPER, RECEIVER};
use crate::Result;
use crate::setup::{CountedModel, Evaluation, Setup};

/// What the link must know of the receiver.
pub(super) struct Facts {
    pub(super) rate: Rate,
    pub(super) iterations: usize,
    pub(super) has_mmse_equalizer: bool,
    level: f64,
    code: Code,
}

pub(super) struct Whole {
    core: CountedModel,
    design: Design,
    pub(super) facts: Facts,
}

impl Whole {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let (core, facts) = setup.core(RECEIVER, |receiver: &PrpReceiver| Facts {
            rate: receiver.rate,
            iterations: receiver.iterations,
            has_mmse_equalizer: receiver.part::<PrpOverlapAdd>().weights.is_some(),
            level: receiver.window.level,
            code: receiver.part::<Bcjr>().code.clone(),
        })?;
        if facts.code != Code::wifi() {
            let cause = "this link sends the code of 802.11a, so the receiver must have constraint_length = 7";
            return Err(setup.error(RECEIVER, cause).into());
        }
        Ok(Self { core, design: setup.design(RECEIVER)?, facts })
    }

    /// The design that the floating-point receivers take for a role.
    pub(super) fn design_in<M: CoreModel>(&self, role: &str) -> Result<Design> {
        let named = |name: &str| preset(name).expect("the studies of this link use it");
        Ok(match role {
            FFT => named("fft-64"),
            IFFT => named("ifft-64"),
            EQUALIZER => named("equalizer-64-zf"),
            MAPPER => {
                let modulation = ["qpsk", "16qam", "64qam"][self.facts.rate.modulation().bits() / 2 - 1];
                // The inverse FFT then gives the level of the postfix, but for a power of two.
                let level = 16.0 * self.facts.level / (CARRIERS.len() as f64).sqrt();
                let mapper = named("soft-mapper-64qam").with(&format!("params.modulation={modulation}"))?;
                mapper.with(&format!("params.level={level:e}"))?.with("formats.symbol=auto")?
            }
            _ => PrpReceiver::companion::<M>(&self.design),
        })
    }

    /// The decoded bits without their tail, and the last estimate of the taps.
    pub(super) fn receive(&self, evaluation: Evaluation, samples: &[Complex64]) -> Result<(Vec<u8>, Vec<Complex64>)> {
        let given = self.core.play(evaluation, flat(&[samples]))?;
        let values =
            |output: usize| given.iter().find(|(own, _)| *own == output).map_or(&[][..], |(_, frame)| &frame.values);
        Ok((values(0).iter().map(|bit| *bit as u8).collect(), complex(values(1)).collect()))
    }
}
