//! The choice between the models and the simulators.

use ofdmgen_verify::Simulator;

/// What computes the output of a core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Model,
    Float,
    Hdl(Simulator),
}

impl Engine {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Model, Self::Float].into_iter().chain(Simulator::ALL.map(Self::Hdl))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Float => "float",
            Self::Hdl(simulator) => simulator.name(),
        }
    }
}
