//! Runs a graph. For each input frame, the parts take turns in order, and each does all that it can.
//!
//! Given many input frames, a part works on all that they bring it at once, which fills its vector lanes. Each frame
//! remembers the input frame that has completed it, so that loads and outputs keep the order that they have one by one.

use std::collections::VecDeque;

use super::{Feed, Graph, Part, Reader, Source, WireId};
use crate::process::Given;
use crate::{Arithmetic, Error, Frame, Load, Model, Monitor, Process, Rate, Signature};

/// A number that runs through a graph: a raw one, or a double.
pub(crate) trait Number: Copy + 'static {
    fn start(model: &dyn Model, arithmetic: Arithmetic) -> Box<dyn Process<Self> + '_>;
    fn after_reset(load: &Load) -> Vec<Self>;
    fn trace(monitor: &mut Monitor, wire: WireId, values: &[Self]);
}

impl Number for i128 {
    fn start(model: &dyn Model, arithmetic: Arithmetic) -> Box<dyn Process<Self> + '_> {
        model.start(arithmetic)
    }

    fn after_reset(load: &Load) -> Vec<Self> {
        load.reset.clone()
    }

    fn trace(monitor: &mut Monitor, wire: WireId, values: &[Self]) {
        monitor.trace_wire(wire, values);
    }
}

impl Number for f64 {
    fn start(model: &dyn Model, _: Arithmetic) -> Box<dyn Process<Self> + '_> {
        model.start_reference()
    }

    fn after_reset(load: &Load) -> Vec<Self> {
        load.stream.to_f64(&load.reset)
    }

    fn trace(_: &mut Monitor, _: WireId, _: &[Self]) {}
}

/// A frame on a wire, with the system's flags.
#[derive(Clone)]
struct Dated<T> {
    frame: Frame<T>,
    /// For each origin of a load, the number of its frame that completed this one.
    dates: Vec<u64>,
    /// The number of the input frame that did.
    step: usize,
}

/// A load that another part feeds.
struct FedLoad<T> {
    in_use: Frame<T>,
    coming: VecDeque<Dated<T>>,
}

struct RunningPart<'a, T> {
    process: Box<dyn Process<T> + 'a>,
    inputs: Vec<VecDeque<Dated<T>>>,
    /// One for each load, of which only those on wires are used.
    loads: Vec<FedLoad<T>>,
}

pub(crate) struct Running<'a, T> {
    graph: &'a Graph,
    signature: &'a Signature,
    parts: Vec<RunningPart<'a, T>>,
    readers: Vec<Vec<Reader>>,
    /// Each origin of a load, and the frames that it has had.
    origins: Vec<(WireId, u64)>,
    /// The input frames before those in hand.
    steps: usize,
    /// For each of those in hand.
    given: Vec<Given<T>>,
}

