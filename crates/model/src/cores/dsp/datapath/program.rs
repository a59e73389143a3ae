//! The equations as lists of exact operations on real numbers, and the order in which they are computed.

use ofdmgen_fixed::Fixed;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Mistake;

/// The place of an operation in its equation. Operands come before their results.
pub type Node = usize;

/// One part of an input or an equation, so many beats ago.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tap {
    /// The inputs are counted first, and then the equations.
    pub variable: usize,
    /// 1 for the imaginary part.
    pub part: usize,
    /// The beats.
    pub delay: usize,
}

/// An exact operation.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Op {
    /// A whole number, and its fraction bits.
    Number(i128, i32),
    /// A constant, and a place among its numbers.
    Constant(usize, usize),
    /// The same for a load.
    Loaded(usize, usize),
    /// A signal.
    Tap(Tap),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Node)>),
    /// a · b.
    Product(Node, Node),
    /// |a|.
    Abs(Node),
    /// The lower.
    Min(Node, Node),
    /// The higher.
    Max(Node, Node),
    /// 1 if a < b, and else 0.
    Less(Node, Node),
    /// 1 if a = b, and else 0.
    Equal(Node, Node),
    /// The second unless the first is zero, and else the third.
    Choice(Node, Node, Node),
    /// An entry of a list. The index is rounded down, and held within the list.
    Lookup {
        /// The list.
        constant: usize,
        /// 1 for the imaginary part.
        part: usize,
        /// The index.
        index: Node,
    },
}

impl Op {
    /// Its value, if it is a number.
    pub fn number(&self) -> Option<Fixed> {
        if let Self::Number(raw, frac_bits) = self { Some(Fixed::new(*raw, *frac_bits)) } else { None }
    }

    fn operands_mut(&mut self) -> Vec<&mut Node> {
        match self {
            Self::Number(..) | Self::Constant(..) | Self::Loaded(..) | Self::Tap(_) => Vec::new(),
            Self::Sum(terms) => terms.iter_mut().map(|(_, term)| term).collect(),
            Self::Abs(a) | Self::Lookup { index: a, .. } => vec![a],
            Self::Product(a, b) | Self::Min(a, b) | Self::Max(a, b) | Self::Less(a, b) | Self::Equal(a, b) => {
                vec![a, b]
            }
            Self::Choice(a, b, c) => vec![a, b, c],
        }
    }

    /// What it reads.
    pub fn operands(&self) -> Vec<Node> {
        self.clone().operands_mut().into_iter().map(|node| *node).collect()
    }
}

/// One equation: its exact value is each of `parts`, over `divisor`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Equation {
    /// What it defines.
    pub variable: usize,
    /// Its tokens on one line.
    pub text: String,
    /// The byte of the equations at which it starts.
    pub(super) at: usize,
    /// Every operation that the result needs.
    pub ops: Vec<Op>,
    /// The real part, and the imaginary one if it has one.
    pub parts: Vec<Node>,
    /// It is above zero.
    pub divisor: Option<Node>,
}

impl Equation {
    /// Drops the operations that the result does not need, as the imaginary part in `re(a * b)`.
    pub(super) fn pruned(mut self) -> Self {
        let mut is_needed = vec![false; self.ops.len()];
        self.parts.iter().chain(&self.divisor).for_each(|node| is_needed[*node] = true);
        for node in (0..self.ops.len()).rev() {
            if is_needed[node] {
                self.ops[node].operands().into_iter().for_each(|operand| is_needed[operand] = true);
            }
        }
        let mut places = Vec::new();
        for (mut op, is_needed) in std::mem::take(&mut self.ops).into_iter().zip(is_needed) {
            places.push(self.ops.len());
            if is_needed {
                op.operands_mut().into_iter().for_each(|node| *node = places[*node]);
                self.ops.push(op);
            }
        }
        self.parts.iter_mut().chain(&mut self.divisor).for_each(|node| *node = places[*node]);
        self
    }

    /// The signals that it reads.
    pub fn taps(&self) -> impl Iterator<Item = Tap> + '_ {
        self.ops.iter().filter_map(|op| if let Op::Tap(tap) = op { Some(*tap) } else { None })
    }
}

/// Equations that are computed together: one alone, or all those of a recursion.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Group {
    /// Each reads the present values of earlier ones only.
    pub equations: Vec<Equation>,
    /// Whether they depend on their own past.
    pub is_recursive: bool,
}

impl Group {
    /// The place of a variable's equation, if it is one of these.
    pub fn member(&self, variable: usize) -> Option<usize> {
        self.equations.iter().position(|equation| equation.variable == variable)
    }

    /// For each operation of one of its equations, whether it depends on the recursion.
    pub(super) fn in_loop(&self, equation: &Equation) -> Vec<bool> {
        let mut flags: Vec<bool> = Vec::new();
        for op in &equation.ops {
            flags.push(match op {
                Op::Tap(tap) => self.member(tap.variable).is_some(),
                _ => op.operands().into_iter().any(|operand| flags[operand]),
            });
        }
        flags
    }
}

/// The sets of equations that read each other through the taps that count, each after all that it reads.
fn cycles(equations: &[Equation], inputs: usize, counts: fn(&Tap) -> bool) -> Vec<(Vec<usize>, bool)> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes = Vec::from_iter(equations.iter().map(|_| graph.add_node(())));
    for (reader, equation) in nodes.iter().zip(equations) {
        for read in equation.taps().filter(counts).filter_map(|tap| tap.variable.checked_sub(inputs)) {
            graph.add_edge(*reader, nodes[read], ());
        }
    }
    let set = |set: Vec<NodeIndex>| {
        let is_cycle = set.len() > 1 || graph.contains_edge(set[0], set[0]);
        (set.into_iter().map(NodeIndex::index).collect(), is_cycle)
    };
    tarjan_scc(&graph).into_iter().map(set).collect()
}

/// Puts the equations in an order in which they can be computed. `names` are those of the variables.
pub(super) fn ordered(equations: Vec<Equation>, names: &[&str]) -> Result<Vec<Group>, Mistake> {
    let inputs = names.len() - equations.len();
    let mut ranks = vec![0; equations.len()];
    for (rank, (mut set, is_cycle)) in cycles(&equations, inputs, |tap| tap.delay == 0).into_iter().enumerate() {
        set.sort_unstable();
        let name = names[inputs + set[0]];
        if is_cycle {
            let through = set.get(1).map(|other| format!(", through `{}`", names[inputs + other])).unwrap_or_default();
            let cause = format!("`{name}` depends on its own present value{through}");
            let help = format!("a recursion reads an earlier value, such as {name}[-1]");
            return Err(Mistake::new(equations[set[0]].at, cause, help));
        }
        ranks[set[0]] = rank;
    }
    let group = |(mut set, is_recursive): (Vec<usize>, bool)| {
        set.sort_by_key(|equation| ranks[*equation]);
        Group { equations: set.into_iter().map(|equation| equations[equation].clone()).collect(), is_recursive }
    };
    Ok(cycles(&equations, inputs, |_| true).into_iter().map(group).collect())
}
