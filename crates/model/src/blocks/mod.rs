//! Arithmetic that several cores share. Each block has its hardware in `ofdmgen-cores` under the same name.

mod cordic;
mod descrambler;
mod gold;
mod mean;
mod phasor;
mod prbs;
mod product;
mod quotient;
mod rotator;
mod vectoring;

pub use cordic::Cordic;
pub(crate) use descrambler::DescramblerOptions;
pub use descrambler::{Descrambler, Scrambling};
pub use gold::{GOLD_BITS, GOLD_TAPS, gold_states};
pub use mean::Mean;
pub use phasor::phasor;
pub(crate) use phasor::turn;
pub(crate) use prbs::{PRBS15_START, prbs15};
pub use product::{Product, Sums};
pub(crate) use product::{ProductLabels, ProductOptions};
pub(crate) use quotient::quotient;
pub use rotator::Rotator;
pub use vectoring::Vectoring;
