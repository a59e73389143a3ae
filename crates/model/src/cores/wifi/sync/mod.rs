//! Finds the preambles of 802.11a, g and n, and corrects each packet's DC, gain and carrier offset.
//!
//! corrected\[n\] = (sample\[n\] − DC) · gain · exp(−j2π · frequency · n)
//!
//! A preamble is known only once its long training symbols have passed. The core then goes back to their start, and
//! gives every sample from there on, in frames of [`BLOCK`]. It never learns how long the packet is, so it keeps
//! searching, and a new preamble simply takes over. That is why nothing can leave it deaf.

pub mod detector;

use std::f64::consts::PI;

use num_complex::Complex64;
use ofdmgen_phy::wifi::{CARRIERS, FFT_SIZE};

use self::detector::{Detector, Found, STRETCH, Search};
use super::{PREAMBLE_FIELDS, Side, look_up, names, of_any_length, phasors, settle, traffic};
use crate::beatwise::{Constants, Context, Machine, checked, floor, format, model_of_machine, two_to};
use crate::cores::frame_lengths::TYPICAL_BEATS;
use crate::file::count;
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Model, Preset, Signal, Signature, Stream, model};

const KEYS: [Key; 1] = [("advance", "the samples by which the FFT windows start before those of the strongest path")];
/// It leaves room for ringing and for clock drift, and half of the short guard interval for echoes.
pub(super) const USUAL_ADVANCE: usize = 4;

/// The samples of an output frame. Both lengths of a symbol are multiples of it.
pub const BLOCK: usize = 8;
/// The frames that follow a preamble, at most: 6.6 ms. No packet lasts longer than 5.5.
pub const MOST_BLOCKS: usize = 1 << 14;
/// The samples that are kept.
pub const HISTORY: usize = 512;
/// The DC is a weighted mean of so many samples, late in the short training field.
pub const DC_SAMPLES: usize = 80;
/// The first of them lies so far before the first long training symbol.
pub const DC_LEAD: usize = 120;
/// Their weights add up to 2 to this power.
pub const DC_WEIGHT_BITS: u32 = 12;
/// The gain is 2 to this power, divided by the level in codes.
pub const DIVIDEND_BITS: u32 = 21;
/// It has so many bits, which limits the level that can be made up for.
pub const GAIN_BITS: u32 = 17;
/// The lowest level in codes whose gain fits.
pub const LEAST_LEVEL: i64 = (1 << (DIVIDEND_BITS - GAIN_BITS)) + 1;
/// The gain's fraction bits. With them the r.m.s. magnitude becomes 1/8.
pub const GAIN_FRAC_BITS: i32 = 9;
/// The bits of the oscillator's phase, and the fraction bits of the frequency.
pub const PHASE_BITS: u32 = 18;

/// The model of the core `wifi-sync`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Synchroniser {
    signature: Signature,
    /// The parameter.
    pub advance: usize,
    /// The constants of the search.
    pub search: Search,
    /// A Hann window, which keeps the short field's tones out of the DC at any carrier offset.
    pub dc_weights: Vec<i64>,
    /// Their magnitude gives the carriers a mean power of 1 after an unscaled FFT.
    pub phasors: Constants,
    /// The sample without DC, times the gain.
    pub scaled: Signal,
    /// The output.
    pub corrected: Signal,
}

fn dc_weights() -> Vec<i64> {
    let hann = |n: usize| libm::sin(PI * (n as f64 + 0.5) / DC_SAMPLES as f64).powi(2);
    // Rounding the running sum makes the total exact.
    let sum =
        |end: usize| ((0..end).map(hann).sum::<f64>() * two_to(DC_WEIGHT_BITS as i32 + 1) / DC_SAMPLES as f64).round();
    (0..DC_SAMPLES).map(|n| (sum(n + 1) - sum(n)) as i64).collect()
}

impl CoreModel for Synchroniser {
    const NAME: &'static str = "wifi-sync";
    const SUMMARY: &'static str = "Finds 802.11a/g/n preambles, and corrects DC, gain and carrier offset";

    fn new(design: &Design) -> Result<Self, Error> {
        let own = ["sample", "scaled", "phasor", "corrected"];
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &[&own[..], &names(PREAMBLE_FIELDS)].concat())?;
        let advance = params.count("advance", 0..=12)?.unwrap_or(USUAL_ADVANCE);

        let sample = settle(&mut formats, [(("sample", "the converter's, at 20 MS/s"), "s1.15")], Side::Input);
        let scaled = formats.unproved(("scaled", "the sample without DC, times the gain"), format("s1.15"));
        let scaled = checked(&formats, scaled, true)?;
        let phasors = phasors(&mut formats, (CARRIERS.len() as f64 / FFT_SIZE as f64).sqrt())?;
        let corrected = formats.unproved(("corrected", "that, without the carrier offset"), format("s1.15"));
        let corrected = checked(&formats, corrected, true)?;
        let preamble = settle(&mut formats, PREAMBLE_FIELDS, Side::Output);

