//! Samples through the HDL in real time: one in every few cycles, from a source that cannot wait.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::ops::Range;
use std::time::Duration;

use ofdmgen_cores::{Core, Vectors, packing};
use ofdmgen_model::{Frame, Signature};

use crate::{Error, Simulator, Workspace};

/// When a [`Converter`] offers its samples.
#[derive(Debug, Clone)]
pub struct Pace {
    /// From one sample to the next. Sample n is offered in cycle n times this.
    pub cycles: usize,
    /// The samples during which the outputs are not read.
    pub stall: Range<usize>,
}

/// A core on a simulator, and the samples for it.
#[derive(Debug)]
pub struct Converter {
    signature: Signature,
    simulator: Simulator,
    workspace: Workspace,
    stimulus: BufWriter<File>,
    cycles: usize,
}

impl Converter {
    /// Checks that the simulator is there. The core must have no loads and no tags.
    pub fn new(core: &Core, simulator: Simulator, pace: Pace, time_limit: Duration) -> Result<Self, Error> {
        simulator.locate()?;
        let no_vectors = Vectors::of(core, &[]).map_err(|error| Error::Files(error.to_string()))?;
        let mut workspace = Workspace::of_core(core, &no_vectors)?;
        workspace.time_limit = time_limit;
        let bench = core.converter_bench(pace.cycles, pace.stall).render(simulator.language());
        workspace.write(&format!("tb/{}", bench.name), bench.text)?;
        let path = workspace.path().join("vectors/stimulus.hex");
        let stimulus = BufWriter::new(File::create(&path).map_err(Error::io(&path))?);
        Ok(Self { signature: core.signature().clone(), simulator, workspace, stimulus, cycles: pace.cycles })
    }

    /// Adds raw samples.
    pub fn push(&mut self, samples: &[i128]) -> Result<(), Error> {
        let lines = packing::to_hex(&self.signature.input, samples);
        self.stimulus.write_all(lines.as_bytes()).map_err(Error::io(self.workspace.path()))
    }

    /// Runs the simulator. `take` gets each whole frame: the place of its output, the frame, and its last beat's cycle.
    pub fn finish(mut self, mut take: impl FnMut(usize, Frame<i128>, u64)) -> Result<(), Error> {
        self.stimulus.flush().map_err(Error::io(self.workspace.path()))?;
        let path = self.simulator.capture(&self.workspace)?;
        let mut open = vec![Vec::new(); self.signature.outputs().count()];
        for line in BufReader::new(File::open(&path).map_err(Error::io(&path))?).lines() {
            let line = line.map_err(Error::io(&path))?;
            let beat = self.read_beat(&line);
            let beat = beat.ok_or_else(|| self.simulator.tools()[0].broke(format!("wrote a bad beat: {line}")))?;
            open[beat.output].extend(beat.values);
            if beat.is_last {
                let mut frame = Frame::from(std::mem::take(&mut open[beat.output]));
                frame.flags = beat.flags;
                take(beat.output, frame, beat.cycle);
            }
        }
        Ok(())
    }

    fn read_beat(&self, line: &str) -> Option<Beat> {
        let [output, sample, phase, last, flags, data] = Vec::from_iter(line.split(' ')).try_into().ok()?;
        let output = output.parse().ok()?;
        Some(Beat {
            output,
            cycle: sample.parse::<u64>().ok()? * self.cycles as u64 + phase.parse::<u64>().ok()?,
            is_last: last == "1",
            flags: u64::from_str_radix(flags, 16).ok()?,
            values: packing::from_hex(self.signature.outputs().nth(output)?.1, data).ok()?,
        })
    }
}

/// A line of the capture.
struct Beat {
    output: usize,
    cycle: u64,
    is_last: bool,
    flags: u64,
    values: Vec<i128>,
}
