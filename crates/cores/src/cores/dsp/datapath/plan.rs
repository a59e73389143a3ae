//! Rearranges an equation for hardware. Every operation is exact, so no order of them changes a value.
//!
//! Nested sums become one, like terms are collected, and terms whose factors differ at most in sign are added before
//! they are multiplied. In a recursion, all terms that do not depend on it are added first, which keeps the loop short.

use std::collections::BTreeMap;

use num_traits::{One, Zero};
use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::dsp::Datapath;
use ofdmgen_model::cores::dsp::datapath::{Equation, Group, Node, Op};

/// The place of a step in its plan.
pub(super) type StepId = usize;

/// What a constant factor multiplies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Atom {
    Value(StepId),
    Product(StepId, StepId),
}

/// Σ factor · atom + constant.
#[derive(Debug, Clone)]
pub(super) struct Linear {
    /// In a step, the factor of a product is a power of two, or its negative.
    pub(super) terms: BTreeMap<Atom, Fixed>,
    pub(super) constant: Fixed,
}

#[derive(Debug, Clone)]
pub(super) enum Action {
    Add(Linear),
    /// Any other operation, with the step of each operand.
    Apply(Op, Vec<StepId>),
}

#[derive(Debug, Clone)]
pub(super) struct Step {
    pub(super) action: Action,
    /// Whether it depends on the recursion that it is a part of.
    pub(super) in_loop: bool,
    /// The most steps before it. Sums of one depth can share multipliers.
    pub(super) depth: usize,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    pub(super) steps: Vec<Step>,
    /// The real part, and the imaginary one if there is one.
    pub(super) parts: Vec<StepId>,
    pub(super) divisor: Option<StepId>,
}

pub(super) fn is_shift(factor: Fixed) -> bool {
    factor.abs().reduced().raw() == Some(1)
}

impl Atom {
    fn steps(self) -> Vec<StepId> {
        match self {
            Self::Value(step) => vec![step],
            Self::Product(a, b) => vec![a, b],
        }
    }
}

impl Linear {
    fn constant(constant: Fixed) -> Self {
        Self { terms: BTreeMap::new(), constant: constant.reduced() }
    }

    fn of(terms: impl IntoIterator<Item = (Atom, Fixed)>) -> Self {
        Self { terms: terms.into_iter().collect(), constant: Fixed::zero() }
    }

    fn add(&mut self, other: &Self, factor: Fixed) {
        self.constant = (self.constant + other.constant * factor).reduced();
        for (atom, own) in &other.terms {
            let sum = self.terms.remove(atom).map_or(*own * factor, |earlier| earlier + *own * factor);
            self.terms.extend((!sum.is_zero()).then_some((*atom, sum.reduced())));
        }
    }

    fn scaled(&self, factor: Fixed) -> Self {
        let mut scaled = Self::constant(Fixed::zero());
        scaled.add(self, factor.reduced());
        scaled
    }

    /// Whether it is a single term.
    fn is_simple(&self) -> bool {
        self.terms.len() + usize::from(!self.constant.is_zero()) <= 1
    }
}

struct Planner {
    plan: Plan,
    /// For each operation so far: its value, and its step if it has got one.
    nodes: Vec<(Linear, Option<StepId>)>,
}

impl Planner {
    fn push(&mut self, action: Action, is_state: bool) -> StepId {
        let operands = match &action {
            Action::Add(sum) => sum.terms.keys().flat_map(|atom| atom.steps()).collect(),
            Action::Apply(_, operands) => operands.clone(),
        };
        let steps = &mut self.plan.steps;
        let in_loop = is_state || operands.iter().any(|step| steps[*step].in_loop);
        let depth = operands.iter().map(|step| steps[*step].depth + 1).max().unwrap_or(0);
        steps.push(Step { action, in_loop, depth });
        steps.len() - 1
    }