        let input = Stream::complex(&sample, TYPICAL_BEATS, "A beat holds a sample. tlast means nothing.");
        let output = Stream::complex(&[corrected], BLOCK, "A beat holds a sample, and what is known of its packet.");
        let ports = (of_any_length(input), of_any_length(output.with_reals(&preamble)));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, [count(advance)]), formats, ports)?;
        signature.make_sporadic(design)?;
        Ok(Self { signature, advance, search: Search::new(), dc_weights: dc_weights(), phasors, scaled, corrected })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\n[formats]\nscaled = \"s0.11\"\nphasor = \"s1.9\"\ncorrected = \"s0.10\"\n";
        vec![Preset::new("wifi-sync-agn", "The first part of wifi-receiver", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("advance = {}\n", pick(13))
    }
}

/// The corrections of the latest packet, and how far it has been given.
struct Packet {
    found: Found,
    time: u32,
    dc: Complex64,
    gain: f64,
    /// The next sample to give, and the blocks so far.
    next: usize,
    blocks: usize,
}

struct Running<'a> {
    model: &'a Synchroniser,
    detector: Detector<'a>,
    history: [Complex64; HISTORY],
    /// The samples so far.
    count: usize,
    packet: Option<Packet>,
}

impl<'a> Running<'a> {
    fn new(model: &'a Synchroniser) -> Self {
        let detector = Detector::new(&model.search);
        Self { model, detector, history: [Complex64::ZERO; HISTORY], count: 0, packet: None }
    }

    fn open(&self, found: Found) -> Packet {
        let start = self.count - detector::DELAY;
        let weighted = (start - DC_LEAD..).zip(&self.model.dc_weights);
        let sum: Complex64 = weighted.map(|(n, weight)| self.history[n % HISTORY] * *weight as f64).sum();
        // Half a code, as a whole one would show at the lowest levels.
        let rounded = |sum: f64| floor(sum * two_to(16 - DC_WEIGHT_BITS as i32) + 0.5) as f64 * two_to(-16);
        Packet {
            found,
            time: start as u32,
            dc: Complex64::new(rounded(sum.re), rounded(sum.im)),
            gain: ((1 << DIVIDEND_BITS) / found.level.max(LEAST_LEVEL)) as f64 * two_to(-GAIN_FRAC_BITS),
            next: start - self.model.advance,
            blocks: 0,
        }
    }

    /// Adds samples to the history, which has room for a stretch beyond what a packet lags by.
    fn keep(&mut self, samples: &[[f64; 2]], context: &mut Context<'_>) {
        for [re, im] in samples {
            self.history[self.count % HISTORY] = Complex64::new(*re, *im);
            self.count += 1;
        }
        self.give_whole_blocks(context);
    }

    fn give_whole_blocks(&mut self, context: &mut Context<'_>) {
        let Some(packet) = &mut self.packet else { return };
        let Found { frequency, level } = packet.found;
        while packet.next + BLOCK <= self.count && packet.blocks < MOST_BLOCKS {
            for n in (packet.blocks * BLOCK..).take(BLOCK) {
                let centred = self.history[packet.next % HISTORY] - packet.dc;
                let scaled = context.take_complex(&self.model.scaled, centred * packet.gain);
                let phasor = look_up(context, &self.model.phasors, frequency * n as i64, PHASE_BITS);
                let corrected = context.take_complex(&self.model.corrected, scaled * phasor.conj());
                // Only hardware can lose a sample.
                let [start, overrun] = [n == 0, false].map(f64::from);
                context.give(0, &[corrected.re, corrected.im, start, overrun, packet.time.into()]);
                context.give(0, &[level as f64 * two_to(-15), frequency as f64 * two_to(-(PHASE_BITS as i32))]);
                packet.next += 1;
            }
            packet.blocks += 1;
            context.end_frame(0, 0);
        }
    }
}

impl Machine for Running<'_> {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        for samples in frame.as_chunks::<2>().0.chunks(STRETCH) {
            let mut codes = [[0; 2]; STRETCH];
            for (codes, sample) in codes.iter_mut().zip(samples) {
                *codes = sample.map(|part| i64::from((part * two_to(15)) as i16));
            }
            let mut done = 0;
            for (place, found) in self.detector.take(&codes[..samples.len()]) {
                self.keep(&samples[done..=place], context);
                self.packet = Some(self.open(found));
                done = place + 1;
            }
            self.keep(&samples[done..], context);
        }
        Ok(())
    }
}

impl Model for Synchroniser {
    model_of_machine!(Running::new);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.signature.input.to_f64(&traffic::samples(seed)[0].values[..self.signature.input.frame_len()])
    }

    fn traffic(&self, seed: u64) -> Option<Vec<Frame<i128>>> {
        Some(traffic::samples(seed))
    }
}
