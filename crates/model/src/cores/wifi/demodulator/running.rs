//! A packet, symbol by symbol.
//!
//! The hardware transforms one window while it works on the one before. So what a symbol shows can first move the window
//! after the next.

use num_complex::Complex64;
use ofdmgen_phy::wifi::{
    CARRIERS, DATA_CARRIERS, FFT_SIZE, Header, HtSignal, PILOT_CARRIERS, PREFIX, Rate, ht_pilots, pilots,
};

use super::smoother::{self, BELOW, EDGE, TAPS};
use super::tracker::{PHASE_BITS, Tracker};
use super::{Demodulator, LLR_INT_BITS, LLR_SHIFTS, is_training_negative, modulation_index};
use crate::beatwise::{Context, Machine, two_to};
use crate::cores::coding::{Code, Trellis};
use crate::cores::cyclic_prefix::fft::reversed;
use crate::cores::wifi::{LANES, deinterleaver, look_up};
use crate::stream::interleave;
use crate::{Error, Model, Monitor};

const LLRS: usize = 0;
const HEADERS: usize = 1;

type Bins = [Complex64; FFT_SIZE];

fn place(carrier: i32) -> usize {
    carrier.rem_euclid(FFT_SIZE as i32) as usize
}

/// What the next window holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Symbol {
    /// There is no packet.
    #[default]
    Nothing,
    FirstLong,
    SecondLong,
    Signal,
    /// The two after a SIGNAL for 6 Mb/s, which may be HT-SIG.
    FirstProbe,
    SecondProbe,
    HtShort,
    HtLong,
    Data,
}

/// Where a window lies.
#[derive(Debug, Clone, Copy, Default)]
struct Window {
    /// The samples between it and the one before.
    gap: usize,
    /// What the drift has added to those.
    shift: i64,
}

/// All that starts anew with a preamble.
#[derive(Default)]
struct Packet {
    symbol: Symbol,
    /// Time, level and frequency.
    preamble: [f64; 3],
    /// The next two.
    windows: [Window; 2],
    samples: Vec<Complex64>,
    tracker: Tracker,
    /// An entry of the schedule.
    snr: [i64; 2],
    header: Option<Header>,
    ht: Option<HtSignal>,
    /// The symbols with pilots so far, and the data bits to come.
    symbols: usize,
    bits_left: usize,
    /// The LLRs of both axes in the symbols that may be a header, and whether the first was on the imaginary one.
    held: Vec<[f64; 2]>,
    is_turned: bool,
    /// Whether its header has promised a frame that has not ended.
    is_open: bool,
}

pub(super) struct Running<'a> {
    model: &'a Demodulator,
    packet: Packet,
    channel: Bins,
    /// Since the last header.
    has_overrun: bool,
}

impl<'a> Running<'a> {
    pub(super) fn new(model: &'a Demodulator) -> Self {
        Self { model, packet: Packet::default(), channel: [Complex64::ZERO; FFT_SIZE], has_overrun: false }
    }

    fn rate(&self) -> Rate {
        self.packet.header.map_or(Rate::LOWEST, |header| header.rate)
    }

    /// The bins of the window that is whole.
    fn transform(&mut self, context: &mut Context<'_>) -> Result<Bins, Error> {
        let (model, gap) = (self.model, self.packet.windows[0].gap);
        let mut samples = std::mem::take(&mut self.packet.samples);
        if let Some((order, combined)) = &model.combiner {
            for n in gap..samples.len() {
                let twin = if n >= order + FFT_SIZE { samples[n - FFT_SIZE] } else { samples[n] };
                samples[n] = context.take_complex(combined, (samples[n] + twin) / 2.0);
            }
        }
        let window = interleave(samples.drain(gap..));
        let signature = model.fft.signature();
        let bins = if context.is_exact() {
            let scale = two_to(signature.input.fields[0].format.frac_bits());
            let raw = Vec::from_iter(window.iter().map(|part| i128::from((part * scale) as i64)));
            signature.output.to_f64(&model.fft.run(&raw, &mut Monitor::new(signature))?)
        } else {
            model.fft.reference(&window)?
        };
        let bin = |bin: usize| Complex64::new(bins[2 * reversed(bin, FFT_SIZE)], bins[2 * reversed(bin, FFT_SIZE) + 1]);
        Ok(std::array::from_fn(|index| context.take_complex(&model.signals.bin, bin(index))))
    }

