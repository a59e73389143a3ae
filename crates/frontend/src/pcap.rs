//! Packets in the pcap format, each behind a radiotap header.

use std::path::{Path, PathBuf};

use ofdmgen_link::wifi::Tuning;
use ofdmgen_link::wifi::receiver::{Packet, Status};
use ofdmgen_samples::Destination;

use crate::failure::Failure;
use crate::out_folder::OutFile;

/// The magic number for times in nanoseconds, version 2.4, no time zone or accuracy, the longest record, and the link
/// type for radiotap.
const FILE_HEADER: [u32; 6] = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 0xffff, 127];
/// Version 0, a length of 10, and two fields: flags and rate.
const RADIOTAP: [u8; 8] = [0, 0, 10, 0, 0b110, 0, 0, 0];
const ENDS_WITH_FCS: u8 = 0x10;
const BAD_FCS: u8 = 0x40;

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
        // Radiotap counts in 500 kb/s, so it shows the 2.25 Mb/s of a 5 MHz channel as 2.5.
        let rate = (2.0 * packet.header.rate.mbps() as f64 * tuning.clock()).ceil() as u8;
        let fields = [flags, rate];
        let [kept, sent] =
            [packet.psdu.len(), packet.header.length].map(|n| (RADIOTAP.len() + fields.len() + n) as u64);
        let header = [nanoseconds / SECOND, nanoseconds % SECOND, kept, sent].map(|n| (n as u32).to_le_bytes());
        let record = [header.as_flattened(), &RADIOTAP, &fields, &packet.psdu].concat();
        self.file.write_all(&record).map_err(Failure::at(&self.path))
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.file.commit().map_err(Failure::at(&self.path))?;
        self.claim.record()
    }
}