impl<'a, T: Number> Running<'a, T> {
    pub(crate) fn new(graph: &'a Graph, signature: &'a Signature, arithmetic: Arithmetic) -> Self {
        let start = |part: &'a Part| {
            let load = |(feed, load): (&Feed, &Load)| {
                let values = if matches!(feed, Feed::Wire(_)) { T::after_reset(load) } else { Vec::new() };
                FedLoad { in_use: values.into(), coming: VecDeque::new() }
            };
            RunningPart {
                process: T::start(&*part.model, arithmetic),
                inputs: part.inputs.iter().map(|_| VecDeque::new()).collect(),
                loads: part.loads.iter().zip(&part.signature().loads).map(load).collect(),
            }
        };
        let orders = graph.parts.iter().flat_map(|part| &part.backlog.loads).filter(|order| order.loads.is_some());
        let mut origins = Vec::from_iter(orders.map(|order| (order.origin, 0)));
        origins.sort_unstable();
        origins.dedup();
        let readers = (0..graph.wires.len()).map(|wire| graph.readers(wire)).collect();
        Self {
            graph,
            signature,
            parts: graph.parts.iter().map(start).collect(),
            readers,
            origins,
            steps: 0,
            given: Vec::new(),
        }
    }

    fn send(&mut self, wire: WireId, mut dated: Dated<T>, monitor: &mut Monitor) {
        T::trace(monitor, wire, &dated.frame.values);
        if let Some(index) = self.origins.iter().position(|(origin, _)| *origin == wire) {
            self.origins[index].1 += 1;
            dated.dates[index] = self.origins[index].1;
        }
        dated.frame.flags &= self.graph.wires[wire].flags;
        let readers = &self.readers[wire];
        let given = &mut self.given[dated.step - self.steps];
        for (reader, dated) in readers.iter().zip(std::iter::repeat_n(dated, readers.len())) {
            match *reader {
                Reader::Input(part, input) => self.parts[part].inputs[input].push_back(dated),
                Reader::Load(part, load) => self.parts[part].loads[load].coming.push_back(dated),
                Reader::Output(0) => given.push((0, dated.frame)),
                Reader::Output(output) => given.push((output, Frame { flags: 0, ..dated.frame })),
            }
        }
    }

    /// The next frame of a part with its loads, if each of its inputs has one. `ports` has the system's loads for each
    /// input frame in hand.
    fn gather(&mut self, index: usize, ports: &[Vec<&[T]>]) -> Option<Dated<T>> {
        let (part, running) = (&self.graph.parts[index], &mut self.parts[index]);
        if running.inputs.iter().any(VecDeque::is_empty) {
            return None;
        }
        let mut inputs = running.inputs.iter_mut().filter_map(VecDeque::pop_front);
        let mut whole = inputs.next()?;
        for other in inputs {
            whole.frame.values.extend(other.frame.values);
            whole.frame.flags |= other.frame.flags;
            whole.step = whole.step.max(other.step);
            whole.dates.iter_mut().zip(other.dates).for_each(|(date, other)| *date = other.max(*date));
        }
        for ((feed, order), load) in part.loads.iter().zip(&part.backlog.loads).zip(&mut running.loads) {
            if let Feed::Port(port) = feed {
                whole.frame.values.extend_from_slice(ports[whole.step - self.steps][*port]);
                continue;
            }
            let origin = self.origins.iter().position(|(origin, _)| *origin == order.origin)?;
            let is_due = |next: &Dated<T>| (next.step, next.dates[origin]) <= (whole.step, whole.dates[origin]);
            while load.coming.front().is_some_and(is_due) {
                load.in_use = load.coming.pop_front()?.frame;
            }
            whole.frame.values.extend_from_slice(&load.in_use.values);
            whole.frame.flags |= load.in_use.flags;
        }
        Some(whole)
    }

    fn fire(&mut self, index: usize, gathered: Vec<Dated<T>>, monitor: &mut Monitor) -> Result<(), Error> {
        let part = &self.graph.parts[index];
        let (frames, times): (Vec<_>, Vec<_>) =
            gathered.into_iter().map(|Dated { frame, dates, step }| (frame, (dates, step))).unzip();
        let mut own = monitor.for_part(part.signature());
        let given = self.parts[index].process.step_all(&frames, &mut own)?;
        monitor.absorb(&mut own, &part.signals);
        for ((frame, (dates, step)), given) in frames.iter().zip(times).zip(given) {
            for (output, mut given) in given {
                // Glue that changes the frames decides where their flags go. Any other part adds its own.
                if matches!(part.signature().rate, Rate::EachFrame | Rate::Sporadic) {
                    let passed_on = if part.is_sporadic() { 0 } else { frame.flags };
                    let own = part.flags.iter().enumerate().map(|(bit, flag)| (given.flags >> bit & 1) << flag);
                    given.flags = own.fold(passed_on, |bits, flag| bits | flag);
                }
                self.send(part.outputs[output], Dated { frame: given, dates: dates.clone(), step }, monitor);
            }
        }
        Ok(())
    }

    /// Puts an input frame's data and loads on their wires.
    fn take_in(&mut self, (data, ports): (Frame<T>, &[&[T]]), step: usize, monitor: &mut Monitor) {
        let mut data = Some(data);
        for (wire, source) in self.graph.wires.iter().map(|wire| wire.source).enumerate() {
            let frame = match source {
                Source::Input => data.take().expect("one wire is the input"),
                Source::Port(port) => ports[port].to_vec().into(),
                Source::Part { .. } => continue,
            };
            let dates = self.origins.iter().map(|(origin, frames)| if *origin == Graph::INPUT { *frames } else { 0 });
            self.send(wire, Dated { frame, dates: dates.collect(), step }, monitor);
        }
    }

    /// Puts in use all loads so far. Every later frame of data is later than they are.
    fn settle_loads(&mut self, index: usize) {
        for load in &mut self.parts[index].loads {
            if let Some(latest) = load.coming.drain(..).next_back() {
                load.in_use = latest.frame;
            }
        }
    }
}

