//! The long measurements. Each one writes its figures into a marked block of a page in `docs/`.

mod array;
mod array_streaming;
mod cp_ofdm;
mod cp_receivers;
mod curves;
mod datapath;
mod explore;
mod fft;
mod mimo_ls;
mod mimo_receiver;
mod model_speed;
mod pictures;
mod prp;
mod prp_receiver;
mod python;
mod sign_off;
mod speed;
mod streaming;
mod synthesis;
mod viterbi;
mod wifi;

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::shell::root;

type Bench = (&'static str, fn() -> Result<()>);

/// Every benchmark, by the name that selects it.
const BENCHES: &[Bench] = &[
    ("cp-ofdm-ber", cp_ofdm::error_rates),
    ("cp-ofdm-gain", cp_ofdm::gain),
    ("cp-whole-loss", cp_receivers::loss),
    ("cp-whole-clock-rates", cp_receivers::clock_rates),
    ("cp-whole-explore", cp_receivers::explore),
    ("fft-forms", fft::forms),
    ("fft-accuracy", fft::accuracy),
    ("model-speed", model_speed::beside_ac_fixed),
    ("wifi-speed", model_speed::beside_verilator),
    ("generate-speed", model_speed::generate),
    ("ls-speed", speed::ls_estimator),
    ("viterbi-speed", speed::viterbi),
    ("turbo-speed", speed::turbo),
    ("python", python::overhead),
    ("streaming", streaming::run),
    ("sim-threads", mimo_ls::threads),
    ("mimo-ls-speed", mimo_ls::speed),
    ("mimo-ls-fer", mimo_ls::error_rates),
    ("mimo-ls-loss", mimo_ls::losses),
    ("mimo-ls-taps", mimo_ls::extra_taps),
    ("mimo-ls-geometry", mimo_ls::geometry),
    ("mimo-resources", mimo_receiver::resources),
    ("mimo-clock-rates", mimo_receiver::clock_rate),
    ("mimo-receiver-loss", mimo_receiver::loss),
    ("mimo-explore", mimo_receiver::explore),
    ("array-table", array::table_of_rates),
    ("array-snr", array::against_snr),
    ("array-loss", array::loss),
    ("array-settings", array::against_settings),
    ("array-pattern", array::pattern),
    ("array-clock-rates", array::clock_rates),
    ("array-streaming-loss", array_streaming::loss),
    ("array-streaming-clock-rate", array_streaming::clock_rate),
    ("array-streaming-verify", array_streaming::verify),
    ("array-streaming-explore", array_streaming::explore),
    ("array-decoder-clock-rate", array_streaming::decoder_clock_rate),
    ("prp-mse", prp::mse),
    ("prp-ber", prp::error_rates),
    ("prp-floor", prp::floor),
    ("prp-clock-rates", prp::clock_rates),
    ("prp-whole-loss", prp_receiver::loss),
    ("prp-whole-size", prp_receiver::size),
    ("prp-whole-explore", prp_receiver::explore),
    ("wifi-loss", wifi::loss),
    ("wifi-combiner", wifi::combiner),
    ("wifi-resources", wifi::resources),
    ("wifi-clock-rate", wifi::clock_rate),
    ("viterbi-errors", viterbi::error_rates),
    ("cp-clock-rates", synthesis::cp_clock_rates),
    ("datapath-resources", datapath::resources),
    ("datapath-clock-rates", datapath::clock_rates),
    ("datapath-explore", datapath::explore),
    ("explore-paper", explore::paper),
    ("explore-baseline", explore::baseline),
    ("explore-cost", explore::cost),
    ("handshake-picture", pictures::handshake),
    ("report-picture", pictures::report),
    ("mutants", sign_off::mutants),
    ("formal", sign_off::formal),
    ("ls-resources", synthesis::ls_estimator),
    ("ls-clock-rates", synthesis::ls_clock_rates), //
];

pub(crate) fn run(names: &[String]) -> Result<()> {
    let known: Vec<&str> = BENCHES.iter().map(|(name, _)| *name).collect();
    for name in names {
        ensure!(known.contains(&name.as_str()), "unknown benchmark `{name}`; there are {}", known.join(", "));
    }
    for (name, bench) in
        BENCHES.iter().filter(|(name, _)| names.is_empty() || names.iter().any(|wanted| wanted == name))
    {
        eprintln!("Measuring {name}");
        bench()?;
    }
    Ok(())
}

/// Prints `text`, and puts it between `<!-- bench:BLOCK -->` and `<!-- /bench -->` in the page.
fn publish(page: &str, block: &str, text: &str) -> Result<()> {
    println!("{text}");
    let (path, opening) = (root().join(page), format!("<!-- bench:{block} -->\n"));
    let old = fs::read_to_string(&path).with_context(|| format!("cannot read {page}"))?;
    let (before, rest) = old.split_once(&opening).with_context(|| format!("{page} has no block `{block}`"))?;
    let end = rest.find("<!-- /bench -->").with_context(|| format!("the block `{block}` of {page} has no end"))?;
    Ok(fs::write(path, format!("{before}{opening}{}\n{}", text.trim_end(), &rest[end..]))?)
}

/// A Markdown table.
fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let line = |cells: String| format!("| {cells} |\n");
    let rows: String = rows.iter().map(|row| line(row.join(" | "))).collect();
    format!("{}{}|\n{rows}", line(header.join(" | ")), "|---".repeat(header.len()))
}
