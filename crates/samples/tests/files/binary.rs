//! Raw, NumPy, MATLAB and SigMF files, and all that the Python libraries wrote.

use std::fs;

use ofdmgen_samples::{FileFormat, ReadOptions, Reader, read_real_table};

use crate::support::{Scratch, TWO_ANTENNAS, assert_refused, files_in, fixture, options, read, read_bytes, read_with};

fn npy(dictionary: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\0", &(dictionary.len() as u16).to_le_bytes()[..], dictionary.as_bytes(), data].concat()
}

fn read_sigmf(global: &str, captures: &str, data: &[u8]) -> Result<Vec<f64>, String> {
    let scratch = Scratch::new();
    scratch.file("x.sigmf-meta", format!(r#"{{"global": {{{global}}}, "captures": [{captures}]}}"#));
    read(&scratch.file("x.sigmf-data", data), 1)
}

#[test]
fn fixtures_hold_the_same_samples() {
    let first_antenna: Vec<_> = TWO_ANTENNAS.chunks(4).flat_map(|row| [row[0], row[1]]).collect();
    for (folder, channels, expected) in [("one-antenna", 1, &first_antenna[..]), ("two-antennas", 2, &TWO_ANTENNAS)] {
        for path in files_in(&fixture(folder)) {
            assert_eq!(read(&path, channels).as_deref(), Ok(expected), "{path:?}");
            assert_refused(read(&path, 4), &["expected 4 complex values", "found"]);
        }
    }
}

#[test]
fn raw_samples() {
    let scratch = Scratch::new();
    let path = scratch.file("x.CI16", [0, 0x40, 0, 0x80]);
    let mut reader = Reader::open(&path, 1, &ReadOptions::default()).unwrap();
    let row = reader.next_row().unwrap().unwrap();
    assert_eq!((row.values(), row.text(0)), (&[0.5, -1.0][..], None));
    assert!(reader.place().ends_with("x.CI16, row 1"));

    let floats = [1.0, 2.0, 3.0, f32::NAN].map(f32::to_le_bytes).concat();
    assert_refused(read_bytes("x.cf32", &floats, 1), &["x.cf32, row 2", "component 2 is NaN"]);
    assert_refused(read_bytes("x.cf32", &floats[..13], 1), &["x.cf32, row 2", "5 of its 8 bytes"]);
    assert_refused(read_bytes("x.cf32", [], 1), &["no samples"]);
}

#[test]
fn content_is_held_against_the_name() {
    let scratch = Scratch::new();
    let path = scratch.file("x.bin", [0, 0x40, 0, 0x80]);
    assert_refused(read(&path, 1), &["not text", "--input-format"]);
    assert_eq!(read_with(&path, 1, &options(|options| options.format = Some(FileFormat::Ci16))), Ok(vec![0.5, -1.0]));
    assert_refused(read_bytes("x.cf32", "re0,im0\n0.5,0.5\n", 1), &["content is text", "--input-format"]);
    assert_refused(read_bytes("x.npz", b"PK\x03\x04", 1), &["zip archive"]);
    assert_eq!(read_bytes("x.mat", "# Created by Octave\n (1,2)\n", 1), Ok(vec![1.0, 2.0]));
    for name in ["two-antennas/plain.mat", "two-antennas/complex128-fortran.npy"] {
        assert_eq!(read_bytes("x.dat", fs::read(fixture(name)).unwrap(), 2), Ok(TWO_ANTENNAS.to_vec()));
    }
}

#[test]
fn arrays_of_other_shapes_and_types() {
    assert_eq!(read(&fixture("other/real.npy"), 1), Ok(vec![0.5, 0.0, 0.0, 0.0, -0.375, 0.0]));
    assert_refused(read(&fixture("two-antennas/float32-version3.npy"), 4), &["4 real columns", "complex type"]);
    assert_refused(read(&fixture("two-antennas/plain.mat"), 3), &["3 by 2", "transposing"]);
    assert_refused(read(&fixture("other/cube.npy"), 1), &["3 dimensions"]);
    assert_refused(read(&fixture("other/fields.npy"), 1), &["named fields"]);
    let profile = fixture("other/profile.npy");
    assert_refused(read(&profile, 1), &["64-bit integers"]);
    assert_eq!(
        read_real_table(&profile, &["delay_ns", "power_db"], &ReadOptions::default()).unwrap(),
        [0.0, 0.0, 30.0, -1.0]
    );
}

#[test]
fn long_arrays_cross_buffers_in_both_layouts() {
    const ROWS: usize = 50_000;
    let value = |row: usize, column: usize| (6 * row + column) as f32;
    let by_row: Vec<_> = (0..6 * ROWS).map(|index| value(index / 6, index % 6)).collect();
    let by_column: Vec<_> = (0..6 * ROWS).map(|index| value(index % ROWS, index / ROWS)).collect();
    let expected: Vec<_> = by_row.iter().copied().map(f64::from).collect();
    for (fortran, numbers) in [("False", by_row), ("True", by_column)] {
        let data: Vec<_> = numbers.into_iter().flat_map(f32::to_le_bytes).collect();
        let file = npy(&format!("{{'descr': '<f4', 'fortran_order': {fortran}, 'shape': ({ROWS}, 6)}}"), &data);
        assert!(read_bytes("x.npy", &file, 3).unwrap() == expected);
        assert_refused(read_bytes("x.npy", &file[..file.len() - 24], 3), &["cut short", "50000 rows"]);
        assert_refused(read_bytes("x.npy", file.repeat(2), 3), &["more data follows"]);
    }
}

#[test]
fn declared_sizes_are_not_trusted() {
    let huge = npy("{'descr': '<c16', 'fortran_order': True, 'shape': (18446744073709551615, 2)}", &[0; 32]);
    assert_refused(read_bytes("x.npy", huge, 2), &["cut short"]);
    assert_refused(read_bytes("x.npy", b"\x93NUMPY\x02\0\xff\xff\xff\xff", 1), &["at most 65536 bytes"]);
}

#[test]
fn a_matlab_variable_is_chosen_by_name() {
    let path = fixture("other/two-arrays.mat");
    let named = |name: &str| read_with(&path, 2, &options(|options| options.variable = Some(name.to_owned())));
    assert_refused(read(&path, 2), &["`tx`, `rx`", "--variable"]);
    assert_refused(named("y"), &["named `y`", "`tx`, `rx`"]);
    assert_eq!(named("rx"), Ok(TWO_ANTENNAS.to_vec()));
}

/// MATLAB stores each part of a double array in the smallest type that holds it, which scipy never does.
#[test]
fn matlab_doubles_stored_as_integers_are_not_scaled() {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let file = [
        format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes(),
        words(&[14, 56, 6, 8, 0x806, 0, 5, 8, 2, 1]),
        words(&[0x1_0001, u32::from_be_bytes(*b"x\0\0\0")]),
        words(&[0x2_0002, 0x01c8_0000, 0x4_0003, 0xffff_012c]),
    ];
    assert_eq!(read_bytes("x.mat", file.concat(), 1), Ok(vec![1.0, -1.0, 200.0, 300.0]));
}

#[test]
fn unreadable_matlab_files() {
    assert_refused(read_bytes("x.mat", format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file"), 1), &["7.3", "'-v7'"]);
    let mut file = fs::read(fixture("two-antennas/compressed-single.mat")).unwrap();
    assert_refused(read_bytes("x.mat", &file[..file.len() - 1], 2), &["cut short"]);
    *file.last_mut().unwrap() ^= 1;
    assert_refused(read_bytes("x.mat", file, 2), &["corrupt"]);
}

#[test]
fn every_complex_sigmf_datatype() {
    let little_endian: [(&str, Vec<u8>); 8] = [
        ("cf64", [0.5, -1.0].map(f64::to_le_bytes).concat()),
        ("cf32", [0.5, -1.0].map(f32::to_le_bytes).concat()),
        ("ci32", [1 << 30, i32::MIN].map(i32::to_le_bytes).concat()),
        ("ci16", [1 << 14, i16::MIN].map(i16::to_le_bytes).concat()),
        ("cu32", [3 << 30, 0].map(u32::to_le_bytes).concat()),
        ("cu16", [3 << 14, 0].map(u16::to_le_bytes).concat()),
        ("ci8", vec![64, 128]),
        ("cu8", vec![192, 0]),
    ];
    for (name, little) in little_endian {
        let big = little.chunks(little.len() / 2).flat_map(|number| number.iter().rev().copied()).collect();
        let orders = if little.len() == 2 { vec![("", little)] } else { vec![("_le", little), ("_be", big)] };
        for (order, data) in orders {
            let global = format!(r#""core:datatype": "{name}{order}""#);
            assert_eq!(read_sigmf(&global, "", &data), Ok(vec![0.5, -1.0]), "{global}");
        }
    }
    assert_eq!(read_sigmf(r#""core:datatype": "ri8""#, "", &[64]), Ok(vec![0.5, 0.0]));
    assert_refused(read_sigmf(r#""core:datatype": "ci16""#, "", &[]), &["x.sigmf-meta", "`ci16`"]);
}

#[test]
fn sigmf_bytes_that_are_not_samples() {
    let global = r#""core:datatype": "ci8", "core:trailing_bytes": 1"#;
    let captures =
        r#"{"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 1, "core:header_bytes": 1}"#;
    assert_eq!(read_sigmf(global, captures, &[9, 9, 9, 64, 0, 9, 0, 32, 9]), Ok(vec![0.5, 0.0, 0.0, 0.25]));
    assert_refused(read_sigmf(global, captures, &[9, 9]), &["x.sigmf-data, row 1", "header bytes"]);
}

#[test]
fn a_sigmf_dataset_lies_beside_its_metadata() {
    let scratch = Scratch::new();
    scratch.file("x.dat", [64, 0]);
    let meta = |dataset| format!(r#"{{"global": {{"core:datatype": "ci8", "core:dataset": "{dataset}"}}}}"#);
    assert_eq!(read(&scratch.file("x.sigmf-meta", meta("x.dat")), 1), Ok(vec![0.5, 0.0]));
    assert_refused(read(&scratch.file("x.sigmf-meta", meta("../x.dat")), 1), &["beside the metadata"]);
}

/// A layout by columns needs seeking, which a pipe cannot do.
#[cfg(unix)]
#[test]
fn arrays_can_be_read_from_a_pipe() {
    use std::{io::Write, os::fd::AsRawFd, path::Path};
    for name in ["two-antennas/complex128-fortran.npy", "two-antennas/compressed-single.mat"] {
        let (reading_end, mut writing_end) = std::io::pipe().unwrap();
        writing_end.write_all(&fs::read(fixture(name)).unwrap()).unwrap();
        drop(writing_end);
        assert_eq!(read(Path::new(&format!("/dev/fd/{}", reading_end.as_raw_fd())), 2), Ok(TWO_ANTENNAS.to_vec()));
    }
}
