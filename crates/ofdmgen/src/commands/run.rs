use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use ofdmgen_cores::Core;
use ofdmgen_fixed::{Fixed, Format};
use ofdmgen_model::{Monitor, Stream};
use ofdmgen_samples::{Value, Writer};
use ofdmgen_verify::{Player, Simulator};
use serde::Serialize;

use super::{Engine, TimeLimit, is_same_file, one_of};
use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::failure::Failure;
use crate::input_args::{Frames, InputArgs, warn_of_overflows};
use crate::json_list::JsonList;
use crate::out_folder::OutFile;

#[derive(Debug, clap::Args)]
#[command(mut_arg("input", |arg| arg.required(true)))]
#[command(after_help = "Example:\n  ofdmgen run chan_est.toml --input capture.cf32 --gain 4 --output taps.csv")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The file to write: .csv, .cf32, .ci16, .cs8, .cu8, .npy or SigMF [default: CSV on stdout]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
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

/// An output value, which text files get with every digit.
struct Exact {
    raw: i128,
    format: Format,
    /// The value of the last bit.
    lsb: f64,
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.format.value(self.raw).fmt(f)
    }
}

impl Value for Exact {
    fn to_f64(&self) -> f64 {
        // One instruction converts an i64, where an i128 takes a library call.
        i64::try_from(self.raw).map_or_else(|_| self.format.value(self.raw).to_f64(), |raw| raw as f64 * self.lsb)
    }

    fn fits_f64(&self) -> bool {
        self.format.width() <= f64::MANTISSA_DIGITS
            || Fixed::from_f64(self.to_f64()) == Some(self.format.value(self.raw))
    }
}

/// An output value in units of its last bit.
struct Code(i128);

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Value for Code {
    fn to_f64(&self) -> f64 {
        self.0 as f64
    }

    fn fits_f64(&self) -> bool {
        self.to_f64() as i128 == self.0
    }
}

/// Where the output rows go: to a file or stdout, or else into the JSON document.
struct Sink<'a> {
    stream: &'a Stream,
    writer: Option<Writer>,
    rows: JsonList,
    raw_codes: bool,
    /// The input is a pipe, whose writer may wait for each frame's answer before it sends the next.
    is_live: bool,
}

impl Sink<'_> {
    fn end_frame(&mut self) -> Result<(), Failure> {
        Ok(self.writer.as_mut().filter(|_| self.is_live).map_or(Ok(()), Writer::flush)?)
    }

    /// The unrounded values of the reference, in the same unit as those of the model.
    fn write_float(&mut self, mut values: Vec<f64>) -> Result<(), Failure> {
        if self.raw_codes {
            for (value, field) in values.iter_mut().zip(self.stream.fields.iter().cycle()) {
                *value /= field.format.value(1).to_f64();
            }
        }
        self.write(&values)
    }

    fn write<T: Value>(&mut self, values: &[T]) -> Result<(), Failure> {
        for row in values.chunks(self.stream.fields.len()) {
            match &mut self.writer {
                Some(writer) => writer.write_row(row)?,
                None => {
                    self.rows.push(format_args!("[{}]", Vec::from_iter(row.iter().map(T::to_string)).join(", ")))?
                }
            }
        }
        Ok(())
    }

    fn write_raw(&mut self, beats: &[i128]) -> Result<(), Failure> {
        if self.raw_codes {
            return self.write(&Vec::from_iter(beats.iter().copied().map(Code)));
        }
        let formats = self.stream.fields.iter().map(|field| (field.format, field.format.value(1).to_f64()));
        let formats: Vec<_> = formats.collect();
        let values = beats.iter().zip(formats.iter().cycle()).map(|(&raw, &(format, lsb))| Exact { raw, format, lsb });
        self.write(&values.collect::<Vec<_>>())
    }
}

/// The most frames that are listed for a flag, which keeps memory bounded.
const MAX_LISTED: usize = 100_000;

/// The frames that raised a status flag.
#[derive(Default)]
struct Raised {
    count: u64,
    /// The first of them, counted from 0.
    frames: Vec<u64>,
}

impl Raised {
    fn add(&mut self, frame: u64) {
        self.count += 1;
        self.frames.extend((self.frames.len() < MAX_LISTED).then_some(frame));
    }
}

type Flagged = BTreeMap<&'static str, Raised>;

