use proptest::prelude::*;

use super::*;
use crate::InstructionSet;
use crate::random::testing::{cases, soft_bits};
use crate::random::{bits, seeded};

fn encode(block: &[u8]) -> Vec<u8> {
    let mut codeword = vec![0; codeword_length(block.len())];
    Encoder::new(block.len()).unwrap().encode(block, &mut codeword).unwrap();
    codeword
}

#[test]
fn crcs_have_their_catalogued_check_values() {
    let mut text: Vec<u8> = b"123456789".iter().flat_map(|byte| (0..8).rev().map(move |i| byte >> i & 1)).collect();
    // Leading zeros change nothing, and make a length that is not whole bytes.
    for _ in 0..8 {
        assert_eq!([Crc::A.parity(&text), Crc::B.parity(&text)], [0xcd_e703, 0x23_ef52]);
        text.insert(0, 0);
    }
}

/// The digests are FNV-1a, a bit at a time, of what `itpp_turbo encode` in `bench/peers` prints.
#[test]
fn the_encoder_gives_the_bits_of_itpp() {
    let codeword = |k: usize| encode(&Vec::from_iter((k..2 * k).map(|i| (i * i % 8191 % 2) as u8)));
    let digest = |bits: Vec<u8>| {
        let absorb = |hash: u64, bit| (hash ^ u64::from(bit)).wrapping_mul(0x100_0000_01b3);
        bits.into_iter().fold(0xcbf2_9ce4_8422_2325, absorb)
    };
    for (size, expected) in [
        (40, 0xf563_021f_a513_ac9b),
        (504, 0x43eb_1dbc_fe05_2225),
        (1008, 0xf02e_9470_e200_0454),
        (2048, 0x8469_b1b1_0cac_e405),
        (6144, 0x6d6d_477e_f2c4_59d3),
    ] {
        assert_eq!(digest(codeword(size)), expected, "K = {size}");
    }
    assert_eq!(digest(block_sizes().flat_map(codeword).collect()), 0x6e53_f133_2107_781c);
}

proptest! {
    #![proptest_config(cases(48))]

    /// Saturated input, as a codeword and as noise, drives the metrics to their limits.
    #[test]
    fn the_twins_agree_on_every_instruction_set(
        size in prop::sample::select(block_sizes().collect::<Vec<_>>()),
        iterations in 1..6usize,
        snr_db in prop::sample::select(vec![-40.0, -5.0, -4.0, 20.0]),
        saturated: bool,
        seed: u64,
    ) {
        let rng = &mut seeded(seed);
        let codeword = encode(&bits(rng, size));
        let mut llrs = soft_bits(rng, &codeword, snr_db);
        if saturated {
            llrs.iter_mut().for_each(|llr| *llr *= f32::INFINITY);
        }
        let expected = plain::posterior(&llrs, size, iterations).unwrap();
        for set in InstructionSet::available() {
            let decoder = Decoder::new(size, iterations, None).unwrap();
            let mut decoder = decoder.with_instruction_set(set);
            let mut block = vec![0; size];
            // An earlier block must leave no trace.
            decoder.decode(&vec![-1.0; llrs.len()], &mut block).unwrap();
            decoder.decode(&llrs, &mut block).unwrap();
            prop_assert!(decoder.posterior() == expected, "{}", set.name());
        }
    }
}

#[test]
fn every_size_decodes_and_stops_on_its_crc() {
    let rng = &mut seeded(2);
    for size in block_sizes() {
        let (mut sent, mut block) = (bits(rng, size), vec![0; size]);
        Crc::B.seal(&mut sent);
        let llrs = soft_bits(rng, &encode(&sent), 0.0);
        let iterations = Decoder::new(size, 8, Some(Crc::B)).unwrap().decode(&llrs, &mut block);
        assert!(iterations.unwrap() <= 3 && block == sent, "K = {size}");
        let iterations = Decoder::new(size, 4, Some(Crc::A)).unwrap().decode(&llrs, &mut block);
        assert_eq!(iterations.unwrap(), 4);
    }
}

