//! The hardware of ofdmgen's cores, and the folder that is generated for a design.
//!
//! ```
//! use ofdmgen_cores::{Core, Language, preset};
//!
//! let design = preset("ls-2x2-epa").expect("a built-in design").with("name=chan_est")?;
//! let core = Core::new(&design)?;
//! assert!(core.timing().latency <= 2457);
//! assert!(core.rtl(Language::Vhdl).iter().any(|file| file.name == "chan_est.vhd"));
//! # Ok::<(), ofdmgen_model::Error>(())
//! ```

mod array;
mod blocks;
mod core;
mod cp_combiner;
mod equalizer;
mod fft;
mod folder;
mod glue;
mod ls_estimator;
mod matrix_vector;
#[doc(hidden)]
pub mod packing;
mod prp;
mod registry;
mod soft_mapper;
mod system;
mod vector_product;
mod vectors;

pub use self::core::{Core, Timing};
pub use folder::Folder;
pub use ofdmgen_model::{Design, preset, presets};
pub use ofdmgen_rtl::{Language, Resources, SourceFile};
pub use registry::{CoreKind, cores};
pub use system::{BufferReport, ConversionReport, PartReport, SystemReport};
pub use vectors::Vectors;
