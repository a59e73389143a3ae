//! A bit-exact model that is fed in pieces of any size, as a scoreboard meets them on the ports.

use ofdmgen_model::{Error, Field, Frame, Lengths, Model, Monitor, Ports, Signature, Stream};

/// An input port, and the frame that is under way on it.
struct Inlet<'a> {
    name: String,
    stream: &'a Stream,
    /// Set for a load, which waits for the next frame of `s_axis` to start.
    is_load: bool,
    partial: Frame<i128>,
    /// The whole frames since reset.
    frames: usize,
}

impl<'a> Inlet<'a> {
    fn next_fields(&self) -> impl Iterator<Item = &'a Field> + use<'a> {
        self.stream.fields.iter().cycle().skip(self.partial.values.len() % self.stream.fields.len())
    }

    /// The numbers that a frame has, unless `tlast` alone ends it.
    fn frame_len(&self, frame: usize) -> Option<usize> {
        (self.stream.lengths != Lengths::Any).then(|| self.stream.beats_of(frame) * self.stream.fields.len())
    }

    /// Refuses a piece before any of it is taken, so that an error changes nothing.
    fn check(&self, codes: &[i128], is_last: bool) -> Result<(), Error> {
        let fields = &self.stream.fields;
        let held = self.partial.values.len();
        for (code, field) in codes.iter().zip(self.next_fields()) {
            if !(field.format.min_raw()..=field.format.max_raw()).contains(code) {
                let cause = format!("the code {code} does not fit `{}` ({})", field.name, field.format);
                return Err(Error::new(format!("{}: {cause}", self.name)));
            }
        }
        let mut frame = self.frames;
        let mut rest = held + codes.len();
        while let Some(len) = self.frame_len(frame).filter(|len| *len <= rest) {
            rest -= len;
            frame += 1;
        }
        let needed = match self.frame_len(frame) {
            Some(len) if rest > 0 => len.to_string(),
            None if !rest.is_multiple_of(fields.len()) => format!("a multiple of {}", fields.len()),
            _ => return Ok(()),
        };
        let cause = format!("{}: frame {frame} is cut short: it has {rest} numbers, and needs {needed}", self.name);
        if is_last { Err(Error::new(cause)) } else { Ok(()) }
    }
}

pub struct Feed<'a> {
    signature: &'a Signature,
    ports: Ports<'a, i128>,
    /// `s_axis` first.
    inlets: Vec<Inlet<'a>>,
    /// The loads that have ended within the frame that is under way on `s_axis`, each after its inlet.
    deferred: Vec<(usize, Frame<i128>)>,
}

/// The place of a port among those of its direction.
pub fn find_port<'a>(names: impl Iterator<Item = &'a str> + Clone, port: &str) -> Result<usize, Error> {
    let unknown = || Error::new(format!("`{port}` is no such port of this design")).suggest(port, names.clone());
    names.clone().position(|name| name == port).ok_or_else(unknown)
}

impl<'a> Feed<'a> {
    /// The model just after reset.
    pub fn new(model: &'a dyn Model) -> Self {
        let signature = model.signature();
        let are_loads = std::iter::once(false).chain(signature.loads.iter().map(|load| !load.every_frame));
        let inlet = |((name, stream), is_load)| Inlet { name, stream, is_load, partial: Vec::new().into(), frames: 0 };
        let inlets = signature.input_ports().into_iter().zip(are_loads).map(inlet).collect();
        Self { signature, ports: Ports::bit_exact(model), inlets, deferred: Vec::new() }
    }

    fn inlet(&self, port: &str) -> Result<usize, Error> {
        find_port(self.inlets.iter().map(|inlet| inlet.name.as_str()), port)
    }

    /// The fields that the next numbers of an input port are for, without end.
    pub fn next_fields(&self, port: &str) -> Result<impl Iterator<Item = &'a Field> + use<'a>, Error> {
        Ok(self.inlets[self.inlet(port)?].next_fields())
    }

    /// Gives an input port its next numbers, which may span frames. A frame takes the `tag` of the piece that starts it.
    /// `is_last` is `tlast`: it ends a frame of any length, and any other must end there by itself.
    pub fn send(&mut self, port: &str, mut codes: &[i128], tag: u32, is_last: bool) -> Result<(), Error> {
        let index = self.inlet(port)?;
        self.inlets[index].check(codes, is_last)?;
        if index == 0 {
            self.signature.check_frame(0, self.signature.input.beats_of(0) * self.signature.input.fields.len(), tag)?;
        }
        loop {
            let inlet = &mut self.inlets[index];
            let held = inlet.partial.values.len();
            let room = inlet.frame_len(inlet.frames).map(|len| len - held);
            let (now, later) = codes.split_at(room.unwrap_or(usize::MAX).min(codes.len()));
            codes = later;
            if held == 0 {
                inlet.partial.tag = tag;
            }
            inlet.partial.values.extend_from_slice(now);
            let is_whole = room.map_or(is_last && held + now.len() > 0, |room| room == now.len());
            if is_whole {
                self.end_frame(index)?;
            }
            if codes.is_empty() {
                return Ok(());
            }
        }
    }

    /// The same for codes in 64-bit words. An unsigned field of that width takes the bits as they are.
    pub fn send_words(&mut self, port: &str, words: &[i64], tag: u32, is_last: bool) -> Result<(), Error> {
        let code = |(word, field): (&i64, &Field)| match field.format.max_raw() > i128::from(i64::MAX) {
            true => i128::from(word.cast_unsigned()),
            false => i128::from(*word),
        };
        let codes = Vec::from_iter(words.iter().zip(self.next_fields(port)?).map(code));
        self.send(port, &codes, tag, is_last)
    }

    fn end_frame(&mut self, index: usize) -> Result<(), Error> {
        let inlet = &mut self.inlets[index];
        let frame = std::mem::replace(&mut inlet.partial, Vec::new().into());
        inlet.frames += 1;
        if inlet.is_load {
            self.deferred.push((index, frame));
        } else {
            self.ports.send(&inlet.name, frame)?;
        }
        if self.inlets[0].partial.values.is_empty() {
            self.deferred.drain(..).try_for_each(|(index, load)| self.ports.send(&self.inlets[index].name, load))?;
        }
        Ok(())
    }

    /// The oldest frame that an output port has to give.
    pub fn receive(&mut self, port: &str) -> Result<Option<Frame<i128>>, Error> {
        self.ports.receive(port)
    }

    /// The overflows so far.
    pub fn monitor(&self) -> &Monitor {
        self.ports.monitor()
    }
}