#[derive(Serialize)]
struct Report<'a> {
    engine: &'static str,
    frames: u64,
    clipped: u64,
    overflows: BTreeMap<&'static str, u64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    flags: BTreeMap<&'static str, Vec<u64>>,
    columns: Vec<&'a str>,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = if matches!(args.engine, Engine::Hdl(_)) { args.design.core_for_hdl()? } else { args.design.core()? };
    let signature = core.signature();
    let input = args.input.input.as_deref().unwrap_or(Path::new("-"));
    let mut frames = args.input.open(input, signature)?;
    let columns: Vec<&str> = signature.output.fields.iter().map(|field| field.name.as_str()).collect();
    let create = |path: &Path| match signature.output.has_reals() {
        true => Writer::create_real(path, &columns),
        false => Writer::create(path, columns.len() / 2),
    };
    let mut claim = None;
    let writer = match args.output.as_deref().filter(|path| *path != Path::new("-")) {
        Some(path) => {
            let same = |other: &Path| is_same_file(path, other);
            let is_load = args.input.load.iter().any(|load| same(&load.path));
            if same(input) || same(&args.design.design) || is_load {
                return Err(Failure::at(path)("the output would replace a file that this run reads"));
            }
            claim = Some(OutFile::claim(path, args.force)?);
            Some(create(path)?)
        }
        None => (!console.json).then(|| create(Path::new("-"))).transpose()?,
    };
    let raw_codes = args.raw_output || args.input.raw;
    let writer = if raw_codes { writer.map(Writer::with_raw_codes) } else { writer };
    let is_live = input == Path::new("-") || !input.is_file();
    let mut sink = Sink { stream: &signature.output, writer, rows: JsonList::new(), raw_codes, is_live };
    let mut monitor = Monitor::new(signature);
    let mut flagged: Flagged = signature.flags.iter().map(|flag| (flag.name, Raised::default())).collect();

    match args.engine {
        Engine::Float => {
            while let Some(frame) = frames.next_f64()? {
                let output = core.model().reference(&frame)?;
                if !output.iter().all(|value| value.is_finite()) {
                    return Err(Failure::at(input)(format!(
                        "frame {} is too large for floating point",
                        frames.frames - 1
                    )));
                }
                sink.write_float(output)?;
                sink.end_frame()?;
            }
        }
        Engine::Model => {
            while let Some(frame) = frames.next_raw()? {
                sink.write_raw(&core.model().run(&frame, &mut monitor)?)?;
                sink.end_frame()?;
                let newly = flagged.iter_mut().filter(|(flag, raised)| monitor.raised(flag) > raised.count);
                newly.for_each(|(_, raised)| raised.add(frames.frames - 1));
            }
        }
        Engine::Hdl(simulator) => simulate(&core, simulator, args.limit, &mut frames, &mut sink, &mut flagged)?,
    }

    if args.engine != Engine::Float {
        frames.warn();
    }
    warn_of_overflows(&monitor);
    for (flag, raised) in flagged.iter().filter(|(_, raised)| raised.count > 0) {
        let (count, first) = (raised.count, raised.frames[0]);
        console::warn(format_args!(
            "`{flag}` was raised in {count} of {} frames, first in frame {first}",
            frames.frames
        ));
    }
    let rows = sink.writer.is_none().then_some(sink.rows);
    if let Some(written) = sink.writer.map(Writer::finish).transpose()? {
        let rounded = if args.engine == Engine::Float { 0 } else { written.rounded };
        for (count, what) in
            [(written.clipped, "clipped"), (rounded, "rounded")].into_iter().filter(|(count, _)| *count > 0)
        {
            let codes = if raw_codes { "" } else { ", and --raw-output writes their codes" };
            console::warn(format_args!(
                "{count} output values were {what} to fit the file's type; CSV holds them exactly{codes}"
            ));
        }
    }
    claim.map(OutFile::record).transpose()?;
    let report = Report {
        engine: args.engine.name(),
        frames: frames.frames,
        clipped: frames.clipped(),
        overflows: monitor.overflows().collect(),
        flags: flagged
            .into_iter()
            .filter(|_| args.engine != Engine::Float)
            .map(|(flag, raised)| (flag, raised.frames))
            .collect(),
        columns,
    };
    rows.map_or_else(|| console.result(&report, ""), |rows| rows.print(&report, "rows"))
}

/// Plays the frames through the HDL. The model has no part in the output.
fn simulate(
    core: &Core,
    simulator: Simulator,
    limit: TimeLimit,
    frames: &mut Frames<'_>,
    sink: &mut Sink<'_>,
    flagged: &mut Flagged,
) -> Result<(), Failure> {
    let signature = core.signature();
    let mut beats = 0;
    Player::new(core, simulator, limit.duration())?.play(
        std::iter::from_fn(|| frames.next_raw().transpose()),
        |beat, status| {
            for (_, flag) in signature.flags.iter().enumerate().filter(|(bit, _)| status >> bit & 1 == 1) {
                flagged.entry(flag.name).or_default().add(beats / signature.output.beats as u64);
            }
            beats += 1;
            sink.write_raw(beat)
        },
    )
}
