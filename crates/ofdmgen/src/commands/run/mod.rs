mod outputs;
mod sink;
mod trace;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ofdmgen_cores::Core;
use ofdmgen_model::{Arithmetic, Error, Monitor, Signature};
use ofdmgen_verify::Player;
use serde::Serialize;

use self::outputs::{Outputs, Summary};
use self::sink::{Columns, Sink, Style};
use self::trace::TraceFiles;
use super::{Engine, TimeLimit, is_same_file, one_of};
use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::failure::Failure;
use crate::input_args::{Frames, InputArgs, warn_of_overflows};
use crate::loads::LoadFile;

#[derive(Debug, clap::Args)]
#[command(mut_arg("input", |arg| arg.required(true)))]
#[command(after_help = "Example:\n  ofdmgen run chan_est.toml --input capture.cf32 --gain 4 --output taps.csv")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The file to write: .csv, .cf32, .ci16, .cs8, .cu8, .npy or SigMF [default: CSV on stdout]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The file for the further output m_axis_NAME (repeatable)
    #[arg(long, value_name = "NAME=FILE")]
    output_port: Vec<LoadFile>,
    /// Write the values of every port, wire and computed signal to this folder
    #[arg(long, value_name = "DIR")]
    trace: Option<PathBuf>,
    /// Write raw codes: whole numbers of the output format's last bit
    #[arg(long, aliases = ["output-codes", "output-raw", "raw-out"])]
    raw_output: bool,
    /// Replace an output file that ofdmgen did not write
    #[arg(long)]
    force: bool,
    /// What computes the output: the bit-exact model, floating point, or the HDL on a simulator
    #[arg(long, default_value = "model", ignore_case = true, value_parser = one_of(Engine::all(), Engine::name))]
    engine: Engine,
    #[command(flatten)]
    limit: TimeLimit,
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Serialize)]
struct Report {
    engine: &'static str,
    frames: u64,
    clipped: u64,
    overflows: BTreeMap<&'static str, u64>,
    #[serde(flatten)]
    summary: Summary,
    columns: Vec<String>,
}

impl Args {
    fn input_path(&self) -> &Path {
        self.input.input.as_deref().unwrap_or(Path::new("-"))
    }

    fn style(&self) -> Style {
        Style { raw_codes: self.raw_output || self.input.raw, force: self.force }
    }

    fn check_not_read(&self, output: &Path) -> Result<(), Failure> {
        let mut read = self.input.files().chain([&*self.design.design]);
        match read.any(|path| is_same_file(output, path)) {
            true => Err(Failure::at(output)("the output would replace a file that this run reads")),
            false => Ok(()),
        }
    }

    /// A sink for each output that is to be written.
    fn sinks(&self, signature: &Signature, console: Console) -> Result<Vec<Option<Sink>>, Failure> {
        let names = || signature.further_outputs.iter().map(|output| output.name.as_str());
        let main = self.output.as_deref().unwrap_or(Path::new("-"));
        for (index, LoadFile { role: name, path }) in self.output_port.iter().enumerate() {
            let refusal = |cause: &str| Error::new(format!("--output-port {name}={}: {cause}", path.display()));
            let earlier = &self.output_port[..index];
            if !names().any(|known| known == name) {
                return Err(refusal("the design has no further output of this name").suggest(name, names()).into());
            } else if path == main
                || path == Path::new("-")
                || earlier.iter().any(|other| other.role == *name || other.path == *path)
            {
                return Err(refusal("each output needs a file of its own").into());
            }
        }
        let file = |path: &Path, stream| {
            self.check_not_read(path)?;
            Sink::file(path, Columns::of(stream), self.style())
        };
        let mut sinks = vec![Some(match console.json && main == Path::new("-") {
            true => Sink::json(Columns::of(&signature.output), self.style()),
            false => file(main, &signature.output)?,
        })];
        for output in &signature.further_outputs {
            let given = self.output_port.iter().find(|given| given.role == output.name);
            if given.is_none() && self.trace.is_none() {
                console::note(format_args!("note: `--output-port {}=FILE` would write that output too", output.name));
            }
            sinks.push(given.map(|given| file(&given.path, &output.stream)).transpose()?);
        }
        Ok(sinks)
    }
}

