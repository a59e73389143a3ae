//! A copy of the last two windows, which sends the older whenever it is told to.

use std::rc::Rc;

use ofdmgen_model::Stream;
use ofdmgen_rtl::{Module, Net, Type, when};

use crate::blocks::axis::{Axis, tdata};
use crate::blocks::{Complex, Counter, FrameBuffer, Input, Reads, Schedule, Skid, WriteAddress, Writes};
use crate::graph::bus::Bus;

pub(super) struct Replay<'a> {
    module: Rc<Module>,
    stream: &'a Stream,
    input: &'a Input,
    finished: Net,
}

impl<'a> Replay<'a> {
    /// It keeps the beats of `input`. `finished` says that the older window is no longer needed.
    pub(super) fn new(stream: &'a Stream, input: &'a Input, finished: Net) -> Self {
        let mut m = Module::new("replay", "Keeps two windows, and sends the older one after each `start`.");
        let [valid, last, restart, done, start] =
            ["valid", "last", "restart", "finished", "start"].map(|name| m.input_untimed(name, Type::bit(), ""));
        let sample = Complex::inputs(&mut m, "sample", input.data[0], "");
        let axis = Axis::ports(&mut m, "m_axis", stream).untimed();
        let advance = m.ready_register(Module::ADVANCE, "the output has room");

        let sending = m.register("sending", Type::bit(), false, "");
        let sent = m.declare("sent", Type::bit(), "");
        m.update(sending, when(start, true).when(sent, false));
        m.set_stalls(true);
        // At a power of two, synthesis puts no multiplexer behind the slow block RAMs.
        let words = stream.beats.next_power_of_two();
        let position = Schedule { passes: 1, steps: stream.beats, period: stream.beats }.place(&mut m, sending, sent);
        let writes = Writes { data: vec![sample], valid, last, restart };
        let reads = Reads { word: position.step, finished: done, available: m.declare("available", Type::bit(), "") };
        let buffer = FrameBuffer { purpose: "A frame is a window.", banks: 1, words };
        let read = buffer.place(&mut m, &writes, reads, |m, valid, restart| {
            let index = Counter::new(m, "write_index", stream.beats, "");
            index.run(m, valid, restart);
            WriteAddress { banks: vec![true.into()], word: index.value }
        })[0][0];
        let [valid, last] = [position.flags.valid, position.flags.last].map(|flag| m.delay_to(flag, read.re.stage()));

        m.section("The output port");
        m.set_stalls(false);
        let skid = Skid::new(&mut m, "", valid.untimed(), advance, axis.ready);
        let held = read.map(|part, name| skid.hold(&mut m, name, part.untimed()));
        let last = skid.hold(&mut m, "last", last.untimed());
        m.assign(axis.data, tdata(stream, held.parts().map(Into::into)));
        m.assign(axis.valid, skid.valid);
        m.assign(axis.last, last);
        Self { module: Rc::new(m), stream, input, finished }
    }

    pub(super) fn place(&self, m: &mut Module, name: &str, start: Net) -> Bus {
        let (input, output) = (self.input, Axis::declare(m, name, self.stream));
        let flags = [("valid", input.valid), ("last", input.last), ("restart", input.restart)];
        let flags = flags.into_iter().chain([("finished", self.finished), ("start", start)]);
        let ports = flags.map(|(port, net)| (port.to_owned(), net)).chain(input.data[0].ports("sample"));
        m.instance(name, &self.module, ports.chain(output.connect("m_axis")));
        output.into()
    }
}
