//! The files that radios, oscilloscopes and logic analysers save, through `run` and `decode`.

use std::f64::consts::{PI, TAU};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use num_complex::Complex64;
use ofdmgen_link::wifi::{Rate, Transmitter, with_fcs};
use serde_json::{Value, json};

use crate::Sandbox;
use crate::sandbox::Output;

/// Runs `fft-64` on a file, which should hold 64 samples of 0.25 - 0.5j.
fn run(name: &str, contents: impl AsRef<[u8]>, flags: &str) -> Output {
    let sandbox = Sandbox::new();
    sandbox.write(name, contents);
    sandbox.run(format!("run fft-64 --input {name} {flags}").trim_end())
}

#[track_caller]
fn assert_spectrum(output: Output, first_row: &str) {
    assert_eq!((output.stderr.as_str(), output.stdout), ("", format!("re0,im0\n{first_row}\n{}", "0,0\n".repeat(63))));
}

fn table(header: &str, row: &str) -> String {
    format!("{header}\n{}", format!("{row}\n").repeat(64))
}

#[test]
fn a_header_says_which_column_is_which_or_is_warned_of() {
    assert_spectrum(run("imag-first.csv", table("din_i,din_r", "-0.5,0.25"), ""), "16,-32");
    assert_spectrum(run("real-first.csv", table("din_r,din_i", "0.25,-0.5"), ""), "16,-32");
    let unknown = table("left,right", "-0.5,0.25");
    run("x.csv", &unknown, "").says(0, &["warning", "`left`, `right`", "--columns"]);
    assert_spectrum(run("x.csv", &unknown, "--columns right,left"), "16,-32");
    assert_spectrum(run("x.csv", table("", "-0.5,0.25"), "--swap-iq"), "16,-32");
}

#[test]
fn time_is_not_taken_as_a_sample() {
    let rows: String = (0..64).map(|n| format!("{:.3e},0.25\n", f64::from(n) * 5e-8)).collect();
    let scope = format!("Second,Volt\n{rows}");
    run("scope.csv", &scope, "").says(2, &["`Second`", "--real"]);
    assert_spectrum(run("scope.csv", &scope, "--real"), "16,0");
}

#[test]
fn bytes_are_read_or_their_format_is_named() {
    assert_spectrum(run("constant.cs8", [0x20, 0xc0].repeat(64), ""), "16,-32");
    assert_spectrum(run("constant.bin", [0xa0, 0x40].repeat(64), "--input-format cu8"), "16,-32");
    run("constant.bin", [0x20, 0xc0].repeat(64), "").says(2, &["--input-format", "cs8"]);
}

#[test]
fn too_many_titles_name_the_limit() {
    run("x.csv", table(&"A title\n".repeat(2000), "0.25,-0.5"), "").says(2, &["limit of 1000 title lines"]);
}

#[test]
fn hexadecimal_rows_are_never_dropped() {
    let rows = "fffe fffc\n".repeat(64) + &"0010 0020\n".repeat(64);
    let output = run("hex-rows.mem", &rows, "--gain 1/64").ok();
    let lines: Vec<_> = output.stdout.lines().collect();
    assert_eq!((lines.len(), lines[1], lines[65]), (129, "-2,-4", "16,32"));
    run("hex-rows.txt", &rows, "").says(2, &["hex-rows.txt:1", "--radix"]);
}

#[test]
fn flat_lists_are_warned_of_until_a_flag_settles_them() {
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (128,)}";
    let numbers = [0.25, -0.5].map(f32::to_le_bytes).concat().repeat(64);
    let npy = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &numbers].concat();
    run("interleaved.npy", &npy, "").says(0, &["warning", "--interleaved"]);
    assert_spectrum(run("interleaved.npy", &npy, "--interleaved"), "16,-32");

    let line = ["0.25,-0.5"; 64].join(",");
    let output = run("one-line.csv", &line, "");
    output.says(0, &["warning", "--interleaved"]);
    assert!(output.stdout.starts_with("re0,im0\n16,-32\n0,0\n"));
    assert_spectrum(run("one-line.csv", &line, "--interleaved"), "16,-32");
}

