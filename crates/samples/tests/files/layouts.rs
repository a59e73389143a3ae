//! Which numbers of a file are I and Q.

use std::fs;

use ofdmgen_samples::{Radix, ReadOptions};

use crate::support::{TWO_ANTENNAS, assert_refused, fixture, names, options, read, read_as, read_with, warnings};

fn clean() -> Result<Vec<f64>, String> {
    Ok(vec![0.5, -0.25, -1.0, 2.0])
}

#[test]
fn names_that_differ_in_one_letter_pair_up() {
    for header in ["din_i,din_r", "XI,XR", "rxq,rxi", "qdata,idata", "i_rx_q,i_rx_i", "top_i/adc_q,top_i/adc_i"] {
        let text = format!("{header}\n-0.25,0.5\n2,-1\n");
        assert_eq!(read_as("x.csv", &text, |_| {}), clean(), "{header}");
        assert_eq!(warnings("x.csv", &text, &ReadOptions::default()), "");
    }
}

#[test]
fn a_guess_at_the_columns_is_never_silent() {
    let timed: String = (0..20).map(|n| format!("{:.2e},0.25\n", f64::from(n) * 5e-8)).collect();
    for text in ["CH2,CH1\n1,2\n", "left;right\n1;2\n", &timed] {
        assert!(warnings("x.csv", text, &ReadOptions::default()).contains("--columns"), "{text}");
        assert_eq!(warnings("x.csv", text, &options(|options| options.columns = names("2,1"))), "");
    }
    assert_eq!(warnings("x.csv", "0.5,1\n1.5,2\n", &ReadOptions::default()), "");
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "Scope 1\nstamp,CH1 (V),note,CH2 (V)\n12:00:01,-0.25,a,0.5\n12:00:02,2,b,-1\n";
    let chosen = |text, list| read_as("x.csv", text, |options| options.columns = names(list));
    assert_eq!(chosen(text, "CH2 (V),ch1"), clean());
    assert_eq!(chosen(text, "CH2"), Ok(vec![0.5, 0.0, -1.0, 0.0]));
    assert_eq!(chosen("9 -0.25 0.5 9\n9 2 -1 9\n", "3,2"), clean());
    assert_eq!(chosen("a,b\n1+i,0.5-0.25i\n1+i,-1+2i\n", "b"), clean());
    assert_refused(chosen("a,b\n1,2\n", "a,c"), &["no column `c`", "`a`, `b`"]);
    assert_refused(chosen("a,b\n1,2\n", "a,1"), &["chosen twice"]);
    assert_refused(read_as("x.csv", "a,b,c\n5,2,3\n9,1,1\n", |_| {}), &["--columns"]);
}

#[test]
fn a_flag_that_a_file_cannot_follow_is_refused() {
    assert_refused(read_as("x.ci16", [0; 4], |options| options.columns = names("1,2")), &["--columns"]);
    assert_refused(read_as("x.ci16", [0; 4], |options| options.radix = Some(Radix::Binary)), &["--radix"]);
}

#[test]
fn numbers_may_run_on() {
    for text in ["0.5\n-0.25\n-1\n2\n", "0.5,-0.25,-1\n2\n", ",0\n0,0.5\n1,-0.25\n2,-1\n3,2\n", "0,5;-0,25;-1;2;"] {
        assert_eq!(read_as("x.csv", text, |options| options.interleaved = true), clean(), "{text}");
    }
    assert_refused(read_as("x.csv", "1\n2\n3\n", |options| options.interleaved = true), &["x.csv:3", "1 of its 2"]);
    assert_eq!(read_as("x.csv", "0.5-0.25i,-1+2i,".repeat(3), |_| {}), clean().map(|values| values.repeat(3)));
    for cells in ["0.5,-0.25,-1,2,", "0,5 -0,25 -1 2 ", "0.5 - 0.25i  -1 + 2i  "] {
        let repeats = 1_100_000 / cells.len();
        assert_refused(read_as("x.csv", cells.repeat(repeats), |_| {}), &["--interleaved"]);
        let values = read_as("x.csv", cells.repeat(repeats), |options| options.interleaved = true);
        assert!(values == clean().map(|values| values.repeat(repeats)), "{cells}");
    }

    let flat = fixture("other/interleaved.npy");
    assert_eq!(read_with(&flat, 2, &options(|options| options.interleaved = true)), Ok(TWO_ANTENNAS.to_vec()));
    assert!(warnings("x.npy", fs::read(&flat).unwrap(), &ReadOptions::default()).contains("--interleaved"));
    assert_eq!(warnings("x.npy", fs::read(&flat).unwrap(), &options(|options| options.real = true)), "");
}

#[test]
fn bytes_are_scaled_swapped_or_left_as_codes() {
    for (name, bytes) in [("x.cs8", [64, 128]), ("x.cu8", [192, 0])] {
        assert_eq!(read_as(name, bytes, |_| {}), Ok(vec![0.5, -1.0]));
        assert_eq!(read_as(name, bytes, |options| options.swap_iq = true), Ok(vec![-1.0, 0.5]));
        assert_eq!(read_as(name, bytes, |options| options.raw_codes = true), Ok(vec![64.0, -128.0]));
    }
}

#[test]
fn variables_are_offered_and_joined() {
    let path = fixture("other/workspace.mat");
    let named =
        |list: &str, channels| read_with(&path, channels, &options(|options| options.variable = Some(list.into())));
    assert_refused(read(&path, 1), &["choose from `a`, `b`, `t` with --variable"]);
    assert_eq!(named("a,b", 2), Ok(TWO_ANTENNAS.to_vec()));
    assert_eq!(named("t,t", 1), Ok(vec![0.0, 0.0, 1.0, 1.0, 2.0, 2.0]));
    assert_refused(named("a,t", 1), &["cannot join"]);
    assert_refused(named("a,b", 1), &["found 2 variables"]);
}
