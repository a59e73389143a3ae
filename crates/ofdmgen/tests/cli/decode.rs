use std::fs;

use num_complex::Complex32;
use ofdmgen_link::wifi::{Rate, Transmitter, with_fcs};
use serde_json::json;

use crate::Sandbox;

/// Three packets a SIFS apart as `.ci16`, 40 kHz off and with an echo. The last is cut off, within a sample.
fn with_capture() -> (Sandbox, Vec<u8>) {
    let (sandbox, psdu) = (Sandbox::new(), with_fcs(b"Freude, schoener Goetterfunken"));
    let mut waveform = Vec::new();
    for (mbps, level) in [(54, 5000.0), (24, 300.0), (6, 2000.0)] {
        waveform.extend([Complex32::ZERO; 320]);
        let packet = Transmitter::default().packet(Rate::from_mbps(mbps).unwrap(), &psdu, 17).unwrap();
        waveform.extend(packet.iter().map(|sample| sample * level));
    }
    let echoed = waveform.windows(3).map(|x| x[2] + x[0] * Complex32::new(0.1, 0.3));
    let turned = echoed.enumerate().map(|(n, x)| x * Complex32::cis(0.002 * std::f32::consts::TAU * n as f32));
    let bytes: Vec<u8> = turned.flat_map(|x| [x.re, x.im]).flat_map(|x| (x.round() as i16).to_le_bytes()).collect();
    sandbox.write("air.ci16", &bytes[..bytes.len() - 4 * 880 - 1]);
    (sandbox, psdu)
}

#[test]
fn packets_are_listed_and_written_as_pcap() {
    let (sandbox, psdu) = with_capture();
    let output = sandbox.run("decode air.ci16 --json --pcap air.pcap");
    output.says(0, &["the last sample is left out", "with a valid FCS: 2"]);
    let packets = output.json()["packets"].as_array().unwrap().clone();
    let facts = packets.iter().map(|p| json!([p["start"], p["rate_mbps"], p["length"], p["fcs_ok"], p["cut_off"]]));
    let expected = json!([[510, 54, 34, true, false], [1390, 24, 34, true, false], [2430, 6, 34, false, true]]);
    assert_eq!(facts.collect::<serde_json::Value>(), expected);
    let hex: String = psdu.iter().map(|octet| format!("{octet:02x}")).collect();
    assert_eq!(packets[1]["psdu"], hex);
    assert!((packets[0]["cfo_hz"].as_i64().unwrap() - 40_000).abs() < 100);
    assert!(sandbox.run("decode air.ci16 --engine float").ok().stdout.contains(&format!("ok       {hex}\n")));

    let pcap = fs::read(sandbox.path("air.pcap")).unwrap();
    let words: Vec<u32> = pcap.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
    assert_eq!(words[5..10], [127, 0, 510 * 50, 44, 44]);
    assert_eq!(pcap[48..84], [&[0x10, 108], &psdu[..]].concat());
    assert_eq!(pcap.len(), 24 + 3 * 26 + 2 * 34 + packets[2]["psdu"].as_str().unwrap().len() / 2);
}

#[test]
fn the_hdl_gives_what_the_model_gives() {
    let (sandbox, _) = with_capture();
    assert_eq!(sandbox.run("decode air.ci16 --engine icarus").ok().stdout, sandbox.run("decode air.ci16").ok().stdout);
}

#[test]
fn silence_is_no_error_and_bad_input_is() {
    let sandbox = Sandbox::new();
    sandbox.write("zeros.cf32", [0; 8000]);
    let output = sandbox.run("decode zeros.cf32 --json");
    output.says(0, &["no packet was found"]);
    assert_eq!(output.json()["packets"], json!([]));

    sandbox.run("decode zeros.cf32 --pcap ./zeros.cf32").says(2, &["would replace the capture"]);
    sandbox.run("decode absent.cf32").says(2, &["absent.cf32"]);
    sandbox.write("broken.txt", "1 2\n3 4\nfive 6\n7 8\n");
    let output = sandbox.run("decode broken.txt --json --pcap broken.pcap");
    output.says(2, &["broken.txt:3"]);
    assert!(output.json()["error"].is_string() && !sandbox.path("broken.pcap").exists());
}

#[test]
fn a_whole_receiver_gives_the_packets_of_decode_on_the_model_and_on_the_hdl() {
    let (sandbox, _) = with_capture();
    let facts = |options: &str| {
        let report = sandbox.run(format!("decode air.ci16 --json {options}").trim_end()).ok().json();
        let keys = ["rate_mbps", "length", "fcs_ok", "cut_off"];
        let packets = report["packets"].as_array().unwrap().clone();
        (Vec::from_iter(packets.iter().map(|packet| keys.map(|key| packet[key].clone()))), packets)
    };
    let ((expected, software), (found, mut model)) = (facts(""), facts("--receiver wifi-receiver"));
    assert_eq!(found, expected);
    for (ours, theirs) in model.iter().zip(&software).take(2) {
        assert_eq!(ours["psdu"], theirs["psdu"]);
        for (key, tolerance) in [("start", 2.0), ("cfo_hz", 1000.0), ("level_db", 0.5)] {
            let difference = ours[key].as_f64().unwrap() - theirs[key].as_f64().unwrap();
            assert!(difference.abs() <= tolerance, "{ours} {theirs}");
        }
    }

    let (_, hdl) = facts("--receiver wifi-receiver --engine icarus");
    for (packet, simulated) in model.iter_mut().zip(&hdl).take(2) {
        assert!(simulated["latency_us"].as_f64().unwrap() < 9.0, "{simulated}");
        packet["latency_us"] = simulated["latency_us"].clone();
    }
    assert_eq!(hdl, model);
}

#[test]
fn a_receiver_must_be_whole() {
    let (sandbox, _) = with_capture();
    sandbox.run("decode air.ci16 --receiver fft-64").says(2, &["no whole receiver", "init wifi-receiver"]);
    sandbox.run("decode air.ci16 --set params.order=4").says(2, &["--receiver"]);
}
