//! A CORDIC that keeps count of its angle: it turns a vector by an angle, or finds the length and the angle of one.

use std::f64::consts::TAU;

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Format, Range, Rounding};

use super::cordic::{ACCURACY, growth, sign, turned};

/// The bits below the last of a result, which keep the errors of up to 41 steps from adding up.
const GUARD_BITS: i32 = 5;
/// A result with more fraction bits than these beyond the input's gets zeros.
const MOST_FINER_BITS: i32 = 32;

/// The sizes and the constants of such a CORDIC.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rotator {
    /// The angle of each step: atan(2⁻ⁱ).
    pub angles: Vec<Fixed>,
    /// On the same grid.
    pub half_turn: Fixed,
    /// Bounds on the angle at any step, on that grid.
    pub angle_range: Range,
    /// The same for the parts of the vector.
    pub vector_range: Range,
    /// It undoes what the steps add to the length.
    pub gain: Fixed,
}

impl Rotator {
    /// A bound on the length of a result, for parts within `input`: √2 of their peak, and the steps' errors.
    pub(crate) fn longest(input: Range) -> Fixed {
        input.peak() * Fixed::new(3, 1) + Fixed::new(3, input.frac_bits())
    }

    /// The bits of `result` that a vector with parts within `input` fills.
    pub(crate) fn bits_of(input: Range, result: Format) -> i32 {
        input.width(true) as i32 - input.frac_bits() + result.frac_bits()
    }

    /// For parts within `input`, and lengths in `result`. The angle is good to 2^-`accuracy` radians, and `turn` is a
    /// whole turn in its unit.
    pub(crate) fn new(input: Range, result: Format, accuracy: i32, turn: f64) -> Self {
        let steps = accuracy.clamp(*ACCURACY.start(), *ACCURACY.end()) + 1;
        let nearest =
            |x: f64, frac_bits| Fixed::from_f64(x).expect("it is finite").round(frac_bits, Rounding::HalfEven);
        let angle_bits = steps + GUARD_BITS + if turn < TAU { 2 } else { 0 };
        let angle = |step: i32| nearest(libm::atan(0.5f64.powi(step)) * turn / TAU, angle_bits);
        let frac_bits = result.frac_bits().clamp(input.frac_bits(), input.frac_bits() + MOST_FINER_BITS) + GUARD_BITS;
        // A part can grow by √2 times 1.65, and so can the error of each step.
        let peak = (input.peak() + Fixed::new(steps.into(), frac_bits)) * Fixed::new(3, 0);
        let widest = nearest(0.8 * turn, angle_bits);
        let gain_bits = (Self::bits_of(input, result) + 2).clamp(2 * *ACCURACY.start(), *ACCURACY.end());
        Self {
            angles: (0..steps).map(angle).collect(),
            half_turn: nearest(turn / 2.0, angle_bits),
            angle_range: Range::new(-widest, widest),
            vector_range: Range::new(-peak, peak).round(frac_bits, Rounding::Floor),
            gain: nearest(1.0 / growth(steps), gain_bits),
        }
    }

    /// The length that the steps bring to 1.
    pub fn short_unit(&self) -> Fixed {
        self.gain.round(self.vector_range.frac_bits(), Rounding::HalfEven)
    }

    /// Takes every step, anticlockwise where `side` gives a negative value. The angle loses what the vector gains.
    fn run(
        &self,
        mut z: [Fixed; 2],
        mut angle: Fixed,
        side: impl Fn([Fixed; 2], Fixed) -> Fixed,
    ) -> ([Fixed; 2], Fixed) {
        for (step, change) in (0..).zip(&self.angles) {
            let side = side(z, angle);
            z = turned(z, step, side, self.vector_range);
            angle = angle + sign(side) * *change;
        }
        (z, angle)
    }

    /// `z` turned by `angle`, which is at most half a turn either way, and lengthened by the steps.
    pub(crate) fn rotated(&self, z: [Fixed; 2], angle: Fixed) -> [Fixed; 2] {
        let angle = angle.round(self.angle_range.frac_bits(), Rounding::Floor);
        let quarter = self.half_turn.scaled(-1);
        // The steps reach only 99.9°, so a wider angle starts with half a turn.
        let choose =
            |below, within, above| (angle + quarter).if_negative(below, (angle - quarter).if_negative(within, above));
        let z = z.map(|part| choose(-part, part, -part));
        let angle = angle + choose(self.half_turn, Fixed::zero(), -self.half_turn);
        self.run(z, angle, |_, angle| -sign(angle)).0
    }

    /// The length of `z` and its angle. That of zero is zero.
    pub(crate) fn polar(&self, z: [Fixed; 2]) -> [Fixed; 2] {
        let size = z[0].abs() + z[1].abs();
        let angle = z[0].if_negative(sign(z[1]) * self.half_turn, Fixed::zero());
        let (z, angle) = self.run(z.map(|part| sign(z[0]) * part), angle, |z, _| z[1]);
        [z[0] * self.gain, angle].map(|result| size.if_zero(Fixed::zero(), result))
    }
}
