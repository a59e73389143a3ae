use proptest::prelude::*;
use rand::Rng;

use super::*;
use crate::InstructionSet;
use crate::random::testing::{cases, soft_bits};
use crate::random::{bits, seeded};

const RATES: [CodeRate; 4] = [CodeRate::Half, CodeRate::TwoThirds, CodeRate::ThreeQuarters, CodeRate::FiveSixths];

fn coded(rate: CodeRate, block: &[u8]) -> Vec<u8> {
    let mut coded = vec![0; rate.coded_length(block.len())];
    encode(rate, block, &mut coded).unwrap();
    coded
}

/// A random block with its tail, and the decoder's input for it at the given Es/N0.
fn received(rng: &mut impl Rng, rate: CodeRate, length: usize, snr_db: f64) -> (Vec<u8>, Vec<f32>) {
    let block = [bits(rng, length), vec![0; TAIL]].concat();
    let mut pairs = vec![0.0; 2 * block.len()];
    rate.depuncture(&soft_bits(rng, &coded(rate, &block), snr_db), &mut pairs).unwrap();
    (block, pairs)
}

#[test]
fn the_impulse_response_is_the_generators() {
    let impulse = [1, 0, 0, 0, 0, 0, 0];
    assert_eq!(coded(CodeRate::Half, &impulse), [1, 1, 0, 1, 1, 1, 1, 1, 0, 0, 1, 0, 1, 1]);
    assert_eq!(coded(CodeRate::TwoThirds, &impulse), [1, 1, 0, 1, 1, 1, 0, 0, 1, 1, 1]);
    assert_eq!(coded(CodeRate::ThreeQuarters, &impulse), [1, 1, 0, 1, 1, 1, 0, 0, 1, 1]);
}

#[test]
fn the_decoder_finds_the_block_that_a_full_search_finds() {
    let rng = &mut seeded(1);
    for _ in 0..40 {
        // These levels are whole numbers after scaling, so the search sees what the decoder sees.
        let llrs: Vec<f32> = bits(rng, 2 * (8 + TAIL)).iter().map(|&bit| 1.0 - 2.0 * f32::from(bit)).collect();
        let score = |block: &[u8]| -> i32 {
            coded(CodeRate::Half, block)
                .iter()
                .zip(&llrs)
                .map(|(&bit, &llr)| i32::from((bit == 1) == (llr < 0.0)))
                .sum()
        };
        let best = (0..256).map(|word: u32| score(&std::array::from_fn::<_, 14, _>(|n| (word >> n) as u8 & 1))).max();
        let mut block = [0; 8 + TAIL];
        decode_plain(&llrs, &mut block).unwrap();
        assert_eq!(Some(score(&block)), best);
    }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_twins_agree_on_every_instruction_set(
        seed: u64, length in 0..400usize, rate in 0..3usize, snr_db in -12.0..6.0, extreme: bool,
    ) {
        let (block, mut llrs) = received(&mut seeded(seed), RATES[rate], length, snr_db);
        if extreme {
            // The tiny half pulls the scale so far that the other half lies at the limit.
            llrs[..block.len()].iter_mut().for_each(|llr| *llr *= 1e-9);
            llrs[..3].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MIN]);
        }
        let (mut plain, mut fast) = (block.clone(), block);
        decode_plain(&llrs, &mut plain).unwrap();
        for set in InstructionSet::available() {
            Viterbi::default().with_instruction_set(set).decode(&llrs, &mut fast).unwrap();
            prop_assert_eq!(&fast, &plain, "{}", set.name());
        }
    }
}

/// In strong noise the guess of a half is often wrong, and in weak noise it is right.
#[test]
fn the_twins_agree_on_blocks_that_run_as_two_halves() {
    let rng = &mut seeded(3);
    for case in 0..120 {
        let (block, llrs) = received(rng, RATES[case % 3], 630 + case, [-20.0, -20.0, -3.0, 4.0][case % 4]);
        let (mut plain, mut fast) = (block.clone(), block);
        decode_plain(&llrs, &mut plain).unwrap();
        for set in InstructionSet::available() {
            Viterbi::default().with_instruction_set(set).decode(&llrs, &mut fast).unwrap();
            assert!(fast == plain, "case {case} on {}", set.name());
        }
    }
}

