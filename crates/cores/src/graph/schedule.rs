//! A system's speed, and the buffers that it takes to reach it.
//!
//! Frames are followed through the graph at the pace of its slowest part, each part starting on a frame as soon as it
//! can. Wherever beats would then have to wait, they get a buffer of that size. With those buffers nothing stalls at
//! that pace, so the hardware keeps it. Where the exact cycle is not known, a frame's first beat is taken to come as
//! early as it could, and its last as late.

use std::collections::HashMap;

use ofdmgen_model::graph::{Cadence, Feed, Graph, LoadOrder, Part, Reader, Source, WireId};
use ofdmgen_model::{Rate, Signature, Stream};

use super::gate;
use super::plan::{Rules, Speed};
use super::queue::{self, Buffer};

/// The most loads from a port that wait for their frames. A longer way to their part costs speed only if every frame
/// brings a load.
const MAX_PORT_LOADS: usize = 8;
/// A load's port takes nothing in the cycle after its last beat.
const LOAD_PAUSE: usize = 1;

/// The cycles of a frame's first and last beats.
#[derive(Debug, Clone, Copy)]
struct Span {
    first: usize,
    last: usize,
}

/// When a part takes a frame.
#[derive(Debug, Clone, Copy)]
struct Intake {
    span: Span,
    /// The latest cycle from which a beat a cycle would be in time. What comes before then has to wait.
    due: usize,
}

/// What following the frames has shown.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    pub(super) buffers: HashMap<Reader, Buffer>,
    /// For each gated load, the frames of its origin that may pass before its gate acts on the first.
    pub(super) ticks: HashMap<Reader, usize>,
    /// The cycles of one period of the input.
    pub(super) cycles: usize,
    /// The part that sets them.
    pub(super) limit: usize,
    /// For each part, the cycles of a period in which it is busy, or 0 if the data decides that.
    pub(super) busy: Vec<usize>,
    /// Of the first frame on `m_axis`.
    pub(super) latency: usize,
    /// The most of any frame on any output.
    pub(super) worst_latency: usize,
}

struct Follower<'a> {
    graph: &'a Graph,
    rules: &'a Rules<'a>,
    speeds: &'a [Speed],
    cadences: &'a [Cadence],
    period: usize,
    /// The input frames that are followed.
    steps: usize,
    wires: Vec<Vec<Span>>,
    schedule: Schedule,
}

/// For each of the first `count` frames of a wire, the frame of the origin that completes it.
fn causes(cadence: &Cadence, count: usize) -> Vec<usize> {
    let frames =
        cadence.counts.iter().cycle().enumerate().flat_map(|(cause, frames)| std::iter::repeat_n(cause, *frames));
    frames.take(if cadence.most() == 0 { 0 } else { count }).collect()
}

/// The most beats that have come and not been taken.
fn waiting_beats(stream: &Stream, arrivals: &[Span], intakes: &[Intake]) -> usize {
    let mut before = vec![0];
    (0..arrivals.len()).for_each(|frame| before.push(before[frame] + stream.beats_of(frame)));
    let waiting = |(frame, intake): (usize, &Intake)| {
        let latest = arrivals.partition_point(|arrival| arrival.first < intake.due).checked_sub(1)?;
        let arrived = before[latest] + stream.beats_of(latest).min(intake.due - arrivals[latest].first);
        arrived.checked_sub(before[frame])
    };
    intakes.iter().enumerate().filter_map(waiting).fold(0, usize::max)
}

/// The same beats in the frames of `output`.
fn reframed(signature: &Signature, intakes: &[Intake]) -> Vec<Span> {
    let mut frames: Vec<Span> = Vec::new();
    let mut open = None;
    let mut needed = signature.output.beats_of(0);
    for (frame, Intake { span, .. }) in intakes.iter().enumerate() {
        let beats = signature.input.beats_of(frame);
        let mut used = 0;
        while used < beats {
            let first = *open.get_or_insert(span.first + used + 1);
            let now = needed.min(beats - used);
            used += now;
            needed -= now;
            if needed == 0 {
                frames.push(Span { first, last: span.last - (beats - used) + 1 });
                needed = signature.output.beats_of(frames.len());
                open = None;
            }
        }
    }
    frames
}

