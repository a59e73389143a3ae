//! Parity p(D) = a(D)·D²⁴ mod g(D), 3GPP TS 36.212 §5.1.1.

pub(super) const CRC_BITS: usize = 24;
const MASK: u32 = (1 << CRC_BITS) - 1;

/// A 24-bit cyclic redundancy check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crc {
    /// CRC24A, on a transport block.
    A,
    /// CRC24B, on each of several code blocks.
    B,
}

static TABLES: [[u32; 256]; 2] = [Crc::A.table(), Crc::B.table()];

impl Crc {
    /// r(D)·D mod g(D).
    pub(super) const fn shift(self, remainder: u32) -> u32 {
        let generator = match self {
            Self::A => 0x86_4cfb,
            Self::B => 0x80_0063,
        };
        ((remainder << 1) & MASK) ^ ((remainder >> (CRC_BITS - 1)) * generator)
    }

    const fn table(self) -> [u32; 256] {
        let mut table = [0; 256];
        let mut byte = 1;
        while byte < 256 {
            let top = (byte as u32 & 1) << (CRC_BITS - 1);
            table[byte] = self.shift(table[byte / 2] ^ top);
            byte += 1;
        }
        table
    }

    /// The parity of `bits`, first bit most significant: zero if they end in their own parity.
    pub fn parity(self, bits: &[u8]) -> u32 {
        let (bytes, rest) = bits.as_chunks::<8>();
        let remainder = bytes.iter().fold(0, |remainder: u32, byte| {
            // The product gathers the low bit of each byte into the top one.
            let packed = u64::from_le_bytes(*byte).wrapping_mul(0x8040_2010_0804_0201) >> 56;
            let index = (remainder >> 16) as u8 ^ packed as u8;
            ((remainder << 8) & MASK) ^ TABLES[self as usize][usize::from(index)]
        });
        let top = |bit: u8| u32::from(bit & 1) << (CRC_BITS - 1);
        rest.iter().fold(remainder, |remainder, &bit| self.shift(remainder ^ top(bit)))
    }

    /// Overwrites the last 24 bits of `block` with the parity of the others.
    pub(super) fn seal(self, block: &mut [u8]) {
        let (data, tail) = block.split_at_mut(block.len() - CRC_BITS);
        let parity = self.parity(data);
        for (i, bit) in tail.iter_mut().rev().enumerate() {
            *bit = (parity >> i) as u8 & 1;
        }
    }
}
