//! Makes every width explicit, so that neither language's own rules of extension ever apply.
//!
//! Sums and differences are exact modulo 2^width. So each operand is brought to the width and binary point of the
//! target, and no intermediate result needs a width of its own.

use std::ops::Range;

use ofdmgen_fixed::{Fixed, Rounding};

use crate::netlist::{Comparison, Expr, Kind, Logic, Module, Net, Node, State, StateMachine, Type};

/// Some bits of a net.
pub(super) struct Slice<'a> {
    pub(super) name: &'a str,
    /// How the net is declared.
    pub(super) declared: Type,
    pub(super) bits: Range<u32>,
}

impl Slice<'_> {
    pub(super) fn is_whole(&self) -> bool {
        self.bits == (0..self.declared.width)
    }
}

/// A slice on its way to a wider type.
pub(super) struct Operand<'a> {
    pub(super) slice: Slice<'a>,
    /// Whether the slice's top bit is a sign.
    pub(super) signed: bool,
    /// Bits to add above.
    pub(super) extension: u32,
    /// Zeros to add below.
    pub(super) shift: u32,
}

/// How one language spells the pieces of an expression.
pub(super) trait Syntax {
    /// Whether an output port may be read inside its module.
    const READS_OUTPUTS: bool;

    fn declared_type(&self, net: &str, ty: Type) -> String;
    /// Flags and conditions are different types in VHDL: `boolean` asks for the latter.
    fn bit(&self, slice: &Slice<'_>, negated: bool, boolean: bool) -> String;
    fn flag(&self, value: bool, boolean: bool) -> String;
    fn flag_of_condition(&self, condition: String) -> String;
    fn not(&self, operand: &str) -> String;
    fn complement(&self, operand: &str) -> String;
    fn logic(&self, logic: Logic) -> &'static str;
    fn comparison(&self, comparison: Comparison) -> &'static str;
    /// It has the signedness of `target`, so that no expression mixes the two.
    fn operand(&self, operand: &Operand<'_>, target: Type) -> String;
    /// The same as a field of a concatenation, where only its bits matter.
    fn field(&self, operand: &Operand<'_>, target: Type) -> String {
        self.operand(operand, target)
    }
    /// `beside_vector` is set where the other operand fixes the type.
    fn constant(&self, raw: i128, target: Type, beside_vector: bool) -> String;
    /// A negative constant as a factor, which must keep its own width.
    fn negative_factor(&self, constant: String) -> String {
        constant
    }
    /// Fields and their types, highest first.
    fn concat(&self, fields: Vec<(String, Type)>, target: Type) -> String;
    fn table_word(&self, word: u128, width: u32) -> String;
    fn memory_word(&self, memory: &str, address: &str) -> String;
    /// The type of a shift register, whose bits count from 1.
    fn shift_register_type(&self, stages: usize) -> String;
    fn shift_register_bit(&self, name: &str, stage: usize) -> String;
    /// Its next value: `input` enters at bit 1.
    fn shifted(&self, name: &str, stages: usize, input: &str) -> String;
    fn zeros(&self, width: usize) -> String;
}

/// Prints the expressions of one module, and notes which bits they read.
pub(super) struct Printer<'a, S> {
    syntax: &'a S,
    pub(super) names: Vec<String>,
    types: Vec<Type>,
    machines: Vec<StateMachine>,
    pub(super) read: Vec<Vec<bool>>,
    pub(super) converts_conditions: bool,
}

fn has_comparison(expr: &Expr) -> bool {
    match &*expr.node {
        Node::Compare(..) | Node::InState(_) => true,
        Node::Not(a) => has_comparison(a),
        Node::Logic(_, a, b) => has_comparison(a) || has_comparison(b),
        _ => false,
    }
}

/// The constant in units of the target's last bit, wrapped into its range.
fn wrapped(value: Fixed, target: Type) -> i128 {
    let raw = value.round(target.frac_bits(), Rounding::Floor).raw().expect("constants fit 128 bits");
    let spare = 128u32.saturating_sub(target.width);
    if target.is_signed() { raw << spare >> spare } else { ((raw << spare) as u128 >> spare) as i128 }
}

impl<'a, S: Syntax> Printer<'a, S> {
    pub(super) fn new(module: &Module, names: Vec<String>, syntax: &'a S) -> Self {
        let types: Vec<Type> = module.nets.iter().map(|info| info.net.ty).collect();
        let read = types.iter().map(|ty| vec![false; ty.width as usize]).collect();
        Self { syntax, names, types, machines: module.machines.clone(), read, converts_conditions: false }
    }

    pub(super) fn mark_read(&mut self, net: Net) {
        self.read[net.id].fill(true);
    }

    fn slice(&mut self, net: Net, bits: Range<u32>) -> Slice<'_> {
        self.read[net.id][bits.start as usize..bits.end as usize].fill(true);
        Slice { name: &self.names[net.id], declared: self.types[net.id], bits }
    }

