use ofdmgen_fixed::Fixed;

use super::{Expr, Kind, Net, Node, Type};

/// What drives a net: the value of the first case whose condition holds.
#[derive(Debug, Clone, Default)]
pub struct Value {
    pub(crate) cases: Vec<(Expr, Expr)>,
    /// Without it, a register holds its value when no case applies.
    pub(crate) otherwise: Option<Expr>,
    ty: Option<Type>,
    /// How the value is rounded and limited, for the comment on its net.
    pub(crate) note: Option<String>,
    /// High while it is not the true value, which lies beyond its format. It becomes logic only if that is reported.
    pub(crate) overflow: Option<Expr>,
}

/// Starts a [`Value`] with its first case.
pub fn when(condition: impl Into<Expr>, value: impl Into<Expr>) -> Value {
    Value::default().when(condition, value)
}

impl Value {
    /// Adds a case below the earlier ones.
    #[must_use]
    pub fn when(mut self, condition: impl Into<Expr>, value: impl Into<Expr>) -> Self {
        let condition = condition.into();
        assert_eq!(condition.ty.kind, Kind::Bit, "a condition is a flag");
        match condition.as_flag() {
            Some(true) => return self.otherwise(value),
            None if self.otherwise.is_none() => self.cases.push((condition, value.into())),
            _ => {}
        }
        self
    }

    /// Sets the value for when no case applies.
    #[must_use]
    pub fn otherwise(mut self, value: impl Into<Expr>) -> Self {
        self.otherwise.get_or_insert_with(|| value.into());
        self
    }

    /// Fixes the type of the net. Bits above it are dropped.
    #[must_use]
    pub fn typed(self, ty: impl Into<Type>) -> Self {
        Self { ty: Some(ty.into()), ..self }
    }

    /// The same value, where `can_overflow` is false if more is known than the ranges of its operands show.
    #[must_use]
    pub fn overflowing_only_if(self, can_overflow: bool) -> Self {
        Self { overflow: self.overflow.filter(|_| can_overflow), ..self }
    }

    pub(crate) fn operands(&self) -> Vec<Net> {
        let cases = self.cases.iter().flat_map(|(condition, value)| [condition, value]);
        cases.chain(&self.otherwise).flat_map(Expr::operands).collect()
    }

    /// The type given by [`Self::typed`], or else the narrowest that holds every case.
    pub(crate) fn ty(&self) -> Type {
        // The constant zero fits any binary point, so it must not move the others'. A net that is always zero has its own.
        let is_zero = |value: &Expr| matches!(*value.node, Node::Constant) && value.ty.range.peak() == Fixed::new(0, 0);
        let values = self.cases.iter().map(|(_, value)| value).chain(&self.otherwise);
        let mut types = values.map(|value| (value.ty, is_zero(value))).peekable();
        let union = |a: (Type, bool), b: (Type, bool)| {
            let ((a, both_zero), (b, b_is_zero)) = if a.1 { (b, a) } else { (a, b) };
            let b_range = if b_is_zero { b.range.scaled(b.frac_bits() - a.frac_bits()) } else { b.range };
            (if a.kind == Kind::Word { a } else { Type::holding(a.range.union(b_range)) }, both_zero)
        };
        match (self.ty, types.peek().expect("a value has a case").0.kind) {
            (Some(ty), _) => ty,
            (None, Kind::Bit) => Type::bit(),
            (None, _) => types.reduce(union).expect("a value has a case").0,
        }
    }

    pub(crate) fn for_each_net(&mut self, visit: &mut dyn FnMut(&mut Net)) {
        let cases = self.cases.iter_mut().flat_map(|(condition, value)| [condition, value]);
        cases.chain(&mut self.otherwise).chain(&mut self.overflow).for_each(|expr| expr.for_each_net(visit));
    }
}

impl<T: Into<Expr>> From<T> for Value {
    fn from(value: T) -> Self {
        Self::default().otherwise(value)
    }
}
