use std::io::{self, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex64;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::json_list::JsonList;
use ofdmgen_frontend::pcap::Pcap;
use ofdmgen_link::study::Core;
use ofdmgen_link::wifi::receiver::{self, Models, Packet, Receiver, Stage, Status};
use ofdmgen_link::wifi::{Tuner, Tuning};
use ofdmgen_samples::Reader;
use ofdmgen_verify::{Player, Simulator};
use serde_json::json;

use super::{Engine, TimeLimit, is_same_file, one_of};
use crate::console::{self, Console};
use crate::read_args::ReadArgs;
use crate::tuning_args::{Reading, TuningArgs};

/// The samples that are read at a time.
const CHUNK: usize = 1 << 12;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  ofdmgen decode capture.ci16 --pcap capture.pcap\n  \
                        ofdmgen decode capture.dat --input-format ci16 --engine ghdl\n  \
                        ofdmgen decode capture.cs8 --sample-rate 25M --offset -2M")]
pub(crate) struct Args {
    /// One antenna, at any level: text, raw, WAV, NumPy, MATLAB, SigMF, Excel, or an FPGA capture; - is standard input
    file: PathBuf,
    /// What runs the cores: the bit-exact models, floating point, or the HDL on a simulator
    #[arg(long, default_value = "model", ignore_case = true, value_parser = one_of(Engine::all(), Engine::name))]
    engine: Engine,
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
    let list = console.json.then(JsonList::default);
    let mut report = Report { reading, pcap: pcap.transpose()?, list, listed: 0, good: 0, skipped: 0 };
    let samples = match args.engine {
        Engine::Model => receive(reader, tuner, Models::bit_exact()?, &mut report),
        Engine::Float => receive(reader, tuner, Models::floating_point()?, &mut report),
        Engine::Hdl(simulator) => receive(reader, tuner, Simulated::new(simulator, args.limit)?, &mut report),
    };
    report.finish(args.engine, samples?)
}

/// Reports the packets of a capture, and gives its number of samples.
fn receive<E: receiver::Engine>(
    mut reader: Reader,
    mut tuner: Tuner,
    engine: E,
    report: &mut Report,
) -> Result<u64, Failure>
where
    Failure: From<E::Error>,
{
    let mut receiver = Receiver::new(engine);
    let mut chunk = Vec::with_capacity(CHUNK);
    let mut count = 0;
    let fault = loop {
        match reader.next_row() {
            Ok(Some(row)) => chunk.push(Complex64::new(row.values()[0], row.values()[1])),
            ended => break ended.err(),
        }
        count += 1;
        if chunk.len() == CHUNK {
            report.add(&receiver.push(&tuner.push(&chunk))?)?;
            chunk.clear();
        }
    };
    report.add(&receiver.push(&tuner.push(&chunk))?)?;
    report.add(&receiver.push(&tuner.finish())?)?;
    report.add(&receiver.finish()?)?;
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

/// Where the packets go as they come.
struct Report {
    reading: Reading,
    pcap: Option<Pcap>,
    list: Option<JsonList>,
    listed: u64,
    good: u64,
    skipped: u64,
}

fn hex(octets: &[u8]) -> String {
    let digits = octets.iter().flat_map(|octet| [octet >> 4, octet & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

fn tenths(value: f64) -> f64 {
    (10.0 * value).round() / 10.0 + 0.0
}

impl Report {
    fn add(&mut self, packets: &[Packet]) -> Result<(), Failure> {
        let tuning = &self.reading.tuning;
        for packet in packets {
            let is_newer = packet.status == Status::HighThroughput;
            match &mut self.list {
                Some(_) if is_newer => {}
                Some(list) => list.push(packet_json(packet, tuning))?,
                None => match print_line(packet, tuning, self.listed + self.skipped == 0) {
                    // The reader has seen enough, but the file must be whole.
                    Err(Failure::PipeClosed) if self.pcap.is_some() => {}
                    printed => printed?,
                },
            }
            if let Some(pcap) = self.pcap.as_mut().filter(|_| !is_newer) {
                pcap.write(packet, tuning)?;
            }
            self.listed += u64::from(!is_newer);
            self.skipped += u64::from(is_newer);
            self.good += u64::from(packet.status == Status::Good);
        }
        Ok(())
    }

    fn finish(self, engine: Engine, samples: u64) -> Result<(), Failure> {
        let Self { reading, pcap, list, listed, good, skipped } = self;
        pcap.map(Pcap::finish).transpose()?;
        console::note(format_args!(
            "{} packets in {samples} samples: {listed}, with a valid FCS: {good}; 802.11n or later, skipped: {skipped}",
            reading.standard()
        ));
        if listed + skipped == 0 {
            console::warn(
                "no packet was found; give --sample-rate for another rate, --offset for a channel off centre, \
                 --mirror for a reversed spectrum or exchanged I and Q, or --bandwidth for 802.11p",
            );
        }
        let head = json!({
            "engine": engine.name(),
            "samples": samples,
            "skipped": skipped,
            "sample_rate": number(reading.tuning.sample_rate),
            "sample_rate_source": reading.rate_source,
            "bandwidth_hz": number(reading.tuning.bandwidth),
            "offset_hz": number(reading.tuning.offset),
            "mirrored": reading.tuning.mirrored,
        });
        list.map_or(Ok(()), |list| console::print_with_list(&head, "packets", list))
    }
}

/// An integer in JSON if it is whole, as every rate of 802.11a is.
fn number(value: f64) -> serde_json::Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}

/// What the receiver measured, on the capture's own clock.
struct Measured {
    start: i64,
    mbps: f64,
    offset_hz: f64,
}

impl Measured {
    fn new(packet: &Packet, tuning: &Tuning) -> Self {
        Self {
            start: (packet.start as f64 * tuning.ratio()).round() as i64,
            mbps: (packet.header.rate.bit_rate() * tuning.clock() / 1e4).round() / 100.0,
            offset_hz: packet.offset_hz * tuning.clock(),
        }
    }
}

fn packet_json(packet: &Packet, tuning: &Tuning) -> serde_json::Value {
    let measured = Measured::new(packet, tuning);
    json!({
        "start": measured.start,
        "rate_mbps": number(measured.mbps),
        "length": packet.header.length,
        "fcs_ok": packet.status == Status::Good,
        "cut_off": packet.status == Status::CutOff,
        "cfo_hz": measured.offset_hz.round() as i64,
        "level_db": tenths(packet.level_db),
        "snr_db": tenths(packet.snr_db),
        "channel_length": packet.channel_length,
        "psdu": hex(&packet.psdu),
    })
}

fn print_line(packet: &Packet, tuning: &Tuning, is_first: bool) -> Result<(), Failure> {
    let Packet { header, level_db, snr_db, channel_length, .. } = packet;
    let Measured { start, mbps, offset_hz } = Measured::new(packet, tuning);
    let length = header.length;
    let radio = format!("{:>8.1} {:>9.1} {snr_db:>7.1}", tenths(offset_hz / 1e3), tenths(*level_db));
    let verdict = match packet.status {
        Status::Good => "ok",
        Status::CutOff => "cut off",
        _ => "bad",
    };
    let line = match packet.status {
        Status::HighThroughput => format!("{:>5} {:>7} {radio} {:>3}  skipped: 802.11n or later", "-", "-", "-"),
        _ => format!("{mbps:>5} {length:>7} {radio} {channel_length:>3}  {verdict:<8} {}", hex(&packet.psdu)),
    };
    let heading =
        if is_first { "     start  Mb/s  octets  CFO kHz  level dB  SNR dB   L  FCS      PSDU\n" } else { "" };
    writeln!(io::stdout(), "{heading}{start:>10} {}", line.trim_end()).map_err(Failure::stdout)
}
