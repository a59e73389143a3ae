use std::collections::HashMap;
use std::rc::Rc;

use super::namespace::Namespace;
use super::{Expr, Kind, MemoryInfo, Net, StateMachine, Type, Value, when};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    In,
    Out,
}

#[derive(Debug, Clone)]
pub(crate) struct NetInfo {
    pub(crate) name: String,
    pub(crate) comment: String,
    pub(crate) net: Net,
    pub(crate) port: Option<Direction>,
    pub(crate) driven: bool,
    /// The value after reset, for a register that has one.
    pub(crate) reset: Option<Expr>,
    /// Whether the register may do without that value, if it would hold a constant but for it.
    pub(crate) reset_is_optional: bool,
    /// Set once it is known that no output of the design depends on it.
    pub(crate) is_removed: bool,
}

/// A flag that must be low at each clock edge outside reset.
#[derive(Debug, Clone)]
pub(crate) struct Assertion {
    pub(crate) violated: Net,
    pub(crate) message: String,
}

/// What a clock edge updates.
#[derive(Debug, Clone)]
pub(crate) enum Target {
    Register(Net),
    /// A word of a memory, at this address.
    Word(usize, Expr),
}

#[derive(Debug, Clone)]
pub(crate) enum Statement {
    Assign(Net, Value),
    Update { target: Target, value: Value, stalls: bool },
    Read { target: Net, memory: usize, address: Expr, stalls: bool },
    Instance { label: String, module: Rc<Module>, connections: Vec<(usize, Net)> },
}

impl Statement {
    /// The nets in its expressions. An instance has none.
    pub(crate) fn operands(&self) -> Vec<Net> {
        match self {
            Self::Assign(_, value) | Self::Update { target: Target::Register(_), value, .. } => value.operands(),
            Self::Update { target: Target::Word(_, address), value, .. } => {
                [address.operands(), value.operands()].concat()
            }
            Self::Read { address, .. } => address.operands(),
            Self::Instance { .. } => Vec::new(),
        }
    }
}

/// Statements under one comment.
#[derive(Debug, Clone, Default)]
pub(crate) struct Section {
    pub(crate) comment: String,
    pub(crate) statements: Vec<Statement>,
}

/// One module or entity, under construction.
///
/// `aclk`, `aresetn` and the clock enable [`Module::ADVANCE`] become ports when they are needed, and are connected by
/// name.
#[derive(Debug, Clone)]
pub struct Module {
    /// What follows the design's name. The top module has nothing.
    pub(crate) suffix: String,
    pub(crate) purpose: String,
    pub(crate) nets: Vec<NetInfo>,
    pub(crate) memories: Vec<MemoryInfo>,
    pub(crate) machines: Vec<StateMachine>,
    pub(crate) sections: Vec<Section>,
    pub(crate) assertions: Vec<Assertion>,
    /// Each flag from [`Self::overflow_in`], and its results.
    pub(super) overflow_probes: Vec<(Net, Vec<Net>)>,
    by_name: HashMap<String, usize>,
    pub(super) namespace: Option<Namespace>,
    /// The register that follows a net, and whether that register stalls.
    pub(super) delays: HashMap<(usize, bool), Net>,
    pub(crate) stalls: bool,
}

impl Module {
    /// The clock enable of the pipeline. A module that does not drive a net of this name takes it as a port.
    pub const ADVANCE: &'static str = "advance";

    /// The top module, which takes the design's name.
    pub fn top(purpose: &str) -> Self {
        Self::new("", purpose)
    }

    /// A module whose name is the design's, an underscore and `suffix`.
    pub fn new(suffix: &str, purpose: &str) -> Self {
        Self {
            suffix: suffix.to_owned(),
            purpose: purpose.to_owned(),
            nets: Vec::new(),
            memories: Vec::new(),
            machines: Vec::new(),
            sections: vec![Section::default()],
            assertions: Vec::new(),
            overflow_probes: Vec::new(),
            by_name: HashMap::new(),
            namespace: None,
            delays: HashMap::new(),
            stalls: false,
        }
    }

