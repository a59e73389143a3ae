//! Multiplexers.

use ofdmgen_rtl::{Expr, Module, Net, Value};

use super::Complex;

/// The option whose number is `index`, or the last.
pub(crate) fn select<T: Into<Expr>>(index: Net, options: impl IntoIterator<Item = T>) -> Value {
    let mut options: Vec<Expr> = options.into_iter().map(Into::into).collect();
    let last = options.pop().expect("there is an option");
    let cases = options.into_iter().enumerate();
    cases.fold(Value::default(), |value, (n, option)| value.when(index.equals(n), option)).otherwise(last)
}

/// The same for complex values, in a register.
pub(crate) fn select_complex(m: &mut Module, name: &str, index: Net, options: &[Complex]) -> Complex {
    let mut part = |place: usize, suffix| {
        let value = select(index, options.iter().map(|option| option.parts()[place]));
        m.stage(&format!("{name}_{suffix}"), "", value.typed(options[0].re.ty()))
    };
    Complex { re: part(0, "re"), im: part(1, "im") }
}
