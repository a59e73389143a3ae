mod report;

use std::path::{Path, PathBuf};

use num_complex::Complex64;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::json_list::JsonList;
use ofdmgen_frontend::pcap::Pcap;
use ofdmgen_frontend::whole_receiver::WholeReceiver;
use ofdmgen_link::study::Core;
use ofdmgen_link::wifi::Tuner;
use ofdmgen_link::wifi::receiver::{self, Models, Receiver, Stage};
use ofdmgen_samples::Reader;
use ofdmgen_verify::{Player, Simulator};

use self::report::Report;
use super::{Engine, TimeLimit, is_same_file, one_of};
use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::input_args::gain;
use crate::read_args::ReadArgs;
use crate::tuning_args::TuningArgs;

/// The samples that are read at a time.
const CHUNK: usize = 1 << 12;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  ofdmgen decode capture.ci16 --pcap capture.pcap\n  \
                        ofdmgen decode capture.dat --input-format ci16 --engine ghdl\n  \
                        ofdmgen decode capture.cs8 --sample-rate 25M --offset -2M\n  \
                        ofdmgen decode capture.ci16 --receiver wifi-receiver --engine verilator")]
pub(crate) struct Args {
    /// One antenna, at any level: text, raw, WAV, NumPy, MATLAB, SigMF, Excel, or an FPGA capture; - is standard input
    file: PathBuf,
    /// What runs the cores: the bit-exact models, floating point, or the HDL on a simulator
    #[arg(long, default_value = "model", ignore_case = true, value_parser = one_of(Engine::all(), Engine::name))]
    engine: Engine,
    /// Hand the samples, as they are, to a whole receiver: a design file, or a preset such as wifi-receiver
    #[arg(long, value_name = "DESIGN")]
    receiver: Option<PathBuf>,
    /// Change one value of that design, as in --set parts.demodulate.params.order=8 (repeatable)
    #[arg(long, value_name = "TABLE.KEY=VALUE", requires = "receiver")]
    set: Vec<String>,
    /// Multiply the samples by G for that receiver, whose full scale is 1 [default: 1, or 2^-15 for whole numbers]
    #[arg(long, value_name = "G", value_parser = gain, requires = "receiver")]
    gain: Option<f64>,
    /// Also write the packets to FILE, for Wireshark or tcpdump
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Replace a pcap file that ofdmgen did not write
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    limit: TimeLimit,
    #[command(flatten)]
    tuning: TuningArgs,
    #[command(flatten, next_help_heading = "Samples")]
    read: ReadArgs,
}

/// The HDL of each stage on a simulator. The models give only the formats.
struct Simulated(Vec<(Core, Player)>);

impl Simulated {
    fn new(simulator: Simulator, limit: TimeLimit) -> Result<Self, Failure> {
        let stage = |stage: Stage| {
            let hardware = stage.with_design(ofdmgen_cores::Core::new)?;
            Ok((stage.core()?, Player::new(&hardware, simulator, limit.duration())?))
        };
        Stage::ALL.into_iter().map(stage).collect::<Result<_, _>>().map(Self)
    }
}

impl receiver::Engine for Simulated {
    type Error = Failure;