    /// A module to be placed in this one. It stalls if this one does.
    pub fn child(&self, suffix: &str, purpose: &str) -> Self {
        Self { stalls: self.stalls, ..Self::new(suffix, purpose) }
    }

    /// Replaces the comment at the head of the module's file. A line that starts with a space is not wrapped.
    pub fn describe(&mut self, purpose: &str) {
        purpose.clone_into(&mut self.purpose);
    }

    /// Whether the registers made from here on hold their values while `advance` is low.
    pub fn set_stalls(&mut self, stalls: bool) {
        self.stalls = stalls;
    }

    /// Starts a group of statements under a comment.
    pub fn section(&mut self, comment: &str) {
        self.sections.push(Section { comment: comment.to_owned(), statements: Vec::new() });
    }

    pub(crate) fn push(&mut self, statement: Statement) {
        if let Statement::Update { stalls, .. } | Statement::Read { stalls, .. } = statement {
            self.implicit("aclk");
            if stalls {
                self.implicit(Self::ADVANCE);
            }
        }
        self.sections.last_mut().expect("a module starts with a section").statements.push(statement);
    }

    pub(crate) fn find(&self, name: &str) -> Option<Net> {
        self.by_name.get(name).map(|id| self.nets[*id].net)
    }

    /// The net that every module knows by this name, made a port if it is new.
    pub(crate) fn implicit(&mut self, name: &str) -> Net {
        let comment = match name {
            "aresetn" => "synchronous, active low",
            Self::ADVANCE => "the pipeline holds still while this is low",
            _ => "",
        };
        self.find(name).unwrap_or_else(|| self.input(name, Type::bit(), comment)).untimed()
    }

    /// The clock enable.
    pub fn advance(&mut self) -> Net {
        self.implicit(Self::ADVANCE)
    }

    pub(crate) fn add_net(&mut self, name: &str, comment: &str, like: Net) -> Net {
        let net = Net { id: self.nets.len(), ..like };
        // A name that comes twice is refused with the others, once the netlist is whole.
        let (name, comment) = (self.free_name(name), comment.to_owned());
        self.by_name.insert(name.clone(), net.id);
        self.nets.push(NetInfo {
            name,
            comment,
            net,
            port: None,
            driven: false,
            reset: None,
            reset_is_optional: false,
            is_removed: false,
        });
        net
    }

    pub(crate) fn mark_driven(&mut self, net: Net) {
        let info = &mut self.nets[net.id];
        assert!(!std::mem::replace(&mut info.driven, true), "`{}` has two drivers", info.name);
    }

    /// A net outside any pipeline, to be driven later by [`Self::assign`], [`Self::update`] or an instance.
    pub fn declare(&mut self, name: &str, ty: impl Into<Type>, comment: &str) -> Net {
        self.add_net(name, comment, Net { id: 0, ty: ty.into(), stage: None, resets: false })
    }

    fn make_input(&mut self, net: Net) -> Net {
        self.mark_driven(net);
        (self.nets[net.id].net, self.nets[net.id].port) = (net, Some(Direction::In));
        net
    }

    /// An input port at stage 0.
    pub fn input(&mut self, name: &str, ty: impl Into<Type>, comment: &str) -> Net {
        let net = self.declare(name, ty, comment);
        self.make_input(net.at(0))
    }

    /// An input flag at stage 0 that marks real data. Reset clears it wherever it has got to in the pipeline.
    pub fn input_valid(&mut self, name: &str, comment: &str) -> Net {
        let net = self.declare(name, Type::bit(), comment);
        self.make_input(Net { resets: true, ..net.at(0) })
    }

    /// An input port that is no part of a pipeline, so it is never delayed.
    pub fn input_untimed(&mut self, name: &str, ty: impl Into<Type>, comment: &str) -> Net {
        let net = self.declare(name, ty, comment);
        self.make_input(net)
    }

    /// Makes a net an output port, at the stage that `net` has.
    pub fn output(&mut self, net: Net) {
        let info = &mut self.nets[net.id];
        assert!(info.port.is_none(), "`{}` is already a port", info.name);
        (info.net, info.port) = (net, Some(Direction::Out));
    }

