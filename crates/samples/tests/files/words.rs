//! Words of bits: the exports of logic analysers, and the contents of memories.

use std::fmt::Write;

use ofdmgen_samples::{Coding, Packing, Radix, ReadOptions, Reader};

use crate::support::{Scratch, assert_refused, names, read_as, warnings};

/// What each file here holds, in 12 bits.
const CODES: [i32; 4] = [512, -1024, -1, 37];

pub(crate) const ILA: &str = "\
Sample in Buffer,Sample in Window,TRIGGER,design_1_i/count_q[7:0],design_1_i/rx_q[11:0],design_1_i/rx_i[11:0],valid
Radix - UNSIGNED,UNSIGNED,UNSIGNED,ASCII,HEX,SIGNED,HEX
0,0,1,\",\",c00,512,1
1,1,0,\"a\",025,-1,1
";
pub(crate) const MEM: &str = "// I Q, 1.5 V\n@0010\n200 C00 /* a\nb */\n@12 f_ff 025//last\n";
pub(crate) const COE: &str = "; made by hand\nmemory_initialization_radix = 16; hex\nMEMORY_INITIALIZATION_VECTOR=\n200, C00,\nfff 025;\n; end\n";
pub(crate) const MIF: &str = "-- made by hand\nWIDTH=12; % a\nb % DEPTH = 4;\nADDRESS_RADIX=UNS;\nDATA_RADIX=HEX;\n\
                              CONTENT\nBEGIN\n[0..3] : 0;\n2 : FFF 25;--last\n[0 .. 1]: 200 C00;\nEND;\n";

/// With a column for each bit, unknown ends, and perhaps a row for each edge of the clock.
pub(crate) fn signaltap(has_clock: bool) -> String {
    let bus = |name: &str| {
        let bits: String = (0..12).rev().map(|bit| format!(" top:u|{name}[{bit}],")).collect();
        (format!("top:u|{name}[11..0]"), bits)
    };
    let buses = [bus("rx_i"), bus("rx_q")];
    let mut text = "Groups:\n".to_owned();
    buses.iter().for_each(|(name, bits)| writeln!(text, "{name} =,{bits}").unwrap());
    text += "\nData:\ntime unit: ns, clk,";
    buses.iter().for_each(|(name, bits)| write!(text, " {name},{bits}").unwrap());
    let unknown = format!("\n0, X,{}", format!(" XXX,{}", " X,".repeat(12)).repeat(2));
    text += &unknown;
    for (time, codes) in CODES.repeat(if has_clock { 2 } else { 1 }).chunks(2).enumerate() {
        for clock in if has_clock { &[1, 0][..] } else { &[1] } {
            write!(text, "\n{time}, {clock},").unwrap();
            for code in codes {
                let bits: String = (0..12).rev().map(|bit| format!(" {},", code >> bit & 1)).collect();
                write!(text, " {},{bits}", code & 0xfff).unwrap();
            }
        }
    }
    text + &unknown + "\n"
}

fn codes() -> Result<Vec<f64>, String> {
    Ok(CODES.map(f64::from).to_vec())
}

fn plain(name: &str, text: impl AsRef<[u8]>) -> Result<Vec<f64>, String> {
    read_as(name, text, |_| {})
}

fn ila(probes: &str, radices: Option<&str>, rows: &[String]) -> String {
    let radices = radices.map_or(String::new(), |radices| format!("Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radices}\n"));
    let rows: String = rows.iter().enumerate().map(|(n, row)| format!("{n},{n},0,{row}\n")).collect();
    format!("Sample in Buffer,Sample in Window,TRIGGER,{probes}\n{radices}{rows}")
}

#[test]
fn an_export_reads_the_same_in_every_radix_whether_or_not_it_names_it() {
    type Spelling = fn(i32) -> String;
    let spellings: [(&str, Spelling); 5] = [
        ("BINARY", |code| format!("{:012b}", code & 0xfff)),
        ("OCTAL", |code| format!("{:04o}", code & 0xfff)),
        ("HEX", |code| format!("{:03x}", code & 0xfff)),
        ("UNSIGNED", |code| format!("{}", code & 0xfff)),
        ("SIGNED", |code| format!("{code}")),
    ];
    for (radix, spell) in spellings {
        let rows: Vec<_> = CODES.chunks(2).map(|pair| format!("{},{}", spell(pair[0]), spell(pair[1]))).collect();
        for probes in
            ["rx_i[11:0],rx_q[11:0]", "design_1_i/u/i_data[11:0],design_1_i/u/q_data[0:11]", "xr[13:2],xi[13:2]"]
        {
            for radices in [None, Some(&*format!("{radix},{radix}"))] {
                let text = ila(probes, radices, &rows);
                assert_eq!(plain("x.csv", &text), codes(), "{text}");
                assert_eq!(warnings("x.csv", &text, &ReadOptions::default()), "");
            }
        }
    }
}

