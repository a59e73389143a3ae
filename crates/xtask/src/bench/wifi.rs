//! The losses, the size and the clock rate of `wifi-receiver`.

use anyhow::{Result, ensure};

use super::curves::Lab;
use super::synthesis::{clock_rates, number};
use super::{publish, table};
use crate::install;
use crate::shell::Ofdmgen;

const PAGE: &str = "docs/wifi-receiver.md";
/// The most that the receiver may lose against `decode`, in dB.
const LOSS_DB: f64 = 0.5;

/// The tests' build, which is quick enough here and gives the same results.
fn lab() -> Result<Lab> {
    Ofdmgen::build(false).map(Lab)
}

/// The SNR for a packet error rate of 10%, beside that of `decode`.
pub(super) fn loss() -> Result<()> {
    const SLOWEST: &str = "--set params.mbps=6 --set params.length=300";
    let cases = [
        ("6 Mb/s", SLOWEST, ["0.5:1:3.5", "6:1.5:9"]),
        ("24 Mb/s", "--set params.mbps=24", ["10:1:12", "15:1.5:18"]),
        ("54 Mb/s", "", ["19:1:21", "26:1.5:29"]),
        ("MCS 7", "--set params.mcs=7", ["21:1:24", "30:1.5:33"]),
        ("54 Mb/s, no offsets", "--set params.ppm=0", ["18.5:1:20.5", "25:2:29"]),
    ];
    let (lab, mut rows, mut worst) = (lab()?, Vec::new(), f64::NEG_INFINITY);
    for (name, settings, sweeps) in cases {
        let mut row = vec![name.to_owned()];
        for (study, snr) in ["wifi-white", "wifi-bran-a"].into_iter().zip(sweeps) {
            let curves = lab.sim(&format!("{study} {settings} --snr={snr} --frames 1000"))?;
            let (decode, fixed) = (curves.snr_db("decode")?, curves.snr_db("fixed")?);
            row.extend([format!("{decode:.1}"), format!("{fixed:.1} ({:+.1})", fixed - decode)]);
            worst = worst.max(fixed - decode);
        }
        rows.push(row);
    }
    let header = ["SNR, dB", "White noise: `decode`", "The receiver", "BRAN A: `decode`", "The receiver"];
    publish(PAGE, "wifi-loss", &table(&header, &rows))?;
    ensure!(worst <= LOSS_DB, "the receiver loses {worst:.2} dB");
    Ok(())
}

/// What the prefix combiner gains, on the same packets.
pub(super) fn combiner() -> Result<()> {
    const ORDERS: [usize; 4] = [16, 12, 8, 4];
    let (lab, mut rows) = (lab()?, Vec::new());
    for (study, snr) in [("wifi-white", "9.5:0.75:11"), ("wifi-bran-a", "15:1.5:18")] {
        let needed = |order: usize| {
            let settings = format!("--set params.mbps=24 --set cores.receiver.parts.demodulate.params.order={order}");
            lab.sim(&format!("{study} {settings} --receivers fixed --snr={snr} --frames 1000"))?.snr_db("fixed")
        };
        let without = needed(ORDERS[0])?;
        let gains = ORDERS[1..].iter().map(|order| Ok(format!("{:.2}", without - needed(*order)?)));
        rows.push([Ok(format!("`{study}`"))].into_iter().chain(gains).collect::<Result<_>>()?);
    }
    publish(PAGE, "wifi-combiner", &table(&["Gain, dB", "`order` = 12", "8", "4"], &rows))
}

pub(super) fn resources() -> Result<()> {
    install::debian(&["yosys"])?;
    let (ofdmgen, mut rows, mut tool) = (Ofdmgen::build(false)?, Vec::new(), String::new());
    for (preset, most_luts) in [("wifi-receiver", 11_000.0), ("viterbi-k7", 2600.0)] {
        let report = ofdmgen.json(&["synth", preset, "--target", "xc7"])?;
        ensure!(number(&report, "luts")? <= most_luts, "`{preset}` takes {} LUTs", report["luts"]);
        let counts = ["luts", "flip_flops", "dsps", "block_rams"].map(|key| report[key].to_string());
        rows.push([format!("`{preset}`")].into_iter().chain(counts).collect());
        report["tools"][0]["version"].as_str().unwrap_or_default().clone_into(&mut tool);
    }
    let header = ["Design", "LUTs", "Flip-flops", "DSP48s", "Block RAMs"];
    publish(PAGE, "wifi-resources", &format!("{}\nMeasured for xc7 with {tool}.", table(&header, &rows)))
}

pub(super) fn clock_rate() -> Result<()> {
    clock_rates(PAGE, "wifi-clock-rate", &[&["wifi-receiver"]])
}
