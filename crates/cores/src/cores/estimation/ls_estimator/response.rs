//! From taps to carriers, with a complex multiplier for each receive antenna.
//!
//! ```text
//! scaler ─▶ taps of two frames in RAM ─▶ × steering ─▶ accumulate ─▶ gather the transmit antennas ─▶ carriers
//! ```
//!
//! A pass sums the taps of one transmit antenna for one carrier.

use std::rc::Rc;

use ofdmgen_model::cores::estimation::ls_estimator::{Params, Response};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::antenna_names;
use crate::blocks::{
    Beats, Complex, Counter, FrameBuffer, Occupancy, Reads, Schedule, Step, WriteAddress, Writes, accumulator,
    complex_table, indexed, multiplier, quantize_in_stages, select_complex,
};

/// The room for taps. They cannot wait in the pipeline, so the estimator starts on no frame that has none.
#[derive(Debug, Clone, Copy)]
pub(super) struct TapBuffer {
    pub(super) is_full: Net,
    finished: Net,
}

impl TapBuffer {
    /// A half is taken once the flag `estimated` ends a frame's last step.
    pub(super) fn reserve(m: &mut Module, estimated: Net) -> Self {
        m.section("The taps of two frames can wait to become carriers.");
        let finished = m.declare("taps_finished", Type::bit(), "the older have been read for the last time");
        let held = Occupancy::new(m, ["taps_of_one", "taps_of_two"], estimated, finished);
        Self { is_full: held.both, finished }
    }
}

/// Gives the carriers, and the steps that a frame takes.
pub(super) fn place(
    m: &mut Module,
    params: &Params,
    model: &Response,
    taps: &Beats,
    buffer: TapBuffer,
) -> (Beats, usize) {
    let steps = model.steering.raw().len() / 2 * params.tx;
    let module = module(m, params, model, taps.data[0]).into_part("response");
    m.section("From taps to carriers");
    let names = antenna_names("tap", params);
    let data = names.iter().zip(&taps.data).flat_map(|(name, tap)| tap.ports(name));
    let flags = [("tap_valid", taps.valid), ("tap_last", taps.last), ("finished", buffer.finished)];
    let response = m.instance("response", &module, data.chain(flags.map(|(port, net)| (port.to_owned(), net))));
    let data = response_names(params).iter().map(|name| Complex::of(&response, name)).collect();
    (Beats { data, valid: response["valid"], last: response["last"] }, steps)
}

fn response_names(params: &Params) -> Vec<String> {
    let senders = |stem: String| (0..params.tx).map(move |tx| indexed(&stem, &[("tx", tx, params.tx)]));
    antenna_names("channel", params).into_iter().flat_map(senders).collect()
}

/// Its inputs belong to no stage, and its outputs count their stages from a step.
fn module(parent: &Module, params: &Params, model: &Response, like: Complex) -> Module {
    let mut m = parent.child("", "The channel of each listed carrier: the sum over the taps of steering * tap.");
    let tap = |name: &String| like.map(|part, suffix| m.input_untimed(&format!("{name}_{suffix}"), part.ty(), ""));
    let data = antenna_names("tap", params).iter().map(tap).collect();
    let [valid, last] = ["valid", "last"].map(|flag| {
        let offered = m.input_untimed(&format!("tap_{flag}"), Type::bit(), "");
        let taken = offered & m.advance();
        m.wire(&format!("taken_{flag}"), "the buffer does not stall, so it sees each beat once", taken)
    });
    let writes = Writes { data, valid, last, restart: last };

    let available = m.declare("available", Type::bit(), "the buffer holds a frame's taps");
    let finished = m.declare("finished", Type::bit(), "they have been read for the last time");
    let (taps, words) = (params.taps.len(), model.steering.raw().as_chunks::<2>().0);
    let position = Schedule { passes: words.len() / taps * params.tx, steps: taps, period: taps }
        .place(&mut m, available, finished);
    m.output(finished);
    let sender = Counter::new(&mut m, "sender", params.tx, "the transmit antenna of this pass");
    sender.run(&mut m, position.flags.last, false);
    let completes = m.wire("completes", "the pass ends a carrier", position.flags.last & sender.at_end);
    let ends = m.wire("ends", "and the frame", position.flags.last & position.final_pass);

    let buffer = FrameBuffer { purpose: "Each transmit antenna has a bank.", banks: params.tx, words: taps };
    let reads = Reads { word: position.step, finished, available };
    let banks = buffer.place(&mut m, &writes, reads, |m, valid, restart| {
        let bank = Counter::new(m, "bank", params.tx, "");
        let tap = Counter::new(m, "tap", taps, "");
        bank.run(m, valid, restart);
        tap.run(m, valid & bank.at_end, restart);
        WriteAddress { banks: (0..params.tx).map(|own| bank.value.equals(own)).collect(), word: tap.value }
    });

    m.section("The steering of each carrier");
    let row = m.register("row", Type::index(words.len() - taps + 1), 0, "where the carrier's entries start");
    m.update(row, when(ends, 0).when(completes, row + taps));
    let address = m.stage("address", "", row + position.step);
    let steering = complex_table(&mut m, "steering", "steering", model.steering.signal().format(), words, address);

    let sums = sums(&mut m, params, model, (&banks, sender.value.at(0)), steering, position.flags);
    m.section("A carrier is whole when the last transmit antenna's sum comes.");
    let stage = sums[0].re.stage();
    let done = m.delay_to(position.flags.last, stage);
    for (index, name) in response_names(params).iter().enumerate() {
        let own = done & sender.value.at(0).equals(index % params.tx);
        sums[index / params.tx].map(|sum, part| {
            let kept = m.declare(&format!("{name}_{part}"), sum.ty(), "");
            m.update(kept, when(own.clone(), sum));
            m.output(kept.at(stage + 1));
            kept
        });
    }
    for (name, flag) in [("valid", completes), ("last", ends)] {
        let flag = m.delay_to(flag, stage);
        let flag = m.stage(name, "", flag);
        m.output(flag);
    }
    m
}

/// The response of each receive antenna, at the end of each pass.
fn sums(
    m: &mut Module,
    params: &Params,
    model: &Response,
    (banks, sender): (&[Vec<Complex>], Net),
    steering: Complex,
    step: Step,
) -> Vec<Complex> {
    let product = Rc::new(multiplier(m.child("product", ""), &model.product));
    let mut adder = None;
    let sum = |(rx, name): (usize, String)| {
        m.section("The sum over the taps");
        let tap = select_complex(m, &format!("{name}_tap"), sender, &Vec::from_iter(banks.iter().map(|bank| bank[rx])));
        let term = Complex::multiply(m, &format!("{name}_term"), &product, steering, tap);
        let adder = adder.get_or_insert_with(|| Rc::new(accumulator(m, term, &model.sum.accumulator)));
        let sum = Complex::of(&m.instance(&name, adder, term.ports("term").into_iter().chain(step.ports())), "sum");
        sum.map(|sum, part| quantize_in_stages(m, &format!("{name}_response_{part}"), sum, &model.sum.estimate))
    };
    antenna_names("carrier", params).into_iter().enumerate().map(sum).collect()
}