    /// Gives each factor that is no shift one term.
    fn with_shared_factors(&mut self, sum: Linear) -> Linear {
        let mut by_magnitude: BTreeMap<Fixed, Vec<(Atom, Fixed)>> = BTreeMap::new();
        sum.terms
            .iter()
            .for_each(|(atom, factor)| by_magnitude.entry(factor.abs()).or_default().push((*atom, *factor)));
        let mut shared = Linear::constant(sum.constant);
        for (magnitude, terms) in by_magnitude {
            if is_shift(magnitude) || matches!(terms[..], [(Atom::Value(_), _)]) {
                shared.terms.extend(terms);
                continue;
            }
            let factor = terms[0].1;
            let signs =
                terms.into_iter().map(|(atom, own)| (atom, if own == factor { Fixed::one() } else { -Fixed::one() }));
            shared.terms.insert(Atom::Value(self.push(Action::Add(Linear::of(signs)), false)), factor);
        }
        shared
    }

    fn sum(&mut self, sum: Linear) -> StepId {
        if let Some((Atom::Value(step), factor)) = sum.terms.first_key_value()
            && sum.is_simple()
            && factor.is_one()
        {
            return *step;
        }
        let in_loop = |(atom, _): &(Atom, Fixed)| atom.steps().into_iter().any(|step| self.plan.steps[step].in_loop);
        let (inside, outside): (Vec<_>, Vec<_>) = sum.terms.into_iter().partition(in_loop);
        let outside = Linear { constant: sum.constant, ..Linear::of(outside) };
        let mut whole = self.with_shared_factors(Linear::of(inside));
        if whole.terms.is_empty() || outside.terms.is_empty() {
            let outside = self.with_shared_factors(outside);
            whole.add(&outside, Fixed::one());
        } else {
            whole.terms.insert(Atom::Value(self.sum(outside)), Fixed::one());
        }
        self.push(Action::Add(whole), false)
    }

    fn step_of(&mut self, node: Node) -> StepId {
        let step = self.nodes[node].1.unwrap_or_else(|| self.sum(self.nodes[node].0.clone()));
        *self.nodes[node].1.insert(step)
    }

    fn product(&mut self, a: Node, b: Node) -> Linear {
        for (factor, other) in [(a, b), (b, a)] {
            let (Linear { terms, constant }, operand) = (&self.nodes[factor].0, &self.nodes[other].0);
            let constant = *constant;
            if !terms.is_empty() {
                continue;
            }
            // Any other factor would cost a multiplier for each term.
            if is_shift(constant) || constant.is_zero() || operand.is_simple() {
                return operand.scaled(constant);
            }
            return Linear::of([(Atom::Value(self.step_of(other)), constant)]);
        }
        let [a, b] = [a, b].map(|node| self.step_of(node));
        Linear::of([(Atom::Product(a.min(b), a.max(b)), Fixed::one())])
    }
}

impl Plan {
    pub(super) fn new(model: &Datapath, group: &Group, equation: &Equation) -> Self {
        let mut planner = Planner { plan: Self::default(), nodes: Vec::new() };
        for op in &equation.ops {
            let value = match (op, model.constant_value(op)) {
                (_, Some(constant)) => Linear::constant(constant),
                (Op::Product(a, b), _) => planner.product(*a, *b),
                (Op::Sum(terms), _) => {
                    let mut sum = Linear::constant(Fixed::zero());
                    for (minus, term) in terms {
                        sum.add(&planner.nodes[*term].0, if *minus { -Fixed::one() } else { Fixed::one() });
                    }
                    sum
                }
                _ => {
                    let operands = op.operands().into_iter().map(|node| planner.step_of(node)).collect();
                    let is_state = matches!(op, Op::Tap(tap) if group.member(tap.variable).is_some());
                    Linear::of([(
                        Atom::Value(planner.push(Action::Apply(op.clone(), operands), is_state)),
                        Fixed::one(),
                    )])
                }
            };
            planner.nodes.push((value, None));
        }
        let parts = equation.parts.iter().map(|part| planner.step_of(*part)).collect();
        let divisor = equation.divisor.map(|divisor| planner.step_of(divisor));
        Self { parts, divisor, ..planner.plan }
    }
}
