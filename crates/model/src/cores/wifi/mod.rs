//! The cores of a receiver for 802.11a, g and n.
//!
//! ```text
//! samples ─ wifi-sync ─ wifi-demodulator ─ wifi-deinterleaver ─ viterbi ─ wifi-descrambler ─ octets
//!                              └─ headers
//! ```
//!
//! Behind the demodulator a frame is a packet.

mod deinterleaver;
pub mod demodulator;
mod descrambler;
pub mod sync;
mod traffic;

pub use deinterleaver::{Deinterleaver, LANES, Source, sources};
pub use demodulator::Demodulator;
pub use descrambler::{Descrambler, FCS_ERROR};
pub use ofdmgen_phy::wifi as standard;
pub use sync::Synchroniser;

use num_complex::Complex64;

use crate::beatwise::{Constants, Context, format};
use crate::blocks::phasor;
use crate::formats::{Formats, Label};
use crate::stream::interleave;
use crate::{Error, Lengths, Signal, Stream};

/// The bits of an angle that address a table of phasors. The error that is left lies 49 dB down.
pub const PHASOR_BITS: u32 = 9;

/// What the stream from `wifi-sync` says of a sample and its packet, and the formats.
const PREAMBLE_FIELDS: [(Label, &str); 5] = [
    (("start", "1 on the first sample of a packet's first FFT window"), "u1.0"),
    (("overrun", "1 where input samples were lost"), "u1.0"),
    (("timestamp", "the input sample, from 0, at which the first long training symbol starts"), "u32.0"),
    (("level", "the r.m.s. magnitude of the long training symbols at the input"), "u1.15"),
    (("frequency", "the carrier offset, in turns a sample"), "s-4.18"),
];

/// What the stream of LLRs says of their packet.
const PACKET_FIELDS: [(Label, &str); 2] = [
    (("rate", "0 to 7 for 6 to 54 Mb/s, and 8 to 15 for MCS 0 to 7"), "u4.0"),
    (("length", "the octets of the packet, with its FCS"), "u16.0"),
];

/// Which side of a core some fields are on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Side {
    Input,
    Output,
}

/// Declares fields whose formats no design can change.
fn settle<const N: usize>(formats: &mut Formats<'_>, fields: [(Label, &str); N], side: Side) -> [Signal; N] {
    fields
        .map(|(label, text)| formats.settled(label, format(text), (side == Side::Output).then(|| format(text).range())))
}

fn names<const N: usize>(fields: [(Label, &str); N]) -> [&'static str; N] {
    fields.map(|((name, _), _)| name)
}

fn of_any_length(stream: Stream) -> Stream {
    Stream { lengths: Lengths::Any, ..stream }
}

/// A whole turn of phasors of this magnitude.
fn phasors(formats: &mut Formats<'_>, magnitude: f64) -> Result<Constants, Error> {
    let circle = (0..1 << PHASOR_BITS).map(|angle| phasor(angle, 1 << PHASOR_BITS) * magnitude);
    Constants::new(formats, ("phasor", "a stored cosine or sine"), interleave(circle))
}

/// The phasor for an angle of `bits` bits, which are a whole turn.
#[inline]
fn look_up(context: &Context<'_>, phasors: &Constants, angle: i64, bits: u32) -> Complex64 {
    let entry = (angle >> (bits - PHASOR_BITS)) as usize % (1 << PHASOR_BITS);
    let values = context.values(phasors);
    Complex64::new(values[2 * entry], values[2 * entry + 1])
}
