//! A running model behind the ports that its hardware has.

use std::collections::VecDeque;

use crate::{Arithmetic, Error, Frame, Lengths, Model, Monitor, Process, Signature, Stream};

/// A model that takes and gives frames on named ports, as a testbench drives the hardware.
///
/// ```
/// use ofdmgen_model::{Design, Frame, Ports};
///
/// let text = "version = 1\ncore = 'route'\nparams = { beats = 'any', tags = [0, 1] }";
/// let model = Design::parse("sort.toml", text)?.model()?;
/// let mut ports = Ports::bit_exact(&*model);
/// ports.send("s_axis", Frame::tagged(vec![1, 2, 3, 4], 1))?;
/// assert_eq!(ports.receive("m_axis")?, None);
/// assert_eq!(ports.receive("m_axis_out1")?, Some(Frame::tagged(vec![1, 2, 3, 4], 1)));
/// # Ok::<(), ofdmgen_model::Error>(())
/// ```
pub struct Ports<'a, T> {
    signature: &'a Signature,
    process: Box<dyn Process<T> + 'a>,
    monitor: Monitor,
    /// The frames that `s_axis` has taken.
    taken: usize,
    /// Those that wait for their partners on further inputs, each with the loads that it came under.
    waiting: VecDeque<(Frame<T>, Vec<Vec<T>>)>,
    /// For each load, its values now.
    loaded: Vec<Vec<T>>,
    /// For each further input, its frames that wait.
    partners: Vec<VecDeque<Vec<T>>>,
    outputs: Vec<VecDeque<Frame<T>>>,
}

impl<'a> Ports<'a, i128> {
    /// The bit-exact model, on raw values.
    pub fn bit_exact(model: &'a dyn Model) -> Self {
        let loaded = model.signature().loads.iter().map(|load| load.reset.clone()).collect();
        Self::new(model.signature(), model.start(Arithmetic::Fast), loaded)
    }
}

impl<'a> Ports<'a, f64> {
    /// The floating-point reference.
    pub fn reference(model: &'a dyn Model) -> Self {
        let loaded = model.signature().loads.iter().map(|load| load.stream.to_f64(&load.reset)).collect();
        Self::new(model.signature(), model.start_reference(), loaded)
    }
}

impl<'a, T: Clone> Ports<'a, T> {
    fn new(signature: &'a Signature, process: Box<dyn Process<T> + 'a>, loaded: Vec<Vec<T>>) -> Self {
        Self {
            signature,
            process,
            monitor: Monitor::new(signature),
            taken: 0,
            waiting: VecDeque::new(),
            partners: vec![VecDeque::new(); loaded.len()],
            loaded,
            outputs: signature.outputs().map(|_| VecDeque::new()).collect(),
        }
    }

    /// Gives a frame to `s_axis` or to `s_axis_<role>`. A load applies to the frames that are sent after it.
    pub fn send(&mut self, port: &str, frame: impl Into<Frame<T>>) -> Result<(), Error> {
        let frame = frame.into();
        match find(self.signature.input_ports(), port)?.checked_sub(1) {
            None => {
                self.signature.check_frame(self.taken, frame.values.len(), frame.tag)?;
                self.taken += 1;
                self.waiting.push_back((frame, self.loaded.clone()));
            }
            Some(index) => {
                let load = &self.signature.loads[index];
                load.stream.check_len(frame.values.len())?;
                match load.every_frame {
                    true => self.partners[index].push_back(frame.values),
                    false => self.loaded[index] = frame.values,
                }
            }
        }
        self.step()
    }

    /// Runs the oldest frame, if all its partners are there.
    fn step(&mut self) -> Result<(), Error> {
        let mut partners = self.signature.loads.iter().zip(&self.partners);
        if partners.any(|(load, frames)| load.every_frame && frames.is_empty()) {
            return Ok(());
        }
        let Some((mut frame, loaded)) = self.waiting.pop_front() else { return Ok(()) };
        for (partners, loaded) in self.partners.iter_mut().zip(loaded) {
            frame.values.extend(partners.pop_front().unwrap_or(loaded));
        }
        for (output, frame) in self.process.step(&frame, &mut self.monitor)? {
            self.outputs[output].push_back(frame);
        }
        Ok(())
    }

    /// The oldest frame that `m_axis` or `m_axis_<name>` has to give.
    pub fn receive(&mut self, port: &str) -> Result<Option<Frame<T>>, Error> {
        Ok(self.outputs[find(self.signature.output_ports(), port)?].pop_front())
    }

    /// The overflows so far.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }
}

fn find(ports: Vec<(String, &Stream)>, port: &str) -> Result<usize, Error> {
    let names = || ports.iter().map(|(name, _)| name.as_str());
    let unknown = || Error::new(format!("`{port}` is no such port of this design")).suggest(port, names());
    names().position(|name| name == port).ok_or_else(unknown)
}

impl Signature {
    /// The name and the frames of `s_axis`, and then of each load's port.
    pub fn input_ports(&self) -> Vec<(String, &Stream)> {
        let loads = self.loads.iter().map(|load| (format!("s_axis_{}", load.role), &load.stream));
        std::iter::once(("s_axis".to_owned(), &self.input)).chain(loads).collect()
    }

    /// The name and the frames of `m_axis`, and then of each further output.
    pub fn output_ports(&self) -> Vec<(String, &Stream)> {
        let port = |name: Option<&str>| name.map_or("m_axis".to_owned(), |name| format!("m_axis_{name}"));
        self.outputs().map(|(name, stream)| (port(name), stream)).collect()
    }

    /// Checks that the input frame with this number may have `len` numbers of data, and this tag.
    #[doc(hidden)]
    pub fn check_frame(&self, number: usize, len: usize, tag: u32) -> Result<(), Error> {
        self.input.check_len(len)?;
        let beats = self.input.beats_of(number);
        if self.input.lengths != Lengths::Any && len != beats * self.input.fields.len() {
            return Err(Error::new(format!("frame {number} must have {beats} beats, by its place in the pattern")));
        }
        if u64::from(tag) >> self.tag_bits != 0 {
            let cause = format!("the tag {tag} does not fit the {} bits of `tuser`", self.tag_bits);
            return Err(Error::new(cause).help("`tag_bits` at the top of the design sets that width"));
        }
        Ok(())
    }
}
