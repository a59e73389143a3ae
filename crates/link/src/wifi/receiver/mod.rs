//! An 802.11a and 802.11n receiver for captures of any length, with the cores as its datapath.
//!
//! Samples gather into a batch. All its preambles go through the cores together, and then all its DATA symbols, so
//! that a [`StageRunner`] that starts a simulator does so only a few times.

mod datapath;
mod front_end;
mod headers;
mod plausibility;
mod search;
#[cfg(test)]
mod tests;
mod tracker;

use num_complex::Complex64;

/// The name that [`StageRunner`] had in the first release.
pub use self::datapath::StageRunner as Engine;
use self::datapath::{Burst, Channel, Datapath};
pub use self::datapath::{Models, Stage, StageRunner};
use self::front_end::{FrontEnd, Samples, data_place, place};
use self::search::MARGIN;
use self::tracker::Tracker;
use super::{Codec, FFT_SIZE, Header, PREAMBLE, PREFIX, Rate, SYMBOL, fcs_is_valid};
use crate::Error;

/// The new samples in a batch.
const BATCH: usize = 1 << 19;
/// The DATA symbols of a packet that go through the cores at once. Between rounds the windows move with the clock.
const ROUNDS: [usize; 4] = [96, 256, 512, 768];
/// The most samples by which a window moves: 200 ppm over the longest packet.
const MAX_SHIFT: i64 = 24;

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Its frame check sequence holds.
    Good,
    /// Its frame check sequence fails.
    BadFcs,
    /// The capture ends, or another packet starts, before it does.
    CutOff,
    /// It is of 802.11ac, or of 802.11n beyond MCS 0 to 7 in 20 MHz. Its header only tells how long to wait.
    HighThroughput,
    /// Hardware has lost some of its samples.
    Overrun,
}

/// A packet with a valid SIGNAL. Times and rates are those of a 20 MHz channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Packet {
    /// The sample at which the first long training symbol starts.
    pub start: i64,
    /// Rate and length.
    pub header: Header,
    /// What became of it.
    pub status: Status,
    /// Its octets with the FCS, as far as they were received.
    pub psdu: Vec<u8>,
    /// The carrier offset in hertz, from the preamble.
    pub offset_hz: f64,
    /// The power of the long training symbols, in decibels above a sample of magnitude one.
    pub level_db: f64,
    /// The mean SNR of their carriers, up to 99 dB.
    pub snr_db: f64,
    /// The L with which its first DATA symbols were combined.
    pub channel_length: usize,
}

impl Packet {
    /// The sample after its last.
    pub fn end(&self) -> i64 {
        let rate = self.header.rate;
        // A symbol's place lies a long prefix before its window, even where its own prefix is short.
        self.start + data_place(rate, self.header.symbols() - 1) + SYMBOL as i64
    }
}

/// A packet whose DATA is yet to be read.
struct Reception {
    packet: Packet,
    front: FrontEnd,
    channel: Channel,
    tracker: Tracker,
    /// The DATA symbols to read.
    symbols: usize,
    /// Those that have been read.
    read: usize,
    llrs: Vec<f32>,
    /// It may be a phantom, so only a valid FCS makes it a packet.
    is_doubtful: bool,
}

impl Reception {
    /// Leaves out the symbols that lie mostly beyond `end`.
    fn cut_at(&mut self, end: i64) {
        let rate = self.packet.header.rate;
        // A symbol ends as far from its place as any other, though its prefix may be shorter.
        let start = self.front.origin + data_place(rate, 0) + (SYMBOL - rate.symbol_length()) as i64;
        let room = usize::try_from(end - start).unwrap_or(0);
        self.symbols = self.symbols.min((room + SYMBOL / 3) / rate.symbol_length());
    }

    /// The sample after the last that it reads.
    fn end(&self) -> i64 {
        self.front.origin + data_place(self.packet.header.rate, self.symbols) + PREFIX as i64
    }
}

/// Turns samples at 20 MS/s into packets, in bounded memory.
pub struct Receiver<E> {
    datapath: Datapath<E>,
    codecs: [Codec; Rate::COUNT],
    samples: Samples,
    /// The block at which the search goes on.
    next: usize,
    batch: usize,
    /// The samples since the last batch.
    fresh: usize,
    /// A packet that runs past the samples so far.
    unfinished: Option<Reception>,
}

impl<E: StageRunner> Receiver<E> {
    /// A receiver whose cores run on `runner`.
    pub fn new(runner: E) -> Self {
        Self {
            datapath: Datapath(runner),
            codecs: std::array::from_fn(|number| Codec::new(Rate::numbered(number))),
            samples: Samples { first: -(MARGIN.0 as i64), values: vec![Complex64::ZERO; MARGIN.0] },
            next: MARGIN.0,
            batch: BATCH,
            fresh: 0,
            unfinished: None,
        }
    }

