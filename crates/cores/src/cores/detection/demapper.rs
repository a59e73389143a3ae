//! ```text
//! symbol ─▶ × scale ─▶ axis: fold, and a metric for each bit ─▶ × weight ─▶ limit ─▶ place ─▶ m_axis
//! sinr ───▶ × gain ─────────────────────────────────────────────────┘                  ▲
//! s_axis_order ─▶ store ─▶ choice ─────────────────────────────────────────────────────┘
//! ```
//!
//! An axis is a chain that ends at the last bit. A smaller modulation enters it further down, so the chain's constants
//! are the same for all.

use ofdmgen_fixed::Rounding;
use ofdmgen_model::cores::detection::{Demapper, Labels};
use ofdmgen_model::{Model, Table};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::{PARTS, as_value_of, stream_names};
use crate::Timing;
use crate::blocks::{Fold, Held, Input, Job, Sum, Term, add_tree, quantize_in_stages, select, stream};
use crate::core::Hardware;

impl Hardware for Demapper {
    fn hardware(&self) -> (Module, Timing) {
        let sizes = self.sizes;
        let purpose =
            format!("Max-log demapper for {} streams. A carrier takes {} cycles.", sizes.streams, sizes.interval);
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let (mut fold, input) = Fold::of_input(&mut m, &ports, &stream_names("symbol", sizes), sizes.interval);
        let choice = (self.orders.len() > 1).then(|| {
            let order = ports.load::<&str>(&mut m, (0, &[]), &input).reals[0];
            let cases =
                (0..).zip(&self.orders).fold(Value::default(), |cases, (n, bits)| cases.when(order.equals(*bits), n));
            m.stage("choice", "the order's place in the list, or beyond it", cases.otherwise(self.orders.len()))
        });

        let (amplitudes, weights) = scale(&mut m, &mut fold, self, &input, choice);
        let choice = choice.map(|choice| fold.hold("choice", choice));
        m.section("The metrics of each axis, the last bit first");
        let axes = self.most_bits().min(2);
        let name = |axis: usize| format!("{}_{}", stream_names("axis", sizes)[axis / axes], PARTS[axis % axes]);
        let jobs = amplitudes
            .iter()
            .enumerate()
            .map(|(n, amplitude)| Job::new(name(n), [*amplitude].into_iter().chain(choice)));
        let jobs = Vec::from_iter(jobs);
        let axis_bits = self.most_bits().div_ceil(2);
        let inputs = Vec::from_iter(["amplitude"].into_iter().chain(choice.map(|_| "choice")).map(str::to_owned));
        let outputs = Vec::from_iter((0..axis_bits).map(|j| format!("metric{j}")));
        let metrics = fold.share(&mut m, "axis", (&inputs, &outputs), &jobs, |parent, types| axis(parent, self, types));

        m.section("metric * weight");
        let product = |(n, j): (usize, usize)| {
            let term = Term { factors: [metrics[n][j], weights[n / axes]], minus: self.labels == Labels::Wifi };
            Sum { name: format!("{}_llr{j}", name(n)), addend: None, terms: vec![term] }
        };
        let products =
            Vec::from_iter((0..metrics.len()).flat_map(|n| (0..axis_bits).map(move |j| (n, j))).map(product));
        let unit = ("weigher", "An LLR: metric * weight, within the limit.");
        let llrs = fold.sums(&mut m, unit, &products, |m, exact| limited(m, self, exact));

        let mut llrs = fold.together(&mut m, &Vec::from_iter(llrs.into_iter().chain(choice)));
        let choice = choice.and_then(|_| llrs.pop());
        let fields = place(&mut m, self, &llrs, choice);
        let latency = ports.output_fields(&mut m, &fields, input.valid, input.restart, &[]);
        (m, Timing::exact(latency, sizes.carriers * sizes.interval))
    }
}

/// Whether the order is one for which `holds`.
fn is_chosen(model: &Demapper, choice: Option<Net>, holds: impl Fn(usize) -> bool) -> Expr {
    let places = (0..).zip(&model.orders).filter(|(_, order)| holds(**order));
    places.fold(false.into(), |any, (n, _): (usize, _)| any | choice.map_or(true.into(), |choice| choice.equals(n)))
}

