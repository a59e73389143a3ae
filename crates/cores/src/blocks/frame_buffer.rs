//! Two frames of samples in banks of RAM: one is written while the other is read.

use std::rc::Rc;

use ofdmgen_rtl::{Expr, Module, Net, Type};

use super::{Complex, Occupancy, halves, indexed};

/// Where the next beat goes.
pub(crate) struct WriteAddress {
    /// Whether each bank takes it.
    pub(crate) banks: Vec<Expr>,
    pub(crate) word: Net,
}

/// The shape of a buffer. A read gives the same word of every bank.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FrameBuffer<'a> {
    pub(crate) purpose: &'a str,
    pub(crate) banks: usize,
    /// Words that a frame takes in each bank.
    pub(crate) words: usize,
}

/// The beats to store.
#[derive(Debug, Clone)]
pub(crate) struct Writes {
    pub(crate) data: Vec<Complex>,
    pub(crate) valid: Net,
    /// The beat completes a frame.
    pub(crate) last: Net,
    /// The beat ends a frame, whole or cut short.
    pub(crate) restart: Net,
}

/// The reader's side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reads {
    pub(crate) word: Net,
    /// The frame has been read for the last time.
    pub(crate) finished: Net,
    /// A declared net, which the buffer drives: a whole frame is there to be read.
    pub(crate) available: Net,
}

impl FrameBuffer<'_> {
    /// Places the buffer, and gives the samples of each bank. `address` builds the write address from the flags
    /// `valid` and `restart`.
    pub(crate) fn place(
        &self,
        m: &mut Module,
        writes: &Writes,
        reads: Reads,
        address: impl FnOnce(&mut Module, Net, Net) -> WriteAddress,
    ) -> Vec<Vec<Complex>> {
        let channels = writes.data.len();
        let module = Rc::new(self.module(writes, address));
        m.section("The samples wait here while they are used.");
        let flags = [("valid", writes.valid), ("last", writes.last), ("restart", writes.restart)];
        let reads = [("read_word", reads.word), ("finished", reads.finished), ("available", reads.available)];
        let data =
            writes.data.iter().enumerate().flat_map(|(n, beat)| beat.ports(&indexed("beat", &[("ch", n, channels)])));
        let named = flags.into_iter().chain(reads).map(|(port, net)| (port.to_owned(), net));
        let buffer = m.instance("buffer", &module, named.chain(data));
        let bank = |bank| (0..channels).map(|n| Complex::of(&buffer, &self.sample_name(bank, n, channels))).collect();
        (0..self.banks).map(bank).collect()
    }

    fn sample_name(&self, bank: usize, channel: usize, channels: usize) -> String {
        indexed("sample", &[("bank", bank, self.banks), ("ch", channel, channels)])
    }

    fn module(&self, writes: &Writes, address: impl FnOnce(&mut Module, Net, Net) -> WriteAddress) -> Module {
        let purpose = format!("Holds two frames: one is written while the other is read. {}", self.purpose);
        let mut m = Module::new("buffer", &purpose);
        let (channels, ty) = (writes.data.len(), writes.data[0].re.ty());
        let valid = m.input_untimed("valid", Type::bit(), "a beat is on the inputs");
        let last = m.input_untimed("last", Type::bit(), "it completes a frame");
        let restart = m.input_untimed("restart", Type::bit(), "it ends a frame, whole or cut short");
        let beat = |n| {
            Complex::from_fn(|part| {
                m.input_untimed(&format!("{}_{part}", indexed("beat", &[("ch", n, channels)])), ty, "")
            })
        };
        let beat: Vec<Complex> = (0..channels).map(beat).collect();
        let read_word = m.input("read_word", Type::index(self.words), "");
        let finished = m.input_untimed("finished", Type::bit(), "the frame has been read for the last time");

        m.section("The two halves take turns.");
        let available = Occupancy::new(&mut m, ["available", "full"], last, finished).any;
        m.output(available);
        let [write_half, read_half] = halves(&mut m, last, finished);

        m.section("Writing");
        let WriteAddress { banks, word } = address(&mut m, valid, restart);
        let [write_address, read_address] =
            [("write", write_half, word), ("read", read_half, read_word)].map(|(side, half, word)| {
                // With the half as the lowest bit, the RAM needs no padding to a power of two.
                let address = word.scaled(1) + half.as_number(0);
                m.wire(&format!("{side}_address"), "", address)
            });
        let data = m.wire("write_data", "", Complex::pack(&beat));
        let store = |(bank, chosen): (usize, Expr)| {
            let name = indexed("samples", &[("bank", bank, self.banks)]);
            let ram = m.double_buffer(
                &name,
                "Each word is a beat; the halves are interleaved.",
                data.ty().width(),
                self.words,
            );
            m.write(ram, valid & chosen, write_address, data);
            ram
        };
        let rams: Vec<_> = banks.into_iter().enumerate().map(store).collect();

        m.section("Reading");
        m.set_stalls(true);
        for (bank, ram) in rams.into_iter().enumerate() {
            let word = m.read(&indexed("read_data", &[("bank", bank, self.banks)]), ram, read_address);
            for n in 0..channels {
                Complex::unpack(&mut m, &self.sample_name(bank, n, channels), word, n, ty).output(&mut m);
            }
        }
        m
    }
}