    /// A carrier without the phase and the slope, and without the sign that was sent on it.
    #[inline(always)]
    fn rotated(&self, context: &mut Context<'_>, bins: &Bins, carrier: i32, is_negative: bool) -> Complex64 {
        let angle = self.packet.tracker.angle(carrier) + (i64::from(is_negative) << (PHASE_BITS - 1));
        let phasor = look_up(context, &self.model.phasors, angle, PHASE_BITS);
        context.take_complex(&self.model.signals.rotated, bins[place(carrier)] * phasor)
    }

    #[inline(always)]
    fn matched(&self, context: &mut Context<'_>, bins: &Bins, carrier: i32, is_negative: bool) -> Complex64 {
        let rotated = self.rotated(context, bins, carrier, is_negative);
        context.take_complex(&self.model.signals.matched, rotated * self.channel[place(carrier)].conj())
    }

    /// Takes a long symbol as the channel, or else the mean of both, whose difference is the noise.
    fn train(&mut self, context: &mut Context<'_>, bins: &Bins) {
        let is_second = self.packet.symbol == Symbol::SecondLong;
        let mut noise = 0.0;
        for carrier in -EDGE..=EDGE {
            let rotated = self.rotated(context, bins, carrier, is_training_negative(carrier));
            let earlier = if is_second { self.channel[place(carrier)] } else { rotated };
            self.channel[place(carrier)] = context.take_complex(&self.model.signals.channel, (earlier + rotated) / 2.0);
            noise += if CARRIERS.contains(&carrier) { (earlier - rotated).l1_norm() } else { 0.0 };
        }
        if is_second {
            self.packet.snr = self.model.schedule.snr(noise);
        }
    }

    fn smooth(&mut self, context: &mut Context<'_>) {
        let (raw, weights) = (self.channel, context.values(&self.model.weights));
        for carrier in -EDGE..=EDGE {
            let weights = &weights[smoother::first_weight(carrier, self.packet.ht.is_some())..][..TAPS];
            let sum = (carrier - BELOW..).zip(weights).map(|(neighbour, weight)| raw[place(neighbour)] * weight).sum();
            self.channel[place(carrier)] = context.take_complex(&self.model.signals.channel, sum);
        }
    }

    /// Tracks the pilots. Gives the LLRs of each data carrier, and whether the symbol lies on the imaginary axis.
    fn demap(&mut self, context: &mut Context<'_>, bins: &Bins) -> (Vec<[f64; LANES]>, bool) {
        let (model, rate, symbols) = (self.model, self.rate(), self.packet.symbols);
        let sent = if rate.mcs().is_some() { ht_pilots(symbols - 3) } else { pilots(symbols) };
        let pilots = [0, 1, 2, 3].map(|pilot| self.matched(context, bins, PILOT_CARRIERS[pilot], sent[pilot] < 0.0).im);
        self.packet.tracker.correct(&model.schedule, self.packet.snr[1] as usize, pilots);
        self.packet.symbols += 1;

        let bits = rate.modulation().bits();
        let scale = context.values(&model.scales)[modulation_index(rate)];
        let shift = LLR_SHIFTS[modulation_index(rate)];
        let limit = two_to(LLR_INT_BITS - 1);
        let highest = if context.is_exact() { model.signals.llr.quantizer.range().max().to_f64() } else { limit };
        let mut leaning = 0.0;
        let carrier_llrs = |carrier: &i32| {
            let matched = self.matched(context, bins, *carrier, false);
            let amplitude = context.take_complex(&model.signals.amplitude, matched * scale);
            let power = context.take(&model.signals.power, self.channel[place(*carrier)].norm_sqr());
            leaning += amplitude.im.abs() - amplitude.re.abs();
            let mut llrs = [0.0; LANES];
            for (axis, mut folded) in llrs.chunks_mut(LANES / 2).zip([amplitude.re, amplitude.im]) {
                for (level, llr) in (1..).zip(axis).take(bits.div_ceil(2)) {
                    *llr = context.take(&model.signals.llr, folded.clamp(-limit, highest));
                    folded = folded.abs() - two_to(bits as i32 / 2 - level + shift) * power;
                }
            }
            llrs
        };
        (rate.data_carriers().iter().map(carrier_llrs).collect(), leaning > 0.0)
    }

