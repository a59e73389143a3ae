//! The cheap measure that guides the search: the noise at each core's output when its cached inputs are replayed.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;

use crate::journal::{Journal, Work};
use crate::replay::{Energies, MAX_NOISE, Replay};
use crate::space::{Choice, Slot, Space};
use crate::{Cost, Error, Result};

/// Under an FPGA cost, the worth of a bit that frees no resources, so that such bits still go.
const TIE_BREAK: f64 = 1.0 / 1024.0;

/// A choice that every core accepts.
#[derive(Debug, Clone)]
pub(crate) struct Rated {
    pub(crate) choice: Choice,
    pub(crate) cost: f64,
    /// The weighted sum over the cores: a forecast of the degradation.
    pub(crate) noise: f64,
}

pub(crate) struct Proxy<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) journal: &'a Journal,
    pub(crate) threads: Threads<'a>,
    pub(crate) replays: Vec<Replay>,
    /// Turns the energies of a core's outputs into its noise.
    pub(crate) noise: fn(&[Energies]) -> f64,
    pub(crate) weights: Vec<f64>,
}

impl Proxy<'_> {
    /// One core's noise and FPGA area.
    fn replay(&self, slot: &Slot, replay: &Replay, choice: &[Quantizer]) -> Result<Option<[f64; 2]>> {
        let work = Work { replays: 1, core_frames: replay.frames() as u64, link_frames: 0 };
        self.journal.recall(format!("{} {}", replay.key, slot.key(choice)), work, || {
            self.threads.check()?;
            let Some(model) = slot.accept(choice) else { return Ok(None) };
            let area = match self.space.options.cost {
                Cost::Bits => 0.0,
                Cost::Fpga(family) => {
                    family.estimate(&ofdmgen_cores::Core::new(&slot.chosen(choice)?)?.resources()).area
                }
            };
            Ok(Some([(self.noise)(&replay.through(&*model)?.energies).min(MAX_NOISE), area]))
        })
    }

    pub(crate) fn rate(&self, choice: Choice) -> Result<Option<Rated>> {
        let Some(choice) = self.space.settle(choice) else { return Ok(None) };
        let worth = if self.space.options.cost == Cost::Bits { 1.0 } else { TIE_BREAK };
        let mut rated = Rated { cost: worth * f64::from(self.space.bits(&choice)), noise: 0.0, choice };
        for ((slot, replay), weight) in self.space.slots.iter().zip(&self.replays).zip(&self.weights) {
            let Some([noise, area]) = self.replay(slot, replay, &rated.choice)? else { return Ok(None) };
            rated.noise += weight * noise;
            rated.cost += area;
        }
        Ok(Some(rated))
    }

    /// The same for a choice that the cores have taken before.
    pub(crate) fn rate_accepted(&self, choice: Choice) -> Result<Rated> {
        self.rate(choice)?.ok_or_else(|| Error::Invalid("a core refuses its own formats".to_owned()))
    }

    /// Each item whose choice is accepted, with its rating.
    pub(crate) fn rate_all<T: Copy + Sync>(
        &self,
        items: &[T],
        choice: impl Fn(T) -> Choice + Sync,
    ) -> Result<Vec<(T, Rated)>> {
        let ratings = self.threads.map(items, |item| self.rate(choice(*item)))?;
        Ok(items.iter().zip(ratings).filter_map(|(item, rated)| Some((*item, rated?))).collect())
    }
}
