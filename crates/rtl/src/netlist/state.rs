//! State machines. VHDL shows their states as an enumeration, and Verilog as named constants.

use super::{Expr, Kind, Module, Net, Node, Type, Value};

/// The register of a state machine, and the names of its states.
#[derive(Debug, Clone)]
pub(crate) struct StateMachine {
    pub(crate) register: Net,
    /// `<REGISTER>_<STATE>`, in the order of their codes.
    pub(crate) names: Vec<String>,
}

/// One state of a machine.
#[derive(Debug, Clone, Copy)]
pub struct State {
    pub(crate) register: Net,
    pub(crate) code: usize,
}

impl Module {
    /// Declares a state machine, which starts in the first of `states`. [`Self::transitions`] then drives it.
    pub fn state_machine<const N: usize>(&mut self, name: &str, states: [&str; N], comment: &str) -> [State; N] {
        let register = self.declare(name, Type { kind: Kind::State, ..Type::index(N) }, comment);
        let names = states.iter().map(|state| format!("{name}_{state}").to_uppercase()).collect();
        self.machines.push(StateMachine { register, names });
        let states = std::array::from_fn(|code| State { register, code });
        self.nets[register.id].reset = Some(states[0].into());
        states
    }

    /// Gives the machine of `any` its next state: that of the first case that holds, or else the one that it is in.
    pub fn transitions(&mut self, any: State, next: Value) {
        self.update(any.register, next);
    }
}

impl State {
    /// Whether the machine is in this state.
    pub fn is_current(self) -> Expr {
        Expr::new(Node::InState(self), Type::bit())
    }
}

/// The state, as the next one of its machine.
impl From<State> for Expr {
    fn from(state: State) -> Self {
        Self::new(Node::State(state), state.register.ty)
    }
}