#[test]
fn ila_exports_are_read_with_a_fraction_as_gain() {
    let start = "Sample in Buffer,Sample in Window,TRIGGER";
    let with_radix =
        |radix| format!("{start},rx_i[11:0],rx_q[11:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},{radix}");
    for (header, row) in [
        (with_radix("SIGNED"), "0,0,0,512,-1024"),
        (with_radix("HEX"), "0,0,0,200,c00"),
        (format!("{start},design_1_i/rx_i[11:0],design_1_i/rx_q[11:0]"), "0,0,0,512,-1024"),
    ] {
        assert_spectrum(run("ila.csv", table(&header, row), "--gain 1/2048"), "16,-32");
    }
    assert_spectrum(run("x.csv", table("", "-512,1024"), "--gain -2^-11"), "16,-32");
    run("x.csv", table("", "1,1"), "--gain 1/0").says(2, &["finite"]);
}

#[test]
fn raw_codes_are_read_and_written() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        sandbox.run(&format!("run fft-64 --set formats.sample=s1.11 --set formats.result=s8.8 --force {flags}"))
    };
    let spectrum =
        [&[16 * 256, -32 * 256][..], &[0; 126]].concat().into_iter().flat_map(i16::to_le_bytes).collect::<Vec<_>>();
    sandbox.write("values.csv", table("re,im", "0.25,-0.5"));
    sandbox.write("codes.ci16", [512, -1024].map(i16::to_le_bytes).concat().repeat(64));
    run("--input values.csv --output y.ci16").says(0, &["clipped", "--raw-output"]);
    for flags in
        ["--input values.csv --raw-output", "--input codes.ci16 --raw", "--input codes.ci16 --raw --engine float"]
    {
        assert_eq!(run(&format!("{flags} --output y.ci16")).ok().stderr, "");
        assert_eq!(fs::read(sandbox.path("y.ci16")).unwrap(), spectrum, "{flags}");
    }
    assert_spectrum(run("--input codes.ci16 --raw-input"), "16,-32");
    assert_spectrum(run("--input codes.ci16 --raw"), "4096,-8192");
    run("--input values.csv --raw").says(2, &["values.csv:2", "no raw code", "--raw-output"]);
}