fn warn_of_leftovers() {
    console::warn("the input ends part-way through a frame within the design, so its last beats give no output");
}

fn run_reference(args: &Args, core: &Core, frames: &mut Frames<'_>, outputs: &mut Outputs<'_>) -> Result<(), Failure> {
    let mut process = core.model().start_reference();
    let mut monitor = Monitor::new(core.signature());
    while let Some(frame) = frames.next_tagged(Frames::next_f64)? {
        for (output, frame) in process.step(&frame, &mut monitor)? {
            if !frame.values.iter().all(|value| value.is_finite()) {
                let cause = format!("frame {} is too large for floating point", frames.frames - 1);
                return Err(Failure::at(args.input_path())(cause));
            }
            outputs.take((output, &frame), Sink::write_float)?;
        }
    }
    if process.is_waiting() {
        warn_of_leftovers();
    }
    Ok(())
}

fn run_model(args: &Args, core: &Core, frames: &mut Frames<'_>, outputs: &mut Outputs<'_>) -> Result<Monitor, Failure> {
    let create = |folder| TraceFiles::create(folder, core.model(), args.style(), |path| args.check_not_read(path));
    let mut trace = args.trace.as_deref().map(create).transpose()?;
    // Only the plain model computes every signal.
    let (mut process, mut monitor) = match trace {
        Some(_) => (core.model().start(Arithmetic::Plain), Monitor::tracing(core.signature())),
        None => (core.model().start(Arithmetic::Fast), Monitor::new(core.signature())),
    };
    while let Some(frame) = frames.next_tagged(Frames::next_raw)? {
        let given = process.step(&frame, &mut monitor)?;
        given.iter().try_for_each(|(output, frame)| outputs.take((*output, frame), Sink::write_raw))?;
        if let Some(trace) = &mut trace {
            trace.add(&frame.values, &given, &monitor.take_trace())?;
        }
    }
    if process.is_waiting() {
        warn_of_leftovers();
    }
    trace.map(TraceFiles::finish).transpose()?;
    Ok(monitor)
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    if args.trace.is_some() && args.engine != Engine::Model {
        let help = "it has the same bits as the HDL, whose waveforms `verify --input FILE --vcd` keeps";
        return Err(Error::new("--trace needs the engine `model`").help(help).into());
    }
    let core = if matches!(args.engine, Engine::Hdl(_)) { args.design.core_for_hdl()? } else { args.design.core()? };
    let signature = core.signature();
    let input = args.input_path();
    let mut frames = args.input.open(input, signature)?;
    let is_live = input == Path::new("-") || !input.is_file();
    let mut outputs = Outputs::new(signature, args.sinks(signature, console)?, is_live);
    let mut monitor = Monitor::new(signature);
    match args.engine {
        Engine::Float => run_reference(args, &core, &mut frames, &mut outputs)?,
        Engine::Model => monitor = run_model(args, &core, &mut frames, &mut outputs)?,
        // The model has no part in this output.
        Engine::Hdl(simulator) => Player::new(&core, simulator, args.limit.duration())?
            .play_frames(std::iter::from_fn(|| frames.next_tagged(Frames::next_raw).transpose()), |output, frame| {
                outputs.take((output, &frame), Sink::write_raw)
            })?,
    }

    let is_exact = args.engine != Engine::Float;
    if is_exact {
        frames.warn();
    }
    warn_of_overflows(&monitor);
    let (summary, rows) = outputs.finish(is_exact, args.style().raw_codes)?;
    if summary.output_frames == 0 {
        console::warn(format_args!("the {} input frames gave no frame on m_axis", frames.frames));
    }
    let report = Report {
        engine: args.engine.name(),
        frames: frames.frames,
        clipped: frames.clipped(),
        overflows: monitor.overflows().collect(),
        summary,
        columns: Columns::of(&signature.output).names,
    };
    rows.map_or_else(|| console.result(&report, ""), |rows| rows.print(&report, "rows"))
}
