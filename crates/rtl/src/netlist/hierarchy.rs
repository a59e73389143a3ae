use std::collections::HashMap;
use std::rc::Rc;

use super::{Direction, Expr, Module, Node, Statement, Target, Value, passes};
use crate::names::{self, NameError};

/// A finished design: a top module and all below it, under one name.
#[derive(Debug, Clone)]
pub struct Netlist {
    pub(crate) name: String,
    /// Each module once, after those that it places.
    pub(crate) modules: Vec<Rc<Module>>,
    /// What synthesis is told about each RAM.
    pub ram_attributes: Vec<Attribute>,
    /// The same for each table.
    pub rom_attributes: Vec<Attribute>,
}

/// The name of a synthesis attribute, and its text.
pub type Attribute = (&'static str, String);

/// A port of the top module.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name.
    pub name: String,
    /// Whether the design reads it.
    pub is_input: bool,
    /// Its bits.
    pub width: u32,
    /// What it is for.
    pub comment: String,
}

/// What a design is made of, counted before synthesis.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resources {
    /// The operand widths of each real multiplier.
    pub multipliers: Vec<(u32, u32)>,
    /// Bits in tables.
    pub rom_bits: u64,
    /// Bits in RAM.
    pub ram_bits: u64,
    /// Those of them in double buffers, both halves counted.
    pub double_buffer_bits: u64,
    /// The width and the depth of each table.
    pub roms: Vec<(u32, usize)>,
    /// The width and the depth of each RAM.
    pub rams: Vec<(u32, usize)>,
    /// Bits in registers, without those that a memory is read into.
    pub register_bits: u64,
    /// Result bits of adders, comparators, gates and multiplexers.
    pub logic_bits: u64,
}

impl Resources {
    /// The memory as papers count it: all of it, less the second half of each double buffer.
    pub fn single_buffer_bits(&self) -> u64 {
        self.rom_bits + self.ram_bits - self.double_buffer_bits / 2
    }
}

fn children(module: &Module) -> impl Iterator<Item = (&str, &Rc<Module>)> {
    module.statements().filter_map(|statement| match statement {
        Statement::Instance { label, module, .. } => Some((label.as_str(), module)),
        _ => None,
    })
}

fn collect(module: &Rc<Module>, modules: &mut Vec<Rc<Module>>) -> Result<(), NameError> {
    if let Some(known) = modules.iter().find(|known| known.suffix.eq_ignore_ascii_case(&module.suffix)) {
        return Rc::ptr_eq(known, module).then_some(()).ok_or_else(|| NameError::twice(&module.suffix, "modules"));
    }
    children(module).try_for_each(|(_, child)| collect(child, modules))?;
    modules.push(Rc::clone(module));
    Ok(())
}

/// Checks every name that is visible inside `module`.
fn check_names(module: &Module, design: &str) -> Result<(), NameError> {
    let nets = module.live_nets().map(|info| info.name.as_str());
    let memories = module.live_memories().map(|memory| memory.name.as_str());
    let mut seen = HashMap::new();
    let states = module.machines.iter().flat_map(|machine| &machine.names).map(String::as_str);
    for name in nets.chain(memories).chain(states).chain(children(module).map(|(label, _)| label)) {
        names::check_inner(name)?;
        match seen.insert(name.to_lowercase(), name) {
            Some(other) if other == name => return Err(NameError::twice(name, "signals")),
            Some(other) => {
                return Err(NameError::new(
                    name,
                    format!("it differs from `{other}` only in case, which VHDL ignores"),
                ));
            }
            None => {}
        }
    }
    let mut modules = std::iter::once(module).chain(children(module).map(|(_, child)| &**child));
    match modules.find_map(|module| seen.get(&module.name(design).to_lowercase())) {
        Some(net) => Err(NameError::new(design, format!("it would clash with the signal `{net}` in the design"))),
        None => Ok(()),
    }
}