impl Follower<'_> {
    /// The frames of a wire as a reader gets them, behind its buffer if it has one.
    fn delivered(&self, reader: Reader, wire: WireId) -> Vec<Span> {
        let Some(buffer) = self.schedule.buffers.get(&reader) else { return self.wires[wire].clone() };
        let stream = &self.graph.wires[wire].stream;
        let latency = queue::LATENCY + queue::output_stages(stream);
        let delayed = |(frame, span): (usize, &Span)| {
            let beats = stream.beats_of(frame);
            match buffer.whole_frames {
                true => Span { first: span.last + latency, last: span.last + latency + beats - 1 },
                false => Span { first: span.first + latency, last: span.last + latency },
            }
        };
        self.wires[wire].iter().enumerate().map(delayed).collect()
    }

    /// The cycle in which the gates learn of each frame of a wire.
    fn ticks(&self, origin: WireId) -> Vec<usize> {
        self.wires[origin]
            .iter()
            .map(|span| if self.rules.is_ragged[origin] { span.last } else { span.first })
            .collect()
    }

    /// When a part takes each frame of each input, and then each load that a wire brings.
    fn intakes(&self, index: usize) -> Vec<(Reader, WireId, Vec<Intake>)> {
        let part = &self.graph.parts[index];
        let readers = part.inputs.iter().enumerate().map(|(input, wire)| (Reader::Input(index, input), *wire));
        let mut inputs = Vec::from_iter(readers.map(|(reader, wire)| (reader, wire, Vec::new())));
        let arrivals = Vec::from_iter(inputs.iter().map(|(reader, wire, _)| self.delivered(*reader, *wire)));
        let count = arrivals.iter().map(Vec::len).fold(usize::MAX, usize::min);
        let gated = (0..part.loads.len()).filter(|_| self.rules.is_gated(index));
        let mut loads = Vec::from_iter(gated.map(|load| LoadQueue::new(self, index, load, count)));
        let speed = self.speeds[index];
        let mut free = 0;
        for frame in 0..count {
            let earlier = &inputs[0].2;
            let mut start = loads.iter_mut().map(|load| load.allows(frame, earlier)).fold(free, usize::max);
            let together =
                |time: fn(&Span) -> usize| arrivals.iter().map(|frames| time(&frames[frame])).fold(0, usize::max);
            for ((_, wire, intakes), frames) in inputs.iter_mut().zip(&arrivals) {
                let beats = self.graph.wires[*wire].stream.beats_of(frame);
                let arrival = if speed.in_lockstep {
                    Span { first: together(|span| span.first), last: together(|span| span.last) }
                } else {
                    frames[frame]
                };
                let first = start.max(arrival.first);
                let last = arrival.last.max(first + beats - 1) + speed.pauses;
                let due = if speed.in_lockstep || speed.pauses > 0 { last + 1 - beats } else { first };
                intakes.push(Intake { span: Span { first, last }, due });
                start = if speed.in_lockstep { start } else { last + 1 };
                free = last + 1 + speed.rest;
            }
        }
        inputs.extend(loads.into_iter().filter_map(|load| Some((load.reader, load.wire?, load.intakes))));
        inputs
    }

    /// Gives a buffer to each reader whose beats wait. Tells whether any is new, which delays those beats.
    fn make_room(&mut self, intakes: &[(Reader, WireId, Vec<Intake>)]) -> bool {
        let mut is_new = false;
        for (reader, wire, intakes) in intakes {
            let beats = waiting_beats(&self.graph.wires[*wire].stream, &self.wires[*wire], intakes);
            match self.schedule.buffers.get_mut(reader) {
                Some(buffer) => buffer.beats = buffer.beats.max(beats),
                None if beats > 0 && self.rules.direct != Some(*reader) => {
                    self.schedule.buffers.insert(*reader, Buffer { beats: 0, whole_frames: false });
                    is_new = true;
                }
                None => {}
            }
        }
        is_new
    }

    fn follow_part(&mut self, index: usize) -> Vec<Intake> {
        let part = &self.graph.parts[index];
        let mut intakes = self.intakes(index);
        loop {
            let before = self.schedule.buffers.clone();
            if !self.make_room(&intakes) {
                break;
            }
            // The others' sizes are measured once every delay is known.
            self.schedule.buffers.extend(before);
            intakes = self.intakes(index);
        }
        let whole = |(first, last): (&Intake, &Intake)| Intake {
            span: Span { first: first.span.first, last: last.span.last },
            ..*first
        };
        let frames = Vec::from_iter(intakes[0].2.iter().zip(&intakes[part.inputs.len() - 1].2).map(whole));
        if self.rules.direct == Some(Reader::Input(index, 0)) {
            // The source waits for this part, and latency counts from the beat that it takes last.
            self.wires[Graph::INPUT] = frames.iter().map(|intake| intake.span).collect();
        }
        for (output, wire) in part.outputs.iter().enumerate() {
            self.wires[*wire] = self.outputs(index, output, &frames);
        }
        for (load, order) in part.backlog.loads.iter().enumerate().filter(|_| self.rules.is_gated(index)) {
            self.size_gate(Reader::Load(index, load), order, part.signature().loads[load].stream.beats, &frames);
        }
        frames
    }

    fn outputs(&self, index: usize, output: usize, intakes: &[Intake]) -> Vec<Span> {
        let part = &self.graph.parts[index];
        let (signature, speed) = (part.signature(), self.speeds[index]);
        if signature.rate == Rate::Reframe {
            return reframed(signature, intakes);
        }
        let is_sent = |frame: &usize| !matches!(&signature.rate, Rate::Pattern(table) if table[frame % table.len()] != Some(output));
        let mut frames: Vec<Span> = Vec::new();
        for frame in (0..intakes.len()).filter(is_sent) {
            let Span { first, last } = intakes[frame].span;
            let earliest = match signature.cut_through {
                _ if speed.is_gapless => usize::MAX,
                _ if part.waits_for_whole_frames() => last + 1,
                Some(_) if speed.pauses > 0 => first + 1,
                through => {
                    let skipped = signature.input.beats - signature.input.beats_of(frame);
                    first + through.map_or(0, |through| through.lead.saturating_sub(skipped)) + speed.timing.latency
                }
            };
            let last = last + speed.timing.latency;
            let beats = self.graph.wires[part.outputs[output]].stream.beats_of(frames.len());
            let earliest = frames.last().map_or(earliest, |before| earliest.max(before.last + 1));
            frames.push(Span { first: earliest.min(last + 1 - beats), last });
        }
        frames
    }

    fn size_gate(&mut self, reader: Reader, order: &LoadOrder, beats: usize, frames: &[Intake]) {
        let causes = causes(&order.frames, frames.len());
        let origin = &self.wires[order.origin];
        let passed = |(intake, cause): (&Intake, &usize)| {
            origin.partition_point(|span| span.first <= intake.span.first).saturating_sub(*cause)
        };
        let ahead = frames.iter().zip(&causes).map(passed).fold(1, usize::max);
        let mut ticks = ahead + order.waiting_steps;
        if order.loads.is_none() {
            // Each load is an entry of its own, and may be sent as soon as the frame before its own has started.
            ticks *= 2;
            self.schedule
                .buffers
                .insert(reader, Buffer { beats: ahead.min(MAX_PORT_LOADS) * beats, whole_frames: false });
        }
        self.schedule.ticks.insert(reader, ticks);
    }

    /// Follows all frames at the pace `schedule.cycles`. Gives a part that falls behind, and the cycles that it needs.
    fn follow(&mut self) -> Option<(usize, usize)> {
        let input = &self.graph.wires[Graph::INPUT].stream;
        let beats: usize = (0..self.period).map(|frame| input.beats_of(frame)).sum();
        let mut sent = 0;
        let mut starts = Vec::new();
        for frame in 0..self.steps {
            starts.push(sent * self.schedule.cycles / beats);
            sent += input.beats_of(frame);
        }
        for (wire, frames) in self.graph.wires.iter().zip(&mut self.wires) {
            let span =
                |(frame, first): (usize, &usize)| Span { first: *first, last: first + wire.stream.beats_of(frame) - 1 };
            *frames = if matches!(wire.source, Source::Part { .. }) {
                Vec::new()
            } else {
                starts.iter().enumerate().map(span).collect()
            };
        }
        (0..self.graph.parts.len()).find_map(|index| {
            let intakes = self.follow_part(index);
            let in_period = self.cadences[self.graph.parts[index].inputs[0]].total(self.period);
            let [earlier, latest] =
                [intakes.len().checked_sub(in_period + 1)?, intakes.len() - 1].map(|frame| intakes[frame].span.last);
            (latest - earlier > self.schedule.cycles).then_some((index, latest - earlier))
        })
    }

    fn latencies(&self, wire: WireId) -> impl Iterator<Item = usize> + '_ {
        let frames = &self.wires[wire];
        let latency = |(span, cause): (&Span, usize)| span.last.saturating_sub(self.wires[Graph::INPUT][cause].last);
        frames.iter().zip(causes(&self.cadences[wire], frames.len())).map(latency)
    }
}

