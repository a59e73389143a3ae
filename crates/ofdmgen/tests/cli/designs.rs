//! Design files: `list`, `init`, `info`, and what is refused.

use crate::{SMALL, Sandbox, ofdmgen, with_small_design};

#[test]
#[ignore = "slow; CI runs it"]
fn every_listed_preset_starts_a_file_that_means_the_same() {
    let sandbox = Sandbox::new();
    let (text, list) = (sandbox.run("list").ok().stdout, sandbox.run("list --json").ok().json());
    let presets: Vec<_> =
        list["presets"].as_array().unwrap().iter().filter(|preset| preset["core"].is_string()).collect();
    assert!(presets.len() >= 13);
    for name in presets.iter().map(|preset| preset["name"].as_str().unwrap()) {
        assert!(text.contains(&format!("  {name} ")), "{name}");
        sandbox.run(&format!("init {name} -o {name}.toml")).ok();
        let from_file = sandbox.run(&format!("info {name}.toml --json")).ok();
        assert_eq!(
            (from_file.json(), from_file.stderr.as_str()),
            (sandbox.run(&format!("info {name} --json")).json(), "")
        );
    }
}

#[test]
fn init_and_info_read_well() {
    insta::assert_snapshot!("init", ofdmgen(&["init", "ls-2x2-epa"]).ok().stdout);
    insta::assert_snapshot!("info", ofdmgen(&["info", "ls-2x2-epa"]).ok().stdout);
}

#[test]
fn init_keeps_an_existing_file_unless_forced() {
    let sandbox = with_small_design();
    sandbox.run("init ls-2x2-epa -o tiny.toml").says(2, &["tiny.toml", "--force"]);
    assert_eq!(sandbox.read("tiny.toml"), SMALL);
    sandbox.run("init ls-2x2-epa -o tiny.toml --force").ok();
    assert!(sandbox.read("tiny.toml").contains("subcarriers = 300"));
}

#[test]
fn info_has_the_promised_keys() {
    let info = ofdmgen(&["info", "ls-2x2-epa", "--json", "--set", "formats.accumulator.rounding=floor"]).ok().json();
    assert_eq!((&info["multipliers"], &info["interval_cycles"]), (&12.into(), &2400.into()));
    assert_eq!((&info["memory_bits"], &info["single_buffer_memory_bits"]), (&84_000.into(), &75_600.into()));
    assert!(info["latency_cycles"].as_u64().unwrap() > 2400);
    let accumulator =
        info["signals"].as_array().unwrap().iter().find(|signal| signal["name"] == "accumulator").unwrap();
    assert_eq!(
        serde_json::json!([accumulator["format"], accumulator["bits"], accumulator["rounding"]]),
        serde_json::json!(["s10.7", 17, "floor"])
    );
}

#[test]
fn a_bad_file_is_refused_with_the_place_and_the_cause() {
    let sandbox = Sandbox::new();
    for (old, new, parts) in [
        ("subcarriers", "subcarrier", &["bad.toml:7:1", "subcarrier = 4", "nearest is `subcarriers`"][..]),
        ("sample", "smaple", &["bad.toml:11:1", "nearest is `sample`"]),
        ("[params]", "[param]", &["bad.toml:5:2", "nearest is `params`"]),
        ("tx = 2", "tx = 9", &["bad.toml:6:1", "from 1 to 8"]),
        ("tx = 2", "tx = \"two\"", &["bad.toml:6:1", "whole number"]),
        ("tx = 2", "tx = ", &["bad.toml:6:", "not valid TOML"]),
        ("\"s1.7\"", "\"s40.40\"", &["bad.toml:11:1", "80 bits wide"]),
        ("\"s1.7\"", "{ format = \"s1.7\", rounding = \"up\" }", &["bad.toml:11:29", "half-up"]),
        ("0..1", "0..9999999999", &["bad.toml:8:1", "limit"]),
        ("0..1", "1..0", &["bad.toml:8:1", "backwards"]),
        ("0..1", "-1, 3", &["bad.toml:8:1", "the same modulo 4"]),
        ("0..1", "0..2", &["bad.toml:8:1", "cannot resolve", "at most 2 taps"]),
        ("0..1", "0, 2", &["bad.toml:8:1", "cannot resolve", "2 taps apart"]),
        ("taps = \"0..1\"", "", &["bad.toml:5:", "`taps` is missing"]),
        ("tx = 2", "pilots = \"nowhere.csv\"", &["bad.toml:6:1", "nowhere.csv"]),
        ("version = 1", "version = 2", &["bad.toml:1:1", "newer"]),
        ("version = 1", "", &["bad.toml", "version = 1"]),
        ("ls-estimator", "ls-estimater", &["bad.toml:2:1", "nearest is `ls-estimator`"]),
        ("\"tiny\"", "\"Signal\"", &["bad.toml:3:1", "keyword of VHDL"]),
        ("\"tiny\"", "\"always\"", &["bad.toml:3:1", "keyword of Verilog"]),
        ("\"tiny\"", "\"2x2\"", &["bad.toml:3:1", "start with a letter"]),
        ("\"tiny\"", "\"a__b\"", &["bad.toml:3:1", "two underscores"]),
        ("\"tiny\"", "\"ACLK\"", &["bad.toml:3:1", "clash"]),
        ("\"tiny\"", "\"a/../b\"", &["bad.toml:3:1", "only ASCII letters"]),
    ] {
        sandbox.write("bad.toml", SMALL.replace(old, new));
        sandbox.run("generate bad.toml -o out").says(2, parts);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn a_bad_argument_is_refused() {
    let sandbox = with_small_design();
    sandbox.run("info ls-2x2-eap").says(2, &["nearest is `ls-2x2-epa`"]);
    sandbox.run("info gone.toml").says(2, &["gone.toml", "no such design file"]);
    sandbox.run("info tiny.toml --set params.unrol=2").says(2, &["--set params.unrol=2", "nearest is `unroll`"]);
    sandbox.run("info tiny.toml --set param.unroll=2").says(2, &["--set param.unroll=2", "nearest is `params`"]);
    sandbox.run("info tiny.toml --set unroll").says(2, &["table.key=value"]);
    sandbox.run("info tiny.toml --set name.x=1").says(2, &["not a table"]);
    assert_eq!(sandbox.run("info gone.toml --json").json()["status"], 2);
}

#[test]
fn formats_of_another_architecture_give_a_warning() {
    ofdmgen(&["info", "ls-2x2-epa", "--set", "params.architecture=folded"]).says(0, &["warning", "coefficient_sum"]);
}

#[test]
fn a_file_from_windows_means_the_same() {
    let sandbox = with_small_design();
    let text = format!("\u{feff}{}", SMALL.replace('\n', "\r\n").replace("s1.7", "S1.7"));
    sandbox.write("utf8.toml", &text);
    sandbox.write("utf16.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for name in ["utf8", "utf16"] {
        assert_eq!(sandbox.run(&format!("info {name}.toml")).ok().stdout, sandbox.run("info tiny.toml").stdout);
    }
}
