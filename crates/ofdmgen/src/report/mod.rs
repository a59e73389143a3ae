//! The report of `explore`: one HTML page, with no scripts and nothing to fetch. All text passes through [`escape`].

mod histogram;

use ofdmgen_explore::{Comparison, Cost, ExploredDesign, ExploredSignal, Interval};
use ofdmgen_fixed::Format;
use ofdmgen_link::runner::Plan;

use crate::findings::{Findings, Target, remarks};
use crate::plot::{Axis, Plot, Sample, Series, escape};
use crate::results::Results;

/// As many as have colours of their own beside the target's.
const CURVES_A_PLOT: usize = 6;

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

fn sample(x: f64, y: f64) -> Sample {
    Sample { x, y, interval: None }
}

fn formats(design: &ExploredDesign) -> String {
    let cell = |class: &str, text: &str| format!("<td class=\"{class}\">{}</td>", escape(text));
    let pair = |format: Format| {
        let sign = if format.is_signed() { "" } else { "u" };
        cell("number", &format!("{sign}({}, {})", format.int_bits(), format.frac_bits()))
            + &cell("number", &format.width().to_string())
    };
    let row = |signal: &ExploredSignal| {
        let (name, formats) = (escape(signal.chosen.name), pair(signal.given.format) + &pair(signal.chosen.format()));
        format!(
            "<tr><th>{name}</th>{formats}{}{}</tr>\n",
            cell("remark", &remarks(signal)),
            cell("remark", signal.chosen.meaning)
        )
    };
    let total = |format: fn(&ExploredSignal) -> Format| {
        let counted = design.signals.iter().filter(|signal| signal.counted);
        "<td></td>".to_owned() + &cell("number", &counted.map(|signal| format(signal).width()).sum::<u32>().to_string())
    };
    let heads = ["Given", "Bits", "Chosen", "Bits"].map(|head| format!("<th class=\"number\">{head}</th>")).concat();
    format!(
        "<table>\n<thead><tr><th>Signal</th>{heads}<th>Modes</th><th>Holds</th></tr></thead>\n<tbody>\n{}</tbody>\n\
         <tfoot><tr><th>Total</th>{}{}<td></td><td></td></tr></tfoot>\n</table>\n",
        design.signals.iter().map(row).collect::<String>(),
        total(|signal| signal.given.format),
        total(|signal| signal.chosen.format()),
    )
}

/// A plot of the criterion against `x`, with a line at the target.
fn against(target: Target, title: &str, x: &str, y: Axis, mut series: Vec<Series>) -> String {
    let xs = || series.iter().flat_map(|series| &series.samples).map(|sample| sample.x);
    let ends = [xs().reduce(f64::min), xs().reduce(f64::max)].into_iter().flatten();
    let line = Series::new("target", ends.map(|x| sample(x, target.decibels())).collect());
    series.insert(0, Series { dashed: true, ..line });
    Plot { title: title.to_owned(), x: Axis::linear(x), y, series }.svg()
}

fn sensitivities(target: Target, design: &ExploredDesign) -> String {
    let (label, level) = (format!("{}, dB", target.label()), target.decibels());
    let (y, shown) = match target {
        Target::Loss(_) => (Axis::log(&label), level / 1000.0..f64::INFINITY),
        Target::Sqnr(_) => (Axis::linear(&label), f64::NEG_INFINITY..level + 30.0),
    };
    let series = |signal: &ExploredSignal| {
        let near = signal.sensitivity.iter().filter(|(_, db)| shown.contains(db));
        let label = format!("{} ({})", signal.chosen.name, signal.chosen.format().frac_bits());
        Series::new(&label, near.map(|(bits, db)| sample(f64::from(*bits), *db)).collect())
    };
    let all = Vec::from_iter(design.signals.iter().map(series).filter(|series| !series.samples.is_empty()));
    let size = all.len().div_ceil(all.len().div_ceil(CURVES_A_PLOT).max(1)).max(1);
    all.chunks(size)
        .map(|some| against(target, "One signal shortened", "Fraction bits", y.clone(), some.to_vec()))
        .collect()
}

