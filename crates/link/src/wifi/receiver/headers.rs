//! From a preamble to a packet whose DATA can be read: the channel estimate, SIGNAL and HT-SIG.

use std::f64::consts::TAU;

use num_complex::Complex32;
use ofdmgen_phy::wifi::{HT_PREAMBLE_SYMBOLS, Header, HtSignal, PREFIX, Rate, SAMPLE_RATE};

use super::datapath::{Burst, Carriers, Channel, Equalised};
use super::front_end::{FrontEnd, LONG_PLACES, place};
use super::plausibility::Training;
use super::search::Preamble;
use super::tracker::{Points, Tracker};
use super::{Packet, Receiver, Reception, StageRunner, Status};
use crate::Error;

/// What the two symbols after SIGNAL show a packet to be.
enum Format {
    Legacy,
    /// Of 802.11n, with the tracker as it is after HT-SIG.
    Ht(HtSignal, Box<Tracker>),
    /// Of 802.11ac, or with a damaged HT-SIG.
    Other,
}

impl<E: StageRunner> Receiver<E> {
    /// The packets behind those preambles whose SIGNAL is valid.
    pub(super) fn read_headers(&mut self, preambles: &[Preamble]) -> Result<Vec<Reception>, E::Error> {
        let fronts: Vec<_> = preambles.iter().map(|preamble| FrontEnd::new(&self.samples, *preamble)).collect();
        // Both long symbols, SIGNAL, and what would be HT-SIG and the long training symbol of 802.11n.
        let places = [LONG_PLACES[0], LONG_PLACES[1], place(0), place(1), place(2), place(HT_PREAMBLE_SYMBOLS)];
        let burst = |front: &FrontEnd| Burst {
            channel_length: PREFIX,
            symbols: places.map(|place| front.cut(&self.samples, place)).to_vec(),
        };
        let spectra = self.datapath.demodulate(&fronts.iter().map(burst).collect::<Vec<_>>())?;
        let channels = self.datapath.estimate(spectra.iter().map(|spectra| [&spectra[0], &spectra[1]]))?;
        let equalised = self.datapath.equalise(channels.iter().zip(spectra.iter().map(|spectra| &spectra[2..5])))?;

        let mut receptions = Vec::new();
        // For each packet of 802.11n: its place among those, its training symbol, and whether to smooth.
        let mut retrained: Vec<(usize, &Carriers, bool)> = Vec::new();
        for (index, (preamble, channel)) in preambles.iter().zip(channels).enumerate() {
            let front = fronts[index];
            let noise = front.carrier_noise();
            let mut tracker = Tracker::new(noise);
            let signal = tracker.follow(&equalised[index][0], 0);
            let Some(mut header) = self.read_signal(&signal)? else { continue };
            let training = Training::new(&spectra[index][0], &spectra[index][1], noise);
            let is_doubtful = !training.fits_channel(&channel.gains)
                || !training.fits_signal(&signal, header, &mut self.codecs[0])?;

            let mut status = Status::CutOff;
            match self.read_format(header, tracker, &equalised[index][1..])? {
                Format::Legacy => {}
                Format::Ht(signal, ahead) if signal.header().is_some() => {
                    header = signal.header().unwrap_or(header);
                    tracker = ahead.for_ht(header.rate);
                    retrained.push((receptions.len(), &spectra[index][5], signal.smoothing));
                }
                Format::Ht(..) | Format::Other => status = Status::HighThroughput,
            }
            let packet = Packet {
                start: self.samples.first + preamble.start as i64,
                header,
                status,
                psdu: Vec::new(),
                offset_hz: front.offset / TAU * SAMPLE_RATE,
                level_db: 10.0 * front.power.log10(),
                snr_db: (10.0 * ((1.0 - noise).max(0.1) / noise).log10()).min(99.0),
                channel_length: PREFIX,
            };
            let symbols = if status == Status::HighThroughput { 0 } else { header.symbols() };
            let llrs = Vec::new();
            receptions.push(Reception { packet, front, channel, tracker, symbols, read: 0, llrs, is_doubtful });
        }

        let smoothed = self.datapath.estimate(retrained.iter().map(|(_, training, _)| [*training; 2]))?;
        for ((index, training, smoothing), smoothed) in retrained.into_iter().zip(smoothed) {
            receptions[index].channel = Channel::of_ht(training, smoothing.then_some(smoothed));
        }
        Ok(receptions)
    }

    /// Decodes symbols of BPSK at rate 1/2.
    fn read_bits(&mut self, symbols: &[&Points], axis: Complex32, bits: &mut [u8]) -> Result<(), Error> {
        let values = Vec::from_iter(symbols.iter().flat_map(|points| &points.values).map(|value| value / axis));
        let weights = Vec::from_iter(symbols.iter().flat_map(|points| &points.weights).copied());
        let mut llrs = vec![0.0; values.len()];
        self.codecs[0].demap(&values, &weights, &mut llrs)?;
        Ok(self.codecs[0].decode(&llrs, bits)?)
    }

    fn read_signal(&mut self, signal: &Points) -> Result<Option<Header>, Error> {
        let mut bits = [0; Header::BITS];
        self.read_bits(&[signal], Complex32::ONE, &mut bits)?;
        // A greenfield packet of 802.11n has HT-SIG in this place.
        Ok(Header::from_bits(&bits).filter(|_| !signal.is_turned()))
    }

    fn read_format(&mut self, signal: Header, mut tracker: Tracker, symbols: &[Equalised]) -> Result<Format, Error> {
        if signal.rate != Rate::LOWEST {
            return Ok(Format::Legacy);
        }
        let [first, second] = [0, 1].map(|symbol| tracker.follow(&symbols[symbol], 0));
        if !first.is_turned() {
            return Ok(if second.is_turned() { Format::Other } else { Format::Legacy });
        }
        let mut bits = [0; HtSignal::BITS];
        self.read_bits(&[&first, &second], Complex32::I, &mut bits)?;
        Ok(HtSignal::from_bits(&bits).map_or(Format::Other, |signal| Format::Ht(signal, Box::new(tracker))))
    }
}