impl<T: Number> Process<T> for Running<'_, T> {
    fn step(&mut self, frame: &Frame<T>, monitor: &mut Monitor) -> Result<Given<T>, Error> {
        Ok(self.step_all(std::slice::from_ref(frame), monitor)?.swap_remove(0))
    }

    fn step_all(&mut self, frames: &[Frame<T>], monitor: &mut Monitor) -> Result<Vec<Given<T>>, Error> {
        let split = frames.iter().map(|frame| self.signature.split(&frame.values));
        let (data, ports): (Vec<_>, Vec<_>) = split.collect::<Result<_, _>>()?;
        self.given = vec![Vec::new(); frames.len()];
        for (step, ((frame, data), ports)) in (self.steps..).zip(frames.iter().zip(data).zip(&ports)) {
            self.take_in((Frame::tagged(data.to_vec(), frame.tag), ports), step, monitor);
        }
        for index in 0..self.parts.len() {
            let gathered = Vec::from_iter(std::iter::from_fn(|| self.gather(index, &ports)));
            if !gathered.is_empty() {
                self.fire(index, gathered, monitor)?;
            }
            self.settle_loads(index);
        }
        for (_, frame) in self.given.iter().flatten().filter(|(output, _)| *output == 0) {
            let flags = self.signature.flags.iter().enumerate();
            flags.for_each(|(bit, flag)| monitor.flag(flag, frame.flags >> bit & 1 == 1));
        }
        self.steps += frames.len();
        Ok(std::mem::take(&mut self.given))
    }

    fn is_waiting(&self) -> bool {
        self.parts.iter().any(|part| part.process.is_waiting() || part.inputs.iter().any(|frames| !frames.is_empty()))
    }
}

/// The methods of [`Model`] that follow from the fields `graph` and `signature`.
macro_rules! model_of_graph {
    () => {
        fn signature(&self) -> &$crate::Signature {
            &self.signature
        }

        $crate::process::run_from_reset!();

        fn start(&self, arithmetic: $crate::Arithmetic) -> Box<dyn $crate::Process<i128> + '_> {
            self.graph.start(&self.signature, arithmetic)
        }

        fn start_reference(&self) -> Box<dyn $crate::Process<f64> + '_> {
            self.graph.start(&self.signature, $crate::Arithmetic::Plain)
        }

        fn graph(&self) -> Option<&$crate::graph::Graph> {
            Some(&self.graph)
        }
    };
}
pub(crate) use model_of_graph;

impl Graph {
    pub(crate) fn start<'a, T: Number>(
        &'a self,
        signature: &'a Signature,
        arithmetic: Arithmetic,
    ) -> Box<dyn Process<T> + 'a> {
        Box::new(Running::new(self, signature, arithmetic))
    }
}
