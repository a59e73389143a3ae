//! A row is one value of every unit in a block. Its arithmetic wraps.

use fearless_simd::{f64x8, i32x16, i64x8, prelude::*};

/// The units in a block. Fewer would spend their time on decoding instructions, and more would leave the caches.
pub const LANES: usize = 32;
const CACHE_LINE: usize = 64;

/// Where a row starts, in the memory of 32-bit numbers or in that of 64-bit ones.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place(u32);

impl Place {
    const WIDE: u32 = 1 << 31;

    pub(super) fn new(offset: usize, is_wide: bool) -> Self {
        Self(offset as u32 | if is_wide { Self::WIDE } else { 0 })
    }

    #[inline(always)]
    pub(super) fn is_wide(self) -> bool {
        self.0 & Self::WIDE != 0
    }

    #[inline(always)]
    pub(super) fn offset(self) -> usize {
        (self.0 & !Self::WIDE) as usize
    }
}

pub(super) struct Memory<'a> {
    pub(super) narrow: &'a mut [i32],
    pub(super) wide: &'a mut [i64],
}

/// `len` numbers of any value that start on a cache line.
pub(super) fn aligned<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    let slack = CACHE_LINE / size_of::<T>();
    if buffer.len() < len + slack {
        buffer.resize(len + slack, T::default());
    }
    let start = buffer.as_ptr().align_offset(CACHE_LINE).min(slack);
    &mut buffer[start..start + len]
}

pub(super) trait Row: Copy {
    const BITS: u32;

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn shr(self, bits: u32) -> Self;
    /// A bit for each lane in which the two differ.
    fn differs(self, other: Self) -> u32;
}

/// What only 64-bit lanes do.
pub(super) trait WideRow: Row {
    fn each_lane(self, other: Self, compute: impl Fn(i64, i64) -> i64) -> Self;

    /// [`quotient`] for a dividend of at most 53 bits.
    #[inline(always)]
    fn short_quotient(self, divisor: Self) -> Self {
        self.each_lane(divisor, quotient)
    }
}

/// The sum of the floor and the ceiling, or zero unless the divisor is above zero.
#[inline(always)]
pub(super) fn quotient(dividend: i64, divisor: i64) -> i64 {
    if divisor > 0 { (dividend / divisor).wrapping_mul(2).wrapping_add((dividend % divisor).signum()) } else { 0 }
}

macro_rules! binary {
    (|$a:ident, $b:ident| $($name:ident = $value:expr),+) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            let ($a, $b) = (self, other);
            $value
        }
    )+};
}

impl Row for i64 {
    const BITS: u32 = 64;

    binary!(|a, b| add = a.wrapping_add(b), sub = a.wrapping_sub(b), mul = a.wrapping_mul(b));
    binary!(|a, b| and = a & b, xor = a ^ b, min = Ord::min(a, b), max = Ord::max(a, b));

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self >> bits
    }

    #[inline(always)]
    fn differs(self, other: Self) -> u32 {
        u32::from(self != other)
    }
}

impl WideRow for i64 {
    #[inline(always)]
    fn each_lane(self, other: Self, compute: impl Fn(i64, i64) -> i64) -> Self {
        compute(self, other)
    }
}

/// A row of vectors. It is written out for each, since a closure that is not inlined loses the instruction set.
macro_rules! vectors {
    ($row:ident, $vector:ident, $lane:ty, $($n:tt)+) => {
        #[derive(Clone, Copy)]
        pub(super) struct $row<S: Simd>([$vector<S>; LANES * size_of::<$lane>() / CACHE_LINE]);

        impl<S: Simd> $row<S> {
            const LEN: usize = <$vector<S> as SimdBase<S>>::LEN;

            #[inline(always)]
            pub(super) fn splat(simd: S, value: $lane) -> Self {
                Self([$vector::splat(simd, value); _])
            }

            #[inline(always)]
            pub(super) fn load(simd: S, memory: &[$lane], offset: usize) -> Self {
                let row = &memory[offset..offset + LANES];
                Self([$($vector::from_slice(simd, &row[$n * Self::LEN..][..Self::LEN])),+])
            }

            #[inline(always)]
            pub(super) fn store(self, memory: &mut [$lane], offset: usize) {
                let row = &mut memory[offset..offset + LANES];
                $(self.0[$n].store_slice(&mut row[$n * Self::LEN..][..Self::LEN]);)+
            }
        }

        impl<S: Simd> Row for $row<S> {
            const BITS: u32 = <$lane>::BITS;

            binary!(|a, b| add = Self([$(a.0[$n] + b.0[$n]),+]), sub = Self([$(a.0[$n] - b.0[$n]),+]));
            binary!(|a, b| mul = Self([$(a.0[$n] * b.0[$n]),+]));
            binary!(|a, b| and = Self([$(a.0[$n] & b.0[$n]),+]), xor = Self([$(a.0[$n] ^ b.0[$n]),+]));
            binary!(|a, b| min = Self([$(a.0[$n].min(b.0[$n])),+]), max = Self([$(a.0[$n].max(b.0[$n])),+]));

            #[inline(always)]
            fn shr(self, bits: u32) -> Self {
                Self([$(self.0[$n] >> bits),+])
            }

            #[inline(always)]
            fn differs(self, other: Self) -> u32 {
                0 $(| (self.0[$n].simd_ne(other.0[$n]).to_bitmask() as u32) << ($n * Self::LEN))+
            }
        }
    };
}

vectors!(Row32, i32x16, i32, 0 1);
vectors!(Row64, i64x8, i64, 0 1 2 3);

impl<S: Simd> Row32<S> {
    #[inline(always)]
    pub(super) fn widened(self) -> Row64<S> {
        let (first, second) = self.0[0].widen();
        let (third, fourth) = self.0[1].widen();
        Row64([first, second, third, fourth])
    }
}

impl<S: Simd> Row64<S> {
    #[inline(always)]
    pub(super) fn narrowed(self) -> Row32<S> {
        Row32([self.0[0].narrow(self.0[1]), self.0[2].narrow(self.0[3])])
    }
}

impl<S: Simd> WideRow for Row64<S> {
    #[inline(always)]
    fn each_lane(self, other: Self, compute: impl Fn(i64, i64) -> i64) -> Self {
        let mut values = [[0; LANES]; 2];
        self.store(&mut values[0], 0);
        other.store(&mut values[1], 0);
        let [mut results, others] = values;
        for (result, other) in results.iter_mut().zip(others) {
            *result = compute(*result, other);
        }
        Self::load(self.0[0].token(), &results, 0)
    }

    /// A quotient that is no whole number misses the nearest by 1/b or more. That is at least 2⁻⁵² of its size, so the
    /// division of doubles cannot round it to one.
    #[inline(always)]
    fn short_quotient(mut self, divisor: Self) -> Self {
        for (dividend, divisor) in self.0.iter_mut().zip(divisor.0) {
            let zero = i64x8::splat(divisor.token(), 0);
            let ratio = dividend.to_float::<f64x8<S>>() / divisor.to_float::<f64x8<S>>();
            *dividend = divisor.simd_gt(zero).select((ratio.floor() + ratio.ceil()).to_int::<i64x8<S>>(), zero);
        }
        self
    }
}
