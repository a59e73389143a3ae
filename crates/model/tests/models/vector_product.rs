use ofdmgen_model::vector_product::VectorProduct;
use ofdmgen_model::{CoreModel, Model, Monitor};
use proptest::prelude::*;

use crate::design;

fn model(params: &str, formats: &str) -> VectorProduct {
    VectorProduct::new(&design("vector-product", params, formats)).unwrap()
}

const TABLE_3: &str = r#"
    rounding = "half-up"
    coefficient = "s2.5"
    sample = "s2.5"
    coefficient_sum = "s2.5"
    sample_sum = "s4.3"
    cross_product = "s3.7"
    sum_product = "s4.7"
    real = "s3.12"
    imag = "s3.12"
    accumulator = "s4.6"
    scale = "u0.8"
    estimate = "s2.8""#;

/// Those formats written out in machine integers.
fn by_hand(rows: &[[i64; 4]], unroll: usize) -> [i64; 2] {
    let round = |x: i64, dropped: u32| (x + (1 << (dropped - 1))) >> dropped;
    let limit = |x: i64, bits: u32| x.clamp(-(1 << (bits - 1)), (1 << (bits - 1)) - 1);
    let term = |&[a, b, c, d]: &[i64; 4]| {
        let (ad, bc) = (limit(round(a * d, 3), 10), limit(round(b * c, 3), 10));
        let sum_product = limit(round(limit(a + b, 7) * limit(round(c + d, 2), 7), 1), 11);
        [sum_product - ad - bc, ad - bc].map(|part| round(limit(part << 5, 15), 6))
    };
    [0, 1].map(|part| {
        let add = |sum, step: &[[i64; 4]]| limit(sum + step.iter().map(|row| term(row)[part]).sum::<i64>(), 10);
        // 1/7 is 36.57 / 256.
        limit(round(rows.chunks(unroll).fold(0, add) * 37, 6), 10)
    })
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn it_equals_the_signals_written_out(rows in prop::array::uniform7(prop::array::uniform4(-64..64i64)), unroll in 1..9usize) {
        let model = model(&format!("length = 7\nunroll = {unroll}"), TABLE_3);
        let frame: Vec<i128> = rows.concat().into_iter().map(i128::from).collect();
        let output = model.run(&frame, &mut Monitor::new(model.signature())).unwrap();
        prop_assert_eq!(output, by_hand(&rows, unroll).map(i128::from));
    }
}

#[test]
fn defaults_are_safe() {
    for length in [1, 2, 3, 300, 4096] {
        for multipliers in [3, 4] {
            crate::assert_safe_defaults(&model(&format!("length = {length}\nmultipliers = {multipliers}"), ""));
        }
    }
}

#[test]
fn overflows_are_counted_for_each_signal() {
    let model = model("length = 7", TABLE_3);
    let mut monitor = Monitor::new(model.signature());
    // a + b = 3 saturates every time. Each term adds -1.5 to the imaginary sum, which stops at -8.
    model.run(&[48, 48, 32, 0].repeat(7), &mut monitor).unwrap();
    assert_eq!(monitor.overflows().collect::<Vec<_>>(), [("coefficient_sum", 7), ("accumulator", 2)]);
}

#[test]
fn a_power_of_two_is_a_shift_whatever_its_format() {
    let model = model("length = 64", "scale = \"s1.3\"");
    assert_eq!(model.mean.scale.to_string(), "0.015625");
    assert!(model.signature().warnings[0].contains("is a shift"));
}

#[test]
fn a_frame_of_the_wrong_shape_is_an_error() {
    let model = model("length = 1", "");
    let mut monitor = Monitor::new(model.signature());
    assert!(model.run(&[0; 3], &mut monitor).is_err() && model.reference(&[0.0; 5]).is_err());
    assert!(model.run(&[1 << 15, 0, 0, 0], &mut monitor).unwrap_err().to_string().contains("does not fit s1.15"));
}