#[test]
fn each_frame_on_a_pipe_is_answered_before_the_next_is_sent() {
    // Only a failure waits for this long.
    const PATIENCE: Duration = Duration::from_secs(120);
    for (format, frame) in [("text", "0.25,-0.5\r\n".repeat(64).into_bytes()), ("cs8", [0x20, 0xc0].repeat(64))] {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command(&["run", "fft-64", "--input", "-", "--input-format", format]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || stdout.lines().map(Result::unwrap).try_for_each(|line| sender.send(line)));
        for header_lines in [1, 0, 0] {
            stdin.write_all(&frame).unwrap();
            let answer: Vec<_> = (0..header_lines + 64).map(|_| lines.recv_timeout(PATIENCE).unwrap()).collect();
            assert_eq!(answer[header_lines], "16,-32");
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

/// The sample at which the packet's long symbols start, at the channel's own rate.
const START: f64 = 392.0;

/// A packet of 60 octets in QPSK at rate 1/2, whose carrier is off by 1/200 of the channel's width.
fn packet() -> Vec<Complex64> {
    let psdu = with_fcs(&Vec::from_iter(0..56));
    let waveform = Transmitter::default().packet(Rate::from_mbps(12).unwrap(), &psdu, 93).unwrap();
    let scaled = waveform.iter().map(|x| Complex64::new(x.re.into(), x.im.into()) * 0.2);
    let silence = [Complex64::ZERO; 200];
    shifted(&Vec::from_iter(silence.into_iter().chain(scaled).chain(silence)), 0.005)
}

fn shifted(samples: &[Complex64], turns: f64) -> Vec<Complex64> {
    samples.iter().zip(0..).map(|(x, n)| x * Complex64::cis(TAU * turns * f64::from(n))).collect()
}

/// By the sampling theorem, with no window.
fn oversampled(samples: &[Complex64], ratio: f64) -> Vec<Complex64> {
    let sinc = |t: f64| if t == 0.0 { 1.0 } else { (PI * t).sin() / (PI * t) };
    let at = |time: f64| samples.iter().zip(0..).map(|(x, n)| x * sinc(time - f64::from(n))).sum();
    (0..(samples.len() as f64 * ratio) as u32).map(|n| at(f64::from(n) / ratio)).collect()
}

fn parts(samples: &[Complex64]) -> impl Iterator<Item = f64> {
    samples.iter().flat_map(|x| [x.re, x.im])
}

fn cf32(samples: &[Complex64]) -> Vec<u8> {
    parts(samples).flat_map(|x| (x as f32).to_le_bytes()).collect()
}

fn write_sigmf(sandbox: &Sandbox, samples: &[Complex64], sample_rate: f64, capture: Value) {
    let global = json!({ "core:datatype": "cf32_le", "core:sample_rate": sample_rate });
    sandbox.write("x.sigmf-meta", json!({ "global": global, "captures": [capture] }).to_string());
    sandbox.write("x.sigmf-data", cf32(samples));
}

/// Demands the packet, as a channel of this width has it in a capture at this rate, both in millions.
#[track_caller]
fn assert_packet(sandbox: &Sandbox, arguments: &str, sample_rate: f64, bandwidth: f64) -> Output {
    let output = sandbox.run(&format!("decode {arguments} --json")).ok();
    let document = output.json();
    let [packet] = &document["packets"].as_array().unwrap()[..] else { panic!("{output:#?}") };
    assert_eq!(packet["start"], (START * sample_rate / bandwidth).round() as i64, "{output:#?}");
    assert_eq!(packet["rate_mbps"], (0.6 * bandwidth).round() as i64);
    assert_eq!((&packet["length"], &packet["fcs_ok"]), (&json!(60), &json!(true)));
    assert!((packet["cfo_hz"].as_f64().unwrap() / (5e3 * bandwidth) - 1.0).abs() < 0.02, "{packet}");
    assert_eq!([&document["sample_rate"], &document["bandwidth_hz"]], [sample_rate * 1e6, bandwidth * 1e6]);
    output
}

#[test]
fn packets_come_from_bytes_wav_files_and_bit_strings() {
    let sandbox = Sandbox::new();
    let codes: Vec<i16> = parts(&packet()).map(|x| (x * 32768.0) as i16).collect();
    sandbox.write("packet.cs8", Vec::from_iter(codes.iter().map(|code| (code >> 8) as u8)));
    let wav = |rate: u32| {
        let format = [16, 0x0002_0001, rate, 4 * rate, 0x0010_0004].map(u32::to_le_bytes).concat();
        let samples: Vec<u8> = codes.iter().flat_map(|code| code.to_le_bytes()).collect();
        [b"RIFF\0\0\0\0WAVEfmt ", &format[..], b"data", &(samples.len() as u32).to_le_bytes(), &samples].concat()
    };
    sandbox.write("packet.wav", wav(20_000_000));
    let rows: String = codes.chunks(2).map(|pair| format!("0,0,0,{:016b},{:016b}\n", pair[0], pair[1])).collect();
    sandbox.write("ila.csv", format!("Sample in Buffer,Sample in Window,TRIGGER,rx_i[15:0],rx_q[15:0]\n{rows}"));
    for name in ["packet.cs8", "packet.wav", "ila.csv"] {
        assert!(!assert_packet(&sandbox, name, 20.0, 20.0).stderr.contains("warning"));
    }
    sandbox.write("audio.wav", wav(48_000));
    assert_packet(&sandbox, "audio.wav", 20.0, 20.0).says(0, &["warning", "0.048 MS/s", "--sample-rate"]);
}

#[test]
fn packets_come_from_matlab_workspaces() {
    let element = |kind: u32, data: &[u8]| {
        let padding = vec![0; data.len().next_multiple_of(8) - data.len()];
        [&kind.to_le_bytes()[..], &(data.len() as u32).to_le_bytes(), data, &padding].concat()
    };
    let variable = |name: &str, planes: &[&[f64]]| {
        let class = if planes.len() == 2 { 0x806 } else { 6 };
        let mut content = element(6, &[class, 0].map(u32::to_le_bytes).concat());
        content.extend(element(5, &[1, planes[0].len() as u32].map(u32::to_le_bytes).concat()));
        content.extend(element(1, name.as_bytes()));
        for plane in planes {
            content.extend(element(9, &Vec::from_iter(plane.iter().flat_map(|x| x.to_le_bytes()))));
        }
        element(14, &content)
    };
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    let (real, imaginary): (Vec<_>, Vec<_>) = packet().iter().map(|x| (x.re, x.im)).unzip();
    let scalars = (0..14).flat_map(|n| variable(&format!("k{n}"), &[&[1.0]])).collect();
    let sandbox = Sandbox::new();
    let workspace = [header.clone(), scalars, variable("t", &[&real]), variable("rx", &[&real, &imaginary])];
    sandbox.write("workspace.mat", workspace.concat());
    sandbox.run("decode workspace.mat").says(2, &["choose from `rx`, `t` with --variable"]);
    assert_packet(&sandbox, "workspace.mat --variable rx", 20.0, 20.0);
    sandbox.write("separate-iq.mat", [header, variable("Q", &[&imaginary]), variable("I", &[&real])].concat());
    for flags in ["", " --variable I,Q", " --variable I --variable Q"] {
        assert_packet(&sandbox, &format!("separate-iq.mat{flags}"), 20.0, 20.0);
    }
}

#[test]
fn a_capture_need_not_say_where_it_starts() {
    let sandbox = Sandbox::new();
    for capture in [json!({ "core:frequency": 5.18e9 }), json!({ "core:sample_start": 0.0 })] {
        write_sigmf(&sandbox, &packet(), 20e6, capture);
        assert_packet(&sandbox, "x.sigmf-meta", 20.0, 20.0);
    }
}

#[test]
fn narrow_channels_have_their_own_rates_and_times() {
    let sandbox = Sandbox::new();
    for (width, nanoseconds, half_megabits) in [(10.0, 39_200u32, 12), (5.0, 78_400, 6)] {
        write_sigmf(&sandbox, &packet(), width * 1e6, json!({}));
        let output = assert_packet(&sandbox, "x.sigmf-meta --pcap x.pcap", width, width);
        output.says(0, &[&format!("{width} MS/s (from the file's metadata) as a {width} MHz channel of 802.11p")]);
        let pcap = fs::read(sandbox.path("x.pcap")).unwrap();
        assert_eq!((&pcap[28..32], pcap[49]), (&nanoseconds.to_le_bytes()[..], half_megabits));
    }
    assert_packet(&sandbox, "x.sigmf-meta --sample-rate 20", 20.0, 20.0).says(0, &["overrides the 5 MS/s"]);
    sandbox.run("decode x.sigmf-meta --bandwidth 20M").says(2, &["needs 20 to", "--sample-rate"]);
    sandbox.write("wide.cf32", cf32(&oversampled(&packet(), 2.0)));
    assert_packet(&sandbox, "wide.cf32 --sample-rate 20e6 --bandwidth 10MHz", 20.0, 10.0);
}

#[test]
fn any_rate_offset_or_mirror_is_undone_and_never_gives_a_phantom() {
    let sandbox = Sandbox::new();
    let fast = oversampled(&packet(), 1.25);
    write_sigmf(&sandbox, &fast, 25e6, json!({}));
    assert_packet(&sandbox, "x.sigmf-meta", 25.0, 20.0);

    let mirrored = |samples: &[Complex64]| Vec::from_iter(samples.iter().map(Complex64::conj));
    let everything = mirrored(&shifted(&oversampled(&packet(), 1.536), -4.0 / 30.72));
    for (samples, flags, sample_rate) in [
        (fast, "--sample-rate 25M", 25.0),
        (shifted(&packet(), 0.05), "--offset 1e6", 20.0),
        (mirrored(&packet()), "--mirror", 20.0),
        (mirrored(&packet()), "--swap-iq", 20.0),
        (everything, "--rate 30.72MS/s --offset -4M --mirror", 30.72),
    ] {
        sandbox.write("x.cf32", cf32(&samples));
        let unaided = sandbox.run("decode x.cf32 --json");
        unaided.says(0, &["20 MS/s (assumed", "no packet was found", "--sample-rate", "--offset", "--mirror"]);
        assert_eq!(unaided.json()["packets"], json!([]));
        assert_packet(&sandbox, &format!("x.cf32 {flags}"), sample_rate, 20.0);
    }
}
