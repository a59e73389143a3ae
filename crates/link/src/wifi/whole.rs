//! The packets that a whole receiver such as `wifi-receiver` reports on its ports.
//!
//! It takes one complex sample a beat, and gives a frame of octets for each beat on `m_axis_header` that is not
//! `skipped`. The header's fields and the flags are found by their names, whatever the parts are called.

use std::collections::VecDeque;

use ofdmgen_model::cores::wifi::FCS_ERROR;
use ofdmgen_model::cores::wifi::demodulator::{CUT_OFF, HEADER, OVERRUN};
use ofdmgen_model::{Error, Flag, Frame, Lengths, Signature};
use ofdmgen_phy::wifi::{Header, PREFIX, Rate, SAMPLE_RATE};

use super::receiver::{Packet, Status};

const FIELDS: [&str; 8] = ["timestamp", "length", "rate", "short_gi", "skipped", "snr", "level", "frequency"];

/// Pairs the headers of a receiver with its frames.
#[derive(Debug, Clone)]
pub struct Collector {
    header_output: usize,
    /// The place in a header of each of [`FIELDS`].
    columns: [usize; FIELDS.len()],
    /// The bits of these flags.
    fcs_error: u64,
    cut_off: u64,
    overrun: u64,
    packets: VecDeque<Packet>,
    frames: VecDeque<Frame<f64>>,
    /// The start of the latest packet, which tells how often `timestamp` has wrapped.
    latest: i64,
}

impl Collector {
    /// Refuses a design whose ports are not those of a whole receiver.
    pub fn new(signature: &Signature) -> Result<Self, Error> {
        let refuse = |cause: String| {
            Error::new(format!("`{}` is no whole receiver: {cause}", signature.name))
                .help("`ofdmgen init wifi-receiver` writes one to start from")
        };
        let input = &signature.input;
        if input.channels() != 1 || input.has_reals() || input.lengths != Lengths::Any || !signature.loads.is_empty() {
            return Err(refuse("it must take one antenna's samples in frames of any length, and no loads".to_owned()));
        }
        if !matches!(&signature.output.fields[..], [octet] if octet.format.to_string() == "u8.0") {
            return Err(refuse("it must give an octet a beat".to_owned()));
        }
        let mut outputs = signature.outputs().enumerate();
        let header = outputs.find(|(_, (name, _))| *name == Some(HEADER));
        let (header_output, (_, header)) = header.ok_or_else(|| refuse(format!("it has no output `{HEADER}`")))?;
        let mut columns = [0; FIELDS.len()];
        for (column, name) in columns.iter_mut().zip(FIELDS) {
            let found = header.fields.iter().position(|field| field.name == name);
            *column = found.ok_or_else(|| refuse(format!("its header has no field `{name}`")))?;
        }
        let bit = |wanted: Flag| {
            let found = signature.flags.iter().position(|flag| flag.name.ends_with(wanted.name));
            found.map(|bit| 1 << bit).ok_or_else(|| refuse(format!("it has no flag `{}`", wanted.name)))
        };
        Ok(Self {
            header_output,
            columns,
            fcs_error: bit(FCS_ERROR)?,
            cut_off: bit(CUT_OFF)?,
            overrun: bit(OVERRUN)?,
            packets: VecDeque::new(),
            frames: VecDeque::new(),
            latest: 0,
        })
    }

    /// Takes a frame of one of the receiver's outputs.
    pub fn push(&mut self, output: usize, frame: Frame<f64>) {
        if output == 0 {
            self.frames.push_back(frame);
        } else if output == self.header_output {
            let [time, length, rate, short_gi, skipped, snr_db, level, frequency] =
                self.columns.map(|column| frame.values[column]);
            self.latest += i64::from((time as u32).wrapping_sub(self.latest as u32));
            let rate = Rate::numbered(rate as usize % Rate::COUNT).with_short_gi(short_gi != 0.0);
            self.packets.push_back(Packet {
                start: self.latest,
                header: Header { rate, length: length as usize },
                status: if skipped != 0.0 { Status::HighThroughput } else { Status::CutOff },
                psdu: Vec::new(),
                offset_hz: frequency * SAMPLE_RATE,
                level_db: 20.0 * libm::log10(level.max(1e-9)),
                snr_db,
                channel_length: PREFIX,
            });
        }
    }

    /// The next packet, once both its header and its frame have come.
    pub fn next_packet(&mut self) -> Option<Packet> {
        if self.packets.front()?.status == Status::HighThroughput {
            return self.packets.pop_front();
        }
        let frame = self.frames.pop_front()?;
        let mut packet = self.packets.pop_front()?;
        packet.psdu = frame.values.iter().map(|octet| *octet as u8).collect();
        if frame.flags & self.cut_off != 0 {
            // The last octet is not whole.
            packet.psdu.pop();
        }
        packet.status = match () {
            () if frame.flags & self.overrun != 0 => Status::Overrun,
            () if frame.flags & self.cut_off != 0 => Status::CutOff,
            () if frame.flags & self.fcs_error != 0 => Status::BadFcs,
            () => Status::Good,
        };
        Some(packet)
    }

    /// The packets that are left. The last may have had no end, and then has no octets.
    pub fn finish(mut self) -> Vec<Packet> {
        let mut packets = Vec::from_iter(std::iter::from_fn(|| self.next_packet()));
        packets.extend(self.packets);
        packets
    }
}
