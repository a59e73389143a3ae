//! Max-log likelihood ratios of Gray-labelled QAM, with no search.
//!
//! LLR(b) = SINR · (min |y − s|² over b = 1, less the same over b = 0)
//!
//! Scale an axis so that its points are the odd numbers. The sign bit of an amplitude t > 0 weighs the nearest point,
//! 2n + 1, against −1, and the two squares differ by 4·(n + 1)·(t − n). Folding the axis at zero and moving the origin
//! to the middle of what is left makes the next bit a sign bit too: with j bits after it, t becomes 2^(j+1) − |t|.

use std::f64::consts::FRAC_1_SQRT_2;

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Quantizer, Range, Rounding};

use super::{CARRIERS, INTERVAL, STREAMS, Sizes, format, soft_inputs};
use crate::file::{Section, count};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::{
    CoreModel, CutThrough, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, Table, model,
    stimulus,
};

const KEYS: [Key; 6] = [
    CARRIERS,
    STREAMS,
    INTERVAL,
    ("modulation", "bpsk, qpsk, 16qam, 64qam or 256qam; with a list, the load `order` chooses"),
    ("labels", "lte, which NR has too, or 802.11"),
    ("limit", "the largest magnitude of an LLR"),
];
const SIGNALS: [&str; 9] = ["symbol", "sinr", "order", "scale", "gain", "amplitude", "metric", "weight", "llr"];
/// Each with its order: the bits of a symbol.
const MODULATIONS: [(&str, usize); 5] = [("bpsk", 1), ("qpsk", 2), ("16qam", 4), ("64qam", 6), ("256qam", 8)];
const LABELS: [(&str, Labels); 2] = [("lte", Labels::Lte), ("802.11", Labels::Wifi)];
/// It fits a multiplier of 18 bits.
const OPERAND_WIDTH: u32 = 18;
/// The SINR spans so many decades that its weight takes two such multipliers.
const WEIGHT_WIDTH: u32 = 32;
const LLR_WIDTH: u32 = 10;

/// Whose Gray labels the points have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Labels {
    /// 3GPP TS 36.211, 7.1: the axes take turns, and a positive t means 0. BPSK lies on the diagonal.
    Lte,
    /// IEEE 802.11, 17.3.5.8: the real axis comes first, and a positive t means 1.
    Wifi,
}

impl Labels {
    /// For each bit of a symbol: its axis, and the bits that follow it on that axis.
    pub fn places(self, order: usize) -> Vec<(usize, usize)> {
        let axis_bits = order.div_ceil(2);
        let place = |bit: usize| match self {
            Self::Lte => (bit % 2, axis_bits - 1 - bit / 2),
            Self::Wifi => (bit / axis_bits, axis_bits - 1 - bit % axis_bits),
        };
        (0..order).map(place).collect()
    }

    /// Whether the one bit of a symbol lies in the sum of its parts.
    pub fn is_diagonal(self, order: usize) -> bool {
        self == Self::Lte && order == 1
    }

    /// What makes the points of an axis the odd numbers, and 4 times the square of the unit that it then has.
    fn scale_and_gain(self, order: usize) -> [f64; 2] {
        let power = if order == 1 { 1.0 } else { f64::from((1 << order) - 1) / 1.5 };
        [if self.is_diagonal(order) { FRAC_1_SQRT_2 } else { power.sqrt() }, 4.0 / power]
    }
}

/// The model of the core `demapper`. A frame is the symbols and their SINRs, and then the order if there is a choice.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Demapper {
    signature: Signature,
    tapes: Tapes,
    /// Carriers, streams and cycles.
    pub sizes: Sizes,
    /// The bits of a symbol, for each modulation. The first applies after reset.
    pub orders: Vec<usize>,
    /// Whose labels the points have.
    pub labels: Labels,
    /// The largest magnitude of an LLR.
    pub limit: Fixed,
    /// For each order, what turns a symbol into an amplitude.
    pub scales: Table,
    /// For each order, what turns an SINR into a weight.
    pub gains: Table,
    /// t of an axis's first bit.
    pub amplitude: Signal,
    /// ±(n + 1)·(|t| − n).
    pub metric: Signal,
    /// SINR · gain.
    pub weight: Signal,
    /// metric · weight, within the limit.
    pub llr: Signal,
}

