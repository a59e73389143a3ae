//! A generated folder's scoreboard on Verilator, by the command in its data sheet.

use std::fs;

use ofdmgen_cores::{Core, Folder, Vectors, preset};
use ofdmgen_model::Design;
use ofdmgen_rtl::Language;

use crate::{command_in, shell};

fn design(name: &str, settings: &[&str]) -> Design {
    settings.iter().fold(preset(name).unwrap(), |design, setting| design.with(setting).unwrap())
}

/// Runs the hardware of one design beside the model of another. `edit` may change the text of each file of the RTL.
fn simulate(hardware: &Design, model: &Design, edit: impl Fn(&str) -> String) -> (bool, String) {
    let core = Core::new(hardware).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    for (name, text) in Folder::new(&core, &[Language::Verilog], &Vectors::of(&core, &[]).unwrap()).files {
        let path = scratch.path().join(&name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, if name.starts_with("verilog/") { edit(&text) } else { text }).unwrap();
    }
    fs::write(scratch.path().join("design.toml"), model.model().unwrap().signature().resolved_file()).unwrap();
    shell(scratch.path(), &command_in(&fs::read_to_string(scratch.path().join("README.md")).unwrap(), "verilator "))
}

fn passes(design: &Design) {
    let (succeeded, log) = simulate(design, design, str::to_owned);
    assert!(succeeded && log.contains("\nPASS: ") && !log.contains("%Warning"), "{log}");
}

fn fails(result: (bool, String), words: &str) {
    let (succeeded, log) = result;
    assert!(!succeeded && log.contains(words) && !log.contains("PASS"), "{log}");
}

#[test]
fn a_core_with_loads_tags_and_a_flag_passes() {
    passes(&design("equalizer-64-mmse", &["tag_bits=3"]));
}

#[test]
#[ignore = "slow; CI runs it"]
fn every_kind_of_stream_passes() {
    passes(&design("route-tags", &["params.beats=any", "back_pressure=false"]));
    passes(&design("reframe-80", &[]));
    passes(&design("join-2", &[]));
    passes(&design("cp-combiner-64", &["params.prefix='16, 12*2'"]));
    passes(&design("pilot-receiver-64", &[]));
    passes(&design("vector-product-16", &["formats.estimate=s4.60", "formats.sample=u9.3"]));
}

#[test]
#[ignore = "slow; CI runs it"]
fn a_wrong_value_a_wrong_flag_and_a_missing_frame_fail() {
    let rounded =
        |mode: &str| design("vector-product-16", &[&format!("formats.estimate={{format='s3.8',rounding='{mode}'}}")]);
    fails(simulate(&rounded("floor"), &rounded("half-even"), str::to_owned), ", beat 0, field ");

    let equalizer = design("equalizer-64-zf", &[]);
    let inverted = |text: &str| text.replace("assign overflow = ", "assign overflow = 1'b1 ^ ");
    fails(simulate(&equalizer, &equalizer, inverted), "beat 63, flags: expected");

    let route = design("route-tags", &[]);
    let silent = |text: &str| text.replace("assign m_axis_out1_tvalid = ", "assign m_axis_out1_tvalid = 1'b0 & ");
    fails(simulate(&route, &route, silent), "FAIL: the core and the model have not given the same frames");
}
