//! One pass of the receiver over a window, as a graph: from the samples and the taps so far to soft bits, and on to
//! better taps.
//!
//! ```text
//! taps ────▶ pad ─▶ response ───────┐
//! samples ─▶ fold ─▶ fft ─▶ equalizer ─┬─▶ carriers ─▶ scale ─▶ demapper ─▶ deinterleaver ─▶ decoder ─┐
//!    │                                 └─▶ pilots ─▶ slicer ─┬─ mapper ◀─ interleaver ◀───────────────┘
//!    └─────▶ canceller ◀────────────────────────────── ifft ◀┘
//!                └─▶ estimator
//! ```
//!
//! `fold` and `canceller` load the taps too. The pilots' signs are decided from the window, so the receiver need not
//! know where the sender is in their sequence.

use ofdmgen_fixed::Format;
use ofdmgen_phy::wifi::{CARRIERS, DATA_CARRIERS, FFT_SIZE, PILOT_CARRIERS, Rate};

use super::soft_mapper::SoftMapper;
use super::{PrpCanceller, PrpEstimator, PrpOverlapAdd, Window};
use crate::cores::coding::Bcjr;
use crate::cores::cyclic_prefix::equalizer::Equalizer;
use crate::cores::cyclic_prefix::fft::Fft;
use crate::cores::detection::Demapper;
use crate::cores::dsp::Datapath;
use crate::cores::glue::{Fifo, Interleaver, Join, Pick, Reframe};
use crate::file::{count, format_list};
use crate::graph::{Builder, Graph, Naming, WireId};
use crate::{CoreModel, Design, Error, Signature};

/// The keys of the window that the parts share with the receiver.
pub(super) const WINDOW_KEYS: [&str; 6] = ["postfix", "blocks", "level", "alpha", "seed", "burst"];
/// The largest LLR before decoding. Strong carriers need it to outweigh those in a fade.
const LLR_LIMIT: usize = 15;
/// What a later estimate meets, over the noise of a sample: that of a head and a tail, and as much again from the data.
const REFINED_NOISE_DB: f64 = 6.0;

/// The parts of a pass. Those up to the decoder come first, and the estimator last.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Pass {
    /// Its input is the window. Its first load is the taps, and any other a constant.
    pub graph: Graph,
    /// Its ports and signals.
    pub signature: Signature,
    /// The wire of the taps.
    pub taps: WireId,
    /// The wire of the decoder's output.
    pub decoded: WireId,
    /// The raw value of each load after the taps.
    pub constants: Vec<i128>,
}

/// What the parts are made from.
pub(super) struct Plan<'a> {
    pub(super) design: &'a Design,
    pub(super) window: &'a Window,
    pub(super) rate: Rate,
    pub(super) noise_db: f64,
    pub(super) unroll: usize,
    pub(super) tap_format: Format,
}

/// Places a part, whose inputs `without_keys` the receiver sets.
fn place(builder: &mut Builder, name: &str, part: Design, inputs: &[WireId]) -> Result<WireId, Error> {
    let roles = format!("{name}_");
    let naming = Naming { roles: &roles, without_keys: &["sample", "channel"] };
    Ok(builder.place_core(name, part, inputs, &naming)?.outputs[0].1)
}

fn list(carriers: impl IntoIterator<Item = i32>) -> String {
    format_list(&Vec::from_iter(carriers.into_iter().map(i64::from)))
}

fn table<V: Into<toml::Value>, const N: usize>(entries: [(&str, V); N]) -> toml::Table {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value.into())).collect()
}

