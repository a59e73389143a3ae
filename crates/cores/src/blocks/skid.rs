//! A register for a stream's beats, with room for a second, so that its `ready` is a register too.

use ofdmgen_rtl::{Expr, Module, Net, Type, when};

pub(crate) struct Skid {
    /// Of the names of its nets.
    prefix: String,
    ready: Net,
    moves: Net,
    spare_valid: Net,
    /// There is a beat to give.
    pub(crate) valid: Net,
}

impl Skid {
    /// `ready` is a register for this to drive: a `valid` beat is then taken. `accepted` lets the oldest beat go.
    pub(crate) fn new(m: &mut Module, prefix: &str, valid: impl Into<Expr>, ready: Net, accepted: Net) -> Self {
        let main_valid = m.register(&format!("{prefix}main_valid"), Type::bit(), false, "the beat on the port");
        let spare_valid = m.register(&format!("{prefix}spare_valid"), Type::bit(), false, "the beat behind it");
        let moves = m.wire(&format!("{prefix}moves"), "the port is free for another beat", !main_valid | accepted);
        let pending = m.wire(&format!("{prefix}pending"), "there is another beat", spare_valid | valid.into() & ready);
        m.update(main_valid, when(moves, pending));
        m.update(spare_valid, !moves & pending);
        m.update(ready, moves | !pending);
        Self { prefix: prefix.to_owned(), ready, moves, spare_valid, valid: main_valid }
    }

    /// One net of the beat, as it leaves.
    pub(crate) fn hold(&self, m: &mut Module, name: &str, incoming: Net) -> Net {
        let [spare, main] =
            ["spare", "main"].map(|place| m.declare(&format!("{}{place}_{name}", self.prefix), incoming.ty(), ""));
        m.update(spare, when(self.ready, incoming));
        m.update(main, when(self.moves & self.spare_valid, spare).when(self.moves, incoming));
        main
    }
}
