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

mod blocks;
mod checker;
mod core;
mod cores;
mod dpi;
mod folder;
mod graph;
mod memory_style;
#[doc(hidden)]
pub mod packing;
mod registry;
mod testbench;
mod vectors;

pub use self::core::{Core, Timing};
pub use folder::Folder;
pub use graph::{BufferReport, ConversionReport, PartReport, SystemReport};
pub use ofdmgen_model::{Design, preset, presets};
pub use ofdmgen_rtl::{Language, Resources, SourceFile};
pub use registry::{CoreKind, cores};
pub use vectors::Vectors;
