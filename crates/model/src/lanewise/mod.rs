//! The fast way for a core that computes each beat, or each frame, from its own inputs alone.
//!
//! Such a core writes its arithmetic once, in [`Lanewise::compute`]. The plain model calls that for each unit. The fast
//! way calls it once on symbolic values, and runs the resulting [`Tape`] with a unit in each vector lane.

mod overflows;
mod tapes;

use ofdmgen_fixed::tape::{LANES, Sink, Source, Tape, Word};
use ofdmgen_fixed::{ComplexFixed, Fixed};
pub(crate) use overflows::{Overflows, Watch};
pub(crate) use tapes::Tapes;

use crate::batch::step_together;
use crate::process::{Given, flagged};
use crate::stream::encode_numbers;
use crate::{Arithmetic, Batch, Error, Frame, FrameEnd, Lengths, Model, Monitor, OVERFLOW, Process, Signature, Stream};

/// What [`Lanewise::compute`] takes, and gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    /// With the same beat of each load, or its only one. If there are loads, all frames have one length.
    Beat,
    /// With the whole of each load. Each length of a frame gets a tape of its own.
    Frame,
}

pub(crate) trait Lanewise: Model {
    fn unit(&self) -> Unit;

    fn tapes(&self) -> &Tapes;

    /// The output of a unit, in the formats of its fields. There is no tape if it branches on a value.
    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed>;

    /// The streams of `compute`. A core that first works its inputs into others, such as a frequency into phases, has
    /// [inner ones](Signature::inner), and calls [`run_with`] itself.
    fn ports(&self) -> &Signature {
        self.signature()
    }

    /// A load of one beat that `compute` may branch on. Each of its values gets a tape of its own.
    fn steering_load(&self) -> Option<usize> {
        None
    }

    /// The overflows that raise the core's own flag `overflow`.
    fn watch(&self) -> Watch {
        Watch::Nothing
    }
}

/// The methods of [`Model`] that follow from [`Lanewise`].
macro_rules! model_in_lanes {
    () => {
        fn run(&self, frame: &[i128], monitor: &mut $crate::Monitor) -> Result<Vec<i128>, $crate::Error> {
            $crate::lanewise::run_with($crate::Arithmetic::Fast, self, frame, monitor)
        }

        fn run_plain(&self, frame: &[i128], monitor: &mut $crate::Monitor) -> Result<Vec<i128>, $crate::Error> {
            $crate::lanewise::run_with($crate::Arithmetic::Plain, self, frame, monitor)
        }

        fn start(&self, arithmetic: $crate::Arithmetic) -> Box<dyn $crate::Process<i128> + '_> {
            Box::new($crate::lanewise::Running { core: self, arithmetic })
        }

        fn has_tape(&self) -> bool {
            $crate::lanewise::has_tape(self)
        }
    };
}
pub(crate) use model_in_lanes;

/// The complex values whose parts these are.
pub(crate) fn paired(parts: &[Fixed]) -> Vec<ComplexFixed> {
    parts.chunks(2).map(|pair| ComplexFixed::new(pair[0], pair[1])).collect()
}

/// The reverse.
pub(crate) fn parts(values: impl IntoIterator<Item = ComplexFixed>) -> Vec<Fixed> {
    values.into_iter().flat_map(|z| [z.re, z.im]).collect()
}

impl Unit {
    /// The numbers that a unit has on a stream.
    fn len(self, stream: &Stream) -> usize {
        if self == Self::Beat { stream.fields.len() } else { stream.frame_len() }
    }

    /// The numbers of data in a unit, for a frame that has so many.
    fn data_len(self, signature: &Signature, frame_len: usize) -> usize {
        if self == Self::Beat { signature.input.fields.len() } else { frame_len }
    }
}

impl Signature {
    /// The same signals between other streams, with no loads.
    pub(crate) fn inner(&self, input: Stream, output: Stream) -> Self {
        Self::bare(self.core, self.signals.clone(), (input, output))
    }
}

