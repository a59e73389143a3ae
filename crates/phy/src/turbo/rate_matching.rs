//! Rate matching, eⱼ = w₍ₖ₀ ₊ ⱼ₎ mod Kw with the nulls skipped. 3GPP TS 36.212 §5.1.4.1.
//!
//! The circular buffer w holds the interleaved systematic stream, then the two interleaved parity
//! streams by turns. The whole buffer is used: there is no soft-buffer limit.

use super::{block_sizes, codeword_length};
use crate::error::{Result, check_length, ensure};

const COLUMNS: usize = 32;

/// Punctures or repeats a codeword to any length.
#[derive(Clone, Debug)]
pub struct RateMatcher {
    size: usize,
    fillers: usize,
    /// Places in the codeword, for one turn of the circular buffer from k₀.
    order: Vec<u16>,
}

impl RateMatcher {
    /// For a block of `size` bits whose first `fillers` are known zeros, and not sent.
    pub fn new(size: usize, fillers: usize, redundancy_version: usize) -> Result<Self> {
        ensure!(block_sizes().any(|k| k == size), "{size} is not an LTE code block size");
        ensure!(fillers < size, "{fillers} filler bits leave no data in a block of {size}");
        ensure!(redundancy_version < 4, "the redundancy version must be 0 to 3");
        let rows = (size + 4).div_ceil(COLUMNS);
        let padded = rows * COLUMNS;
        let place = |stream: usize, k: usize| {
            // Table 5.1.4-1 is the reversal of five bits.
            let column = usize::from(((k / rows) as u8).reverse_bits() >> 3);
            let index = (column + COLUMNS * (k % rows) + usize::from(stream == 2)) % padded;
            let index = index.checked_sub(padded - (size + 4))?;
            (stream == 2 || index >= fillers).then_some((3 * index + stream) as u16)
        };
        let parity = (0..padded).flat_map(|k| [place(1, k), place(2, k)]);
        let mut buffer: Vec<_> = (0..padded).map(|k| place(0, k)).chain(parity).collect();
        buffer.rotate_left(rows * (24 * redundancy_version + 2));
        Ok(Self { size, fillers, order: buffer.into_iter().flatten().collect() })
    }

    /// Fills `bits`, of any length, from a codeword.
    pub fn select(&self, codeword: &[u8], bits: &mut [u8]) -> Result<()> {
        check_length("coded bits", codeword, codeword_length(self.size))?;
        for turn in bits.chunks_mut(self.order.len()) {
            for (bit, &place) in turn.iter_mut().zip(&self.order) {
                *bit = codeword[usize::from(place)];
            }
        }
        Ok(())
    }

    /// The inverse: repeated bits add up, punctured bits are 0, and fillers are certain.
    pub fn combine(&self, llrs: &[f32], codeword: &mut [f32]) -> Result<()> {
        check_length("LLRs", codeword, codeword_length(self.size))?;
        codeword.fill(0.0);
        // Zeros leave the first encoder at rest, so its parity is known as well.
        for step in codeword.chunks_exact_mut(3).take(self.fillers) {
            step[..2].fill(f32::INFINITY);
        }
        for turn in llrs.chunks(self.order.len()) {
            for (llr, &place) in turn.iter().zip(&self.order) {
                codeword[usize::from(place)] += llr;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The standard's procedure, with its matrix and its table of columns.
    fn by_the_standard(size: usize, fillers: usize, version: usize) -> Vec<u16> {
        let pattern = [
            0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30, 1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7,
            23, 15, 31,
        ];
        let rows = (size + 4).div_ceil(32);
        let [v0, v1, v2] = [0, 1, 2].map(|stream| {
            let mut y = vec![None; 32 * rows - size - 4];
            y.extend((0..size + 4).map(|k| (stream == 2 || k >= fillers).then_some(3 * k + stream)));
            y.rotate_left(stream / 2);
            let column = |c: usize| y.chunks(32).map(move |row| row[c]);
            pattern.into_iter().flat_map(column).collect::<Vec<_>>()
        });
        let w = [v0, v1.into_iter().zip(v2).flat_map(<[_; 2]>::from).collect()].concat();
        let k0 = rows * (2 * w.len().div_ceil(8 * rows) * version + 2);
        (0..w.len()).filter_map(|j| w[(k0 + j) % w.len()]).map(|place| place as u16).collect()
    }

    #[test]
    fn the_order_follows_the_standard() {
        // K = 40 has 2 rows and 20 nulls. Reading starts at column 8, then takes 24, 4 and 20.
        let first = [20, 4, 36, 16, 0, 32].map(|k| 3 * k);
        assert_eq!(RateMatcher::new(40, 0, 0).unwrap().order[..6], first);
        for (size, fillers) in [(40, 0), (48, 7), (504, 0), (1056, 20), (6144, 63)] {
            for version in 0..4 {
                let order = RateMatcher::new(size, fillers, version).unwrap().order;
                assert_eq!(order.len(), codeword_length(size) - 2 * fillers);
                assert_eq!(order, by_the_standard(size, fillers, version));
            }
        }
    }

    #[test]
    fn repeated_bits_add_up() {
        let mut codeword = [9.0; 132];
        RateMatcher::new(40, 0, 0).unwrap().combine(&[1.5; 264], &mut codeword).unwrap();
        assert_eq!(codeword, [3.0; 132]);
    }
}