    /// The expression as a value of the type `target`.
    pub(super) fn value(&mut self, expr: &Expr, target: Type) -> String {
        match (&*expr.node, target.kind) {
            (_, Kind::Bit) if has_comparison(expr) => {
                self.converts_conditions = true;
                self.syntax.flag_of_condition(self.flag(expr, true))
            }
            (_, Kind::Bit) => self.flag(expr, false),
            (Node::State(state), _) => self.state_name(*state).to_owned(),
            (Node::Concat(fields), _) => {
                assert_eq!(expr.ty.width, target.width, "a concatenation fills its target");
                let field = |(field, width): &(Expr, u32)| {
                    let ty = Type { width: *width, ..field.ty };
                    let text = match *field.node {
                        Node::Bits { net, low } if ty.kind != Kind::Bit => self.bits(net, low, field.ty, ty, S::field),
                        _ => self.value(field, ty),
                    };
                    (text, ty)
                };
                let fields = fields.iter().rev().map(field).collect();
                self.syntax.concat(fields, target)
            }
            (Node::Mul(a, b), _) => {
                assert!(expr.ty.matches(target), "a product goes to a net of its own");
                let [a, b] = [a, b].map(|operand| {
                    let width = operand.ty.width + u32::from(target.kind != operand.ty.kind);
                    let text = self.number(operand, Type { kind: target.kind, width, ..operand.ty });
                    let is_negative = matches!(*operand.node, Node::Constant) && operand.ty.is_signed();
                    if is_negative { self.syntax.negative_factor(text) } else { text }
                });
                format!("{a} * {b}")
            }
            _ => self.number(expr, target),
        }
    }

    /// The expression as the condition of an `if`.
    pub(super) fn condition(&mut self, expr: &Expr) -> String {
        self.flag(expr, true)
    }

    fn state_name(&self, state: State) -> &str {
        let machine = self.machines.iter().find(|machine| machine.register.id == state.register.id);
        &machine.expect("a state belongs to a machine of its module").names[state.code]
    }

    fn in_state(&mut self, state: State, comparison: Comparison) -> String {
        self.mark_read(state.register);
        format!("{} {} {}", self.names[state.register.id], self.syntax.comparison(comparison), self.state_name(state))
    }

    fn flag(&mut self, expr: &Expr, boolean: bool) -> String {
        let syntax = self.syntax;
        match &*expr.node {
            Node::Constant => syntax.flag(expr.as_flag() == Some(true), boolean),
            Node::Bits { net, low } => syntax.bit(&self.slice(*net, *low..low + 1), false, boolean),
            Node::Not(operand) => match &*operand.node {
                Node::Bits { net, low } => syntax.bit(&self.slice(*net, *low..low + 1), true, boolean),
                Node::InState(state) => self.in_state(*state, Comparison::NotEqual),
                _ => syntax.not(&self.flag(operand, boolean)),
            },
            Node::Logic(logic, a, b) => {
                let [a, b] = [a, b].map(|operand| match &*operand.node {
                    Node::Logic(inner, ..) if inner != logic => format!("({})", self.flag(operand, boolean)),
                    Node::Compare(..) | Node::InState(_) if *logic == Logic::Xor => {
                        format!("({})", self.flag(operand, boolean))
                    }
                    _ => self.flag(operand, boolean),
                });
                format!("{a} {} {b}", syntax.logic(*logic))
            }
            Node::InState(state) => self.in_state(*state, Comparison::Equal),
            Node::Compare(comparison, a, b) => {
                let both = Type::holding(a.ty.range.union(b.ty.range));
                // The left side keeps its declared type where that holds both, which spares it a cast.
                let fits = a.ty.frac_bits() == both.frac_bits()
                    && (a.ty.is_signed() || !both.is_signed())
                    && a.ty.width >= both.range.width(a.ty.is_signed());
                let common = if fits { a.ty } else { both };
                let left = self.number(a, common);
                format!("{left} {} {}", syntax.comparison(*comparison), self.right_operand(b, common))
            }
            _ => panic!("a number is not a flag: {expr:?}"),
        }
    }

    fn number(&mut self, expr: &Expr, target: Type) -> String {
        let syntax = self.syntax;
        match &*expr.node {
            Node::Constant => syntax.constant(wrapped(expr.ty.range.min(), target), target, false),
            Node::Bits { net, low } => self.bits(*net, *low, expr.ty, target, S::operand),
            Node::Add(a, b) => {
                format!("{} + {}", self.number(a, target), self.right_operand(b, target))
            }
            Node::Sub(a, b) => {
                format!("{} - {}", self.number(a, target), self.right_operand(b, target))
            }
            Node::Complement(a) => syntax.complement(&self.number(a, target)),
            Node::Neg(a) if target.is_signed() => format!("-{}", self.number(a, target)),
            Node::Neg(a) => format!("{} - {}", syntax.constant(0, target, true), self.number(a, target)),
            _ => panic!("this needs a net of its own: {expr:?}"),
        }
    }

    /// The number of type `ty` that starts at bit `low` of a net, brought to the width and binary point of `target`.
    fn bits(
        &mut self,
        net: Net,
        low: u32,
        ty: Type,
        target: Type,
        print: fn(&S, &Operand<'_>, Type) -> String,
    ) -> String {
        let syntax = self.syntax;
        let shift = u32::try_from(target.frac_bits() - ty.frac_bits()).expect("only `round` drops low bits");
        let kept = ty.width.min(target.width.saturating_sub(shift));
        if kept == 0 {
            return syntax.constant(0, target, false);
        }
        let extension = target.width - shift - kept;
        let slice = self.slice(net, low..low + kept);
        print(syntax, &Operand { slice, signed: ty.is_signed(), extension, shift }, target)
    }

    fn right_operand(&mut self, expr: &Expr, target: Type) -> String {
        match &*expr.node {
            Node::Constant => self.syntax.constant(wrapped(expr.ty.range.min(), target), target, true),
            Node::Bits { .. } => self.number(expr, target),
            _ => format!("({})", self.number(expr, target)),
        }
    }
}