fn read_orders(params: &Section<'_>) -> Result<Vec<usize>, Error> {
    let value = params.value("modulation").ok_or_else(|| params.missing("modulation"))?;
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let mut orders = Vec::new();
    for item in items {
        let text = item.as_str().map_or_else(|| item.to_string(), str::to_owned);
        for name in text.split(',').map(str::trim) {
            let Some((_, order)) = MODULATIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
                let error = params.error("modulation", format!("unknown modulation `{name}`"));
                return Err(error.suggest(name, MODULATIONS.iter().map(|(known, _)| *known)));
            };
            if orders.contains(order) {
                return Err(params.error("modulation", format!("`modulation` has `{name}` twice")));
            }
            orders.push(*order);
        }
    }
    if orders.is_empty() { Err(params.error("modulation", "`modulation` is an empty list")) } else { Ok(orders) }
}

fn names(orders: &[usize]) -> String {
    let name = |order: &usize| MODULATIONS.iter().find(|(_, known)| known == order).map(|(name, _)| *name);
    Vec::from_iter(orders.iter().filter_map(name)).join(", ")
}

impl CoreModel for Demapper {
    const NAME: &'static str = "demapper";
    const SUMMARY: &'static str = "Symbols and their SINRs to max-log likelihood ratios, BPSK to 256QAM";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let sizes = Sizes::read(&params)?;
        let orders = read_orders(&params)?;
        let labels = params.choice("labels", &LABELS)?.unwrap_or(Labels::Lte);
        let whole_limit = params.count("limit", 1..=1 << 20)?.unwrap_or(31);
        let most_bits = orders.iter().copied().fold(1, usize::max);

        let [symbol, sinr] = soft_inputs(&mut formats);
        let order =
            (orders.len() > 1).then(|| formats.input_or(("order", "the bits of a symbol"), format(false, 4, 0)));
        if let Some(order) = order {
            let mut whole = orders.iter().map(|bits| Fixed::new(*bits as i128, 0));
            if let Some(lost) = whole.find(|bits| Quantizer::nearest(order.format()).apply(*bits).value != *bits) {
                let cause = format!("`order` must hold {lost}, and {} cannot", order.format());
                return Err(formats.error("order", cause).help("u4.0 can"));
            }
        }
        let column = |place: usize| Vec::from_iter(orders.iter().map(|order| labels.scale_and_gain(*order)[place]));
        let scales = formats.table(("scale", "makes the points of an axis the odd numbers"), &column(0))?;
        let gains = formats.table(("gain", "the squared distance between neighbours"), &column(1))?;
        let scaled = |(choice, order): (usize, &usize)| {
            symbol.range.summed(1 + usize::from(labels.is_diagonal(*order))) * Range::point(scales.real(choice))
        };
        let exact = orders.iter().enumerate().map(scaled).reduce(Range::union).expect("there is a modulation");
        let label = ("amplitude", "a part of the symbol * scale");
        let amplitude = formats.narrowed(label, exact, OPERAND_WIDTH)?;
        // No t is beyond both the amplitude and the points on half an axis, and n + 1 is not beyond those points.
        let half_axis = most_bits.div_ceil(2) as i32 - 1;
        let t = amplitude.range.union(Range::point(Fixed::new(1 << half_axis, 0)));
        let exact = t.union(-t) * Range::point(Fixed::new(1 << half_axis, 0));
        let metric = formats.narrowed(("metric", "a bit's difference of squared distances"), exact, OPERAND_WIDTH)?;
        let weight = formats.narrowed(("weight", "sinr * gain"), sinr.range * gains.signal.range, WEIGHT_WIDTH)?;
        let limit = Fixed::new(whole_limit as i128, 0);
        let product = metric.range * weight.range;
        let bound = product.peak().min(limit);
        let exact = Range::new(-bound, bound).union(Range::point(Fixed::new(0, product.frac_bits())));
        let llr = formats.narrowed(("llr", "ln P(0)/P(1) of a bit: metric * weight"), exact, LLR_WIDTH)?;

