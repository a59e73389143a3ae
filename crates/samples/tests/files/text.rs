//! Text as programs and people write it.

use ofdmgen_samples::{Decimal, ReadOptions, Reader, decode_text, read_all, read_real_table};

use crate::support::{Scratch, assert_refused, options, read_bytes, read_with};

const CLEAN: [f64; 4] = [0.5, -0.25, -1.0, 2.0];

fn read_text(text: &str, channels: usize) -> Result<Vec<f64>, String> {
    read_bytes("x.csv", text, channels)
}

#[track_caller]
fn assert_all_clean(channels: usize, texts: &[&str]) {
    for text in texts {
        assert_eq!(read_text(text, channels), Ok(CLEAN.to_vec()), "{text:?}");
    }
}

#[test]
fn separators_and_line_ends() {
    assert_all_clean(
        1,
        &[
            "0.5,-0.25\n-1,2\n",
            "0.5, -0.25\r\n-1,\t2",
            "0.5;-0.25;\r-1;2;\r",
            "0.5\t-0.25\n-1\t2\n\x1a",
            "   5.0000000e-01  -2.5000000e-01\n  -1.0000000e+00   2.0000000e+00\n",
            "0.5 | -0.25\n-1 | 2\n",
            "0.5 -0.25;\n-1 2;\n",
            "\"0.5\",\"-0.25\"\n\"-1\",\"2\"\n",
            ",,\n,re,im\n,0.5,-0.25\n,,\n\n,-1,2,,\n",
            "+.5,\u{2212}0.25\n-1.,\u{a0}0.2D+01\n",
        ],
    );
}

#[test]
fn decimal_commas() {
    assert_all_clean(
        1,
        &[
            "sep=;\nre;im\n0,5;-0,25\n-1,000;2\n",
            "0,5\t-2,5E-01\n-1\t2\n",
            "0,5 -0,25\n-1 2\n",
            "\"0,5\",\"-0,25\"\n-1,2\n",
            "0,5-0,25i\n-1+2i\n",
        ],
    );
}

#[test]
fn titles_comments_and_headers() {
    assert_all_clean(
        1,
        &[
            "Capture 3, antenna 1\nRate,20e6\n\nre,im\n0.5,-0.25\n-1,2\n",
            "802.11a capture\n0.5,-0.25\n-1,2\n",
            "I and Q samples\nx,y\n0.5,-0.25\n-1,2\n",
            "# I and Q, real part first\n0.5,-0.25 # first\n% more\n// and more\n-1,2 % last\n",
            "Q,I\n-0.25,0.5\n2,-1\n",
            "IMAG;Real\n[V];-\n-0.25;0.5\n2;-1\n",
            "Quadrature (V),In-phase (V)\n-0.25,0.5\n2,-1\n",
            "# columns: im re\n# gain 3\n-0.25 0.5\n2 -1\n",
            "im,re\n-0.25 0.5\n2 -1\n",
        ],
    );
}

#[test]
fn index_and_other_columns() {
    assert_all_clean(
        1,
        &[
            "1,0.5,-0.25\n2,-1,2\n",
            ",re,im\n7,0.5,-0.25\n3,-1,2\n",
            "i,re,im\n0,0.5,-0.25\n1,-1,2\n",
            "\"im\" \"re\"\n\"1\" -0.25 0.5\n\"2\" 2 -1\n",
            "time,I,Q,note\n12:00:01,0.5,-0.25,\"a, b\"\n12:00:02,-1,2,\n",
            "Time (s),x,y\n0.1,0.5,-0.25\n0.2,-1,2\n",
        ],
    );
}

#[test]
fn antennas_are_paired_by_name() {
    assert_all_clean(
        2,
        &[
            "re0,re1,im0,im1\n0.5,-1,-0.25,2\n",
            "Rx10_Q,Rx10_I,Rx9_Q,Rx9_I\n2,-1,-0.25,0.5\n",
            "a_re,b_re,b_im,a_im\n0.5,-1,2,-0.25\n",
            "I,Q,I,Q\n0.5,-0.25,-1,2\n",
        ],
    );
}

#[test]
fn complex_literals() {
    assert_all_clean(
        1,
        &[
            "0.5-0.25i\n-1+2i\n",
            " (5e-01+-2.5e-01j)\n (-1e+00+2e+00j)\n",
            "x =\n\n   0.5000 - 0.2500i\n  -1.0000 + 2.0000i\n",
            "   0.5000 - 0.2500i\n       -1 +      2i\n",
            "# name: x\n# type: complex matrix\n# rows: 2\n# columns: 1\n (0.5,-0.25)\n (-1,2)\n",
        ],
    );
    assert_all_clean(
        2,
        &["0.5 - 0.25im  -1 + 2*I\n", "coefficient,sample\n0.5-0.25j,-1+2j\n", "(0.5, -0.25) (-1, 2)\n"],
    );
    assert_eq!(read_text("1\n-i\n2j\n1+i\n", 1), Ok(vec![1.0, 0.0, 0.0, -1.0, 0.0, 2.0, 1.0, 1.0]));
}

