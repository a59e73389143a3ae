//! The receiver whose parts work in turn.
//!
//! ```text
//! s_axis ─▶ input ─▶ burst ─┬─▶ correlator ─▶ paths, back into the burst's first beats
//!                           ├─▶ weights ──┐
//!                           └─▶ combiner ◀┘ ─▶ m_axis
//! ```
//!
//! The model's graph would give each branch a buffer of its own, where here they share one burst.
//! One burst is inside at a time. So the correlator and the weights are idle when their frames come, and only the
//! combiner can hold up the reading.

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::{ArrayCombiner, ArrayReceiver, ArrayWeights, CsiCorrelator, Sequential};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::by_antenna;
use crate::blocks::axis::{Axis, Framing};
use crate::blocks::{Complex, Input, Pacing, stream};
use crate::core::Hardware;
use crate::{Timing, packing};

/// The names of the parts, in the order in which they read the burst.
const PARTS: [&str; 3] = ["correlator", "weights", "combiner"];

pub(super) fn hardware(model: &ArrayReceiver, parts: &Sequential) -> (Module, Timing) {
    let purpose = "Pre-FFT array: stores a burst, finds its paths and then its weights, and sends the paths and \
                       the payload through the combiner.";
    let signature = model.signature();
    let correlator: &CsiCorrelator = parts.part();
    let solver: &ArrayWeights = parts.part();
    let shape = &model.shape;
    let (mut m, ports) = stream::top(purpose, signature);
    let output = ports.m_axis.untimed();
    let finished = m.wire("finished", "the burst has left", output.valid & output.ready & output.last);
    let input = ports.input(&mut m, &by_antenna("sample", shape.antennas), Pacing::Single { finished });
    let paths = Axis::declare(&mut m, "paths", &correlator.signature().output);
    let weights = Axis::declare(&mut m, "found", &solver.signature().output);

    m.section("Each part's frame is read once the part before it has answered.");
    m.assign(paths.ready, true);
    let (arriving, lag) = Framing::follow(&mut m, "path", paths, &correlator.signature().output);
    let loaded = m.wire("loaded", "the combiner takes the weights", weights.valid & weights.ready);
    let due = m.stage("due", "", input.last.untimed() | arriving.completes | loaded.as_valid());
    let (address, valid, last) = reader(&mut m, model, due);
    let data = store(&mut m, model, &input, (paths, lag.value), address);
    let [last, valid @ ..] = [last, valid[0], valid[1], valid[2]].map(|flag| m.delay_to(flag, data.stage()));
    m.set_stalls(false);

    // The combiner has long been done with the last weights, so it takes these at once.
    let found = Axis { ready: m.wire("weights_wanted", "", true), ..weights };
    let ready =
        [m.declare("correlator_ready", Type::bit(), ""), m.declare("weights_ready", Type::bit(), ""), m.advance()];
    let others = [
        Vec::from_iter(paths.connect("m_axis")),
        found.connect("m_axis").collect(),
        output.connect("m_axis").chain(weights.connect("s_axis_weights")).collect(),
    ];
    let modules = [correlator.hardware(), solver.hardware(), parts.part::<ArrayCombiner>().hardware()];
    // Each frame starts two cycles after its cause, and the first cause is a cycle behind the port.
    let mut latency = 1 + model.windows.iter().map(|window| window.len()).sum::<usize>() + 2 * shape.lags;
    let raised =
        Vec::from_iter(signature.flags.iter().map(|flag| m.declare(&format!("{}_raised", flag.name), Type::bit(), "")));
    let owners =
        Vec::from_iter(signature.flags.iter().map(|flag| flag.name.split_once('_').expect("it starts with its part")));
    for (index, ((module, timing), others)) in modules.into_iter().zip(others).enumerate() {
        m.section(&format!("The part `{}`", PARTS[index]));
        let axis = Axis { data, valid: valid[index], ready: ready[index], last }.untimed();
        let flags = owners.iter().zip(&raised).filter(|((part, _), _)| *part == PARTS[index]);
        let flags = flags.map(|((_, flag), net)| ((*flag).to_owned(), *net));
        m.instance(PARTS[index], &module.into_part(PARTS[index]), axis.connect("s_axis").chain(others).chain(flags));
        latency += 1 + data.stage() as usize + timing.latency;
    }
    m.section("The flags wait for the end of the burst.");
    for (((part, _), raised), port) in owners.into_iter().zip(raised).zip(&ports.flags) {
        let index = PARTS.iter().position(|name| *name == part).expect("the glue has no flags");
        match [arriving.completes, loaded].get(index) {
            Some(answers) => m.update(*port, when(*answers, raised)),
            None => m.assign(*port, raised),
        }
    }
    (m, Timing::exact(latency, latency + signature.input.beats))
}