        let layout = "A beat holds a carrier: for each stream, as many LLRs as the largest modulation has bits.";
        let output = Stream::real(&vec![llr; sizes.streams * most_bits], sizes.carriers, layout);
        let [a, b, c] = sizes.values();
        let values = [a, b, c, names(&orders).into(), LABELS[labels as usize].0.into(), count(whole_limit)];
        let ports = (sizes.soft_symbols(symbol, sinr), output);
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.loads.extend(order.map(|order| {
            let stream = Stream::real(&[order], 1, "The one beat holds the bits of a symbol: 1, 2, 4, 6 or 8.");
            Load::new("order", stream, &[orders[0] as f64], "it is that of the first `modulation`")
        }));
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self {
            signature,
            tapes: Tapes::default(),
            sizes,
            orders,
            labels,
            limit,
            scales,
            gains,
            amplitude,
            metric,
            weight,
            llr,
        })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, labels: &str, modulation: &str| {
            let tables = format!("[params]\ncarriers = 48\nlabels = '{labels}'\nmodulation = '{modulation}'\n");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        vec![
            preset("demapper-lte", "QPSK to 256QAM, as LTE and NR label them", "lte", "qpsk, 16qam, 64qam, 256qam"),
            preset("demapper-wifi", "BPSK to 64QAM, as 802.11 labels them", "802.11", "bpsk, qpsk, 16qam, 64qam"),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let first = pick(MODULATIONS.len());
        let chosen = (0..MODULATIONS.len()).filter(|step| *step == 0 || pick(3) == 0);
        let orders = Vec::from_iter(chosen.map(|step| MODULATIONS[(first + step) % MODULATIONS.len()].1));
        let (labels, limit) = (LABELS[pick(2)].0, [1, 31, 5000][pick(3)]);
        format!("{}modulation = '{}'\nlabels = '{labels}'\nlimit = {limit}\n", Sizes::random(pick), names(&orders))
    }
}

impl Demapper {
    /// The LLRs of a stream in a beat.
    pub fn most_bits(&self) -> usize {
        self.signature.output.fields.len() / self.sizes.streams
    }

    /// The metric of each bit of an axis, the last first.
    fn metrics(&self, amplitude: Fixed, axis_bits: usize, monitor: &mut Monitor) -> Vec<Fixed> {
        let whole = |n: i128| Fixed::new(n, 0);
        let mut metrics = vec![Fixed::zero(); axis_bits];
        let mut t = amplitude;
        for j in (0..axis_bits).rev() {
            let n = t.abs().scaled(-1).round(0, Rounding::Floor).min(whole((1 << j) - 1));
            let size = (n + whole(1)) * (t.abs() - n);
            metrics[j] = monitor.take(&self.metric, t.if_negative(-size, size));
            t = whole(1 << j) - t.abs();
        }
        metrics
    }

