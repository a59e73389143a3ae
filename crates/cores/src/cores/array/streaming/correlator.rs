//! The correlator of the streaming receiver. The antennas take turns on one pair of transforms, first with the early
//! window and then with the late one.
//!
//! ```text
//! field ─▶ FFT ─▶ × tap ─▶ inverse FFT ─┬─▶ gains ────────────▶ keep or clear ─▶ h, g
//!                                       └─▶ power ─▶ profile ──────┘
//! ```

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::{ArrayReceiver, Shape, Spectral, Streaming};
use ofdmgen_model::cores::cyclic_prefix::fft::Fft;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::intake::Intake;
use super::{Bank, Handover, READ_STAGES, read_beat};
use crate::blocks::axis::{Axis, tdata};
use crate::blocks::{Complex, Counter, complex_table, quantize_in_stages, select_complex};
use crate::core::Hardware;
use crate::cores::array::profile::{Powers, Profile, energy};
use crate::cores::array::results::Results;
use crate::cores::array::{Operands, by_antenna, real_products};

/// Values in successive cycles.
#[derive(Clone, Copy)]
struct Flow {
    value: Complex,
    valid: Net,
    /// The cycles from `start` to the last value, were that at stage 0.
    cycles: usize,
}

/// A place in the walk through each window, each antenna and each sample.
struct Walk {
    sample: Counter,
    antenna: Counter,
    /// 0 for the early one.
    window: Counter,
    last: Net,
}

impl Walk {
    fn new(m: &mut Module, name: &str, shape: &Shape, steps: Net) -> Self {
        let sample = Counter::new(m, &format!("{name}_sample"), shape.training.period(), "");
        let antenna = Counter::new(m, &format!("{name}_antenna"), shape.antennas, "");
        let window = Counter::new(m, &format!("{name}_window"), 2, "0 is the early one");
        let window_ends = m.wire(&format!("{name}_window_ends"), "", steps & sample.at_end & antenna.at_end);
        sample.run(m, steps, false);
        antenna.run(m, steps & sample.at_end, false);
        window.run(m, window_ends, false);
        Self { sample, antenna, window, last: m.wire(&format!("{name}_last"), "", window_ends & window.at_end) }
    }
}

/// Gives the beats of the handover, with every lag of h that is no path cleared, and the cycles from the start of work
/// on a burst until they may be read.
pub(super) fn place(
    m: &mut Module,
    model: &ArrayReceiver,
    stages: &Streaming,
    intake: &Intake,
    handover: &Handover,
) -> (Vec<Complex>, usize) {
    m.section("The correlator");
    let names = by_antenna("sample", model.shape.antennas);
    let samples =
        names.iter().zip(&intake.data).flat_map(|(name, sample)| sample.map(|part, _| part.untimed()).ports(name));
    let controls = [
        ("valid", intake.field.valid),
        ("address", intake.field.offset),
        ("start", intake.start),
        ("read_gain", handover.gains.offset),
        ("read_lag", handover.paths.offset),
        ("reads_path", handover.paths.valid),
        ("reads_last_path", handover.paths.last),
        ("finished", handover.covariance.last),
    ];
    let (module, cycles) = module(&model.shape, stages, intake.data[0]);
    let controls = controls.map(|(port, net)| (port.to_owned(), net.untimed()));
    let placed = m.instance("correlator", &Rc::new(module), samples.chain(controls));
    // The two sides of the module run at different times, so its stages count from the handover's alone.
    let later = |part: Net, _: &str| part.at(part.stage() + handover.gains.offset.stage());
    let gains =
        by_antenna("kept", model.shape.antennas).iter().map(|name| Complex::of(&placed, name).map(later)).collect();
    (gains, intake.start.stage() as usize + cycles)
}

