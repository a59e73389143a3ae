//! Block floating point: a frame is scaled by the power of two with which it fills the format of `result`.

use ofdmgen_fixed::{Fixed, Format, Range};

use crate::formats::Formats;
use crate::{Error, Monitor, Signal};

/// X = `result` · 2^`exponent`, with one exponent for a frame and all its antennas.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Block {
    /// The bits that the unscaled values have, with a sign bit.
    pub width: u32,
    /// The exponent of a frame that needs them all. It is one less for each that the frame leaves unused.
    pub top_exponent: i32,
    /// The scaled values.
    pub result: Signal,
    /// The exponent.
    pub exponent: Signal,
}

impl Block {
    /// `bins` has X / 2^`gain`.
    pub(super) fn declare(formats: &mut Formats<'_>, sample: Signal, bins: Signal, gain: i32) -> Result<Self, Error> {
        let like_sample = Format::new(true, sample.format().int_bits(), sample.format().frac_bits());
        let default = like_sample.map_err(|error| formats.error("result", error))?;
        let quantizer = formats.given_or("result", default);
        if !quantizer.format.is_signed() {
            return Err(formats.error("result", "block scaling needs a signed `result`"));
        }
        let (width, int_bits) = (bins.range.width(true).max(2), quantizer.format.int_bits());
        let filled = Range::of_bits(true, width, width as i32 - int_bits).clamp(quantizer.range());
        let result = formats.computed_or(("result", "X / 2^exponent"), default, filled);

        let top_exponent = width as i32 - bins.format().frac_bits() - int_bits + gain;
        let [least, most] = [top_exponent + 1 - width as i32, top_exponent].map(|end| Fixed::new(end.into(), 0));
        let exponents = Range::new(least, most);
        let whole = Format::new(true, exponents.width(true).max(8) as i32, 0).expect("an exponent has few bits");
        let exponent = formats.settled(("exponent", "the same in every beat of a frame"), whole, Some(exponents));
        Ok(Self { width, top_exponent, result, exponent })
    }

    /// The raw output beats for those of the last step, which have `fields` numbers each.
    pub(super) fn scale(&self, bins: &[i128], fields: usize, monitor: &mut Monitor) -> Vec<i128> {
        let magnitudes = bins.iter().fold(0, |bits, raw| bits | raw.max(&!raw));
        let needed = (i128::BITS - magnitudes.leading_zeros() + 1) as i32;
        let exponent = Fixed::new((self.top_exponent - self.width as i32 + needed).into(), 0);
        let limits = self.result.quantizer.range();
        let mut output = Vec::with_capacity(bins.len() / fields * (fields + 1));
        for beat in bins.chunks(fields) {
            for raw in beat {
                // A value within half a step of the top stops there, where rounding would take it beyond.
                let scaled =
                    Fixed::new(*raw, needed - self.result.format().int_bits()).clamp(limits.min(), limits.max());
                output.push(monitor.take_checked(&self.result, scaled).raw);
            }
            output.push(monitor.take_checked(&self.exponent, exponent).raw);
        }
        output
    }
}
