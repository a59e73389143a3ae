//! Finds the variables that the user's pins are for.

use ofdmgen_fixed::Format;
use ofdmgen_model::Error;

use crate::space::{Freedom, Space, Variable};
use crate::{Pin, Result};

/// What pins hold of a signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Held {
    Width(u32),
    Format(Format),
}

impl Held {
    fn new(width: Option<u32>, format: Format) -> Self {
        width.map_or(Self::Format(format), Self::Width)
    }

    /// What holds both, unless they contradict each other.
    pub(crate) fn and(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Format(format), Self::Width(width)) | (Self::Width(width), Self::Format(format)) => {
                (format.width() == width).then_some(Self::Format(format))
            }
            _ => (self == other).then_some(self),
        }
    }
}

impl Variable {
    pub(crate) fn held(&self) -> Option<Held> {
        match self.freedom {
            Freedom::Width(width) => Some(Held::Width(width)),
            Freedom::Pinned => Some(Held::Format(self.signal.format())),
            _ => None,
        }
    }

    pub(crate) fn hold(&mut self, held: Held) {
        match held {
            Held::Width(width) => self.freedom = Freedom::Width(width),
            Held::Format(format) => {
                self.freedom = Freedom::Pinned;
                self.signal.quantizer.format = format;
            }
        }
    }
}

/// A name that a pin may have.
struct Target {
    slot: usize,
    signal: String,
    /// Its own variable, or for an input that follows wires those of their sources.
    variables: Vec<usize>,
}

fn refusal(pin: &Pin, cause: &str) -> Error {
    Error::new(format!("--pin {}: {cause}", pin.signal))
}

impl Space<'_> {
    fn targets(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for (index, variable) in self.variables.iter().enumerate() {
            let signal = variable.signal.name.to_owned();
            targets.push(Target { slot: variable.slot, signal, variables: vec![index] });
        }
        for (place, slot) in self.slots.iter().enumerate() {
            for input in &slot.fed_inputs {
                let variables = input.sources.iter().filter_map(|source| slot.variable(source)).collect();
                targets.push(Target { slot: place, signal: input.name.clone(), variables });
            }
        }
        targets
    }

    /// The place of the one target that a pin names.
    fn find(&self, pin: &Pin, targets: &[Target]) -> Result<usize> {
        let names = Vec::from_iter(targets.iter().map(|target| self.name_in(&self.slots[target.slot], &target.signal)));
        let is_named = |place: &usize| pin.names(self.slots[targets[*place].slot].role, &targets[*place].signal);
        match Vec::from_iter((0..targets.len()).filter(is_named))[..] {
            [place] => Ok(place),
            [] => Err(refusal(pin, "there is no such signal").suggest(&pin.signal, names.iter().map(String::as_str)))?,
            [first, ..] => Err(refusal(pin, "several cores have this signal").help(format!("write {}", names[first])))?,
        }
    }

    pub(crate) fn apply_pins(&mut self) -> Result<()> {
        let targets = self.targets();
        let mut pins = vec![Vec::new(); targets.len()];
        for pin in &self.options.pins {
            pins[self.find(pin, &targets)?].push(pin);
        }
        // Fed inputs come last, so each meets the pins on its sources.
        for (target, pins) in targets.iter().zip(pins) {
            let Some(last) = pins.last() else { continue };
            let format = pins.iter().rev().find_map(|pin| pin.format);
            for &index in &target.variables {
                let variable = &self.variables[index];
                let wanted = Held::new(last.width, format.unwrap_or(variable.signal.format()));
                let Some(both) = variable.held().map_or(Some(wanted), |held| held.and(wanted)) else {
                    let cause = format!("its wire is pinned otherwise at `{}`", self.name(index));
                    let help = "for a conversion, pin it to another format than the wire's";
                    return Err(refusal(last, &cause).help(help).into());
                };
                self.variables[index].hold(both);
            }
        }
        Ok(())
    }
}
