//! Puts the real values of a frame in another order, and in beats of another width:
//!
//! output\[i\] = input\[order\[i\]\], or zero where the order has -1. Values count across the beats of a frame.

use ofdmgen_phy::Modulation;
use ofdmgen_phy::convolutional::CodeRate;
use ofdmgen_phy::wifi::{DATA_CARRIERS, Rate};

use super::{MAX_BEATS, MAX_VALUES, Mover, Number, State, model_of_mover};
use crate::beatwise::format;
use crate::file::{Section, count, format_list};
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Preset, Signature, Stream, model};

const KEYS: [Key; 7] = [
    ("order", "802.11a, or for each output value the input value that it repeats; -1 gives a zero"),
    ("direction", "for 802.11a: interleave or deinterleave"),
    Interleaver::MODULATION,
    Interleaver::CODE_RATE,
    ("beats", "in an input frame"),
    ("inputs", "values in an input beat"),
    ("outputs", "values in an output beat"),
];
const STANDARD: &str = "802.11a";
const MODULATIONS: [(&str, Modulation); 4] = [
    ("bpsk", Modulation::Bpsk),
    ("qpsk", Modulation::Qpsk),
    ("16qam", Modulation::Qam16),
    ("64qam", Modulation::Qam64),
];
const CODE_RATES: [(&str, CodeRate); 3] =
    [("1/2", CodeRate::Half), ("2/3", CodeRate::TwoThirds), ("3/4", CodeRate::ThreeQuarters)];
/// The coded bits of a step, before puncturing.
const PAIR: usize = 2;

/// The model of the core `interleaver`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Interleaver {
    signature: Signature,
    /// For each output value, the input value that it repeats, unless it is zero.
    pub sources: Vec<Option<usize>>,
}

/// An order, with the values of `beats`, `inputs` and `outputs`.
type Order = (Vec<Option<usize>>, [usize; 3]);

impl Interleaver {
    pub(crate) const MODULATION: Key = ("modulation", "of 802.11a, such as 64qam");
    pub(crate) const CODE_RATE: Key = ("code_rate", "of 802.11a: 1/2, 2/3 or 3/4");

    /// The rate of those two keys, and their values.
    pub(crate) fn read_rate(params: &Section<'_>) -> Result<(Rate, [toml::Value; 2]), Error> {
        let named = MODULATIONS.map(|entry| (entry.0, entry));
        let (modulation_name, modulation) = params.choice("modulation", &named)?.unwrap_or(MODULATIONS[3]);
        let wanted = params.ratio("code_rate", 0.0..=1.0)?.unwrap_or(0.5);
        let is_wanted = |(_, rate): &(&str, CodeRate)| {
            let (bits, coded) = rate.fraction();
            (bits as f64 / coded as f64 - wanted).abs() < 0.005
        };
        let (rate_name, code_rate) = CODE_RATES.into_iter().find(is_wanted).ok_or_else(|| {
            params.error("code_rate", format!("the code has the rates 1/2, 2/3 and 3/4, not {wanted}"))
        })?;
        Ok((Rate::of(modulation, code_rate), [modulation_name.into(), rate_name.into()]))
    }
}

/// The order of one OFDM symbol. A step that is interleaved may bring further values, which are left out.
fn standard_order(rate: Rate, interleaves: bool, inputs: Option<usize>) -> Order {
    let (steps, bits) = (rate.data_bits(), rate.modulation().bits());
    let unpunctured = Vec::from_iter(0..PAIR * steps);
    let sent = rate.code_rate().puncture(&unpunctured).zip(rate.places());
    if interleaves {
        let inputs = inputs.unwrap_or(PAIR).max(PAIR);
        let mut sources = vec![None; rate.coded_bits()];
        sent.for_each(|(coded, place)| sources[place] = Some(coded / PAIR * inputs + coded % PAIR));
        (sources, [steps, inputs, bits])
    } else {
        let mut sources = vec![None; PAIR * steps];
        sent.for_each(|(coded, place)| sources[coded] = Some(place));
        (sources, [DATA_CARRIERS.len(), bits, PAIR])
    }
}

