use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::input::{Frames, LoadFile};
use ofdmgen_frontend::run::{self, Columns, Outputs, Sink, Style, Summary, TraceFiles};
use ofdmgen_model::{Error, Monitor, Signature};
use ofdmgen_verify::Player;
use serde::Serialize;

use super::{Engine, TimeLimit, is_same_file, one_of};
use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::input_args::{InputArgs, warn_of_overflows};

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
        Engine::Float => run::reference(core.model(), (&mut frames, input), &mut outputs, &console::warn)?,
        Engine::Model => {
            let create =
                |folder| TraceFiles::create(folder, core.model(), args.style(), |path| args.check_not_read(path));
            let trace = args.trace.as_deref().map(create).transpose()?;
            monitor = run::bit_exact(core.model(), &mut frames, &mut outputs, trace, &console::warn)?;
        }
        // The model has no part in this output.
        Engine::Hdl(simulator) => Player::new(&core, simulator, args.limit.duration())?
            .play_frames(std::iter::from_fn(|| frames.next_tagged(Frames::next_raw).transpose()), |output, frame| {
                outputs.take((output, &frame), Sink::write_raw)
            })?,
    }

    let is_exact = args.engine != Engine::Float;
    if is_exact {
        frames.level_warnings().into_iter().for_each(console::warn);
    }
    warn_of_overflows(&monitor);
    let (summary, rows) = outputs.finish(is_exact, args.style().raw_codes, &console::warn)?;
    if summary.output_frames == 0 {
        console::warn(run::silence_warning(frames.frames));
    }
    let report = Report {
        engine: args.engine.name(),
        frames: frames.frames,
        clipped: frames.clipped(),
        overflows: monitor.overflows().collect(),
        summary,
        columns: Columns::of(&signature.output).names,
    };
    rows.map_or_else(|| console.result(&report, ""), |rows| console::print_with_list(&report, "rows", rows))
}
