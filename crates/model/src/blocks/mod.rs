//! Arithmetic that several cores share. Each block has a twin in hardware under the same name.

mod mean;
mod product;
mod quotient;

pub use mean::Mean;
pub use product::{Product, Sums};
pub(crate) use product::{ProductLabels, ProductOptions};
pub(crate) use quotient::quotient;
