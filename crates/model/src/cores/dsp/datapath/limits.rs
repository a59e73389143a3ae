//! What keeps any text of equations quick to check. `docs/cores/datapath.md` lists these.

use ofdmgen_fixed::Range;

pub(super) const MAX_EQUATIONS: usize = 2048;
pub(super) const MAX_NESTING: usize = 64;
pub(super) const MAX_NAME_LEN: usize = 32;
/// Operations, and the terms of sums, once every `sum` is written out and complex values are taken apart.
pub(super) const MAX_OPERATIONS: usize = 100_000;
pub(super) const MAX_DELAY: usize = 65_536;
/// The numbers of all constants. Written out in full, they still fit a design file.
pub(super) const MAX_CONSTANT_VALUES: usize = 16_384;
/// Each is held in two registers.
pub(super) const MAX_LOADED_VALUES: usize = 1024;
/// Inputs, outputs and constants, each.
pub(super) const MAX_NAMES: usize = 1024;
/// The bits of an exact value, and those on either side of its binary point. Any sum or product of two such values fits
/// the 256 bits of [`Fixed`](ofdmgen_fixed::Fixed).
pub(super) const MAX_EXACT_BITS: i32 = 120;

/// An exact value would pass [`MAX_EXACT_BITS`].
#[derive(Debug, Clone, Copy)]
pub(super) struct TooWide;

/// The bits above the binary point, with a sign.
pub(super) fn int_bits(range: Range) -> i32 {
    range.width(true) as i32 - range.frac_bits()
}

pub(super) fn checked(range: Range) -> Result<Range, TooWide> {
    let counts = [range.width(true) as i32, int_bits(range), range.frac_bits()];
    if counts.into_iter().all(|bits| bits <= MAX_EXACT_BITS) { Ok(range) } else { Err(TooWide) }
}
