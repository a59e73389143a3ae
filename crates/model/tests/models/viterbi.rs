//! The core `viterbi` against an encoder of this file, and against a search of every block.

use ofdmgen_model::{Model, Monitor};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::design;

/// ±1 for each coded bit, with the tail. The highest bit of a polynomial weighs the newest input.
pub(crate) fn encode(constraint_length: usize, polynomials: &[u32], bits: &[i128]) -> Vec<i128> {
    let mut register = 0;
    let mut coded = Vec::new();
    for bit in bits.iter().chain(&vec![0; constraint_length - 1]) {
        register = register >> 1 | (*bit as u32) << (constraint_length - 1);
        coded.extend(polynomials.iter().map(|taps| 1 - 2 * i128::from((register & taps).count_ones() % 2)));
    }
    coded
}

fn decoder(constraint_length: usize, polynomials: &[u32], more: &str) -> Box<dyn Model> {
    let params = format!("constraint_length = {constraint_length}\npolynomials = {polynomials:?}\n{more}");
    design("viterbi", &params, "llr = 's6.0'").model().unwrap()
}

fn decode(model: &dyn Model, llrs: &[i128]) -> Vec<i128> {
    model.run(llrs, &mut Monitor::new(model.signature())).unwrap()
}

pub(crate) const CODES: [(usize, &[u32]); 5] = [
    (3, &[0o7, 0o5]),
    (4, &[0o13, 0o15, 0o17]),
    (7, &[0o133, 0o171]),
    (7, &[0o133, 0o171, 0o165]),
    (9, &[0o557, 0o663, 0o711]),
];

#[test]
fn a_short_block_gets_the_most_likely_bits() {
    let mut rng = Rng::seed_from_u64(1);
    for (constraint_length, polynomials) in CODES {
        let model = decoder(constraint_length, polynomials, "");
        for length in 1..=9 {
            let steps = length + constraint_length - 1;
            let llrs = Vec::from_iter((0..steps * polynomials.len()).map(|_| rng.random_range(-32..32)));
            let agreement = |bits: &[i128]| -> i128 {
                encode(constraint_length, polynomials, bits).iter().zip(&llrs).map(|(sign, llr)| sign * llr).sum()
            };
            let block = |number: i128| Vec::from_iter((0..length).map(|place| number >> place & 1));
            let best = (0..1 << length).map(|number| agreement(&block(number))).max();
            assert_eq!(Some(agreement(&decode(&*model, &llrs))), best, "K = {constraint_length}, {length} bits");
        }
    }
}

#[test]
fn a_long_block_comes_through_wrong_bits_with_or_without_its_tail() {
    let mut rng = Rng::seed_from_u64(2);
    let bits = Vec::from_iter((0..2003).map(|_| rng.random_range(0..2)));
    for (constraint_length, polynomials) in CODES {
        let mut llrs = encode(constraint_length, polynomials, &bits);
        llrs.iter_mut().take(3900).step_by(19).for_each(|llr| *llr = -*llr);
        assert_eq!(decode(&*decoder(constraint_length, polynomials, ""), &llrs), bits);

        llrs.truncate(bits.len() * polynomials.len());
        let octets = bits.chunks(8).map(|octet| octet.iter().rev().fold(0, |word, bit| 2 * word + bit));
        let model = decoder(constraint_length, polynomials, "tail = false\nbits = 8");
        assert_eq!(decode(&*model, &llrs), Vec::from_iter(octets));
    }
}

#[test]
fn bad_codes_are_refused_or_warned_of() {
    for (params, cause) in [
        ("constraint_length = 10", "3 to 9"),
        ("polynomials = '133, 181'", "no octal number"),
        ("polynomials = [133, 171]", "has 8 bits"),
        ("polynomials = '133'", "two or three"),
        ("depth = 50", "multiple of 16"),
        ("beats = 6", "longer than its tail"),
    ] {
        let error = design("viterbi", params, "").model().err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(decoder(3, &[0o6, 0o5], "").signature().warnings[0].contains("share a factor"));
}