#[test]
fn every_format_reads_the_same_however_it_is_saved() {
    let signaltap = signaltap(false);
    for (name, text) in [("x.csv", ILA), ("x.csv", &signaltap), ("x.mem", MEM), ("x.coe", COE), ("x.mif", MIF)] {
        let windows = text.replace('\n', "\r\n");
        let utf16 = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut saved =
            vec![text.into(), utf16, format!("\u{feff}{windows}\r\n\x1a").into(), text.replace('\n', "\r").into()];
        if name == "x.csv" {
            saved.extend([";", "\t"].map(|separator| text.replace(',', separator).into_bytes()));
            saved.push(format!("Bench 2,,\n,,\n{}", text.replace('\n', ",,\n")).into());
        }
        for bytes in saved {
            let bytes: Vec<u8> = bytes;
            assert_eq!(plain(name, &bytes), codes(), "{}", String::from_utf8_lossy(&bytes));
        }
    }
    let reordered = "rx_q[11:0],Sample in Buffer,rx_i[11:0]\n[LSB],-,[LSB]\nHEX,Radix - UNSIGNED,UNSIGNED\n";
    assert_eq!(plain("x.csv", format!("{reordered}c00,0,512\n025,1,4095\n")), codes());
    // A spreadsheet drops leading zeros.
    let rows = ["1000000000,110000000000", "111111111111,100101"].map(String::from);
    assert_eq!(plain("x.csv", ila("i[11:0],q[11:0]", None, &rows)), codes());
    assert_eq!(plain("x.txt", COE.split_once('\n').unwrap().1), codes());
}

#[test]
fn signaltap_draws_its_clock_and_unknown_ends() {
    assert_eq!(plain("x.csv", signaltap(true)), codes().map(|codes| codes.repeat(2)));
    assert!(warnings("x.csv", signaltap(true), &ReadOptions::default()).contains("both levels of `clk`"));
    let buses = "Groups:\nrx_i[11..0] =, hex\nrx_q[11..0] =, hex\n\nData:\ntime unit: ns, rx_i[11..0], rx_q[11..0], \n";
    assert_eq!(plain("x.csv", format!("{buses}0, XXX, XXX, \n1, 200, 100, \n")), Ok(vec![512.0, 256.0]));
    assert_refused(plain("x.csv", format!("{buses}0, 1, 1, \n1, XXX, XXX, \n2, 1, 1, \n")), &["x.csv:8", "gap"]);
}

#[test]
fn parts_are_cut_from_a_bus_where_it_is_valid() {
    let rows = ["fc000200,1", "12345678,0", "0025ffff,1"].map(String::from);
    let text = ila("u/m_tdata[31:0],u/m_tvalid", Some("HEX,HEX"), &rows);
    assert_refused(plain("x.csv", &text), &["x.csv:1", "`u/m_tdata[31:0]`", "--packed"]);
    let packed = |options: &mut ReadOptions| options.packing = Some(Packing::RealLow);
    assert!(warnings("x.csv", &text, &crate::support::options(packed)).contains("--valid m_tvalid"));
    let where_valid = |set: &dyn Fn(&mut ReadOptions)| {
        read_as("x.csv", &text, |options| {
            options.valid = names("m_tvalid");
            set(options);
        })
    };
    assert_eq!(where_valid(&packed), codes());
    assert_eq!(where_valid(&|options| options.columns = names("m_tdata[11:0],u/m_tdata[27:16]")), codes());
    assert_refused(where_valid(&|options| options.columns = names("m_tdata[15:0],m_tdata[39:24]")), &["outside"]);
    assert_refused(where_valid(&|options| options.columns = names("a,b")), &["no column `a`", "`u/m_tvalid`"]);

    let wide = ila("d[255:0]", Some("HEX"), &[format!("c00200{}", "7".repeat(58))]);
    assert_eq!(
        read_as("x.csv", wide, |options| options.columns = names("d[243:232],d[255:244]")),
        Ok(vec![512.0, -1024.0])
    );
}

