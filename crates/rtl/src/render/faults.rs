//! One-line faults, to measure what a testbench catches.
//!
//! Every condition, value, reset and clock enable that is printed is a site, with a few wrong versions. They are numbered
//! as they are printed, so a number means the same fault in both languages.

use ofdmgen_fixed::{Fixed, Range};

use crate::netlist::{Comparison, Expr, Kind, Logic, Node, Type};

/// The Verilog integer that selects a fault under [`Seeding::Switched`]. It is read from `+fault=NUMBER`.
pub(super) const SWITCH: &str = "seeded_fault";

/// What is wrong in a design, and where.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    /// The module that has it.
    pub module: String,
    /// The right text, in the language that is printed.
    pub right: String,
    /// The wrong one.
    pub wrong: String,
    /// The net that it drives.
    pub target: String,
}

/// Which faults to print.
#[derive(Debug, Clone, Copy)]
pub enum Seeding<'a> {
    /// None. This is the only way that costs no time.
    Sound,
    /// The one with this number.
    One(usize),
    /// All of these, in Verilog, each behind a switch that is set at run time.
    Switched(&'a [usize]),
}

/// A wrong version of `expr` for each of its operators and constants.
fn slips(expr: &Expr) -> Vec<Expr> {
    let with = |node: Node| Expr::new(node, expr.ty);
    let within = |a: &Expr, b: &Expr, rebuild: &dyn Fn(Expr, Expr) -> Node| {
        let left = slips(a).into_iter().map(|a| with(rebuild(a, b.clone())));
        Vec::from_iter(left.chain(slips(b).into_iter().map(|b| with(rebuild(a.clone(), b)))))
    };
    match &*expr.node {
        Node::Constant if expr.ty.kind == Kind::Bit => vec![!expr.clone()],
        Node::Constant => {
            let value = expr.ty.range.min();
            let step = Fixed::new(if value > Fixed::new(0, 0) { -1 } else { 1 }, value.frac_bits());
            vec![Expr::new(Node::Constant, Type { range: Range::point(value + step), ..expr.ty })]
        }
        Node::Add(a, b) => [vec![with(Node::Sub(a.clone(), b.clone()))], within(a, b, &Node::Add)].concat(),
        Node::Sub(a, b) => [vec![with(Node::Add(a.clone(), b.clone()))], within(a, b, &Node::Sub)].concat(),
        Node::Neg(a) | Node::Complement(a) | Node::Not(a) => vec![a.clone()],
        Node::Logic(logic, a, b) => {
            let other = if *logic == Logic::Or { Logic::And } else { Logic::Or };
            let own = vec![with(Node::Logic(other, a.clone(), b.clone())), a.clone(), b.clone()];
            [own, within(a, b, &|a, b| Node::Logic(*logic, a, b))].concat()
        }
        Node::Compare(comparison, a, b) => {
            let opposite = match comparison {
                Comparison::Equal => Comparison::NotEqual,
                Comparison::NotEqual => Comparison::Equal,
                Comparison::Less => Comparison::AtLeast,
                Comparison::AtLeast => Comparison::Less,
            };
            let own = vec![with(Node::Compare(opposite, a.clone(), b.clone()))];
            [own, within(a, b, &|a, b| Node::Compare(*comparison, a, b))].concat()
        }
        Node::InState(_) => vec![!expr.clone()],
        Node::Bits { .. } | Node::Mul(..) | Node::Concat(_) | Node::State(_) => Vec::new(),
    }
}

/// What an expression is to the statement that has it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Site {
    /// It may also be stuck high.
    Condition,
    /// A flag may also be inverted, and a number that is copied may lose its lowest bit.
    Value(Type),
    /// The register may also keep its value.
    Reset(crate::netlist::Net),
}

impl Site {
    pub(super) fn wrong_versions(self, expr: &Expr) -> Vec<Expr> {
        let own = match (self, &*expr.node) {
            (Self::Condition, _) => Some(true.into()),
            (Self::Reset(register), _) => Some(register.into()),
            (Self::Value(ty), Node::Bits { .. }) if ty.kind == Kind::Bit => Some(!expr.clone()),
            (Self::Value(ty), Node::Bits { net, low }) if ty.kind != Kind::Word && expr.ty.width > 1 => {
                let range = Range::of_bits(expr.ty.is_signed(), expr.ty.width - 1, expr.ty.frac_bits() - 1);
                Some(net.field(low + 1, Type::number(expr.ty.is_signed(), expr.ty.width - 1, range)))
            }
            _ => None,
        };
        slips(expr).into_iter().chain(own).collect()
    }
}
