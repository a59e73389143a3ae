//! The core `interleaver` against IEEE 802.11a, 17.3.5.6.

use crate::design;

/// What comes out for the values 1, 2, 3 and so on.
fn order(params: &str) -> Vec<usize> {
    let model = design("interleaver", params, "").model().unwrap();
    let frame = Vec::from_iter((1..=model.signature().input.frame_len()).map(|value| value as f64));
    model.reference(&frame).unwrap().into_iter().map(|value| value as usize).collect()
}

#[test]
fn the_deinterleaver_follows_the_two_permutations_of_the_standard() {
    for (modulation, bits) in [("bpsk", 1usize), ("qpsk", 2), ("16qam", 4), ("64qam", 6)] {
        let found = order(&format!("direction = 'deinterleave'\nmodulation = '{modulation}'"));
        let (size, s) = (48 * bits, (bits / 2).max(1));
        for j in 0..size {
            let i = s * (j / s) + (j + 16 * j / size) % s;
            let k = 16 * i - (size - 1) * (16 * i / size);
            assert_eq!(found[k], j + 1, "{modulation}");
        }
    }
}

#[test]
fn both_directions_in_turn_leave_zeros_where_the_code_is_punctured() {
    for (rate, sent) in [("1/2", "11"), ("2/3", "1110"), ("3/4", "111001")] {
        let params = format!("modulation = '16qam'\ncode_rate = '{rate}'\n");
        let interleaved = order(&format!("{params}inputs = 3"));
        let back = order(&format!("{params}direction = 'deinterleave'"));
        for (coded, (place, is_sent)) in back.iter().zip(sent.chars().cycle()).enumerate() {
            let found = place.checked_sub(1).map(|place| interleaved[place]);
            assert_eq!(found, (is_sent == '1').then_some(1 + coded / 2 * 3 + coded % 2), "{rate}");
        }
    }
}

#[test]
fn a_list_is_followed_and_checked() {
    assert_eq!(order("order = '3, -1, 0, 0..2'\nbeats = 2\ninputs = 2\noutputs = 3"), [4, 0, 1, 1, 2, 3]);
    for (params, cause) in [
        ("order = [0, 5]", "names value 5, but a frame has 2"),
        ("order = [0, 1, 2]\noutputs = 2", "no whole beats of 2"),
        ("outputs = 4", "this order of 802.11a has 6"),
        ("code_rate = '5/6'", "the rates 1/2, 2/3 and 3/4"),
    ] {
        let error = design("interleaver", params, "").model().err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
