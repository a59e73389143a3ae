//! The cores of a receiver for 802.11a, g and n.

mod deinterleaver;
mod demodulator;
mod descrambler;
mod sync;

use ofdmgen_model::cores::wifi::PHASOR_BITS;
use ofdmgen_model::cores::wifi::standard::Rate;
use ofdmgen_model::{Constants, Signal};
use ofdmgen_rtl::{Module, Net, Value};

use crate::blocks::{Complex, complex_table, quantize_in_stages, select};

/// The phasor for an angle whose bits are a whole turn.
fn phasor(m: &mut Module, phasors: &Constants, angle: Net) -> Complex {
    let entry = m.wire("phasor_entry", "", angle.bits(angle.ty().width() - PHASOR_BITS, PHASOR_BITS, false));
    let table = &phasors.table;
    complex_table(m, "phasor", "phasor", table.signal().format(), table.raw().as_chunks().0, entry)
}

/// Both parts of an exact value as those of `signal`.
fn take(m: &mut Module, exact: Complex, signal: &Signal) -> Complex {
    exact.map(|part, suffix| quantize_in_stages(m, &format!("{}_{suffix}", signal.name), part, signal))
}

/// Whether the second factor of a product is conjugated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Factor {
    Plain,
    Conjugate,
}

/// x·y or x·conj(y) as the value of `signal`, on four multipliers.
fn product(m: &mut Module, x: Complex, (y, factor): (Complex, Factor), signal: &Signal) -> Complex {
    let name = signal.name;
    let [ac, bd, ad, bc] = [("ac", x.re, y.re), ("bd", x.im, y.im), ("ad", x.re, y.im), ("bc", x.im, y.re)]
        .map(|(term, left, right)| m.stage(&format!("{name}_{term}"), "", left * right));
    let (re, im) = if factor == Factor::Conjugate { (ac + bd, bc - ad) } else { (ac - bd, bc + ad) };
    let exact =
        Complex { re: m.stage(&format!("{name}_re_exact"), "", re), im: m.stage(&format!("{name}_im_exact"), "", im) };
    take(m, exact, signal)
}

/// Something that follows from a rate, by its number.
fn by_rate(number: Net, of: impl Fn(Rate) -> usize) -> Value {
    select(number, (0..Rate::COUNT).map(Rate::numbered).map(of))
}
