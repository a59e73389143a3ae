//! The phasor that undoes the phase of a number, by Volder's CORDIC.
//!
//! Step i turns z by ±atan(2⁻ⁱ) towards the real axis, with a shift and an addition for each part. The same turns take
//! a second vector from the real axis to conj(z) / |z|. It starts short by as much as the steps lengthen it.

use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range, Rounding};

use crate::formats::{DEFAULT_WIDTH, Formats, Label};
use crate::{Error, Monitor, Signal};

/// The bits below the last of z and of the phasor, which keep the steps' errors from adding up.
const GUARD_BITS: i32 = 4;
/// The fraction bits of the phasor that are computed. Doubles give its start to no more, and with fewer it could grow.
pub(super) const ACCURACY: std::ops::RangeInclusive<i32> = 4..=40;

/// What so many steps multiply a length by.
pub(super) fn growth(steps: i32) -> f64 {
    (0..steps).map(|step| (1.0 + 0.25f64.powi(step)).sqrt()).product()
}

/// A vector turned by atan(2^-`step`), on the grid of `range`: anticlockwise if `side` is negative, and else clockwise.
pub(super) fn turned([x, y]: [Fixed; 2], step: i32, side: Fixed, range: Range) -> [Fixed; 2] {
    let [dx, dy] = [y, x].map(|part| part.scaled(-step).round(range.frac_bits(), Rounding::Floor));
    let sign = sign(side);
    [x + sign * dx, y - sign * dy]
}

/// -1 for a negative value, and else 1.
pub(super) fn sign(value: Fixed) -> Fixed {
    value.if_negative(Fixed::new(-1, 0), Fixed::new(1, 0))
}

/// The sizes of a CORDIC.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Cordic {
    /// The turns.
    pub steps: i32,
    /// Bounds on the parts of z at any step, on the grid that they are computed on.
    pub vector_range: Range,
    /// The same for the phasor.
    pub phasor_range: Range,
    /// The phasor's length at the start.
    pub start: Fixed,
    /// The result.
    pub phasor: Signal,
}

impl Cordic {
    /// Declares the phasor, for parts of z within `input`.
    pub(crate) fn new(formats: &mut Formats<'_>, label: Label, input: Range) -> Result<Self, Error> {
        let within = |peak: Fixed, frac_bits| Range::new(-peak, peak).round(frac_bits, Rounding::Floor);
        let above_one = Fixed::new(5, 2);
        let phasor = formats.narrowed(label, within(above_one, ACCURACY.end() + GUARD_BITS), DEFAULT_WIDTH)?;
        let accuracy = phasor.format().frac_bits().clamp(*ACCURACY.start(), *ACCURACY.end());
        let steps = accuracy + 1;
        let start = Fixed::from_f64(1.0 / growth(steps))
            .expect("it is finite")
            .round(accuracy + GUARD_BITS, Rounding::HalfEven);
        // A part can grow by √2 times 1.65, and so can the error of each step.
        let frac_bits = input.frac_bits() + GUARD_BITS;
        let peak = (input.peak() + Fixed::new(steps.into(), frac_bits)) * Fixed::new(3, 0);
        let phasor_range = within(above_one, accuracy + GUARD_BITS);
        Ok(Self { steps, vector_range: within(peak, frac_bits), phasor_range, start, phasor })
    }

    /// conj(z) / |z|, or 1 if z is zero.
    pub(crate) fn undo_phase(&self, z: ComplexFixed, monitor: &mut Monitor) -> ComplexFixed {
        let size = z.re.abs() + z.im.abs();
        // The steps reach only 99.9°, so the left half of the plane starts with half a turn.
        let half_turn = sign(z.re);
        let mut z = [z.re, z.im].map(|part| half_turn * part);
        let mut phasor = [half_turn * self.start, Fixed::zero()];
        for step in 0..self.steps {
            let side = z[1];
            z = turned(z, step, side, self.vector_range);
            phasor = turned(phasor, step, side, self.phasor_range);
        }
        let [re, im] = [size.if_zero(Fixed::new(1, 0), phasor[0]), size.if_zero(Fixed::zero(), phasor[1])];
        monitor.take_complex(&self.phasor, re, im)
    }
}