#[test]
fn a_header_can_declare_real_samples() {
    assert_eq!(read_text("n,real\n0,1\n1,-1\n", 1), Ok(vec![1.0, 0.0, -1.0, 0.0]));
    assert_refused(read_text("1\n-1\n", 1), &["1 complex value", "found 1 column", "name the columns"]);
    assert_refused(
        read_text("subcarrier,value\n-26,1\n-25,-1\n", 1),
        &["found 1 column beside the index `subcarrier`"],
    );
    assert_refused(read_text("re\n1\n-1\n", 1), &["found 1 column"]);
}

#[test]
fn encodings() {
    let text = "Mesure \u{e0} 20\u{b0}\r\nQ\tI\r\n-0.25\t0.5\r\n2\t-1\r\n";
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        text.chars().map(|character| character as u8).collect(),
    ] {
        assert_eq!(decode_text(&bytes).as_deref(), Ok(text));
        assert_eq!(read_bytes("x.txt", bytes, 1), Ok(CLEAN.to_vec()));
    }
    assert!(decode_text(b"\xff\xfea\0b").unwrap_err().contains("UTF-16LE"));
    assert!(decode_text(b"\x01\0\0\0").unwrap_err().contains("binary"));
}

#[test]
fn literals_keep_every_digit() {
    let scratch = Scratch::new();
    let path = scratch.file("x.csv", "re;im\n+,12345678901234567890123;-9223372036854775807\n1,5E+003;2d-01\n\n#\n");
    let mut reader = Reader::open(&path, 1, &ReadOptions::default()).unwrap();
    for expected in [["0.12345678901234567890123", "-9223372036854775807"], ["1.5e3", "2e-1"]] {
        let row = reader.next_row().unwrap().unwrap();
        assert_eq!([row.text(0), row.text(1), row.text(2)], [Some(expected[0]), Some(expected[1]), None]);
    }
    assert!(reader.next_row().unwrap().is_none());
    assert!(reader.place().ends_with("x.csv:3"));
}

#[test]
fn ambiguity_names_the_flag_that_settles_it() {
    let scratch = Scratch::new();
    let settled = |text, options| read_with(&scratch.file("x.csv", text), 1, &options);
    let decimal = |decimal| options(|options| options.decimal = Some(decimal));
    let header = |header| options(|options| options.header = Some(header));

    assert_refused(read_text("1,250\t2\n", 1), &["x.csv:1, column 1", "`1,250`", "--decimal"]);
    assert_refused(read_text("1.250;2\n", 1), &["`1.250`", "--decimal"]);
    assert_refused(read_text("0.5\t1,250\n", 1), &["column 2", "--decimal"]);
    assert_eq!(read_text("1.250,5;2\n", 1), Ok(vec![1250.5, 2.0]));
    assert_eq!(settled("1,250\t2\n", decimal(Decimal::Comma)), Ok(vec![1.25, 2.0]));
    assert_eq!(settled("1,250\t1,000.5\n", decimal(Decimal::Point)), Ok(vec![1250.0, 1000.5]));

    assert_refused(read_text("0,1\n0.5,2.0\n", 1), &["x.csv:1", "--header"]);
    assert_eq!(settled("0,1\n0.5,2.0\n", header(true)), Ok(vec![0.5, 2.0]));
    assert_eq!(settled("0,1\n0.5,2.0\n", header(false)), Ok(vec![0.0, 1.0, 0.5, 2.0]));
    assert_eq!(read_text("0,1\n1,0\n", 1), Ok(vec![0.0, 1.0, 1.0, 0.0]));
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, place, cause) in [
        ("", "x.csv: ", "no samples"),
        ("re,im\n", "x.csv: ", "no samples"),
        ("NaN,NaN\n1,2\n", "x.csv:1, column 1", "`NaN` is not a finite"),
        ("1,2\r\n\r\n3,-Inf\r\n", "x.csv:3, column 2", "not a finite"),
        ("1,2\n#N/A,#N/A\n", "x.csv:2, column 1", "not a finite"),
        ("1+2i\nnan+nanj\n", "x.csv:2, column 1", "not a finite"),
        ("1,2\n3,1e999\n", "x.csv:2, column 2", "too large"),
        ("1,2\n3,1e-99999\n", "x.csv:2, column 2", "exponent"),
        ("1,\n3,4\n", "x.csv:1, column 2", "missing"),
        ("1,2\n3\n", "x.csv:2", "has 1 column, but the table has 2"),
        ("1,2\n3,4,5\n", "x.csv:2", "has 3 columns"),
        ("re,im\n1,2,3\n4,5\n", "x.csv:2", "has 3 columns"),
        ("1,2,3,4\n", "x.csv:1", "expected 1 complex value (2 columns as re,im pairs) in each row, found 4"),
        ("0.5,abc\n1,2\n", "x.csv:1", "`abc` is not a number"),
        ("re,im\nabc,def\n1,2\n", "x.csv:2", "`abc` is not a number"),
        ("1,2\n(3),4\n", "x.csv:2, column 1", "not a number"),
        ("1;2\n3;50 %\n", "x.csv:2, column 2", "not a number"),
        ("0,5;1\n0.5;1\n", "x.csv:2, column 1", "decimal mark"),
        ("1.0e+03 *\n1 2\n", "x.csv:1", "not a number"),
        ("0,1,2\n1,1,2\n3,1,2\n", "x.csv:3, column 1", "breaks the count"),
        ("mag,phase\n1,2\n", "x.csv:1", "magnitude"),
        ("re0,im0,re1\n1,2,3\n", "x.csv:1", "imaginary part of `re1`"),
        ("Q (V) I (V) raw\n1 2\n", "x.csv:1", "imaginary part first"),
        ("# name: a\n# type: matrix\n1 2\n# name: b\n# type: matrix\n3 4\n", "x.csv:5", "second Octave variable"),
    ] {
        assert_refused(read_text(text, 1), &[place, cause]);
    }
}

