//! What must be able to wait where branches meet, so that a system cannot lock up.
//!
//! Only a part with several inputs can make one wait for another: a `join`, or a part with loads. Take the last wire
//! that all paths to such a part pass, and call one frame of that wire a *step*. If each input has room for all that
//! a step brings it, and for what earlier steps have left over, then no step ever waits for a later one. So each can be
//! finished in turn. Parts fire on whole frames, so if one order of firing gets through, every order does: stalls make no
//! difference. The argument counts on no room within the parts.

use num_integer::Integer;

use super::cadence::{Obstacle, Unknowns, joined_totals};
use super::{Cadence, Feed, Graph, Part, WireId};

/// The frames that may have to wait in front of a part.
#[derive(Debug, Clone, Default)]
pub struct Backlog {
    /// At each of its inputs.
    pub inputs: Vec<usize>,
    /// For each of its loads.
    pub loads: Vec<LoadOrder>,
}

/// How a load and the data of a part follow from their origin.
#[derive(Debug, Clone)]
pub struct LoadOrder {
    /// The wire whose frames set the order.
    pub origin: WireId,
    /// The frames of data.
    pub frames: Cadence,
    /// The loads, unless they come from a port.
    pub loads: Option<Cadence>,
    /// The loads that may have to wait.
    pub waiting_loads: usize,
    /// The frames of the origin that may pass before the part acts on the first.
    pub waiting_steps: usize,
}

fn data_wires(part: &Part) -> Vec<WireId> {
    part.inputs.clone()
}

fn all_wires(part: &Part) -> Vec<WireId> {
    part.read_wires().collect()
}

/// The frames that one step may leave on a wire, whole or begun.
fn burst(cadence: &Cadence) -> usize {
    cadence.most() + usize::from(cadence.starts_early)
}

impl Graph {
    /// Whether a frame can wait on a wire without holding up any other of its step: all that made it has been taken,
    /// and nothing else hangs on the parts since.
    fn waits_alone(&self, wire: WireId) -> bool {
        let is_private = |part: &&Part| {
            let one_to_one = part.signature().rate == crate::Rate::EachFrame && part.outputs.len() == 1;
            one_to_one && part.read_wires().count() == 1 && self.readers(wire).len() == 1
        };
        self.driver(wire)
            .filter(is_private)
            .is_some_and(|part| part.waits_for_whole_frames() || self.waits_alone(part.inputs[0]))
    }

    pub(super) fn backlog(&self, index: usize) -> Result<Backlog, Obstacle> {
        let part = &self.parts[index];
        match part.inputs.len() {
            1 => self.backlog_of_loads(part),
            _ => self.backlog_of_join(part),
        }
    }

    fn backlog_of_join(&self, part: &Part) -> Result<Backlog, Obstacle> {
        let step = self.dominator(&part.inputs, all_wires);
        // The output's cadence is there only if the inputs meet.
        let mut inputs = self.cadences(step, &[&part.inputs[..], &part.outputs].concat(), Unknowns::Exact)?;
        inputs.pop();
        let period = inputs.iter().fold(1, |period: usize, input| period.lcm(&input.counts.len()));
        let fired = joined_totals(&inputs, period);
        let waiting = |(wire, input): (&WireId, &Cadence)| {
            let is_left_over = input.totals(period).zip(&fired).any(|(arrived, fired)| arrived > *fired);
            if !is_left_over && burst(input) <= 1 && self.waits_alone(*wire) {
                return 0;
            }
            let most = input.totals(period).skip(1).zip(&fired).map(|(arrived, fired_before)| arrived - fired_before);
            most.fold(0, usize::max) + usize::from(input.starts_early)
        };
        Ok(Backlog { inputs: part.inputs.iter().zip(&inputs).map(waiting).collect(), loads: Vec::new() })
    }

    fn backlog_of_loads(&self, part: &Part) -> Result<Backlog, Obstacle> {
        let data = part.inputs[0];
        let step = self.dominator(&all_wires(part), all_wires);
        let in_a_step = |wire: WireId| Ok(burst(&self.cadences(step, &[wire], Unknowns::Exact)?[0]));
        let mut backlog = Backlog { inputs: vec![0], loads: Vec::new() };
        for feed in &part.loads {
            let (order, waiting_frames) = match *feed {
                Feed::Port(_) => {
                    let frames = self.cadences(Self::INPUT, &[data], Unknowns::Exact)?.remove(0);
                    // A frame that starts early waits for the input frame that decides its load.
                    let waiting = usize::from(frames.starts_early);
                    (
                        LoadOrder { origin: Self::INPUT, frames, loads: None, waiting_loads: 0, waiting_steps: 1 },
                        waiting,
                    )
                }
                Feed::Wire(wire) => {
                    let origin = self.dominator(&[data, wire], data_wires);
                    let mut cadences = self.cadences(origin, &[data, wire], Unknowns::Exact)?;
                    let (loads, frames) = (cadences.remove(1), cadences.remove(0));
                    let is_one_step = origin == step;
                    let never_waits = is_one_step && !frames.starts_early && frames.excludes(&loads);
                    let holds_up_nothing = in_a_step(data)? <= 1 && self.waits_alone(data);
                    let waiting = if never_waits || holds_up_nothing { 0 } else { in_a_step(data)? };
                    let waiting_loads = if is_one_step { 0 } else { in_a_step(wire)? };
                    let waiting_steps = in_a_step(origin)?;
                    (LoadOrder { origin, frames, loads: Some(loads), waiting_loads, waiting_steps }, waiting)
                }
            };
            backlog.inputs[0] = backlog.inputs[0].max(waiting_frames);
            backlog.loads.push(order);
        }
        Ok(backlog)
    }
}
