use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_fixed::ComplexFixed;

/// exp(j2πn/size). `libm` gives the same bits on every platform, so the tables do too.
pub fn phasor(n: usize, size: usize) -> Complex64 {
    let (sin, cos) = libm::sincos(TAU * (n % size) as f64 / size as f64);
    Complex64::new(cos, sin)
}

/// z · jⁿ.
pub(crate) fn turn(z: ComplexFixed, n: usize) -> ComplexFixed {
    (0..n % 4).fold(z, |z, _| ComplexFixed::new(-z.im, z.re))
}
