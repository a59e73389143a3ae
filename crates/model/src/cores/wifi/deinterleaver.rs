//! From the LLRs of each data carrier to those of each bit, as a Viterbi decoder takes them.
//!
//! It undoes the interleaver, puts zeros where the code was punctured, and drops the padding after the tail. If `tlast`
//! comes before that, the symbol that is not whole is dropped, and a tail of erasures ends the frame.

use ofdmgen_phy::convolutional::TAIL;
use ofdmgen_phy::wifi::{Header, Rate};
use rand::RngExt;

use super::{PACKET_FIELDS, Side, names, of_any_length, settle};
use crate::beatwise::{Context, Machine, checked, format, model_of_machine};
use crate::{CoreModel, CutThrough, Design, Error, Frame, Model, Preset, Signature, Stream, model, stimulus};

/// The LLRs in a beat: three for the real axis, the sign first, and then three for the imaginary one.
pub const LANES: usize = 6;

/// Where an LLR lies in a symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// Among the data carriers.
    pub carrier: usize,
    /// Among the LLRs of that beat.
    pub lane: usize,
}

/// The model of the core `wifi-deinterleaver`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Deinterleaver {
    signature: Signature,
    /// The [`sources`] of each rate.
    pub sources: Vec<Vec<[Option<Source>; 2]>>,
}

/// For each bit of a symbol, where both of its LLRs lie, unless they were punctured.
pub fn sources(rate: Rate) -> Vec<[Option<Source>; 2]> {
    let bits = rate.modulation().bits();
    let axis_bits = bits.div_ceil(2);
    let source = |place: usize| {
        let (axis, level) = (place % bits / axis_bits, place % axis_bits);
        Source { carrier: place / bits, lane: axis * LANES / 2 + level }
    };
    let mut sent = rate.places().into_iter().map(source);
    let pattern = rate.code_rate().pattern().chunks(2).cycle().take(rate.data_bits());
    pattern.map(|is_sent| [0, 1].map(|output| is_sent[output].then(|| sent.next()).flatten())).collect()
}

impl CoreModel for Deinterleaver {
    const NAME: &'static str = "wifi-deinterleaver";
    const SUMMARY: &'static str = "Deinterleaves and depunctures the LLRs of an 802.11a/g/n packet";

    fn new(design: &Design) -> Result<Self, Error> {
        let (_, mut formats) = model::open::<Self>(design, &[], &[&["llr"], &names(PACKET_FIELDS)[..]].concat())?;
        let llr = formats.input_or(("llr", "ln P(0)/P(1) of a coded bit, on any scale"), format("s2.3"));
        let llr = checked(&formats, llr, true)?;
        let packet = settle(&mut formats, PACKET_FIELDS, Side::Input);
        let rate = Rate::LOWEST;
        let input = Stream::real(
            &[&[llr; LANES][..], &packet].concat(),
            rate.data_carriers().len(),
            "A frame is a packet, a data carrier a beat. Rate and length count on the first beat.",
        );
        let output = Stream::real(&[llr; 2], rate.data_bits(), "A beat holds the LLRs of one bit, up to the tail.");
        let ports = (of_any_length(input), of_any_length(output));
        let mut signature = Signature::new(Self::NAME, design, (&[], []), formats, ports)?;
        signature.cut_through = Some(CutThrough::after(0));
        signature.data_steers = true;
        Ok(Self { signature, sources: (0..Rate::COUNT).map(Rate::numbered).map(sources).collect() })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\n[formats]\nllr = \"s2.4\"\n";
        vec![Preset::new("wifi-deinterleaver-agn", "As in wifi-receiver, for 6-bit LLRs", Self::NAME, tables)]
    }

    fn random_params(_: &mut dyn FnMut(usize) -> usize) -> String {
        String::new()
    }
}

impl Machine for &Deinterleaver {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        let width = self.signature.input.fields.len();
        let number = (frame[LANES] as usize).min(Rate::COUNT - 1);
        let header = Header { rate: Rate::numbered(number), length: usize::from(frame[LANES + 1] as u16) };
        let mut left = header.bits_to_tail();
        for symbol in frame.chunks_exact(header.rate.data_carriers().len() * width) {
            let llr = |source: Option<Source>| source.map_or(0.0, |at| symbol[at.carrier * width + at.lane]);
            for pair in self.sources[number].iter().take(left) {
                context.give(0, &pair.map(llr));
                left -= 1;
            }
        }
        if left > 0 {
            context.give(0, &[0.0; 2 * TAIL]);
        }
        context.end_frame(0, 0);
        Ok(())
    }
}

impl Model for Deinterleaver {
    model_of_machine!(std::convert::identity);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let fields = self.signature.input.fields.iter().enumerate().cycle().take(self.signature.input.frame_len());
        fields.map(|(place, _)| if place < LANES { gaussian().re } else { 0.0 }).collect()
    }

    /// Packets of two symbols at each rate. Among them are frames that end too early, and some that go on too long.
    fn traffic(&self, seed: u64) -> Option<Vec<Frame<i128>>> {
        let mut rng = ofdmgen_phy::random::seeded(seed);
        let fields = &self.signature.input.fields;
        let frame = |number: usize| {
            let rate = Rate::numbered(7 * number % Rate::COUNT);
            let carriers = rate.data_carriers().len();
            let whole = (2 * rate.data_bits() - 22) / 8 - rng.random_range(0..2);
            let (length, beats) = match number % 9 {
                1 => (1 << rng.random_range(7..16), [1, carriers, carriers + 5][number / 9]),
                4 => (0, 3 * carriers + number / 9),
                _ => (whole, 2 * carriers),
            };
            let formats = fields.iter().map(|field| field.format).cycle().take(beats * fields.len());
            let mut values =
                Vec::from_iter(formats.map(|format| rng.random_range(format.min_raw()..=format.max_raw())));
            values[LANES..][..2].copy_from_slice(&[rate.number() as i128, length as i128]);
            Frame::from(values)
        };
        Some((0..21).map(frame).collect())
    }
}
