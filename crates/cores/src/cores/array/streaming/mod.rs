//! The receiver for bursts that come back to back.
//!
//! ```text
//! s_axis ─▶ intake ─┬─▶ correlator ─▶ h, g ─┬─▶ solver ─▶ weights ─┐
//!                   ├─▶ covariance ─▶ R ────┘ └─▶ h ───────────────┤
//!                   └─▶ payload ring ──────────────────────────────┴─▶ combiner ─▶ queue ─▶ m_axis
//! ```
//!
//! Work on a burst starts with the last beat of its late window, and from there runs on a fixed schedule to the weights.
//! The intake admits a burst only when that schedule is free and there is room for its results. So no stage has a
//! handshake or a clock enable, which on a device this full would have to cross the die.

mod correlator;
mod intake;
mod ring;
mod sender;

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::{ArrayReceiver, Streaming};
use ofdmgen_rtl::{Memory, Module, Net, Type, when};

use self::intake::{Intake, Window};
use self::sender::Found;
use super::engine::{self, Feed, Placed, Role};
use super::results::Results;
use super::{by_antenna, weights};
use crate::Timing;
use crate::blocks::{Complex, Counter, stream};

/// From the cycle that the schedule counts for the handover to its first beat.
const HANDOVER_DELAY: usize = 3;

pub(super) fn hardware(model: &ArrayReceiver, stages: &Streaming) -> (Module, Timing) {
    let purpose = "Pre-FFT array: finds the paths of a burst and then its weights, and sends the paths and the payload \
                   through the combiner. The stages work on successive bursts.";
    let (mut m, ports) = stream::top(purpose, model.signature());
    let intake = Intake::new(&mut m, &ports, model);
    let due = m.register("handover_due", Type::bit(), false, "the statistics of a burst are ready");
    let handover = Handover::new(&mut m, model, due);
    let (gains, correlating) = correlator::place(&mut m, model, stages, &intake, &handover);
    let covariance = covariance(&mut m, stages, &intake);
    let solver = solver(&mut m, stages, &handover, &gains, covariance.results);

    // Cycles count from the one in which the port takes the last beat of the late window.
    let lead = model.windows[1].end;
    let beats = model.signature().input.beats;
    let handed_at = correlating.max(covariance.cycles);
    let handing = handover.beats + gains[0].re.stage() as usize;
    let solved_at = handed_at + HANDOVER_DELAY + handover.beats - 1 + solver.cycles;
    let interval = [lead + handed_at + HANDOVER_DELAY + handing, handover.beats + solver.cycles, beats];
    let interval = 1 + interval.into_iter().fold(0, usize::max);

    m.section("The weights");
    let weight = weights::rounded(&mut m, solver.results, &stages.weight);
    let solved = m.delay_to(solver.results.last, weight.re.stage()).untimed();
    let singular = weights::singular(&mut m, &solver, solved);
    let found = Found { paths: &gains, handover: &handover, weight, results: solver.results, solved, singular };
    let pace = sender::Pace { interval, solved_at: solved_at + weight.re.stage() as usize, ends_at: beats - lead };
    let sender = sender::place(&mut m, &ports, (model, stages), &intake, &found, pace);

    let elapsed = intake.admit(&mut m, interval - lead, &sender);
    m.update(due, elapsed.equals(handed_at));
    (m, Timing::exact(sender.latency, interval))
}

/// The walk through h, g and R, which gives the solver its frame. All is at stage 0.
struct Handover {
    beats: usize,
    beat: Net,
    valid: Net,
    last: Net,
    /// The beats of h.
    paths: Window,
    /// Those of both h and g.
    gains: Window,
    /// Those of R.
    covariance: Window,
}