/// One gated load of a part, as its frames of data come up.
struct LoadQueue {
    reader: Reader,
    wire: Option<WireId>,
    beats: usize,
    ticks: Vec<usize>,
    gate_latency: usize,
    /// The origin's frame behind each frame of data, and behind each load.
    frame_causes: Vec<usize>,
    load_causes: Vec<usize>,
    arrivals: Vec<Span>,
    intakes: Vec<Intake>,
    /// The first cycle in which the spare copy is free.
    spare_free: usize,
}

impl LoadQueue {
    fn new(follower: &Follower<'_>, index: usize, load: usize, frames: usize) -> Self {
        let part = &follower.graph.parts[index];
        let (order, reader) = (&part.backlog.loads[load], Reader::Load(index, load));
        let wire = if let Feed::Wire(wire) = part.loads[load] { Some(wire) } else { None };
        let arrivals = wire.map_or(Vec::new(), |wire| follower.delivered(reader, wire));
        Self {
            reader,
            wire,
            beats: part.signature().loads[load].stream.beats,
            ticks: follower.ticks(order.origin),
            gate_latency: gate::latency(order),
            frame_causes: causes(&order.frames, frames),
            load_causes: order.loads.as_ref().map_or(Vec::new(), |loads| causes(loads, arrivals.len())),
            arrivals,
            intakes: Vec::new(),
            spare_free: 0,
        }
    }

