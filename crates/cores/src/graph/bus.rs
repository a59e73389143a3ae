//! A stream within a system: its beats, and beside them the tag and the status flags of their frame.

use ofdmgen_model::Stream;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use crate::blocks::Skid;
use crate::blocks::axis::{Axis, port};

/// What a bus carries.
#[derive(Debug, Clone)]
pub(crate) struct Cargo<'a> {
    pub(crate) stream: &'a Stream,
    pub(crate) tag_bits: u32,
    pub(crate) flags: Vec<&'static str>,
}

/// The nets of a bus. Whatever reads it drives `axis.ready`.
#[derive(Debug, Clone)]
pub(crate) struct Bus {
    pub(crate) axis: Axis,
    /// The same on every beat of a frame.
    pub(crate) tag: Option<Net>,
    /// They count with `tlast` alone.
    pub(crate) flags: Vec<(&'static str, Net)>,
}

impl From<Axis> for Bus {
    fn from(axis: Axis) -> Self {
        Self { axis: axis.untimed(), tag: None, flags: Vec::new() }
    }
}

impl Bus {
    fn with_sideband(axis: Axis, prefix: &str, cargo: &Cargo<'_>, mut net: impl FnMut(&str, Type) -> Net) -> Self {
        let tag = (cargo.tag_bits > 0).then(|| net(&format!("{prefix}_tuser"), Type::word(cargo.tag_bits)).untimed());
        let flag = |flag: &&'static str| (*flag, net(&format!("{prefix}_{flag}"), Type::bit()).untimed());
        Self { axis: axis.untimed(), tag, flags: cargo.flags.iter().map(flag).collect() }
    }

    /// As [`Axis::ports`].
    pub(crate) fn ports(m: &mut Module, prefix: &str, cargo: &Cargo<'_>) -> Self {
        let axis = Axis::ports(m, prefix, cargo.stream);
        Self::with_sideband(axis, prefix, cargo, |name, ty| port(m, name, ty, prefix.starts_with("s_axis"), ""))
    }

    pub(crate) fn declare(m: &mut Module, prefix: &str, cargo: &Cargo<'_>) -> Self {
        let axis = Axis::declare(m, prefix, cargo.stream);
        Self::with_sideband(axis, prefix, cargo, |name, ty| m.declare(name, ty, ""))
    }

    pub(crate) fn flag(&self, name: &str) -> Option<Net> {
        self.flags.iter().find(|(flag, _)| *flag == name).map(|(_, net)| *net)
    }

    /// Connections to ports from [`Self::ports`], which may take less than this bus has.
    pub(crate) fn connect(&self, prefix: &str, cargo: &Cargo<'_>) -> Vec<(String, Net)> {
        let tag = self.tag.filter(|_| cargo.tag_bits > 0).map(|tag| (format!("{prefix}_tuser"), tag));
        let flags = cargo.flags.iter().filter_map(|flag| Some((format!("{prefix}_{flag}"), self.flag(flag)?)));
        self.axis.connect(prefix).chain(tag).chain(flags).collect()
    }

    /// Whether a beat passes in this cycle.
    pub(crate) fn transfer(&self) -> Expr {
        self.axis.valid & self.axis.ready
    }

    /// The same bus with another `valid`, and a `ready` for its reader to drive.
    fn with_handshake(&self, m: &mut Module, name: &str, valid: Expr) -> Self {
        let valid = m.wire(&format!("{name}_tvalid"), "", valid);
        let ready = m.declare(&format!("{name}_tready"), Type::bit(), "");
        Self { axis: Axis { valid, ready, ..self.axis }, ..self.clone() }
    }

    /// Lets beats pass only while `open` is high.
    pub(crate) fn held(&self, m: &mut Module, name: &str, open: impl Into<Expr>) -> Self {
        let open = open.into();
        let passed = self.with_handshake(m, name, self.axis.valid & open.clone());
        m.assign(self.axis.ready, passed.axis.ready & open);
        passed
    }

    /// Lets beats pass while `open` is high, and discards them otherwise.
    pub(crate) fn or_discarded(&self, m: &mut Module, name: &str, open: Net) -> Self {
        let passed = self.with_handshake(m, name, self.axis.valid & open);
        m.assign(self.axis.ready, passed.axis.ready | !open);
        passed
    }

    /// The same beats a cycle later, with a register in each direction. The bus has no tag or flags.
    pub(crate) fn registered(&self, m: &mut Module, name: &str) -> Self {
        let room = m.ready_register(&format!("{name}_room"), "");
        m.assign(self.axis.ready, room);
        let ready = m.declare(&format!("{name}_tready"), Type::bit(), "");
        let skid = Skid::new(m, &format!("{name}_"), self.axis.valid, room, ready);
        let [data, last] =
            [("tdata", self.axis.data), ("tlast", self.axis.last)].map(|(port, net)| skid.hold(m, port, net));
        Axis { data, last, valid: skid.valid, ready }.into()
    }

    /// For a reader that is known to be ready for every beat. The writer then needs no clock enable.
    pub(crate) fn never_stalled(&self, m: &mut Module, name: &str) -> Self {
        m.assign(self.axis.ready, true);
        self.with_handshake(m, name, self.axis.valid.into())
    }

    /// A bus for each of `readers`, which all take a beat in the same cycle. No `ready` may wait for its `valid`.
    pub(crate) fn forked_in_step(&self, m: &mut Module, readers: &[String]) -> Vec<Self> {
        let branches = Vec::from_iter(readers.iter().map(|reader| self.with_handshake(m, reader, self.transfer())));
        m.assign(self.axis.ready, branches.iter().fold(Expr::from(true), |all, branch| all & branch.axis.ready));
        branches
    }

    /// A bus for each of `readers`. Each takes a beat when it can, and the next is offered once all have.
    pub(crate) fn forked(&self, m: &mut Module, readers: &[String]) -> Vec<Self> {
        let mut branches = Vec::new();
        let mut all_have_it = Expr::from(true);
        for reader in readers {
            let done = m.register(&format!("{reader}_done"), Type::bit(), false, "this branch has taken the beat");
            let branch = self.with_handshake(m, reader, self.axis.valid & !done);
            m.update(done, when(self.transfer(), false).when(branch.transfer(), true));
            all_have_it = all_have_it & (done | branch.axis.ready);
            branches.push(branch);
        }
        m.assign(self.axis.ready, all_have_it);
        branches
    }
}