    /// Decodes the held symbols, from one of their axes.
    fn decode_held(&self, axis: usize) -> Vec<u8> {
        let mut trellis = Trellis::new(&Code::wifi());
        let sources = deinterleaver::sources(Rate::LOWEST);
        for symbol in self.packet.held.chunks(DATA_CARRIERS.len()) {
            sources.iter().for_each(|pair| trellis.step(&pair.map(|at| at.map_or(0.0, |at| symbol[at.carrier][axis]))));
        }
        let mut bits = trellis.decide(trellis.pending());
        bits.resize(self.packet.held.len() / 2, 0);
        bits
    }

    fn report(&mut self, context: &mut Context<'_>, is_skipped: bool) {
        let packet = &mut self.packet;
        let header = packet.header.expect("SIGNAL was valid");
        let [time, level, frequency] = packet.preamble;
        let is_aggregated = packet.ht.is_some_and(|ht| ht.aggregated);
        let flags = [header.rate.has_short_gi(), is_aggregated, is_skipped, std::mem::take(&mut self.has_overrun)];
        context.give(HEADERS, &[time, header.length as f64, header.rate.number() as f64]);
        context.give(HEADERS, &flags.map(f64::from));
        context.give(HEADERS, &[packet.snr[0] as f64 / 2.0, level, frequency]);
        context.end_frame(HEADERS, 0);
        packet.bits_left = header.bits_to_tail();
        packet.is_open = !is_skipped;
    }

    fn give(&self, context: &mut Context<'_>, carriers: &[[f64; LANES]]) {
        let header = self.packet.header.expect("a frame follows its header");
        let packet = [header.rate.number() as f64, header.length as f64];
        for llrs in carriers {
            context.give(LLRS, llrs);
            context.give(LLRS, &packet);
        }
    }

    /// Gives so many whole symbols, and tells what follows them.
    fn give_data(&mut self, context: &mut Context<'_>, mut carriers: Vec<[f64; LANES]>) -> Symbol {
        let rate = self.rate();
        let bits = carriers.len() / rate.data_carriers().len() * rate.data_bits();
        // The imaginary axis of BPSK serves only the headers.
        let is_kept = f64::from(rate.modulation().bits() > 1);
        carriers.iter_mut().for_each(|llrs| llrs[LANES / 2] *= is_kept);
        self.give(context, &carriers);
        self.packet.bits_left = self.packet.bits_left.saturating_sub(bits);
        self.packet.is_open = self.packet.bits_left > 0;
        if self.packet.is_open {
            return Symbol::Data;
        }
        context.end_frame(LLRS, 0);
        Symbol::Nothing
    }

    /// Keeps a symbol that may be a header, and tells whether it lies on the imaginary axis.
    fn hold(&mut self, context: &mut Context<'_>, bins: &Bins) -> bool {
        let (carriers, is_turned) = self.demap(context, bins);
        self.packet.held.extend(carriers.iter().map(|llrs| [llrs[0], llrs[LANES / 2]]));
        is_turned
    }