/// The module, and the cycles from `start` until its results may be read.
fn module(shape: &Shape, stages: &Streaming, sample: Complex) -> (Module, usize) {
    let purpose = "Correlates two periods at each antenna with the training signal, through the FFT. The first gives the \
                   paths h, at the lags where its power is a local maximum and reaches a threshold. The second gives g.";
    let mut m = Module::new("correlator", purpose);
    let (&Shape { antennas, lags, .. }, spectral) = (shape, &stages.correlator);
    let samples = feed(&mut m, shape, sample);
    let gain = m.input("read_gain", Type::index(2 * lags), "a lag of h, or after those of g");
    let lag = m.input("read_lag", Type::index(lags), "the same, if it is of h");
    let is_path = m.input("reads_path", Type::bit(), "it is");
    let last = m.input("reads_last_path", Type::bit(), "it is the last of h");
    let finished = m.input_untimed("finished", Type::bit(), "all has been read");

    let bins = transform(&mut m, "forward", &spectral.forward, samples);
    let spectrum = weigh(&mut m, spectral, bins);
    let exact = transform(&mut m, "inverse", &spectral.inverse, spectrum);

    m.section("The first lags of each transform are gains.");
    let walk = Walk::new(&mut m, "result", shape, exact.valid.untimed());
    let [sample, antenna, is_late] = [walk.sample.value, walk.antenna.value, walk.window.at_end].map(|net| net.at(0));
    let is_lag = m.wire("is_lag", "", sample.below(lags));
    let valid = m.stage("gain_valid", "", exact.valid & is_lag);
    let own_lag = m.stage("gain_lag", "", when(is_lag, sample).otherwise(0).typed(Type::index(lags)));
    let column = m.stage("gain_place", "", when(is_late, own_lag + lags).otherwise(own_lag));
    let value = exact.value.map(|exact, part| {
        let gain = quantize_in_stages(&mut m, &format!("gain_{part}"), exact, &spectral.path);
        let gain = m.stage(&format!("stored_gain_{part}"), "", Value::from(gain).typed(spectral.path.format()));
        m.delay_to(gain, column.stage())
    });
    let gains = Results { value, valid, row: antenna, column, last: walk.last.at(0) };
    let bank = Bank::new(&mut m, "gain", antennas, 2 * lags, gains);
    let is_early = m.wire("is_early_gain", "", valid & !is_late);
    let profile = profile(&mut m, shape, stages, Results { valid: is_early, column: own_lag, ..gains }, finished);

    let keep = profile.keeps(&mut m, lag, last);
    let clears = m.wire("clears", "", is_path & !keep);
    let gain = m.delay_to(gain, keep.stage() - READ_STAGES);
    for (name, gain) in by_antenna("kept", antennas).iter().zip(bank.read(&mut m, gain)) {
        let kept = |gain: Net, part: &str| {
            m.stage(&format!("{name}_{part}"), "", when(clears, 0).otherwise(gain).typed(gain.ty()))
        };
        gain.map(kept).output(&mut m);
    }
    let period = shape.training.period();
    let last_gain = exact.cycles - (period - lags);
    let profiled = last_gain - antennas * period + profile.ready.stage() as usize;
    (m, profiled.max(last_gain + value.re.stage() as usize))
}

/// Adds the ports that take both windows, and gives those antenna by antenna.
fn feed(m: &mut Module, shape: &Shape, like: Complex) -> Flow {
    let period = shape.training.period();
    let names = by_antenna("sample", shape.antennas);
    let beat = Vec::from_iter(names.iter().map(|name| Complex::inputs(m, name, like, "")));
    let valid = m.input_untimed("valid", Type::bit(), "a beat is on the inputs");
    let address = m.input_untimed("address", Type::index(2 * period), "its place in the two periods");
    let start = m.input_untimed("start", Type::bit(), "it is their last");

    m.section("The two periods are stored, and then read once for each antenna.");
    let word = m.wire("field_write_data", "", Complex::pack(&beat));
    let ram = m.ram("field", "Each word is a beat.", word.ty().width(), 2 * period);
    m.write(ram, valid, address, word.untimed());
    let feeding = m.register("feeding", Type::bit(), false, "");
    let walk = Walk::new(m, "fed", shape, feeding);
    m.update(feeding, start | feeding & !walk.last);
    let place = walk.window.value.scaled(period.ilog2() as i32) + walk.sample.value.at(0);
    let place = m.stage("field_read_address", "", place);
    let beat = read_beat(m, &by_antenna("field", shape.antennas), ram, place, like.re.ty());
    let value = select_complex(m, "fed", walk.antenna.value.at(0), &beat);
    Flow { value, valid: feeding.at(0), cycles: 2 * shape.antennas * period }
}