    /// Takes the next samples. Gives the packets of a batch, in order, whenever they complete one.
    pub fn push(&mut self, samples: &[Complex64]) -> Result<Vec<Packet>, E::Error> {
        let mut packets = Vec::new();
        for samples in samples.chunks(self.batch) {
            self.samples.values.extend_from_slice(samples);
            self.fresh += samples.len();
            if self.fresh >= self.batch {
                packets.extend(self.receive(None)?);
            }
        }
        Ok(packets)
    }

    /// Ends the capture, and gives its remaining packets.
    pub fn finish(mut self) -> Result<Vec<Packet>, E::Error> {
        let end = self.samples.end();
        self.samples.values.extend([Complex64::ZERO; MARGIN.1]);
        self.receive(Some(end))
    }

    fn receive(&mut self, end: Option<i64>) -> Result<Vec<Packet>, E::Error> {
        let mut preambles = search::find(&self.samples.values, &mut self.next);
        // SIGNAL must be there.
        preambles.retain(|found| end.is_none_or(|end| self.samples.first + found.window as i64 + place(1) <= end));
        let mut receptions: Vec<_> = self.unfinished.take().into_iter().collect();
        receptions.extend(self.read_headers(&preambles)?);

        // A preamble that shows through a packet has drowned it. This also reads no sample twice.
        let mut limit = end.unwrap_or(i64::MAX / 2);
        for reception in receptions.iter_mut().rev() {
            reception.cut_at(limit);
            limit = reception.packet.start - (PREAMBLE - 2 * FFT_SIZE) as i64;
        }
        let searched = self.samples.first + self.next as i64 - MARGIN.1 as i64;
        self.unfinished = receptions.pop_if(|last| end.is_none() && last.end() > searched);
        for symbols in ROUNDS {
            self.read_data(&mut receptions, symbols)?;
        }

        let needed = self.unfinished.as_ref().map_or(i64::MAX, |last| last.front.origin - self.samples.first);
        let done = needed.min((self.next - MARGIN.0) as i64) as usize;
        self.samples.values.drain(..done);
        (self.samples.first, self.next, self.fresh) = (self.samples.first + done as i64, self.next - done, 0);
        Ok(receptions
            .into_iter()
            .filter_map(|reception| self.decode(reception).transpose())
            .collect::<Result<_, _>>()?)
    }

    /// Turns up to `count` more symbols of each packet into LLRs.
    fn read_data(&mut self, receptions: &mut [Reception], count: usize) -> Result<(), E::Error> {
        let mut open: Vec<_> = receptions.iter_mut().filter(|open| open.read < open.symbols).collect();
        let (mut shifts, mut bursts) = (Vec::new(), Vec::new());
        for Reception { packet, front, tracker, symbols, read, .. } in &mut open {
            let numbers = (*read..*symbols).take(count);
            let shift = |symbol| (tracker.drift(symbol - *read).round() as i64).clamp(-MAX_SHIFT, MAX_SHIFT);
            shifts.push(numbers.clone().map(shift).collect::<Vec<_>>());
            let cut = |symbol| front.cut(&self.samples, data_place(packet.header.rate, symbol) + shift(symbol));
            let symbols: Vec<_> = numbers.map(cut).collect();
            let channel_length = front.channel_length(&symbols);
            if *read == 0 {
                packet.channel_length = channel_length;
            }
            bursts.push(Burst { channel_length, symbols });
        }
        let spectra = self.datapath.demodulate(&bursts)?;
        let channels = open.iter().map(|reception| &reception.channel);
        let equalised = self.datapath.equalise(channels.zip(spectra.iter().map(Vec::as_slice)))?;

        for ((reception, symbols), shifts) in open.into_iter().zip(equalised).zip(shifts) {
            let codec = &self.codecs[reception.packet.header.rate.number()];
            reception.read += symbols.len();
            for (symbol, shift) in symbols.iter().zip(shifts) {
                let (mut points, filled) = (reception.tracker.follow(symbol, shift), reception.llrs.len());
                points.refine(codec.constellation());
                reception.llrs.resize(filled + codec.rate().coded_bits(), 0.0);
                codec.demap(&points.values, &points.weights, &mut reception.llrs[filled..]).map_err(Error::from)?;
            }
        }
        Ok(())
    }

    fn decode(&mut self, reception: Reception) -> Result<Option<Packet>, Error> {
        let Reception { mut packet, symbols, mut llrs, is_doubtful, .. } = reception;
        let header = packet.header;
        if symbols > 0 {
            // A symbol of erasures lets a packet that was cut off end in any state.
            llrs.resize((symbols + 1) * header.rate.coded_bits(), 0.0);
            let mut bits = vec![0; header.bits_to_tail().min((symbols + 1) * header.rate.data_bits())];
            self.codecs[header.rate.number()].decode(&llrs, &mut bits)?;
            bits.truncate(symbols * header.rate.data_bits());
            packet.psdu = header.psdu(&mut bits);
        }
        if packet.psdu.len() == header.length {
            packet.status = if fcs_is_valid(&packet.psdu) { Status::Good } else { Status::BadFcs };
        }
        Ok((packet.status == Status::Good || !is_doubtful).then_some(packet))
    }
}