    /// Takes the loads that come before a frame, and gives the first cycle in which that frame may start.
    fn allows(&mut self, frame: usize, earlier: &[Intake]) -> usize {
        let cause = self.frame_causes[frame];
        let previous = earlier.last().map(|intake| intake.span);
        while let Some(own) = self.load_causes.get(self.intakes.len()).filter(|own| **own <= cause) {
            let arrival = self.arrivals[self.intakes.len()];
            let first = arrival.first.max(self.spare_free);
            let unhindered = arrival.last.max(first + self.beats - 1);
            let last =
                unhindered.max(self.ticks[*own] + self.gate_latency).max(previous.map_or(0, |span| span.first + 1));
            self.intakes.push(Intake {
                span: Span { first, last },
                due: if last > unhindered { last + 1 - self.beats } else { first },
            });
            self.spare_free = last.max(previous.map_or(0, |span| span.last)) + 1 + LOAD_PAUSE;
        }
        self.intakes.last().map_or(0, |load| load.span.last + 1).max(self.ticks[cause] + self.gate_latency)
    }
}

/// The cycles of a period in which a part takes frames, rests or takes loads from a wire.
fn busy_cycles(graph: &Graph, part: &Part, speed: Speed, frames: impl Fn(WireId) -> usize) -> usize {
    let beats =
        |wire: &WireId| (0..frames(*wire)).map(|frame| graph.wires[*wire].stream.beats_of(frame)).sum::<usize>();
    let inputs = &part.inputs[..if speed.in_lockstep { 1 } else { part.inputs.len() }];
    let data = inputs.iter().map(beats).sum::<usize>() + frames(inputs[0]) * (speed.pauses + speed.rest);
    part.load_wires().map(|wire| beats(&wire) + frames(wire) * LOAD_PAUSE).fold(data, usize::max)
}

