//! From the decoded octets of DATA to those of the packet, with the verdict on its FCS.
//!
//! The first seven bits of SERVICE are zeros, so they show the scrambler's state. A frame that ends within SERVICE gives
//! its last octet, since its `tlast` needs a beat.

use ofdmgen_phy::wifi::{SERVICE, Scrambler, fcs_is_valid, with_fcs};
use rand::RngExt;

use super::{Side, of_any_length, settle};
use crate::beatwise::{Context, Machine, model_of_machine};
use crate::cores::frame_lengths::TYPICAL_BEATS;
use crate::{CoreModel, CutThrough, Design, Error, Flag, Frame, Model, Preset, Signature, Stream, model};

/// The core's verdict.
pub const FCS_ERROR: Flag =
    Flag { name: "fcs_error", meaning: "the last four octets are not the CRC-32 of the octets before them" };

/// The model of the core `wifi-descrambler`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Descrambler {
    signature: Signature,
}

impl CoreModel for Descrambler {
    const NAME: &'static str = "wifi-descrambler";
    const SUMMARY: &'static str = "Descrambles the octets of an 802.11 packet, and checks its FCS";

    fn new(design: &Design) -> Result<Self, Error> {
        let (_, mut formats) = model::open::<Self>(design, &[], &["scrambled", "octet"])?;
        let scrambled =
            settle(&mut formats, [(("scrambled", "eight bits of DATA, the first lowest"), "u8.0")], Side::Input);
        let octet = settle(&mut formats, [(("octet", "of the packet"), "u8.0")], Side::Output);
        let input = Stream::real(&scrambled, TYPICAL_BEATS, "A frame is SERVICE and then a packet, an octet a beat.");
        let output = Stream::real(&octet, TYPICAL_BEATS - SERVICE / 8, "A frame is a packet with its FCS.");
        let ports = (of_any_length(input), of_any_length(output));
        let mut signature = Signature::new(Self::NAME, design, (&[], []), formats, ports)?;
        signature.without_overflow_flag();
        signature.add_flag(FCS_ERROR);
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature })
    }

    fn presets() -> Vec<Preset> {
        vec![Preset::new("wifi-descrambler-agn", "The last part of wifi-receiver", Self::NAME, "[params]\n")]
    }

    fn random_params(_: &mut dyn FnMut(usize) -> usize) -> String {
        String::new()
    }
}

/// Adds the scrambler's sequence to the octets, of which the first starts with seven bits of that sequence.
fn add_sequence(octets: &mut [u8]) {
    let first = octets[0] & 0x7f;
    let mut sequence = (0..7).map(|bit| first >> bit & 1).chain(Scrambler::new(first.reverse_bits() >> 1));
    for octet in octets {
        (0..8).zip(&mut sequence).for_each(|(bit, mask)| *octet ^= mask << bit);
    }
}

impl Machine for &Descrambler {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        let mut octets = Vec::from_iter(frame.iter().map(|octet| *octet as u8));
        add_sequence(&mut octets);
        let packet = &octets[(SERVICE / 8).min(octets.len() - 1)..];
        packet.iter().for_each(|octet| context.give(0, &[f64::from(*octet)]));
        context.end_frame(0, u64::from(!fcs_is_valid(packet)));
        Ok(())
    }
}

impl Model for Descrambler {
    model_of_machine!(std::convert::identity);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut rng = ofdmgen_phy::random::seeded(seed);
        (0..TYPICAL_BEATS).map(|_| rng.random::<u8>().into()).collect()
    }

    /// Short packets, every other one with a wrong bit, and frames that are too short to be one.
    fn traffic(&self, seed: u64) -> Option<Vec<Frame<i128>>> {
        let mut rng = ofdmgen_phy::random::seeded(seed);
        let frame = |number: usize| {
            let body = Vec::from_iter((0..[1, 9, 0, 3, 20][number % 5]).map(|_| rng.random::<u8>()));
            let state = rng.random_range(1..128);
            let mut octets = [vec![state, 0], with_fcs(&body)].concat();
            add_sequence(&mut octets);
            octets[0] |= state;
            match number % 4 {
                1 => octets[2 + number % (body.len() + 4)] ^= 1 << (number % 7),
                3 => octets.truncate(1 + number / 4 % 5),
                _ => {}
            }
            Frame::from(Vec::from_iter(octets.into_iter().map(i128::from)))
        };
        Some((0..40).map(frame).collect())
    }
}
