//! Cuts a finished design down to its handshake logic, for a testbench to run beside it.

use std::rc::Rc;

use super::{Draft, dead_logic};
use crate::netlist::{Direction, Expr, Kind, Module, Net, Node, Statement, Target, Type};

/// The output with a bit for each register that differs from its value after reset. It tells a bench when a reset would
/// test something new.
pub(crate) const AWAKE: &str = "awake_registers";

fn keep_outputs(draft: &mut Draft, endings: &[&str]) {
    let top = draft.top();
    for info in draft.modules[top].nets.iter_mut().filter(|info| info.port == Some(Direction::Out)) {
        info.port = info.port.filter(|_| endings.iter().any(|ending| info.name.ends_with(ending)));
    }
    dead_logic::remove(draft);
}

/// Whether a register differs from its value after reset, if it has one.
fn is_awake(module: &Module, register: Net) -> Option<Expr> {
    let reset = module.nets[register.id].reset.clone()?;
    match (register.ty.kind, &*reset.node) {
        (Kind::Word, _) => None,
        (Kind::Bit, _) => Some(register.untimed() ^ reset),
        (_, Node::State(state)) => Some(!state.is_current()),
        _ => Some(!Expr::from(module.nets[register.id].net.untimed()).equals(reset)),
    }
}

/// A flag for each register of the module itself. A shift register has one for all its stages.
fn own_flags(module: &Module, design: &str) -> Vec<Expr> {
    let mut groups = Vec::from_iter(module.shift_registers(design).into_iter().map(|register| register.stages));
    for statement in module.statements() {
        if let Statement::Update { target: Target::Register(register), .. } = statement
            && groups.iter().flatten().all(|grouped| grouped.id != register.id)
        {
            groups.push(vec![*register]);
        }
    }
    let any_awake = |group: &Vec<Net>| group.iter().filter_map(|net| is_awake(module, *net)).reduce(|a, b| a | b);
    groups.iter().filter_map(any_awake).collect()
}

fn add_awake_outputs(draft: &mut Draft, design: &str) {
    let mut outputs: Vec<Option<Net>> = Vec::new();
    for m in &mut draft.modules {
        let flags = own_flags(m, design);
        m.section("Whether each register differs from its value after reset");
        let mut fields = Vec::new();
        for (index, flag) in flags.into_iter().enumerate() {
            fields.push((m.wire(&format!("{AWAKE}_{index}"), "", flag).as_number(0), 1));
        }
        let mut sections = std::mem::take(&mut m.sections);
        for statement in sections.iter_mut().flat_map(|section| &mut section.statements) {
            let Statement::Instance { label, module, connections } = statement else { continue };
            let Some(port) = outputs[draft.places[&module.suffix]] else { continue };
            let net = m.declare(&format!("{label}_{AWAKE}"), Type::word(port.ty.width), "");
            m.mark_driven(net);
            connections.push((port.id, net));
            fields.push((net.into(), net.ty.width));
        }
        m.sections = sections;
        let awake = (!fields.is_empty()).then(|| m.wire(AWAKE, "", Expr::concat(fields)));
        awake.into_iter().for_each(|awake| m.output(awake));
        outputs.push(awake);
    }
}

/// Finished modules with the outputs `tready`, `tvalid` and [`AWAKE`], and only what those depend on.
pub(crate) fn twin(design: &str, modules: &[Rc<Module>], data_steers: bool) -> Vec<Rc<Module>> {
    let mut draft = Draft::new(modules);
    for module in &mut draft.modules {
        module.describe("Part of the testbench: a copy of the core's handshake logic, with no data.");
        let data =
            module.ports().into_iter().filter(|port| port.port == Some(Direction::In) && port.name.ends_with("_tdata"));
        for input in Vec::from_iter(data.filter(|_| !data_steers).map(|port| port.net)) {
            module.tie(input, Expr::concat([(0.into(), input.ty.width)]));
        }
    }
    keep_outputs(&mut draft, &["_tready", "_tvalid", "_tlast", "tlast_error"]);
    add_awake_outputs(&mut draft, design);
    keep_outputs(&mut draft, &["_tready", "_tvalid", AWAKE]);
    draft.linked()
}
