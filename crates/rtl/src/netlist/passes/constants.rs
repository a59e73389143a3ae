//! Finds the nets that never change, and puts their values in their place.
//!
//! Each net is taken to be constant until its driver shows otherwise, so a loop of registers that only passes a constant
//! round is found too. A register with no reset counts as its one value from the start, since nothing may read it before
//! it is written. A pipeline whose `advance` is always high loses its clock enable.

use ofdmgen_fixed::{Fixed, Range};

use super::{Draft, PerNet};
use crate::netlist::{Direction, Expr, Kind, Logic, Module, Net, Node, Statement, Target, Type, Value};

/// What is known of a net. It only ever moves down this list.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Level {
    Unseen,
    Constant(Fixed),
    Varies,
}

impl Level {
    fn flag(value: bool) -> Self {
        Self::Constant(Fixed::new(value.into(), 0))
    }

    fn as_flag(self) -> Option<bool> {
        [false, true].into_iter().find(|value| self == Self::flag(*value))
    }

    /// That of a net which takes both.
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unseen, level) | (level, Self::Unseen) => level,
            _ if self == other => self,
            _ => Self::Varies,
        }
    }
}

fn of_logic(logic: Logic, a: Level, b: Level) -> Level {
    let either_is = |value| [a, b].contains(&Level::flag(value));
    match (logic, a.as_flag().zip(b.as_flag())) {
        (Logic::And, _) if either_is(false) => Level::flag(false),
        (Logic::Or, _) if either_is(true) => Level::flag(true),
        (Logic::Xor, Some((a, b))) => Level::flag(a != b),
        (_, Some(_)) => a,
        _ if [a, b].contains(&Level::Unseen) => Level::Unseen,
        _ => Level::Varies,
    }
}

/// Flags are followed through all logic, and numbers only where they are copied.
fn of_expr(expr: &Expr, levels: &[Level]) -> Level {
    match &*expr.node {
        Node::Constant => Level::Constant(expr.ty.range.min()),
        Node::Bits { net, low: 0 } if net.ty.matches(expr.ty) => levels[net.id],
        Node::Logic(logic, a, b) => of_logic(*logic, of_expr(a, levels), of_expr(b, levels)),
        Node::Not(a) => of_logic(Logic::Xor, of_expr(a, levels), Level::flag(true)),
        _ => Level::Varies,
    }
}

fn of_value(value: &Value, ty: Type, levels: &[Level]) -> Level {
    let mut level = Level::Unseen;
    let always = Expr::from(true);
    let cases = value.cases.iter().map(|(condition, result)| (condition, result));
    for (condition, result) in cases.chain(value.otherwise.iter().map(|result| (&always, result))) {
        let holds = of_expr(condition, levels);
        if holds == Level::Unseen {
            break;
        }
        if holds.as_flag() != Some(false) {
            level = level.join(of_expr(result, levels));
        }
        if holds.as_flag() == Some(true) {
            break;
        }
    }
    match level {
        // It would wrap, or stand for bits that are no number.
        Level::Constant(value) if ty.kind == Kind::Word || !ty.range.contains(Range::point(value)) => Level::Varies,
        _ => level,
    }
}

/// One round over every driver. Tells whether anything has changed.
fn spread(draft: &Draft, levels: &mut PerNet<Level>) -> bool {
    let mut has_changed = false;
    let mut lower = |known: &mut Level, level: Level| {
        has_changed |= known.join(level) != *known;
        *known = known.join(level);
    };
    for (place, parent) in draft.modules.iter().enumerate() {
        for statement in parent.statements() {
            match statement {
                Statement::Assign(net, value) | Statement::Update { target: Target::Register(net), value, .. } => {
                    if levels[place][net.id] != Level::Varies {
                        let info = &parent.nets[net.id];
                        let reset = info.reset.as_ref().filter(|_| !info.reset_is_optional);
                        let reset = reset.map(|reset| of_expr(reset, &levels[place]));
                        let level = of_value(value, net.ty, &levels[place]).join(reset.unwrap_or(Level::Unseen));
                        lower(&mut levels[place][net.id], level);
                    }
                }
                Statement::Update { .. } => {}
                Statement::Read { target, .. } => lower(&mut levels[place][target.id], Level::Varies),
                Statement::Instance { module, connections, .. } => {
                    let child = draft.place_of(module);
                    for (port, net) in connections {
                        let (inner, outer) = (levels[child][*port], levels[place][net.id]);
                        match draft.modules[child].nets[*port].port {
                            Some(Direction::In) => lower(&mut levels[child][*port], outer),
                            _ => lower(&mut levels[place][net.id], inner),
                        }
                    }
                }
            }
        }
    }
    has_changed
}

pub(super) fn propagate(draft: &mut Draft) {
    let mut levels = draft.per_net(Level::Unseen);
    let top = draft.top();
    for port in draft.modules[top].ports().iter().filter(|port| port.port == Some(Direction::In)) {
        levels[top][port.net.id] = Level::Varies;
    }
    while spread(draft, &mut levels) {}
    // What is still unseen depends on how it powers up.
    levels.iter_mut().flatten().filter(|level| **level == Level::Unseen).for_each(|level| *level = Level::Varies);
    while spread(draft, &mut levels) {}
    draft.modules.iter_mut().zip(&levels).for_each(|(module, levels)| rewrite(module, levels));
}

fn folded(expr: &Expr, levels: &[Level]) -> Expr {
    match (&*expr.node, of_expr(expr, levels).as_flag()) {
        (_, Some(value)) if expr.ty.kind == Kind::Bit => value.into(),
        (Node::Logic(logic, a, b), _) => folded(a, levels).logic(*logic, folded(b, levels)),
        (Node::Not(a), _) => !folded(a, levels),
        _ => expr.clone(),
    }
}

fn fold(value: &mut Value, levels: &[Level]) {
    let cases = std::mem::take(&mut value.cases);
    let otherwise = value.otherwise.take();
    for (condition, result) in &cases {
        *value = std::mem::take(value).when(folded(condition, levels), folded(result, levels));
    }
    value.otherwise = value.otherwise.take().or_else(|| Some(folded(&otherwise?, levels)));
}

fn rewrite(module: &mut Module, levels: &[Level]) {
    let never_stalls = module.find(Module::ADVANCE).is_some_and(|net| levels[net.id].as_flag() == Some(true));
    let constant = |net: Net| match levels[net.id] {
        Level::Constant(_) if net.ty.kind == Kind::Bit => levels[net.id].as_flag().map(Expr::from),
        Level::Constant(value) if value.frac_bits() <= net.ty.frac_bits() => Some(value.into()),
        _ => None,
    };
    module.delays.retain(|_, stage| constant(*stage).is_none());
    for statement in module.statements_mut() {
        if let Statement::Update { stalls, .. } | Statement::Read { stalls, .. } = statement {
            *stalls &= !never_stalls;
        }
        if let Statement::Assign(_, value) | Statement::Update { value, .. } = statement {
            fold(value, levels);
        }
        if let Statement::Update { target: Target::Register(net), .. } = *statement
            && let Some(value) = constant(net)
        {
            *statement = Statement::Assign(net, value.into());
        }
    }
}
