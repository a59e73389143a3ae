//! The statements of a module as printed assignments, processes and instances.

use std::collections::HashMap;

use super::faults::{Fault, SWITCH, Seeding, Site};
use super::lower::{Printer, Slice, Syntax};
use super::verilog;
use super::view::{Assignment, InstanceView, Process, SectionView, wrap};
use crate::netlist::{Direction, Expr, Module, Net, ShiftRegister, Statement, Target, Type, Value};

/// Turns the statements of one module into views.
pub(super) struct Builder<'a, S> {
    pub(super) module: &'a Module,
    pub(super) design: &'a str,
    pub(super) syntax: &'a S,
    pub(super) printer: Printer<'a, S>,
    /// The shift register that a net is a stage of.
    pub(super) shifting: &'a HashMap<usize, &'a ShiftRegister>,
    pub(super) seeding: Seeding<'a>,
    /// The number of this module's first fault, and those that it has so far.
    pub(super) first_fault: usize,
    pub(super) faults: Vec<Fault>,
}

impl<S: Syntax> Builder<'_, S> {
    /// Prints an expression of the statement that drives `target`, with any fault that is seeded in it.
    fn print(&mut self, target: &str, site: Site, expr: &Expr) -> String {
        let mut print = |expr: &Expr| match site {
            Site::Condition => self.printer.condition(expr),
            Site::Value(ty) => self.printer.value(expr, ty),
            Site::Reset(register) => self.printer.value(expr, register.ty),
        };
        let right = print(expr);
        if let Seeding::Sound = self.seeding {
            return right;
        }
        let mut text = right.clone();
        for wrong in site.wrong_versions(expr).iter().map(print).filter(|wrong| *wrong != right) {
            let number = self.first_fault + self.faults.len();
            match self.seeding {
                Seeding::One(chosen) if chosen == number => text.clone_from(&wrong),
                Seeding::Switched(chosen) if chosen.contains(&number) => {
                    text = format!("({SWITCH} == {number} ? ({wrong}) : ({text}))");
                }
                _ => {}
            }
            let module = self.module.name(self.design);
            self.faults.push(Fault { module, right: right.clone(), wrong, target: target.to_owned() });
        }
        text
    }

    fn assignment(&mut self, target: String, ty: Type, value: &Value) -> Assignment {
        let case = |(when, then): &(Expr, Expr)| {
            (self.print(&target, Site::Condition, when), self.print(&target, Site::Value(ty), then))
        };
        let cases = value.cases.iter().map(case).collect();
        let otherwise = value.otherwise.as_ref().map(|value| self.print(&target, Site::Value(ty), value));
        Assignment { target, cases, otherwise }
    }

    fn word(&mut self, memory: usize, address: &Expr) -> String {
        let memory = &self.module.memories[memory];
        self.syntax.memory_word(&memory.name, &self.printer.value(address, memory.address()))
    }

    /// Adds an update to the section's process with the same reset and enable.
    fn clocked(&mut self, view: &mut SectionView, update: Assignment, reset: Option<String>, stalls: bool) {
        let module = self.module;
        let net = |name: &str| module.find(name).expect("`push` declares it");
        self.printer.mark_read(net("aclk"));
        if reset.is_some() {
            self.printer.mark_read(net("aresetn"));
        }
        let same =
            |process: &Process| process.enable.is_some() == stalls && process.resets.is_empty() == reset.is_none();
        let index = view.processes.iter().position(same).unwrap_or_else(|| {
            let enable = stalls.then(|| self.print(&update.target, Site::Condition, &net(Module::ADVANCE).into()));
            view.processes.push(Process { enable, ..Process::default() });
            view.processes.len() - 1
        });
        view.processes[index].resets.extend(reset.map(|value| (update.target.clone(), value)));
        view.processes[index].updates.push(update);
    }

    /// The first stage of a shift register speaks for all.
    fn shift(&mut self, view: &mut SectionView, stage: Net, value: &Value, stalls: bool) {
        let ShiftRegister { name, stages } = self.shifting[&stage.id];
        if stage.id != stages[0].id {
            value.operands().into_iter().for_each(|earlier| self.printer.mark_read(earlier));
        } else {
            let input = self.assignment(name.clone(), stage.ty, value);
            let otherwise = input.otherwise.as_ref().map(|input| self.syntax.shifted(name, stages.len(), input));
            let reset = self.module.nets[stage.id].reset.is_some().then(|| self.syntax.zeros(stages.len()));
            self.clocked(view, Assignment { otherwise, ..input }, reset, stalls);
        }
    }

    fn statement(&mut self, view: &mut SectionView, statement: &Statement) {
        match statement {
            Statement::Assign(net, value) => {
                view.assignments.push(self.assignment(self.printer.names[net.id].clone(), net.ty, value));
            }
            Statement::Update { target: Target::Register(net), value, stalls }
                if self.shifting.contains_key(&net.id) =>
            {
                self.shift(view, *net, value, *stalls);
            }
            Statement::Update { target: Target::Register(net), value, stalls } => {
                let update = self.assignment(self.printer.names[net.id].clone(), net.ty, value);
                let reset = self.module.nets[net.id].reset.as_ref();
                let reset = reset.map(|value| self.print(&update.target, Site::Reset(*net), value));
                self.clocked(view, update, reset, *stalls);
            }
            Statement::Update { target: Target::Word(memory, address), value, stalls } => {
                let (target, ty) = (self.word(*memory, address), Type::word(self.module.memories[*memory].width));
                let update = self.assignment(target, ty, value);
                self.clocked(view, update, None, *stalls);
            }
            Statement::Read { target, memory, address, stalls } => {
                let (target, word) = (self.printer.names[target.id].clone(), self.word(*memory, address));
                self.clocked(view, Assignment { target, cases: Vec::new(), otherwise: Some(word) }, None, *stalls);
            }
            Statement::Instance { label, module, connections } => {
                let mut pairs = Vec::new();
                for (port, net) in connections {
                    let port = &module.nets[*port];
                    if port.port == Some(Direction::In) {
                        self.printer.mark_read(*net);
                    }
                    pairs.push((port.name.clone(), self.printer.names[net.id].clone()));
                }
                view.instances.push(InstanceView {
                    label: label.clone(),
                    module: module.name(self.design),
                    name_width: pairs.iter().map(|(port, _)| port.len()).max().unwrap_or(0),
                    connections: pairs,
                });
            }
        }
    }

    pub(super) fn sections(&mut self) -> Vec<SectionView> {
        let views = self.module.sections.iter().map(|section| {
            let mut view = SectionView { comment: wrap(&section.comment), ..SectionView::default() };
            section.statements.iter().for_each(|statement| self.statement(&mut view, statement));
            view
        });
        views.filter(|view| !view.is_empty()).collect()
    }

    pub(super) fn unread(&self) -> Vec<String> {
        let mut slices = Vec::new();
        for (info, read) in self.module.nets.iter().zip(&self.printer.read) {
            let mut start = 0;
            for run in read.chunk_by(|a, b| a == b) {
                let bits = start..start + run.len() as u32;
                start = bits.end;
                if !run[0] && !info.is_removed && info.port != Some(Direction::Out) {
                    slices.push(verilog::slice(&Slice {
                        name: &self.printer.names[info.net.id],
                        declared: info.net.ty,
                        bits,
                    }));
                }
            }
        }
        slices
    }
}
