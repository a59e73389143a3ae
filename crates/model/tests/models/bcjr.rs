//! The core `bcjr` against a search of every block, and against the decoder of the links.

use ofdmgen_model::{Model, Monitor};
use ofdmgen_phy::convolutional::{SoftAlgorithm, SoftDecoder};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::design;
use crate::viterbi::{CODES, encode};

fn decode(model: &dyn Model, llrs: &[i128]) -> Vec<i128> {
    model.run(llrs, &mut Monitor::new(model.signature())).unwrap()
}

#[test]
fn a_short_block_gets_the_margins_of_a_search_over_all_blocks() {
    const LIMIT: i128 = 1000;
    let mut rng = Rng::seed_from_u64(1);
    for (constraint_length, polynomials) in CODES {
        let params = format!("constraint_length = {constraint_length}\npolynomials = {polynomials:?}\nlimit = {LIMIT}");
        // The format is far wider than the values, so the zeros around the block are certain.
        let model = design("bcjr", &params, "llr = 's14.0'").model().unwrap();
        let (coded, length) = (polynomials.len(), 7);
        let steps = length + constraint_length - 1;
        let llrs = Vec::from_iter((0..steps * coded).map(|_| rng.random_range(-20..20)));
        let mut best = vec![[i128::MAX / 2; 2]; steps * (coded + 1)];
        for number in 0..1 << length {
            let bits = Vec::from_iter((0..steps).map(|place| number >> place & 1));
            let sent =
                Vec::from_iter(encode(constraint_length, polynomials, &bits[..length]).iter().map(|s| (1 - s) / 2));
            let cost: i128 = sent.iter().zip(&llrs).map(|(bit, llr)| bit * llr).sum();
            let all = sent.chunks(coded).zip(&bits).flat_map(|(sent, bit)| sent.iter().chain([bit]));
            best.iter_mut().zip(all).for_each(|(best, bit)| best[*bit as usize] = best[*bit as usize].min(cost));
        }
        let expected = Vec::from_iter(best.iter().map(|[zero, one]| (one - zero).clamp(-LIMIT, LIMIT)));
        assert_eq!(decode(&*model, &llrs), expected, "K = {constraint_length}");
    }
}

#[test]
fn the_windows_lose_next_to_nothing_against_a_pass_over_the_whole_block() {
    let mut rng = Rng::seed_from_u64(2);
    let bits = Vec::from_iter((0..3000).map(|_| rng.random_range(0..2)));
    let sent = encode(7, &[0o133, 0o171], &bits);
    let llrs = Vec::from_iter(sent.iter().map(|sign| 8 * sign + rng.random_range(-11..=11)));
    let mut whole = SoftDecoder::new(SoftAlgorithm::MaxLogBcjr);
    let expected = whole.decode(&Vec::from_iter(llrs.iter().map(|llr| *llr as f32))).unwrap();
    let differing = |depth: usize| {
        let model = design("bcjr", &format!("depth = {depth}\nlimit = 200"), "llr = 's12.0'").model().unwrap();
        let found = decode(&*model, &llrs);
        let coded = found.chunks(3).flat_map(|step| &step[..2]);
        coded.zip(expected).filter(|(found, expected)| **found as f32 != expected.clamp(-200.0, 200.0)).count()
    };
    let shares = [256, 64, 8].map(|depth| differing(depth) as f64 / llrs.len() as f64);
    assert!(shares[0] == 0.0 && shares[1] < 0.01 && shares[2] > 0.5, "{shares:?}");
}

#[test]
fn bad_designs_are_refused() {
    for (params, formats, cause) in
        [("depth = 48", "", "power of two"), ("limit = 0", "", "`limit`"), ("", "llr = 'u4.0'", "needs a sign")]
    {
        let error = design("bcjr", params, formats).model().err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