    fn run(&mut self, stage: Stage, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<f64>, Failure> {
        let ((core, player), mut output) = (&mut self.0[stage as usize], Vec::new());
        player.play::<Failure>(frames.map(|frame| Ok(core.quantise(&frame)?)), |beat, _| {
            output.extend(core.signature().output.to_f64(beat));
            Ok(())
        })?;
        Ok(output)
    }
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let design = args.receiver.clone().map(|design| DesignArgs { design, set: args.set.clone() });
    let core = design.map(|design| design.core()).transpose()?;
    if args.gain == Some(0.0) {
        return Err(Failure::input("--gain 0 would leave nothing to receive"));
    }
    let mut reader = Reader::open(&args.file, 1, &args.read.options())?;
    reader.warnings().into_iter().for_each(console::warn);
    let reading = args.tuning.reading(reader.sample_rate())?;
    let unfit = |error| Failure::at(&args.file)(format!("{error}; check --sample-rate, --bandwidth and --offset"));
    let tuner = Tuner::new(reading.tuning).map_err(unfit)?;
    console::note(reading);
    let pcap = args.pcap.as_deref().map(|path| match path {
        _ if path == Path::new("-") => Err(Failure::input("--pcap needs a file, since stdout lists the packets")),
        _ if is_same_file(path, &args.file) => Err(Failure::at(path)("the pcap file would replace the capture")),
        _ => Pcap::create(path, args.force),
    });
    let mut report = Report::new(reading, pcap.transpose()?, console.json.then(JsonList::default));
    let capture = Capture { reader, tuner };
    let samples = match (&core, args.engine) {
        (Some(core), _) => through_design(capture, core, args, &mut report),
        (None, Engine::Model) => in_software(capture, Models::bit_exact()?, &mut report),
        (None, Engine::Float) => in_software(capture, Models::floating_point()?, &mut report),
        (None, Engine::Hdl(simulator)) => in_software(capture, Simulated::new(simulator, args.limit)?, &mut report),
    };
    report.finish(args.engine, samples?)
}

/// Reports the packets of a capture, and gives its number of samples.
fn in_software<E: receiver::Engine>(capture: Capture, engine: E, report: &mut Report) -> Result<u64, Failure>
where
    Failure: From<E::Error>,
{
    let mut receiver = Receiver::new(engine);
    let untimed = |packet| (packet, None);
    let count = capture.read(|_, tuned| report.add(receiver.push(tuned)?.into_iter().map(untimed)))?;
    report.add(receiver.finish()?.into_iter().map(untimed))?;
    Ok(count)
}

/// The same through a whole receiver.
fn through_design(
    capture: Capture,
    core: &ofdmgen_cores::Core,
    args: &Args,
    report: &mut Report,
) -> Result<u64, Failure> {
    let mut receiver = match args.engine {
        Engine::Model => WholeReceiver::bit_exact(core),
        Engine::Float => WholeReceiver::reference(core),
        Engine::Hdl(simulator) => WholeReceiver::simulated(core, simulator, args.limit.duration()),
    }?;
    let mut gain = args.gain;
    let count = capture.read(|read, tuned| {
        let parts = || read.iter().flat_map(|sample| [sample.re, sample.im]);
        // The first samples that are not silent tell a file of codes from one of fractions.
        if gain.is_none() && parts().any(|part| part != 0.0) {
            let has_codes = parts().all(|part| part.fract() == 0.0);
            gain = Some(if has_codes { receiver.gain_of_codes() } else { 1.0 });
            if has_codes {
                console::note("taking its whole numbers as the receiver's codes (--gain gives another scale)");
            }
        }
        receiver.set_gain(gain.unwrap_or(1.0));
        report.add(receiver.push(tuned)?)
    })?;
    if receiver.clipped() > 0 {
        let clipped = receiver.clipped();
        console::warn(format_args!("{clipped} values lay beyond the receiver's full scale; --gain scales them"));
    }
    report.add(receiver.finish()?)?;
    Ok(count)
}

struct Capture {
    reader: Reader,
    tuner: Tuner,
}

impl Capture {
    /// Hands over each piece, as it was read and as it is once tuned. Gives the number of samples.
    fn read(self, mut take: impl FnMut(&[Complex64], &[Complex64]) -> Result<(), Failure>) -> Result<u64, Failure> {
        let Self { mut reader, mut tuner } = self;
        let mut chunk = Vec::with_capacity(CHUNK);
        let mut count = 0;
        let fault = loop {
            match reader.next_row() {
                Ok(Some(row)) => chunk.push(Complex64::new(row.values()[0], row.values()[1])),
                ended => break ended.err(),
            }
            count += 1;
            if chunk.len() == CHUNK {
                take(&chunk, &tuner.push(&chunk))?;
                chunk.clear();
            }
        };
        take(&chunk, &tuner.push(&chunk))?;
        take(&[], &tuner.finish())?;
        match fault {
            // A recorder that is stopped may well leave part of a sample.
            Some(fault) if count > 0 && matches!(reader.next_row(), Ok(None)) => {
                console::warn(format_args!("the last sample is left out: {fault}"));
            }
            Some(fault) => return Err(fault.into()),
            None => {}
        }
        Ok(count)
    }
}
