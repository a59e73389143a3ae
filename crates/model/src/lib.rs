//! Design files, floating-point references and bit-exact models of ofdmgen's cores.
//!
//! A [`Design`] is a parsed file. A core's [`CoreModel::new`] checks it and gives a [`Model`], which computes in plain
//! exact arithmetic what the generated hardware must produce.
//!
//! ```
//! use ofdmgen_model::{CoreModel, Design, Model, Monitor, vector_product::VectorProduct};
//!
//! let design = Design::parse(
//!     "example.toml",
//!     r#"
//!     version = 1
//!     core = "vector-product"
//!     name = "mean"
//!     params = { length = 2 }
//!     formats = { coefficient = "s4.0", sample = "s4.0", estimate = "s8.1" }
//!     "#,
//! )?;
//! let model = VectorProduct::new(&design)?;
//! let mut monitor = Monitor::new(model.signature());
//! // The mean of conj(1 + 2j)·3 and conj(2)·(1 - j) is 2.5 - 4j: 5 and -8 halves.
//! assert_eq!(model.run(&[1, 2, 3, 0, 2, 0, 1, -1], &mut monitor)?, [5, -8]);
//! # Ok::<(), ofdmgen_model::Error>(())
//! ```

pub mod array;
pub mod blocks;
pub mod compose;
pub mod cp_combiner;
pub mod cp_receiver;
mod design;
pub mod equalizer;
mod error;
mod fast;
pub mod fft;
pub mod file;
mod formats;
mod load;
pub mod ls_estimator;
pub mod matrix_vector;
mod model;
pub mod prp;
mod signal;
mod signature;
pub mod soft_mapper;
pub mod stimulus;
mod stream;
pub mod vector_product;

pub use design::{Design, Preset};
pub use error::Error;
pub use load::Load;
pub use model::{BuildModel, CoreModel, Model, build_model};
pub use signal::{Monitor, Signal, SignalKind, Table};
pub use signature::{CutThrough, Flag, Parameter, Signature};
pub use stream::{Field, Stream};
