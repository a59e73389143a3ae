//! What a system's file means, and what is said of one that cannot work.

use num_complex::Complex64;
use ofdmgen_model::{Arithmetic, Design, Model, Monitor, Ports, SignalKind, presets, stimulus};

use crate::{assert_near, column, flat, noise};

fn system(parts: &str) -> Design {
    Design::parse("test", &format!("version = 1\ncore = 'system'\n{parts}")).unwrap()
}

fn built(design: Design) -> Box<dyn Model> {
    design.model().unwrap_or_else(|error| panic!("{error}"))
}

fn outputs(model: &dyn Model) -> Vec<Vec<i128>> {
    let mut monitor = Monitor::new(model.signature());
    stimulus::frames(model, 1).iter().map(|frame| model.run(frame, &mut monitor).unwrap()).collect()
}

const RECEIVER: &str = "
[parts.prefix]
design = 'cp-combiner-64'
[parts.transform]
core = 'fft'
params = { size = 64 }
formats = { result = 's8.8' }
[parts.equalize]
core = 'equalizer'
params = { carriers = 64 }
";

#[test]
fn a_chain_written_out_is_the_cp_receiver() {
    let own = system(RECEIVER).with("parts.prefix.formats.sample=s1.11").unwrap();
    let own = built(own.with("parts.equalize.formats.channel=s4.12").unwrap());
    let preset = built(ofdmgen_model::preset("cp-receiver-64").unwrap());
    let roles = Vec::from_iter(own.signature().loads.iter().map(|load| load.role));
    assert_eq!(roles, ["prefix_order", "equalize_channel"]);
    for frame in stimulus::frames(&*preset, 1) {
        let run = |model: &dyn Model| model.run(&frame, &mut Monitor::new(model.signature())).unwrap();
        assert_eq!(run(&*own), run(&*preset));
    }
}

#[test]
fn an_input_follows_its_wire_unless_it_has_a_format() {
    let format = |design: &Design, signal| {
        built(design.clone()).signature().signal(signal).map(|signal| signal.format().to_string())
    };
    let conversions =
        |design: &Design| built(design.clone()).graph().unwrap().parts.iter().filter(|part| part.is_inserted).count();
    let follows = system(RECEIVER);
    assert_eq!((format(&follows, "transform_sample"), conversions(&follows)), (None, 0));
    assert_eq!(format(&follows, "transform_stage1").unwrap(), "s2.16");

    let preset = system(&RECEIVER.replace("core = 'fft'", "design = 'fft-64'"));
    assert_eq!((format(&preset, "transform_sample").unwrap(), conversions(&preset)), ("s1.11".to_owned(), 1));
    assert_eq!(conversions(&preset.clone().with("parts.transform.formats.sample=auto").unwrap()), 0);
    assert_eq!(conversions(&preset.clone().with_one_format_a_wire(&[]).unwrap()), 0);

    // The system's own table has the last word, and a mode alone leaves the format.
    let outer =
        preset.with("formats.transform_result=s7.9").unwrap().with("formats.transform_result.rounding=floor").unwrap();
    assert_eq!(format(&outer, "transform_result").unwrap(), "s7.9");
    assert_eq!(
        format(&follows.with("parts.transform.formats.result.rounding=floor").unwrap(), "transform_result").unwrap(),
        "s8.8"
    );
}

#[test]
fn systems_nest_from_files_and_their_resolved_file_stands_alone() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        path
    };
    let head = "version = 1\ncore = 'system'\n";
    write("lib/pilots.csv", &"1,0\n".repeat(64));
    write("lib/receiver.toml", &format!("{head}{RECEIVER}"));
    let estimate =
        "[parts.taps]\ncore = 'ls-estimator'\nparams = { subcarriers = 64, taps = '0..3', pilots = 'pilots.csv' }";
    write(
        "lib/middle.toml",
        &format!("{head}[parts.rx]\ndesign = 'receiver.toml'\n[parts.symbols]\ncore = 'split'\n{estimate}"),
    );
    let top =
        write("top.toml", &format!("{head}[formats]\nrounding = 'floor'\n[parts.all]\ndesign = 'lib/middle.toml'"));
    let design = Design::read(&top).unwrap().with("parts.all.parts.rx.parts.transform.formats.result=s7.9").unwrap();
    let model = built(design);
    let result = model.signature().signal("all_rx_transform_result").unwrap();
    assert_eq!((result.format().to_string(), result.quantizer.rounding.name()), ("s7.9".to_owned(), "floor"));
    assert_eq!(model.signature().loads[1].role, "all_rx_equalize_channel");

    model.signature().attachments.iter().for_each(|(name, text)| drop(write(&format!("out/{name}"), text)));
    let again = built(Design::read(&write("out/design.toml", &model.signature().resolved_file())).unwrap());
    assert_eq!(again.signature().resolved_file(), model.signature().resolved_file());
    assert_eq!(outputs(&*again), outputs(&*model));

    let circle = write("circle.toml", &format!("{head}[parts.inner]\ndesign = 'circle.toml'"));
    assert!(Design::read(&circle).unwrap().model().err().unwrap().to_string().contains("contains itself"));
}

