//! Tells whether a result stems from a value that overflowed.
//!
//! Each net that such a value can reach gets a flag, `<net>_tainted`, which takes the same way as its data: through the
//! same multiplexers and registers, and through a RAM of one bit beside each RAM. So it arrives with the result however
//! the core is scheduled, and an overflow in a value that the core discards is discarded with it.

use super::{Draft, PerNet};
use crate::netlist::{Direction, Expr, Logic, Memory, Module, Net, Node, Statement, Target, Type, Value};

impl Module {
    /// A flag that is high while any of `results`, which share a stage, stems from a value that overflowed. No module
    /// above this one hears of those overflows.
    pub fn overflow_in(&mut self, name: &str, results: &[Net]) -> Net {
        let flag = self.declare(name, Type::bit(), "a value behind this result did not fit its format");
        self.overflow_probes.push((flag, results.to_vec()));
        Net { stage: results.iter().filter_map(|result| result.stage).max(), ..flag }
    }

    /// Keeps this module's overflows from those above it, for a core that reports them by a flag of its own.
    pub fn contain_overflows(&mut self) {
        self.overflow_in("overflows_contained", &[]);
    }
}

/// The nets and the memories that an overflowed value can reach.
struct Reach {
    nets: PerNet<bool>,
    memories: Vec<Vec<bool>>,
}

impl Reach {
    fn find(draft: &Draft) -> Self {
        let memories = draft.modules.iter().map(|module| vec![false; module.memories.len()]).collect();
        let mut reach = Self { nets: draft.per_net(false), memories };
        while reach.spread(draft) {}
        reach
    }

    fn spread(&mut self, draft: &Draft) -> bool {
        let mut has_changed = false;
        let mut mark = |known: &mut bool, reached: bool| {
            has_changed |= reached && !*known;
            *known |= reached;
        };
        for (place, parent) in draft.modules.iter().enumerate() {
            for statement in parent.statements() {
                let reached = statement.operands().iter().any(|net| self.nets[place][net.id]);
                match statement {
                    Statement::Assign(net, value) | Statement::Update { target: Target::Register(net), value, .. } => {
                        mark(&mut self.nets[place][net.id], reached || value.overflow.is_some());
                    }
                    Statement::Update { target: Target::Word(memory, _), .. } => {
                        mark(&mut self.memories[place][*memory], reached);
                    }
                    Statement::Read { target, memory, .. } => {
                        mark(&mut self.nets[place][target.id], reached || self.memories[place][*memory]);
                    }
                    Statement::Instance { module, connections, .. } => {
                        let child = draft.place_of(module);
                        for (port, net) in connections {
                            let (inner, outer) = (self.nets[child][*port], self.nets[place][net.id]);
                            match module.nets[*port].port {
                                Some(Direction::In) => mark(&mut self.nets[child][*port], outer),
                                _ => mark(&mut self.nets[place][net.id], inner && module.overflow_probes.is_empty()),
                            }
                        }
                    }
                }
            }
        }
        has_changed
    }
}

/// The flags of one module's nets, and the RAMs beside its own.
struct Taints {
    nets: Vec<Option<Net>>,
    memories: Vec<Option<Memory>>,
}

impl Taints {
    fn declare(module: &mut Module, nets: &[bool], memories: &[bool], is_top: bool) -> Self {
        let net = |(id, reached): (usize, &bool)| {
            let info = reached.then(|| module.nets[id].clone())?;
            let name = format!("{}_tainted", info.name);
            if info.port == Some(Direction::In) {
                return Some(module.input_untimed(&name, Type::bit(), ""));
            }
            let flag = module.declare(&name, Type::bit(), "");
            module.nets[flag.id].reset = info.reset.map(|_| false.into());
            if info.port.is_some() && !is_top {
                module.output(flag);
            }
            Some(flag)
        };
        let nets = nets.iter().enumerate().map(net).collect();
        let memory = |(index, reached): (usize, &bool)| {
            let own = reached.then(|| module.memories[index].clone())?;
            Some(module.ram(
                &format!("{}_tainted", own.name),
                "Whether each word stems from an overflow.",
                1,
                own.depth,
            ))
        };
        Self { nets, memories: memories.iter().enumerate().map(memory).collect() }
    }

    fn of_nets(&self, nets: impl IntoIterator<Item = Net>) -> Expr {
        let mut flags = Vec::from_iter(nets.into_iter().filter_map(|net| self.nets[net.id]));
        flags.sort_by_key(|flag| flag.id);
        flags.dedup_by_key(|flag| flag.id);
        flags.into_iter().fold(false.into(), |any, flag| any | flag)
    }