    /// Delays every operand to `stage`, or else to the latest among them. Gives that stage, and whether any resets.
    pub(crate) fn align(&mut self, value: &mut Value, stage: Option<u32>) -> (Option<u32>, bool) {
        let (mut latest, mut resets) = (stage, false);
        value.for_each_net(&mut |net| (latest, resets) = (latest.max(net.stage), resets || net.resets));
        assert!(stage.is_none() || latest == stage, "an operand arrives after its register: {value:?}");
        value.for_each_net(&mut |net| *net = self.delay_to(*net, latest.unwrap_or(0)));
        (latest, resets)
    }

    /// The net, delayed to a stage at or after its own.
    pub fn delay_to(&mut self, net: Net, stage: u32) -> Net {
        let Some(start) = net.stage else { return net };
        let mut delayed = net;
        for _ in start..stage {
            delayed = self.delays.get(&(delayed.id, self.stalls)).copied().unwrap_or_else(|| {
                let name = &self.nets[delayed.id].name;
                let numbered = name.rsplit_once("_d").and_then(|(stem, n)| Some((stem, n.parse::<u32>().ok()?)));
                let (stem, cycles) = numbered.unwrap_or((name, 0));
                let next = self.stage(&format!("{stem}_d{}", cycles + 1), "", delayed.untimed());
                self.delays.insert((delayed.id, self.stalls), next);
                next
            });
        }
        delayed.at(stage.max(start))
    }

    /// A combinational net, or a register if `registered`.
    pub fn step(&mut self, registered: bool, name: &str, comment: &str, value: impl Into<Value>) -> Net {
        let mut value = value.into();
        let (stage, resets) = self.align(&mut value, None);
        let ty = value.ty();
        let comment = match value.note.take() {
            Some(note) if !comment.is_empty() => format!("{comment} ({note})"),
            note => note.unwrap_or_else(|| comment.to_owned()),
        };
        let stage = stage.map(|stage| stage + u32::from(registered));
        let net = self.add_net(name, &comment, Net { id: 0, ty, stage, resets: resets && ty.kind == Kind::Bit });
        if registered {
            self.nets[net.id].reset = net.resets.then(|| false.into());
            self.update(net.untimed(), value);
        } else {
            self.assign(net, value);
        }
        net
    }

    /// A combinational net, at the stage of its latest operand.
    pub fn wire(&mut self, name: &str, comment: &str, value: impl Into<Value>) -> Net {
        self.step(false, name, comment, value)
    }

    /// A pipeline register, one stage after its latest operand.
    pub fn stage(&mut self, name: &str, comment: &str, value: impl Into<Value>) -> Net {
        self.step(true, name, comment, value)
    }

    /// `a + b`, or `a - b` while `minus` is high, on one adder: synthesis would build two and a multiplexer.
    /// Helper nets start with `name`.
    pub fn add_or_subtract(&mut self, name: &str, a: Net, b: Net, minus: Expr) -> Value {
        let (a_range, b_range) = (a.ty.range, b.ty.range);
        let minus = self.wire(&format!("{name}_minus"), "", minus);
        let b = self.wire(&format!("{name}_operand"), "", when(minus, b.complement()).otherwise(b));
        let sum = a + b + minus.as_number(b_range.frac_bits());
        Value::from(sum).typed(Type::holding((a_range + b_range).union(a_range - b_range)))
    }

    /// `a - b`, or `a + b` while `plus` is high, as one subtraction whose borrow rides below the last bit. Synthesis may
    /// exchange the operands of a sum but not of a difference, so here the logic before `b` is sure to share the LUTs of
    /// a Xilinx carry chain. Helper nets start with `name`.
    pub fn subtract_or_add(&mut self, name: &str, a: Net, b: Net, plus: Expr) -> Value {
        let (a_range, b_range) = (a.ty.range, b.ty.range);
        let plus = self.wire(&format!("{name}_plus"), "", plus);
        let b = self.wire(&format!("{name}_operand"), "", when(plus, b.complement()).otherwise(b));
        let bits = Expr::concat([(plus.as_number(0), 1), (b.into(), b.ty.width)]);
        let bits = self.wire(&format!("{name}_borrowing"), "the operand, and a borrow below it", bits);
        let subtrahend = bits.bits(0, bits.ty.width, true).in_last_place(b.ty.frac_bits() + 1);
        let difference = self.wire(&format!("{name}_difference"), "", a - subtrahend);
        Value::from(difference.floor(1)).typed(Type::holding((a_range + b_range).union(a_range - b_range)))
    }

