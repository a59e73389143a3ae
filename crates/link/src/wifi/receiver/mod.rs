//! An 802.11a receiver for captures of any length, with the cores as its datapath.
//!
//! Samples gather into a batch. All its preambles go through the cores together, and then all its DATA symbols, so
//! that a [`StageRunner`] that starts a simulator does so only a few times.

mod datapath;
mod front_end;
mod plausibility;
mod search;
#[cfg(test)]
mod tests;
mod tracker;

use std::f64::consts::TAU;

use num_complex::Complex64;

/// The name that [`StageRunner`] had in the first release.
pub use self::datapath::StageRunner as Engine;
use self::datapath::{Burst, Carriers, Datapath};
pub use self::datapath::{Models, Stage, StageRunner};
use self::front_end::{FrontEnd, LONG_PLACES, Samples, place};
use self::plausibility::Training;
use self::search::{MARGIN, Preamble};
use self::tracker::{Points, Tracker};
use super::{Codec, FFT_SIZE, Header, PREAMBLE, PREFIX, Rate, SAMPLE_RATE, SYMBOL, fcs_is_valid};
use crate::Error;

/// The new samples in a batch.
const BATCH: usize = 1 << 19;
/// The DATA symbols of a packet that go through the cores at once. Between rounds the windows move with the clock.
const ROUNDS: [usize; 4] = [96, 256, 512, 512];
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
    /// It is of 802.11n or 802.11ac, whose SIGNAL only tells older receivers how long to wait.
    HighThroughput,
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

/// A packet whose DATA is yet to be read.
struct Reception {
    packet: Packet,
    front: FrontEnd,
    channel: Carriers,
    tracker: Tracker,
    /// The DATA symbols to read.
    symbols: usize,
    llrs: Vec<f32>,
    /// It may be a phantom, so only a valid FCS makes it a packet.
    is_doubtful: bool,
}

impl Reception {
    /// Leaves out the symbols that lie mostly beyond `end`.
    fn cut_at(&mut self, end: i64) {
        let room = usize::try_from(end - self.front.origin - place(1)).unwrap_or(0);
        self.symbols = self.symbols.min((room + SYMBOL / 3) / SYMBOL);
    }
}

/// Turns samples at 20 MS/s into packets, in bounded memory.
pub struct Receiver<E> {
    datapath: Datapath<E>,
    codecs: [Codec; Rate::ALL.len()],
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
            codecs: Rate::ALL.map(Codec::new),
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
        self.unfinished =
            receptions.pop_if(|last| end.is_none() && last.front.origin + place(last.symbols + 1) > searched);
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

    /// Estimates each channel, and reads SIGNAL and the two symbols that would be HT-SIG.
    fn read_headers(&mut self, preambles: &[Preamble]) -> Result<Vec<Reception>, E::Error> {
        let fronts: Vec<_> = preambles.iter().map(|preamble| FrontEnd::new(&self.samples, *preamble)).collect();
        let places = [LONG_PLACES[0], LONG_PLACES[1], place(0), place(1), place(2)];
        let burst = |front: &FrontEnd| Burst {
            channel_length: PREFIX,
            symbols: places.map(|place| front.cut(&self.samples, place)).to_vec(),
        };
        let spectra = self.datapath.demodulate(&fronts.iter().map(burst).collect::<Vec<_>>())?;
        let channels = self.datapath.estimate(spectra.iter().map(|spectra| [&spectra[0], &spectra[1]]))?;
        let equalised = self.datapath.equalise(channels.iter().zip(spectra.iter().map(|spectra| &spectra[2..])))?;

        let mut receptions = Vec::new();
        for (index, (preamble, channel)) in preambles.iter().zip(channels).enumerate() {
            let front = fronts[index];
            let symbols = &equalised[index];
            let mut tracker = Tracker::new(front.carrier_noise());
            let signal = tracker.follow(&symbols[0], 0);
            let Some(header) = self.read_signal(&signal)? else { continue };
            let mut ahead = tracker;
            let newer =
                header.rate == Rate::LOWEST && symbols[1..].iter().any(|next| ahead.follow(next, 0).is_turned());
            let noise = front.carrier_noise();
            let packet = Packet {
                start: self.samples.first + preamble.start as i64,
                header,
                status: if newer { Status::HighThroughput } else { Status::CutOff },
                psdu: Vec::new(),
                offset_hz: front.offset / TAU * SAMPLE_RATE,
                level_db: 10.0 * front.power.log10(),
                snr_db: (10.0 * ((1.0 - noise).max(0.1) / noise).log10()).min(99.0),
                channel_length: PREFIX,
            };
            let symbols = if newer { 0 } else { header.symbols() };
            let training = Training::new(&spectra[index][0], &spectra[index][1], noise);
            let is_doubtful =
                !training.fits_channel(&channel) || !training.fits_signal(&signal, header, &mut self.codecs[0])?;
            receptions.push(Reception { packet, front, channel, tracker, symbols, llrs: Vec::new(), is_doubtful });
        }
        Ok(receptions)
    }

    fn read_signal(&mut self, signal: &Points) -> Result<Option<Header>, Error> {
        let (mut llrs, mut bits) = ([0.0; 2 * Header::BITS], [0; Header::BITS]);
        self.codecs[0].demap(&signal.values, &signal.weights, &mut llrs)?;
        self.codecs[0].decode(&llrs, &mut bits)?;
        // A greenfield packet of 802.11n has HT-SIG in this place.
        Ok(Header::from_bits(&bits).filter(|_| !signal.is_turned()))
    }

    /// Turns up to `count` more symbols of each packet into LLRs.
    fn read_data(&mut self, receptions: &mut [Reception], count: usize) -> Result<(), E::Error> {
        let mut open: Vec<_> = receptions.iter_mut().filter(|open| open.tracker.symbol <= open.symbols).collect();
        let (mut shifts, mut bursts) = (Vec::new(), Vec::new());
        for Reception { packet, front, tracker, symbols, .. } in &mut open {
            let numbers = (tracker.symbol..=*symbols).take(count);
            let shift = |symbol| (tracker.drift(symbol).round() as i64).clamp(-MAX_SHIFT, MAX_SHIFT);
            shifts.push(numbers.clone().map(shift).collect::<Vec<_>>());
            let symbols: Vec<_> =
                numbers.map(|symbol| front.cut(&self.samples, place(symbol) + shift(symbol))).collect();
            let channel_length = front.channel_length(&symbols);
            if tracker.symbol == 1 {
                packet.channel_length = channel_length;
            }
            bursts.push(Burst { channel_length, symbols });
        }
        let spectra = self.datapath.demodulate(&bursts)?;
        let channels = open.iter().map(|reception| &reception.channel);
        let equalised = self.datapath.equalise(channels.zip(spectra.iter().map(Vec::as_slice)))?;

        for ((reception, symbols), shifts) in open.into_iter().zip(equalised).zip(shifts) {
            let codec = codec(&mut self.codecs, reception.packet.header.rate);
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
            codec(&mut self.codecs, header.rate).decode(&llrs, &mut bits)?;
            bits.truncate(symbols * header.rate.data_bits());
            packet.psdu = header.psdu(&mut bits);
        }
        if packet.psdu.len() == header.length {
            packet.status = if fcs_is_valid(&packet.psdu) { Status::Good } else { Status::BadFcs };
        }
        Ok((packet.status == Status::Good || !is_doubtful).then_some(packet))
    }
}

fn codec(codecs: &mut [Codec], rate: Rate) -> &mut Codec {
    codecs.iter_mut().find(|codec| codec.rate() == rate).expect("every rate has a codec")
}
