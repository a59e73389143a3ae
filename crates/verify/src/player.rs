//! The user's frames through the HDL. The model has no part in the output.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::time::Duration;

use ofdmgen_cores::{Core, Vectors, packing};
use ofdmgen_model::Signature;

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

    /// Plays a model's raw input frames. `take` gets each output beat, and with a frame's last one its status flags,
    /// the first flag lowest.
    pub fn play<E: From<Error>>(
        &mut self,
        frames: impl Iterator<Item = Result<Vec<i128>, E>>,
        mut take: impl FnMut(&[i128], u64) -> Result<(), E>,
    ) -> Result<(), E> {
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
        files.iter_mut().try_for_each(Write::flush).map_err(Error::io(&folder))?;

        let build = self.build.take().map_or_else(|| self.simulator.build(&self.workspace, false), Ok)?;
        let path = self.simulator.capture_built(&self.workspace, self.build.insert(build))?;
        let bad = |error: &dyn Display| self.simulator.tools()[0].broke(format!("wrote a bad beat: {error}"));
        for line in BufReader::new(File::open(&path).map_err(Error::io(&path))?).lines() {
            let line = line.map_err(Error::io(&path))?;
            let (beat, status) = line.split_once(' ').unwrap_or((&line, "0"));
            let beat = packing::from_hex(&self.signature.output, beat).map_err(|error| bad(&error))?;
            take(&beat, u64::from_str_radix(status, 16).map_err(|error| bad(&error))?)?;
        }
        Ok(())
    }
}
