//! A module as the templates see it: names, printed expressions and the layout of the page.

use std::collections::{HashMap, HashSet};

use super::faults::{Fault, SWITCH, Seeding};
use super::lower::{Printer, Syntax};
use super::statements::Builder;
use crate::netlist::{Attribute, Direction, Kind, MemoryInfo, Module, Netlist, ShiftRegister, Statement, Target};

const COMMENT_WIDTH: usize = 100;

/// What every module of a design is printed with.
#[derive(Clone, Copy)]
pub(super) struct Page<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) banner: &'a [String],
    pub(super) seeding: Seeding<'a>,
}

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
    /// The name of each attribute that a memory has.
    pub(super) attributes: Vec<&'static str>,
    /// Each flag that must stay low, and what it means.
    pub(super) assertions: Vec<(String, String)>,
    /// The integer that selects among seeded faults.
    pub(super) fault_switch: Option<&'static str>,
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
    pub(super) attributes: Vec<Attribute>,
}

#[derive(Default)]
pub(super) struct SectionView {
    pub(super) comment: Vec<String>,
    pub(super) assignments: Vec<Assignment>,
    pub(super) processes: Vec<Process>,
    pub(super) instances: Vec<InstanceView>,
}

impl SectionView {
    pub(super) fn is_empty(&self) -> bool {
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
pub(super) fn wrap(text: &str) -> Vec<String> {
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

fn memory_view(memory: &MemoryInfo, netlist: &Netlist, syntax: &impl Syntax) -> MemoryView {
    let words =
        memory.contents.iter().flat_map(|words| words.iter()).map(|word| syntax.table_word(*word, memory.width));
    let words: Vec<(usize, String)> = words.enumerate().collect();
    let lines = words.chunks(if memory.width > 24 { 2 } else { 4 }).map(<[_]>::to_vec).collect();
    let (name, comment) = (memory.name.clone(), memory.comment.clone());
    let attributes = if memory.contents.is_some() { &netlist.rom_attributes } else { &netlist.ram_attributes };
    MemoryView {
        name,
        comment,
        top_bit: memory.width - 1,
        last: memory.depth - 1,
        lines,
        attributes: attributes.clone(),
    }
}

impl ModuleView {
    /// `faults` has those of earlier modules, and gets this one's.
    pub(super) fn new<S: Syntax>(module: &Module, page: Page<'_>, faults: &mut Vec<Fault>, syntax: &S) -> Self {
        let Page { netlist, banner, seeding } = page;
        let design = netlist.name.as_str();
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
        let first_fault = faults.len();
        let builder = |names| {
            let printer = Printer::new(module, names, syntax);
            Builder { module, design, syntax, printer, shifting, seeding, first_fault, faults: Vec::new() }
        };
        let mut shadows = Vec::new();
        if !S::READS_OUTPUTS {
            let mut trial = builder(names.clone());
            trial.sections();
            module.assertions.iter().for_each(|assertion| trial.printer.mark_read(assertion.violated));
            for (info, name) in module.nets.iter().zip(&mut names) {
                if info.port == Some(Direction::Out) && trial.printer.read[info.net.id].contains(&true) {
                    *name += "_int";
                    shadows.push((info.name.clone(), name.clone()));
                }
            }
        }
        let mut builder = builder(names.clone());
        let sections = builder.sections();
        faults.append(&mut builder.faults);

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
        let inner = module.nets.iter().zip(&names).filter(|(info, _)| !info.is_removed);
        let inner = inner.filter(|(info, name)| info.port.is_none() || info.name != **name);
        let nets = inner.filter_map(|(info, name)| match shifting.get(&info.net.id) {
            Some(register) => {
                (register.stages[0].id == info.net.id).then(|| shift_register_declaration(register, syntax))
            }
            None => Some(declaration(module, info.net.id, name, &registers, syntax)),
        });
        let header = std::iter::once(module.purpose.as_str()).chain(banner.iter().map(String::as_str));
        let memories = Vec::from_iter(module.live_memories().map(|memory| memory_view(memory, netlist, syntax)));
        let mut attributes =
            Vec::from_iter(memories.iter().flat_map(|memory| &memory.attributes).map(|(name, _)| *name));
        attributes.sort_unstable();
        attributes.dedup();
        let assertions = module.assertions.iter();
        Self {
            attributes,
            assertions: assertions.map(|check| (names[check.violated.id].clone(), check.message.clone())).collect(),
            fault_switch: matches!(seeding, Seeding::Switched(_)).then_some(SWITCH),
            name: module.name(design),
            header: wrap(&header.collect::<Vec<_>>().join("\n")),
            ports: ports(module, &registers, syntax),
            nets: Declarations::new(nets.collect()),
            components,
            memories,
            sections,
            shadows,
            unread: builder.unread(),
            converts_conditions: builder.printer.converts_conditions,
        }
    }
}
