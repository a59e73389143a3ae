//! Finds formats that a design spells out and that do not suit its parameters.
//!
//! A format that is left out follows the parameters. One that is spelled out must stay, since a design keeps its bits.
//! After a change of size or scale it then overflows, or spends its bits on a range that nothing reaches.

use ofdmgen_fixed::Format;

use crate::{Design, Signal, SignalKind, Signature};

/// One spare integer bit is a common margin. Two cost 12 dB in a signal that is rounded.
const SUSPECT_SPARE_BITS: i32 = 2;

impl Design {
    /// A warning that names such formats, with others of the same width that suit. `signature` is this design's,
    /// and `key_prefix` is what `--set` needs before the design's own keys.
    #[doc(hidden)]
    pub fn pinned_formats_warning(&self, signature: &Signature, key_prefix: &str) -> Option<String> {
        let earlier = self.document.before_overrides_of("params").and_then(|document| Self::of(document).model().ok());
        let is_pinned = |signal: &&Signal| {
            let set_by_option = self.document.is_overridden(&["formats", signal.name, "format"]);
            signal.explicit && !set_by_option && signal.kind != SignalKind::Input
        };
        let advice = |signal: &Signal| {
            let before = earlier.as_ref().and_then(|model| model.signature().signal(signal.name));
            let (format, shift) = (signal.format(), misfit(signal, before)?);
            let better = Format::new(format.is_signed(), format.int_bits() + shift, format.frac_bits() - shift).ok()?;
            let harm = if shift > 0 { "may overflow" } else { "loses precision" };
            Some((
                format!("`{}` {harm} as {format}", signal.name),
                format!("--set {key_prefix}formats.{}={better}", signal.name),
            ))
        };
        let (harms, options): (Vec<_>, Vec<_>) = signature.signals.iter().filter(is_pinned).filter_map(advice).unzip();
        (!harms.is_empty()).then(|| {
            format!(
                "the design pins formats that do not follow its parameters: {}\nhelp: for the same widths, {}",
                harms.join(", "),
                options.join(" ")
            )
        })
    }
}

/// The integer bits that the signal should gain, or if negative lose. `before` is the signal under the parameters that
/// its format was chosen for, where those are known.
fn misfit(signal: &Signal, before: Option<&Signal>) -> Option<i32> {
    let growth = before.map_or(0, |before| signal.worst_case_int_bits - before.worst_case_int_bits);
    let spare = signal.format().int_bits() - signal.worst_case_int_bits;
    let is_rounded = signal.kind == SignalKind::Table || !signal.lossless;
    if growth > 0 && signal.can_overflow {
        Some(growth.min(-spare).max(1))
    } else if growth < 0 && spare > 0 && is_rounded {
        Some(growth)
    } else if spare >= SUSPECT_SPARE_BITS && !signal.lossless && signal.kind == SignalKind::Computed {
        Some(-spare)
    } else {
        None
    }
}
