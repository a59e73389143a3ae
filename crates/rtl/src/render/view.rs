//! A module as the templates see it: names, printed expressions and the layout of the page.

use std::collections::{HashMap, HashSet};

use super::lower::{Printer, Slice, Syntax};
use super::verilog;
use crate::netlist::{Direction, Expr, Kind, MemoryInfo, Module, Net, ShiftRegister, Statement, Target, Type, Value};

const COMMENT_WIDTH: usize = 100;

pub(super) struct ModuleView {
    pub(super) name: String,
    pub(super) header: Vec<String>,
    pub(super) ports: Declarations,
    pub(super) nets: Declarations,
    pub(super) components: Vec<(String, Declarations)>,
    pub(super) memories: Vec<MemoryView>,
    pub(super) sections: Vec<SectionView>,
    /// Output ports, and the nets that stand in for them where outputs cannot be read.
    pub(super) shadows: Vec<(String, String)>,
    /// The bits that nothing reads, as Verilog.
    pub(super) unread: Vec<String>,
    pub(super) converts_conditions: bool,
}

/// Declarations, with the widths of their columns.
pub(super) struct Declarations {
    pub(super) rows: Vec<Declaration>,
    pub(super) name_width: usize,
    pub(super) type_width: usize,
}

pub(super) struct Declaration {
    pub(super) name: String,
    pub(super) ty: String,
    pub(super) width: u32,
    pub(super) is_input: bool,
    pub(super) is_register: bool,
    pub(super) is_flag: bool,
    /// The states of a machine's register. Any other net has none.
    pub(super) states: Vec<String>,
    pub(super) comment: String,
}

pub(super) struct MemoryView {
    pub(super) name: String,
    pub(super) comment: String,
    pub(super) top_bit: u32,
    pub(super) last: usize,
    /// The address and text of each word, in lines. A RAM has none.
    pub(super) lines: Vec<Vec<(usize, String)>>,
}

#[derive(Default)]
pub(super) struct SectionView {
    pub(super) comment: Vec<String>,
    pub(super) assignments: Vec<Assignment>,
    pub(super) processes: Vec<Process>,
    pub(super) instances: Vec<InstanceView>,
}

impl SectionView {
    fn is_empty(&self) -> bool {
        self.assignments.is_empty() && self.processes.is_empty() && self.instances.is_empty()
    }

    /// Whether the section has an instance of the module with this name.
    pub(super) fn places(&self, module: &str) -> bool {
        self.instances.iter().any(|instance| instance.module == module)
    }
}

pub(super) struct Assignment {
    pub(super) target: String,
    /// Conditions and their values.
    pub(super) cases: Vec<(String, String)>,
    pub(super) otherwise: Option<String>,
}

/// Registers that share a reset and an enable.
#[derive(Default)]
pub(super) struct Process {
    pub(super) resets: Vec<(String, String)>,
    pub(super) enable: Option<String>,
    pub(super) updates: Vec<Assignment>,
}

pub(super) struct InstanceView {
    pub(super) label: String,
    pub(super) module: String,
    pub(super) connections: Vec<(String, String)>,
    pub(super) name_width: usize,
}

/// Breaks text into comment lines. A line that starts with a space is kept as it is.
fn wrap(text: &str) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut line = String::new();
        for word in paragraph.split_inclusive(' ') {
            if line.len() + word.len() > COMMENT_WIDTH && !paragraph.starts_with(' ') {
                lines.push(std::mem::take(&mut line).trim_end().to_owned());
            }
            line += word;
        }
        lines.push(line);
    }
    lines
}

impl Declarations {
    fn new(rows: Vec<Declaration>) -> Self {
        let widest = |length: fn(&Declaration) -> usize| rows.iter().map(length).max().unwrap_or(0);
        Self { name_width: widest(|row| row.name.len()), type_width: widest(|row| row.ty.len()), rows }
    }
}

fn declaration(
    module: &Module,
    id: usize,
    name: &str,
    registers: &HashSet<usize>,
    syntax: &impl Syntax,
) -> Declaration {
    let info = &module.nets[id];
    Declaration {
        name: name.to_owned(),
        ty: syntax.declared_type(name, info.net.ty),
        width: info.net.ty.width,
        is_input: info.port == Some(Direction::In),
        is_register: registers.contains(&id),
        is_flag: info.net.ty.kind == Kind::Bit,
        states: module
            .machines
            .iter()
            .filter(|machine| machine.register.id == id)
            .flat_map(|machine| machine.names.clone())
            .collect(),
        comment: format!("{}  {}", info.net.ty, info.comment).trim().to_owned(),
    }
}

fn shift_register_declaration(register: &ShiftRegister, syntax: &impl Syntax) -> Declaration {
    Declaration {
        name: register.name.clone(),
        ty: syntax.shift_register_type(register.stages.len()),
        width: register.stages.len() as u32,
        is_input: false,
        is_register: true,
        is_flag: false,
        states: Vec::new(),
        comment: "bit n is the flag, n stages later".to_owned(),
    }
}

fn ports(module: &Module, registers: &HashSet<usize>, syntax: &impl Syntax) -> Declarations {
    let ports = module.ports().into_iter();
    Declarations::new(ports.map(|port| declaration(module, port.net.id, &port.name, registers, syntax)).collect())
}