    /// A register that starts from `reset`, to be driven by [`Self::update`].
    pub fn register(&mut self, name: &str, ty: impl Into<Type>, reset: impl Into<Expr>, comment: &str) -> Net {
        let net = self.declare(name, ty, comment);
        self.nets[net.id].reset = Some(reset.into());
        Net { resets: net.ty.kind == Kind::Bit, ..net }
    }

    /// A register for the `ready` of a stream. It is low in reset, unless nothing else ever lowers it.
    pub fn ready_register(&mut self, name: &str, comment: &str) -> Net {
        let net = self.register(name, Type::bit(), false, comment);
        self.nets[net.id].reset_is_optional = true;
        net
    }

    /// Makes an input flag of a top module a constant 1, in place of a port.
    pub fn tie_high(&mut self, input: &str) {
        let net = self.find(input).unwrap_or_else(|| panic!("there is no input `{input}`"));
        self.tie(net, true.into());
    }

    pub(super) fn tie(&mut self, input: Net, constant: Expr) {
        self.nets[input.id].port = None;
        self.sections[0].statements.push(Statement::Assign(input, constant.into()));
    }

    /// Drives a declared net combinationally.
    pub fn assign(&mut self, net: Net, value: impl Into<Value>) {
        let mut value = value.into();
        assert!(value.otherwise.is_some(), "`{}` would be a latch", self.nets[net.id].name);
        self.align(&mut value, net.stage);
        self.mark_driven(net);
        self.push(Statement::Assign(net, value));
    }

    /// Gives a declared net its value at each clock edge. Operands are delayed to the stage that `register` has.
    pub fn update(&mut self, register: Net, value: impl Into<Value>) {
        let mut value = value.into();
        self.align(&mut value, register.stage);
        self.mark_driven(register);
        self.implicit("aclk");
        if self.nets[register.id].reset.is_some() {
            self.implicit("aresetn");
        }
        self.push(Statement::Update { target: Target::Register(register), value, stalls: self.stalls });
    }

    pub(crate) fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.sections.iter().flat_map(|section| &section.statements)
    }

    pub(super) fn statements_mut(&mut self) -> impl Iterator<Item = &mut Statement> {
        self.sections.iter_mut().flat_map(|section| &mut section.statements)
    }

    /// The nets that are printed.
    pub(crate) fn live_nets(&self) -> impl Iterator<Item = &NetInfo> {
        self.nets.iter().filter(|info| !info.is_removed)
    }

    pub(crate) fn live_memories(&self) -> impl Iterator<Item = &MemoryInfo> {
        self.memories.iter().filter(|memory| !memory.is_removed)
    }

    /// An output of a top module that flags a violation, which a simulator then reports with `message`.
    pub fn assert_never(&mut self, name: &str, message: &str, violated: impl Into<Value>) {
        let violated = self.wire(name, message, violated);
        self.output(violated);
        self.assertions.push(Assertion { violated, message: message.to_owned() });
    }

    /// The ports: clock, reset and enable first, then the rest as they were declared.
    pub(crate) fn ports(&self) -> Vec<&NetInfo> {
        let mut ports: Vec<_> = self.nets.iter().filter(|info| info.port.is_some()).collect();
        let shared = ["aclk", "aresetn", Self::ADVANCE];
        ports.sort_by_key(|info| shared.iter().position(|name| *name == info.name).unwrap_or(shared.len()));
        ports
    }

    pub(crate) fn name(&self, design: &str) -> String {
        if self.suffix.is_empty() { design.to_owned() } else { format!("{design}_{}", self.suffix) }
    }
}
