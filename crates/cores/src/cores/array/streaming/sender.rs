//! Sends each burst through the combiner once it is whole and has its weights, or discards it if it was cut short.
//!
//! A burst has a slot for its paths and weights, from the start of work on it until it has been sent. The combiner never
//! stalls: a beat is read only if the queue behind it has room.

use ofdmgen_model::cores::array::{ArrayReceiver, Streaming};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::intake::Intake;
use super::{Bank, Handover, read_beat, ring};
use crate::blocks::bits::{packed, unpacked};
use crate::blocks::stream::Ports;
use crate::blocks::{Complex, Counter, tally};
use crate::cores::array::combiner::combine;
use crate::cores::array::results::Results;
use crate::cores::array::{Operands, by_antenna};
use crate::graph::queue::{self, word_queue};

/// What the stages have found for a burst.
pub(super) struct Found<'a> {
    /// h, in the first beats of the handover.
    pub(super) paths: &'a [Complex],
    pub(super) handover: &'a Handover,
    /// The weights one by one, and the results that they come from.
    pub(super) weight: Complex,
    pub(super) results: Results,
    /// The last weight is there.
    pub(super) solved: Net,
    pub(super) singular: Net,
}

/// The timing of bursts at full rate, in cycles from the start of work on one.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// To the start of work on the next.
    pub(super) interval: usize,
    /// To [`Found::solved`].
    pub(super) solved_at: usize,
    /// To its last beat on the port.
    pub(super) ends_at: usize,
}

/// What the intake must know of the sender.
pub(super) struct Sender {
    pub(super) slots: usize,
    /// A slot has become free.
    pub(super) retired: Net,
    /// The ring can take beats.
    pub(super) has_room: Net,
    /// From a burst's last beat in to its last beat out.
    pub(super) latency: usize,
}

/// The beat that is read, at stage 0.
struct Reading {
    valid: Net,
    is_path: Net,
    /// It is valid, and of the payload.
    pops: Net,
    lag: Net,
    slot: Net,
    retired: Net,
}

/// `has_credit` says that the queue has room.
fn read(
    m: &mut Module,
    model: &ArrayReceiver,
    intake: &Intake,
    slots: usize,
    [solved, has_credit]: [Net; 2],
) -> Reading {
    m.section("Whether each burst that work has started on is whole");
    let begins = m.declare("begins", Type::bit(), "the oldest burst is sent or discarded");
    let room = m.declare("verdicts_have_room", Type::bit(), "they always have");
    let is_whole = m.wire("ends_whole", "", packed(&[intake.payload.last])).untimed();
    let purpose = "For each burst that has ended, whether it is whole.";
    let verdict = word_queue(m, ("verdicts", purpose), slots, is_whole, [intake.end.untimed(), room, begins]);

    m.section("Reading: first the paths, and then the payload");
    let [idle, paths, payload] = m.state_machine("sending", ["idle", "paths", "payload"], "");
    let unsent = tally(m, "bursts_solved", slots, solved, begins);
    m.assign(begins, idle.is_current() & verdict.valid & !unsent.equals(0));
    let lag = Counter::new(m, "sent_lag", model.shape.lags, "");
    let beat = Counter::new(m, "sent_beat", model.windows[2].len(), "of the payload");
    let slot = Counter::new(m, "sent_slot", slots, "");
    let is_path = m.wire("reads_path", "", paths.is_current() & has_credit);
    let pops = m.wire("reads_payload", "", payload.is_current() & has_credit);
    let valid = m.wire("reads", "", is_path | pops);
    let last = m.wire("reads_last", "", pops & beat.at_end);
    let retires = m.wire("retires", "", last | begins & !verdict.word.bit(0));
    m.transitions(idle, when(begins & verdict.word.bit(0), paths).when(is_path & lag.at_end, payload).when(last, idle));
    lag.run(m, is_path, false);
    beat.run(m, pops, false);
    slot.run(m, retires, false);
    let retired = m.stage("retired", "", retires.as_valid());
    let [is_path, lag, slot] = [is_path, lag.value, slot.value].map(|net| net.as_data().at(0));
    Reading { valid: valid.as_valid().at(0), is_path, pops, lag, slot, retired }
}

/// Stores the paths in their slot, and gives those that are read.
fn paths(m: &mut Module, found: &Found<'_>, (slots, lags): (usize, usize), reading: &Reading) -> Vec<Complex> {
    m.section("The paths of each slot");
    let window = found.handover.paths;
    let slot = Counter::new(m, "paths_slot", slots, "");
    slot.run(m, window.last.untimed(), false);
    // The slot is the low part of an address, so the RAM needs no padding.
    let address = |lag: Net, slot: Net| lag.scaled(slots.ilog2() as i32) + slot;
    let word = m.stage("paths_write_data", "", Complex::pack(found.paths));
    let place = m.stage("paths_write_address", "", address(window.offset, slot.value));
    let [write, place] = [window.valid, place].map(|net| m.delay_to(net, word.stage()));
    let ram = m.ram("paths", "Each word is a lag of one slot.", word.ty().width(), slots * lags);
    m.write(ram, write, place, word);

    let place = m.stage("paths_read_address", "", address(reading.lag, reading.slot));
    read_beat(m, &by_antenna("path", found.paths.len()), ram, place, found.paths[0].re.ty())
}

