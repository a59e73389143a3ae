//! ```text
//! s_axis ─▶ input ─▶ the equations, each with its delay lines ─▶ decimate ─▶ output ─▶ m_axis
//! s_axis_<load> ─▶ registers ─┘
//! ```

mod circuit;
mod operations;
mod pipeline;
mod plan;
mod result;
mod sums;

use std::collections::HashMap;

use ofdmgen_model::cores::dsp::Datapath;
use ofdmgen_model::cores::dsp::datapath::{Port, Tap};
use ofdmgen_model::{Model, Signature, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Value, when};

use self::circuit::Circuit;
use self::pipeline::{Pipeline, Source};
use self::result::part_name;
use crate::Timing;
use crate::blocks::stream::{self, any_in_frame};
use crate::blocks::{Counter, Fold};
use crate::core::Hardware;

/// The flags that one stage joins.
const FLAGS_A_STAGE: usize = 16;

/// How multipliers are shared.
#[derive(Debug, Clone, Copy)]
struct Sharing {
    /// The fewest cycles from one beat to the next.
    interval: usize,
    /// Whether those of a recursion are too, which lengthens it.
    in_loops: bool,
}

/// Beats on their way out.
struct Beats {
    fields: Vec<Net>,
    valid: Net,
    last: Net,
    status: Vec<Net>,
}

impl Hardware for Datapath {
    fn hardware(&self) -> (Module, Timing) {
        // What a recursion needs is known only once it is built, and the rest may then share more.
        let mut sharing = Sharing { interval: self.interval, in_loops: self.interval > 1 };
        loop {
            let (m, stages, needed) = build(self, sharing);
            if needed <= sharing.interval {
                return (m, super::pipeline_timing(&self.signature().input, stages, sharing.interval));
            }
            sharing = Sharing { interval: if sharing.in_loops { sharing.interval } else { needed }, in_loops: false };
        }
    }
}

/// The signature with real fields called `value0`, `value1` and so on, which no net of a port's module is.
fn with_plain_fields(signature: &Signature) -> Signature {
    let rename = |stream: &mut Stream| {
        let reals = stream.fields.iter_mut().filter(|field| field.real);
        reals.enumerate().for_each(|(place, field)| field.name = format!("value{place}"));
    };
    let mut plain = signature.clone();
    [&mut plain.input, &mut plain.output].into_iter().for_each(rename);
    plain.loads.iter_mut().for_each(|load| rename(&mut load.stream));
    plain
}

