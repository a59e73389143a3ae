//! Links compute in single precision, and the cores' references in double.

use num_complex::{Complex32, Complex64};

/// The same value in double precision.
#[inline]
pub fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// The nearest value in single precision.
#[inline]
pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}