fn front(findings: &Findings<'_>) -> String {
    let (found, target) = (findings.found, findings.target);
    let measured = |(cost, result): (f64, Interval)| Sample {
        interval: Some([result.low, result.high]),
        ..sample(cost, result.value)
    };
    let mut trials = Vec::from_iter(found.trials.iter().copied().map(measured));
    trials.sort_by(|a, b| a.x.total_cmp(&b.x));
    let series = vec![
        Series::new("forecast", found.front.iter().map(|(cost, db)| sample(*cost, *db)).collect()),
        Series::new("trials", trials),
        Series::new("confirmed", vec![measured((found.cost, found.confirmed))]),
    ];
    let x = if findings.cost == Cost::Bits { "Total bits" } else { "Estimated area, in LUTs" };
    against(target, "What each saving costs", x, Axis::linear(&format!("{}, dB", target.label())), series)
}

fn comparison(findings: &Findings<'_>) -> String {
    match (&findings.found.comparison, findings.target) {
        (Comparison::Curves { snr_db, simulation, points }, Target::Loss(target)) => {
            let results = Results { name: "With the chosen formats", simulation, plan: &Plan::new(&[], 0, 0), points };
            let frames = points.first().map_or(0, |point| point.tallies[0].frames());
            let caption =
                format!("Both receivers meet the same {frames} frames at each SNR. The loss is taken at {snr_db} dB.");
            element("p", &caption) + &results.plot(target.at.metric).svg()
        }
        (Comparison::Outputs { field, pairs }, _) => {
            let series = |(side, label)| {
                Series::new(label, (0..).zip(pairs).map(|(n, pair)| sample(n.into(), pair[side])).collect())
            };
            let (title, series) =
                ("The first beats of the output".to_owned(), [(0, "float"), (1, "fixed")].map(series).into());
            Plot { title, x: Axis::linear("Beat"), y: Axis::linear(field), series }.svg()
        }
        _ => String::new(),
    }
}

pub(crate) fn html(findings: &Findings<'_>) -> String {
    let (designs, target) = (&findings.found.designs, findings.target);
    let section = |title: &str, caption: &str, body: &dyn Fn(&ExploredDesign) -> String| {
        let part = |design: &ExploredDesign| {
            element("h3", &format!("{} ({})", design.signature.name, design.role)) + &body(design)
        };
        element("h2", title) + &element("p", caption) + &designs.iter().map(part).collect::<String>()
    };
    let histograms = |design: &ExploredDesign| {
        format!(
            "<div class=\"histograms\">\n{}</div>\n",
            design.signals.iter().filter_map(histogram::svg).collect::<String>()
        )
    };
    let row = |[name, value]: [String; 2]| format!("<tr>{}{}</tr>", element("th", &name), element("td", &value));
    let title = format!("Word lengths for {}", findings.name);
    let body = [
        element("h1", &title),
        findings.limit().map_or(String::new(), |limit| {
            format!("<p class=\"missed\">{}.</p>\n", escape(&limit).replacen("the", "The", 1))
        }),
        format!("<table>\n{}</table>\n", findings.summary().into_iter().map(row).collect::<String>()),
        findings.found.warnings.iter().map(|warning| element("p", &format!("Warning: {warning}."))).collect(),
        section(
            "Formats",
            "Each is (integer bits, fraction bits), with the sign among the integer bits. A u marks one without a sign.",
            &formats,
        ),
        section(
            "Ranges",
            "Each bar counts the magnitudes within one octave, before rounding. The shade runs from the chosen format's last bit \
             to its full scale. Grey values lie below the last bit, and orange ones overflow. Tables are constant, and have no histogram.",
            &histograms,
        ),
        section(
            &format!("{} against bits", target.label()),
            "Forecast from the noise at the core's output, with one signal shortened and all others wide. The chosen fraction \
             bits are in brackets. The signals' noises add up, so each must stay well clear of the target. A hump \
             is the bias of a rounding that drops only a few bits.",
            &|design| sensitivities(target, design),
        ),
        element("h2", &format!("Cost and {}", if let Target::Loss(_) = target { "loss" } else { "SQNR" })),
        element("p", "Bars are 95% intervals. Trials share their frames, and the confirmation has its own."),
        front(findings),
        element("h2", "Fixed beside floating point"),
        comparison(findings),
    ];
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n{}<style>\n{}</style>\n</head>\n<body>\n{}</body>\n</html>\n",
        element("title", &title),
        include_str!("style.css"),
        body.concat()
    )
}
