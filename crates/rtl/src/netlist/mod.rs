//! The netlist and its builder.

mod expr;
mod hierarchy;
mod instance;
mod memory;
mod module;
mod namespace;
mod net;
mod passes;
mod quantize;
mod shift_register;
mod state;
mod value;

pub use expr::Expr;
pub(crate) use expr::{Comparison, Logic, Node};
pub use hierarchy::{Attribute, Netlist, Port, Resources};
pub use instance::Instance;
pub use memory::Memory;
pub(crate) use memory::MemoryInfo;
pub use module::Module;
pub(crate) use module::{Direction, Statement, Target};
pub(crate) use net::Kind;
pub use net::{Net, Type};
pub(crate) use passes::twin::AWAKE;
pub(crate) use shift_register::ShiftRegister;
pub use state::State;
pub(crate) use state::StateMachine;
pub use value::{Value, when};