/// Places the core `fft`, which is never stalled and counts its own frames.
fn transform(m: &mut Module, name: &str, model: &Fft, input: Flow) -> Flow {
    m.section(&format!("The {name} transform"));
    let signature = model.signature();
    let stage = input.value.re.stage();
    let given = Axis::declare(m, &format!("{name}_in"), &signature.input);
    let valid = m.delay_to(input.valid, stage).untimed();
    m.assign(given.data, tdata(&signature.input, input.value.parts().map(|part| Expr::from(part.untimed()))));
    m.assign(given.valid, valid);
    m.assign(given.last, false);
    let result = Axis::declare(m, &format!("{name}_out"), &signature.output);
    m.assign(result.ready, true);
    let (module, timing) = model.hardware();
    m.instance(name, &module.into_part(name), given.connect("s_axis").chain(result.connect("m_axis")));

    let mut fields = result.fields(&signature.output).into_iter();
    let value =
        Complex::from_fn(|part| m.wire(&format!("{name}_{part}"), "", fields.next().expect("it is complex")).at(0));
    Flow { value, valid: result.valid.as_valid().at(0), cycles: input.cycles + stage as usize + timing.latency }
}

/// Each bin times its tap.
fn weigh(m: &mut Module, spectral: &Spectral, bins: Flow) -> Flow {
    m.section("The spectrum of the correlation. A bin is a + jb, and its tap c + jd.");
    let place = Counter::new(m, "bin", spectral.taps.len(), "in bit-reversed order");
    place.run(m, bins.valid.untimed(), false);
    let tap = complex_table(m, "tap", "tap", spectral.tap.format(), &spectral.taps, place.value.at(0));
    let bin = bins.value.map(|part, _| m.delay_to(part, tap.re.stage()));
    let [ac, bd, bc, ad] = real_products(m, bin, tap, Operands::Staggered);
    let exact = Complex { re: m.stage("weighed_re", "", ac - bd), im: m.stage("weighed_im", "", bc + ad) };
    let value = exact.map(|exact, part| quantize_in_stages(m, &format!("spectrum_{part}"), exact, &spectral.spectrum));
    Flow { value, ..bins }
}

/// The profile of the early window, whose gains come antenna by antenna.
fn profile(m: &mut Module, shape: &Shape, stages: &Streaming, gains: Results, finished: Net) -> Profile {
    m.section("The power of each lag, summed over the antennas");
    let (energy, ty) = energy(m, gains.value, stages.correlator.path.format(), shape.antennas);
    let sums = m.ram("partial_powers", "For each lag, the power of the antennas so far.", ty.width(), shape.lags);
    let lag = m.delay_to(gains.column, energy.stage() - 2);
    let word = m.read("partial_word", sums, lag);
    let partial = m.stage("partial", "", word.field(0, ty));
    let first = m.stage("first_antenna", "", gains.row.equals(0));
    let power = m.stage("power", "", when(first, energy).otherwise(partial + energy).typed(ty));
    let [valid, lag] = [gains.valid, gains.column].map(|net| m.delay_to(net, power.stage()));
    m.write(sums, valid, lag, Expr::concat([(power.into(), ty.width())]));

    let valid = m.stage("last_antenna", "", gains.valid & gains.row.equals(shape.antennas - 1));
    let last = m.wire("last_power", "", valid & gains.column.equals(shape.lags - 1));
    Profile::of(m, Powers { power, lag, valid, last }, shape.lags, stages.power_ratio, finished)
}
