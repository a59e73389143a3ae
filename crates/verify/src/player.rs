//! The user's frames through the HDL. The model has no part in the output.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;
use std::time::Duration;

use ofdmgen_cores::{Core, Vectors, packing};
use ofdmgen_model::{Frame, Signature, Stream};

use crate::simulator::Build;
use crate::{Error, Simulator, Workspace};

/// A core on a simulator. It is compiled once, when first played, and starts from reset each time.
#[derive(Debug)]
pub struct Player {
    signature: Signature,
    simulator: Simulator,
    workspace: Workspace,
    build: Option<Build>,
}

fn refused(error: ofdmgen_model::Error) -> Error {
    Error::Files(error.to_string())
}

impl Player {
    /// Checks that the simulator is there. One run of a tool may take `time_limit`.
    pub fn new(core: &Core, simulator: Simulator, time_limit: Duration) -> Result<Self, Error> {
        simulator.locate()?;
        let mut workspace = Workspace::of_core(core, &Vectors::of(core, &[]).map_err(refused)?)?;
        workspace.time_limit = time_limit;
        Ok(Self { signature: core.signature().clone(), simulator, workspace, build: None })
    }

    /// Plays a model's raw input frames. `take` gets each beat of `m_axis`, and with a frame's last one its status flags,
    /// the first flag lowest.
    pub fn play<E: From<Error>>(
        &mut self,
        frames: impl Iterator<Item = Result<Vec<i128>, E>>,
        mut take: impl FnMut(&[i128], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let width = self.signature.output.fields.len();
        self.play_frames(frames.map(|frame| frame.map(Frame::from)), |output, frame| {
            let last = frame.values.len() / width - 1;
            let mut beats = frame.values.chunks(width).enumerate().filter(|_| output == 0);
            beats.try_for_each(|(index, beat)| take(beat, if index == last { frame.flags } else { 0 }))
        })
    }

    /// The same for frames with tags. `take` gets the whole frames of each output in turn, after that output's place in
    /// [`Signature::outputs`].
    pub fn play_frames<E: From<Error>>(
        &mut self,
        frames: impl Iterator<Item = Result<Frame<i128>, E>>,
        mut take: impl FnMut(usize, Frame<i128>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.write_stimulus(frames)?;
        let build = self.build.take().map_or_else(|| self.simulator.build(&self.workspace, false), Ok)?;
        let capture = self.simulator.capture_built(&self.workspace, self.build.insert(build))?;
        for (output, (name, stream)) in self.signature.outputs().enumerate() {
            let path = PathBuf::from(format!("{}{}", capture.display(), packing::suffix(name)));
            let mut frame = Frame::from(Vec::new());
            for line in BufReader::new(File::open(&path).map_err(Error::io(&path))?).lines() {
                let is_last =
                    self.read_beat(&line.map_err(Error::io(&path))?, stream, &mut frame).ok_or_else(|| {
                        self.simulator.tools()[0]
                            .broke(format!("wrote a bad beat after {} numbers of a frame", frame.values.len()))
                    })?;
                if is_last {
                    take(output, std::mem::replace(&mut frame, Frame::from(Vec::new())))?;
                }
            }
        }
        Ok(())
    }

    fn write_stimulus<E: From<Error>>(&self, frames: impl Iterator<Item = Result<Frame<i128>, E>>) -> Result<(), E> {
        let folder = self.workspace.path().join("vectors");
        let names = ["stimulus.hex".to_owned()].into_iter().chain(Vectors::further_files(&self.signature));
        let files = names.map(|name| File::create(folder.join(name)).map(BufWriter::new));
        let mut files: Vec<_> = files.collect::<Result<_, _>>().map_err(Error::io(&folder))?;
        let mut encoder = packing::Encoder::new(&self.signature);
        for frame in frames {
            let (data, loads) = encoder.encode(&frame?).map_err(refused)?;
            for (file, text) in files.iter_mut().zip([data].into_iter().chain(loads)) {
                file.write_all(text.as_bytes()).map_err(Error::io(&folder))?;
            }
        }
        Ok(files.iter_mut().try_for_each(Write::flush).map_err(Error::io(&folder))?)
    }

    /// Adds a line of a capture to its frame, and tells whether it ends that.
    fn read_beat(&self, line: &str, stream: &Stream, frame: &mut Frame<i128>) -> Option<bool> {
        let mut columns = line.split(' ');
        let tlast = if packing::is_marked(&self.signature) { Some(columns.next()? == "1") } else { None };
        if self.signature.tag_bits > 0 {
            frame.tag = u32::from_str_radix(columns.next()?, 16).ok()?;
        }
        frame.values.extend(packing::from_hex(stream, columns.next()?).ok()?);
        frame.flags = u64::from_str_radix(columns.next().unwrap_or("0"), 16).ok()?;
        Some(tlast.unwrap_or(frame.values.len() == stream.frame_len()))
    }
}