/// The amplitude of each axis of each stream, and the weight of each stream.
fn scale(
    m: &mut Module,
    fold: &mut Fold,
    model: &Demapper,
    input: &Input,
    choice: Option<Net>,
) -> (Vec<Held>, Vec<Held>) {
    m.section("The constants of the modulation");
    let mut constant = |name: &str, table: &Table| {
        let entries = Vec::from_iter(table.raw().iter().map(|raw| table.signal().format().value((*raw).into())));
        let net = match choice {
            Some(choice) => m.wire(name, "", select(choice, entries)),
            None => m.wire(name, "", entries[0]).at(input.valid.stage()),
        };
        fold.hold(name, net)
    };
    let scale = constant("scale", &model.scales);
    let gain = constant("gain", &model.gains);

    let is_diagonal = |order| model.labels.is_diagonal(order);
    let (mut amplitudes, mut weights) = (Vec::new(), Vec::new());
    for (stream, name) in stream_names("symbol", model.sizes).into_iter().enumerate() {
        let mut symbol = input.data[stream];
        if model.orders.iter().copied().any(is_diagonal) {
            let along = when(is_chosen(model, choice, is_diagonal), symbol.re + symbol.im).otherwise(symbol.re);
            symbol.re = m.stage(&format!("{name}_along"), "BPSK lies on the diagonal", along);
        }
        for (suffix, part) in PARTS.into_iter().zip(symbol.parts()).take(model.most_bits()) {
            let part = fold.hold(&format!("{name}_{suffix}"), part);
            amplitudes.push(Sum::product(format!("{name}_{suffix}_amplitude"), part, scale));
        }
        let sinr = fold.hold(&format!("{name}_sinr"), input.reals[stream]);
        weights.push(Sum::product(format!("{name}_weight"), sinr, gain));
    }
    m.section("amplitude = symbol * scale, and weight = sinr * gain");
    (
        fold.sums(
            m,
            ("scaler", "An amplitude: a part of a symbol * scale."),
            &amplitudes,
            as_value_of(&model.amplitude),
        ),
        fold.sums(m, ("gainer", "A weight: sinr * gain."), &weights, as_value_of(&model.weight)),
    )
}

/// Its output `metric<j>` is for the bit that j others follow.
fn axis(parent: &Module, model: &Demapper, types: &[Type]) -> Module {
    let purpose = "For each bit of an axis: t is the distance from its threshold, 2n + 1 the point nearest to |t|, and the \
                   metric (n + 1) * (|t| - n) with the sign of t.";
    let mut m = parent.child("axis", purpose);
    let amplitude = m.input("amplitude", types[0], "the points are the odd numbers");
    let choice = types.get(1).map(|ty| m.input("choice", *ty, "of the modulation"));
    let mut earlier_size: Option<Net> = None;
    for j in (0..model.most_bits().div_ceil(2)).rev() {
        m.section(&format!("The bit that {j} others follow"));
        let t = earlier_size.map_or(amplitude, |size| {
            let is_first = is_chosen(model, choice, |order| order.div_ceil(2) == j + 1);
            m.stage(&format!("t{j}"), "", when(is_first, amplitude).otherwise(Expr::from(2 << j) - size))
        });
        let mut exact = t;
        if j > 0 {
            let negative = m.wire(&format!("negative{j}"), "", t.is_negative());
            let size = m.stage(&format!("size{j}"), "|t|", when(negative, -t).otherwise(t));
            let magnitude = magnitude(&mut m, j, size);
            exact = m.stage(&format!("metric{j}_exact"), "", when(negative, -magnitude).otherwise(magnitude));
            earlier_size = Some(size);
        }
        let metric = quantize_in_stages(&mut m, &format!("metric{j}"), exact, &model.metric);
        m.output(metric);
    }
    m
}

/// (n + 1)·(|t| − n). n has `j` bits, so shifts and additions do.
fn magnitude(m: &mut Module, j: usize, size: Net) -> Net {
    let half = m.wire(&format!("half{j}"), "", size.scaled(-1));
    let whole = m.round(&format!("half{j}"), half, 0, Rounding::Floor);
    let whole = m.wire(&format!("whole_half{j}"), "", whole);
    let n = when(whole.below(1 << j), whole).otherwise((1 << j) - 1).typed(Type::index(1 << j));
    let n = m.stage(&format!("n{j}"), "", n);
    let rest = m.stage(&format!("rest{j}"), "|t| - n", size - n);
    let shifted = |bit: u32| {
        m.wire(&format!("rest{j}_times{}", 1 << bit), "", when(n.bit(bit), rest.scaled(bit as i32)).otherwise(0))
    };
    let terms = Vec::from_iter([rest].into_iter().chain((0..j as u32).map(shifted)));
    add_tree(m, &format!("magnitude{j}"), &terms)
}

fn limited(m: &mut Module, model: &Demapper, exact: Net) -> Net {
    let too_low = m.stage("too_low", "", exact.below(-model.limit));
    let too_high = m.stage("too_high", "", Expr::from(model.limit).below(exact));
    let within = m.stage("within_limit", "", when(too_low, -model.limit).when(too_high, model.limit).otherwise(exact));
    quantize_in_stages(m, "result", within, &model.llr)
}

/// The fields of the output. `llrs` has each axis's, the last bit first.
fn place(m: &mut Module, model: &Demapper, llrs: &[Net], choice: Option<Net>) -> Vec<Net> {
    m.section("The LLRs in the order of the label. Those that the modulation lacks are zero.");
    let bits = model.most_bits();
    let mut fields = Vec::new();
    for (own, bit) in llrs.chunks(bits).flat_map(|own| (0..bits).map(move |bit| (own, bit))) {
        let mut value = Value::default();
        for &order in model.orders.iter().filter(|order| bit < **order) {
            let (axis, j) = model.labels.places(order)[bit];
            value = value.when(is_chosen(model, choice, |other| other == order), own[axis * bits.div_ceil(2) + j]);
        }
        fields.push(m.stage(&format!("llr{}", fields.len()), "", value.otherwise(0).typed(model.llr.format())));
    }
    fields
}
