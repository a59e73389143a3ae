//! A flag that is delayed by many stages is printed as one shift register, `x_d`, whose bit n is `x_dn`.

use std::collections::HashSet;

use super::{Kind, Module, Net};

/// Shorter chains read as well with a name for each stage.
const LEAST_STAGES: usize = 3;

/// The stages of one flag's delay, the earliest first.
#[derive(Debug, Clone)]
pub(crate) struct ShiftRegister {
    pub(crate) name: String,
    pub(crate) stages: Vec<Net>,
}

impl Module {
    /// The chains of delays that can be printed as shift registers. `design` is the name of the top module.
    pub(crate) fn shift_registers(&self, design: &str) -> Vec<ShiftRegister> {
        let nets = self.nets.iter().map(|info| info.name.clone());
        let others = self.memories.iter().map(|memory| memory.name.clone()).chain([self.name(design)]);
        let taken: HashSet<String> = nets.chain(others).map(|name| name.to_lowercase()).collect();

        let mut registers = Vec::new();
        let flags = self.nets.iter().filter(|info| info.net.ty.kind == Kind::Bit);
        for (source, stalls) in flags.flat_map(|info| [(info, false), (info, true)]) {
            let name = format!("{}_d", source.name);
            let next = |net: &Net| self.delays.get(&(net.id, stalls)).copied();
            // A port keeps its own name. A chain that goes on from a stage is part of that stage's.
            let belongs = |(cycles, stage): &(usize, Net)| {
                let info = &self.nets[stage.id];
                info.port.is_none() && info.name == format!("{name}{cycles}")
            };
            let chain = std::iter::successors(next(&source.net), next);
            let stages = Vec::from_iter((1..).zip(chain).take_while(belongs).map(|(_, stage)| stage));
            let resets_alike = stages.iter().all(|stage| stage.resets == stages[0].resets);
            if stages.len() >= LEAST_STAGES && resets_alike && !taken.contains(&name.to_lowercase()) {
                registers.push(ShiftRegister { name, stages });
            }
        }
        registers
    }
}
