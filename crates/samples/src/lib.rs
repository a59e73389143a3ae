//! Sample files: rows of complex values, one row for each beat of a stream.
//!
//! [`Reader`] streams text, raw `.cf32` and `.ci16`, NumPy, MATLAB and SigMF files, and [`Writer`] writes all of them
//! but MATLAB's. A file that could be read in two ways is an [`Error`] that says what settles it.
//!
//! ```
//! use ofdmgen_samples::{ReadOptions, Reader, Writer};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("capture.ci16");
//! let mut writer = Writer::create(&path, 1)?;
//! writer.write_row(&[0.5, -2.0])?;
//! assert_eq!(writer.finish()?.clipped, 1);
//!
//! let mut reader = Reader::open(&path, 1, &ReadOptions::default())?;
//! while let Some(row) = reader.next_row()? {
//!     assert_eq!(row.values(), [0.5, -1.0]);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod binary;
mod destination;
mod detect;
mod encoding;
mod error;
mod input;
mod limits;
mod options;
mod reader;
mod source;
mod text;
mod writer;

#[doc(hidden)]
pub use destination::Destination;
#[doc(hidden)]
pub use encoding::decode_text;
pub use error::Error;
pub use options::{Decimal, FileFormat, ReadOptions};
pub use reader::{Reader, Row, read_all, read_real_table};
pub use writer::{Value, Writer, Written};
