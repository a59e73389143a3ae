//! One tap a carrier, from a loaded channel h:
//!
//! symbol = conj(h) · sample / (|h|² + noise)
//!
//! Zero forcing has no noise term. A carrier whose divisor is zero gives zero.

use num_complex::Complex64;
use ofdmgen_fixed::{ComplexFixed, Fixed, Format, Range};

use crate::blocks::{Product, ProductLabels, ProductOptions, quotient};
use crate::file::Section;
use crate::lanewise::{Lanewise, Tapes, Unit, Watch, model_in_lanes};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Flag, Load, Model, Monitor, Preset, Signal, Signature, Stream, model,
    stimulus,
};

const MAX_CARRIERS: usize = 1 << 15;
/// The default width of the power, which sets that of the divider. A carrier 40 dB down still has six bits.
const POWER_WIDTH: u32 = 24;

pub(crate) const METHOD: Key = ("method", "zf, or mmse with a loaded noise power");
const KEYS: [Key; 4] =
    [("carriers", "beats in a frame"), METHOD, ProductOptions::MULTIPLIERS, ProductOptions::PIPELINE];

const OVERFLOW: Flag = Flag { name: "overflow", meaning: "a symbol of the frame was clipped" };

const LABELS: ProductLabels = ProductLabels {
    conjugate: true,
    sums: [("channel_sum", "a + b"), ("sample_sum", "c + d")],
    products: ProductLabels::UNIT.products,
    sum_product: ("sum_product", "channel_sum * sample_sum"),
    result: [("matched", "conj(channel) * sample"); 2],
};

/// The model of the core `equalizer`. A frame is the samples, then the channel, and then for MMSE the noise power.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Equalizer {
    signature: Signature,
    tapes: Tapes,
    /// conj(channel) · sample.
    pub product: Product,
    /// |channel|².
    pub power: Signal,
    /// The power with the noise, for MMSE.
    pub divisor: Option<Signal>,
    /// The quotient.
    pub symbol: Signal,
}

/// The value of `method`, in lower case.
pub(crate) fn read_method(params: &Section<'_>) -> Result<&'static str, Error> {
    Ok(params.choice("method", &[("zf", "zf"), ("mmse", "mmse")])?.unwrap_or("zf"))
}

impl CoreModel for Equalizer {
    const NAME: &'static str = "equalizer";
    const SUMMARY: &'static str = "One tap a carrier, ZF or MMSE, from a loaded channel";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "channel", "noise"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> = names.chain(["power", "divisor", "symbol"]).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let carriers = params.count("carriers", 1..=MAX_CARRIERS)?.ok_or_else(|| params.missing("carriers"))?;
        let (method, options) = (read_method(&params)?, ProductOptions::read(&params)?);

        // The channel reaches twice as far as the samples, and so by default holds 1, its value after reset.
        let sample = formats.input(("sample", "c + jd, a carrier as received"));
        let int_bits = (sample.format().int_bits() + 1).clamp(2, 16);
        let default = |signed, int_bits: i32, width| Format::new(signed, int_bits, width - int_bits).expect("a format");
        let channel = formats.input_or(("channel", "a + jb, the channel of that carrier"), default(true, int_bits, 16));
        let noise = ("noise", "the noise power of a carrier, over the power of a sent symbol");
        let noise = (method == "mmse")
            .then(|| formats.input_or(noise, default(false, (2 * channel.format().int_bits() - 2).clamp(0, 30), 20)));
        let product = Product::new(&mut formats, &LABELS, [channel, sample], options, u32::MAX)?;
        let square = Range::point(channel.range.peak() * channel.range.peak());
        let square = square.union(Range::point(Fixed::new(0, square.frac_bits())));
        let power = formats.narrowed(("power", "a^2 + b^2"), square + square, POWER_WIDTH)?;
        let divisor = noise.map(|noise| formats.computed(("divisor", "power + noise"), power.range + noise.range));
        let divisor = divisor.transpose()?;
        let symbol = formats.quotient(("symbol", "the quotient; it never wraps"), default(true, 3, 16));

        let input = Stream::complex(&[sample], carriers, "A beat holds a carrier.");
        let output = Stream::complex(&[symbol], carriers, "A beat holds a carrier's symbol, then its channel's power.");
        let count = |n: usize| toml::Value::from(n as i64);
        let values = [count(carriers), method.into(), count(options.multipliers), count(options.pipeline)];
        let ports = (input, output.with_reals(&[power]));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        let channels = Stream::complex(&[channel], carriers, "A beat holds the channel of a carrier.");
        signature.loads.push(Load::new("channel", channels, &[1.0, 0.0], "each is the value nearest to 1"));
        signature.loads.extend(noise.map(|noise| {
            Load::new("noise", Stream::real(&[noise], 1, "The one beat holds the noise power."), &[0.0], "it is 0")
        }));
        signature.add_flag(OVERFLOW);
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, tapes: Tapes::default(), product, power, divisor, symbol })
    }

    fn presets() -> Vec<Preset> {
        let preset = |method, summary| {
            let tables = format!("[params]\ncarriers = 64\nmethod = \"{method}\"\n");
            Preset::new(&format!("equalizer-64-{method}"), summary, Self::NAME, &tables)
        };
        vec![preset("zf", "64 carriers, zero forcing"), preset("mmse", "64 carriers, MMSE")]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (carriers, method) = ([1, 2, 5, 8, 13][pick(5)], ["zf", "mmse"][pick(2)]);
        format!("carriers = {carriers}\nmethod = \"{method}\"\n{}", ProductOptions::random(pick))
    }
}

impl Lanewise for Equalizer {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let [sample, h] = [data, loads[0]].map(|parts| ComplexFixed::new(parts[0], parts[1]));
        let matched = self.product.apply(h, sample, monitor);
        let power = monitor.take(&self.power, h.re * h.re + h.im * h.im);
        let divisor = self.divisor.map_or(power, |signal| monitor.take(&signal, power + loads[1][0]));
        let mut divided = |part| monitor.take(&self.symbol, quotient(part, divisor, self.symbol.format()));
        vec![divided(matched.re), divided(matched.im), power]
    }

    fn watch(&self) -> Watch {
        Watch::Signal(self.symbol.index)
    }
}

impl Model for Equalizer {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let noise = loads.get(1).map_or(0.0, |noise| noise[0]);
        let carrier = |(sample, h): (Complex64, Complex64)| {
            let divisor = h.norm_sqr() + noise;
            let symbol = if divisor > 0.0 { h.conj() * sample / divisor } else { Complex64::ZERO };
            [symbol.re, symbol.im, h.norm_sqr()]
        };
        let channels = signature.loads[0].stream.pairs(loads[0])?;
        Ok(signature.input.pairs(data)?.into_iter().zip(channels).flat_map(carrier).collect())
    }

    /// QPSK through a Rayleigh channel whose first carrier is null.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let (mut gaussian, carriers) = (stimulus::gaussians(seed), self.signature.input.beats);
        let level = self.product.operands[0].range.peak().to_f64() / 4.0;
        let gain = |carrier| if carrier == 0 && carriers > 1 { 0.0 } else { level };
        let channels: Vec<Complex64> = (0..carriers).map(|carrier| gain(carrier) * gaussian()).collect();
        let mut frame = interleave(channels.iter().map(|h| {
            let sent = gaussian();
            h * Complex64::new(sent.re.signum(), sent.im.signum()) + 0.1 * level * gaussian()
        }));
        frame.extend(interleave(channels).into_iter().chain(self.divisor.map(|_| 0.01 * level * level)));
        frame
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