/// The raw output for a raw frame on the core's [ports](Lanewise::ports).
pub(crate) fn run_with(
    arithmetic: Arithmetic,
    core: &dyn Lanewise,
    frame: &[i128],
    monitor: &mut Monitor,
) -> Result<Vec<i128>, Error> {
    if arithmetic == Arithmetic::Fast { run(core, frame, monitor) } else { run_plain(core, frame, monitor) }
}

fn run_plain(core: &dyn Lanewise, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
    let (signature, unit) = (core.ports(), core.unit());
    let (data, loads) = split(signature, frame)?;
    let data = signature.input.numbers(data)?;
    let loads = signature.loads.iter().zip(loads).map(|(load, raw)| load.stream.numbers(raw));
    let loads: Vec<Vec<Fixed>> = loads.collect::<Result<_, _>>()?;
    let earlier = core.watch().count(monitor);
    let mut output = Vec::new();
    for (number, data) in data.chunks(unit.data_len(signature, data.len())).enumerate() {
        let own = signature.loads.iter().zip(&loads).map(|(load, values)| {
            let len = unit.len(&load.stream);
            &values[number * len % values.len()..][..len]
        });
        output.extend(core.compute(data, &Vec::from_iter(own), monitor));
    }
    let is_raised = core.watch().count(monitor) > earlier;
    monitor.flag(&OVERFLOW, is_raised);
    Ok(encode_numbers(output))
}

/// With no loads, a wrong length is that of the one stream.
fn split<'a>(signature: &Signature, frame: &'a [i128]) -> Result<(&'a [i128], Vec<&'a [i128]>), Error> {
    if signature.loads.is_empty() {
        signature.input.check_len(frame.len()).map(|()| (frame, Vec::new()))
    } else {
        signature.split(frame)
    }
}

pub(crate) fn has_tape(core: &dyn Lanewise) -> bool {
    let steering = core.steering_load().map_or(&[][..], |load| &core.ports().loads[load].reset);
    core.tapes().get(core, core.unit().len(&core.ports().input), steering).is_some()
}

fn run(core: &dyn Lanewise, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
    let signature = core.ports();
    let (data, loads) = split(signature, frame)?;
    let steering = core.steering_load().map_or(&[][..], |load| loads[load]);
    match core.tapes().get(core, core.unit().data_len(signature, data.len()), steering) {
        Some(tape) if signature.fits_batches() => run_frame::<i32>(core, &tape, (data, &loads), monitor),
        Some(tape) => run_frame::<i64>(core, &tape, (data, &loads), monitor),
        None => run_plain(core, frame, monitor),
    }
}

fn run_frame<W: Word>(
    core: &dyn Lanewise,
    tape: &Tape,
    (data, loads): (&[i128], &[&[i128]]),
    monitor: &mut Monitor,
) -> Result<Vec<i128>, Error> {
    let signature = core.ports();
    let narrow = |stream: &Stream, raw: &[i128]| {
        let mut words: Vec<W> = Vec::new();
        stream.narrow_onto(raw, &mut words).map(|()| words)
    };
    let data = narrow(&signature.input, data)?;
    let loads = signature.loads.iter().zip(loads).map(|(load, raw)| narrow(&load.stream, raw));
    let loads: Vec<Vec<W>> = loads.collect::<Result<_, _>>()?;
    let mut overflows = Overflows::new(signature, core.watch());
    let mut output = Vec::new();
    run_units(core, tape, (&data, &loads, 1), &mut output, &mut overflows);
    monitor.flag(&OVERFLOW, !overflows.marked().is_empty());
    overflows.report(monitor);
    Ok(output.into_iter().map(|word| i128::from(word.into())).collect())
}

