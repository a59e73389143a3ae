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

/// How the four multipliers of a complex product get their operands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Operands {
    /// A register feeds two of them.
    Shared,
    /// Two of them work a cycle later, so each has registers of its own. On a full device they may lie far apart.
    Staggered,
}

/// The real products of x = a + jb and y = c + jd: ac, bd, bc and ad. Registers on both sides of each multiplier let a
/// placer put it anywhere.
fn real_products(m: &mut Module, x: Complex, y: Complex, operands: Operands) -> [Net; 4] {
    let [a, b, c, d] = [("a", x.re), ("b", x.im), ("c", y.re), ("d", y.im)].map(|(name, net)| m.stage(name, "", net));
    let lag = u32::from(operands == Operands::Staggered);
    let [late_a, late_b, late_c, late_d] = [a, b, c, d].map(|net| m.delay_to(net, net.stage() + lag));
    let latest = late_a.stage().max(late_c.stage());
    [("ac", a * c), ("bd", b * d), ("bc", late_b * late_c), ("ad", late_a * late_d)].map(|(name, product)| {
        let product = m.stage(name, "", product);
        m.delay_to(product, latest + 2)
    })
}
