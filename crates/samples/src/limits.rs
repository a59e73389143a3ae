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
/// Files in a zip archive.
pub(crate) const ARCHIVE_MEMBERS: usize = 10_000;
/// Bytes in an array by columns that cannot be read where it lies, and so goes to a temporary file.
pub(crate) const SPOOLED_BYTES: u64 = 4 << 30;
/// Bytes in all the headers of a tar archive.
pub(crate) const TAR_HEADER_BYTES: usize = 16 << 20;
/// Bytes that the sheets of a workbook unpack to: Excel's million rows, with a few columns.
pub(crate) const SHEET_BYTES: u64 = 256 << 20;
/// Bytes that its other parts unpack to.
pub(crate) const WORKBOOK_PART_BYTES: u64 = 32 << 20;
/// The times its own size that a workbook unpacks to. Every cell has its address, so true ones stay far below.
pub(crate) const WORKBOOK_RATIO: u64 = 100;
/// Bytes that a workbook may unpack to, however small it is.
pub(crate) const SMALL_WORKBOOK_BYTES: u64 = 4 << 20;
/// Words in a `.mif` file, which is read whole because its addresses come in any order.
pub(crate) const MIF_WORDS: usize = 1 << 21;
/// Bits in a word or a probe, as in Vivado.
pub(crate) const WORD_BITS: u32 = 4096;
/// Bits in a number that is cut from a word, as in a signal.
pub(crate) const FIELD_BITS: u32 = 64;
