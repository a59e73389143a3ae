use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Not, Sub};

use ofdmgen_fixed::{Fixed, Format, Range, Rounding};

use super::{Kind, Net, State, Type};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Logic {
    And,
    Or,
    Xor,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtLeast,
}

#[derive(Debug, Clone)]
pub(crate) enum Node {
    /// Bits of a net from `low` up, read as the expression's type.
    Bits {
        net: Net,
        low: u32,
    },
    /// The one value in the type's range.
    Constant,
    Add(Expr, Expr),
    Sub(Expr, Expr),
    Neg(Expr),
    /// Every bit inverted.
    Complement(Expr),
    Mul(Expr, Expr),
    Compare(Comparison, Expr, Expr),
    Logic(Logic, Expr, Expr),
    Not(Expr),
    /// Fields and their widths, lowest first.
    Concat(Vec<(Expr, u32)>),
    /// A state, as a value of its machine's register.
    State(State),
    /// Whether a machine is in a state.
    InState(State),
}

/// A combinational function of nets. Arithmetic is exact, and the type is just wide enough for it.
#[derive(Debug, Clone)]
pub struct Expr {
    pub(crate) node: Box<Node>,
    pub(crate) ty: Type,
}

impl Expr {
    pub(crate) fn new(node: Node, ty: Type) -> Self {
        Self { node: Box::new(node), ty }
    }

    /// A word of fields, lowest first, each extended to the given width.
    pub fn concat(fields: impl IntoIterator<Item = (Expr, u32)>) -> Self {
        let fields: Vec<_> = fields.into_iter().collect();
        let width = fields.iter().map(|(_, width)| width).sum();
        Self::new(Node::Concat(fields), Type::word(width))
    }

    /// The value of a flag, if it never changes.
    pub(crate) fn as_flag(&self) -> Option<bool> {
        matches!(*self.node, Node::Constant).then(|| self.ty.range.max() != Fixed::new(0, 0))
    }

    fn number(&self) -> Range {
        assert!(matches!(self.ty.kind, Kind::Signed | Kind::Unsigned), "arithmetic needs numbers: {self:?}");
        self.ty.range
    }

    fn compare(self, comparison: Comparison, other: Self) -> Self {
        let (a, b) = (self.number(), other.number());
        let (below, above) = (a.max() < b.min(), a.min() > b.max());
        // Linters flag a comparison that the ranges already decide.
        match comparison {
            Comparison::Equal if below || above => false.into(),
            Comparison::Less if below || a.min() >= b.max() => below.into(),
            _ => Self::new(Node::Compare(comparison, self, other), Type::bit()),
        }
    }

    /// Whether the two numbers are equal.
    pub fn equals(self, other: impl Into<Self>) -> Self {
        self.compare(Comparison::Equal, other.into())
    }

    /// Whether this number is the lower.
    pub fn below(self, other: impl Into<Self>) -> Self {
        self.compare(Comparison::Less, other.into())
    }

    pub(crate) fn logic(self, logic: Logic, other: Self) -> Self {
        assert!(self.ty.kind == Kind::Bit && other.ty.kind == Kind::Bit, "logic needs flags: {self:?}, {other:?}");
        let (constant, rest) = match (self.as_flag(), other.as_flag()) {
            (Some(constant), _) => (constant, other),
            (_, Some(constant)) => (constant, self),
            _ => return Self::new(Node::Logic(logic, self, other), Type::bit()),
        };
        match (logic, constant) {
            (Logic::And, false) | (Logic::Or, true) => constant.into(),
            (Logic::Xor, true) => !rest,
            _ => rest,
        }
    }

    /// The nets that it reads, the registers of state machines among them.
    pub(crate) fn operands(&self) -> Vec<Net> {
        match &*self.node {
            Node::Bits { net, .. } => vec![*net],
            Node::InState(state) => vec![state.register],
            Node::Constant | Node::State(_) => Vec::new(),
            Node::Neg(a) | Node::Complement(a) | Node::Not(a) => a.operands(),
            Node::Add(a, b) | Node::Sub(a, b) | Node::Mul(a, b) | Node::Compare(_, a, b) | Node::Logic(_, a, b) => {
                [a.operands(), b.operands()].concat()
            }
            Node::Concat(fields) => fields.iter().flat_map(|(field, _)| field.operands()).collect(),
        }
    }

    /// Calls `visit` on every net that the expression reads.
    pub(crate) fn for_each_net(&mut self, visit: &mut dyn FnMut(&mut Net)) {
        match &mut *self.node {
            Node::Bits { net, .. } => visit(net),
            Node::Constant | Node::State(_) | Node::InState(_) => {}
            Node::Neg(a) | Node::Complement(a) | Node::Not(a) => a.for_each_net(visit),
            Node::Add(a, b) | Node::Sub(a, b) | Node::Mul(a, b) | Node::Compare(_, a, b) | Node::Logic(_, a, b) => {
                a.for_each_net(visit);
                b.for_each_net(visit);
            }
            Node::Concat(fields) => fields.iter_mut().for_each(|(field, _)| field.for_each_net(visit)),
        }
    }
}

