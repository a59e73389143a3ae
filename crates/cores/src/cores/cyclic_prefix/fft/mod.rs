//! The FFT. Its streaming architecture is a pipeline with single-path delay feedback in each lane:
//!
//! ```text
//! s_axis ─▶ input ─▶ stage1 ─▶ stage2 ─▶ product2 ─▶ stage3 ─▶ … ─▶ reorder ─▶ output ─▶ m_axis
//! ```
//!
//! Each value travels with its position in the frame, and each stage empties its own memory once it has a whole block.
//! So the input may pause anywhere, and no frame waits for the next. The first result depends on every sample, so
//! nothing of a frame that is cut short gets through the last stage, and the next frame overwrites what it leaves.

mod block;
mod butterflies;
mod flow;
mod layout;
mod odd;
mod readout;
mod reorder;
mod roots;
mod sizer;
mod small;
mod store;
mod turns;
mod twiddles;

use ofdmgen_model::Model;
use ofdmgen_model::cores::cyclic_prefix::fft::{Direction, Fft, Form, Operation, Order, Scaling, WRONG_LENGTH};
use ofdmgen_rtl::{Module, Net, Type, when};

use self::butterflies::Butterflies;
use self::flow::Flow;
use self::layout::Layout;
use self::sizer::Sizer;
use crate::Timing;
use crate::blocks::{Pacing, indexed, stream};
use crate::core::{Hardware, Manner};

/// The mark of a frame whose direction is chosen at run time.
const INVERSE: &str = "inverse";

fn purpose(form: &Form) -> String {
    let (name, sign) = match form.direction {
        Direction::Forward => ("FFT", "-"),
        Direction::Inverse => ("Inverse FFT", ""),
        Direction::RunTime => ("FFT or inverse FFT", "-+"),
    };
    let (result, gain) = match form.scaling {
        Scaling::None => ("X[k]", ""),
        Scaling::Mean => ("X[k]", "1/N * "),
        Scaling::Block => ("X[k] * 2^exponent", ""),
    };
    let least = if form.has_run_time_size() { format!("{} to ", form.min_size) } else { String::new() };
    let pace = match (form.is_small, form.lanes, form.interval) {
        (true, ..) => "on one butterfly".to_owned(),
        (_, 1, 1) => "a sample a clock".to_owned(),
        (_, lanes, 1) => format!("{lanes} samples a clock"),
        (.., interval) => format!("a beat in {interval} clocks"),
    };
    let size = form.size;
    format!("{name} of N = {least}{size} points, {pace}:\n  {result} = {gain}sum of x[n] * exp({sign}j 2 pi k n / N)")
}

/// Whether the input must wait for the core after a beat or a frame.
fn is_paced(form: &Form) -> bool {
    form.is_small || form.interval > 1 || form.has_prefix()
}

/// The inverse is the forward transform with the parts of each value exchanged at both ends.
fn exchanged(m: &mut Module, name: &str, x: &Flow, direction: Direction) -> Flow {
    let Some(inverse) = x.mark(INVERSE) else {
        return x.with(x.map(|part, _, _| x.data[part ^ usize::from(direction == Direction::Inverse)]));
    };
    m.section("The inverse is the forward transform with the parts exchanged at both ends.");
    x.with(x.map(|part, own, suffix| {
        m.stage(&format!("{name}_{suffix}"), "", when(inverse, x.data[part ^ 1]).otherwise(own).typed(own.ty()))
    }))
}

/// The streaming architecture. Also gives the cycles that its memories hold the last value of a frame back, prefix aside.
fn pipeline(m: &mut Module, mut flow: Flow, model: &Fft) -> (Flow, usize) {
    let (form, layout) = (&model.form, Layout::of(&model.form));
    for step in &model.steps {
        flow = match step.operation {
            Operation::Butterflies { span, turns } => {
                Butterflies { span, turns, min_size: form.min_size }.place(m, &flow, layout, step)
            }
            Operation::OddButterflies { radix, span } => {
                odd::place(m, &flow, layout, (step, &model.twiddles), (radix, span))
            }
            Operation::Twiddles { block, radix } => {
                twiddles::place(m, &flow, layout, (step, &model.twiddles), (radix, block))
            }
            Operation::Scale { factor, alternates } => {
                twiddles::scale(m, &flow, layout, (step.signal.name, step), (factor, alternates))
            }
        };
    }
    if let Some(block) = &model.block {
        flow = block::survey(m, &flow, block);
    }
    // Together the stages hold all of a frame but its last value.
    let held = layout.cycles() - 1;
    let needs_whole_frame = form.has_prefix() || model.block.is_some();
    let is_centered = form.order == Order::Centered;
    let is_simple = form.is_binary() && form.lanes == 1 && !form.has_run_time_size();
    if !needs_whole_frame && (form.lanes == form.size || !is_centered && !store::reverses(form)) {
        (flow.with(store::rewired(form, &flow.data)), held)
    } else if !needs_whole_frame && !is_centered && is_simple {
        (reorder::place(m, &flow, layout), held + reorder::lead(layout))
    } else {
        (store::place(m, &flow, form), held + layout.cycles())
    }
}

