//! Tables of complex constants.

use ofdmgen_fixed::Format;
use ofdmgen_rtl::{Module, Net, Value, when};

use super::Complex;

/// The words of 18 bits in one block RAM.
const PAGE: usize = 1024;
/// Beyond this the registers of the pages would cost more than they gain.
const MAX_PAGES: usize = 8;

/// The entry of `words` at `address`, registered. `signal` says what the entries are.
///
/// Synthesis joins the blocks of a deep table with a multiplexer straight after their slow outputs. So a table of a few
/// blocks is split into pages here, with a register between each and the multiplexer.
pub(crate) fn complex_table(
    m: &mut Module,
    name: &str,
    signal: &str,
    format: Format,
    words: &[[i64; 2]],
    address: Net,
) -> Complex {
    let comment = format!("Each word is im and re of a {signal}, in {format}.");
    let read = |m: &mut Module, name: &str, words: &[[i64; 2]], address: Net| {
        let rom = m.rom(&format!("{name}_table"), &comment, format.width(), words.iter().copied());
        let word = m.read(&format!("{name}_word"), rom, address);
        Complex::unpack(m, name, word, 0, format.into())
    };
    if !(2..=MAX_PAGES).contains(&words.len().div_ceil(PAGE)) {
        return read(m, name, words, address);
    }
    let page_bits = PAGE.ilog2();
    let chosen = m.wire(&format!("{name}_page"), "", address.bits(page_bits, address.ty().width() - page_bits, false));
    let offset = m.wire(&format!("{name}_offset"), "within the page", address.bits(0, page_bits, false));
    let page = |(index, words): (usize, &[[i64; 2]])| {
        let name = format!("{name}_page{index}");
        // Every page is read in every cycle, and the offsets of the others reach past the end of a short one.
        let short = words.len() < PAGE;
        let offset = if short {
            m.wire(&format!("{name}_offset"), "", when(chosen.equals(index), offset).otherwise(0))
        } else {
            offset
        };
        read(m, &name, words, offset)
    };
    let pages: Vec<Complex> = words.chunks(PAGE).enumerate().map(page).collect();
    let mut select = |suffix: &str, part: fn(&Complex) -> Net| {
        let (last, others) = pages.split_last().expect("there are several pages");
        let cases = others
            .iter()
            .enumerate()
            .fold(Value::default(), |value, (n, page)| value.when(chosen.equals(n), part(page)));
        m.stage(&format!("{name}_{suffix}"), "", cases.otherwise(part(last)))
    };
    Complex { re: select("re", |page| page.re), im: select("im", |page| page.im) }
}