impl Net {
    /// The bits from `low` up, read as `ty`.
    pub fn field(self, low: u32, ty: impl Into<Type>) -> Expr {
        let ty = ty.into();
        assert!(low + ty.width <= self.ty.width, "the field lies outside its net: {self:?}");
        Expr::new(Node::Bits { net: self, low }, ty)
    }

    /// One bit, as a flag.
    pub fn bit(self, index: u32) -> Expr {
        self.field(index, Type::bit())
    }

    /// The bits from `low` up, as a whole number.
    pub fn bits(self, low: u32, width: u32, signed: bool) -> Expr {
        self.field(low, Type::number(signed, width, Range::of_bits(signed, width, 0)))
    }

    /// The number times 2^`exponent`. Only the binary point moves.
    pub fn scaled(self, exponent: i32) -> Expr {
        self.field(0, Type { range: self.ty.range.scaled(exponent), ..self.ty })
    }

    /// The number without its `dropped` lowest bits, which leaves at least one.
    pub(crate) fn floor(self, dropped: u32) -> Expr {
        let range = self.ty.range.round(self.ty.frac_bits() - dropped as i32, Rounding::Floor);
        self.field(dropped, Type { width: self.ty.width - dropped, range, ..self.ty })
    }

    /// The number with every bit inverted, which is its negative less one in the last place.
    pub fn complement(self) -> Expr {
        let last_place = Range::point(Fixed::new(1, self.ty.frac_bits()));
        Expr::new(Node::Complement(self.into()), Type::holding(-self.ty.range - last_place))
    }

    /// A flag as the number 0 or 1, in the last place of a number with `frac_bits` fraction bits.
    pub fn as_number(self, frac_bits: i32) -> Expr {
        self.field(0, Format::new(false, 1, 0).expect("u1.0 is a format")).in_last_place(frac_bits)
    }

    /// Whether the number equals `other`.
    pub fn equals(self, other: impl Into<Expr>) -> Expr {
        Expr::from(self).equals(other)
    }

    /// Whether the number is below `other`.
    pub fn below(self, other: impl Into<Expr>) -> Expr {
        Expr::from(self).below(other)
    }
}

impl Expr {
    /// Moves the binary point of a field that was read as a whole number.
    pub(crate) fn in_last_place(mut self, frac_bits: i32) -> Self {
        self.ty.range = self.ty.range.scaled(-frac_bits);
        self
    }
}

impl From<Net> for Expr {
    fn from(net: Net) -> Self {
        net.field(0, net.ty)
    }
}

impl From<Fixed> for Expr {
    fn from(value: Fixed) -> Self {
        Self::new(Node::Constant, Type::holding(Range::point(value)))
    }
}

impl From<usize> for Expr {
    fn from(value: usize) -> Self {
        Fixed::new(value as i128, 0).into()
    }
}

impl From<bool> for Expr {
    fn from(value: bool) -> Self {
        Self::new(Node::Constant, Type { range: Range::point(Fixed::new(value.into(), 0)), ..Type::bit() })
    }
}

/// A product keeps the natural widths of its operands, so that it maps to one DSP block. A signed product gives an
/// unsigned operand a sign bit.
fn multiply(a: Expr, b: Expr) -> Expr {
    let signed = a.ty.is_signed() || b.ty.is_signed();
    let width = |operand: &Expr| operand.ty.width + u32::from(signed && !operand.ty.is_signed());
    let ty = Type::number(signed, width(&a) + width(&b), a.number() * b.number());
    Expr::new(Node::Mul(a, b), ty)
}

fn add(a: Expr, b: Expr) -> Expr {
    let ty = Type::holding(a.number() + b.number());
    Expr::new(Node::Add(a, b), ty)
}

fn subtract(a: Expr, b: Expr) -> Expr {
    let ty = Type::holding(a.number() - b.number());
    Expr::new(Node::Sub(a, b), ty)
}

macro_rules! binary_operators {
    ($($operator:ident $method:ident $build:expr;)+) => {$(
        impl<T: Into<Expr>> $operator<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                $build(self, other.into())
            }
        }

        impl<T: Into<Expr>> $operator<T> for Net {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                $build(self.into(), other.into())
            }
        }
    )+};
}

binary_operators! {
    Add add add;
    Sub sub subtract;
    Mul mul multiply;
    BitAnd bitand |a: Expr, b| a.logic(Logic::And, b);
    BitOr bitor |a: Expr, b| a.logic(Logic::Or, b);
    BitXor bitxor |a: Expr, b| a.logic(Logic::Xor, b);
}

impl Neg for Net {
    type Output = Expr;

    fn neg(self) -> Expr {
        let operand = Expr::from(self);
        let ty = Type::holding(-operand.number());
        Expr::new(Node::Neg(operand), ty)
    }
}

impl Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        if let Some(constant) = self.as_flag() {
            return (!constant).into();
        }
        let node = match *self.node {
            Node::Not(inner) => return inner,
            Node::Compare(Comparison::Equal, a, b) => Node::Compare(Comparison::NotEqual, a, b),
            Node::Compare(Comparison::Less, a, b) => Node::Compare(Comparison::AtLeast, a, b),
            node => Node::Not(Self::new(node, self.ty)),
        };
        Self::new(node, Type::bit())
    }
}

impl Not for Net {
    type Output = Expr;

    fn not(self) -> Expr {
        !Expr::from(self)
    }
}
