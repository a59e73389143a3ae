//! What a C program's pointer stands for, in safe Rust.

use std::ffi::{CStr, CString};
use std::path::Path;

use ofdmgen_fixed::{Format, Quantizer};
use ofdmgen_frontend::designs;
use ofdmgen_frontend::feed::{Feed, find_port};
use ofdmgen_model::{Error, Frame, Model, Signature};

use crate::guard::c_string;

self_cell::self_cell!(
    struct Running {
        owner: Box<dyn Model>,
        #[not_covariant]
        dependent: Feed,
    }
);

/// An output port, and the frame that is being read from it.
struct Outlet {
    name: String,
    formats: Vec<Format>,
    frame: Frame<i128>,
    /// The numbers of that frame that have been read.
    read: usize,
}

/// What travels beside the numbers that have been received.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Received {
    pub(crate) count: usize,
    pub(crate) tag: u32,
    pub(crate) is_last: bool,
    pub(crate) flags: u64,
}

/// A design's model, with its state.
pub struct OfdmgenModel {
    running: Running,
    outlets: Vec<Outlet>,
    warnings: CString,
}

fn outlets(signature: &Signature) -> Vec<Outlet> {
    let outlets = signature.output_ports().into_iter().map(|(name, stream)| {
        let formats = stream.fields.iter().map(|field| field.format).collect();
        Outlet { name, formats, frame: Vec::new().into(), read: 0 }
    });
    outlets.collect()
}

impl OfdmgenModel {
    /// `settings` has an assignment on each line.
    pub(crate) fn open(source: &str, settings: &str) -> Result<Self, Error> {
        let design = designs::load(Path::new(source), &drop)?;
        let hidden_preset = design.hidden_preset_note();
        let mut settings = settings.lines().filter(|line| !line.trim().is_empty());
        let design = settings.try_fold(design, |design, setting| design.with(setting))?;
        let model = design.model()?;
        let warnings = Vec::from_iter(hidden_preset.into_iter().chain(designs::warnings(&design, model.signature())));
        Ok(Self {
            outlets: outlets(model.signature()),
            warnings: c_string(&warnings.join("\n")),
            running: Running::new(model, |model| Feed::new(&**model)),
        })
    }

    fn signature(&self) -> &Signature {
        self.running.borrow_owner().signature()
    }

    pub(crate) fn warnings(&self) -> &CStr {
        &self.warnings
    }

    pub(crate) fn reset(&mut self) {
        self.running.with_dependent_mut(|model, feed| *feed = Feed::new(&**model));
        self.outlets = outlets(self.signature());
    }

    /// The numbers in a beat of any port.
    pub(crate) fn fields(&self, port: &str) -> Result<usize, Error> {
        let ports = [self.signature().input_ports(), self.signature().output_ports()].concat();
        Ok(ports[find_port(ports.iter().map(|(name, _)| name.as_str()), port)?].1.fields.len())
    }

    /// Gives the number of values that were clipped.
    pub(crate) fn send(&mut self, port: &str, values: &[f64], tag: u32, is_last: bool) -> Result<usize, Error> {
        self.running.with_dependent_mut(|_, feed| {
            let mut codes = Vec::with_capacity(values.len());
            let mut clipped = 0;
            for (index, (value, field)) in values.iter().zip(feed.next_fields(port)?).enumerate() {
                let not_finite = |_| Error::new(format!("{port}: values[{index}] is {value}, not a finite number"));
                let result = Quantizer::nearest(field.format).apply_f64(*value).map_err(not_finite)?;
                codes.push(result.raw);
                clipped += usize::from(result.overflowed);
            }
            feed.send(port, &codes, tag, is_last).map(|()| clipped)
        })
    }

    pub(crate) fn send_codes(&mut self, port: &str, codes: &[i64], tag: u32, is_last: bool) -> Result<(), Error> {
        self.running.with_dependent_mut(|_, feed| feed.send_words(port, codes, tag, is_last))
    }

    /// Gives `put` the next numbers of one frame, `most` at most: the place, the code and the format of each.
    pub(crate) fn receive(
        &mut self,
        port: &str,
        most: usize,
        mut put: impl FnMut(usize, i128, Format),
    ) -> Result<Received, Error> {
        let index = find_port(self.outlets.iter().map(|outlet| outlet.name.as_str()), port)?;
        let Outlet { formats, frame, read, .. } = &mut self.outlets[index];
        if *read == frame.values.len() {
            let Some(next) = self.running.with_dependent_mut(|_, feed| feed.receive(port))? else {
                return Ok(Received::default());
            };
            *frame = next;
            *read = 0;
        }
        let count = most.min(frame.values.len() - *read);
        for (place, number) in (*read..*read + count).enumerate() {
            put(place, frame.values[number], formats[number % formats.len()]);
        }
        *read += count;
        let is_last = *read == frame.values.len();
        Ok(Received { count, tag: frame.tag, is_last, flags: if is_last { frame.flags } else { 0 } })
    }

    /// Those of one signal, or of all.
    pub(crate) fn overflows(&self, signal: Option<&str>) -> Result<u64, Error> {
        if let Some(name) = signal.filter(|name| self.signature().signal(name).is_none()) {
            let known = self.signature().signals.iter().map(|signal| signal.name);
            return Err(Error::new(format!("`{name}` is no signal of this design")).suggest(name, known));
        }
        Ok(self.running.with_dependent(|_, feed| {
            let asked = feed.monitor().overflows().filter(|(name, _)| signal.is_none_or(|signal| signal == *name));
            asked.map(|(_, count)| count).sum()
        }))
    }
}