/// The top module, its stages, and the fewest cycles from one beat to the next that its recursions allow.
fn build(model: &Datapath, sharing: Sharing) -> (Module, usize, usize) {
    let signature = &with_plain_fields(model.signature());
    let purpose = match sharing.interval {
        1 => "Computes a datapath's equations, for a beat in every cycle.".to_owned(),
        cycles => format!("Computes a datapath's equations, for a beat in every {cycles} cycles."),
    };
    let (mut m, ports) = stream::top(&format!("{purpose} x_z1 is x[-1], and x_d1 is x a cycle later."), signature);
    m.set_stalls(true);
    let samples = Vec::from_iter((0..signature.input.channels()).map(|channel| format!("sample{channel}")));
    let (_, input) = Fold::of_input(&mut m, &ports, &samples, sharing.interval);
    let name_of = |variable: usize, part| {
        part_name(&model.variables[variable].signal, part, model.variables[variable].delays.len())
    };
    let parts = (0..model.variables.len())
        .flat_map(|variable| (0..model.variables[variable].delays.len()).map(move |part| (variable, part)));
    m.keep_names_apart(&signature.name, parts.map(|(variable, part)| name_of(variable, part)));
    let loads = (0..signature.loads.len()).map(|load| ports.load_whole(&mut m, load, &input)).collect();

    m.section("The inputs, and their earlier values");
    let mut taps = HashMap::new();
    let fields = input.data.iter().flat_map(|sample| sample.parts()).chain(input.reals.iter().copied());
    for (&Port { variable, part, .. }, field) in model.input_fields.iter().zip(fields) {
        m.release_name(&name_of(variable, part));
        let net = m.wire(&name_of(variable, part), "", Value::from(field).typed(field.ty()));
        taps.insert(Tap { variable, part, delay: 0 }, Source::registered(net));
    }
    let pipeline = Pipeline::new(&mut m, input.valid, signature.hdl.clock_mhz);
    let mut circuit = Circuit { model, pipeline, sharing, loads, taps, overflows: Vec::new() };
    model.input_fields.iter().filter(|field| field.part == 0).for_each(|field| circuit.delay(field.variable));
    let needed = model.groups.iter().map(|group| circuit.group(group)).fold(1, usize::max);

    let Circuit { mut pipeline, taps, overflows, .. } = circuit;
    pipeline.m.section("The outputs");
    let results =
        model.output_fields.iter().map(|&Port { variable, part, .. }| taps[&Tap { variable, part, delay: 0 }]);
    let results = Vec::from_iter(results);
    // The output's buffer has a multiplexer before its registers.
    let crowded =
        |result: &Source| u32::from(result.arrival().1 > pipeline.budget().saturating_sub(pipeline::MULTIPLEXER));
    let stage = results.iter().map(|result| result.arrival().0 + crowded(result)).fold(0, u32::max);
    let fields = results.into_iter().map(|result| {
        let result = pipeline.at(result, stage);
        pipeline.net("", result)
    });
    let mut beats = Beats { fields: fields.collect(), valid: input.valid, last: input.restart, status: Vec::new() };
    if signature.flags_every_overflow() {
        let event = any(&mut m, overflows).as_data();
        let event = m.delay_to(event, stage);
        beats.status.push(any_in_frame(&mut m, "frame_overflowed", event, beats.valid, beats.last));
    }
    if model.decimate > 1 {
        beats = decimated(&mut m, &beats, model.decimate);
    }
    let stages = ports.place_output(&mut m, &beats.fields, beats.valid, beats.last, &beats.status);
    (m, stages, needed)
}

/// Whether any of the flags is high for a beat.
fn any(m: &mut Module, mut flags: Vec<Net>) -> Net {
    loop {
        flags.sort_by_key(|flag| flag.stage());
        let join = |flags: &[Net]| flags.iter().fold(Expr::from(false), |any, flag| any | *flag);
        let stage = flags.last().map_or(1, |flag| flag.stage().max(1));
        if flags.len() <= FLAGS_A_STAGE {
            return m.stage("beat_overflowed", "", join(&flags)).at(stage + 1);
        }
        flags = flags.chunks(FLAGS_A_STAGE).map(|flags| m.stage("some_overflowed", "", join(flags))).collect();
    }
}

/// The first beat of every `factor`. It leaves with the last of them, which tells whether it ends the frame.
fn decimated(m: &mut Module, beats: &Beats, factor: usize) -> Beats {
    m.section(&format!("The first of every {factor} beats is kept. Each frame starts the count again."));
    let stage = beats.fields.iter().chain(&beats.status).map(|net| net.stage()).fold(1, u32::max);
    let [valid, last] = [beats.valid, beats.last].map(|flag| m.delay_to(flag, stage));
    let phase = Counter::new(m, "phase", factor, "the beats since the last that was kept");
    phase.run(m, valid.untimed(), last.untimed());
    let is_kept = m.wire("is_kept", "", valid & phase.value.equals(0));
    let keep = |field: &Net| {
        let kept = m.declare("kept", field.ty(), "").at(stage);
        m.update(kept, when(is_kept, *field));
        kept.at(stage + 1)
    };
    let fields = beats.fields.iter().map(keep).collect();
    let valid = m.stage("is_given", "", valid & (phase.at_end | last));
    Beats { fields, valid, last, status: beats.status.clone() }
}