#[test]
fn rows_past_those_read_ahead_are_held_to_the_same_rules() {
    let start = "0;0\r\n".repeat(20_000);
    assert_eq!(read_text(&format!("{start}0,5;-0,25\r\n-1;2"), 1).unwrap()[40_000..], CLEAN);
    assert_refused(read_text(&format!("{start}1,250;0"), 1), &["x.csv:20001, column 1", "--decimal"]);
}

#[test]
fn limits() {
    assert_refused(read_text(&"1,".repeat(600_000), 1), &["x.csv:1", "at most 1048576 bytes"]);
    assert_refused(read_text(&"1,".repeat(20_000), 1), &["x.csv:1", "at most 16384 cells"]);
    assert_refused(read_text(&format!("1,2\n1,0.{}", "1".repeat(3000)), 1), &["too long"]);
    assert_refused(read_text("1,2", usize::MAX), &["1 to 8192 numbers"]);
}

#[test]
fn whole_tables() {
    let (scratch, options) = (Scratch::new(), ReadOptions::default());
    let pilots = read_all(&scratch.file("pilots.csv", "1,2,3,4\n"), 2, &options).unwrap();
    assert_eq!(pilots, [(1.0, 2.0), (3.0, 4.0)].map(|(re, im)| num_complex::Complex64::new(re, im)));
    for text in ["time,power\n0,0\n30,-1.5\n", "tap;delay_ns;power_db\n1;0;0\n2;30;-1,5\n", "1 0 0\n2 30 -1.5\n"] {
        assert_eq!(
            read_real_table(&scratch.file("profile.csv", text), &["delay_ns", "power_db"], &options).unwrap(),
            [0.0, 0.0, 30.0, -1.5]
        );
    }
    let error =
        read_real_table(&scratch.file("profile.csv", "0,1+2i\n"), &["delay_ns", "power_db"], &options).unwrap_err();
    assert!(error.to_string().contains("is complex"), "{error}");
}

#[test]
fn the_columns_of_a_real_table_are_found_by_name() {
    let scratch = Scratch::new();
    let read =
        |text: &str, columns| read_real_table(&scratch.file("table.csv", text), columns, &ReadOptions::default());
    let profile = &["delay_ns", "power_db"];
    for text in [
        "Power (dB),Delays [ns]\n0,0\n-1.5,30\n",
        "model,tap,delay_ns,power_db,note\nA,1,0,0,line of sight\nA,2,30,-1.5,wall\n",
        "# power delay\n0 0\n-1.5 30\n",
        "tau,gain\n0,0\n30,-1.5\n",
    ] {
        assert_eq!(read(text, profile).unwrap(), [0.0, 0.0, 30.0, -1.5], "{text}");
    }
    assert_eq!(read("LLR_10,llr1\n0.5,0.25\n", &["llr1", "llr10"]).unwrap(), [0.25, 0.5]);
    assert_eq!(read("llr2,llr1\n0.5,0.25\n", &["llr0", "llr1"]).unwrap(), [0.25, 0.5]);
    for (text, cause) in [
        ("delay (µs),power (dB)\n0,0\n0.03,-1.5\n", "is in µs, but `delay_ns` is in ns"),
        ("delay,linear power\n0,1\n30,0.7\n", "is in linear"),
        ("gain,delay\n0,0\n-1.5,30\n", "`delay` stands where `power_db` belongs"),
    ] {
        let message = read(text, profile).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