fn own_order(params: &Section<'_>, list: &[i64], [beats, inputs, outputs]: [Option<usize>; 3]) -> Result<Order, Error> {
    let inputs = inputs.unwrap_or(1);
    let (beats, outputs) = (beats.unwrap_or(list.len().div_ceil(inputs)), outputs.unwrap_or(inputs));
    if list.is_empty() || !list.len().is_multiple_of(outputs) {
        let cause = format!("`order` has {} entries, which are no whole beats of {outputs}", list.len());
        return Err(params.error("order", cause));
    }
    let values = (beats * inputs) as i64;
    if let Some(entry) = list.iter().find(|entry| !(-1..values).contains(*entry)) {
        let error = params.error("order", format!("`order` names value {entry}, but a frame has {values}"));
        return Err(error.help("values count from 0, and -1 gives a zero"));
    }
    Ok((list.iter().map(|entry| usize::try_from(*entry).ok()).collect(), [beats, inputs, outputs]))
}

impl CoreModel for Interleaver {
    const NAME: &'static str = "interleaver";
    const SUMMARY: &'static str = "Reorders, punctures and regroups soft bits, as 802.11a does or by a list";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["value"])?;
        let ranges = [("beats", MAX_BEATS), ("inputs", MAX_VALUES), ("outputs", MAX_VALUES)];
        let [beats, inputs, outputs] = ranges.map(|(key, most)| params.count(key, 1..=most));
        let given @ [beats, inputs, outputs] = [beats?, inputs?, outputs?];
        let fed = design.feeds.first();
        let (beats, inputs) = (beats.or(fed.map(|fed| fed.beats)), inputs.or(fed.map(|fed| fed.reals().max(1))));
        let directions = ["interleave", "deinterleave"].map(|name| (name, name));
        let direction = params.choice("direction", &directions)?.unwrap_or("interleave");
        let (rate, [modulation, code_rate]) = Self::read_rate(&params)?;

        let is_standard = |order: &toml::Value| order.as_str().is_some_and(|name| name.eq_ignore_ascii_case(STANDARD));
        let list =
            if params.value("order").is_none_or(is_standard) { None } else { params.list("order", MAX_BEATS)? };
        let (sources, sizes @ [beats, inputs, outputs]) = match &list {
            Some(list) => own_order(&params, list, [beats, inputs, outputs])?,
            None => standard_order(rate, direction == "interleave", inputs),
        };
        for (((key, _), given), size) in ranges.into_iter().zip(given).zip(sizes) {
            if let Some(given) = given.filter(|given| *given != size) {
                let cause = format!("`{key}` is {given}, but this order of 802.11a has {size}");
                return Err(params.error(key, cause).help("leave the key out"));
            }
        }
        let of_standard = ["direction", "modulation", "code_rate"];
        if let Some(key) = of_standard.into_iter().find(|key| list.is_some() && params.has(key)) {
            formats.warnings.push(format!("`{key}` is ignored, as `order` is a list"));
        }

        let value = formats.input_or(("value", "a soft bit, or any real value"), format("s4.2"));
        let input = Stream::real(&vec![value; inputs], beats, "A beat holds the next values, the first lowest.");
        let layout = "A beat holds the next values in the new order.";
        let output = Stream::real(&vec![value; outputs], sources.len() / outputs, layout);
        let order = list.as_deref().map_or(STANDARD.to_owned(), format_list).into();
        let values = [order, direction.into(), modulation, code_rate, count(beats), count(inputs), count(outputs)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.parameters.retain(|parameter| list.is_none() || !of_standard.contains(&parameter.name));
        Ok(Self { signature, sources })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name: &str, summary: &str, direction: &str| {
            let tables = format!("[params]\ndirection = \"{direction}\"\nmodulation = \"64qam\"\n");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        vec![
            preset("interleaver-64qam", "A symbol of 802.11a at rate 1/2, from steps to carriers", "interleave"),
            preset("deinterleaver-64qam", "The same from carriers to steps", "deinterleave"),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let [beats, inputs, outputs] = [7, 3, 3].map(|most| 1 + pick(most));
        let order = Vec::from_iter((0..outputs * (1 + pick(6))).map(|_| pick(beats * inputs + 1) as i64 - 1));
        format!("order = {order:?}\nbeats = {beats}\ninputs = {inputs}\noutputs = {outputs}\n")
    }
}

impl Mover for Interleaver {
    fn moved<T: Number>(&self, frame: &Frame<T>, _: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        let values = self.sources.iter().map(|source| source.map_or(T::default(), |source| frame.values[source]));
        vec![(0, frame.with(values.collect()))]
    }
}

model_of_mover!(Interleaver);
