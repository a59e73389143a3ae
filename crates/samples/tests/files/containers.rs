//! WAV files, archives and workbooks, beyond those that the Python libraries wrote.

use std::fs;

use ofdmgen_samples::{ReadOptions, Reader};

use crate::support::{
    Scratch, TWO_ANTENNAS, assert_refused, fixture, options, read, read_bytes, read_with, unzipped, warnings, zipped,
};
use crate::words::ILA;

/// Two 16-bit samples behind the `auxi` chunk of HDSDR and SDRuno, here of an odd length.
fn wav(declared: u32, trailer: &[u8]) -> Vec<u8> {
    let format = [0x0002_0001, 20_000_000, 80_000_000, 0x0010_0004].map(u32::to_le_bytes).concat();
    let samples = [16384, -8192, 0, 4096, 0, 0, 0, 0].map(i16::to_le_bytes).concat();
    let start = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0";
    [start, &format[..], b"auxi\x03\0\0\0abc\0data", &declared.to_le_bytes(), &samples, trailer].concat()
}

#[test]
fn a_wav_file_is_read_whole_whatever_length_its_recorder_left() {
    for (declared, trailer, warns) in [
        (16, &b"LIST\x04\0\0\0INFO"[..], false),
        (0, b"", false),
        (u32::MAX, b"", false),
        (4, b"", true),
        (4000, b"", true),
    ] {
        let file = wav(declared, trailer);
        assert_eq!(read_bytes("x.dat", &file, 1), Ok(vec![0.5, -0.25, 0.0, 0.125, 0.0, 0.0, 0.0, 0.0]), "{declared}");
        assert_eq!(warnings("x.wav", &file, &ReadOptions::default()).contains("but 16 follow"), warns);
    }
    assert_refused(read_bytes("x.wav", &wav(16, b"")[..40], 1), &["cut short"]);
    let mut compressed = wav(16, b"");
    compressed[20] = 2;
    assert_refused(read_bytes("x.wav", compressed, 1), &["format 2", "PCM"]);
}

#[test]
fn a_declared_rate_is_passed_on() {
    let rate = |name: &str| Reader::open(&fixture(name), 2, &ReadOptions::default()).unwrap().sample_rate();
    for name in ["rf64-pcm_32.wav", "stored.npz", "parts.mat"] {
        assert_eq!(rate(&format!("two-antennas/{name}")), Some(25e6), "{name}");
    }
    assert_eq!(rate("two-antennas/archive.sigmf"), None);

    let scratch = Scratch::new();
    scratch.file("x.sigmf-data", [0; 8]);
    let sdrangel = r#"{"global": {"core:datatype": "ci32_le", "core:sample_rate": 48000.0, "core:num_channels": 1.0},
        "captures": [{"sdrangel:sample_rate": 25000000}, {"core:sample_start": 1.0, "sdrangel:sample_rate": 5000}]}"#;
    let mut reader = Reader::open(&scratch.file("x.sigmf-meta", sdrangel), 1, &ReadOptions::default()).unwrap();
    assert_eq!(reader.sample_rate(), Some(25e6));
    assert!(reader.warnings()[0].to_string().contains("rate changes"));
}

#[test]
fn a_zip_archive_is_known_by_its_members() {
    assert_eq!(read_bytes("x.ila", zipped(&[("waveform.csv", ILA.into())]), 1), Ok(vec![512.0, -1024.0, -1.0, 37.0]));
    let member = |name: &str| (format!("a/{name}"), fs::read(fixture(&format!("two-antennas/{name}"))).unwrap());
    let recording = zipped(&["recording.sigmf-meta", "recording.sigmf-data"].map(member));
    assert_eq!(read_bytes("x.sigmf.zip", recording, 2), Ok(TWO_ANTENNAS.to_vec()));
    assert_refused(read_bytes("x.zip", zipped(&[member("recording.sigmf-meta")]), 2), &["no samples"]);
    assert_refused(read_bytes("x.zip", zipped(&[("notes.txt", vec![])]), 1), &["unpack it"]);
}

#[test]
fn a_sheet_is_chosen_by_name() {
    let path = fixture("other/two-sheets.xlsx");
    assert_refused(read(&path, 2), &["`tx`, `rx`", "--variable"]);
    assert_eq!(
        read_with(&path, 2, &options(|options| options.variable = Some("rx".into()))),
        Ok(TWO_ANTENNAS.to_vec())
    );
}

#[test]
fn hostile_sizes_are_refused() {
    let with_sheet = |edit: &dyn Fn(&str) -> String| {
        let mut members = unzipped(&fixture("two-antennas/openpyxl.xlsx"));
        let (_, sheet) = members.iter_mut().find(|(name, _)| name.ends_with("sheet2.xml")).unwrap();
        *sheet = edit(str::from_utf8(sheet).unwrap()).into_bytes();
        read_bytes("x.xlsx", zipped(&members), 2)
    };
    assert_refused(with_sheet(&|sheet| sheet.replace("0.875", &"1".repeat(5 << 20))), &["more than is safe"]);
    assert_refused(with_sheet(&|sheet| sheet.replace("\"F6\"", "\"F4000000000\"")), &["damaged"]);
    assert_refused(with_sheet(&|sheet| sheet.replace("<v>0.875</v>", "")), &["x.xlsx:6, column 5", "missing"]);

    assert_refused(with_sheet(&|sheet| sheet.replace("t=\"n\"><v>0.875", "t=\"s\"><v>99999")), &["damaged"]);

    let mut stored = fs::read(fixture("two-antennas/stored.npz")).unwrap();
    let sample = stored.windows(8).position(|bytes| bytes == 0.875f64.to_le_bytes()).unwrap();
    stored[sample] = 1;
    assert_refused(read_bytes("x.npz", stored, 2), &["checksum"]);

    let archive = fs::read(fixture("two-antennas/archive.sigmf")).unwrap();
    let data = archive.windows(2).position(|bytes| bytes == b"\x40\0").unwrap();
    assert_refused(read_bytes("x.sigmf", &archive[..data + 8], 2), &["x.sigmf"]);

    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::GNULongName);
    header.set_size(1 << 32);
    header.set_cksum();
    let scratch = Scratch::new();
    let path = scratch.file("x.sigmf", header.as_bytes());
    fs::File::options().write(true).open(&path).unwrap().set_len(64 << 20).unwrap();
    assert_refused(read(&path, 1), &["headers exceed"]);
}
