//! The expected symbol of a Gray-labelled QAM, from independent bit likelihoods.
//!
//! With t = tanh(LLR / 2), the mean of 1 - 2·bit, the sum over the constellation factors into one product a bit. For
//! the bits b₀, b₁, b₂ of one axis of 64QAM, labelled as in IEEE 802.11:
//!
//! symbol = -t₀ · (4 + t₁ · (2 + t₂)) / √42

use ofdmgen_fixed::{Fixed, Format, Range};

use crate::formats::{DEFAULT_WIDTH, Label};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::{
    CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, Table, model, stimulus,
};

const KEYS: [Key; 3] = [
    ("modulation", "qpsk, 16qam, 64qam or 256qam"),
    ("symbols", "beats in a frame"),
    ("level", "the r.m.s. magnitude of the constellation"),
];

/// Each has one more bit on an axis than the one before.
const MODULATIONS: [&str; 4] = ["qpsk", "16qam", "64qam", "256qam"];
const MAGNITUDES: [Label; 3] = [
    ("magnitude1", "2 + the last soft bit"),
    ("magnitude2", "4 + magnitude1 * the soft bit before"),
    ("magnitude3", "8 + magnitude2 * the soft bit before"),
];
const MAX_SYMBOLS: usize = 1 << 15;
/// The tables have an entry for each value of an LLR.
const MAX_LLR_WIDTH: u32 = 12;
/// It fits a multiplier of 18 bits.
const MAGNITUDE_WIDTH: u32 = 18;

/// The model of the core `soft-mapper`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SoftMapper {
    signature: Signature,
    tapes: Tapes,
    /// The bits on each axis.
    pub axis_bits: usize,
    /// The r.m.s. magnitude of the constellation.
    pub level: f64,
    /// -t times half the distance between neighbours, for each bit pattern of the first LLR.
    pub soft_signs: Table,
    /// t for each bit pattern of the other LLRs, if there are any.
    pub soft_bits: Option<Table>,
    /// The brackets, from the innermost out.
    pub magnitudes: Vec<Signal>,
    /// The output.
    pub symbol: Signal,
}

/// Half the distance between neighbours.
fn unit(axis_bits: usize, level: f64) -> f64 {
    level * (1.5 / f64::from((1 << (2 * axis_bits)) - 1)).sqrt()
}

fn soft_bit(llr: f64) -> f64 {
    libm::tanh(llr / 2.0)
}

impl CoreModel for SoftMapper {
    const NAME: &'static str = "soft-mapper";
    const SUMMARY: &'static str = "Bit likelihoods to the expected QAM symbol";