/// Runs the checked data of so many frames. A load is there once, or for each frame.
fn run_units<W: Word>(
    core: &dyn Lanewise,
    tape: &Tape,
    (data, loads, frames): (&[W], &[Vec<W>], usize),
    output: &mut Vec<W>,
    overflows: &mut Overflows<'_>,
) {
    let (signature, unit) = (core.ports(), core.unit());
    let data_len = unit.data_len(signature, data.len() / frames);
    let units = data.len() / data_len;
    let free = signature.loads.iter().zip(loads).enumerate().filter(|(place, _)| Some(*place) != core.steering_load());
    let loads = Vec::from_iter(free.map(|(_, (load, values))| {
        let width = unit.len(&load.stream);
        (values, width, in_columns(values, width, (units, frames), load.stream.frame_len()))
    }));
    let mut sources = vec![Source::records(data, data_len)];
    for (values, width, columns) in &loads {
        match columns {
            Some((columns, period)) => {
                sources.extend(columns.chunks(period + LANES).map(|column| Source::cycle(column, *period)));
            }
            None => sources.push(Source::records(values, *width)),
        }
    }
    let width = unit.len(&signature.output);
    output.resize(units * width, W::default());
    overflows.run(tape, units, &sources, &mut [Sink::records(output, width)]);
}

/// Unless each unit has a record of a load to itself: the load's columns for [`Source::cycle`], and their period.
fn in_columns<W: Word>(
    values: &[W],
    width: usize,
    (units, frames): (usize, usize),
    frame_len: usize,
) -> Option<(Vec<W>, usize)> {
    let records = values.len() / width;
    if records == units {
        return None;
    }
    // A load of one beat for each frame stays for all the beats of that.
    let stay = if values.len() > frame_len { units / frames } else { 1 };
    let period = records * stay;
    let mut columns = Vec::with_capacity(width * (period + LANES));
    for column in 0..width {
        let start = columns.len();
        values[column..].iter().step_by(width).for_each(|value| columns.extend(std::iter::repeat_n(*value, stay)));
        for earlier in start..start + LANES {
            columns.push(columns[earlier]);
        }
    }
    Some((columns, period))
}

/// [`Process::step_batch`] for such a core.
pub(crate) fn step_batch(core: &dyn Lanewise, input: &Batch, output: &mut Batch, monitor: &mut Monitor) -> bool {
    let (signature, unit) = (core.ports(), core.unit());
    let is_shared = |load: usize| input.loads[load].len() == signature.loads[load].stream.frame_len();
    let is_even = unit == Unit::Beat || signature.input.lengths == Lengths::Fixed;
    if !is_even || !core.steering_load().is_none_or(is_shared) {
        return false;
    }
    let steering = core.steering_load().map_or(&[][..], |load| &input.loads[load]);
    let [taken, given] = [&signature.input, &signature.output].map(|stream| unit.len(stream));
    let Some(tape) = core.tapes().get(core, taken, &Vec::from_iter(steering.iter().copied().map(i128::from))) else {
        return false;
    };
    let watch = if signature.flags_every_overflow() { Watch::Every } else { core.watch() };
    let mut overflows = Overflows::new(signature, watch);
    run_units(core, &tape, (&input.values, &input.loads, input.frames.len()), &mut output.values, &mut overflows);

    output.frames.clear();
    output.frames.extend(input.frames.iter().map(|frame| FrameEnd {
        end: frame.end / taken * given,
        flags: 0,
        ..*frame
    }));
    overflows.flag_frames(overflows.marked().iter().map(|unit| unit * given), &mut output.frames, monitor);
    overflows.report(monitor);
    true
}

pub(crate) struct Running<'a> {
    pub(crate) core: &'a dyn Lanewise,
    pub(crate) arithmetic: Arithmetic,
}

impl Process<i128> for Running<'_> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Given<i128>, Error> {
        flagged(self.core.signature(), frame.tag, monitor, |monitor| {
            run_with(self.arithmetic, self.core, &frame.values, monitor)
        })
    }

    fn step_all(&mut self, frames: &[Frame<i128>], monitor: &mut Monitor) -> Result<Vec<Given<i128>>, Error> {
        step_together(self.core.signature(), self, frames, monitor)
    }

    fn step_batch(&mut self, input: &Batch, output: &mut Batch, monitor: &mut Monitor) -> bool {
        self.arithmetic == Arithmetic::Fast && step_batch(self.core, input, output, monitor)
    }
}
