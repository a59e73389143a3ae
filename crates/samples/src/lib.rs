//! Sample files: rows of complex values, one row for each beat of a stream.
//!
//! [`Reader`] streams text, raw samples, WAV, NumPy, MATLAB, SigMF and Excel files, the exports of logic analysers and
//! the contents of FPGA memories. [`Writer`] writes text, raw samples, NumPy and SigMF. A file that could be read in two
//! ways is an [`Error`], or has a [warning](Reader::warnings), that says what settles it.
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

mod arrange;
mod binary;
mod container;
mod destination;
mod detect;
mod encoding;
mod error;
mod input;
mod limits;
mod options;
mod reader;
mod remedy;
mod request;
mod source;
mod text;
mod writer;

#[doc(hidden)]
pub use binary::in_memory::{ArrayReader, ArrayView};
#[doc(hidden)]
pub use destination::Destination;
#[doc(hidden)]
pub use encoding::decode_text;
pub use error::Error;
pub use options::{Coding, Decimal, FileFormat, Packing, Radix, ReadOptions};
pub use reader::{Reader, Row, read_all, read_real_table};
pub use writer::{Value, Writer, Written};
