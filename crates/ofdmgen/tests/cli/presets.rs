//! Starting from a preset or a core: which one a name means, and what a changed parameter does to it.

use crate::{SMALL, Sandbox};

#[test]
fn every_core_and_link_starts_a_file() {
    let sandbox = Sandbox::new();
    for core in ofdmgen_cores::cores() {
        let text = sandbox.run(&format!("init {}", core.name)).ok().stdout;
        sandbox.write("start.toml", &text);
        let info = sandbox.run("info start.toml --json").ok();
        assert_eq!((&info.json()["core"], info.stderr.as_str()), (&core.name.into(), ""));
        // No format is pinned, so all follow the parameters.
        let pinned = text.split_once("formats]\n").unwrap().1.lines().filter(|line| !line.starts_with('#'));
        assert!(pinned.into_iter().all(|line| !line.contains("= \"s") || line.starts_with("overflow")), "{text}");
        let first_preset = &core.presets()[0].name;
        sandbox.run(&format!("info {}", core.name)).says(2, &[&format!("ofdmgen init {}", core.name), first_preset]);
    }
    for link in ofdmgen_link::links::LINKS {
        let text = sandbox.run(&format!("init {}", link.name)).ok().stdout;
        assert!(text.contains(&format!("link = \"{}\"", link.name)), "{text}");
        sandbox.run(&format!("sim {}", link.name)).says(2, &[&format!("ofdmgen init {}", link.name)]);
    }
}

#[test]
fn a_far_off_guess_gets_the_choices_alone() {
    let sandbox = Sandbox::new();
    for (line, choices) in [
        ("info fft-64 --set params.order=zigzag", "natural, bit-reversed, centered"),
        ("info fft-64 --set params.points=64", "size, direction"),
        ("info ls-2x2-epa --set params.architecture=systolic", "matrix, factored, folded"),
        ("info polar", "fft-64"),
    ] {
        let output = sandbox.run(line);
        output.says(2, &["the choices are", choices]);
        assert!(!output.stderr.contains("nearest"), "{output:?}");
    }
    sandbox.run("info fft-64 --set params.order=reversed").says(2, &["the nearest is `bit-reversed`"]);
}

#[test]
fn a_note_says_when_a_folder_or_a_file_hides_a_preset() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", SMALL);
    sandbox.run("generate tiny.toml -o fft-64").ok();
    let info = sandbox.run("info fft-64 --json");
    info.says(0, &["note: using the file fft-64/design.toml, not the preset `fft-64`"]);
    assert_eq!(info.json()["name"], "tiny");
    assert_eq!(sandbox.run("info ./fft-64").ok().stderr, "");
    sandbox.run("verify fft-64 --sim icarus").says(0, &["note: checking the folder fft-64, not the preset"]);

    sandbox.write("ifft-64", SMALL);
    sandbox.run("info ifft-64").says(0, &["note: using the file ifft-64, not the preset"]);
    sandbox.run("init ls-2x2-epa -o ls-2x2-epa").ok();
    sandbox.run("init mimo-ls-2x2-epa -o mimo-ls-2x2-epa").says(0, &["note: estimator: using the file ls-2x2-epa"]);
    sandbox.run("init mimo-ls-2x2-epa").says(0, &["note: using the file mimo-ls-2x2-epa, not the preset"]);

    // A folder that holds no design hides nothing.
    sandbox.write("vector-product-16/notes.txt", "");
    assert!(sandbox.run("verify vector-product-16 --sim icarus").ok().stdout.contains("PASS"));
}

/// The SQNR of a design on `noise.csv`, with what `run` warned of.
fn sqnr_db(sandbox: &Sandbox, design: &str) -> (f64, String) {
    let run = |engine: &str| sandbox.run(&format!("run {design} --input noise.csv --engine {engine}")).ok();
    let values = |csv: &str| Vec::from_iter(csv.split([',', '\n']).filter_map(|cell| cell.parse::<f64>().ok()));
    let model = run("model");
    let exact = values(&run("float").stdout);
    let signal: f64 = exact.iter().map(|x| x * x).sum();
    let noise: f64 = exact.iter().zip(values(&model.stdout)).map(|(x, y)| (x - y).powi(2)).sum();
    (10.0 * (signal / noise).log10(), model.stderr)
}

