//! `generate` and `vectors`: what they write, and what they leave alone.

use std::path::Path;

use crate::sandbox::tree;
use crate::{Sandbox, with_small_design};

#[test]
fn the_folder_has_the_promised_layout_and_regenerates_itself() {
    let sandbox = with_small_design();
    sandbox.run("generate tiny.toml").ok();
    let first = tree(&sandbox.path("tiny"));
    for name in [
        "vhdl/tiny.vhd",
        "verilog/tiny.v",
        "tb/tiny_tb.vhd",
        "tb/tiny_tb.v",
        "vectors/stimulus.hex",
        "vectors/expected.hex",
        "design.toml",
        "README.md",
        "tiny.core",
    ] {
        assert!(first.contains_key(Path::new(name)), "{name}");
    }
    sandbox.run("generate tiny/design.toml -o again").ok();
    assert_eq!(first, tree(&sandbox.path("again")));
}

#[test]
fn one_language_can_be_chosen() {
    let sandbox = with_small_design();
    sandbox.run("generate tiny.toml --lang vhdl").ok();
    assert!(sandbox.path("tiny/vhdl").exists() && !sandbox.path("tiny/verilog").exists());
    assert_eq!(sandbox.run("verify tiny --json").ok().json()["runs"].as_array().unwrap().len(), 1);
    sandbox.run("verify tiny --sim icarus").says(2, &["--lang verilog"]);
}

#[test]
fn regenerating_drops_outdated_files_and_keeps_the_users() {
    let sandbox = with_small_design();
    sandbox.run("generate tiny.toml -o out").ok();
    sandbox.write("out/verilog/notes.txt", "mine");
    sandbox.write("out/verilog/tiny.v", "// edited");
    sandbox.run("generate tiny.toml -o out --set name=renamed").says(0, &["tiny.v.edited1"]);
    assert!(sandbox.path("out/vhdl/renamed.vhd").exists() && !sandbox.path("out/vhdl/tiny.vhd").exists());
    assert_eq!(
        [sandbox.read("out/verilog/notes.txt"), sandbox.read("out/verilog/tiny.v.edited1")],
        ["mine", "// edited"]
    );
}

#[test]
fn a_failed_run_changes_nothing() {
    let sandbox = with_small_design();
    sandbox.write("project/README.md", "mine");
    sandbox.run("generate tiny.toml -o out").ok();
    let before = tree(&sandbox.path(""));
    sandbox.run("generate tiny.toml -o project").says(2, &["README.md", "--force"]);
    sandbox.run("generate tiny.toml -o out --set params.tx=0").says(2, &["tx"]);
    sandbox.run("generate tiny.toml -o tiny.toml").says(2, &["tiny.toml"]);
    sandbox.run("vectors tiny.toml -o out --input tiny.toml").says(2, &["tiny.toml"]);
    assert_eq!(before, tree(&sandbox.path("")));
    sandbox.run("generate tiny.toml -o project --force").ok();
    assert!(sandbox.read("project/README.md").starts_with("# tiny"));
}

#[test]
fn vectors_follow_the_seed_or_the_users_samples() {
    let sandbox = with_small_design();
    let stimulus = |options: &str| {
        sandbox.run(&format!("vectors tiny.toml -o out {options}")).ok();
        sandbox.read("out/vectors/stimulus.hex")
    };
    assert_eq!(stimulus("--seed 5"), stimulus("--seed 5"));
    assert_ne!(stimulus("--seed 5"), stimulus("--seed 6"));
    sandbox.write("in.csv", "0.5,-0.5\n0,0.25\n-1,0\n0,0\n");
    assert_eq!(stimulus("--input in.csv"), "c040\n2000\n0080\n0000\n");
}

#[test]
fn the_committed_examples_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let sandbox = Sandbox::new();
    for folder in std::fs::read_dir(root.join("generated")).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, design) = (folder.file_name().unwrap().to_str().unwrap(), folder.join("design.toml"));
        let design = design.to_str().unwrap();
        let rtl_only = (!folder.join("tb").is_dir()).then_some("--rtl-only");
        let languages = ["vhdl", "verilog"].into_iter().filter(|language| folder.join(language).is_dir());
        let options = languages.flat_map(|language| ["--lang", language]).chain(rtl_only);
        let options: Vec<&str> = options.collect();
        sandbox.ofdmgen(&[&["generate", design, "-o", &format!("generated/{name}")], &options[..]].concat()).ok();
        let vectors = format!("testvectors/{name}");
        let frames = if name.starts_with("wifi-") { "1" } else { "16" };
        sandbox.ofdmgen(&["vectors", design, "--seed", "2", "--frames", frames, "-o", &vectors]).ok();
    }
    let mut bytes = 0;
    for part in ["generated", "testvectors"] {
        let (committed, fresh) = (tree(&root.join(part)), tree(&sandbox.path(part)));
        let stale: Vec<_> =
            committed.keys().chain(fresh.keys()).filter(|path| committed.get(*path) != fresh.get(*path)).collect();
        assert!(stale.is_empty(), "run `cargo xtask regen`: {part}/ differs in {stale:?}");
        bytes += committed.values().map(String::len).sum::<usize>();
    }
    assert!(bytes < 3_000_000, "{bytes}");
}