/// Stores the weights and the flag `singular` in their slot, and gives those of the beat that is read.
fn weights(m: &mut Module, found: &Found<'_>, slots: usize, reading: &Reading) -> (Vec<Complex>, Net) {
    m.section("The weights of each slot");
    let slot = Counter::new(m, "weights_slot", slots, "");
    slot.run(m, found.solved, false);
    let results = Results { value: found.weight, column: slot.value, ..found.results };
    let bank = Bank::new(m, "weight", found.paths.len(), slots, results);
    let flags = m.ram("singular_flags", "One for each slot.", 1, slots);
    m.write(flags, found.solved, slot.value, packed(&[found.singular]));

    let slot = m.delay_to(reading.slot, 1);
    let flag = m.read("singular_word", flags, slot);
    (bank.read(m, slot), m.stage("is_singular", "", flag.bit(0)))
}

pub(super) fn place(
    m: &mut Module,
    ports: &Ports<'_>,
    (model, stages): (&ArrayReceiver, &Streaming),
    intake: &Intake,
    found: &Found<'_>,
    Pace { interval, solved_at, ends_at }: Pace,
) -> Sender {
    let lags = model.shape.lags;
    let payload = model.windows[2].len();
    let verdict_at = ends_at + intake.end.stage() as usize + queue::LATENCY;
    let first_read_at = (solved_at + 1).max(verdict_at) + 1;
    let last_read_at = first_read_at + lags + payload - 1;
    // A slot is needed when a burst is admitted, and is seen to be free three cycles after its last read.
    let slots = (model.windows[1].end + last_read_at + 3).div_ceil(interval).next_power_of_two().max(2);
    let payload_waits = first_read_at + lags + payload - ends_at;
    let backlog = payload_waits / interval * payload + payload.min(payload_waits % interval);

    let has_credit = m.register("has_credit", Type::bit(), false, "the queue has room for another beat");
    let reading = read(m, model, intake, slots, [found.solved, has_credit]);
    let (samples, has_room) = ring::place(m, intake, backlog, reading.pops);
    let paths = paths(m, found, (slots, lags), &reading);
    let (weights, singular) = weights(m, found, slots, &reading);

    m.section("The combiner's operands. Its multipliers rest on zeros between beats.");
    let is_payload = reading.pops.as_data().at(0);
    let choose = |((name, path), sample): ((&String, Complex), Complex)| {
        path.zip(sample, |path, sample, part| {
            let value = when(reading.is_path, path).when(is_payload, sample).otherwise(0);
            m.stage(&format!("{name}_{part}"), "", value.typed(stages.operand))
        })
    };
    let operands = Vec::from_iter(by_antenna("operand", paths.len()).iter().zip(paths).zip(samples).map(choose));
    let combined = combine(m, [&operands, &weights], &stages.combined, Operands::Staggered);
    let sending = send(m, ports, (combined, singular), (reading.valid, lags + payload), has_credit);
    Sender { slots, retired: reading.retired, has_room, latency: last_read_at + sending - ends_at }
}

/// Queues the `valid` beats for the output port, so many for each burst, and drives `has_credit`.
/// Gives the cycles from a beat's reading to the port.
fn send(
    m: &mut Module,
    ports: &Ports<'_>,
    (combined, singular): (Complex, Net),
    (valid, beats): (Net, usize),
    has_credit: Net,
) -> usize {
    m.section("The queue has room for every beat that is on its way.");
    let beat = [combined.re, combined.im, singular];
    let word = m.wire("combined_word", "", packed(&beat));
    let push = m.delay_to(valid, word.stage()).untimed();
    let way = word.stage() as usize + queue::LATENCY;
    // `has_credit` lags its count by a cycle, and that count the queue by another.
    let capacity = way + 2;
    let room = m.declare("queue_has_room", Type::bit(), "it always has");
    let advance = m.advance();
    let purpose = "Combined beats that wait for the output port.";
    let oldest = word_queue(m, ("queue", purpose), capacity, word.untimed(), [push, room, advance]);
    let leaves = m.wire("leaves", "", oldest.valid & advance);
    let owed = tally(m, "beats_owed", capacity, valid.untimed(), leaves);
    m.update(has_credit, owed.below(capacity - 1));

    let mut fields = unpacked(oldest.word, &beat).into_iter();
    let [re, im, singular] = ["re", "im", "singular"]
        .map(|name| m.wire(&format!("leaving_{name}"), "", fields.next().expect("the beat has this field")));
    // A count gives `tlast`. In the queue's word it would tie the handshake logic to the whole datapath.
    let left = Counter::new(m, "left", beats, "the beats of the burst that have left the queue");
    left.run(m, leaves, false);
    m.set_stalls(true);
    let port = ports.output_fields(m, &[re, im], oldest.valid, left.at_end, &[singular]);
    m.set_stalls(false);
    way + port
}
