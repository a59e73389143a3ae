//! The fast way: equation after equation over many beats, each with a tape of its own.
//!
//! A column holds one part of a variable, from as far back as it is read. An equation outside a recursion finds all that
//! it reads in the columns, so it runs with a beat in each lane. A recursion runs beat by beat.

use std::collections::BTreeSet;

use ofdmgen_fixed::tape::{Inputs, LANES, Sink, Source, Tape, Word};
use ofdmgen_fixed::{Fixed, Rounding};

use super::evaluate::Running;
use super::{Datapath, Group, Op, Port, Tap, with_zero};
use crate::batch::step_together;
use crate::lanewise::{Overflows, Watch};
use crate::process::{Given, flagged};
use crate::{Batch, Error, Frame, FrameEnd, Monitor, Process};

/// The beats that all equations take before any goes on, few enough for the columns to stay in the caches.
const STRETCH: usize = 2048;

/// A group of equations as a tape. Its inputs are the windows and then the loaded numbers.
#[derive(Debug)]
pub(super) struct GroupTape {
    tape: Tape,
    is_recursive: bool,
    /// The earliest tap of each window.
    windows: Vec<Tap>,
    /// A load, and a place among its numbers.
    loaded: Vec<(usize, usize)>,
    /// The columns of its outputs.
    results: Vec<usize>,
}

fn column_of(variable: usize, part: usize) -> usize {
    2 * variable + part
}

/// `None` unless every group has one.
pub(super) fn record(model: &Datapath) -> Option<Vec<GroupTape>> {
    let fits = model.signature.signals.iter().all(|signal| signal.format().width() < i64::BITS);
    let mut symbolic = fits.then(|| Running::<Fixed>::new(model))?;
    model.groups.iter().map(|group| record_group(model, group, &mut symbolic)).collect()
}

fn record_group(model: &Datapath, group: &Group, symbolic: &mut Running<'_, Fixed>) -> Option<GroupTape> {
    let is_outside = |tap: &Tap| tap.delay > 0 || group.member(tap.variable).is_none();
    let taps = BTreeSet::from_iter(group.equations.iter().flat_map(|equation| equation.taps()).filter(is_outside));
    let taps = Vec::from_iter(taps);
    // Taps that lie close together share a window, which is copied once for all of them.
    let are_close = |a: &Tap, b: &Tap| (a.variable, a.part) == (b.variable, b.part) && b.delay - a.delay < LANES;
    let windows = Vec::from_iter(taps.chunk_by(|a, b| !group.is_recursive && are_close(a, b)));
    let ops = group.equations.iter().flat_map(|equation| &equation.ops);
    let loaded = ops.filter_map(|op| if let Op::Loaded(load, place) = op { Some((*load, *place)) } else { None });
    let loaded = Vec::from_iter(BTreeSet::from_iter(loaded));
    let results = Vec::from_iter(group.equations.iter().flat_map(|equation| {
        (0..equation.parts.len()).map(|part| Tap { variable: equation.variable, part, delay: 0 })
    }));

    let signature = &model.signature;
    let frac_bits = |variable: usize| model.variables[variable].signal.format().frac_bits();
    let mut monitor = Monitor::new(signature);
    let tape = Tape::record(|inputs: &mut Inputs| {
        for window in &windows {
            let (latest, earliest) = (window[0], window[window.len() - 1]);
            let range = with_zero(model.variables[latest.variable].signal.range);
            let range = range.round(frac_bits(latest.variable), Rounding::Floor);
            let values = inputs.window(range, earliest.delay - latest.delay + 1);
            window.iter().for_each(|tap| symbolic.set(*tap, values[earliest.delay - tap.delay]));
        }
        let streams = Vec::from_iter(signature.loads.iter().map(|load| &load.stream));
        let mut loads = Vec::from_iter(streams.iter().map(|stream| vec![Fixed::new(0, 0); stream.frame_len()]));
        for (load, place) in &loaded {
            loads[*load][*place] = inputs.lasting(streams[*load].fields[0].format.range());
        }
        group.equations.iter().for_each(|equation| symbolic.solve(equation, &loads, &mut monitor));
        results.iter().map(|tap| (symbolic.get(*tap), frac_bits(tap.variable))).collect()
    });
    Some(GroupTape {
        // A constant that overflows is not on the tape, which would then miss its counts.
        tape: tape.filter(|_| monitor.total_overflows() == 0)?,
        is_recursive: group.is_recursive,
        windows: windows.iter().map(|window| window[window.len() - 1]).collect(),
        loaded,
        results: results.iter().map(|tap| column_of(tap.variable, tap.part)).collect(),
    })
}

