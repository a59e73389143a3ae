//! The cheap measure that guides the search: the noise at each core's output when its cached inputs are replayed.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_link::study::Core;
use ofdmgen_model::Signature;

use crate::journal::{Journal, Work};
use crate::space::{Choice, Slot, Space};
use crate::{Cost, Error, Frame, Result};

/// Stands for any greater noise, since JSON has no infinity.
pub(crate) const MAX_NOISE: f64 = 1e60;
/// Under an FPGA cost, the worth of a bit that frees no resources, so that such bits still go.
const TIE_BREAK: f64 = 1.0 / 1024.0;

/// Input frames, and the outputs that they should give.
pub(crate) struct Replay {
    pub(crate) frames: Vec<Frame>,
    pub(crate) wanted: Vec<Frame>,
    /// How many frames each one stands for.
    pub(crate) weights: Vec<f64>,
    /// What the journal knows these frames by.
    pub(crate) key: String,
}

/// For one output signal, the energies of the error and of the wanted values in each frame.
pub(crate) type Energies = Vec<[f64; 2]>;

pub(crate) fn totals(pairs: &[[f64; 2]]) -> [f64; 2] {
    pairs.iter().fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]])
}

pub(crate) fn ratio(pairs: &[[f64; 2]]) -> f64 {
    let [errors, total] = totals(pairs);
    (errors / total).min(MAX_NOISE)
}

/// The energies of one frame's error and of its wanted values. Those of an output signal are at its first column.
pub(crate) fn frame_energies(signature: &Signature, output: &[f64], wanted: &[f64]) -> Vec<[f64; 2]> {
    let fields = &signature.output.fields;
    let first = |name| fields.iter().position(|field| field.signal == name).unwrap_or(0);
    let columns = Vec::from_iter(fields.iter().map(|field| first(field.signal)));
    let mut energies = vec![[0.0; 2]; fields.len()];
    let values = output.iter().zip(wanted).zip(columns.iter().cycle());
    for ((value, wanted), column) in values.filter(|((_, wanted), _)| wanted.is_finite()) {
        let [error, energy] = &mut energies[*column];
        *error += (value - wanted) * (value - wanted);
        *energy += wanted * wanted;
    }
    energies
}

impl Replay {
    pub(crate) fn new(frames: Vec<Frame>, output: impl Fn(&[f64]) -> Result<Frame>) -> Result<Self> {
        let wanted = frames.iter().map(|frame| output(frame)).collect::<Result<_>>()?;
        Ok(Self { weights: vec![1.0; frames.len()], frames, wanted, key: "replay".to_owned() })
    }

    /// The energies of each output signal that is not always zero. They are kept apart, since their scales differ.
    pub(crate) fn energies(&self, core: &Core) -> Result<Vec<Energies>> {
        let mut signals = vec![Energies::new(); core.signature().output.fields.len()];
        for ((frame, wanted), weight) in self.frames.iter().zip(&self.wanted).zip(&self.weights) {
            let energies = frame_energies(core.signature(), &core.run(frame)?, wanted);
            signals.iter_mut().zip(energies).for_each(|(signal, pair)| signal.push(pair.map(|energy| weight * energy)));
        }
        signals.retain(|energies| totals(energies)[1] > 0.0);
        Ok(signals)
    }
}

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
        let work = Work { replays: 1, core_frames: replay.frames.len() as u64, link_frames: 0 };
        self.journal.recall(format!("{} {}", replay.key, slot.key(choice)), work, || {
            self.threads.check()?;
            let Some(model) = slot.accept(choice) else { return Ok(None) };
            let area = match self.space.options.cost {
                Cost::Bits => 0.0,
                Cost::Fpga(family) => {
                    family.estimate(&ofdmgen_cores::Core::new(&slot.chosen(choice)?)?.resources()).area
                }
            };
            Ok(Some([(self.noise)(&replay.energies(&model.into())?).min(MAX_NOISE), area]))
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
