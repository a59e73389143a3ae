//! Words as their bits.

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

/// A whole number, which may be negative.
pub(crate) fn whole(value: i64) -> Fixed {
    Fixed::new(value.into(), 0)
}

/// A whole number of so many bits, with no sign.
pub(crate) fn unsigned(width: u32) -> Type {
    Type::holding(Range::of_bits(false, width, 0))
}

/// The same in two's complement.
pub(crate) fn signed(width: u32) -> Type {
    Type::holding(Range::of_bits(true, width, 0))
}

/// A number without its `dropped` lowest bits, as a whole one. A signed number keeps at least its sign.
pub(crate) fn shifted_down(x: Net, dropped: u32) -> Expr {
    let (width, is_signed) = (x.ty().width(), x.ty().range().is_signed());
    match dropped {
        _ if dropped >= width && !is_signed => 0.into(),
        _ => x.bits(dropped.min(width - 1), width - dropped.min(width - 1), is_signed),
    }
}

/// The low bits of a value, as a number of the type `ty`.
pub(crate) fn wrapping(value: impl Into<Value>, ty: Type) -> Value {
    value.into().typed(ty)
}

/// |x|.
pub(crate) fn magnitude(x: Net) -> Value {
    let range = x.ty().range();
    let magnitudes = Range::new(Fixed::new(0, range.frac_bits()), range.peak());
    when(x.is_negative(), -x).otherwise(x).typed(Type::holding(magnitudes))
}

/// A word of these nets, the first lowest.
pub(crate) fn packed(nets: &[Net]) -> Expr {
    Expr::concat(nets.iter().map(|net| (net.bits(0, net.ty().width(), false), net.ty().width())))
}

/// The fields of a word from [`packed`], of the same types as `like`.
pub(crate) fn unpacked(word: Net, like: &[Net]) -> Vec<Expr> {
    let field = |low: &mut u32, net: &Net| {
        *low += net.ty().width();
        Some(word.field(*low - net.ty().width(), net.ty()))
    };
    like.iter().scan(0, field).collect()
}

/// Whether an odd number of the flags is high.
pub(crate) fn parity(flags: impl IntoIterator<Item = Expr>) -> Expr {
    flags.into_iter().fold(false.into(), |parity, flag| parity ^ flag)
}

/// A number whose bits, `<name>0` and so on, are sums modulo 2 of the inputs. `image` gives it for each input alone.
pub(crate) fn linear_map(m: &mut Module, name: &str, width: u32, inputs: &[Expr], image: impl Fn(usize) -> u64) -> Net {
    let bit = |bit: u32| {
        let terms = inputs.iter().enumerate().filter(|(input, _)| image(*input) >> bit & 1 == 1);
        m.wire(&format!("{name}{bit}"), "", parity(terms.map(|(_, flag)| flag.clone())))
    };
    let bits = Vec::from_iter((0..width).map(bit));
    number_of(m, name, &bits)
}

/// The unsigned number whose bits these nets are, the first lowest.
pub(crate) fn number_of(m: &mut Module, name: &str, nets: &[Net]) -> Net {
    let word = m.wire(&format!("{name}_bits"), "", packed(nets));
    m.wire(name, "", word.bits(0, word.ty().width(), false))
}

/// The bit of a word at an index of these flags, the first lowest, by a tree that halves the word at each level.
pub(crate) fn bit_at(m: &mut Module, name: &str, word: Expr, index: &[Expr]) -> Expr {
    let mut word = m.wire(&format!("{name}_of{}", 1 << index.len()), "", word);
    for (level, flag) in index.iter().enumerate().rev() {
        let half = |low: u32| word.field(low, Type::word(1 << level));
        word = m.wire(&format!("{name}_of{}", 1 << level), "", when(flag.clone(), half(1 << level)).otherwise(half(0)));
    }
    word.bit(0)
}
