//! Damaged input gives sound rows or a message, never a panic.

use std::fs;
use std::path::Path;

use ofdmgen_samples::{Decimal, Packing, Radix, ReadOptions, Reader, decode_text, read_real_table};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{Scratch, files_in, fixture, names, options, unzipped, zipped};
use crate::words::{COE, ILA, MEM, MIF, signaltap};

const PIECES: [&str; 40] = [
    "0", "1", "2", "250", "0.5", ".", ",", ",", ";", "\t", " ", " ", "|", "\n", "\n", "\n", "\r", "\"", "'", "(", ")",
    "+", "-", " - ", "e", "i", "j", "*", "#", "%", "//", "re", "im", "Q", "nan", ":", "\u{e9}", "\u{2212}", "1,2\n",
    "1+2i",
];

fn is_normalised(literal: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = literal.split_once('e').unwrap_or((literal, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    is_digits(fraction) && [whole, exponent].iter().all(|signed| is_digits(signed.strip_prefix('-').unwrap_or(signed)))
}

fn check_rows(path: &Path, channels: usize, options: &ReadOptions) -> Result<(), ofdmgen_samples::Error> {
    let mut reader = Reader::open(path, channels, options)?;
    while let Some(row) = reader.next_row()? {
        assert_eq!(row.values().len(), 2 * channels);
        for (index, &value) in row.values().iter().enumerate() {
            assert!(value.is_finite());
            assert!(row.text(index).is_none_or(|literal| is_normalised(literal) && literal.parse() == Ok(value)));
        }
    }
    Ok(())
}

fn check(path: &Path, options: &ReadOptions) {
    let errors = [
        check_rows(path, 1, options).err(),
        check_rows(path, 2, options).err(),
        read_real_table(path, &["delay_ns", "power_db"], options).err(),
    ];
    for message in errors.iter().flatten().map(ToString::to_string) {
        assert!(message.starts_with(path.parent().unwrap().to_str().unwrap()), "{message}");
        assert!(!message.contains(char::is_control), "{message:?}");
    }
}

/// Changes a few bytes, with a liking for those that mean something in the format.
fn damage(bytes: &mut Vec<u8>, edits: Vec<(Index, u8, u8)>) {
    for (index, byte, kind) in edits {
        let index = index.index(bytes.len());
        match kind {
            0 => bytes.truncate(index + 1),
            1 => bytes.insert(index, byte),
            2 => drop(bytes.splice(index..index, [byte; 24])),
            _ => bytes[index] = byte,
        }
    }
}

fn edits(likely: &'static [u8]) -> impl Strategy<Value = Vec<(Index, u8, u8)>> {
    vec((any::<Index>(), prop_oneof![any::<u8>(), select(likely)], 0..8u8), 1..4)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        cases: 300,
        ..ProptestConfig::default()
    })]

    /// With sound checksums, so that the damage reaches the parsers inside.
    #[test]
    fn damaged_members(
        original in select(&["two-antennas/openpyxl.xlsx", "two-antennas/parts.npz"][..]),
        member in any::<Index>(),
        edits in edits(b"09AZ<>/\"-"),
    ) {
        let mut members = unzipped(&fixture(original));
        members.retain(|(name, _)| !name.contains("theme") && !name.contains("docProps"));
        damage(&mut member.get_mut(&mut members).1, edits);
        check(&Scratch::new().file("x.zip", zipped(&members)), &ReadOptions::default());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 3000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_fixtures(
        original in select(["one-antenna", "two-antennas", "other"].map(|folder| files_in(&fixture(folder))).concat()),
        edits in edits(b"\0\x01\xff9,"),
    ) {
        let mut bytes = fs::read(&original).unwrap();
        damage(&mut bytes, edits);
        let scratch = Scratch::new();
        if original.file_stem().unwrap() == "recording" {
            for name in ["recording.sigmf-meta", "recording.sigmf-data"] {
                scratch.file(name, fs::read(original.with_file_name(name)).unwrap());
            }
        }
        check(&scratch.file(original.file_name().unwrap().to_str().unwrap(), bytes), &ReadOptions::default());
    }

    #[test]
    fn damaged_words(
        (name, text) in select(vec![
            ("x.csv", ILA.to_owned()),
            ("x.csv", signaltap(false)),
            ("x.mem", MEM.to_owned()),
            ("x.coe", COE.to_owned()),
            ("x.mif", MIF.to_owned()),
        ]),
        edits in edits(b"019fX,;:.[]@%/*-= \n"),
        flag in 0..12,
    ) {
        let mut bytes = text.into_bytes();
        damage(&mut bytes, edits);
        let options = options(|options| match flag {
            0 => options.packing = Some(Packing::RealLow),
            1 => options.interleaved = true,
            2 => options.real = true,
            3 => options.radix = Some(Radix::Decimal),
            4 => options.word_bits = Some(64),
            5 => options.columns = names("rx_i[11:4],rx_q"),
            6 => options.valid = names("valid"),
            _ => {}
        });
        check(&Scratch::new().file(name, bytes), &options);
    }

    #[test]
    fn jumbled_text(
        start in select(&["", "", "re,im\n", "1;2\n", "1+2i\n", "0 1 2\n"][..]),
        pieces in vec(select(&PIECES[..]), 0..16),
        decimal in select(&[None, None, Some(Decimal::Point), Some(Decimal::Comma)][..]),
        header in any::<Option<bool>>(),
        flag in 0..8,
    ) {
        let mut options = options(|options| (options.decimal, options.header) = (decimal, header));
        options.interleaved = flag == 0;
        options.real = flag == 1;
        options.radix = (flag == 2).then_some(Radix::Hexadecimal);
        options.columns.extend(names("2,1").into_iter().filter(|_| flag == 3));
        check(&Scratch::new().file("x.csv", start.to_owned() + &pieces.concat()), &options);
    }

    #[test]
    fn arbitrary_bytes(
        mark in select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"]),
        bytes in vec(any::<u8>(), 0..40),
        name in select(&["x.csv", "x.cf32", "x.ci16", "x.cu8", "x.wav", "x.mem", "x.coe", "x.mif"][..]),
    ) {
        let bytes = [mark, &bytes].concat();
        prop_assert!(!decode_text(&bytes).is_ok_and(|text| text.contains('\0')));
        check(&Scratch::new().file(name, bytes), &ReadOptions::default());
    }
}
