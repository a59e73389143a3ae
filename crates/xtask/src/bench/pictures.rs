//! The manual's pictures of the product at work: a simulated handshake, and the report of `explore`.

use std::fs;

use anyhow::{Result, ensure};

use crate::install;
use crate::shell::{self, Ofdmgen, command, root, target};

const PLUS_TEN: &str = r#"version = 1
core = "datapath"
name = "plus_ten"
params = { inputs = { x = "real" }, equations = "y = x + 10", beats = 3 }
formats = { x = "u4.0" }
"#;
/// The columns that the bench prints for each stream.
const SIGNALS: [&str; 4] = ["tvalid", "tready", "tdata", "tlast"];
/// In pixels: the room for the names, a cycle, a row, and a high level.
const LEFT: usize = 130;
const CYCLE: usize = 46;
const ROW: usize = 30;
const HIGH: usize = 18;

fn text(x: usize, y: usize, anchor: &str, text: &str) -> String {
    format!("<text x='{x}' y='{}' text-anchor='{anchor}'>{text}</text>\n", y - 4)
}

/// A line through levels that each last `width`, above the baseline `y`.
fn levels(y: usize, width: usize, levels: impl Iterator<Item = usize>) -> String {
    let points = levels.enumerate().map(|(step, level)| {
        let (x, y) = (LEFT + step * width, y - level * HIGH);
        format!("{x},{y} {},{y} ", x + width)
    });
    format!("<polyline points='{}' fill='none' stroke='#222'/>\n", String::from_iter(points).trim_end())
}

/// The four rows of a stream, from the baseline `top` down. A beat that passes is shaded.
fn stream(prefix: &str, top: usize, cycles: &[&[usize]]) -> String {
    let mut svg = String::new();
    for (row, signal) in SIGNALS.into_iter().enumerate() {
        let y = top + row * ROW;
        svg += &text(LEFT - 10, y, "end", &format!("{prefix}_{signal}"));
        if signal != "tdata" {
            svg += &levels(y, CYCLE, cycles.iter().map(|values| values[row]));
            continue;
        }
        for (cycle, values) in cycles.iter().enumerate().filter(|(_, values)| values[0] == 1) {
            let (x, fill) = (LEFT + cycle * CYCLE, if values[1] == 1 { "#b5d8f0" } else { "#fff" });
            svg += &format!("<rect x='{x}' y='{}' width='{CYCLE}' height='{HIGH}' rx='5' ", y - HIGH);
            svg += &format!("fill='{fill}' stroke='#222'/>\n");
            svg += &text(x + CYCLE / 2, y, "middle", &values[row].to_string());
        }
    }
    svg
}

fn waveform(cycles: &[Vec<usize>]) -> String {
    let (width, height) = (LEFT + cycles.len() * CYCLE + 10, 10 * ROW + 10);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' font-family='monospace' \
         font-size='13'>\n<rect width='{width}' height='{height}' fill='#fff'/>\n"
    );
    for edge in 0..=cycles.len() {
        svg += &format!("<path d='M{} 6V{}' stroke='#ddd'/>\n", LEFT + edge * CYCLE, height - 6);
    }
    svg += &text(LEFT - 10, ROW, "end", "aclk");
    svg += &levels(ROW, CYCLE / 2, (0..2 * cycles.len()).map(|half| 1 - half % 2));
    for (place, (prefix, top)) in [("s_axis", 5 * ROW / 2), ("m_axis", 7 * ROW)].into_iter().enumerate() {
        let own = cycles.iter().map(|values| &values[place * SIGNALS.len()..]);
        svg += &stream(prefix, top, &Vec::from_iter(own));
    }
    svg + "</svg>\n"
}

pub(super) fn handshake() -> Result<()> {
    install::debian(&["iverilog"])?;
    let (ofdmgen, folder) = (Ofdmgen::build(false)?, target().join("handshake"));
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("plus_ten.toml"), PLUS_TEN)?;
    fs::write(folder.join("handshake_tb.v"), include_str!("handshake_tb.v"))?;
    shell::run(
        ofdmgen.command().current_dir(&folder).args("generate plus_ten.toml --rtl-only --force -o rtl".split(' ')),
    )?;
    shell::run(command("iverilog").current_dir(&folder).args(["-y", "rtl/verilog", "-o", "bench", "handshake_tb.v"]))?;
    let printed = shell::output(command("vvp").current_dir(&folder).arg("bench"))?;
    let cycle = |line: &str| line.split(' ').map(str::parse).collect::<Result<Vec<usize>, _>>();
    let cycles = printed.lines().map(cycle).collect::<Result<Vec<_>, _>>()?;
    let given = cycles.iter().filter(|values| values[4..6] == [1, 1]).map(|values| values[6]);
    ensure!(given.eq(11..=16), "the core did not give each beat once:\n{printed}");
    Ok(fs::write(root().join("docs/figures/handshake.svg"), waveform(&cycles))?)
}

pub(super) fn report() -> Result<()> {
    install::debian(&["chromium"])?;
    let folder = target().join("explore/report").display().to_string();
    Ofdmgen::build(false)?.json(&["explore", "vector-product-16", "--sqnr", "40", "--fresh", "-o", &folder])?;
    // Chromium refuses to run as root in its sandbox.
    let is_root = shell::output(command("id").arg("-u"))?.trim() == "0";
    let picture = root().join("docs/figures/explore-report.png");
    shell::run(
        command("chromium")
            .args(["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"])
            .args(is_root.then_some("--no-sandbox"))
            .args(["--window-size=1000,1200".to_owned(), format!("--screenshot={}", picture.display())])
            .arg(format!("{folder}/report.html")),
    )
}
