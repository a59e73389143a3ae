//! From the corrected samples of a packet to its header and the LLRs of its data carriers.
//!
//! For carrier k of a symbol, with bin Y and channel H:
//!
//! rotated = Y · exp(j2π·(k·slope − phase)), matched = rotated · conj(H), power = |H|²
//!
//! Scaled so that the points are the odd multiples of the power, `matched` gives each LLR by folding, with no division.
//! The header decides where the FFT windows lie and what they hold, so this core decodes SIGNAL and HT-SIG itself.

mod running;
pub mod smoother;
pub mod tracker;

use ofdmgen_fixed::{Fixed, Format, Overflow, Range};
use ofdmgen_phy::wifi::{FFT_SIZE, HT_CARRIERS, PREFIX, Rate, ht_long_training};

use self::running::Running;
use self::tracker::Schedule;
use super::sync::BLOCK;
use super::{
    LANES, PACKET_FIELDS, PREAMBLE_FIELDS, Side, Synchroniser, names, of_any_length, phasors, settle, traffic,
};
use crate::beatwise::{Constants, checked, format, model_of_machine, two_to};
use crate::cores::cyclic_prefix::fft::Fft;
use crate::file::count;
use crate::formats::{Formats, Label};
use crate::signature::Key;
use crate::{
    Arithmetic, CoreModel, Design, Error, Flag, Frame, Model, Monitor, Output, Preset, Signal, Signature, Stream, model,
};

const KEYS: [Key; 1] =
    [("order", "L: the samples after a window that echoes may reach; below 16, the rest of the prefix is combined")];
const SIGNALS: [&str; 12] = [
    "sample",
    "combined",
    "bin",
    "phasor",
    "rotated",
    "channel",
    "weight",
    "matched",
    "power",
    "scale",
    "amplitude",
    "llr",
];
/// What a header has beside the fields of the other streams.
const HEADER_FIELDS: [(Label, &str); 4] = [
    (("short_gi", "1 for the short guard interval"), "u1.0"),
    (("aggregated", "1 for an A-MPDU, whose frames each have an FCS of their own"), "u1.0"),
    (("skipped", "1 if no frame follows, as the packet is of another kind"), "u1.0"),
    (("snr", "the mean SNR of the carriers, in dB"), "s7.1"),
];
/// The name of the output with the headers.
pub const HEADER: &str = "header";
/// The packet ends early.
pub const CUT_OFF: Flag =
    Flag { name: "cut_off", meaning: "the packet ends early, at another preamble or at an overrun" };
/// Why, if not for another preamble.
pub const OVERRUN: Flag = Flag { name: "overrun", meaning: "samples of the packet were lost" };
/// These set where an LLR is clipped.
pub const LLR_INT_BITS: i32 = 2;
/// For each modulation, log2 of the LLR of an inner point on a carrier of mean power. The dense ones work where the
/// noise is small, so they give up the large LLRs for finer steps on weak carriers.
pub const LLR_SHIFTS: [i32; 4] = [0, 0, 1, 1];

/// The signals on the way from the FFT to the LLRs.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Signals {
    pub bin: Signal,
    pub rotated: Signal,
    pub channel: Signal,
    pub matched: Signal,
    pub power: Signal,
    pub amplitude: Signal,
    pub llr: Signal,
}

/// The model of the core `wifi-demodulator`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Demodulator {
    signature: Signature,
    /// L, and the mean of a sample and its twin, if the prefix is combined.
    pub combiner: Option<(usize, Signal)>,
    /// Its output is in bit-reversed order.
    pub fft: Fft,
    /// A whole turn.
    pub phasors: Constants,
    /// Of the [`smoother`].
    pub weights: Constants,
    /// For each of BPSK, QPSK, 16QAM and 64QAM: minus the inverse of the least amplitude, with its [shift](LLR_SHIFTS).
    pub scales: Constants,
    /// The gains of the [`tracker`].
    pub schedule: Schedule,
    /// The others.
    pub signals: Signals,
}

/// The place of a rate's modulation among [`Demodulator::scales`].
pub fn modulation_index(rate: Rate) -> usize {
    rate.modulation().bits() / 2
}

/// Whether a long training symbol has −1 on this carrier.
pub fn is_training_negative(carrier: i32) -> bool {
    HT_CARRIERS.iter().zip(ht_long_training()).any(|(each, value)| *each == carrier && value.re < 0.0)
}

fn declare_llr(formats: &mut Formats<'_>) -> Result<Signal, Error> {
    let default = Format::new(true, LLR_INT_BITS, 6).expect("it is a format");
    let llr =
        formats.quotient(("llr", "ln P(0)/P(1) of a coded bit, on a scale that is the same for a packet"), default);
    if llr.format().int_bits() != LLR_INT_BITS || llr.quantizer.overflow == Overflow::Wrap {
        let cause = format!("`llr` must have {LLR_INT_BITS} integer bits, unlike {}", llr.format());
        return Err(formats
            .error("llr", cause)
            .help("they set where it is clipped; its width follows from the others"));
    }
    checked(formats, llr, true)
}

impl CoreModel for Demodulator {
    const NAME: &'static str = "wifi-demodulator";
    const SUMMARY: &'static str = "FFT, channel estimate, tracking, headers and LLRs of 802.11a/g/n packets";

    fn new(design: &Design) -> Result<Self, Error> {
        let known = [&SIGNALS[..], &names(PREAMBLE_FIELDS), &names(PACKET_FIELDS), &names(HEADER_FIELDS)].concat();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &known)?;
        let order = params.count("order", 0..=PREFIX)?.unwrap_or(PREFIX);