impl Plan<'_> {
    /// The value of the load with this role.
    pub(super) fn constant(&self, role: &str) -> f64 {
        let raised = if role.starts_with("estimator") { REFINED_NOISE_DB } else { 0.0 };
        libm::exp10((self.noise_db + raised) / 10.0)
    }

    /// The r.m.s. magnitude of a sent carrier, as an unscaled FFT shows it.
    fn carrier_level(&self) -> f64 {
        self.window.level * FFT_SIZE as f64 / (CARRIERS.len() as f64).sqrt()
    }

    /// A part that takes the receiver's value of some keys, each under a name of its own.
    fn part<M: CoreModel>(&self, shared: &[&str], renamed: &[(&str, &str)]) -> Design {
        let mut part = self.design.part::<M>(shared);
        renamed.iter().for_each(|(own, outer)| part.overlay(&["params", own], self.design, &["params", outer]));
        part
    }

    fn sized<M: CoreModel>(&self, key: &str, size: usize) -> Design {
        self.design.part::<M>(&[]).with_param(key, count(size))
    }

    fn modulated<M: CoreModel>(&self, shared: &[&str]) -> Design {
        let name = ["bpsk", "qpsk", "16qam", "64qam"][self.rate.modulation().bits() / 2];
        self.design.part::<M>(shared).with_param("modulation", name)
    }

    fn picking(&self, carriers: &[i32]) -> Design {
        self.design.part::<Pick>(&[]).with_param("take", list(carriers.iter().copied()))
    }

    /// From the window and the taps to each block's equalised carriers.
    fn equalize(&self, builder: &mut Builder, taps: WireId) -> Result<WireId, Error> {
        let mut pad = self.sized::<Pick>("size", FFT_SIZE).with_param("beats", count(self.window.layout.postfix));
        pad.input_defaults.push(("sample", self.tap_format));
        let padded = place(builder, "pad", pad, &[taps])?;
        let response = place(builder, "response", self.sized::<Fft>("size", FFT_SIZE), &[padded])?;

        let mut fold = self.part::<PrpOverlapAdd>(&WINDOW_KEYS, &[("method", "equalizer")]);
        if fold.root()?.section("params")?.text("method")?.is_some_and(|method| !method.eq_ignore_ascii_case("mmse")) {
            fold = fold.with_param("method", "zf");
        }
        fold.input_defaults.push(("channel", self.tap_format));
        builder.offer("fold_channel".to_owned(), taps);
        let folded = place(builder, "fold", fold.with_param("size", count(FFT_SIZE)), &[Graph::INPUT])?;
        let blocks = place(builder, "blocks", self.sized::<Reframe>("size", FFT_SIZE), &[folded])?;
        let bins = place(builder, "fft", self.sized::<Fft>("size", FFT_SIZE), &[blocks])?;

        let mut equalizer = self.sized::<Equalizer>("carriers", FFT_SIZE);
        equalizer.input_defaults.push(("channel", builder.stream(response).fields[0].format));
        builder.offer("equalizer_channel".to_owned(), response);
        place(builder, "equalizer", equalizer, &[bins])
    }

    /// From those to the decoder's output.
    fn decode(&self, builder: &mut Builder, equalized: WireId) -> Result<WireId, Error> {
        let layout = self.window.layout;
        // Overlap-add brings the noise of a whole block into each bin.
        let noise = layout.block() as f64 * self.window.level.powi(2) * self.constant("");
        let constants = [("to_point", self.carrier_level().recip()), ("to_sinr", self.carrier_level().powi(2) / noise)];
        let scale = (self.design.part::<Datapath>(&[]))
            .with_param("inputs", table([("symbol", "complex"), ("power", "real")]))
            .with_param("constants", table(constants))
            .with_param("equations", "point = symbol * to_point\nsinr = power * to_sinr")
            .with_param("outputs", vec!["point", "sinr"]);
        let demapper = (self.modulated::<Demapper>(&[]))
            .with_param("carriers", count(DATA_CARRIERS.len()))
            .with_param("labels", "802.11")
            .with_param("limit", count(LLR_LIMIT));
        let parts = [
            ("carriers", self.picking(&DATA_CARRIERS)),
            ("scale", scale),
            ("demapper", demapper),
            ("deinterleaver", self.modulated::<Interleaver>(&["code_rate"]).with_param("direction", "deinterleave")),
            ("codeword", self.sized::<Reframe>("size", layout.blocks * self.rate.data_bits())),
            ("decoder", self.design.part::<Bcjr>(&["constraint_length", "depth"])),
        ];
        parts.into_iter().try_fold(equalized, |wire, (name, part)| place(builder, name, part, &[wire]))
    }

    /// From the carriers and the decoder's output to the samples of data that were sent, with zeros for the postfixes.
    fn rebuild(&self, builder: &mut Builder, equalized: WireId, decoded: WireId) -> Result<WireId, Error> {
        let layout = self.window.layout;
        let slicer = (self.design.part::<Datapath>(&[]))
            .with_param("inputs", table([("symbol", "complex"), ("power", "real")]))
            .with_param("constants", table([("level", self.carrier_level())]))
            .with_param("equations", "pilot = complex(if(re(symbol) < 0, -level, level), 0)");
        let pilots = [
            ("pilots", self.picking(&PILOT_CARRIERS)),
            ("slicer", slicer),
            // The decoder may hold back a whole window.
            ("waiting", self.sized::<Fifo>("depth", layout.blocks * PILOT_CARRIERS.len())),
        ];
        let mapper = (self.modulated::<SoftMapper>(&[]))
            .with_param("symbols", count(DATA_CARRIERS.len()))
            .with_param("level", self.carrier_level());
        let data = [
            ("steps", self.sized::<Reframe>("size", self.rate.data_bits())),
            ("interleaver", self.modulated::<Interleaver>(&["code_rate"])),
            ("mapper", mapper),
        ];
        let mut chain = |wire: WireId, parts: &[(&str, Design)]| {
            parts.iter().try_fold(wire, |wire, (name, part)| place(builder, name, part.clone(), &[wire]))
        };
        let symbols = [chain(decoded, &data)?, chain(equalized, &pilots)?];

        let join = self.sized::<Join>("inputs", 2).with_param("along", "beats");
        let symbols = place(builder, "symbols", join, &symbols)?;
        let carriers = list(DATA_CARRIERS.into_iter().chain(PILOT_CARRIERS));
        let ifft = self.sized::<Fft>("size", FFT_SIZE).with_param("direction", "inverse").with_param("scaling", "1/N");
        let parts = [
            ("bins", self.sized::<Pick>("size", FFT_SIZE).with_param("place", carriers)),
            ("ifft", ifft),
            ("spaced", self.sized::<Pick>("size", layout.block())),
            ("sent", self.sized::<Reframe>("size", layout.samples())),
        ];
        parts.into_iter().try_fold(symbols, |wire, (name, part)| place(builder, name, part, &[wire]))
    }

    /// From those samples to the next taps.
    fn estimate(&self, builder: &mut Builder, sent: WireId, taps: WireId) -> Result<WireId, Error> {
        let both = place(builder, "both", self.sized::<Join>("inputs", 2), &[Graph::INPUT, sent])?;
        let mut canceller = (self.design.part::<PrpCanceller>(&["postfix", "blocks"]))
            .with_param("size", count(FFT_SIZE))
            .with_param("unroll", count(self.unroll));
        canceller.input_defaults.push(("channel", self.tap_format));
        builder.offer("canceller_channel".to_owned(), taps);
        let cleaned = place(builder, "canceller", canceller, &[both])?;

        let mut estimator = (self
            .part::<PrpEstimator>(&WINDOW_KEYS, &[("method", "estimate"), ("prior_db", "prior_db")]))
        .with_param("size", count(FFT_SIZE))
        .with_param("noise_db", vec![self.noise_db + REFINED_NOISE_DB, 0.0]);
        estimator.input_defaults.push(("estimate", self.tap_format));
        place(builder, "estimator", estimator, &[cleaned])
    }

    /// Places every part, and gives the wires of the taps, of the decoder's output and of the next taps.
    pub(super) fn wire(&self, builder: &mut Builder) -> Result<[WireId; 3], Error> {
        let taps = builder.further_input("taps");
        let equalized = self.equalize(builder, taps)?;
        let decoded = self.decode(builder, equalized)?;
        let sent = self.rebuild(builder, equalized, decoded)?;
        Ok([taps, decoded, self.estimate(builder, sent, taps)?])
    }
}
