//! Versioned TOML files whose errors point at a line, with `--set` overrides.

mod counts;
mod document;
mod fingerprint;
mod list;
mod section;
mod tables;

pub use counts::parse_pattern;
pub(crate) use counts::{count, counts, format_counts};
pub use document::Document;
pub use fingerprint::fingerprint;
pub use list::format_list;
pub use section::Section;
pub use tables::samples_to_csv;
