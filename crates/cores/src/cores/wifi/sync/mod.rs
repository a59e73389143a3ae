//! ```text
//! s_axis ─▶ queue ─┬─▶ detector ─▶ preambles
//!                  └─▶ history ─▶ corrector ─▶ m_axis
//! ```
//!
//! The detector pauses while the corrector goes back to a preamble, or falls behind. The queue bridges that, and the
//! pauses of what follows, so a converter that cannot wait loses nothing.

mod corrector;
mod detector;

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::Synchroniser;
use ofdmgen_rtl::{Module, Net, Type, when};

use self::corrector::{Findings, correct};
use self::detector::detector;
use crate::Timing;
use crate::blocks::axis::Axis;
use crate::blocks::bits::{packed, unpacked};
use crate::blocks::{Complex, stream};
use crate::core::{Hardware, Manner};
use crate::graph::queue::{SLACK, word_queue};

/// The samples in the queue, which fill one block RAM.
const QUEUE: usize = 512;
/// The cycles for a sample that the queue is made for, with the other cores behind it.
const PACE: usize = 5;
/// The registers from port to port, and a block.
const LATENCY: usize = 64;

/// Whether a sample was lost before the one on the port. A source that waits holds its beat, and a converter does not.
fn watch_for_overruns(m: &mut Module, port: Axis, push: Net) -> Net {
    m.section("A beat that was refused, and is then gone or has changed, is lost.");
    let data = m.wire("offered", "", port.data.bits(0, port.data.ty().width(), false));
    let refused = m.stage("refused", "the beat of the cycle before", data);
    let was_refused = m.register("was_refused", Type::bit(), false, "");
    m.update(was_refused, port.valid & !port.ready);
    let had_overrun = m.register("had_overrun", Type::bit(), false, "");
    let overrun = m.wire("follows_overrun", "", had_overrun | was_refused & (!port.valid | !data.equals(refused)));
    m.update(had_overrun, overrun & !push);
    overrun
}

impl Hardware for Synchroniser {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let signature = self.signature();
        let purpose =
            "Finds preambles, and gives the samples from each on without DC and carrier offset, at one level.";
        let (mut m, ports) = stream::top(purpose, signature);
        let port = ports.s_axis.untimed();
        m.assign(ports.tlast_error, false);
        let push = m.wire("push", "", port.valid & port.ready);
        let overrun = watch_for_overruns(&mut m, port, push);

        m.section("The queue");
        let mut fields = port.fields(&signature.input).into_iter();
        let arriving =
            Complex::from_fn(|part| m.wire(&format!("arriving_{part}"), "", fields.next().expect("it has two")));
        let like = [arriving.re, arriving.im, overrun];
        let word = m.wire("arriving", "", packed(&like));
        let may_search = m.register("may_search", Type::bit(), false, "the corrector can take what the detector finds");
        let advance = m.advance();
        let searches = m.wire("searches", "the detector holds still while this is low", may_search & advance);
        let label = ("queue", "The samples that wait for the detector.");
        let oldest = word_queue(&mut m, label, QUEUE - SLACK, word, [push, port.ready, searches]);
        let names = ["sample_re", "sample_im", "overrun_before"];
        let queued = Vec::from_iter(
            names.iter().zip(unpacked(oldest.word, &like)).map(|(name, field)| (*name, m.wire(name, "", field))),
        );

        m.section("The search");
        m.set_stalls(true);
        let module = Rc::new(detector(m.child("detector", ""), self));
        let others = [("valid", oldest.valid), (Module::ADVANCE, searches)];
        let search = m.instance("detector", &module, queued.into_iter().chain(others));
        let counts = |m: &mut Module, name: &str| m.wire(name, "", search[name].untimed() & may_search);
        let findings = Findings {
            enters: counts(&mut m, "enters"),
            sample: Complex::of(&search, "entering").map(|part, _| part.untimed()),
            passes: counts(&mut m, "passes"),
            finds: counts(&mut m, "finds"),
            overruns: counts(&mut m, "overruns"),
            preamble: ["timestamp", "level", "frequency"].map(|name| search[name].untimed()),
        };
        let corrected = correct(&mut m, self, &findings);
        m.update(may_search, when(findings.finds | findings.overruns, false).otherwise(corrected.keeps_up));
        ports.output_fields(&mut m, &corrected.fields, corrected.valid, corrected.last, &[]);
        (m, Timing::at_most(LATENCY, PACE * signature.input.beats))
    }
}
