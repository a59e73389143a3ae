//! ```text
//! s_axis ─▶ add the sequence ─┬─▶ m_axis
//!                             └─▶ CRC-32 ─▶ fcs_error
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::Descrambler;
use ofdmgen_model::cores::wifi::standard::{SERVICE, Scrambler};
use ofdmgen_rtl::{Module, Net, Type, when};

use crate::Timing;
use crate::blocks::bits::{linear_map, number_of, unsigned};
use crate::blocks::{Pacing, stream};
use crate::core::{Hardware, Manner};

/// The CRC-32 of IEEE 802.3, for octets whose lowest bit comes first.
const POLYNOMIAL: u32 = 0xedb8_8320;
/// What is left in its register after a packet and a right FCS.
const RESIDUE: usize = 0xdebb_20e3;
/// A packet has at least one octet before its FCS.
const LEAST_OCTETS: usize = 5;

fn crc_after_an_octet(register: u32) -> u32 {
    (0..8).fold(register, |register, _| register >> 1 ^ if register & 1 == 1 { POLYNOMIAL } else { 0 })
}

/// The octet of the sequence that follows these seven bits, the first lowest.
fn sequence_after(recent: u8) -> u64 {
    (0..8).zip(Scrambler::new(recent.reverse_bits() >> 1)).map(|(place, bit)| u64::from(bit) << place).sum()
}

fn bits(net: Net, count: u32) -> Vec<ofdmgen_rtl::Expr> {
    (0..count).map(|bit| net.bit(bit)).collect()
}

impl Hardware for Descrambler {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let (mut m, ports) =
            stream::top("Descrambles a packet, drops its SERVICE and checks its FCS.", self.signature());
        m.set_stalls(true);
        let input = ports.input::<&str>(&mut m, &[], Pacing::Pipeline);
        let scrambled = input.reals[0];

        m.section("The first seven bits are the scrambler's own, and each later one follows from the seven before it.");
        let recent = m.declare("recent", unsigned(7), "bits of the sequence").at(1);
        let opening =
            linear_map(&mut m, "opening", 8, &bits(scrambled, 7), |bit| 1 << bit | sequence_after(1 << bit) << 7);
        let following = linear_map(&mut m, "following", 8, &bits(recent, 7), |bit| sequence_after(1 << bit));
        let mask = m.wire("mask", "", when(input.first, opening).otherwise(following));
        m.update(recent, when(input.valid, mask.bits(1, 7, false)));
        let plain =
            Vec::from_iter((0..8).map(|bit| m.stage(&format!("plain{bit}"), "", scrambled.bit(bit) ^ mask.bit(bit))));
        let octet = number_of(&mut m, "octet", &plain);

        m.section("The CRC starts after SERVICE.");
        let enough = SERVICE / 8 + LEAST_OCTETS - 1;
        let count =
            m.register("count", Type::index(enough + 1), 0, "of the octets before this one, up to a limit").at(2);
        m.update(count, when(input.restart, 0).when(input.valid & count.below(enough), count + 1));
        let is_service = m.wire("is_service", "", count.below(SERVICE / 8));
        let crc = m.declare("crc", unsigned(32), "").at(2);
        let mut mixed = bits(crc, 32);
        for (bit, plain) in plain.iter().enumerate() {
            mixed[bit] = m.wire(&format!("mixed{bit}"), "", mixed[bit].clone() ^ *plain).into();
        }
        let next = linear_map(&mut m, "next_crc", 32, &mixed, |bit| crc_after_an_octet(1 << bit).into());
        m.update(crc, when(input.valid & is_service, u32::MAX as usize).when(input.valid, next));
        let is_wrong = m.stage("is_wrong", "", count.below(enough) | !crc.at(3).equals(RESIDUE));

        let valid = m.wire("given", "", input.valid & (!is_service | input.restart));
        let stages = ports.output_fields(&mut m, &[octet], valid, input.restart, &[is_wrong]);
        (m, Timing::exact(stages, self.signature().input.beats))
    }
}
