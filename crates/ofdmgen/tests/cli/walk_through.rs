//! The manual, as a new user meets it.

use std::path::{Path, PathBuf};

use ofdmgen_cores::{Core, preset};

use crate::Sandbox;
use crate::sandbox::tree;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[test]
#[ignore = "slow; CI runs it"]
fn its_commands_run() {
    let sandbox = Sandbox::new();
    let sizes = ["params.subcarriers=48", "params.taps=-1..2"];
    let design = sizes.iter().fold(preset("ls-2x2-epa").unwrap(), |design, set| design.with(set).unwrap());
    let core = Core::new(&design).unwrap();
    let values: Vec<f64> = (0..200).flat_map(|seed| core.model().realistic_frame(seed)).collect();
    let row = |row: &[f64]| row.iter().map(|value| format!("{:.5}", value / 4.0)).collect::<Vec<_>>().join(",") + "\n";
    sandbox.write("capture.csv", values.chunks(4).map(row).collect::<String>());

    let page = std::fs::read_to_string(root().join("docs/walk-through.md")).unwrap();
    let commands: Vec<&str> = page.lines().filter_map(|line| line.strip_prefix("ofdmgen ")).collect();
    assert_eq!(commands.len(), 8);
    for command in commands {
        sandbox.run(command).ok();
    }
    assert!(sandbox.path("rtl/chan_est.core").exists() && sandbox.path("found/report.html").exists());
}

#[test]
fn the_front_page_shows_the_diagram_of_its_system() {
    let block = |page: &str, kind: &str| {
        page.split(&format!("```{kind}\n")).nth(1).unwrap().split("```").next().unwrap().to_owned()
    };
    let (sandbox, readme) = (Sandbox::new(), std::fs::read_to_string(root().join("README.md")).unwrap());
    sandbox.write("front_end.toml", block(&readme, "toml"));
    assert_eq!(sandbox.run("generate front_end.toml -o rtl --rtl-only").ok().stderr, "");
    assert_eq!(
        block(&sandbox.read("rtl/README.md"), "mermaid").replace("flowchart TD", "flowchart LR"),
        block(&readme, "mermaid")
    );
}

#[test]
fn every_link_leads_to_a_file_and_every_figure_is_filled_in() {
    let docs = tree(&root().join("docs")).into_iter().map(|(path, text)| (Path::new("docs").join(path), text));
    let readme = (PathBuf::from("README.md"), std::fs::read_to_string(root().join("README.md")).unwrap());
    for (page, text) in
        docs.chain([readme]).filter(|(path, _)| path.extension().is_some_and(|extension| extension == "md"))
    {
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.is_empty() && !target.starts_with("http")) {
            assert!(root().join(&page).with_file_name(target).exists(), "{}: {target}", page.display());
        }
        assert!(!text.contains("-->\n<!-- /bench"), "{} has an empty figure", page.display());
    }
}

#[test]
fn every_core_and_link_has_a_page_and_every_command_an_example() {
    let page = |name: String| std::fs::read_to_string(root().join("docs").join(&name)).expect(&name);
    let readme = std::fs::read_to_string(root().join("README.md")).unwrap();
    for name in ofdmgen_cores::cores().iter().map(|core| format!("cores/{}.md", core.name)) {
        assert!(readme.contains(&name) && page(name.clone()).contains("─▶"), "{name} lacks a link or a diagram");
    }
    for name in ofdmgen_link::links::LINKS.iter().map(|link| format!("links/{}.md", link.name)) {
        assert!(readme.contains(&name) && page("studies.md".into()).contains(&name), "{name} lacks a link");
    }
    let help = crate::ofdmgen(&["--help"]).ok().stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands = Vec::from_iter(listed.filter(|command| *command != "help"));
    assert!(commands.len() >= 14, "{commands:?}");
    for command in commands {
        assert!(
            crate::ofdmgen(&[command, "--help"]).ok().stdout.contains(&format!("\n  ofdmgen {command} ")),
            "{command}"
        );
        assert!(page("commands.md".into()).contains(&format!("| `{command}")), "{command}");
    }
}