/// The bit-exact model, on columns of `W`.
pub(super) struct Columns<'a, W> {
    model: &'a Datapath,
    tapes: &'a [GroupTape],
    /// Each ends with the latest beat. A part that does not exist has an empty one.
    columns: Vec<Vec<W>>,
    /// For each column, the beats that are read later.
    histories: Vec<usize>,
}

impl<'a, W: Word> Columns<'a, W> {
    pub(super) fn new(model: &'a Datapath, tapes: &'a [GroupTape]) -> Self {
        let histories = Vec::from_iter(model.variables.iter().flat_map(|variable| [variable.longest_delay(); 2]));
        let columns = histories.iter().map(|beats| vec![W::default(); *beats]).collect();
        Self { model, tapes, columns, histories }
    }

    /// Gives the column room for so many more beats.
    fn grow(&mut self, column: usize, beats: usize) {
        let (values, history) = (&mut self.columns[column], self.histories[column]);
        let len = values.len();
        if len >= 2 * history {
            values.copy_within(len - history.., 0);
        }
        values.resize(if len >= 2 * history { history } else { len } + beats, W::default());
    }

    /// A column from the value that `tap` is in the first of the latest beats.
    fn since(&self, tap: Tap, beats: usize) -> &[W] {
        let values = &self.columns[column_of(tap.variable, tap.part)];
        &values[values.len() - beats - tap.delay..]
    }

    fn in_lanes(&mut self, group: &GroupTape, beats: usize, loaded: &[W], overflows: &mut Overflows<'_>) {
        let mut results = Vec::from_iter(group.results.iter().map(|column| std::mem::take(&mut self.columns[*column])));
        let loaded = Vec::from_iter(loaded.iter().map(|value| [*value; 1 + LANES]));
        let windows = group.windows.iter().map(|tap| Source::column(self.since(*tap, beats)));
        let sources = Vec::from_iter(windows.chain(loaded.iter().map(|values| Source::cycle(values, 1))));
        let mut sinks = Vec::from_iter(results.iter_mut().map(|values| {
            let first = values.len() - beats;
            Sink::records(&mut values[first..], 1)
        }));
        overflows.run(&group.tape, beats, &sources, &mut sinks);
        group.results.iter().zip(results).for_each(|(column, values)| self.columns[*column] = values);
    }

    fn in_turn(&mut self, group: &GroupTape, beats: usize, loaded: &[W], overflows: &mut Overflows<'_>) {
        let mut tape = group.tape.in_turn();
        overflows.tally.marked.clear();
        for beat in 0..beats {
            let taps = group.windows.iter().map(|tap| self.since(*tap, beats)[beat]);
            if tape.run(taps.chain(loaded.iter().copied()).map(Into::into), &mut overflows.tally) {
                overflows.tally.marked.push(beat);
            }
            for (column, value) in group.results.iter().zip(tape.outputs()) {
                let values = &mut self.columns[*column];
                let first = values.len() - beats;
                values[first + beat] = W::truncate(value);
            }
        }
    }

