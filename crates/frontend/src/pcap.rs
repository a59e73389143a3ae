//! Packets in the pcap format, each behind a radiotap header.

use std::path::{Path, PathBuf};

use ofdmgen_link::wifi::receiver::{Packet, Status};
use ofdmgen_link::wifi::{Rate, Tuning};
use ofdmgen_samples::Destination;

use crate::failure::Failure;
use crate::out_folder::OutFile;

/// The magic number for times in nanoseconds, version 2.4, no time zone or accuracy, the longest record, and the link
/// type for radiotap.
const FILE_HEADER: [u32; 6] = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 0x2_0000, 127];
/// The bits that announce radiotap's fields. A packet has the flags, and a rate or an MCS.
const FLAGS: u32 = 1 << 1;
const RATE: u32 = 1 << 2;
const MCS: u32 = 1 << 19;
/// The MCS field knows the width, the index and the guard interval.
const MCS_KNOWN: u8 = 0b111;
const SHORT_GI: u8 = 0x04;
const ENDS_WITH_FCS: u8 = 0x10;
const BAD_FCS: u8 = 0x40;

/// Version 0, its length, which fields it has, and those fields.
fn radiotap(flags: u8, rate: Rate, tuning: &Tuning) -> Vec<u8> {
    let (present, fields) = match rate.mcs() {
        Some(mcs) => (MCS, vec![flags, MCS_KNOWN, if rate.has_short_gi() { SHORT_GI } else { 0 }, mcs as u8]),
        // Radiotap counts in 500 kb/s, so it shows the 2.25 Mb/s of a 5 MHz channel as 2.5.
        None => (RATE, vec![flags, (2.0 * rate.mbps() as f64 * tuning.clock()).ceil() as u8]),
    };
    [&[0, 0, 8 + fields.len() as u8, 0], &(FLAGS | present).to_le_bytes(), &fields[..]].concat()
}

/// A file that appears once it is whole.
pub struct Pcap {
    path: PathBuf,
    file: Destination,
    claim: OutFile,
}

impl Pcap {
    pub fn create(path: &Path, force: bool) -> Result<Self, Failure> {
        let claim = OutFile::claim(path, force)?;
        let mut file = Destination::create(path).map_err(Failure::at(path))?;
        file.write_all(FILE_HEADER.map(u32::to_le_bytes).as_flattened()).map_err(Failure::at(path))?;
        Ok(Self { path: path.to_owned(), file, claim })
    }

    /// Adds a packet, timed from the start of the capture.
    pub fn write(&mut self, packet: &Packet, tuning: &Tuning) -> Result<(), Failure> {
        const SECOND: u64 = 1_000_000_000;
        // The receiver's samples last 50, 100 or 200 ns.
        let nanoseconds = packet.start.max(0) as u64 * (SECOND / tuning.bandwidth as u64);
        let flags = if packet.status == Status::Good { ENDS_WITH_FCS } else { ENDS_WITH_FCS | BAD_FCS };
        let radiotap = radiotap(flags, packet.header.rate, tuning);
        let [kept, sent] = [packet.psdu.len(), packet.header.length].map(|n| (radiotap.len() + n) as u64);
        let header = [nanoseconds / SECOND, nanoseconds % SECOND, kept, sent].map(|n| (n as u32).to_le_bytes());
        let record = [header.as_flattened(), &radiotap, &packet.psdu].concat();
        self.file.write_all(&record).map_err(Failure::at(&self.path))
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.file.commit().map_err(Failure::at(&self.path))?;
        self.claim.record()
    }
}
