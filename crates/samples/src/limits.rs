//! Bounds on what a file may ask for, each checked before the allocation that it guards.
//!
//! `docs/sample-files.md` lists them for users.

/// Real numbers in a row.
pub(crate) const ROW_NUMBERS: usize = 8192;
/// Real numbers in a table that is read whole.
pub(crate) const TABLE_NUMBERS: usize = 1 << 23;
/// Bytes in a line of text.
pub(crate) const LINE_BYTES: usize = 1 << 20;
/// Characters in one number. The exact value of any double is shorter.
pub(crate) const NUMBER_CHARACTERS: usize = 2048;
/// Digits in an exponent, leading zeros aside.
pub(crate) const EXPONENT_DIGITS: usize = 4;
/// Cells in a line of text: the numbers of a row, with room for an index and notes.
pub(crate) const LINE_CELLS: usize = 2 * ROW_NUMBERS;
/// Lines above the first row of numbers, comments and empty lines aside. Together they may be as long as one line.
pub(crate) const TITLE_LINES: usize = 1000;
/// Bytes in the header of a NumPy file.
pub(crate) const NPY_HEADER_BYTES: usize = 1 << 16;
/// Variables in a MATLAB file.
pub(crate) const MAT_VARIABLES: usize = 10_000;
/// Bytes in the name of a MATLAB variable, and in its list of dimensions.
pub(crate) const MAT_FIELD_BYTES: usize = 4096;
/// Bytes of SigMF metadata.
pub(crate) const SIGMF_META_BYTES: u64 = 32 << 20;
