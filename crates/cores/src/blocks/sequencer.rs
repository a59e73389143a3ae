//! Walks through a buffered frame several times over: `passes` passes of `steps` steps.

use std::rc::Rc;

use ofdmgen_rtl::{Module, Net, Type, when};

use super::{Counter, Step};

/// How often a frame is read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Schedule {
    pub(crate) passes: usize,
    pub(crate) steps: usize,
    /// Cycles from one pass to the next: more than `steps` if its results take longer to leave.
    pub(crate) period: usize,
}

/// Where the walk is, at stage 0 of the pipeline.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Position {
    pub(crate) flags: Step,
    pub(crate) step: Net,
    pub(crate) pass: Net,
    pub(crate) final_pass: Net,
}

impl Schedule {
    /// Cycles from a frame's first step to its last, both counted.
    pub(crate) fn span(&self) -> usize {
        (self.passes - 1) * self.period + self.steps
    }

    /// Places the sequencer. It runs while `available` is high, and drives `finished` at a frame's last step.
    pub(crate) fn place(&self, m: &mut Module, available: Net, finished: Net) -> Position {
        m.section(&format!("Each frame takes {} passes of {} steps.", self.passes, self.steps));
        let outputs =
            m.instance("sequencer", &Rc::new(self.module(m)), [("available", available), ("finished", finished)]);
        Position {
            flags: Step { valid: outputs["valid"], first: outputs["first"], last: outputs["last"] },
            step: outputs["step"],
            pass: outputs["pass"],
            final_pass: outputs["final_pass"],
        }
    }

    fn module(&self, parent: &Module) -> Module {
        let purpose = format!("Counts {} passes of {} steps through each buffered frame.", self.passes, self.steps);
        let mut m = parent.child("sequencer", &purpose);
        let available = m.input_valid("available", "the buffer holds a whole frame").untimed();
        let step = Counter::new(&mut m, "step", self.steps, "within the pass");
        let pass = Counter::new(&mut m, "pass", self.passes, "within the frame");
        let rest = self.period - self.steps;
        let pause = (rest > 0).then(|| m.register("pause", Type::index(rest + 1), 0, "lets the last results leave"));

        let resting = pause.map_or(false.into(), |pause| !pause.equals(0));
        let valid = m.wire("valid", "a step is taken", available & !resting.clone());
        let first = m.register("first", Type::bit(), true, "of its pass");
        let last = m.wire("last", "a step is taken, and it ends its pass", valid & step.at_end);
        let final_pass = m.wire("final_pass", "of the frame", pass.at_end);
        let advance = m.advance();
        let finished = m.wire("finished", "the frame has been read for the last time", advance & last & final_pass);
        step.run(&mut m, valid, false);
        pass.run(&mut m, last, false);
        m.update(first, when(valid, step.at_end));
        if let Some(pause) = pause {
            m.update(pause, when(last, rest).when(resting, pause - 1));
        }
        for net in [valid, first.as_data(), last, step.value, pass.value, final_pass.as_data()] {
            m.output(net.at(0));
        }
        m.output(finished);
        m
    }
}
