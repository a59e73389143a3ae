//! The signals of all the cores in one list, and the designs that a choice of formats stands for.

use std::ops::Range;

use ofdmgen_fixed::{Format, Quantizer};
use ofdmgen_model::{Design, Model, Signal, SignalKind, Signature};

use crate::conversions::{self, FedInput};
use crate::wires::Tie;
use crate::{Cost, Histogram, Options, Result};

/// Analysis moves one core further along the wires in each pass, and no link has a chain nearly this long.
const MAX_ANALYSES: usize = 64;

/// The format and modes of every variable.
pub(crate) type Choice = Vec<Quantizer>;

/// One core.
pub(crate) struct Slot {
    pub(crate) role: &'static str,
    design: Design,
    /// As the user gave it, but with one format a wire.
    pub(crate) given: Signature,
    /// The conversions that it has lost by that.
    pub(crate) removed: Vec<Signal>,
    pub(crate) fed_inputs: Vec<FedInput>,
    /// The cores that it is made of, if it is not a single one.
    pub(crate) parts: usize,
    pub(crate) variables: Range<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freedom {
    Free,
    /// Only its binary point may move.
    Width(u32),
    Pinned,
    /// It keeps its format unless the target needs more: it costs nothing, or the data says nothing about it.
    Kept,
    /// A wire gives it the format of another variable.
    Follows(Tie),
}

/// One signal.
pub(crate) struct Variable {
    pub(crate) slot: usize,
    /// As the user gave or pinned it.
    pub(crate) signal: Signal,
    pub(crate) freedom: Freedom,
    /// The integer bits that its values need.
    pub(crate) int_bits: i32,
    /// The integer bits that its worst case needs, if it is computed and has a bound.
    pub(crate) safe_int_bits: Option<i32>,
    pub(crate) histogram: Histogram,
}

pub(crate) struct Space<'a> {
    pub(crate) slots: Vec<Slot>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) options: &'a Options,
    /// What the user should know of the wires.
    pub(crate) warnings: Vec<String>,
}

/// A single constant, such as `scale`. It is wired in, so its bits are not counted.
fn is_constant(signal: &Signal) -> bool {
    signal.kind == SignalKind::Table && signal.range.min() == signal.range.max() && signal.range.max().to_f64() != 0.0
}

/// `quantizer` with other counts of bits, if a format can have them.
pub(crate) fn resized(mut quantizer: Quantizer, int_bits: i32, frac_bits: i32) -> Option<Quantizer> {
    quantizer.format = Format::new(quantizer.format.is_signed(), int_bits, frac_bits).ok()?;
    Some(quantizer)
}

/// `quantizer` with these many more integer and fraction bits.
pub(crate) fn grown(quantizer: Quantizer, int_bits: i32, frac_bits: i32) -> Option<Quantizer> {
    resized(quantizer, quantizer.format.int_bits() + int_bits, quantizer.format.frac_bits() + frac_bits)
}

/// `choice` with one variable changed.
pub(crate) fn with(choice: &[Quantizer], (index, quantizer): (usize, Quantizer)) -> Choice {
    let mut choice = choice.to_vec();
    choice[index] = quantizer;
    choice
}

impl Variable {
    /// Whether the user fixed its format or its width.
    pub(crate) fn is_pinned(&self) -> bool {
        matches!(self.freedom, Freedom::Pinned | Freedom::Width(_))
    }
}

/// `design` with these settings for its signals. `None` leaves a format to the core's default.
pub(crate) fn with_settings<'a>(
    design: Design,
    settings: impl IntoIterator<Item = (&'a Signal, Option<Quantizer>)>,
) -> Result<Design> {
    let set = |design: Design, (signal, setting): (&Signal, Option<Quantizer>)| {
        let Quantizer { rounding, overflow, .. } = setting.unwrap_or(signal.quantizer);
        // Without "auto", a part of a system would keep the format that its own file has.
        let format = setting.map_or("auto".to_owned(), |setting| setting.format.to_string());
        let modes = match signal.kind {
            SignalKind::Computed => format!(", rounding = '{rounding}', overflow = '{overflow}'"),
            _ => String::new(),
        };
        design.with(&format!("formats.{}={{ format = '{format}'{modes} }}", signal.name))
    };
    Ok(settings.into_iter().try_fold(design, set)?)
}

impl Slot {
    /// `first` is the index of its first variable.
    fn new(role: &'static str, design: Design, first: usize, options: &Options) -> Result<Self> {
        let as_given = design.model()?;
        let design = conversions::remove(role, design, &*as_given, &options.pins)?;
        let model = design.model()?;
        let given = model.signature().clone();
        let removed = as_given.signature().signals.iter().filter(|signal| given.signal(signal.name).is_none());
        Ok(Self {
            role,
            design,
            removed: removed.copied().collect(),
            fed_inputs: conversions::fed_inputs(&*model),
            parts: model.graph().map_or(0, |graph| graph.parts.len()),
            variables: first..first + given.signals.len(),
            given,
        })
    }

