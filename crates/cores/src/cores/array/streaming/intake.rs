//! The input port: it sorts the beats of a burst, and admits the next burst when the stages can take it.

use std::ops::Range;

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::ArrayReceiver;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::sender::Sender;
use crate::blocks::axis::Framing;
use crate::blocks::stream::Ports;
use crate::blocks::{Complex, Counter, tally};
use crate::cores::array::by_antenna;

/// Some successive beats of a frame, one stage after their index.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// The beat is valid, and among them.
    pub(super) valid: Net,
    /// Its place among them. It is 0 for any other beat, so it can always address a RAM.
    pub(super) offset: Net,
    /// It is the last of them.
    pub(super) last: Net,
}

impl Window {
    pub(super) fn new(m: &mut Module, name: &str, beats: Range<usize>, index: Net, valid: Net) -> Self {
        let within = m.wire(&format!("{name}_within"), "", !index.below(beats.start) & index.below(beats.end));
        let offset = if beats.start == 0 { Expr::from(index) } else { index - beats.start };
        let offset: Value = when(within, offset).otherwise(0).typed(Type::index(beats.len()));
        Self {
            valid: m.stage(&format!("{name}_valid"), "", valid & within),
            offset: m.stage(&format!("{name}_offset"), "", offset),
            last: m.stage(&format!("{name}_last"), "", valid & index.equals(beats.end - 1)),
        }
    }
}

/// The beat that the port took. Stage 0 is the cycle in which it did.
pub(super) struct Intake {
    ready: Net,
    /// The port ends a burst, whole or cut short.
    port_ends: Net,
    /// It takes the last beat of the late window.
    port_starts: Net,
    pub(super) data: Vec<Complex>,
    /// Both windows.
    pub(super) field: Window,
    pub(super) late: Window,
    pub(super) payload: Window,
    /// The beat completes the late window, so work on the burst starts.
    pub(super) start: Net,
    /// The beat ends a burst on which work has started. That is whole if the beat is the payload's last.
    pub(super) end: Net,
}

impl Intake {
    /// [`Self::admit`] then drives the port's `tready`.
    pub(super) fn new(m: &mut Module, ports: &Ports<'_>, model: &ArrayReceiver) -> Self {
        m.section("The input port");
        let stream = &model.signature().input;
        let [early, late, payload] = model.windows.clone();
        let ready = m.register("ready", Type::bit(), false, "");
        m.assign(ports.s_axis.ready, ready);
        let (port, counter) = Framing::follow(m, "port", ports.s_axis, stream);
        let is_wrong =
            m.stage("wrong_tlast", "", port.taken.as_valid() & (counter.at_end ^ ports.s_axis.last.untimed()));
        m.assign(ports.tlast_error, is_wrong);
        let port_starts = m.wire("port_starts", "work on a burst", port.taken & counter.value.equals(late.end - 1));

        m.section("The beat has two registers, since it goes to memories all over the device.");
        let mut fields = ports.s_axis.fields(stream).into_iter();
        let sample = |name: &String| {
            Complex::from_fn(|part| {
                let value = m.stage(&format!("{name}_{part}"), "", fields.next().expect("a field for each part"));
                m.delay_to(value, 2)
            })
        };
        let data = by_antenna("sample", model.shape.antennas).iter().map(sample).collect();
        let index = m.stage("index", "of the beat in its burst", counter.value.at(0));
        let taken = m.stage("taken", "", port.taken.as_valid().at(0));
        let ends = m.stage("ends", "", port.ends.as_valid().at(0));
        let end = m.stage("started_burst_ends", "", ends & !index.below(late.end - 1));
        let field = Window::new(m, "of_field", early.start..late.end, index, taken);
        let late = Window::new(m, "of_late", late, index, taken);
        let payload = Window::new(m, "of_payload", payload, index, taken);
        Self { ready, port_ends: port.ends, port_starts, data, field, late, payload, start: late.last, end }
    }

    /// Lets a burst in no sooner than `rest` cycles after the beat that follows a start could have come.
    /// Gives the cycles since the start, less one.
    pub(super) fn admit(&self, m: &mut Module, rest: usize, sender: &Sender) -> Net {
        m.section("The schedule, and the admission of the next burst");
        let busy = m.register("busy", Type::bit(), false, "the stages cannot yet take another burst");
        // The last cycle of the rest is that of the register `ready`.
        let elapsed = Counter::new(m, "elapsed", rest - 1, "cycles since work on the burst started");
        elapsed.run(m, busy, false);
        m.update(busy, self.port_starts | busy & !elapsed.at_end);
        let held = tally(m, "bursts_held", sender.slots, self.port_starts, sender.retired);

        let waiting = m.register("waiting", Type::bit(), false, "the next burst is not yet admitted");
        let waits = m.wire("waits", "", self.port_ends | waiting & (busy | held.equals(sender.slots)));
        m.update(waiting, waits);
        m.update(self.ready, sender.has_room & !waits);
        elapsed.value
    }
}