impl Handover {
    fn new(m: &mut Module, model: &ArrayReceiver, due: Net) -> Self {
        m.section("The handover reads h, g and R for the solver.");
        let lags = model.shape.lags;
        let beats = 2 * lags + model.shape.antennas;
        let valid = m.register("handing", Type::bit(), false, "");
        let beat = Counter::new(m, "handed", beats, "the beat of the solver's frame");
        let last = m.wire("handed_last", "", valid & beat.at_end);
        m.update(valid, due | valid & !beat.at_end);
        beat.run(m, valid, false);
        let [beat, valid, last] = [beat.value, valid, last].map(|net| net.at(0));
        let mut window = |name, beats| Window::new(m, name, beats, beat, valid);
        let paths = window("of_paths", 0..lags);
        let gains = window("of_gains", 0..2 * lags);
        let covariance = window("of_covariance", 2 * lags..beats);
        Self { beats, beat, valid, last, paths, gains, covariance }
    }
}

/// The stages of [`read_beat`].
const READ_STAGES: u32 = 3;

/// The values in a word of a RAM, one for each name. A block RAM leaves no time for a long wire, so its first register must
/// stay beside it. A second one then spans the way to the reader.
fn read_beat(m: &mut Module, names: &[String], ram: Memory, address: Net, ty: Type) -> Vec<Complex> {
    let word = m.read(&format!("{}_word", names[0]), ram, address);
    let value = |(place, name): (usize, &String)| {
        Complex::unpack(m, name, word, place, ty).map(|part, _| m.delay_to(part, address.stage() + READ_STAGES))
    };
    names.iter().enumerate().map(value).collect()
}

/// A RAM for each antenna, into which values that come one by one are sorted.
struct Bank {
    names: Vec<String>,
    rams: Vec<Memory>,
    ty: Type,
}

impl Bank {
    /// Stores each value at its `column`.
    fn new(m: &mut Module, name: &str, antennas: usize, depth: usize, values: Results) -> Self {
        let names = by_antenna(name, antennas);
        let stage = values.value.re.stage();
        let [valid, row, column] = [values.valid, values.row, values.column].map(|net| m.delay_to(net, stage));
        let word = m.wire(&format!("{name}_word"), "", Complex::pack(&[values.value]));
        let store = |(antenna, name): (usize, &String)| {
            let ram = m.ram(&format!("{name}_store"), "One antenna's values.", word.ty().width(), depth);
            m.write(ram, valid & row.equals(antenna), column, word);
            ram
        };
        let rams = names.iter().enumerate().map(store).collect();
        Self { names, rams, ty: values.value.re.ty() }
    }

    /// Every antenna's value, [`READ_STAGES`] after `address`.
    fn read(&self, m: &mut Module, address: Net) -> Vec<Complex> {
        let value =
            |(name, ram): (&String, &Memory)| read_beat(m, std::slice::from_ref(name), *ram, address, self.ty)[0];
        self.names.iter().zip(&self.rams).map(value).collect()
    }
}

fn covariance(m: &mut Module, stages: &Streaming, intake: &Intake) -> Placed {
    m.section("R, from the late window");
    let data = &engine::as_words(m, "late", &stages.covariance, &intake.data);
    let feed = Feed { data, valid: intake.late.valid, address: intake.late.offset, last: intake.start };
    engine::place(m, Role::Stage("covariance"), &stages.covariance, stages.covariance_lanes, feed)
}

fn solver(m: &mut Module, stages: &Streaming, handover: &Handover, gains: &[Complex], covariance: Results) -> Placed {
    m.section("R waits for the handover.");
    let engine = &stages.solver;
    let bank = Bank::new(m, "r", engine.antennas, engine.antennas, covariance);
    let columns = bank.read(m, handover.covariance.offset);

    m.section("The solver's frame");
    let gains = engine::as_words(m, "gain_as_word", engine, gains);
    let choose = |((name, gain), column): ((&String, &Complex), Complex)| {
        gain.zip(column, |gain, column, part| {
            let value = when(handover.covariance.valid, column).otherwise(gain);
            m.stage(&format!("{name}_{part}"), "", value.typed(engine.stored))
        })
    };
    let data = Vec::from_iter(by_antenna("statistic", engine.antennas).iter().zip(&gains).zip(columns).map(choose));
    let feed = Feed { data: &data, valid: handover.valid, address: handover.beat, last: handover.last };
    engine::place(m, Role::Stage("solver"), engine, stages.solver_lanes, feed)
}