    fn design(&self, settings: impl IntoIterator<Item = Option<Quantizer>>) -> Result<Design> {
        with_settings(self.design.clone(), self.given.signals.iter().zip(settings))
    }

    /// The index of the variable for the signal with this name.
    pub(crate) fn variable(&self, name: &str) -> Option<usize> {
        Some(self.variables.start + self.given.signals.iter().position(|signal| signal.name == name)?)
    }

    /// Each signal of one of its candidates, after the index of its variable. A pinned conversion is missing from a
    /// candidate whose wire has the same format.
    pub(crate) fn variables_of<'a>(&'a self, candidate: &'a Signature) -> impl Iterator<Item = (usize, &'a Signal)> {
        let variable = |signal: &Signal| self.variable(signal.name).expect("formats add no signals");
        candidate.signals.iter().map(move |signal| (variable(signal), signal))
    }

    /// The design and the model for settings of every variable, some of them left to the defaults.
    pub(crate) fn draft(&self, settings: &[Option<Quantizer>]) -> Result<(Design, Box<dyn Model>)> {
        let design = self.design(settings[self.variables.clone()].iter().copied())?;
        let model = design.model()?;
        Ok((design, model))
    }

    pub(crate) fn chosen(&self, choice: &[Quantizer]) -> Result<Design> {
        self.design(choice[self.variables.clone()].iter().copied().map(Some))
    }

    pub(crate) fn model(&self, choice: &[Quantizer]) -> Result<Box<dyn Model>> {
        Ok(self.chosen(choice)?.model()?)
    }

    /// The model, unless the core refuses or ignores a part of the choice.
    pub(crate) fn accept(&self, choice: &[Quantizer]) -> Option<Box<dyn Model>> {
        let model = self.model(choice).ok()?;
        let is_as_chosen =
            self.variables_of(model.signature()).all(|(index, signal)| signal.quantizer == choice[index]);
        is_as_chosen.then_some(model)
    }

    /// Its part of a choice, as a key of the journal.
    pub(crate) fn key(&self, choice: &[Quantizer]) -> String {
        let setting = |(given, chosen): (&Signal, &Quantizer)| {
            let same = (given.quantizer.rounding, given.quantizer.overflow) == (chosen.rounding, chosen.overflow);
            let modes = if same { String::new() } else { format!("/{}/{}", chosen.rounding, chosen.overflow) };
            format!(" {}{modes}", chosen.format)
        };
        let settings = self.given.signals.iter().zip(&choice[self.variables.clone()]).map(setting);
        self.role.to_owned() + &settings.collect::<String>()
    }
}