    fn new(design: &Design) -> Result<Self, Error> {
        let signals = [&["llr", "soft_sign", "soft_bit", "symbol"][..], &MAGNITUDES.map(|(name, _)| name)].concat();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let choices = Vec::from_iter(MODULATIONS.into_iter().zip(1..));
        let axis_bits: usize = params.choice("modulation", &choices)?.ok_or_else(|| params.missing("modulation"))?;
        let symbols = params.count("symbols", 1..=MAX_SYMBOLS)?.ok_or_else(|| params.missing("symbols"))?;
        let level = params.number("level", 1e-9..=1e9)?.unwrap_or(1.0);

        let llr =
            formats.input_or(("llr", "ln P(0)/P(1) of a bit"), Format::new(true, 4, 2).expect("s4.2 is a format"));
        let (format, width) = (llr.format(), llr.format().width());
        if width > MAX_LLR_WIDTH {
            let cause = format!("`llr` addresses a table, so it has at most {MAX_LLR_WIDTH} bits, not {width}");
            return Err(formats.error("llr", cause).help("an LLR beyond ±8 is as good as certain"));
        }
        let raw = |pattern: i128| if pattern > format.max_raw() { pattern - (1 << width) } else { pattern };
        let soft = Vec::from_iter((0..1 << width).map(|pattern| soft_bit(format.value(raw(pattern)).to_f64())));
        let signs = Vec::from_iter(soft.iter().map(|t| -t * unit(axis_bits, level)));
        let soft_signs =
            formats.table(("soft_sign", "-tanh(llr / 2) of an axis's first bit, scaled to the level"), &signs)?;
        let label = ("soft_bit", "tanh(llr / 2) of a later bit");
        let soft_bits = (axis_bits > 1).then(|| formats.table(label, &soft)).transpose()?;
        let (mut magnitudes, mut inner) = (Vec::new(), Range::point(Fixed::new(1, 0)));
        for ((label, bit), table) in MAGNITUDES.into_iter().zip(1..axis_bits).zip(soft_bits.iter().cycle()) {
            let exact = Range::point(Fixed::new(1 << bit, 0)) + table.signal.range * inner;
            magnitudes.push(formats.narrowed(label, exact, MAGNITUDE_WIDTH)?);
            inner = magnitudes[bit - 1].range;
        }
        let label = ("symbol", "soft_sign * the outermost magnitude");
        let symbol = formats.narrowed(label, soft_signs.signal.range * inner, DEFAULT_WIDTH)?;

        let layout = "A beat holds the LLRs of a symbol: those of the real part, then those of the imaginary part.";
        let input = Stream::real(&vec![llr; 2 * axis_bits], symbols, layout);
        let output = Stream::complex(&[symbol], symbols, "A beat holds the expected symbol.");
        let values = [MODULATIONS[axis_bits - 1].into(), (symbols as i64).into(), level.into()];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, tapes: Tapes::default(), axis_bits, level, soft_signs, soft_bits, magnitudes, symbol })
    }

    fn presets() -> Vec<Preset> {
        // 52 carriers at 4/√52 leave an unscaled inverse FFT at a level of 4, a power of two.
        let tables = "[params]\nmodulation = \"64qam\"\nsymbols = 48\nlevel = 0.5547\n[formats]\nsymbol = \"s1.11\"\n";
        vec![Preset::new("soft-mapper-64qam", "64QAM on the 48 data carriers of 802.11a", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("modulation = \"{}\"\nsymbols = {}\n", MODULATIONS[pick(4)], [1, 2, 5, 8][pick(4)])
    }
}

impl Lanewise for SoftMapper {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, beat: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let format = self.signature.input.fields[0].format;
        // A table is addressed by the bits of the LLR, so the negative ones come last.
        let entry = |table: &Table, llr: Fixed| {
            let raw = llr.scaled(format.frac_bits());
            let address = raw.if_negative(raw + Fixed::new(1 << format.width(), 0), raw);
            address.look_up(&table.raw, table.signal.format().frac_bits())
        };
        let axis = |llrs: &[Fixed]| {
            let mut magnitude = Fixed::new(1, 0);
            for ((signal, bit), table) in self.magnitudes.iter().zip(1..).zip(self.soft_bits.iter().cycle()) {
                magnitude =
                    monitor.take(signal, Fixed::new(1 << bit, 0) + entry(table, llrs[llrs.len() - bit]) * magnitude);
            }
            monitor.take(&self.symbol, entry(&self.soft_signs, llrs[0]) * magnitude)
        };
        beat.chunks(self.axis_bits).map(axis).collect()
    }
}

impl Model for SoftMapper {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let axis = |llrs: &[f64]| {
            let later = llrs[1..].iter().rev().zip(1..);
            let magnitude = later.fold(1.0, |inner, (llr, bit)| f64::from(1 << bit) + soft_bit(*llr) * inner);
            -soft_bit(llrs[0]) * magnitude * unit(self.axis_bits, self.level)
        };
        Ok(self.signature.split(frame)?.0.chunks(self.axis_bits).map(axis).collect())
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        std::iter::repeat_with(stimulus::gaussians(seed)).take(self.signature.input.frame_len()).map(|z| z.re).collect()
    }

    /// All bits are zero, which is the outermost point.
    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
