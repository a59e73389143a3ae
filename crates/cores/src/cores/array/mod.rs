//! The cores of the pre-FFT array, and the engine that they share.

mod combiner;
mod control;
mod correlator;
mod engine;
mod profile;
mod results;
mod sequential;
mod streaming;
mod weights;

use ofdmgen_model::cores::array::{Architecture, ArrayReceiver};
use ofdmgen_rtl::{Module, Net};

use crate::Timing;
use crate::blocks::{Complex, select, select_complex};
use crate::core::Hardware;

impl Hardware for ArrayReceiver {
    fn hardware(&self) -> (Module, Timing) {
        match &self.architecture {
            Architecture::Sequential(parts) => sequential::hardware(self, parts),
            Architecture::Streaming(stages) => streaming::hardware(self, stages),
        }
    }
}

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
