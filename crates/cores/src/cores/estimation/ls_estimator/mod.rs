//! The frame that the architectures share.
//!
//! ```text
//! s_axis ─▶ input ─▶ buffer ─▶ units ─▶ scaler ─▶ output ─▶ m_axis
//!                      ▲         ▲
//!                  sequencer ─▶ tables
//! ```
//!
//! The buffer holds two symbols, so the next one loads while the last is computed. The sequencer reads a symbol once
//! for each pass, and the units give a few output beats at the end of each. A descrambler may come before the buffer, and
//! the response after the scaler.

mod derotator;
mod direct;
mod folded;
mod response;
mod twiddles;

use ofdmgen_model::Model;
use ofdmgen_model::cores::estimation::ls_estimator::{Architecture, LsEstimator, Params};
use ofdmgen_rtl::{Module, Net, Type};

use self::response::TapBuffer;
use crate::Timing;
use crate::blocks::{
    Complex, FinalPass, Input, Pacing, Position, Reads, Scaler, Schedule, Writes, descramble, indexed, stream,
};
use crate::core::Hardware;

/// What differs between the architectures.
trait Datapath {
    /// How the top module's header describes it.
    fn summary(&self) -> String;
    /// Steps in a pass.
    fn steps(&self) -> usize;
    /// Output beats from a pass.
    fn beats(&self) -> usize;
    /// Builds whatever lies between the input and the buffer.
    fn load(&self, m: &mut Module, input: &Input) -> Writes;
    /// Builds the buffer, the tables and the units. Gives the sums, beat after beat, and the flag for when they are
    /// whole.
    fn compute(&self, m: &mut Module, writes: &Writes, reads: Reads, position: Position) -> (Vec<Complex>, Net);
}

impl Hardware for LsEstimator {
    fn hardware(&self) -> (Module, Timing) {
        let params = self.params();
        match self.architecture() {
            Architecture::Direct(model) => build(self, &direct::Direct { params, model }),
            Architecture::Folded(model) => build(self, &folded::Folded { params, model }),
        }
    }
}

fn antenna_names(stem: &str, params: &Params) -> Vec<String> {
    (0..params.rx).map(|rx| indexed(stem, &[("rx", rx, params.rx)])).collect()
}

fn build(model: &LsEstimator, datapath: &dyn Datapath) -> (Module, Timing) {
    let params = model.params();
    let purpose = format!(
        "Least-squares channel estimator: {} transmit and {} receive antennas, {} subcarriers, {} taps. {}",
        params.tx,
        params.rx,
        params.subcarriers,
        params.taps.len(),
        datapath.summary()
    );
    let (mut m, ports) = stream::top(&purpose, model.signature());
    let (steps, beats) = (datapath.steps(), datapath.beats());
    // Beside the cycles of a response, one more counts for nothing.
    let scaler = Scaler::new(model.mean(), beats, params.rx, steps).rounding_apart(model.response().is_some());
    let schedule = Schedule { passes: params.unknowns().div_ceil(beats), steps, period: steps.max(scaler.period()) };
    let final_beats = params.unknowns() - (schedule.passes - 1) * beats;

    let available = m.declare("available", Type::bit(), "the buffer holds a whole symbol");
    let finished = m.declare("finished", Type::bit(), "it has been read for the last time");
    let mut input = ports.input(&mut m, &antenna_names("sample", params), Pacing::Buffer { finished });
    if let Some(descrambler) = model.descrambler() {
        input = descramble(&mut m, &ports, descrambler, input);
    }
    let writes = datapath.load(&mut m, &input);
    let taps = model.response().map(|response| (response, TapBuffer::reserve(&mut m, finished)));
    let starts =
        taps.map_or(available, |(_, taps)| m.wire("starts", "and its taps will have room", available & !taps.is_full));

    m.set_stalls(true);
    let position = schedule.place(&mut m, starts, finished);
    let reads = Reads { word: position.step, finished, available };
    let (sums, done) = datapath.compute(&mut m, &writes, reads, position);
    let estimates =
        scaler.place(&mut m, &sums, done, Some(FinalPass { flag: position.final_pass, beats: final_beats }));
    let later_beats = scaler.cycles_after_first_beat(final_beats);

    // The first step comes in the cycle after the last write.
    let last_step = writes.last.stage() as usize + schedule.span();
    // A half of the buffer is free two cycles after that last step, and serves every other frame.
    let round_trip = params.subcarriers + last_step + 1;
    let interval = params.subcarriers.max(schedule.passes * schedule.period).max(round_trip.div_ceil(2));
    let Some((response, taps)) = taps else {
        let pipeline = ports.output(&mut m, &estimates) + later_beats;
        return (m, Timing::exact(last_step + pipeline, interval));
    };

    let (carriers, steps) = response::place(&mut m, params, response, &estimates, taps);
    let until_read = estimates.valid.stage() as usize + later_beats + steps;
    let latency = last_step + until_read + ports.output(&mut m, &carriers);
    // A half of the taps' buffer is taken from a frame's first step until its taps have been read.
    let round_trip = schedule.span() + until_read;
    (m, Timing::exact(latency, interval.max(steps).max(round_trip.div_ceil(2))))
}
