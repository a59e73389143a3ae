//! Design files, floating-point references and bit-exact models of ofdmgen's cores.
//!
//! A [`Design`] is a parsed file. [`Design::model`] checks it and gives a [`Model`], which computes in plain
//! exact arithmetic what the generated hardware must produce.
//!
//! ```
//! use ofdmgen_model::{Design, Monitor};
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
//! let model = design.model()?;
//! let mut monitor = Monitor::new(model.signature());
//! // The mean of conj(1 + 2j)·3 and conj(2)·(1 - j) is 2.5 - 4j: 5 and -8 halves.
//! assert_eq!(model.run(&[1, 2, 3, 0, 2, 0, 1, -1], &mut monitor)?, [5, -8]);
//! # Ok::<(), ofdmgen_model::Error>(())
//! ```

mod batch;
mod beatwise;
#[doc(hidden)]
pub mod blocks;
pub mod coefficients;
#[doc(hidden)]
pub mod cores;
mod design;
mod design_file;
mod error;
mod fast;
#[doc(hidden)]
pub mod file;
mod formats;
#[doc(hidden)]
pub mod graph;
mod hdl_options;
mod lanewise;
mod load;
mod model;
mod monitor;
mod pinned_formats;
mod ports;
mod process;
mod rate;
mod registry;
mod signal;
mod signature;
pub mod stimulus;
mod stream;

pub use batch::{Batch, BatchRunner, FrameEnd};
#[doc(hidden)]
pub use beatwise::Constants;
#[doc(hidden)]
pub use cores::{
    array,
    cyclic_prefix::{cp_combiner, cp_receiver, equalizer, fft, matrix_vector},
    estimation::{ls_estimator, vector_product},
    prp::{self, soft_mapper},
};
pub use design::{Design, Preset};
pub use error::Error;
#[doc(hidden)]
pub use hdl_options::OVERFLOW;
pub use hdl_options::{HdlOptions, MemoryStyle};
pub use load::Load;
pub use model::Model;
#[doc(hidden)]
pub use model::{AnyModel, CoreModel};
pub use monitor::Monitor;
#[doc(hidden)]
pub use monitor::Trace;
pub use ports::Ports;
pub use process::{Arithmetic, Frame, Process};
#[doc(hidden)]
pub use rate::Rate;
pub use registry::{preset, presets};
#[doc(hidden)]
pub use signal::Table;
pub use signal::{Signal, SignalKind};
#[doc(hidden)]
pub use signature::CutThrough;
pub use signature::{Flag, Output, Parameter, Signature};
pub use stream::{Field, Lengths, Stream};
