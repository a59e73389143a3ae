//! The packets as text, JSON and pcap.

use std::io::{self, Write};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::json_list::JsonList;
use ofdmgen_frontend::pcap::Pcap;
use ofdmgen_frontend::whole_receiver::Timed;
use ofdmgen_link::wifi::Tuning;
use ofdmgen_link::wifi::receiver::{Packet, Status};
use serde_json::json;

use crate::commands::Engine;
use crate::console;
use crate::tuning_args::Reading;

/// Where the packets go as they come.
pub(super) struct Report {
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
    pub(super) fn new(reading: Reading, pcap: Option<Pcap>, list: Option<JsonList>) -> Self {
        Self { reading, pcap, list, listed: 0, good: 0, skipped: 0 }
    }

    pub(super) fn add(&mut self, packets: impl IntoIterator<Item = Timed>) -> Result<(), Failure> {
        let tuning = &self.reading.tuning;
        for (packet, latency_us) in packets {
            let packet = &packet;
            let is_newer = packet.status == Status::HighThroughput;
            match &mut self.list {
                Some(_) if is_newer => {}
                Some(list) => list.push(packet_json(packet, latency_us, tuning))?,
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

    pub(super) fn finish(self, engine: Engine, samples: u64) -> Result<(), Failure> {
        let Self { reading, pcap, list, listed, good, skipped } = self;
        pcap.map(Pcap::finish).transpose()?;
        console::note(format_args!(
            "{} packets in {samples} samples: {listed}, with a valid FCS: {good}; of other kinds, skipped: {skipped}",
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
            mbps: (packet.header.rate.bit_rate() / 1e5).round() / 10.0 * tuning.clock(),
            offset_hz: packet.offset_hz * tuning.clock(),
        }
    }
}

fn packet_json(packet: &Packet, latency_us: Option<f64>, tuning: &Tuning) -> serde_json::Value {
    let measured = Measured::new(packet, tuning);
    let mut keys = json!({
        "start": measured.start,
        "rate_mbps": number(measured.mbps),
        "length": packet.header.length,
        "fcs_ok": packet.status == Status::Good,
        "cut_off": matches!(packet.status, Status::CutOff | Status::Overrun),
        "cfo_hz": measured.offset_hz.round() as i64,
        "level_db": tenths(packet.level_db),
        "snr_db": tenths(packet.snr_db),
        "channel_length": packet.channel_length,
        "psdu": hex(&packet.psdu),
    });
    let rate = packet.header.rate;
    if let Some(mcs) = rate.mcs() {
        keys["mcs"] = json!(mcs);
        keys["short_gi"] = json!(rate.has_short_gi());
    }
    if packet.status == Status::Overrun {
        keys["overrun"] = json!(true);
    }
    if let Some(latency_us) = latency_us {
        keys["latency_us"] = json!(latency_us);
    }
    keys
}

fn print_line(packet: &Packet, tuning: &Tuning, is_first: bool) -> Result<(), Failure> {
    let Packet { header, level_db, snr_db, channel_length, .. } = packet;
    let Measured { start, mbps, offset_hz } = Measured::new(packet, tuning);
    let length = header.length;
    let radio = format!("{:>8.1} {:>9.1} {snr_db:>7.1}", tenths(offset_hz / 1e3), tenths(*level_db));
    let verdict = match packet.status {
        Status::Good => "ok",
        Status::CutOff => "cut off",
        Status::Overrun => "overrun",
        _ => "bad",
    };
    let line = match packet.status {
        Status::HighThroughput => {
            format!("{:>5} {:>7} {radio} {:>3}  skipped: 802.11ac, or 802.11n beyond MCS 7", "-", "-", "-")
        }
        _ => format!("{mbps:>5} {length:>7} {radio} {channel_length:>3}  {verdict:<8} {}", hex(&packet.psdu)),
    };
    let heading =
        if is_first { "     start  Mb/s  octets  CFO kHz  level dB  SNR dB   L  FCS      PSDU\n" } else { "" };
    writeln!(io::stdout(), "{heading}{start:>10} {}", line.trim_end()).map_err(Failure::stdout)
}
