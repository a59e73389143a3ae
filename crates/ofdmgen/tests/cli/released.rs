//! What users stored with the first release opens whole.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Sandbox;
use crate::sandbox::tree;

fn stored(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release-1").join(path)
}

fn folders(path: &str) -> Vec<String> {
    let entries = fs::read_dir(stored(path)).unwrap().map(|entry| entry.unwrap().file_name());
    entries.map(|name| format!("{path}/{}", name.display())).collect()
}

/// A sandbox that holds a copy of a stored folder.
fn copy_of(path: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, text) in tree(&stored(path)) {
        sandbox.write(name.to_str().unwrap(), text);
    }
    sandbox
}

/// Later releases may add keys, but change none.
#[track_caller]
fn assert_holds(now: &Value, then: &Value, place: &str) {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().for_each(|(key, value)| assert_holds(&now[key], value, &format!("{place}.{key}")));
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_holds(now, then, place));
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

fn stored_results(path: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(stored(path).join("results.json")).unwrap()).unwrap()
}

#[test]
fn designs_keep_their_bits_and_ports() {
    let designs = folders("designs");
    assert_eq!(designs.len(), 18);
    for design in designs {
        let sandbox = copy_of(&design);
        let info = sandbox.run("info design.toml --json").ok().json();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let port = |port: &Value| format!("{} {} {}\n", text(&port["name"]), text(&port["direction"]), port["bits"]);
        let ports: String = info["ports"].as_array().unwrap().iter().map(port).collect();
        assert_eq!(ports, sandbox.read("ports.txt"), "{design}");

        let load = |load: &Value| format!(" --load {0}=load_{0}.csv", text(&load["role"]));
        let loads: String = info["loads"].as_array().unwrap().iter().map(load).collect();
        let run = sandbox.run(&format!("run design.toml --input input.csv{loads}")).ok();
        assert_eq!(run.stdout, sandbox.read("output.csv"), "{design}");
    }
}

#[test]
fn studies_give_their_results_again_and_checkpoints_resume() {
    let plans = [
        ("cp-siso", "--snr 8 --frames 24"),
        ("cp-mimo", "--snr 10 --frames 24"),
        ("mimo-ls-2x2-epa", "--snr 6 --frames 4"),
        ("prp-64qam", "--snr 22 --frames 2"),
        ("array-8", "--snr 4 --frames 1"),
    ];
    for (name, plan) in plans {
        let path = format!("sim/{name}");
        let sandbox = copy_of(&path);
        // The results are named after the study's file.
        sandbox.write(&format!("study/{name}.toml"), sandbox.read("study/study.toml"));
        let fresh = sandbox.run(&format!("sim study/{name}.toml {plan} -o fresh --json")).ok();
        assert_holds(&fresh.json(), &stored_results(&path), name);

        let resumed = sandbox.run(&format!("sim {name} {plan} -o . --force --json"));
        resumed.says(0, &["resuming with"]);
        assert_holds(&resumed.json(), &stored_results(&path), name);
    }
}

#[test]
fn shards_merge() {
    let merged = copy_of("shards").run("merge shard-1-of-2.json shard-2-of-2.json -o merged --json").ok();
    assert_holds(&merged.json(), &stored_results("sim/cp-siso"), "cp-siso");
}

#[test]
fn exploration_journals_resume() {
    let design = stored("designs/vector-product/design.toml");
    let study = "mimo-ls-2x2-epa --set cores.estimator=estimator.toml --at ber=0.02 --loss 0.5 --frames 200";
    for (folder, source) in [("design", "design.toml --sqnr 25"), ("study", study)] {
        let sandbox = copy_of("explore");
        sandbox.write("design.toml", fs::read(&design).unwrap());
        let journals = || tree(&sandbox.path(folder).join("checkpoints"));
        let (name, before) = journals().pop_first().unwrap();

        let run = sandbox.run(&format!("explore {source} -o {folder}"));
        let resumed = format!("resuming with {} measurements", before.lines().count() - 1);
        assert!(run.status <= 1 && run.stderr.contains(&resumed), "{run:#?}");
        assert!(journals()[&name].starts_with(&before), "{folder}");
    }
}
