use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::{CoreModel, Design};
use proptest::prelude::*;

const GOOD: &str = r#"version = 1
core = "ls-estimator"
name = "x"
[params]
architecture = "matrix"
tx = 2
subcarriers = 8
taps = "-1..1"
fft_size = 16
carriers = [1, "2..8"]
regularization = 1e-3
[formats]
rounding = "floor"
sample = "s2.5"
scale = "u0.9"
accumulator = { format = "s10.7", overflow = "wrap" }
"#;

const PIECES: [&str; 14] =
    ["", "0", "9", "-", "..", ".", "\"", "[", "\n", "é", "e300", "9223372036854775807", "nan", "7."];

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn a_damaged_file_works_or_is_named(edits in prop::collection::vec((0..GOOD.len(), 0..3usize, 0..PIECES.len()), 1..3)) {
        let mut text: Vec<char> = GOOD.chars().collect();
        for (at, removed, piece) in edits {
            text.splice(at.min(text.len())..(at + removed).min(text.len()), PIECES[piece].chars());
        }
        let built = Design::parse("damaged.toml", &String::from_iter(text)).and_then(|design| LsEstimator::new(&design));
        if let Err(error) = built {
            prop_assert!(error.to_string().starts_with("damaged.toml"), "{}", error);
        }
    }
}

#[test]
fn lists_take_ranges_arrays_and_single_integers() {
    for (taps, expected) in [("\"-2..0, 3\"", &[-2, -1, 0, 3][..]), ("[3, \"0..1\"]", &[3, 0, 1]), ("5", &[5])] {
        let design = crate::design("ls-estimator", &format!("subcarriers = 8\ntaps = {taps}"), "");
        assert_eq!(LsEstimator::new(&design).unwrap().params().taps, expected);
    }
}
