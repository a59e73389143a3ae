//! ```text
//! s_axis ─▶ rings of LLRs ─┬─▶ backward ─┬─▶ two windows of costs ─┐
//!                          ├─▶ backward ─┘                         ▼
//!                          └─▶ forward ─────────────────────▶ best paths ─▶ m_axis
//! ```
//!
//! All move a step with each beat. While window w comes in, one backward recursion learns its costs on window w − 1,
//! the other keeps those of w − 3, and the forward one gives the results of w − 4. The backward two then change roles.
//! After a block the input pauses for four windows, whose steps are coded zeros.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::coding::Bcjr;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::recursions::{backward, forward};
use crate::Timing;
use crate::blocks::bits::{number_of, packed, unpacked, unsigned, wrapping};
use crate::blocks::{Counter, Pacing, stream};
use crate::core::{Hardware, Manner};

/// How many windows each recursion is behind the input.
const LEARNING: usize = 1;
const KEEPING: usize = 3;
const RESULTS: usize = 4;
/// The bits that number the windows of a ring.
const WINDOW_BITS: u32 = 3;

/// A step's LLRs, and where it is in the block. All are at one stage.
struct Steps {
    valid: Net,
    llrs: Vec<Net>,
    window: Net,
    index: Net,
    /// The same from the window's end.
    reversed: Net,
}

impl Steps {
    /// A ring for one reader, and the LLRs at `index` of the window that is `behind` this one.
    fn earlier(&self, m: &mut Module, name: &str, behind: Expr, index: Net) -> Vec<(String, Net)> {
        let word = m.wire(&format!("{name}_write_data"), "", packed(&self.llrs));
        let address = number_of(m, &format!("{name}_write_address"), &[self.index, self.window]);
        let ram = m.ram(&format!("{name}_ring"), "Each word is a step.", word.ty().width(), 1 << address.ty().width());
        m.write(ram, self.valid, address, word);
        let window = m.wire(&format!("{name}_window"), "", wrapping(self.window - behind, self.window.ty()));
        let address = number_of(m, &format!("{name}_read_address"), &[index, window]);
        let word = m.read(&format!("{name}_read_data"), ram, address);
        let llr = |(place, llr)| (format!("llr{place}"), m.stage(&format!("{name}_llr{place}"), "", llr));
        unpacked(word, &self.llrs).into_iter().enumerate().map(llr).collect()
    }
}

/// The two backward recursions. Gives the packed survivors of the one whose costs are kept.
fn kept_costs(m: &mut Module, model: &Bcjr, steps: &Steps) -> Net {
    let module = Rc::new(backward(m.child("backward", ""), model));
    let is_odd = m.wire("is_odd", "the window", steps.window.bit(0));
    let ends = m.wire("window_ends", "", steps.valid & steps.reversed.equals(0));
    let [even, odd] = [("even", is_odd.into()), ("odd", !is_odd)].map(|(name, keeps): (&str, Expr)| {
        m.section(&format!("The backward recursion that learns while an {name} window comes in"));
        let behind = m.wire(&format!("{name}_behind"), "", when(keeps.clone(), KEEPING).otherwise(LEARNING));
        let llrs = steps.earlier(m, name, behind.into(), steps.reversed);
        // Nothing needs the costs before a window's first step, so the restart can take the place of that.
        let restart = m.wire(&format!("{name}_restart"), "", ends & keeps);
        m.instance(name, &module, llrs.into_iter().chain([("valid".into(), steps.valid), ("restart".into(), restart)]))
    });
    m.section("The costs to keep");
    let kept = |state: usize| {
        let port = format!("survivor{state}");
        m.wire(&format!("kept{state}"), "", when(is_odd, even[&port]).otherwise(odd[&port]))
    };
    let kept = Vec::from_iter((0..model.code.states()).map(kept));
    m.stage("kept_costs", "", packed(&kept))
}

impl Hardware for Bcjr {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let (signature, code, lag) = (self.signature(), &self.code, RESULTS * self.depth);
        let purpose =
            format!("A max-log BCJR decoder for K = {} and the polynomials {}.", code.constraint_length, code.octal());
        let (mut m, ports) = stream::top(&purpose, signature);
        m.set_stalls(true);
        let flushing = m.register("flushing", Type::bit(), false, "the block has ended, and its last results leave");
        let (input, port) = ports.followed_input::<&str>(&mut m, &[], Pacing::Paused { pause: flushing });

        m.section("The steps of a block, and those after it");
        let flush = Counter::new(&mut m, "flush", lag, "");
        flush.run(&mut m, flushing, false);
        m.update(flushing, when(port.ends, true).when(flush.at_end, false));
        let valid = m.wire("step_valid", "", port.taken | flushing);
        let index_bits = self.depth.ilog2();
        let time = m.register("step_count", unsigned(index_bits + WINDOW_BITS), 0, "within the ring");
        m.update(time, when(flush.at_end, 0).when(valid, time + 1));
        let has_results = m.register("has_results", Type::bit(), false, "the forward recursion has reached the block");
        m.update(has_results, when(flush.at_end, false).when(valid & time.equals(lag - 1), true));
        let [is_zero, has_results, last] = [flushing, has_results, flush.at_end].map(|flag| flag.as_data().at(0));

        let llr = |(place, llr): (usize, &Net)| {
            m.stage(&format!("step_llr{place}"), "", when(is_zero, self.certainty()).otherwise(*llr).typed(llr.ty()))
        };
        let llrs = Vec::from_iter(input.reals.iter().enumerate().map(llr));
        let [valid, time] = [valid.as_valid(), time].map(|net| m.delay_to(net.at(0), llrs[0].stage()));
        let index = m.wire("step_index", "within its window", time.bits(0, index_bits, false));
        let steps = Steps {
            valid,
            llrs,
            window: m.wire("step_window", "", time.bits(index_bits, WINDOW_BITS, false)),
            reversed: m.wire("step_reversed", "", wrapping(index.complement(), index.ty())),
            index,
        };
        let costs = kept_costs(&mut m, self, &steps);

        m.section("The forward recursion");
        let llrs = steps.earlier(&mut m, "forward", RESULTS.into(), index);
        let [written, read] = [("written", steps.window.bit(0)), ("read", !steps.window.bit(0))]
            .map(|(name, half)| m.wire(&format!("{name}_half"), "", half));
        let others = [
            ("valid", valid),
            ("restart", m.wire("forward_restart", "", !has_results)),
            ("costs", costs),
            ("stores", valid),
            ("write_address", number_of(&mut m, "kept_address", &[steps.reversed, written])),
            ("read_address", number_of(&mut m, "wanted_address", &[index, read])),
        ];
        let module = Rc::new(forward(m.child("forward", ""), self));
        let results =
            m.instance("forward", &module, llrs.into_iter().chain(others.map(|(port, net)| (port.into(), net))));
        let fields = Vec::from_iter((0..=code.polynomials.len()).map(|place| results[format!("posterior{place}")]));
        let valid = m.wire("result_valid", "", valid & has_results);
        let stages = ports.output_fields(&mut m, &fields, valid, last, &[]);

        let pattern = signature.input.pattern();
        (m, Timing::exact(lag + stages, pattern.iter().sum::<usize>().div_ceil(pattern.len()) + lag))
    }
}