impl Schedule {
    pub(super) fn new(graph: &Graph, period: usize, rules: &Rules<'_>, speeds: &[Speed]) -> Self {
        let cadences = &graph.nominal_cadences();
        let frames = |wire: WireId| cadences[wire].total(period);
        let busy = Vec::from_iter(
            graph.parts.iter().zip(speeds).map(|(part, speed)| busy_cycles(graph, part, *speed, frames)),
        );
        let mut cycles = busy.iter().copied().fold(1, usize::max);
        let mut limit = busy.iter().position(|busy| *busy == cycles).unwrap_or(0);
        // Long enough for the first frames to have left before the last come.
        let way_through: usize = speeds.iter().map(|speed| speed.timing.latency + 2 * speed.timing.interval).sum();
        loop {
            let schedule =
                Self { buffers: rules.least_buffers(), cycles, limit, busy: busy.clone(), ..Self::default() };
            let steps = period * (6 + 2 * way_through / cycles);
            let wires = vec![Vec::new(); graph.wires.len()];
            let mut follower = Follower { graph, rules, speeds, cadences, period, steps, wires, schedule };
            // Loads and frames that take turns can need longer than either alone.
            if let Some((index, needed)) = follower.follow() {
                (cycles, limit) = (needed, index);
                continue;
            }
            let latency = follower.latencies(graph.outputs[0]).next().unwrap_or(0);
            let worst_latency = graph.outputs.iter().flat_map(|wire| follower.latencies(*wire)).fold(0, usize::max);
            return Self { latency, worst_latency, ..follower.schedule };
        }
    }

    /// Nothing is known of when frames come behind a part that finds them in the data. There the parts get only the
    /// buffers that they need to be right, and their latencies add up. The parts up to it set the pace.
    pub(super) fn leave_open_behind_sporadic_parts(&mut self, graph: &Graph, rules: &Rules<'_>, speeds: &[Speed]) {
        let least = rules.least_buffers();
        let mut is_sporadic = vec![false; graph.wires.len()];
        let mut latencies = vec![0; graph.wires.len()];
        for (index, part) in graph.parts.iter().enumerate() {
            let is_behind = part.read_wires().any(|wire| is_sporadic[wire]);
            let latency =
                part.read_wires().map(|wire| latencies[wire]).fold(0, usize::max) + speeds[index].timing.latency;
            for wire in &part.outputs {
                is_sporadic[*wire] = is_behind || part.is_sporadic();
                latencies[*wire] = latency;
            }
            if is_behind {
                self.busy[index] = 0;
                self.buffers.retain(|reader, _| reader.part() != Some(index) || matches!(reader, Reader::Load(..)));
                let own = least.iter().filter(|(reader, _)| matches!(reader, Reader::Input(part, _) if *part == index));
                self.buffers.extend(own.map(|(reader, buffer)| (*reader, *buffer)));
            }
        }
        self.cycles = self.busy.iter().copied().fold(1, usize::max);
        self.limit = self.busy.iter().position(|busy| *busy == self.cycles).unwrap_or(0);
        self.latency = latencies[graph.outputs[0]];
        self.worst_latency = self.worst_latency.max(self.latency) + super::SPORADIC_WAIT;
    }
}
