//! Arithmetic that several cores share. Each block has its hardware in `ofdmgen-cores` under the same name.

mod mean;
mod phasor;
mod prbs;
mod product;
mod quotient;

pub use mean::Mean;
pub use phasor::phasor;
pub(crate) use prbs::{PRBS15_START, prbs15};
pub use product::{Product, Sums};
pub(crate) use product::{ProductLabels, ProductOptions};
pub(crate) use quotient::quotient;
