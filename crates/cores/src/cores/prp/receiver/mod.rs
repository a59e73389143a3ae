//! ```text
//!            ┌─▶ first estimator ─▶ taps ◀─────────────────────────────┐
//!            │                       ├──────────────────┬──────────────│─▶ m_axis_channel
//! s_axis ─▶ input ─▶ replay ─▶ equalise, decode ─┬──────│──────────────│─▶ m_axis
//!            │                                   ▼      ▼              │
//!            └─────▶ replay ───────────────▶ map, cancel ─▶ estimator ─┘
//! ```
//!
//! The passes over a window take turns on one set of parts, while the next window comes in. A pass starts once every
//! part has loaded its taps, and the next taps come only when it has ended. So the parts need no gates or buffers.

mod replay;

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::coding::Bcjr;
use ofdmgen_model::cores::cyclic_prefix::equalizer::Equalizer;
use ofdmgen_model::cores::prp::{PrpCanceller, PrpEstimator, PrpOverlapAdd, PrpReceiver};
use ofdmgen_model::graph::{Feed, Graph, Reader};
use ofdmgen_model::{AnyModel, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use self::replay::Replay;
use crate::Timing;
use crate::blocks::axis::{Axis, tdata};
use crate::blocks::stream::{self, Ports};
use crate::blocks::{Counter, Input, Pacing, quantize_in_stages, tally};
use crate::core::{Hardware, Manner};
use crate::graph::Direct;
use crate::graph::bus::{Bus, Cargo};
use crate::graph::queue::{Buffer, fifo, system_buffer};

/// The registers that the receiver itself adds to a pass, and a few to spare.
const OWN_STAGES: usize = 32;

/// What decides where the streams go. The events are declared here, and driven where they happen.
struct Control {
    /// The next taps are the first of a window.
    awaits_window: Net,
    is_last_pass: Net,
    /// The samples of a pass may follow its taps.
    starts: Net,
    /// The window is no longer needed.
    finished: Net,
    first_taps_taken: Net,
    taps_loaded: Net,
    response_loaded: Net,
    cancelled: Net,
    decoded: Net,
}

impl Control {
    fn new(m: &mut Module, iterations: usize) -> Self {
        m.section("The passes");
        let [first_taps_taken, taps_loaded, response_loaded, cancelled, decoded] =
            ["first_taps_taken", "taps_loaded", "response_loaded", "cancelled", "decoded"]
                .map(|name| m.register(name, Type::bit(), false, ""));
        let pass = Counter::new(m, "pass", iterations + 1, "over this window");
        pass.run(m, cancelled | decoded, false);
        // This leaves time for the copies of the pass's flag to follow.
        let finished = m.delay_to(decoded.at(0), 2).untimed();
        let awaits_window = m.register("awaits_window", Type::bit(), true, "the next taps are its first");
        m.update(awaits_window, when(finished, true).when(first_taps_taken, false));

        let [has_taps, has_response, starts] =
            ["has_taps", "has_response", "starts"].map(|name| m.register(name, Type::bit(), false, ""));
        m.update(has_taps, taps_loaded | has_taps & !starts);
        m.update(has_response, response_loaded | has_response & !starts);
        m.update(starts, has_taps & has_response & !starts);
        let is_last_pass = pass.at_end;
        Self {
            awaits_window,
            is_last_pass,
            starts,
            finished,
            first_taps_taken,
            taps_loaded,
            response_loaded,
            cancelled,
            decoded,
        }
    }

    /// A register of its own for each stream that depends on the pass, since they may lie far apart.
    fn in_pass(&self, m: &mut Module, name: &str, is_last: bool) -> Net {
        let flag = m.register(name, Type::bit(), !is_last, "");
        m.update(flag, self.is_last_pass ^ !is_last);
        flag
    }
}

/// Whether a frame's last beat passes.
fn ends(bus: &Bus) -> Expr {
    bus.transfer() & bus.axis.last
}

/// A stream with these values, and a `ready` for its reader to drive.
fn source(m: &mut Module, name: &str, stream: &Stream, fields: Vec<Expr>, [valid, last]: [Expr; 2]) -> Bus {
    let axis = Axis::declare(m, name, stream);
    m.assign(axis.data, tdata(stream, fields));
    m.assign(axis.valid, valid);
    m.assign(axis.last, last);
    axis.into()
}

/// Estimates the channel as a window comes in. It holds two estimates, as the replays hold two windows, so it is
/// ready whenever the input is.
fn first_estimate(m: &mut Module, model: &PrpReceiver, input: &Input) -> (Bus, Timing) {
    m.section("The first estimate");
    let estimator: &PrpEstimator = model.part();
    let signature = estimator.signature();
    let sample =
        input.data[0].map(|part, name| quantize_in_stages(m, &format!("uncleaned_{name}"), part, &model.cleaned));
    let flags = [input.valid, input.restart].map(|flag| m.delay_to(flag, sample.re.stage()).untimed().into());
    let fields = sample.parts().map(|part| part.untimed().into()).to_vec();
    let mut connections =
        Vec::from_iter(source(m, "uncleaned", &signature.input, fields, flags).axis.connect("s_axis"));
    for load in &signature.loads {
        let never = source(m, "first_noise", &load.stream, vec![0.into()], [false.into(), false.into()]);
        connections.extend(never.axis.connect(&format!("s_axis_{}", load.role)));
    }
    let output = Axis::declare(m, "first_taps", &signature.output);
    let (module, timing) = estimator.hardware();
    m.instance("first", &module.into_part("first"), connections.into_iter().chain(output.connect("m_axis")));
    (output.into(), timing)
}

/// The taps of the next pass, from either estimator.
fn next_taps(m: &mut Module, stream: &Stream, control: &Control, [first, refined]: [&Bus; 2]) -> Bus {
    m.section("The taps of the next pass");
    let chosen = Axis::declare(m, "chosen_taps", stream);
    let first = first.held(m, "due_taps", control.awaits_window & !control.first_taps_taken);
    [&first, refined].into_iter().for_each(|bus| m.assign(bus.axis.ready, chosen.ready));
    m.update(control.first_taps_taken, ends(&first));
    m.assign(chosen.valid, first.axis.valid | refined.axis.valid);
    m.assign(chosen.data, when(control.awaits_window, first.axis.data).otherwise(refined.axis.data));
    m.assign(chosen.last, when(control.awaits_window, first.axis.last).otherwise(refined.axis.last));
    // Their readers lie all over the device.
    Bus::from(chosen).registered(m, "near_taps").registered(m, "taps")
}

/// The last taps wait in a queue, so that the user may read the two outputs in any order.
fn give_channel(m: &mut Module, stream: &Stream, taps: &Bus, control: &Control) {
    m.section("The port m_axis_channel");
    let is_given = control.in_pass(m, "gives_taps", true);
    let taps = taps.or_discarded(m, "last_taps", is_given);
    let port = Axis::ports(m, &format!("m_axis_{}", PrpReceiver::CHANNEL), stream).untimed();
    let cargo = Cargo { stream, tag_bits: 0, flags: Vec::new() };
    let queue = Rc::new(fifo("channel_fifo", &cargo, Buffer { beats: stream.beats, whole_frames: false }));
    m.instance("channel_fifo", &queue, taps.axis.connect("s_axis").chain(port.connect("m_axis")));
}

/// The signs of the decoder's last results, without the tail.
fn give_bits(m: &mut Module, ports: &Ports<'_>, stream: &Stream, results: &Bus, control: &Control) {
    m.section("The bits");
    let is_given = control.in_pass(m, "gives_bits", true);
    let results = results.or_discarded(m, "last_results", is_given);
    let advance = m.advance();
    m.assign(results.axis.ready, advance);
    m.update(control.decoded, ends(&results));
    m.set_stalls(true);
    let index = Counter::new(m, "bit_index", ports.signature.output.beats, "");
    let in_tail = m.register("in_tail", Type::bit(), false, "");
    let valid = m.wire("is_bit", "", results.axis.valid & !in_tail);
    index.run(m, valid, false);
    m.update(in_tail, when(valid, index.at_end).when(results.axis.valid & results.axis.last, false));
    let llr = results.axis.fields(stream).pop().expect("the encoder's input is the last field");
    let is_one = m.wire("is_one", "", llr.below(0));
    let bit = m.wire("decoded_bit", "", is_one.as_number(0)).at(0);
    ports.output_fields(m, &[bit], valid.as_valid().at(0), index.at_end.as_data().at(0), &[]);
    m.set_stalls(false);
}

/// Places the decoder, whose thousands of registers one clock enable could not reach in time. So it never stalls: a step goes
/// in only if a queue has room for its result.
fn decode(m: &mut Module, parts: &mut Direct<'_>, index: usize, results: &Stream) -> (Bus, Timing) {
    m.section("The decoder takes a step if its queue has room.");
    let has_credit = m.register("has_credit", Type::bit(), false, "");
    let steps = parts.buses[&Reader::Input(index, 0)].held(m, "steps_in", has_credit);
    parts.buses.insert(Reader::Input(index, 0), steps.clone());
    let (output, timing) = parts.place(m, index);

    m.section("The decoder's queue");
    let capacity = timing.latency + OWN_STAGES;
    let cargo = Cargo { stream: results, tag_bits: 0, flags: Vec::new() };
    let queue = Rc::new(system_buffer("result_fifo", &cargo, Buffer { beats: capacity, whole_frames: false }));
    let (pushed, queued) = (output.never_stalled(m, "pushed"), Bus::declare(m, "queued", &cargo));
    m.instance("result_fifo", &queue, pushed.axis.connect("s_axis").chain(queued.axis.connect("m_axis")));
    let [enters, leaves] = [("step_entered", &steps), ("result_left", &queued)].map(|(name, bus)| {
        let event = m.register(name, Type::bit(), false, "");
        m.update(event, bus.transfer());
        event
    });
    let owed = tally(m, "results_owed", capacity, enters, leaves);
    // The count lags the steps by two cycles, and the credit by a third.
    m.update(has_credit, owed.below(capacity - 3));
    (queued, timing)
}

/// Sends each constant of the pass once after reset.
fn load_constants(m: &mut Module, model: &PrpReceiver, parts: &mut Direct<'_>) {
    for (index, part) in model.pass.graph.parts.iter().enumerate() {
        for (place, feed) in part.loads.iter().enumerate() {
            let Feed::Port(port) = *feed else { continue };
            let load = &model.pass.signature.loads[port];
            m.section(&format!("The constant `{}`", load.role));
            let is_due = m.register(&format!("{}_is_due", load.role), Type::bit(), true, "");
            let value = load.stream.fields[0].format.value(model.pass.constants[port - 1]);
            let bus = source(m, load.role, &load.stream, vec![value.into()], [is_due.into(), true.into()]);
            m.update(is_due, when(bus.axis.ready, false));
            parts.buses.insert(Reader::Load(index, place), bus);
        }
    }
}

fn index_of<M: AnyModel>(graph: &Graph) -> usize {
    graph.parts.iter().position(|part| part.model_as::<M>().is_some()).expect("the pass has this part")
}

/// The most cycles that the passes over a window take, from the timing of each part.
fn window_cycles(model: &PrpReceiver, timings: &[Timing]) -> usize {
    let (graph, layout) = (&model.pass.graph, model.window.layout);
    let [fold, decoder, canceller] =
        [index_of::<PrpOverlapAdd>(graph), index_of::<Bcjr>(graph), index_of::<PrpCanceller>(graph)];
    let block = layout.block().max(model.rate.data_bits());
    let cancelled_block = timings[canceller].interval / layout.blocks;
    // The taps pass their parts, and the first block passes those before the slowest, before that one starts.
    let filling = layout.postfix + timings[fold].interval - layout.samples() + layout.block() + OWN_STAGES;
    let through = |parts: &[Timing]| parts.iter().map(|timing| timing.latency).sum::<usize>() + filling;
    let last_pass = through(&timings[..=decoder]) + layout.blocks * block;
    let pass = through(timings) + layout.blocks * block.max(cancelled_block);
    model.iterations * pass + last_pass
}

impl Hardware for PrpReceiver {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let (signature, pass, graph) = (self.signature(), &self.pass, &self.pass.graph);
        let purpose = format!(
            "PRP-OFDM receiver: estimates the channel from the postfixes of a window, decodes it {} times to take the \
             data from under them, and then decodes it for the last time.",
            self.iterations
        );
        let (mut m, ports) = stream::top(&purpose, signature);
        let control = Control::new(&mut m, self.iterations);
        let input = ports.input(&mut m, &["sample"], Pacing::Frames { finished: control.finished, frames: 2 });
        let (first, first_timing) = first_estimate(&mut m, self, &input);
        let mut parts = Direct::new(graph, &pass.signature);
        load_constants(&mut m, self, &mut parts);

        m.section("The samples of each pass");
        let replay = Replay::new(&signature.input, &input, control.finished);
        let cancels = m.stage("cancels", "", control.starts & !control.is_last_pass);
        let [to_decode, to_cancel] = [("to_decode", control.starts), ("to_cancel", cancels)]
            .map(|(name, start)| replay.place(&mut m, name, start));
        m.update(control.cancelled, ends(&to_cancel));
        parts.buses.extend(graph.readers(Graph::INPUT).into_iter().zip([to_decode, to_cancel]));

        let tap_stream = &signature.further_outputs[0].stream;
        let refined = Bus::from(Axis::declare(&mut m, "refined", tap_stream));
        let taps = next_taps(&mut m, tap_stream, &control, [&first, &refined]);
        m.update(control.taps_loaded, ends(&taps));
        let branches = taps.forked(&mut m, &["taps_in".to_owned(), "taps_out".to_owned()]);
        parts.fork(&mut m, pass.taps, branches[0].clone());
        for (number, reader) in graph.readers(pass.taps).into_iter().enumerate() {
            let bus = parts.buses[&reader].registered(&mut m, &format!("taps{number}"));
            parts.buses.insert(reader, bus);
        }
        give_channel(&mut m, tap_stream, &branches[1], &control);

        let (decoder, mut timings) = (index_of::<Bcjr>(graph), Vec::new());
        for (index, part) in graph.parts.iter().enumerate() {
            // The last pass has no use for the parts after the decoder.
            let crosses = graph.driver(part.inputs[0]).is_some() && part.inputs[0] <= pass.decoded && index > decoder;
            if crosses {
                let is_wanted = control.in_pass(&mut m, &format!("feeds_{}", part.name), false);
                let bus = parts.buses.get_mut(&Reader::Input(index, 0)).expect("its wire has been placed");
                *bus = bus.or_discarded(&mut m, &format!("to_{}", part.name), is_wanted);
            }
            let results = &part.signature().output;
            let (mut output, timing) =
                if index == decoder { decode(&mut m, &mut parts, index, results) } else { parts.place(&mut m, index) };
            timings.push(timing);
            if index == decoder {
                let branches = output.forked_in_step(&mut m, &["results_on".to_owned(), "results_out".to_owned()]);
                give_bits(&mut m, &ports, results, &branches[1], &control);
                output = branches[0].clone();
            } else if index == index_of::<PrpCanceller>(graph) {
                // The estimator takes a window at a sample a clock, and has given the taps of the last.
                output = output.never_stalled(&mut m, "cleaned");
            }
            parts.fork(&mut m, part.outputs[0], output);
        }
        m.section("The loop closes.");
        m.update(control.response_loaded, ends(&parts.buses[&Reader::Load(index_of::<Equalizer>(graph), 0)]));
        let estimate = parts.buses[&Reader::Output(0)].axis;
        for (to, from) in [
            (refined.axis.data, estimate.data),
            (refined.axis.valid, estimate.valid),
            (refined.axis.last, estimate.last),
        ] {
            m.assign(to, from);
        }
        m.assign(estimate.ready, refined.axis.ready);

        let cycles = window_cycles(self, &timings);
        (m, Timing::at_most(first_timing.latency + cycles, cycles))
    }
}
