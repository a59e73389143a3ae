//! From carriers and their channel to soft bits.

mod demapper;
mod mimo_detector;
mod phase_tracker;

pub use demapper::{Demapper, Labels};
pub use mimo_detector::{Elimination, MimoDetector};
pub use phase_tracker::PhaseTracker;

use ofdmgen_fixed::Format;

use crate::file::Section;
use crate::formats::Formats;
use crate::signature::Key;
use crate::{Error, Signal, Stream};

const MAX_CARRIERS: usize = 1 << 15;
const MAX_STREAMS: usize = 4;
/// By then every step of the largest detector has one unit.
const MAX_INTERVAL: usize = 256;

const CARRIERS: Key = ("carriers", "beats in a frame");
const STREAMS: Key = ("streams", "symbols on a carrier, 1 to 4");
const INTERVAL: Key = ("interval", "cycles for each carrier; more cycles share the multipliers; never changes a value");

/// The sizes that these cores have in common.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Sizes {
    /// Beats in a frame.
    pub carriers: usize,
    /// Symbols on a carrier.
    pub streams: usize,
    /// Cycles for each carrier.
    pub interval: usize,
}

impl Sizes {
    fn read(params: &Section<'_>) -> Result<Self, Error> {
        Ok(Self {
            carriers: params.count("carriers", 1..=MAX_CARRIERS)?.ok_or_else(|| params.missing("carriers"))?,
            streams: params.count("streams", 1..=MAX_STREAMS)?.unwrap_or(1),
            interval: params.count("interval", 1..=MAX_INTERVAL)?.unwrap_or(1),
        })
    }

    fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let carriers = [1, 2, 3, 5][pick(4)];
        let streams: usize = [1, 1, 2, 2, 2, 3, 4][pick(7)];
        // Many streams at a short interval would be too large to simulate quickly.
        let interval = [1, 2, 3, 7][pick(4)] + 8 * streams.saturating_sub(2);
        format!("carriers = {carriers}\nstreams = {streams}\ninterval = {interval}\n")
    }

    /// The values of [`CARRIERS`], [`STREAMS`] and [`INTERVAL`].
    fn values(self) -> [toml::Value; 3] {
        [self.carriers, self.streams, self.interval].map(crate::file::count)
    }

    /// What passes from one of these cores to the next.
    fn soft_symbols(self, symbol: Signal, sinr: Signal) -> Stream {
        let layout = "A beat holds a carrier: each stream's symbol, and then each stream's SINR.";
        Stream::complex(&vec![symbol; self.streams], self.carriers, layout).with_reals(&vec![sinr; self.streams])
    }
}

fn format(signed: bool, int_bits: i32, frac_bits: i32) -> Format {
    Format::new(signed, int_bits, frac_bits).expect("a default is a format")
}

/// Room for the corner of 256QAM, at 1.15, and for noise.
fn default_symbol() -> Format {
    format(true, 3, 13)
}

/// From -24 to 48 dB.
fn default_sinr() -> Format {
    format(false, 16, 8)
}

/// The inputs of a core that follows a detector.
fn soft_inputs(formats: &mut Formats<'_>) -> [Signal; 2] {
    let symbol = formats.input_or(("symbol", "a detected symbol, of unit mean power"), default_symbol());
    [symbol, formats.input_or(("sinr", "its power over that of its error, a plain ratio"), default_sinr())]
}
