//! Random systems against their parts, each built on its own from the system's file and run in turn on all its frames.

use std::collections::{BTreeMap, BTreeSet};

use ofdmgen_fixed::{Format, Quantizer};
use ofdmgen_model::cores::system::System;
use ofdmgen_model::{Arithmetic, CoreModel, Design, Frame, Model, Monitor, Ports, Signature, Stream, stimulus};
use rand::{RngExt, SeedableRng};
use toml::{Table, Value};

#[derive(Clone)]
struct Token {
    frame: Frame<i128>,
    /// For each wire upstream, the number of its latest frame that this one needed.
    history: BTreeMap<String, usize>,
    raised: BTreeSet<String>,
}

#[derive(Clone)]
struct Wire {
    formats: Vec<Format>,
    tokens: Vec<Token>,
    /// The wires that all its data has passed, the earliest first.
    passed: Vec<String>,
}

fn formats(stream: &Stream) -> Vec<Format> {
    stream.fields.iter().map(|field| field.format).collect()
}

fn converted(token: &Token, from: &Wire, to: &Stream) -> Frame<i128> {
    let formats = from.formats.iter().zip(formats(to)).cycle();
    let value = |(raw, (from, to)): (&i128, (&Format, Format))| Quantizer::nearest(to).apply(from.value(*raw)).raw;
    Frame::tagged(token.frame.values.iter().zip(formats).map(value).collect(), token.frame.tag)
}

fn wire_name(value: &Value) -> String {
    value.as_str().unwrap().trim_end_matches(".0").to_owned()
}

/// The part as a design of its own. The formats of inputs that the file leaves to their wires are taken from `built`.
fn alone(table: &Table, built: &Signature, tag_bits: u32) -> Box<dyn Model> {
    let mut own = table.clone();
    own.retain(|key, _| !["from", "loads"].contains(&key));
    for field in built.input_streams().flat_map(|stream| &stream.fields) {
        own["formats"].as_table_mut().unwrap().entry(field.signal).or_insert(field.format.to_string().into());
    }
    // The estimator's file of pilots holds only its default.
    own["params"].as_table_mut().unwrap().remove("pilots");
    Design::parse("part", &format!("version = 1\ntag_bits = {tag_bits}\n{own}")).unwrap().model().unwrap()
}

/// `port_load(role, n)` is what the system's port for a role has loaded by its input frame n.
fn run_part(
    name: &str,
    table: &Table,
    model: &dyn Model,
    wires: &mut BTreeMap<String, Wire>,
    port_load: impl Fn(&str, usize) -> Vec<i128>,
) {
    let signature = model.signature();
    let from = table["from"].as_array().map_or(vec![&table["from"]], |list| list.iter().collect());
    let inputs = Vec::from_iter(from.into_iter().map(|wire| wires[&wire_name(wire)].clone()));
    let common = |wire: &&String| inputs.iter().all(|input| input.passed.contains(wire));
    let passed = Vec::from_iter(inputs[0].passed.iter().filter(common).cloned());
    let names = Vec::from_iter(
        (0..signature.outputs().count()).map(|n| if n == 0 { name.to_owned() } else { format!("{name}.{n}") }),
    );
    let mut outputs = vec![Vec::new(); names.len()];
    let mut ports = Ports::bit_exact(model);
    let mut open_flags = BTreeSet::new();
    let mut beats_in = 0;

    for number in 0..inputs.iter().map(|input| input.tokens.len()).min().unwrap() {
        let mut history = BTreeMap::new();
        let mut raised = BTreeSet::new();
        for token in inputs.iter().map(|input| &input.tokens[number]) {
            for (wire, frame) in &token.history {
                let latest: &mut usize = history.entry(wire.clone()).or_default();
                *latest = (*frame).max(*latest);
            }
            raised.extend(token.raised.iter().cloned());
        }
        for load in signature.loads.iter().filter(|load| !load.every_frame) {
            let port = format!("s_axis_{}", load.role);
            let Some(source) = table.get("loads").and_then(|loads| loads.get(load.role)) else {
                ports.send(&port, port_load(&format!("{name}_{}", load.role), history["input"])).unwrap();
                continue;
            };
            let source = &wires[&wire_name(source)];
            let origin = passed.iter().rfind(|wire| source.passed.contains(wire)).unwrap();
            if let Some(latest) = source.tokens.iter().rfind(|token| token.history[origin] <= history[origin]) {
                ports.send(&port, converted(latest, source, &load.stream).values).unwrap();
                raised.extend(latest.raised.iter().cloned());
            }
        }
        for ((port, stream), input) in signature.input_ports().into_iter().zip(&inputs) {
            ports.send(&port, converted(&input.tokens[number], input, stream)).unwrap();
        }
        beats_in += signature.input.beats;
        for ((port, stream), (wire, tokens)) in signature.output_ports().into_iter().zip(names.iter().zip(&mut outputs))
        {
            while let Some(frame) = ports.receive(&port).unwrap() {
                let mut token = Token { frame, history: history.clone(), raised: std::mem::take(&mut open_flags) };
                // A reframe gives a frame's flags to the one that has its last beat.
                if signature.core != "reframe" || (tokens.len() + 1) * stream.beats == beats_in {
                    token.raised.append(&mut raised);
                }
                let own = (0..).zip(&signature.flags).filter(|(bit, _)| token.frame.flags >> bit & 1 == 1);
                token.raised.extend(own.map(|(_, flag)| format!("{name}_{}", flag.name)).collect::<Vec<_>>());
                token.history.insert(wire.clone(), tokens.len());
                if signature.core == "split" {
                    raised.clone_from(&inputs[0].tokens[number].raised);
                }
                tokens.push(token);
            }
        }
        if signature.core == "reframe" {
            open_flags.append(&mut raised);
        }
    }
    for ((wire, tokens), (_, stream)) in names.into_iter().zip(outputs).zip(signature.outputs()) {
        let passed = [&passed[..], std::slice::from_ref(&wire)].concat();
        wires.insert(wire, Wire { formats: formats(stream), tokens, passed });
    }
}

