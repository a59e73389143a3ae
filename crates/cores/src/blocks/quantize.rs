//! From an exact result to the value of a signal.

use ofdmgen_model::Signal;
use ofdmgen_rtl::{Module, Net, Value};

/// `exact`, rounded and brought into the range of `signal`. Helper nets start with `name`.
pub(crate) fn quantize(m: &mut Module, name: &str, exact: Net, signal: &Signal) -> Value {
    m.quantize(name, exact, signal.cheapest_quantizer()).overflowing_only_if(signal.can_overflow)
}

/// `exact` as the value of `signal`: a register for the sum or product, and another if bits are then lost.
pub(crate) fn registered(m: &mut Module, name: &str, exact: impl Into<Value>, signal: &Signal) -> Net {
    if signal.lossless {
        return m.stage(name, signal.meaning, exact.into().typed(signal.format()));
    }
    let exact = m.stage(&format!("{name}_exact"), "", exact);
    let value = quantize(m, name, exact, signal);
    m.stage(name, signal.meaning, value)
}

/// The same for a wide value that has its register: a stage to round it, and one to bring it into range.
pub(crate) fn quantize_in_stages(m: &mut Module, name: &str, exact: Net, signal: &Signal) -> Net {
    let frac_bits = signal.format().frac_bits();
    let mut rounded = exact;
    if exact.ty().range().frac_bits() > frac_bits {
        let value = m.round(name, exact, frac_bits, signal.quantizer.rounding);
        rounded = m.stage(&format!("{name}_rounded"), "", value);
    }
    let value = quantize(m, &format!("{name}_limited"), rounded, signal);
    m.stage(name, signal.name, value)
}