        let sample = formats.input(("sample", "a sample from `wifi-sync`"));
        let sample = checked(&formats, sample, true)?;
        let preamble = settle(&mut formats, PREAMBLE_FIELDS, Side::Input);
        let mut combiner = None;
        if order < PREFIX {
            let means = Range::point(Fixed::new(0, sample.range.frac_bits() + 1)).union(sample.range);
            let combined =
                formats.computed_or(("combined", "the mean of a sample and its twin"), sample.format(), means);
            combiner = Some((order, checked(&formats, combined, true)?));
        }
        let mut fft = design.part::<Fft>(&[]).with_param("size", count(FFT_SIZE)).with_param("order", "bit-reversed");
        fft.insert(&["formats", "sample"], combiner.map_or(sample, |(_, combined)| combined).format().to_string());
        let fft = Fft::new(&fft)?;

        let declare = |formats: &mut Formats<'_>, label: Label, default: &str| {
            let signal = formats.unproved(label, format(default));
            checked(formats, signal, default.starts_with('s'))
        };
        let bin = declare(&mut formats, ("bin", "Y: a carrier, of mean power 1"), "s4.13")?;
        let phasors = phasors(&mut formats, 1.0)?;
        let rotated = declare(&mut formats, ("rotated", "that, without the phase and the slope"), "s4.13")?;
        let channel = declare(&mut formats, ("channel", "H, before and after it is smoothed"), "s3.14")?;
        let weights = Constants::new(&mut formats, ("weight", "of a neighbour in the smoother"), smoother::weights())?;
        let matched = declare(&mut formats, ("matched", "rotated * conj(H)"), "s5.12")?;
        let power = declare(&mut formats, ("power", "|H|^2"), "u4.12")?;
        let scale = |(mean_power, shift): (f64, i32)| -mean_power.sqrt() * two_to(shift);
        let scales = [1.0, 2.0, 10.0, 42.0].into_iter().zip(LLR_SHIFTS).map(scale).collect();
        let scales = Constants::new(&mut formats, ("scale", "what makes the points odd numbers"), scales)?;
        let amplitude = declare(&mut formats, ("amplitude", "matched * scale"), "s9.9")?;
        let llr = declare_llr(&mut formats)?;
        let packet = settle(&mut formats, PACKET_FIELDS, Side::Output);
        let [short_gi, aggregated, skipped, snr] = settle(&mut formats, HEADER_FIELDS, Side::Output);

        let input = Stream::complex(&[sample], BLOCK, "A beat is one of `wifi-sync`. tlast means nothing.");
        let output = Stream::real(
            &[&[llr; LANES][..], &packet].concat(),
            Rate::LOWEST.data_carriers().len(),
            "A frame is a packet, a data carrier a beat: three LLRs of the real axis, and three of the imaginary.",
        );
        let ports = (of_any_length(input.with_reals(&preamble)), of_any_length(output));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, [count(order)]), formats, ports)?;
        signature.make_sporadic(design)?;
        signature.flags.extend([CUT_OFF, OVERRUN]);
        let ([_, overrun, time, level, frequency], [rate, length]) = (preamble, packet);
        let header = [time, length, rate, short_gi, aggregated, skipped, overrun, snr, level, frequency];
        let stream = Stream::real(&header, 1, "A beat is the header of a packet, and comes before its frame.");
        signature.further_outputs.push(Output { name: HEADER.to_owned(), stream });
        let signals = Signals { bin, rotated, channel, matched, power, amplitude, llr };
        Ok(Self { signature, combiner, fft, phasors, weights, scales, schedule: Schedule::new(), signals })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\n[formats]\nsample = \"s0.10\"\nbin = \"s3.8\"\nphasor = \"s2.9\"\nrotated = \"s3.8\"\n\
                      channel = \"s3.8\"\nweight = \"s1.10\"\nmatched = \"s4.8\"\npower = \"u3.7\"\nscale = \"s5.7\"\n\
                      amplitude = \"s8.4\"\nllr = \"s2.4\"\n";
        vec![Preset::new(
            "wifi-demodulator-agn",
            "As in wifi-receiver, without the prefix combiner",
            Self::NAME,
            tables,
        )]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("order = {}\n", [PREFIX, 6, 11][pick(3)])
    }
}

impl Model for Demodulator {
    model_of_machine!(Running::new);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let frames = self.traffic(seed).unwrap_or_default();
        self.signature.input.to_f64(&frames[0].values[..self.signature.input.frame_len()])
    }

    /// What `wifi-sync` makes of its own traffic, with an overrun in the last packet.
    fn traffic(&self, seed: u64) -> Option<Vec<Frame<i128>>> {
        let mut design = Synchroniser::presets()[0].design();
        design.insert(&["formats", "corrected"], self.signature.input.fields[0].format.to_string());
        let sync = Synchroniser::new(&design).expect("both cores take the same formats");
        let (mut process, mut monitor) = (sync.start(Arithmetic::Fast), Monitor::new(sync.signature()));
        let mut synchronised = |frame: Frame<i128>| {
            let blocks = process.step(&frame, &mut monitor).expect("the samples have 16 bits");
            Frame::from(Vec::from_iter(blocks.into_iter().flat_map(|(_, block)| block.values)))
        };
        let mut frames = Vec::from_iter(traffic::samples(seed).into_iter().map(&mut synchronised));
        let width = self.signature.input.fields.len();
        let last = &mut frames.last_mut()?.values;
        let overrun = last.len() - 100 * width + 3;
        last[overrun] = 1;
        Some(frames)
    }
}