#[test]
fn the_scale_of_the_llrs_does_not_matter() {
    let rng = &mut seeded(3);
    let sent = bits(rng, 512);
    for scale in [1e-20, 1.0, 1e20] {
        let mut llrs = soft_bits(rng, &encode(&sent), -2.0);
        llrs.iter_mut().for_each(|llr| *llr *= scale);
        llrs[7] = f32::NAN;
        let mut block = vec![0; 512];
        decode_plain(&llrs, 6, &mut block).unwrap();
        assert_eq!(block, sent);
    }
}

/// `itpp_turbo decode 1024 0.8 5000 6 1` loses 167 frames. 0.1 dB more must bring ours below that.
#[test]
fn the_error_rate_is_within_a_tenth_of_a_decibel_of_itpp() {
    let (rng, frames) = (&mut seeded(4), 2000);
    let snr_db = 0.9 + 10.0 * (1024.0 / 3084f64).log10();
    let (mut decoder, mut block) = (Decoder::new(1024, 6, None).unwrap(), vec![0; 1024]);
    let lost = (0..frames).filter(|_| {
        let sent = bits(rng, 1024);
        decoder.decode(&soft_bits(rng, &encode(&sent), snr_db), &mut block).unwrap();
        block != sent
    });
    let lost = lost.count();
    assert!(lost * 5000 < 167 * frames, "{lost} of {frames}");
}

#[test]
fn segmentation_follows_the_standard() {
    assert_eq!(transport::segment(25), (vec![40], 15));
    assert_eq!(transport::segment(6144), (vec![6144], 0));
    assert_eq!(transport::segment(6145), (vec![3072, 3136], 15));
    assert_eq!(transport::segment(12240), (vec![6144, 6144], 0));
    // LTE's largest transport block for one layer, 75376 bits.
    assert_eq!(transport::segment(75400), (vec![5824; 13], 0));
}

#[test]
fn transport_blocks_survive_noise_or_fail_their_crc() {
    let rng = &mut seeded(5);
    let half_rate = TransportParams::for_rate(0.5, 36000, 24).unwrap();
    assert_eq!(half_rate.payload_bits, 17984 - 4 * 24);
    let others = [(1, 200, 1), (1001, 2400, 4), (6121, 13002, 6), (13000, 60002, 2)];
    for params in others.map(|(a, g, q)| TransportParams::new(a, g, q)).into_iter().chain([half_rate]) {
        let mut code = TransportCode::new(params).unwrap();
        for (snr_db, survives) in [(-25.0, false), (0.5, true)] {
            let sent = bits(rng, params.payload_bits);
            let (mut coded, mut payload) = (vec![2; params.coded_bits], vec![0; sent.len()]);
            code.encode(&sent, &mut coded).unwrap();
            assert!(coded.iter().all(|&bit| bit < 2));
            let passed = code.decode(&soft_bits(rng, &coded, snr_db), &mut payload).unwrap();
            assert_eq!(passed, survives, "{params:?}");
            assert!(!survives || payload == sent, "{params:?}");
        }
    }
}

#[test]
fn bad_parameters_are_refused() {
    assert!(Encoder::new(41).is_err());
    assert!(Decoder::new(40, 0, None).is_err());
    assert!(Decoder::new(40, 1, None).unwrap().decode(&[0.0; 131], &mut [0; 40]).is_err());
    assert!(RateMatcher::new(40, 40, 0).is_err());
    assert!(TransportParams::for_rate(f64::NAN, 1000, 2).is_err());
    assert!(TransportParams::for_rate(0.5, 60, 2).is_err());
    for (a, g, q) in [(0, 100, 2), (90, 100, 2), (10, 100, 0), (10, 100, 3), (10, usize::MAX, 1)] {
        assert!(TransportCode::new(TransportParams::new(a, g, q)).is_err());
    }
}
