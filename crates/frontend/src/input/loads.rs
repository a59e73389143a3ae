//! `--load ROLE=FILE`: the values that go with each frame of the user's samples.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use ofdmgen_model::{Batch, Error, Load, Signature};
use ofdmgen_samples::ReadOptions;

use super::{Frames, Samples};
use crate::failure::Failure;

#[derive(Debug, Clone)]
pub struct LoadFile {
    pub role: String,
    pub path: PathBuf,
}

impl FromStr for LoadFile {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').filter(|(_, path)| !path.is_empty());
        parts.map(|(role, path)| Self { role: role.to_owned(), path: path.into() }).ok_or("expected ROLE=FILE")
    }
}

/// One load of the core, and the values that it has now.
struct Loaded<'a> {
    load: &'a Load,
    file: Option<(PathBuf, Frames<'a>)>,
    raw: Vec<i128>,
    float: Vec<f64>,
}

/// Every load of a core.
#[derive(Default)]
pub(crate) struct Loads<'a> {
    sources: Vec<Loaded<'a>>,
    frames: u64,
}

impl<'a> Loads<'a> {
    pub(crate) fn open(
        signature: &'a Signature,
        files: &[(String, Samples<'a>)],
        options: &ReadOptions,
    ) -> Result<Self, Failure> {
        let roles = signature.loads.iter().map(|load| load.role);
        for (index, (role, samples)) in files.iter().enumerate() {
            let path = samples.name();
            let refusal = |cause: &str| Error::new(format!("--load {role}={}: {cause}", path.display()));
            if !roles.clone().any(|known| known == role) {
                let cause = format!("the core `{}` has no load `{role}`", signature.core);
                return Err(refusal(&cause).suggest(role, roles).into());
            } else if files[..index].iter().any(|(earlier, _)| earlier == role) {
                return Err(refusal("this load is given twice").into());
            } else if path == Path::new("-") {
                return Err(refusal("a load comes from a file, not from standard input").into());
            }
        }
        let is_given = |load: &&Load| files.iter().any(|(role, _)| role == load.role);
        if let Some(input) = signature.loads.iter().find(|load| load.every_frame && !is_given(load)) {
            let error = Error::new(format!("the design also takes the stream `{}`", input.role));
            return Err(error.help(format!("give its frames with --load {}=FILE", input.role)).into());
        }
        // The other options describe the sample file alone.
        let mut own = ReadOptions::default();
        own.decimal = options.decimal;
        let source = |load: &'a Load| {
            let open = |(_, samples): &(String, Samples<'a>)| {
                Frames::of_stream(samples, &load.stream, 1.0, &own, ofdmgen_samples::Error::without_flags)
                    .map(|frames| (samples.name().to_owned(), frames))
            };
            let file = files.iter().find(|(role, _)| role == load.role).map(open).transpose()?;
            Ok(Loaded { load, file, raw: load.reset.clone(), float: load.stream.to_f64(&load.reset) })
        };
        Ok(Self { sources: signature.loads.iter().map(source).collect::<Result<_, Failure>>()?, frames: 0 })
    }

    /// The data frame with its loaded values, quantised. `None` is the end of the data.
    pub(crate) fn append_raw(&mut self, frame: Option<Vec<i128>>) -> Result<Option<Vec<i128>>, Failure> {
        self.append(frame, Frames::next_raw, |source| &mut source.raw)
    }

    /// The same with the values as they are in the files.
    pub(crate) fn append_f64(&mut self, frame: Option<Vec<f64>>) -> Result<Option<Vec<f64>>, Failure> {
        self.append(frame, Frames::next_f64, |source| &mut source.float)
    }

    /// Adds the loads of the frame that is about to end in `batch`. `None` is the end of the data.
    pub(crate) fn add_to(&mut self, batch: Option<&mut Batch>) -> Result<(), Failure> {
        self.advance(batch.is_some(), Frames::next_raw, |source| &mut source.raw)?;
        let Some(batch) = batch else { return Ok(()) };
        let earlier = batch.frames.len();
        for (source, values) in self.sources.iter().zip(&mut batch.loads) {
            if earlier == 0 {
                values.clear();
            }
            // A file with more than one load has one for each frame.
            if earlier == 0 || source.file.as_ref().is_some_and(|(_, file)| file.frames > 1) {
                values.extend(source.raw.iter().map(|raw| *raw as i32));
            }
        }
        Ok(())
    }

    fn append<T: Copy>(
        &mut self,
        mut frame: Option<Vec<T>>,
        next: impl Fn(&mut Frames<'a>) -> Result<Option<Vec<T>>, Failure>,
        values: impl for<'s> Fn(&'s mut Loaded<'a>) -> &'s mut Vec<T>,
    ) -> Result<Option<Vec<T>>, Failure> {
        self.advance(frame.is_some(), next, &values)?;
        if let Some(frame) = &mut frame {
            self.sources.iter_mut().for_each(|source| frame.extend_from_slice(values(source)));
        }
        Ok(frame)
    }

    /// Gives each load its values for the next frame, or checks that none are left over at the end.
    fn advance<T>(
        &mut self,
        is_frame: bool,
        next: impl Fn(&mut Frames<'a>) -> Result<Option<Vec<T>>, Failure>,
        values: impl for<'s> Fn(&'s mut Loaded<'a>) -> &'s mut Vec<T>,
    ) -> Result<(), Failure> {
        self.frames += u64::from(is_frame);
        for source in &mut self.sources {
            // A file that has ended after one load serves every frame.
            let unfinished = |(_, file): &&mut (PathBuf, Frames<'a>)| file.frames != 1 || self.frames <= 2;
            if let Some((path, file)) = source.file.as_mut().filter(unfinished) {
                let read = next(file)?;
                if file.frames != 1 && file.frames != self.frames {
                    let found = if is_frame { "fewer" } else { "more" };
                    return Err(Failure::at(path)(format!(
                        "there are {found} loads than frames; give one load of {} rows for all frames, or one for each",
                        source.load.stream.beats
                    )));
                }
                read.into_iter().for_each(|read| *values(source) = read);
            }
        }
        Ok(())
    }

    fn files(&self) -> impl Iterator<Item = (&str, &Frames<'a>)> {
        self.sources.iter().filter_map(|source| Some((source.load.role, &source.file.as_ref()?.1)))
    }

    pub(crate) fn not_given(&self) -> impl Iterator<Item = &Load> {
        self.sources.iter().filter(|source| source.file.is_none()).map(|source| source.load)
    }

    pub(crate) fn guesses(&mut self) -> Vec<String> {
        self.sources.iter_mut().filter_map(|source| source.file.as_mut()).flat_map(|(_, file)| file.guesses()).collect()
    }

    pub(crate) fn clipped(&self) -> u64 {
        self.files().map(|(_, file)| file.clipped()).sum()
    }

    pub(crate) fn level_warnings(&self) -> Vec<String> {
        self.files().flat_map(|(role, file)| file.own_level_warnings(Some(role))).collect()
    }
}