/// Places the output port, and gives the stage at which beats are on it, and the flag of a frame's last.
fn output(m: &mut Module, ports: &stream::Ports<'_>, flow: &Flow, form: &Form) -> (usize, Net) {
    m.section("The end of the frame");
    let last = m.wire("last", "", flow.is_last(Layout::of(form)));
    let overflow = match flow.overflow {
        Some(event) => stream::any_in_frame(m, "overflow", event, flow.valid, last),
        None => m.wire("no_overflow", "no input can overflow these formats", false),
    };
    let (mut parts, valid) = match form.interval {
        1 => (flow.data.clone(), flow.valid),
        _ => turns::gather(m, flow, form),
    };
    parts.extend(flow.mark(block::EXPONENT));
    let status = Vec::from_iter([overflow].into_iter().chain(flow.mark(WRONG_LENGTH.name)));
    (ports.place_output(m, &parts, valid, last, &status), last)
}

impl Hardware for Fft {
    fn manner(&self) -> Manner {
        let form = &self.form;
        Manner {
            is_gapless: form.interval == 1,
            is_always_ready: !is_paced(form) && !form.has_run_time_size(),
            pauses: (form.size / form.lanes - 1) * (form.interval - 1),
            ..Manner::USUAL
        }
    }

    fn hardware(&self) -> (Module, Timing) {
        let (form, layout) = (&self.form, Layout::of(&self.form));
        let (mut m, ports) = stream::top(&purpose(form), self.signature());
        m.set_stalls(true);
        let pause = match (is_paced(form), form.has_run_time_size()) {
            (true, _) => Some(m.register("pause", Type::bit(), false, "the input waits")),
            (_, true) => Some(m.declare("pause", Type::bit(), "the input waits")),
            _ => None,
        };
        let name =
            |n| indexed("sample", &[("lane", n / form.antennas, form.lanes), ("rx", n % form.antennas, form.antennas)]);
        let names = Vec::from_iter((0..form.lanes * form.antennas).map(name));
        let (input, port) =
            ports.followed_input(&mut m, &names, pause.map_or(Pacing::Pipeline, |pause| Pacing::Paused { pause }));
        let mut config =
            if ports.loads.is_empty() { Vec::new() } else { ports.load::<&str>(&mut m, (0, &[]), &input).reals };
        let inverse = config.pop_if(|_| form.direction == Direction::RunTime);
        let mut flow = Flow {
            valid: input.valid,
            position: input.index,
            data: input.data.iter().flat_map(|sample| sample.parts()).collect(),
            overflow: None,
            marks: Vec::from_iter(inverse.map(|inverse| (INVERSE, m.wire("is_inverse", "", inverse.bit(0))))),
            limit: None,
        };
        let mut sizer = None;
        if let Some((size, pause)) = config.pop().zip(pause) {
            let (new, fitted) = Sizer::new(&mut m, form, (&input, &flow), size, pause);
            (sizer, flow) = (Some(new), fitted);
        }
        if form.interval > 1 {
            flow = turns::spread(&mut m, &flow, form);
        }

        flow = exchanged(&mut m, "entering", &flow, form.direction);
        let exchange = " The inverse is the forward transform with the parts exchanged at both ends.";
        m.section(&format!("The stages.{}", if form.direction == Direction::Inverse { exchange } else { "" }));
        let (mut flow, held) = match form.is_small {
            true => {
                let (flow, cycles) = small::place(&mut m, &flow, self);
                (flow, cycles + form.size)
            }
            false => pipeline(&mut m, flow, self),
        };
        if let Some(block) = &self.block {
            flow = block::normalise(&mut m, &flow, block);
        }
        flow = exchanged(&mut m, "leaving", &flow, form.direction);
        let (stages, last) = output(&mut m, &ports, &flow, form);

        // The small architecture has one memory, so it takes no frame before the last has been read.
        let rest = if form.is_small { held } else { form.interval - 1 };
        let rests = Vec::from_iter(form.prefix.iter().map(|prefix| rest + layout.cycles_of(*prefix)));
        if let Some(sizer) = sizer {
            let leaves = m.wire("leaves", "", flow.valid & last);
            // The stages and the store hold a frame each, and another enters meanwhile.
            sizer.finish(&mut m, leaves, stages.div_ceil(form.min_size) + 4);
        } else if let Some(pause) = pause {
            turns::pace(&mut m, pause, port, form.interval, &rests);
        }
        let longest_prefix = rests.iter().copied().fold(rest, usize::max) - rest;
        let timing = Timing {
            latency: stages + held + longest_prefix,
            interval: layout.cycles() + 1 - form.interval + rests.iter().sum::<usize>().div_ceil(rests.len()),
            is_exact: self.signature().period() == 1,
        };
        (m, timing)
    }
}
