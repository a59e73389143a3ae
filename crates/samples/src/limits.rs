//! Bounds on what a file may ask for, each checked before the allocation that it guards.
//!
//! `docs/sample-files.md` lists them for users.

/// Real numbers in a row.
pub(crate) const ROW_NUMBERS: usize = 8192;
/// Real numbers in a table that is read whole.
pub(crate) const TABLE_NUMBERS: usize = 1 << 23;
