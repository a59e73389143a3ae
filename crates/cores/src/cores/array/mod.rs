//! The cores of the pre-FFT array, and the engine that two of them share.

mod combiner;
mod control;
mod correlator;
mod engine;
mod receiver;
mod results;
mod weights;

use ofdmgen_rtl::{Module, Net};

use crate::blocks::{Complex, select, select_complex};

/// `stem_ant0`, `stem_ant1` and so on.
fn by_antenna(stem: &str, antennas: usize) -> Vec<String> {
    (0..antennas).map(|antenna| format!("{stem}_ant{antenna}")).collect()
}

/// The real products of x = a + jb and y = c + jd: ac, bd, bc and ad. Registers on both sides of each multiplier let a
/// placer put it anywhere.
fn real_products(m: &mut Module, x: Complex, y: Complex) -> [Net; 4] {
    let [a, b, c, d] = [("a", x.re), ("b", x.im), ("c", y.re), ("d", y.im)].map(|(name, net)| m.stage(name, "", net));
    [("ac", a * c), ("bd", b * d), ("bc", b * c), ("ad", a * d)].map(|(name, product)| {
        let product = m.stage(name, "", product);
        m.delay_to(product, product.stage() + 1)
    })
}