    fn read_signal(&mut self, context: &mut Context<'_>, bins: &Bins) -> Symbol {
        // A greenfield packet of 802.11n has HT-SIG in this place.
        let is_greenfield = self.hold(context, bins);
        let bits = self.decode_held(0).try_into().expect("SIGNAL is one symbol");
        self.packet.held.clear();
        // SIGNAL is robust enough to do without, and the hardware smooths while it decodes.
        self.smooth(context);
        self.packet.header = Header::from_bits(&bits).filter(|_| !is_greenfield);
        match self.packet.header {
            None => Symbol::Nothing,
            Some(header) if header.rate == Rate::LOWEST => Symbol::FirstProbe,
            Some(_) => {
                self.report(context, false);
                Symbol::Data
            }
        }
    }

    fn read_format(&mut self, context: &mut Context<'_>, bins: &Bins) -> Symbol {
        let is_vht = self.hold(context, bins);
        if !self.packet.is_turned && !is_vht {
            self.report(context, false);
            let held = self.packet.held.iter().map(|[re, _]| [*re, 0.0, 0.0, 0.0, 0.0, 0.0]);
            return self.give_data(context, held.collect());
        }
        let ht = self.packet.is_turned.then(|| HtSignal::from_bits(&self.decode_held(1))).flatten();
        self.packet.ht = ht.filter(|ht| ht.header().is_some());
        self.packet.header = self.packet.ht.and_then(HtSignal::header).or(self.packet.header);
        self.report(context, self.packet.ht.is_none());
        if self.packet.is_open { Symbol::HtShort } else { Symbol::Nothing }
    }

    fn read_window(&mut self, context: &mut Context<'_>) -> Result<(), Error> {
        let bins = &self.transform(context)?;
        let symbol = self.packet.symbol;
        self.packet.tracker.advance(self.packet.windows[0].shift);
        if matches!(symbol, Symbol::FirstLong | Symbol::SecondLong | Symbol::HtLong) {
            self.train(context, bins);
        }
        self.packet.symbol = match symbol {
            Symbol::Nothing => Symbol::Nothing,
            Symbol::FirstLong => Symbol::SecondLong,
            Symbol::SecondLong => Symbol::Signal,
            Symbol::Signal => self.read_signal(context, bins),
            Symbol::FirstProbe => {
                self.packet.is_turned = self.hold(context, bins);
                Symbol::SecondProbe
            }
            Symbol::SecondProbe => self.read_format(context, bins),
            Symbol::HtShort => Symbol::HtLong,
            Symbol::HtLong => {
                if self.packet.ht.is_some_and(|ht| ht.smoothing) {
                    self.smooth(context);
                }
                Symbol::Data
            }
            Symbol::Data => {
                let (carriers, _) = self.demap(context, bins);
                self.give_data(context, carriers)
            }
        };

        let next = self.packet.windows[1];
        let shift = if symbol == Symbol::Data && next.shift == 0 { self.packet.tracker.wanted_shift() } else { 0 };
        let is_short = self.rate().has_short_gi() && symbol != Symbol::SecondProbe;
        let prefix = if is_short { PREFIX / 2 } else { PREFIX };
        self.packet.windows = [next, Window { gap: (prefix as i64 + shift) as usize, shift }];
        Ok(())
    }
}

impl Machine for Running<'_> {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        for &[re, im, start, overrun, time, level, frequency] in frame.as_chunks().0 {
            let (starts, overruns) = (start != 0.0, overrun != 0.0);
            if starts || overruns {
                if self.packet.is_open {
                    self.give(context, &[[0.0; LANES]]);
                    context.end_frame(LLRS, 1 | u64::from(overruns) << 1);
                }
                let symbol = if starts { Symbol::FirstLong } else { Symbol::Nothing };
                self.packet = Packet { symbol, preamble: [time, level, frequency], ..Packet::default() };
                self.has_overrun |= overruns;
            }
            if self.packet.symbol != Symbol::Nothing {
                self.packet.samples.push(Complex64::new(re, im));
                if self.packet.samples.len() == self.packet.windows[0].gap + FFT_SIZE {
                    self.read_window(context)?;
                }
            }
        }
        Ok(())
    }
}
