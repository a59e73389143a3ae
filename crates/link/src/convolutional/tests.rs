use proptest::prelude::*;
use rand::Rng;

use super::*;
use crate::InstructionSet;
use crate::random::testing::{bits, cases, seeded, soft_bits};

const RATES: [CodeRate; 3] = [CodeRate::Half, CodeRate::TwoThirds, CodeRate::ThreeQuarters];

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
