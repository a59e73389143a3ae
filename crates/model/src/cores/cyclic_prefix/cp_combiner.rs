//! The matrix W of Tarighat and Sayed, "An optimum OFDM receiver exploiting cyclic prefix for improved data
//! estimation", equation (18).
//!
//! A channel of L + 1 taps spoils the first L samples of the prefix. Each later one is averaged with its twin:
//!
//! combined\[n\] = (r\[P + n\] + r\[n - (N - P)\]) / 2 for n ≥ N - P + L, and r\[P + n\] before that.

use num_complex::Complex64;
use ofdmgen_fixed::{Fixed, Format, Quantizer};

use crate::file::{self, Section};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus,
};

const MAX_SIZE: usize = 1 << 15;

const SIZE: Key = ("size", "N, the samples in a symbol without its prefix");
pub(crate) const PREFIX: Key = ("prefix", "P, the samples in the cyclic prefix, 1 to N");
const PREFIXES: Key =
    ("prefix", "P, the samples in the cyclic prefix, 1 to N; or a list, which the symbols take in turn");
const KEYS: [Key; 3] = [SIZE, PREFIXES, ("rx", "antennas, 1 to 8")];

/// The model of the core `cp-combiner`. A frame is N + P beats, and then each antenna's L.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CpCombiner {
    signature: Signature,
    tapes: Tapes,
    /// N.
    pub size: usize,
    /// P, or the longest of a pattern.
    pub prefix: usize,
    /// Antennas.
    pub rx: usize,
    /// The output.
    pub combined: Signal,
}

/// P, for a symbol of `size` samples.
pub(crate) fn read_prefix(params: &Section<'_>, size: usize) -> Result<usize, Error> {
    params.count("prefix", 1..=size)?.ok_or_else(|| params.missing("prefix"))
}

impl CoreModel for CpCombiner {
    const NAME: &'static str = "cp-combiner";
    const SUMMARY: &'static str = "Removes the cyclic prefix, and averages its clean samples with their twins";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "order", "combined"])?;
        let size = params.count("size", 1..=MAX_SIZE)?.ok_or_else(|| params.missing("size"))?;
        let prefixes = params.counts("prefix", 1..=size)?.ok_or_else(|| params.missing("prefix"))?;
        let prefix = prefixes.iter().copied().fold(1, usize::max);
        let rx = params.count("rx", 1..=8)?.unwrap_or(1);

        let sample = formats.input(("sample", "a received sample"));
        let whole = Format::new(false, prefix.ilog2() as i32 + 1, 0).expect("a prefix has at most 16 bits");
        let order = formats.input_or(("order", "L, the channel's taps less one"), whole);
        let standard = Fixed::new(prefix as i128, 0);
        if Quantizer::nearest(order.format()).apply(standard).value != standard {
            let cause = format!("`order` must hold L = {prefix}, its value after reset, and {} cannot", order.format());
            return Err(formats.error("order", cause).help(format!("{whole} can")));
        }
        let mean = (sample.range + sample.range).scaled(-1);
        let combined = formats.computed(("combined", "a sample, or its mean with its twin in the prefix"), mean)?;

        let input =
            Stream::complex(&vec![sample; rx], size + prefix, "A beat holds each antenna; the prefix is first.");
        let input = input.with_lengths(&Vec::from_iter(prefixes.iter().map(|prefix| size + prefix)));
        let output = Stream::complex(&vec![combined; rx], size, "A beat holds each antenna.");
        let values = [file::count(size), file::counts(&prefixes), file::count(rx)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        let orders = Stream::real(&vec![order; rx], 1, "The one beat holds each antenna's L.");
        signature.loads.push(Load::new("order", orders, &[prefix as f64], "L = P, which discards the prefix"));
        signature.cut_through = Some(CutThrough::after(prefix));
        Ok(Self { signature, tapes: Tapes::default(), size, prefix, rx, combined })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, rx| {
            Preset::new(name, summary, Self::NAME, &format!("[params]\nsize = 64\nprefix = 16\nrx = {rx}\n"))
        };
        vec![
            preset("cp-combiner-64", "64 samples and a prefix of 16, as in 802.11a", 1),
            preset("cp-combiner-64-2rx", "The same for two antennas", 2),
            preset("cp-combiner-64-4rx", "The same for four antennas", 4),
            Preset::new(
                "cp-combiner-1024-nr",
                "1024 samples, with the normal prefixes of LTE and of NR at 15 kHz",
                Self::NAME,
                "[params]\nsize = 1024\nprefix = \"80, 72*6\"\n",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let size = 1 + pick(20);
        let prefixes = Vec::from_iter((0..[1, 1, 2, 3][pick(4)]).map(|_| 1 + pick(size)));
        format!("size = {size}\nprefix = {prefixes:?}\nrx = {}\n", [1, 1, 2, 3, 8][pick(5)])
    }
}

/// A number of the prefix. It is averaged with its repeat if `sample` is at or after its antenna's L.
struct Twin {
    place: usize,
    antenna: usize,
    sample: usize,
}

impl CpCombiner {
    /// For each number of the output, its place among the `len` numbers of the input, and its twin if it has one.
    fn twins(&self, len: usize) -> impl Iterator<Item = (usize, Option<Twin>)> {
        let width = 2 * self.rx;
        let twin = move |place: usize| Twin { place, antenna: place % width / 2, sample: place / width };
        (len - self.size * width..len).map(move |own| (own, own.checked_sub(self.size * width).map(twin)))
    }
}

impl Lanewise for CpCombiner {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, r: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let combined = |(own, twin): (usize, Option<Twin>)| {
            let other = twin.map_or(r[own], |Twin { place, antenna, sample }| {
                (Fixed::new(sample as i128, 0) - loads[0][antenna]).if_negative(r[own], r[place])
            });
            monitor.take(&self.combined, (r[own] + other).scaled(-1))
        };
        self.twins(r.len()).map(combined).collect()
    }
}

impl Model for CpCombiner {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (r, loads) = self.signature.split(frame)?;
        let mean = |(own, twin): (usize, Option<Twin>)| {
            let clean = twin.filter(|twin| twin.sample as f64 >= loads[0][twin.antenna]);
            (r[own] + r[clean.map_or(own, |twin| twin.place)]) / 2.0
        };
        Ok(self.twins(r.len()).map(mean).collect())
    }

    /// A symbol with its prefix and some noise, and an L for each antenna.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let symbol: Vec<Complex64> = (0..self.size * self.rx).map(|_| gaussian()).collect();
        let sent = symbol[(self.size - self.prefix) * self.rx..].iter().chain(&symbol);
        let mut frame = interleave(sent.map(|sample| sample + 0.1 * gaussian()));
        frame.extend((0..self.rx).map(|_| (gaussian().norm_sqr() * self.prefix as f64 / 3.0).floor()));
        frame
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        [vec![true; self.signature.input.frame_len()], vec![false; self.rx]].concat()
    }
}
