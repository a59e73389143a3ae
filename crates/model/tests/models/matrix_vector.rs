//! The matrix-vector product, and what its coefficient functions refuse.

use num_complex::Complex64;
use ofdmgen_model::coefficients::{mimo_matrices, mmse_correction};
use ofdmgen_model::matrix_vector::MatrixVector;
use ofdmgen_model::{CoreModel, Model, Monitor, stimulus};

use crate::{assert_near, design, sqnr, values};

#[test]
fn the_defaults_are_safe() {
    for params in ["rows = 2\ncolumns = 3\nbeats = 64", "rows = 2\ncolumns = 2\nbeats = 64\naccumulate = true"] {
        let model = MatrixVector::new(&design("matrix-vector", params, "")).unwrap();
        let mut monitor = Monitor::new(model.signature());
        stimulus::frames(&model, 1).iter().for_each(|frame| drop(model.run(frame, &mut monitor).unwrap()));
        assert_eq!(monitor.overflows().count(), 0);
        let frame = stimulus::realistic(&model, 1);
        assert!(sqnr(&model, [(frame.clone(), values(&model, &frame))]) > 70.0);
    }
}

#[test]
fn a_channel_without_full_rank_gets_its_pseudo_inverse() {
    let channel = [[Complex64::ZERO; 4], [Complex64::I; 4]].concat();
    let expected = [[Complex64::ZERO; 4], [-Complex64::I / 4.0; 4]].concat();
    assert_near(&mimo_matrices(&channel, 2, 2).unwrap(), &expected, 1e-12);
    assert!(mmse_correction(&channel, 3, 1, 0.0).unwrap().iter().all(|entry| entry.is_finite()));
}

#[test]
fn bad_channels_and_sizes_are_refused() {
    let (good, bad) = ([Complex64::ONE; 4], [Complex64::from(f64::NAN); 4]);
    for (result, cause) in [
        (mimo_matrices(&good, 3, 1), "whole matrices"),
        (mimo_matrices(&good, 0, 1), "whole matrices"),
        (mimo_matrices(&bad, 2, 2), "no finite power"),
        (mmse_correction(&good, 5, 0, 0.1), "does not fit"),
        (mmse_correction(&good, 2, 0, -0.1), "not negative"),
        (mmse_correction(&bad, 2, 0, 0.1), "no finite power"),
    ] {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
}