#[test]
fn pinned_formats_get_a_warning_whose_advice_restores_the_precision() {
    let sandbox = Sandbox::new();
    let part = |n: u64| (n * n * 7919 % 1009) as f64 / 1009.0 - 0.5;
    sandbox.write("noise.csv", (0..512).map(|n| format!("{},{}\n", part(2 * n), part(2 * n + 1))).collect::<String>());
    let (unscaled, _) = sqnr_db(&sandbox, "fft-512");

    let scaled = "fft-512 --set params.scaling=1/N --set formats.result=s2.18";
    let (pinned, warning) = sqnr_db(&sandbox, scaled);
    assert!(pinned < unscaled - 6.0, "{pinned} {unscaled}");
    assert!(warning.contains("`product2` loses precision") && warning.contains("`product4`"), "{warning}");
    let advice = warning.split_once("for the same widths, ").unwrap().1.lines().next().unwrap();
    let (mended, warning) = sqnr_db(&sandbox, &format!("{scaled} {advice}"));
    assert!(mended >= unscaled && !warning.contains("pins"), "{mended} {unscaled} {warning}");

    // The same change made in a file.
    let text = sandbox.run("init fft-512").ok().stdout;
    sandbox.write("edited.toml", text.replace("# scaling = \"none\"", "scaling = \"1/N\""));
    sandbox.run("info edited.toml").says(0, &["`product4` loses precision", "`result` loses precision"]);
}

#[test]
fn other_presets_warn_of_their_pinned_formats_too() {
    let sandbox = Sandbox::new();
    for (line, part) in [
        ("info fft-64 --set params.size=1024", "`result` may overflow as s8.8"),
        ("info ifft-64 --set params.scaling=1/N", "--set formats.result=s2.14"),
        ("info ls-2x2-epa --set params.subcarriers=1200", "`accumulator` may overflow"),
        ("info prp-modulator-64 --set params.level=0.01", "`postfix` loses precision"),
        (
            "sim mimo-ls-2x2-epa --snr 10 --frames 1 --set cores.estimator.params.subcarriers=1200",
            "cores.estimator.formats",
        ),
    ] {
        let output = sandbox.run(line);
        assert!(output.stderr.contains(part), "{output:?}");
    }
    for harmless in ["fft-512 --set params.order=bit-reversed", "ls-2x2-epa --set params.unroll=4 --set params.rx=4"] {
        assert_eq!(sandbox.run(&format!("info {harmless}")).ok().stderr, "");
    }
    for preset in ofdmgen_link::links::presets() {
        assert_eq!(sandbox.run(&format!("init {}", preset.name)).ok().stderr, "", "{}", preset.name);
    }
}

#[test]
fn a_table_too_large_for_hdl_is_refused_with_its_size() {
    let sandbox = Sandbox::new();
    let design = |params: &str| format!("version = 1\ncore = \"ls-estimator\"\n[params]\nsubcarriers = 4096\n{params}");
    sandbox.write("matrix.toml", design("tx = 8\nrx = 8\ntaps = \"0..511\""));
    sandbox.write("factored.toml", design("architecture = \"factored\"\ntaps = \"0..2047\""));
    for command in ["generate", "verify", "synth --target ecp5"] {
        sandbox.run(&format!("{command} matrix.toml")).says(2, &["`coefficient`", "16777216", "at most 128 taps"]);
        sandbox.run(&format!("{command} factored.toml")).says(2, &["`twiddle`", "8388608", "folded"]);
    }
}

#[test]
fn only_double_buffers_are_halved() {
    let sandbox = Sandbox::new();
    let saved_bits = |preset: &str| {
        let info = sandbox.run(&format!("info {preset} --json")).ok().json();
        info["memory_bits"].as_u64().unwrap() - info["single_buffer_memory_bits"].as_u64().unwrap()
    };
    // 300 subcarriers at two antennas, in parts of 7 bits.
    assert_eq!(saved_bits("ls-2x2-epa"), 300 * 2 * 2 * 7);
    for preset in ["array-receiver-8", "fft-64", "cp-combiner-64"] {
        assert_eq!(saved_bits(preset), 0, "{preset}");
        assert!(!sandbox.run(&format!("info {preset}")).ok().stdout.contains("counting"));
    }
}