fn parts_in_turn(system: &dyn Model, frames: &[Frame<i128>]) -> Vec<Vec<Token>> {
    let signature = system.signature();
    let file: Table = signature.resolved_file().parse().unwrap();
    let token = |(number, frame): (usize, &Frame<i128>)| Token {
        frame: Frame::tagged(signature.split(&frame.values).unwrap().0.to_vec(), frame.tag),
        history: BTreeMap::from([("input".to_owned(), number)]),
        raised: BTreeSet::new(),
    };
    let input = Wire {
        formats: formats(&signature.input),
        tokens: frames.iter().enumerate().map(token).collect(),
        passed: vec!["input".to_owned()],
    };
    let mut wires = BTreeMap::from([("input".to_owned(), input)]);
    let port_load = |role: &str, number: usize| {
        let index = signature.loads.iter().position(|load| load.role == role).unwrap();
        signature.split(&frames[number].values).unwrap().1[index].to_vec()
    };
    for (name, table) in file["parts"].as_table().unwrap() {
        let built = system.graph().unwrap().parts.iter().find(|part| part.name == *name).unwrap();
        let table = table.as_table().unwrap();
        run_part(name, table, &*alone(table, built.signature(), signature.tag_bits), &mut wires, port_load);
    }
    let further = file.get("outputs").into_iter().flat_map(|outputs| outputs.as_table().unwrap().values());
    [&file["output"]].into_iter().chain(further).map(|wire| wires[&wire_name(wire)].tokens.clone()).collect()
}

#[test]
fn random_systems_equal_their_parts_run_in_turn() {
    let (mut joins, mut fed_loads, mut flagged) = (0, 0, 0);
    for seed in 0..150 {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let text = format!(
            "version = 1\ncore = 'system'\ntag_bits = 3\n{}",
            System::random_params(&mut |n| rng.random_range(0..n))
        );
        let Ok(system) = Design::parse("random", &text).unwrap().model() else { continue };
        let signature = system.signature();
        let frames = stimulus::in_sequence(&*system, &stimulus::frames(&*system, seed)[..12], seed);
        let expected = parts_in_turn(&*system, &frames);

        let mut process = system.start(Arithmetic::Fast);
        let mut monitor = Monitor::new(signature);
        let given = Vec::from_iter(frames.iter().flat_map(|frame| process.step(frame, &mut monitor).unwrap()));
        for (output, tokens) in expected.iter().enumerate() {
            let found = Vec::from_iter(given.iter().filter(|(port, _)| *port == output).map(|(_, frame)| frame));
            assert_eq!(found.len(), tokens.len(), "{text}");
            for (frame, token) in found.iter().zip(tokens) {
                assert_eq!((&frame.values, frame.tag), (&token.frame.values, token.frame.tag), "{text}");
                let raised = (0..).zip(&signature.flags).filter(|(bit, _)| frame.flags >> bit & 1 == 1);
                let raised = BTreeSet::from_iter(raised.map(|(_, flag)| flag.name.to_owned()));
                assert!(output > 0 || raised == token.raised, "{raised:?}, {:?}\n{text}", token.raised);
                flagged += raised.len();
            }
        }
        joins += usize::from(text.contains("core = 'join'"));
        fed_loads += usize::from(text.contains("loads ="));
    }
    assert!(joins > 40 && fed_loads > 40 && flagged > 40, "{joins}, {fed_loads}, {flagged}");
}