fn memory_view(memory: &MemoryInfo, syntax: &impl Syntax) -> MemoryView {
    let words = memory.contents.iter().flatten().map(|word| syntax.table_word(*word, memory.width));
    let words: Vec<(usize, String)> = words.enumerate().collect();
    let lines = words.chunks(if memory.width > 24 { 2 } else { 4 }).map(<[_]>::to_vec).collect();
    let (name, comment) = (memory.name.clone(), memory.comment.clone());
    MemoryView { name, comment, top_bit: memory.width - 1, last: memory.depth - 1, lines }
}

/// Turns the statements of one module into views.
struct Builder<'a, S> {
    module: &'a Module,
    design: &'a str,
    syntax: &'a S,
    printer: Printer<'a, S>,
    /// The shift register that a net is a stage of.
    shifting: &'a HashMap<usize, &'a ShiftRegister>,
}

impl<S: Syntax> Builder<'_, S> {
    fn assignment(&mut self, target: String, ty: Type, value: &Value) -> Assignment {
        let printer = &mut self.printer;
        let cases = value.cases.iter().map(|(when, then)| (printer.condition(when), printer.value(then, ty))).collect();
        Assignment { target, cases, otherwise: value.otherwise.as_ref().map(|value| printer.value(value, ty)) }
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
        let enable = stalls.then(|| self.printer.condition(&net(Module::ADVANCE).into()));
        let same = |process: &Process| process.enable == enable && process.resets.is_empty() == reset.is_none();
        let index = view.processes.iter().position(same).unwrap_or_else(|| {
            view.processes.push(Process { enable, ..Process::default() });
            view.processes.len() - 1
        });
        view.processes[index].resets.extend(reset.map(|value| (update.target.clone(), value)));
        view.processes[index].updates.push(update);
    }

    /// The first stage of a shift register speaks for all.
    fn shift(&mut self, view: &mut SectionView, stage: Net, value: &Value, stalls: bool) {
        let ShiftRegister { name, stages } = self.shifting[&stage.id];
        let input = self.assignment(name.clone(), stage.ty, value);
        if stage.id == stages[0].id {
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
                let reset = self.module.nets[net.id].reset.as_ref().map(|value| self.printer.value(value, net.ty));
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

    fn sections(&mut self) -> Vec<SectionView> {
        let views = self.module.sections.iter().map(|section| {
            let mut view = SectionView { comment: wrap(&section.comment), ..SectionView::default() };
            section.statements.iter().for_each(|statement| self.statement(&mut view, statement));
            view
        });
        views.filter(|view| !view.is_empty()).collect()
    }

    fn unread(&self) -> Vec<String> {
        let mut slices = Vec::new();
        for (info, read) in self.module.nets.iter().zip(&self.printer.read) {
            let mut start = 0;
            for run in read.chunk_by(|a, b| a == b) {
                let bits = start..start + run.len() as u32;
                start = bits.end;
                if !run[0] && info.port != Some(Direction::Out) {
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

impl ModuleView {
    pub(super) fn new<S: Syntax>(module: &Module, design: &str, banner: &[String], syntax: &S) -> Self {
        let mut names: Vec<String> = module.nets.iter().map(|info| info.name.clone()).collect();
        let shift_registers = module.shift_registers(design);
        let mut shifting = HashMap::new();
        for register in &shift_registers {
            for (cycles, stage) in (1..).zip(&register.stages) {
                names[stage.id] = syntax.shift_register_bit(&register.name, cycles);
                shifting.insert(stage.id, register);
            }
        }
        let shifting = &shifting;
        let builder =
            |names| Builder { module, design, syntax, printer: Printer::new(module, names, syntax), shifting };
        let mut shadows = Vec::new();
        if !S::READS_OUTPUTS {
            let mut trial = builder(names.clone());
            trial.sections();
            for (info, name) in module.nets.iter().zip(&mut names) {
                if info.port == Some(Direction::Out) && trial.printer.read[info.net.id].contains(&true) {
                    *name += "_int";
                    shadows.push((info.name.clone(), name.clone()));
                }
            }
        }
        let mut builder = builder(names.clone());
        let sections = builder.sections();

        let (mut registers, mut components) = (HashSet::new(), Vec::<(String, Declarations)>::new());
        for statement in module.statements() {
            match statement {
                Statement::Update { target: Target::Register(net), .. } | Statement::Read { target: net, .. } => {
                    registers.insert(net.id);
                }
                Statement::Instance { module, .. }
                    if components.iter().all(|(name, _)| *name != module.name(design)) =>
                {
                    components.push((module.name(design), ports(module, &HashSet::new(), syntax)));
                }
                _ => {}
            }
        }
        let inner = module.nets.iter().zip(&names).filter(|(info, name)| info.port.is_none() || info.name != **name);
        let nets = inner.filter_map(|(info, name)| match shifting.get(&info.net.id) {
            Some(register) => {
                (register.stages[0].id == info.net.id).then(|| shift_register_declaration(register, syntax))
            }
            None => Some(declaration(module, info.net.id, name, &registers, syntax)),
        });
        let header = std::iter::once(module.purpose.as_str()).chain(banner.iter().map(String::as_str));
        Self {
            name: module.name(design),
            header: wrap(&header.collect::<Vec<_>>().join("\n")),
            ports: ports(module, &registers, syntax),
            nets: Declarations::new(nets.collect()),
            components,
            memories: module.memories.iter().map(|memory| memory_view(memory, syntax)).collect(),
            sections,
            shadows,
            unread: builder.unread(),
            converts_conditions: builder.printer.converts_conditions,
        }
    }
}