    /// A clean flag that decides a gate shuts out the other operand, as a multiplexer would.
    fn of_expr(&self, expr: &Expr) -> Expr {
        let Node::Logic(logic @ (Logic::And | Logic::Or), a, b) = &*expr.node else {
            return self.of_nets(expr.operands());
        };
        let lets_through = |gate: &Expr, taint: &Expr| match (taint.as_flag(), logic) {
            (Some(false), Logic::And) => gate.clone(),
            (Some(false), _) => !gate.clone(),
            _ => true.into(),
        };
        let (of_a, of_b) = (self.of_expr(a), self.of_expr(b));
        of_a.clone() & lets_through(b, &of_b) | of_b & lets_through(a, &of_a)
    }

    /// `own` is the flag itself, which a register keeps with its value.
    fn of_value(&self, value: &Value, own: Net) -> Value {
        if let Some(overflows) = &value.overflow {
            return (self.of_nets(value.operands()) | overflows.clone()).into();
        }
        let mut taint = Value::default();
        let mut of_choice = Expr::from(false);
        for (condition, result) in &value.cases {
            of_choice = of_choice | self.of_expr(condition);
            taint = taint.when(condition.clone(), of_choice.clone() | self.of_expr(result));
        }
        match &value.otherwise {
            Some(result) => taint.otherwise(of_choice | self.of_expr(result)),
            None if of_choice.as_flag().is_none() => taint.otherwise(of_choice | own),
            None => taint,
        }
    }

    /// Adds to the module's last section what goes beside `statement`.
    fn follow(&self, m: &mut Module, statement: &Statement) {
        if let Statement::Update { stalls, .. } | Statement::Read { stalls, .. } = statement {
            m.set_stalls(*stalls);
        }
        let untimed = |mut value: Value| {
            value.for_each_net(&mut |net| *net = net.untimed());
            value
        };
        match statement {
            Statement::Assign(net, value) => {
                self.nets[net.id].into_iter().for_each(|flag| m.assign(flag, untimed(self.of_value(value, flag))));
            }
            Statement::Update { target: Target::Register(net), value, .. } => {
                self.nets[net.id].into_iter().for_each(|flag| m.update(flag, untimed(self.of_value(value, flag))));
            }
            Statement::Update { target: Target::Word(memory, address), value, .. } => {
                let Some(ram) = self.memories[*memory] else { return };
                let name = format!("{}_written_tainted", m.memories[*memory].name);
                let flag = m.wire(&name, "", self.of_nets(statement.operands()));
                let enable = value.cases.first().map_or(true.into(), |(enable, _)| enable.clone());
                m.write(ram, enable, address.clone(), Expr::concat([(flag.as_number(0), 1)]));
            }
            Statement::Read { target, memory, address, .. } => {
                let Some(flag) = self.nets[target.id] else { return };
                let name = m.nets[flag.id].name.clone();
                let of_address = m.stage(&format!("{name}_address"), "", self.of_expr(address));
                let of_word = self.memories[*memory].map(|ram| m.read(&format!("{name}_word"), ram, address.clone()));
                let of_word = of_word.map_or(false.into(), |word| word.untimed().bit(0));
                m.assign(flag, of_address | of_word);
            }
            Statement::Instance { .. } => {}
        }
    }

    /// Connects the flags of a placed module, which are `inner`.
    fn connect(&self, m: &mut Module, label: &str, child: &Module, inner: &Self, connections: &mut Vec<(usize, Net)>) {
        for (port, net) in connections.clone() {
            let Some(flag) = inner.nets[port] else { continue };
            let is_input = child.nets[port].port == Some(Direction::In);
            let outer = self.nets[net.id].unwrap_or_else(|| {
                let name = format!("{label}_{}_tainted", child.nets[port].name);
                if is_input { m.wire(&name, "", false) } else { m.declare(&name, Type::bit(), "") }
            });
            if !is_input {
                m.mark_driven(outer);
            }
            connections.push((flag.id, outer));
        }
    }
}

pub(super) fn trace(draft: &mut Draft) {
    if draft.modules.iter().all(|module| module.overflow_probes.is_empty()) {
        return;
    }
    let reach = Reach::find(draft);
    let top = draft.top();
    let mut all: Vec<Taints> = Vec::new();
    for (place, m) in draft.modules.iter_mut().enumerate() {
        let taints = Taints::declare(m, &reach.nets[place], &reach.memories[place], place == top);
        for section in std::mem::take(&mut m.sections) {
            m.section(&section.comment);
            for mut statement in section.statements {
                if let Statement::Instance { label, module, connections } = &mut statement {
                    taints.connect(m, label, module, &all[draft.places[&module.suffix]], connections);
                }
                m.push(statement.clone());
                taints.follow(m, &statement);
            }
        }
        m.section("The results that stem from an overflow");
        for (flag, results) in m.overflow_probes.clone() {
            m.assign(flag, taints.of_nets(results));
        }
        all.push(taints);
    }
}
