//! ```text
//! s_axis ─▶ erasures for a missing tail ─▶ survivors ─▶ traceback ─▶ m_axis
//! ```
//!
//! The input pauses after each block until the trace that ends it has started.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::coding::Viterbi;
use ofdmgen_rtl::{Module, Net, Type, when};

use super::survivors::survivors;
use super::traceback::traceback;
use crate::Timing;
use crate::blocks::{Counter, Input, Pacing, stream};
use crate::core::{Hardware, Manner};

/// The registers on the way from port to port, and a few to spare.
const STAGES: usize = 20;
/// Those from the input to the start of a trace.
const TURNAROUND: usize = 8;

/// The steps of a block, with K − 1 of erasures after it: `valid`, `last` and the LLRs.
fn with_erasures(m: &mut Module, input: &Input, memory: usize) -> (Net, Net, Vec<Net>) {
    m.section("Erasures stand in for the tail.");
    let erases = m.register("erases", Type::bit(), false, "");
    let erased = Counter::new(m, "erased", memory, "");
    erased.run(m, erases, false);
    m.update(erases, input.restart.untimed() | erases & !erased.at_end);
    let llr = |(place, llr): (usize, &Net)| {
        m.stage(&format!("step_llr{place}"), "", when(erases, 0).otherwise(*llr).typed(llr.ty()))
    };
    let llrs = input.reals.iter().enumerate().map(llr).collect();
    let last = m.stage("step_last", "", erases.at(1) & erased.at_end);
    (m.stage("step_valid", "", input.valid | erases), last, llrs)
}

impl Hardware for Viterbi {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let (signature, code) = (self.signature(), &self.code);
        let purpose =
            format!("A Viterbi decoder for K = {} and the polynomials {}.", code.constraint_length, code.octal());
        let (mut m, ports) = stream::top(&purpose, signature);
        m.set_stalls(true);
        let pause = m.register("pause", Type::bit(), false, "the input waits");
        let (input, port) = ports.followed_input::<&str>(&mut m, &[], Pacing::Paused { pause });
        let (valid, last, llrs) = match self.has_tail {
            true => (input.valid, input.restart, input.reals.clone()),
            false => with_erasures(&mut m, &input, code.memory()),
        };

        m.section("The trellis");
        let module = Rc::new(survivors(m.child("survivors", ""), code, llrs[0].ty()));
        let llrs = llrs.iter().enumerate().map(|(place, llr)| (format!("llr{place}"), *llr));
        let trellis = m.instance("survivors", &module, llrs.chain([("valid".into(), valid), ("last".into(), last)]));
        let module = Rc::new(traceback(m.child("traceback", ""), self));
        let back =
            m.instance("traceback", &module, ["decisions", "decided", "closes"].map(|port| (port, trellis[port])));

        let is_closing = m.register("is_closing", Type::bit(), false, "a block's last trace has yet to start");
        let stays_closing = m.wire("stays_closing", "", port.ends | is_closing & !back["starts_end"]);
        m.update(is_closing, stays_closing);
        m.update(pause, stays_closing | back["is_behind"]);
        ports.output_fields(&mut m, &[back["bits"]], back["valid"], back["last"], &[]);

        // A trace may have to end before the last can start, and then all that both decide must leave.
        let erasures = if self.has_tail { 0 } else { code.memory() };
        let latency = 3 * self.depth / 2 + 2 * self.depth / self.bits + erasures + STAGES;
        let pattern = signature.input.pattern();
        let cycles = |beats: &usize| beats + erasures + TURNAROUND + self.depth.min(signature.input.beats);
        let interval = pattern.iter().map(cycles).sum::<usize>().div_ceil(pattern.len());
        (m, Timing::at_most(latency, interval))
    }
}
