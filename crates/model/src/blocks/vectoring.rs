//! A short CORDIC on whole numbers, for a rough length and angle.

use std::f64::consts::TAU;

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

    /// About 1.65 times the length of each vector, and its angle. The vectors lie side by side in lanes.
    #[inline(always)]
    pub(crate) fn polar<const N: usize>(&self, [mut xs, mut ys]: [[i32; N]; 2]) -> ([i32; N], [i32; N]) {
        // A lane has no branches, so masks choose the signs.
        let signed = |value: i32, minus: i32| (value ^ minus).wrapping_sub(minus);
        let mut angles = [0; N];
        for ((x, y), angle) in xs.iter_mut().zip(&mut ys).zip(&mut angles) {
            // The left half of the plane starts with half a turn, for which inverting the bits is near enough.
            let left = *x >> 31;
            (*x, *y, *angle) = (*x ^ left, *y ^ left, left << (self.angle_bits - 1));
        }
        let mut lengths = xs;
        for (step, change) in self.angles.iter().enumerate() {
            lengths = xs;
            for ((x, y), angle) in xs.iter_mut().zip(&mut ys).zip(&mut angles) {
                let below = *y >> 31;
                (*x, *y) = (*x + signed(*y >> step, below), *y - signed(*x >> step, below));
                *angle += signed(*change as i32, below);
            }
        }
        let unused_bits = i32::BITS - self.angle_bits;
        angles.iter_mut().for_each(|angle| *angle = *angle << unused_bits >> unused_bits);
        (lengths, angles)
    }
}