impl<'a> Space<'a> {
    pub(crate) fn new(cores: Vec<(&'static str, Design)>, options: &'a Options) -> Result<Self> {
        let mut space = Self { slots: Vec::new(), variables: Vec::new(), options, warnings: Vec::new() };
        for (role, design) in cores {
            let slot = Slot::new(role, design, space.variables.len(), options)?;
            space.variables.extend(slot.given.signals.iter().map(|signal| Variable {
                slot: space.slots.len(),
                signal: *signal,
                freedom: if is_constant(signal) && options.cost == Cost::Bits { Freedom::Kept } else { Freedom::Free },
                int_bits: signal.format().int_bits(),
                safe_int_bits: None,
                histogram: Histogram::default(),
            }));
            for Signal { name, .. } in &slot.removed {
                space.warnings.push(format!("`{name}` now follows its wire; `--pin {name}` would keep its conversion"));
            }
            space.slots.push(slot);
        }
        space.apply_pins()?;
        Ok(space)
    }

    /// A signal's name for the user: with its role, if there are several.
    pub(crate) fn name_in(&self, slot: &Slot, signal: &str) -> String {
        if self.slots.len() > 1 { format!("{}.{signal}", slot.role) } else { signal.to_owned() }
    }

    /// The same for a variable.
    pub(crate) fn name(&self, index: usize) -> String {
        let Variable { slot, signal, .. } = &self.variables[index];
        self.name_in(&self.slots[*slot], signal.name)
    }

    pub(crate) fn key(&self, choice: &[Quantizer]) -> String {
        Vec::from_iter(self.slots.iter().map(|slot| slot.key(choice))).join("; ")
    }

    /// The formats that the user gave or pinned.
    pub(crate) fn given(&self) -> Choice {
        self.variables.iter().map(|variable| variable.signal.quantizer).collect()
    }

    /// Whether the given designs had one format a wire already. If not, [`Self::given`] stands for other designs.
    pub(crate) fn has_given_wires(&self) -> bool {
        self.slots.iter().all(|slot| slot.removed.is_empty()) && self.tied(self.given()) == Some(self.given())
    }

    pub(crate) fn keeps_pinned_widths(&self, choice: &[Quantizer]) -> bool {
        self.variables.iter().zip(choice).all(|(variable, chosen)| match variable.freedom {
            Freedom::Width(width) => chosen.format.width() == width,
            _ => true,
        })
    }

    /// Whether a variable's bits count. Those of a wire count at its source.
    pub(crate) fn is_counted(&self, index: usize) -> bool {
        !is_constant(&self.variables[index].signal) && !self.is_wire_end(index)
    }

    pub(crate) fn bits(&self, choice: &[Quantizer]) -> u32 {
        (0..choice.len()).filter(|index| self.is_counted(*index)).map(|index| choice[index].format.width()).sum()
    }

    pub(crate) fn accepts(&self, choice: &[Quantizer]) -> bool {
        self.slots.iter().all(|slot| slot.accept(choice).is_some())
    }

    /// Whether worst-case analysis sets this variable's integer bits.
    pub(crate) fn is_analysed(&self, index: usize) -> bool {
        let is_pinned = self.variables[self.tie_of(index).leader].is_pinned();
        self.options.worst_case && self.variables[index].safe_int_bits.is_some() && !is_pinned
    }

    /// `choice` with all that follows from it: the formats of wires, and the integer bits of the worst case.
    pub(crate) fn settle(&self, choice: Choice) -> Option<Choice> {
        let mut choice = self.tied(choice)?;
        if !self.options.worst_case {
            return Some(choice);
        }
        for _ in 0..MAX_ANALYSES {
            let mut next = self.analysed(choice.clone())?;
            self.share_worst_cases(&mut next)?;
            next = self.tied(next)?;
            if next == choice || self.followers().next().is_none() {
                return Some(next);
            }
            choice = next;
        }
        None
    }

    /// Gives each analysed variable the fewest integer bits that cannot overflow. Those depend on the formats before it.
    fn analysed(&self, mut choice: Choice) -> Option<Choice> {
        for slot in &self.slots {
            // Signals depend only on earlier ones, so this comes to rest.
            loop {
                let (before, model) = (choice.clone(), slot.accept(&choice)?);
                let signals = slot.variables_of(model.signature());
                for (index, signal) in signals.filter(|(index, _)| self.is_analysed(*index)) {
                    let smaller = |from: &Quantizer| grown(*from, -1, 0).filter(|to| to.range().contains(signal.range));
                    choice[index] = match signal.can_overflow {
                        true => grown(signal.quantizer, 1, 0)?,
                        false => std::iter::successors(Some(signal.quantizer), smaller).last()?,
                    };
                }
                if choice == before {
                    break;
                }
            }
        }
        Some(choice)
    }

    /// Every signal that is not pinned at `width` bits, where its core allows that. `widen_kept` includes the kept ones.
    pub(crate) fn uniform(&self, width: u32, widen_kept: bool) -> Result<Choice> {
        let setting = |variable: &Variable| {
            let (given, format) = (variable.signal.quantizer, variable.signal.format());
            let sized = |width: u32| resized(given, variable.int_bits, width as i32 - variable.int_bits);
            match variable.freedom {
                Freedom::Free | Freedom::Follows(_) if format.width() > 1 => sized(width),
                Freedom::Width(width) => sized(width),
                Freedom::Kept if widen_kept && format.width() > 1 => {
                    grown(given, 0, width.saturating_sub(format.width()) as i32)
                }
                _ => None,
            }
            .unwrap_or(given)
        };
        let mut choice = Vec::from_iter(self.variables.iter().map(setting));
        for slot in &self.slots {
            if slot.accept(&choice).is_some() {
                continue;
            }
            // Starting from the given formats, keep each change that the core takes.
            let wanted = choice.clone();
            let free = || slot.variables.clone().filter(|index| !self.variables[*index].is_pinned());
            free().for_each(|index| choice[index] = self.variables[index].signal.quantizer);
            let model = slot.model(&choice)?;
            let mut signals = slot.variables_of(model.signature());
            if let Some((index, _)) = signals.find(|(index, signal)| signal.quantizer != choice[*index]) {
                let (name, format) = (self.name(index), choice[index].format);
                return Err(crate::Error::Invalid(format!("--pin {name}: the core does not take {format} for it")));
            }
            for index in free() {
                // A core that limits a width gets the most that it takes.
                let given = choice[index].format.width();
                let narrower = |wider: &Quantizer| grown(*wider, 0, -1).filter(|next| next.format.width() > given);
                let mut changes =
                    std::iter::successors(Some(wanted[index]), narrower).map(|to| with(&choice, (index, to)));
                if let Some(changed) = changes.find(|changed| slot.accept(changed).is_some()) {
                    choice = changed;
                }
            }
        }
        let too_wide = || crate::Error::Invalid("the worst case needs a signal of more than 64 bits".to_owned());
        self.share_widths(&mut choice);
        let choice = self.settle(choice).ok_or_else(too_wide)?;
        let is_refused = |index: &usize| self.slots[self.variables[*index].slot].accept(&choice).is_none();
        match self.followers().map(|(index, _)| index).find(is_refused) {
            Some(index) => {
                let name = self.name(index);
                let cause = format!("the core does not take {} for `{name}`, which its wire has", choice[index].format);
                Err(ofdmgen_model::Error::new(cause).help("pin each end of the wire to a format of its own").into())
            }
            None => Ok(choice),
        }
    }
}