/// The address to read, whether the beat is for each part, and whether it ends a frame. All are at stage 0.
fn reader(m: &mut Module, model: &ArrayReceiver, due: Net) -> (Net, [Net; 3], Net) {
    let (lags, windows) = (model.shape.lags, &model.windows);
    let serving @ [correlator, weights, combiner] = m.state_machine("serving", PARTS, "the part whose frame is next");
    let of_part = |value: fn(&std::ops::Range<usize>) -> usize| {
        let [early, late, payload] = windows.each_ref().map(value);
        when(correlator.is_current(), early).when(weights.is_current(), late).otherwise(payload)
    };
    let reading = m.register("reading", Type::bit(), false, "");
    let address = m.register("read_address", Type::index(model.signature().input.beats), windows[0].start, "");
    let start = m.stage("window_start", "", of_part(|window| window.start));
    let end = m.stage("window_last", "", of_part(|window| window.end - 1));
    let advance = m.advance();
    let step = m.wire("step", "", reading & advance);
    let last = m.wire("read_last", "the beat ends the part's frame", address.equals(end));
    let ends = m.wire("read_ends", "", step & last);
    m.update(reading, when(due, true).when(ends, false));
    let next = when(ends & correlator.is_current(), weights).when(ends & weights.is_current(), combiner);
    m.transitions(correlator, next.when(ends, correlator));
    let next = when(ends & combiner.is_current(), windows[0].start).when(ends, 0);
    m.update(address, next.when(step & address.equals(lags - 1), start).when(step, address + 1));
    let valid = [0, 1, 2].map(|n| m.wire(&format!("for_{}", PARTS[n]), "", reading & serving[n].is_current()).at(0));
    (address.at(0), valid, last.at(0))
}

/// The memory for the burst and its paths. Gives the beat at `address` as `tdata`, and leaves `m` stalling.
fn store(m: &mut Module, model: &ArrayReceiver, input: &Input, (paths, lag): (Axis, Net), address: Net) -> Net {
    m.section("The burst. Its paths replace its first beats, which nothing reads.");
    let stream = &model.signature().input;
    let Axis { data: path_data, valid: path_valid, .. } = paths;
    let (layout, format) = (packing::layout(stream), stream.fields[0].format);
    let path = Expr::concat(layout.fields.iter().map(|place| (path_data.field(place.low, format), format.width())));
    let beat: Vec<Complex> = input.data.iter().map(|sample| sample.map(|part, _| part.untimed())).collect();
    let index = m.delay_to(input.index, 1).untimed();
    let enable = m.stage("write_enable", "", input.valid.untimed() | path_valid);
    let place = m.stage("write_address", "", when(path_valid, lag).otherwise(index));
    let word = m.stage("write_data", "", when(path_valid, path).otherwise(Complex::pack(&beat)));
    let ram = m.ram("burst", "Each word is a beat.", word.ty().width(), stream.beats);
    m.write(ram, enable, place, word);

    m.set_stalls(true);
    let address = m.delay_to(address, 1);
    let word = m.read("read_word", ram, address);
    let word = m.delay_to(word, word.stage() + 1);
    let fields = (0..).zip(&layout.fields).map(|(n, place)| (word.field(n * format.width(), format), place.width));
    m.stage("read_data", "each field is extended to whole bytes", Expr::concat(fields))
}