fn logic_bits(expr: &Expr) -> u64 {
    match &*expr.node {
        Node::Bits { .. } | Node::Constant | Node::State(_) => 0,
        Node::InState(_) => 1,
        Node::Complement(a) | Node::Not(a) => logic_bits(a),
        Node::Neg(a) => u64::from(expr.ty.width) + logic_bits(a),
        Node::Mul(a, b) => logic_bits(a) + logic_bits(b),
        Node::Add(a, b) | Node::Sub(a, b) | Node::Logic(_, a, b) => {
            u64::from(expr.ty.width) + logic_bits(a) + logic_bits(b)
        }
        // A LUT compares two pairs of bits.
        Node::Compare(_, a, b) => u64::from(a.ty.width.max(b.ty.width).div_ceil(2)) + logic_bits(a) + logic_bits(b),
        Node::Concat(fields) => fields.iter().map(|(field, _)| logic_bits(field)).sum(),
    }
}

/// The logic of a value's expressions, and of the choice between them.
fn value_bits(value: &Value, width: u32) -> u64 {
    let results = || value.cases.iter().map(|(_, result)| result).chain(&value.otherwise);
    let conditions = value.cases.iter().map(|(condition, _)| condition);
    // A LUT chooses among three.
    results().chain(conditions).map(logic_bits).sum::<u64>() + u64::from(width) * (results().count() as u64 / 2)
}

fn count(module: &Module, resources: &mut Resources) {
    for memory in module.live_memories() {
        let bits = u64::from(memory.width) * memory.depth as u64;
        let total = if memory.contents.is_some() { &mut resources.rom_bits } else { &mut resources.ram_bits };
        *total += bits;
        if memory.is_double_buffer {
            resources.double_buffer_bits += bits;
        }
        let shapes = if memory.contents.is_some() { &mut resources.roms } else { &mut resources.rams };
        shapes.push((memory.width, memory.depth));
    }
    for statement in module.statements() {
        match statement {
            Statement::Assign(net, value) => resources.logic_bits += value_bits(value, net.ty.width),
            Statement::Update { target: Target::Register(net), value, .. } => {
                resources.register_bits += u64::from(net.ty.width);
                resources.logic_bits += value_bits(value, net.ty.width);
            }
            _ => {}
        }
        match statement {
            Statement::Assign(_, Value { otherwise: Some(expr), .. })
            | Statement::Update { value: Value { otherwise: Some(expr), .. }, .. } => {
                if let Node::Mul(a, b) = &*expr.node {
                    resources.multipliers.push((a.ty.width, b.ty.width));
                }
            }
            Statement::Instance { module, .. } => count(module, resources),
            _ => {}
        }
    }
}

impl Netlist {
    /// Finishes a design. `name` is that of the top module, and the prefix of the others.
    pub fn new(name: &str, top: Module) -> Result<Self, NameError> {
        names::check(name)?;
        let mut built = Vec::new();
        collect(&Rc::new(top), &mut built)?;
        let mut modules = Vec::new();
        collect(&passes::finish(name, &built)[built.len() - 1], &mut modules)?;
        for module in &modules {
            names::check_module(&module.name(name))?;
            check_names(module, name)?;
        }
        Ok(Self { name: name.to_owned(), modules, ram_attributes: Vec::new(), rom_attributes: Vec::new() })
    }

    /// A copy under another name, with only the logic behind each `tready` and `tvalid` output, and an output
    /// that tells which of its registers differ from their values after reset.
    ///
    /// Every module's `tdata` inputs are tied low, unless `data_steers` the handshakes.
    pub fn handshakes_only(&self, name: &str, data_steers: bool) -> Self {
        let mut modules = Vec::new();
        let top = passes::twin::twin(name, &self.modules, data_steers).pop().expect("the top module comes last");
        collect(&top, &mut modules).expect("these modules have been collected before");
        Self { name: name.to_owned(), modules, ram_attributes: Vec::new(), rom_attributes: Vec::new() }
    }

    fn top(&self) -> &Module {
        self.modules.last().expect("the top module comes last")
    }

    /// The ports of the top module.
    pub fn ports(&self) -> Vec<Port> {
        let ports = self.top().ports().into_iter();
        ports
            .map(|info| Port {
                name: info.name.clone(),
                is_input: info.port == Some(Direction::In),
                width: info.net.ty.width,
                comment: info.comment.clone(),
            })
            .collect()
    }

    /// Multipliers and memories, over every instance.
    pub fn resources(&self) -> Resources {
        let mut resources = Resources::default();
        count(self.top(), &mut resources);
        resources
    }
}
