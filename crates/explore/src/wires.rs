//! One format a wire between the cores of a study.
//!
//! Signals that wires join form a group. One source in it, the *leader*, is searched. The others follow: each has the
//! leader's format, with the binary point moved by the shifts on the way.

use std::collections::BTreeSet;

use ofdmgen_fixed::{Format, Quantizer};
use ofdmgen_link::study::RoleWire;
use ofdmgen_model::SignalKind;

use crate::pins::Held;
use crate::space::{Choice, Freedom, Slot, Space, grown};

/// Where a variable takes its format from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tie {
    pub(crate) leader: usize,
    /// Its values are the leader's times 2 to this power.
    shift: i32,
}

/// The format with the same bits for values that are 2^`shift` times as large.
fn moved(format: Format, shift: i32) -> Option<Format> {
    Format::new(format.is_signed(), format.int_bits() + shift, format.frac_bits() - shift).ok()
}

impl Space<'_> {
    /// That of a follower. Any other variable leads itself.
    pub(crate) fn tie_of(&self, index: usize) -> Tie {
        match self.variables[index].freedom {
            Freedom::Follows(tie) => tie,
            _ => Tie { leader: index, shift: 0 },
        }
    }

    pub(crate) fn followers(&self) -> impl Iterator<Item = (usize, Tie)> + '_ {
        (0..self.variables.len()).map(|index| (index, self.tie_of(index))).filter(|(index, tie)| tie.leader != *index)
    }

    /// Joins the ends of each wire, and warns of those that must keep a conversion.
    pub(crate) fn connect(&mut self, wires: &[RoleWire]) {
        for wire in wires {
            let [from, to] = [wire.from, wire.to].map(|(role, signal)| {
                let slot = self.slots.iter().find(|slot| slot.role == role);
                slot.and_then(|slot| slot.variable(signal)).expect("a wire joins signals of the study's cores")
            });
            if let Err(reason) = self.join(from, to, wire.shift) {
                let [from, to] = [from, to].map(|end| self.name(end));
                self.warnings.push(format!("`{from}` needs a conversion on its way to `{to}`, since {reason}"));
            }
        }
    }

    /// Whether cores compute the group that `to` leads from the group that `from` leads, in any number of steps.
    fn reaches(&self, from: usize, to: usize) -> bool {
        let leaders = |slot: &Slot, kind: SignalKind| {
            let own = slot.variables.clone().filter(|index| self.variables[*index].signal.kind == kind);
            Vec::from_iter(own.map(|index| self.tie_of(index).leader))
        };
        let mut reached = BTreeSet::new();
        let mut open = vec![from];
        while let Some(group) = open.pop() {
            for slot in self.slots.iter().filter(|slot| leaders(slot, SignalKind::Input).contains(&group)) {
                open.extend(leaders(slot, SignalKind::Computed).into_iter().filter(|next| reached.insert(*next)));
            }
        }
        reached.contains(&to)
    }

    /// Lets the group of `to` follow that of `from`. The error says why it cannot.
    fn join(&mut self, from: usize, to: usize, shift: i32) -> Result<(), &'static str> {
        let source = self.tie_of(from);
        let reader = self.tie_of(to);
        let between = source.shift + shift - reader.shift;
        if source.leader == reader.leader {
            return if between == 0 { Ok(()) } else { Err("other wires join them under another shift") };
        }
        let is_loop = self.reaches(reader.leader, source.leader) || self.reaches(source.leader, reader.leader);
        if is_loop && self.options.worst_case {
            return Err("the worst case has no bound around a loop");
        }
        const PINS: &str = "pins hold them in different formats";
        let asked = match self.variables[reader.leader].held() {
            Some(Held::Format(format)) => Some(Held::Format(moved(format, -between).ok_or(PINS)?)),
            held => held,
        };
        if let Some(asked) = asked {
            let leader = &mut self.variables[source.leader];
            leader.hold(leader.held().map_or(Some(asked), |held| held.and(asked)).ok_or(PINS)?);
        }
        for index in 0..self.variables.len() {
            let tie = self.tie_of(index);
            if tie.leader == reader.leader {
                let tie = Tie { leader: source.leader, shift: between + tie.shift };
                self.variables[index].freedom = Freedom::Follows(tie);
            }
        }
        Ok(())
    }

    /// The integer bits that a follower's measured values ask of its leader, unless it never had any.
    fn measured_need(&self, follower: usize, tie: Tie) -> Option<i32> {
        let variable = &self.variables[follower];
        (variable.histogram.peak() > 0.0).then_some(variable.int_bits - tie.shift)
    }

    /// Gives each leader the range of its whole group, which other sources or software may feed too.
    pub(crate) fn share_ranges(&mut self) {
        for (follower, tie) in Vec::from_iter(self.followers()) {
            let Some(needed) = self.measured_need(follower, tie) else { continue };
            let leader = &mut self.variables[tie.leader];
            leader.int_bits = leader.int_bits.max(needed);
        }
    }

    /// After worst-case analysis of each signal alone, raises the leaders to the most that their groups need.
    pub(crate) fn share_worst_cases(&self, choice: &mut [Quantizer]) -> Option<()> {
        for (follower, tie) in self.followers().filter(|(_, tie)| !self.variables[tie.leader].is_pinned()) {
            let needed = match self.is_analysed(follower) {
                true => Some(choice[follower].format.int_bits() - tie.shift),
                false => self.measured_need(follower, tie).filter(|_| self.is_analysed(tie.leader)),
            };
            let lacking = needed.map_or(0, |needed| needed - choice[tie.leader].format.int_bits());
            choice[tie.leader] = grown(choice[tie.leader], lacking.max(0), 0)?;
        }
        Some(())
    }

    /// Narrows each free leader to the width of its followers, whose cores may take no more.
    pub(crate) fn share_widths(&self, choice: &mut [Quantizer]) {
        for (follower, tie) in self.followers().filter(|(_, tie)| !self.variables[tie.leader].is_pinned()) {
            let excess = choice[tie.leader].format.width().saturating_sub(choice[follower].format.width());
            choice[tie.leader] = grown(choice[tie.leader], 0, -(excess as i32)).unwrap_or(choice[tie.leader]);
        }
    }

    /// `choice` with each follower in the format of its wire.
    pub(crate) fn tied(&self, mut choice: Choice) -> Option<Choice> {
        for (follower, tie) in self.followers() {
            choice[follower].format = moved(choice[tie.leader].format, tie.shift)?;
        }
        Some(choice)
    }

    /// Whether a variable is an input that only repeats the bits of a wire.
    pub(crate) fn is_wire_end(&self, index: usize) -> bool {
        self.tie_of(index).leader != index && self.variables[index].signal.kind == SignalKind::Input
    }
}

#[cfg(test)]
mod tests {
    use ofdmgen_link::links::{FIXED, presets};

    use super::*;
    use crate::Options;

    #[test]
    fn a_loop_is_closed_unless_its_worst_case_is_asked_for() {
        let study = presets().into_iter().find(|preset| preset.name == "prp-64qam").unwrap().study();
        let simulation = study.build(&[FIXED]).unwrap();
        let cores =
            Vec::from_iter(simulation.cores().iter().map(|core| (core.role(), study.design(core.role()).unwrap())));
        for worst_case in [false, true] {
            let options = Options { worst_case, ..Options::default() };
            let mut space = Space::new(cores.clone(), &options).unwrap();
            space.connect(&simulation.wires());
            let has_loop = space.followers().any(|(_, tie)| space.reaches(tie.leader, tie.leader));
            assert_eq!([has_loop, space.warnings.is_empty()], [!worst_case; 2], "{:?}", space.warnings);
            assert!(space.followers().count() > 1);
        }
    }
}