    /// Computes every beat of `data`, and appends its output whether or not decimation keeps it. Gives the place in
    /// `data` of each beat that an overflow has marked.
    fn run<V: Word>(
        &mut self,
        data: &[V],
        loads: &[Vec<V>],
        output: &mut Vec<V>,
        overflows: &mut Overflows<'_>,
    ) -> Vec<usize> {
        let Datapath { input_fields, output_fields, .. } = self.model;
        let [taken, given] = [input_fields.len(), output_fields.len()];
        output.resize(data.len() / taken * given, V::default());
        let mut marked = Vec::new();
        for (number, (data, output)) in data.chunks(STRETCH * taken).zip(output.chunks_mut(STRETCH * given)).enumerate()
        {
            let beats = data.len() / taken;
            for (field, Port { variable, part }) in input_fields.iter().enumerate() {
                let column = column_of(*variable, *part);
                self.grow(column, beats);
                let values = &mut self.columns[column];
                let first = values.len() - beats;
                copy((&data[field..], taken), (&mut values[first..], 1));
            }
            for group in self.tapes {
                group.results.iter().for_each(|column| self.grow(*column, beats));
                let loaded =
                    Vec::from_iter(group.loaded.iter().map(|(load, place)| W::truncate(loads[*load][*place].into())));
                match group.is_recursive {
                    true => self.in_turn(group, beats, &loaded, overflows),
                    false => self.in_lanes(group, beats, &loaded, overflows),
                }
                marked.extend(overflows.marked().iter().map(|beat| (number * STRETCH + beat) * taken));
            }
            for (field, &Port { variable, part }) in output_fields.iter().enumerate() {
                copy((self.since(Tap { variable, part, delay: 0 }, beats), 1), (&mut output[field..], given));
            }
        }
        marked
    }

    /// Keeps the first of every `decimate` beats in each frame, whose ends then count the output's values.
    fn decimate<V: Word>(&self, output: &mut Vec<V>, frames: &mut [FrameEnd]) {
        let Datapath { input_fields, output_fields, decimate, .. } = self.model;
        let width = output_fields.len();
        if *decimate == 1 && input_fields.len() == width {
            return;
        }
        let (mut start, mut kept) = (0, 0);
        for frame in frames {
            let end = frame.end / input_fields.len() * width;
            if *decimate == 1 {
                kept = end;
            }
            for beat in (start.max(kept)..end).step_by(decimate * width) {
                output.copy_within(beat..beat + width, kept);
                kept += width;
            }
            (start, frame.end) = (end, kept);
        }
        output.truncate(kept);
    }
}

/// Each side comes with the distance between its values.
fn copy<A: Word, B: Word>((from, from_step): (&[A], usize), (to, to_step): (&mut [B], usize)) {
    let convert = |(from, to): (&A, &mut B)| *to = B::truncate((*from).into());
    match (from_step, to_step) {
        // Only this case is vectorised.
        (1, 1) => from.iter().zip(to).for_each(convert),
        _ => from.iter().step_by(from_step).zip(to.iter_mut().step_by(to_step)).for_each(convert),
    }
}

impl<W: Word> Process<i128> for Columns<'_, W> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Given<i128>, Error> {
        let signature = &self.model.signature;
        let (data, loads) = signature.split(&frame.values)?;
        let data = signature.input.narrow(data)?;
        let loads = signature.loads.iter().zip(loads).map(|(load, raw)| load.stream.narrow(raw));
        let loads: Vec<Vec<i64>> = loads.collect::<Result<_, _>>()?;
        flagged(signature, frame.tag, monitor, |monitor| {
            let mut overflows = Overflows::new(signature, Watch::Nothing);
            let mut output = Vec::new();
            self.run(&data, &loads, &mut output, &mut overflows);
            self.decimate(&mut output, &mut [FrameEnd { end: data.len(), tag: 0, flags: 0 }]);
            overflows.report(monitor);
            Ok(output.into_iter().map(i128::from).collect())
        })
    }

    fn step_all(&mut self, frames: &[Frame<i128>], monitor: &mut Monitor) -> Result<Vec<Given<i128>>, Error> {
        step_together(&self.model.signature, self, frames, monitor)
    }

    fn step_batch(&mut self, input: &Batch, output: &mut Batch, monitor: &mut Monitor) -> bool {
        let signature = &self.model.signature;
        if signature.loads.iter().zip(&input.loads).any(|(load, values)| values.len() > load.stream.frame_len()) {
            return false;
        }
        let watch = if signature.flags_every_overflow() { Watch::Every } else { Watch::Nothing };
        let mut overflows = Overflows::new(signature, watch);
        let marked = self.run(&input.values, &input.loads, &mut output.values, &mut overflows);
        output.frames.clear();
        output.frames.extend(input.frames.iter().map(|frame| FrameEnd { flags: 0, ..*frame }));
        overflows.flag_frames(marked.into_iter(), &mut output.frames, monitor);
        self.decimate(&mut output.values, &mut output.frames);
        overflows.report(monitor);
        true
    }
}