    /// The LLRs of one symbol, for the modulation at this place in the list.
    fn llrs(&self, choice: usize, [re, im, sinr]: [Fixed; 3], monitor: &mut Monitor) -> Vec<Fixed> {
        let order = self.orders[choice];
        let parts = [if self.labels.is_diagonal(order) { re + im } else { re }, im];
        let axes = Vec::from_iter(parts[..order.min(2)].iter().map(|part| {
            let amplitude = monitor.take(&self.amplitude, *part * self.scales.real(choice));
            self.metrics(amplitude, order.div_ceil(2), monitor)
        }));
        let weight = monitor.take(&self.weight, sinr * self.gains.real(choice));
        let weight = if self.labels == Labels::Wifi { -weight } else { weight };
        let llr = |(axis, j): (usize, usize)| {
            monitor.take(&self.llr, (axes[axis][j] * weight).clamp(-self.limit, self.limit))
        };
        self.labels.places(order).into_iter().map(llr).collect()
    }

    fn exact_llrs(&self, order: usize, [re, im, sinr]: [f64; 3]) -> Vec<f64> {
        let [scale, gain] = self.labels.scale_and_gain(order);
        let parts = [if self.labels.is_diagonal(order) { re + im } else { re }, im];
        let weight = if self.labels == Labels::Wifi { -gain * sinr } else { gain * sinr };
        let llr = |(axis, j): (usize, usize)| {
            let folds = (j + 1..order.div_ceil(2)).rev();
            let t = folds.fold(parts[axis] * scale, |t: f64, earlier| f64::from(1 << earlier) - t.abs());
            let n = (t.abs() / 2.0).floor().min(f64::from((1 << j) - 1));
            (t.signum() * (n + 1.0) * (t.abs() - n) * weight).clamp(-self.limit.to_f64(), self.limit.to_f64())
        };
        self.labels.places(order).into_iter().map(llr).collect()
    }

    /// The output frame. An order that is not in the list gives zeros.
    fn each_symbol<T: Copy + Zero>(
        &self,
        data: &[T],
        order: Option<f64>,
        mut llrs: impl FnMut(usize, [T; 3]) -> Vec<T>,
    ) -> Vec<T> {
        let streams = self.sizes.streams;
        let choice = order.map_or(Some(0), |order| self.orders.iter().position(|known| *known as f64 == order));
        let mut output = Vec::with_capacity(data.len() / 3 * self.most_bits());
        for (beat, stream) in data.chunks(3 * streams).flat_map(|beat| (0..streams).map(move |stream| (beat, stream))) {
            let symbol = [beat[2 * stream], beat[2 * stream + 1], beat[2 * streams + stream]];
            let found = choice.map_or(Vec::new(), |choice| llrs(choice, symbol));
            output.extend(found.into_iter().chain(std::iter::repeat(T::zero())).take(self.most_bits()));
        }
        output
    }
}

impl Lanewise for Demapper {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        // A double could round a wide value to a whole number.
        let order = loads.first().map(|order| if order[0].reduced().frac_bits() > 0 { 0.0 } else { order[0].to_f64() });
        self.each_symbol(data, order, |choice, symbol| self.llrs(choice, symbol, monitor))
    }

    fn steering_load(&self) -> Option<usize> {
        (!self.signature.loads.is_empty()).then_some(0)
    }
}

impl Model for Demapper {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (data, loads) = self.signature.split(frame)?;
        let order = loads.first().map(|order| order[0]);
        Ok(self.each_symbol(data, order, |choice, symbol| self.exact_llrs(self.orders[choice], symbol)))
    }

    /// Gaussian symbols, with SINRs that leave most LLRs within the limit.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let streams = self.sizes.streams;
        // Each field is later scaled to its format, where an SINR near the top would make every LLR certain.
        let sinr = 16.0 / self.signature.input.fields[2 * streams].format.range().peak().to_f64().max(16.0);
        let value = |field: usize| {
            if field % (3 * streams) < 2 * streams { gaussian().re } else { sinr * gaussian().norm_sqr() }
        };
        let mut frame = Vec::from_iter((0..self.signature.input.frame_len()).map(value));
        let choice = (seed % self.orders.len() as u64) as usize;
        frame.extend(self.signature.loads.first().map(|_| self.orders[choice] as f64));
        frame
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.frame_formats().count()]
    }
}
