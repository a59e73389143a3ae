//! Finds the variables that the user's pins are for.

use ofdmgen_model::Error;

use crate::space::{Freedom, Space};
use crate::{Pin, Result};

/// A name that a pin may have.
struct Target {
    slot: usize,
    signal: String,
    /// Its own variable, or for an input that follows wires those of their sources.
    variables: Vec<usize>,
    is_fed: bool,
}

fn refusal(pin: &Pin, cause: &str) -> Error {
    Error::new(format!("--pin {}: {cause}", pin.signal))
}

impl Space<'_> {
    fn targets(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for (index, variable) in self.variables.iter().enumerate() {
            let signal = variable.signal.name.to_owned();
            targets.push(Target { slot: variable.slot, signal, variables: vec![index], is_fed: false });
        }
        for (place, slot) in self.slots.iter().enumerate() {
            for input in &slot.fed_inputs {
                let variables = input.sources.iter().filter_map(|source| slot.variable(source)).collect();
                targets.push(Target { slot: place, signal: input.name.clone(), variables, is_fed: true });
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
            for &index in &target.variables {
                let variable = &mut self.variables[index];
                let was_pinned = variable.is_pinned();
                let before = variable.signal.format();
                let width = if let Freedom::Width(width) = variable.freedom { width } else { before.width() };
                let has_format = variable.freedom == Freedom::Pinned;
                let Some(last) = pins.last() else { continue };
                let format = pins.iter().rev().find_map(|pin| pin.format).unwrap_or(before);
                let agrees =
                    last.width.map_or(format.width() == width && (format == before || !has_format), |own| own == width);
                if target.is_fed && was_pinned && !agrees {
                    let cause = format!("its wire is pinned otherwise at `{}`", self.name(index));
                    return Err(refusal(last, &cause)
                        .help("pin it to another format than the wire's for a conversion")
                        .into());
                }
                if !has_format {
                    variable.freedom = last.width.map_or(Freedom::Pinned, Freedom::Width);
                    variable.signal.quantizer.format = format;
                }
            }
        }
        Ok(())
    }
}