#[test]
fn each_pilot_symbol_equalises_the_data_after_it() {
    let model = built(ofdmgen_model::preset("pilot-receiver-64").unwrap());
    let pilots = model.signature().attachments[0].1.lines().skip(1).map(|row| row.split_once(',').unwrap());
    let pilots = Vec::from_iter(pilots.map(|(re, im)| Complex64::new(re.parse().unwrap(), im.parse().unwrap())));
    let mut ports = Ports::reference(&*model);
    for slot in 0..2 {
        let taps = noise(slot, 3);
        for symbol in 0..8 {
            let sent = if symbol == 0 { pilots.clone() } else { noise(10 * slot + symbol + 2, 52) };
            let turn = |k: i32, n: i32| Complex64::cis(std::f64::consts::TAU * f64::from(k * n) / 64.0);
            let sample = |n: i32| -> Complex64 {
                let carriers = (-26..=26).filter(|k| *k != 0).zip(&sent);
                carriers
                    .map(|(k, x)| (0..).zip(&taps).map(|(l, h)| h * x * turn(k, n - l) / 64.0).sum::<Complex64>())
                    .sum()
            };
            ports.send("s_axis", flat(&Vec::from_iter((-16..64).map(sample)))).unwrap();
            match ports.receive("m_axis").unwrap() {
                Some(frame) => assert_near(&column(&frame.values, 3), &sent, 1e-9),
                None => assert_eq!(symbol, 0),
            }
        }
    }
}

#[test]
fn a_trace_has_every_computed_signal_of_every_core() {
    for preset in presets().iter().filter(|preset| !preset.name.contains("4x4") && !preset.name.contains("etu")) {
        let model = built(preset.design());
        let signature = model.signature();
        let mut process = model.start(Arithmetic::Plain);
        let mut monitor = Monitor::tracing(signature);
        let frames = stimulus::in_sequence(&*model, &[stimulus::realistic(&*model, 1)], 1);
        frames.iter().take(2).for_each(|frame| drop(process.step(frame, &mut monitor).unwrap()));
        for (signal, values) in signature.signals.iter().zip(monitor.take_trace().signals) {
            assert!(signal.kind != SignalKind::Computed || !values.is_empty(), "{}: {}", preset.name, signal.name);
        }
    }
}

#[test]
fn mistakes_are_named_in_the_users_terms() {
    let changed = |from: &str, to: &str| RECEIVER.replace(from, to);
    let after = |more: &str| format!("{RECEIVER}{more}");
    let fft = "[parts.a]\ncore = 'fft'\nparams = { size = 8 }\n";
    let behind_fft = |more: &str| format!("{fft}{more}");
    let join = "[parts.j]\ncore = 'join'\nfrom = ['r.0', 'r.1']";
    let cases: [(String, &[&str]); 22] = [
        (
            changed("size = 64", "size = 32"),
            &["test:6:", "`transform` takes frames of 32 beats, but `prefix` gives frames of 64"],
        ),
        (
            changed("cp-combiner-64", "cp-combiner-64-2rx"),
            &["takes 1 complex value in a beat, but `prefix` gives 2 complex values", "`split`"],
        ),
        (after("[parts.back]\ndesign = 'ifft-64'"), &["`equalize` gives 1 complex value and 1 real one"]),
        (after("loads = { channel = 'input' }"), &["the `channel` of `equalize` takes frames of 64 beats"]),
        (after("loads = { chanel = 'transform' }"), &["test:13:", "no load `chanel`", "nearest is `channel`"]),
        (changed("core = 'fft'", "core = 'fft'\nfrom = 'equalize'"), &["loop: transform -> equalize -> transform"]),
        (after("loads = { channel = 'equalize' }"), &["loop: equalize -> equalize"]),
        (after("from = 'prefix'"), &["test:6:", "the part `transform` is not used"]),
        (after("from = 'transfrom'"), &["test:13:", "no part `transfrom`", "nearest is `transform`"]),
        (after("from = 'transform.1'"), &["`transform` has no output `1`"]),
        (after("from = ['transform', 'prefix']"), &["only a `join` takes several"]),
        (
            changed("size = 64", "size = 63"),
            &["test:8:", "in `transform`, `size` must have no prime factor but 2, 3 and 5"],
        ),
        (changed("result", "reslt"), &["test:9:", "nearest is `result`"]),
        (after("[formats]\ntransform_reslt = 's1.1'"), &["test:14:", "nearest is `transform_result`"]),
        (changed("design = 'cp-combiner-64'", ""), &["`prefix` needs a `design`"]),
        (changed("cp-combiner-64", "cp-combinr-64"), &["test:5:", "nearest is `cp-combiner-64`"]),
        (changed("parts.prefix", "parts.pre-fix"), &["`pre-fix` cannot name a part"]),
        (changed("parts.prefix", "parts.Transform"), &["two parts or wires would be called `transform`"]),
        (String::new(), &["a system needs a part"]),
        (
            behind_fft(&format!("[parts.r]\ncore = 'route'\nparams = {{ pattern = [0, 1, 1] }}\n{join}")),
            &["in `j`", "1 and 2 frames"],
        ),
        (
            behind_fft(&format!("[parts.r]\ncore = 'route'\nparams = {{ tags = [0, 1] }}\n{join}")),
            &["routed by different tags"],
        ),
        (
            format!("[parts.cut]\ndesign = 'reframe-80'\n{RECEIVER}"),
            &["cannot be kept in step behind `cut`", "any length"],
        ),
    ];
    for (parts, causes) in cases {
        let error = system(&parts).model().err().unwrap_or_else(|| panic!("{parts}")).to_string();
        assert!(causes.iter().all(|cause| error.contains(cause)), "{causes:?}\n{error}");
    }
    let mistyped = Design::parse("test", &format!("version = 1\ncore = 'sytem'\n{RECEIVER}")).unwrap();
    assert!(mistyped.model().err().unwrap().to_string().contains("only a system has parts"));
}
