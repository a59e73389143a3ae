//! The link `cp-ofdm`: its error rates beside the closed forms, and the gain of W against L.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::curves::{Lab, series};
use super::{publish, table};

const PAGE: &str = "docs/links/cp-ofdm.md";
const RECEIVERS: [&str; 4] = ["standard", "ls", "mmse", "fixed"];

/// By how much W lowers the noise, for N = 64 and P = 16.
fn gain_db(order: u32) -> f64 {
    -10.0 * (1.0 - f64::from(16 - order) / 128.0).log10()
}

/// QPSK on a Rayleigh carrier.
fn closed_form(snr_db: f64) -> f64 {
    let gamma = 10f64.powf(snr_db / 10.0);
    0.5 * (1.0 - (gamma / (2.0 + gamma)).sqrt())
}

fn number(value: &Value) -> Result<f64> {
    value.as_f64().context("`sim` left out a number")
}

/// Fails if a closed form lies outside its interval, or if `fixed` loses 0.05 dB.
pub(super) fn error_rates() -> Result<()> {
    let lab = Lab::new()?;
    let curves = lab.sim("cp-siso --snr 0,10,20 --frames 20000")?;
    let mut rows: Vec<_> = ["0 dB", "10 dB", "20 dB"].map(|snr| vec![snr.to_owned()]).into();
    for (receiver, gain) in RECEIVERS.into_iter().zip([Some(0.0), Some(gain_db(3)), None, None]) {
        for (row, point) in rows.iter_mut().zip(curves.points(receiver)) {
            let (low, high) = (number(&point["ber_interval"][0])?, number(&point["ber_interval"][1])?);
            row.push(format!("{:.5} ± {:.5}", number(&point["ber"])?, (high - low) / 2.0));
            if let Some(gain) = gain {
                let expected = closed_form(number(&point["snr_db"])? + gain);
                ensure!((low..high).contains(&expected), "the closed form gives {expected} for {point}");
                row.push(format!("{expected:.5}"));
            }
        }
    }
    let header = ["SNR", "`standard`", "Closed form", "`ls`", "Closed form", "`mmse`", "`fixed`"];
    publish(PAGE, "cp-ofdm-ber", &table(&header, &rows))?;

    let mut rows = Vec::new();
    for (preset, snrs) in [("cp-siso", "15,18"), ("cp-mimo", "17,21")] {
        let curves = lab.sim(&format!("{preset} --snr {snrs} --frames 8000"))?;
        let snrs = RECEIVERS.iter().map(|receiver| curves.snr_db(receiver)).collect::<Result<Vec<_>>>()?;
        let loss = snrs[3] - snrs[1];
        ensure!(loss < 0.05, "`fixed` loses {loss} dB in {preset}");
        let cells = snrs.iter().map(|snr| format!("{snr:.2} dB")).chain([format!("{loss:.3} dB")]);
        rows.push([format!("`{preset}`")].into_iter().chain(cells).collect());
    }
    let header = ["Preset", "`standard`", "`ls`", "`mmse`", "`fixed`", "Loss of `fixed`"];
    publish(PAGE, "cp-ofdm-loss", &table(&header, &rows))
}

/// The gain over `standard` at the operating point, for each L that the receiver may take the four taps to need.
pub(super) fn gain() -> Result<()> {
    const ORDERS: [u32; 9] = [0, 1, 2, 3, 4, 6, 9, 12, 16];
    let (lab, mut gains) = (Lab::new()?, Vec::new());
    for order in ORDERS {
        let snrs = if order < 2 { "16:2:22" } else { "15.5,17.5" };
        let options = format!("--set params.order=[{order}] --receivers standard,ls,mmse --snr {snrs} --frames 8000");
        let curves = lab.sim(&format!("cp-siso {options}"))?;
        let standard = curves.snr_db("standard")?;
        gains.push([standard - curves.snr_db("ls")?, standard - curves.snr_db("mmse")?]);
    }
    let measured = |n: usize| ORDERS.iter().zip(&gains).map(move |(order, gains)| json!({ "x": order, "y": gains[n] }));
    let mut theory = series("closed form", (3..=16).map(|order| json!({ "x": order, "y": gain_db(order) })));
    theory["dashed"] = true.into();
    let axes = [json!({ "label": "L as set; the channel has L = 3" }), json!({ "label": "Gain over standard, dB" })];
    let curves = vec![theory, series("ls", measured(0)), series("mmse", measured(1))];
    lab.figure("cp-ofdm-gain", "cp-siso at a BER of 0.01", axes, curves)?;

    let row = |(order, [ls, mmse]): (u32, [f64; 2])| {
        let theory = if order < 3 { "too low".to_owned() } else { format!("{:.2}", gain_db(order).abs()) };
        vec![order.to_string(), theory, format!("{ls:.2}"), format!("{mmse:.2}")]
    };
    let rows: Vec<_> = ORDERS.into_iter().zip(gains).map(row).collect();
    publish(PAGE, "cp-ofdm-gain", &table(&["L", "Closed form, dB", "`ls`, dB", "`mmse`, dB"], &rows))
}
