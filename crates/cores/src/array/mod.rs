//! The cores of the pre-FFT array, and the engine that two of them share.

mod combiner;
mod control;
mod correlator;
mod engine;
mod receiver;
mod results;
mod weights;

use ofdmgen_rtl::{Expr, Module, Net, Value};

use crate::blocks::Complex;

/// `stem_ant0`, `stem_ant1` and so on.
fn by_antenna(stem: &str, antennas: usize) -> Vec<String> {
    (0..antennas).map(|antenna| format!("{stem}_ant{antenna}")).collect()
}

/// The option whose number is `index`, or the last.
fn select<T: Into<Expr>>(index: Net, options: impl IntoIterator<Item = T>) -> Value {
    let mut options: Vec<Expr> = options.into_iter().map(Into::into).collect();
    let last = options.pop().expect("there is an option");
    let cases = options.into_iter().enumerate();
    cases.fold(Value::default(), |value, (n, option)| value.when(index.equals(n), option)).otherwise(last)
}

/// The same for complex values, in a register.
fn select_complex(m: &mut Module, name: &str, index: Net, options: &[Complex]) -> Complex {
    let mut part = |place: usize, suffix| {
        let value = select(index, options.iter().map(|option| option.parts()[place]));
        m.stage(&format!("{name}_{suffix}"), "", value.typed(options[0].re.ty()))
    };
    Complex { re: part(0, "re"), im: part(1, "im") }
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