#[test]
fn doubts_about_words_name_their_flag() {
    let unnamed = ila("a[11:0],b[11:0]", None, &["200,400".to_owned()]);
    let said = warnings("x.csv", &unnamed, &ReadOptions::default());
    assert!(said.contains("--columns") && said.contains("--radix"), "{said}");
    assert!(warnings("x.mem", "0200 3c00\n", &ReadOptions::default()).contains("--word-bits"));
    assert_eq!(read_as("x.mem", "0200 3c00\n", |options| options.word_bits = Some(14)), Ok(vec![512.0, -1024.0]));
    assert_eq!(read_as("x.mem", "0200 fc00\n", |options| options.word_bits = Some(12)), Ok(vec![512.0, -1024.0]));
    assert_refused(
        read_as("x.mem", "0200 1c00\n", |options| options.word_bits = Some(12)),
        &["does not fit in 12 bits"],
    );
    assert_refused(plain("x.mem", "200 1c00\n"), &["--word-bits"]);
    assert_refused(plain("x.mem", "200\nc00\n"), &["x.mem:1", "--packed", "--interleaved", "--real"]);
    assert_refused(plain("x.csv", ILA.replace("HEX,SIGNED", "ASCII,SIGNED")), &["`ASCII`"]);
    assert_refused(plain("x.csv", ILA.replace("025", "0X5")), &["x.csv:4, column 5"]);

    for text in ["fffe fffc\nfffe fffc\n0010 0020\n", "fffe fffc\n", "0010 0020\n00ff 0020\n", "00100101,11111110\n"] {
        assert_refused(plain("x.txt", text), &["--radix"]);
    }
    let hexadecimal = |text| read_as("x.txt", text, |options| options.radix = Some(Radix::Hexadecimal));
    assert_eq!(hexadecimal("200 c00\nfff 025\n"), codes());
    assert_eq!(hexadecimal("A title\nn,Q,I\n0,0xC00,0x200\n1,0x025,0xFFF\n"), codes());
}

#[test]
fn memories_in_each_radix_layout_and_coding() {
    assert_eq!(plain("x.mem", "001000000000 110000000000\n111111111111 000000100101\n"), codes());
    assert_eq!(plain("x.mif", "001000000000 110000000000\n111111111111 000000100101\n"), codes());
    assert_eq!(plain("x.mem", "512 -1024\n-1 37\n"), codes());
    assert_eq!(read_as("x.coe", "radix=10; coefdata=512,-1024,-1,37;", |options| options.interleaved = true), codes());
    assert_eq!(read_as("x.mem", "200c00\nfff025", |options| options.packing = Some(Packing::RealHigh)), codes());
    assert_eq!(read_as("x.mem", "a00 400\n7ff 825", |options| options.coding = Some(Coding::OffsetBinary)), codes());
    assert_eq!(read_as("x.mem", "a0 ff", |options| options.coding = Some(Coding::Unsigned)), Ok(vec![160.0, 255.0]));
    assert_eq!(read_as("x.mem", "ff\n", |options| options.real = true), Ok(vec![-1.0, 0.0]));
    assert_eq!(
        plain("x.mif", MIF.replace("=HEX", "=UNS").replace("FFF 25", "4095 37").replace("200 C00", "512 -1024")),
        codes()
    );

    let long =
        format!("memory_initialization_radix=16;\nmemory_initialization_vector={}0025;", "fc00,".repeat(219_999));
    let values = read_as("x.coe", long, |options| options.interleaved = true).unwrap();
    assert_eq!((values.len(), values.iter().sum::<f64>()), (220_000, 37.0 - 1024.0 * 219_999.0));

    let scratch = Scratch::new();
    let path = scratch.file("x.mem", "7fffffffffffffff 8000000000000001");
    let mut reader = Reader::open(&path, 1, &ReadOptions::default()).unwrap();
    let row = reader.next_row().unwrap().unwrap();
    assert_eq!([row.text(0), row.text(1)], [Some("9223372036854775807"), Some("-9223372036854775807")]);
}

#[test]
fn damaged_memories_are_refused_with_their_place() {
    for (name, text, parts) in [
        ("x.mem", MEM.replace("@12", "@13"), ["x.mem:5", "@12"]),
        ("x.mem", MEM.replace("*/", ""), ["x.mem:3", "never closed"]),
        ("x.mem", MEM.replace("C00", "xxx"), ["x.mem:3", "unknown bits"]),
        ("x.hex", ":0400000001020304F2\n".to_owned(), ["x.hex:1", "Intel HEX"]),
        ("x.coe", COE.replace("C00,", "C00;"), ["x.coe:5", "follows the `;`"]),
        ("x.coe", COE.replace("16", "2"), ["x.coe:4", "not binary"]),
        ("x.mif", MIF.replace("END;", ""), ["x.mif", "cut short"]),
        ("x.mif", MIF.replace("2 :", "3 :"), ["x.mif:9", "more words than addresses"]),
        ("x.mif", MIF.replace("= 4", "= 99999999999"), ["x.mif:3", "at most 2097152 words"]),
        ("x.mif", MIF.replace("=12", "=4000000000"), ["x.mif", "1 to 4096 bits"]),
    ] {
        assert_refused(plain(name, text), &parts);
    }
}
