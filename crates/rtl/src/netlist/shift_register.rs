//! A net that is delayed by many stages is one shift register, `x_d`, so that a reader can skip it.
//!
//! For a flag, bit n is `x_dn`. A wider value has its stages side by side, and a wire `x_dn` for each that is read.

use std::collections::HashSet;

use super::{Expr, Kind, Module, Net, Statement, Target, Type};

/// Shorter chains read as well with a name for each stage.
const LEAST_STAGES: usize = 3;

/// The stages of one net's delay, the earliest first.
#[derive(Debug, Clone)]
pub(crate) struct ShiftRegister {
    pub(crate) name: String,
    pub(crate) stages: Vec<Net>,
}

impl Module {
    /// The delays of flags that can be printed as shift registers. `design` is the name of the top module.
    pub(crate) fn shift_registers(&self, design: &str) -> Vec<ShiftRegister> {
        self.delay_chains(design, |kind| kind == Kind::Bit)
    }

    /// Makes each long delay of a number or a word one register.
    pub(super) fn pack_delay_lines(&mut self, design: &str) {
        for ShiftRegister { name, stages } in self.delay_chains(design, |kind| !matches!(kind, Kind::Bit | Kind::State))
        {
            let width = stages[0].ty.width;
            let held = width * stages.len() as u32;
            let comment = format!("{} stages of {width} bits, the newest lowest", stages.len());
            let line = self.declare(&name, Type::word(held), &comment);
            self.mark_driven(line);
            let place = |statement: &Statement| match statement {
                Statement::Update { target: Target::Register(net), .. } => {
                    stages.iter().position(|stage| stage.id == net.id)
                }
                _ => None,
            };
            for section in &mut self.sections {
                let mut shift = None;
                for statement in &mut section.statements {
                    let Some(index) = place(statement) else { continue };
                    let tap = line.field(index as u32 * width, stages[index].ty);
                    let update = std::mem::replace(statement, Statement::Assign(stages[index], tap.into()));
                    if let (0, Statement::Update { value, stalls, .. }) = (index, update) {
                        let newest = value.otherwise.expect("a delay has no conditions");
                        let older = line.field(0, Type::word(held - width));
                        let value = Expr::concat([(newest, width), (older, held - width)]).into();
                        shift = Some(Statement::Update { target: Target::Register(line), value, stalls });
                    }
                }
                section.statements.extend(shift);
            }
        }
    }

    fn delay_chains(&self, design: &str, is_wanted: fn(Kind) -> bool) -> Vec<ShiftRegister> {
        let nets = self.live_nets().map(|info| info.name.clone());
        let others = self.memories.iter().map(|memory| memory.name.clone()).chain([self.name(design)]);
        let taken: HashSet<String> = nets.chain(others).map(|name| name.to_lowercase()).collect();

        let mut registers = Vec::new();
        let sources = self.live_nets().filter(|info| is_wanted(info.net.ty.kind));
        for (source, stalls) in sources.flat_map(|info| [(info, false), (info, true)]) {
            let name = format!("{}_d", source.name);
            let next = |net: &Net| self.delays.get(&(net.id, stalls)).copied();
            // A port keeps its own name. A chain that goes on from a stage is part of that stage's.
            let belongs = |(cycles, stage): &(usize, Net)| {
                let info = &self.nets[stage.id];
                !info.is_removed && info.port.is_none() && info.name == format!("{name}{cycles}")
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