#[test]
fn every_rate_corrects_errors() {
    for (rate, snr_db) in RATES.into_iter().zip([2.0, 4.0, 5.0]) {
        let (block, llrs) = received(&mut seeded(2), rate, 5000, snr_db);
        let mut decoded = vec![1; block.len()];
        Viterbi::default().decode(&llrs, &mut decoded).unwrap();
        assert_eq!(decoded, block, "{rate:?}");
    }
}

#[test]
fn the_error_rate_stays_level_over_twenty_million_bits() {
    const PART: usize = 2_000_000;
    // Ten terminated parts in a row are one block, which the decoder takes in one run.
    let (part, llrs) = received(&mut seeded(3), CodeRate::Half, PART - TAIL, 2.0 - 3.0103);
    let mut decoded = vec![0; 10 * PART];
    Viterbi::default().decode(&llrs.repeat(10), &mut decoded).unwrap();
    for decoded in decoded.chunks(PART) {
        let ber = decoded.iter().zip(&part).filter(|(a, b)| a != b).count() as f64 / PART as f64;
        // IT++ measures 4.9e-3 at this Eb/N0 of 2 dB.
        assert!((4.5e-3..5.6e-3).contains(&ber), "{ber}");
    }
}

#[test]
fn bad_input_is_refused() {
    assert!(encode(CodeRate::Half, &[2], &mut [0; 2]).is_err());
    assert!(encode(CodeRate::TwoThirds, &[1, 1], &mut [0; 4]).is_err());
    assert!(CodeRate::ThreeQuarters.depuncture(&[0.0; 6], &mut [0.0; 6]).is_err());
    assert!(Viterbi::default().decode(&[0.0; 3], &mut [0; 2]).is_err());
}

fn posterior(algorithm: SoftAlgorithm, set: InstructionSet, llrs: &[f32]) -> Vec<f32> {
    SoftDecoder::new(algorithm).with_instruction_set(set).decode(llrs).unwrap().to_vec()
}

#[test]
fn max_log_bcjr_gives_the_llrs_of_a_full_search() {
    let rng = &mut seeded(7);
    let words = Vec::from_iter(
        (0..512u32)
            .map(|word| coded(CodeRate::Half, &std::array::from_fn::<_, { 9 + TAIL }, _>(|n| (word >> n) as u8 & 1))),
    );
    for rate in RATES {
        let (_, llrs) = received(rng, rate, 9, -2.0);
        let metric =
            |word: &Vec<u8>| word.iter().zip(&llrs).map(|(&bit, llr)| (0.5 - f32::from(bit)) * llr).sum::<f32>();
        let best = |n: usize, bit| words.iter().filter(|word| word[n] == bit).map(metric).fold(-1e30, f32::max);
        for (n, found) in posterior(SoftAlgorithm::MaxLogBcjr, InstructionSet::best(), &llrs).into_iter().enumerate() {
            let expected = best(n, 0) - best(n, 1);
            assert!((found - expected).abs() < 1e-3 * expected.abs().max(1.0), "bit {n}: {found}, not {expected}");
        }
    }
}

#[test]
fn sova_has_the_signs_of_bcjr_and_is_never_less_sure() {
    let (_, llrs) = received(&mut seeded(8), CodeRate::Half, 3000, -1.0);
    let [bcjr, sova] = [SoftAlgorithm::MaxLogBcjr, SoftAlgorithm::Sova].map(|algorithm| {
        let found = posterior(algorithm, InstructionSet::best(), &llrs);
        assert!(InstructionSet::available().into_iter().all(|set| posterior(algorithm, set, &llrs) == found));
        found
    });
    assert!(bcjr.iter().zip(&sova).all(|(b, s)| b.abs() < 1e-2 || (b * s > 0.0 && s.abs() > b.abs() * 0.999 - 1e-2)));
    let equal = bcjr.iter().zip(&sova).filter(|(b, s)| (*b - *s).abs() < 1e-2).count();
    assert!((llrs.len() / 3..llrs.len()).contains(&equal), "{equal}");
    assert!(SoftDecoder::new(SoftAlgorithm::Sova).decode(&llrs[1..]).is_err());
}
