//! A short CORDIC on whole numbers, for a rough length and angle.

use std::f64::consts::TAU;

use crate::beatwise::wrapped;

/// The sizes and the constants of such a CORDIC.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Vectoring {
    /// The angle of each step. The last step only notes on which side of the axis the vector has ended.
    pub angles: Vec<i64>,
    /// A whole turn is 2 to this power.
    pub angle_bits: u32,
    /// The longest vector that it takes.
    pub longest: i64,
}

impl Vectoring {
    pub(crate) fn new(longest: i64, steps: i32, angle_bits: u32) -> Self {
        let angle = |step: i32| (libm::atan(0.5f64.powi(step)) / TAU * f64::from(1 << angle_bits)).round() as i64;
        Self { angles: (0..steps).map(angle).collect(), angle_bits, longest }
    }

    /// About 1.65 times the length of the vector, and its angle.
    #[inline]
    pub(crate) fn polar(&self, [x, y]: [i64; 2]) -> (i64, i64) {
        // Masks spare a processor the branches, which noise would make it guess wrongly.
        let signed = |value: i64, minus: i64| (value ^ minus) - minus;
        // The left half of the plane starts with half a turn, for which inverting the bits is near enough.
        let left = x >> 63;
        let (mut x, mut y, mut angle) = (x ^ left, y ^ left, left << (self.angle_bits - 1));
        let mut length = x;
        for (step, change) in self.angles.iter().enumerate() {
            let below = y >> 63;
            length = x;
            (x, y) = (x + signed(y >> step, below), y - signed(x >> step, below));
            angle += signed(*change, below);
        }
        (length, wrapped(angle, self.angle_bits))
    }
}
