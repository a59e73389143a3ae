//! The report's curves.

use ofdmgen_explore::{Comparison, Cost, ExploredDesign, ExploredSignal, Interval};
use ofdmgen_link::runner::Plan;

use crate::findings::{Findings, Target};
use crate::plot::{Axis, Plot, Sample, Series};
use crate::results::Results;

/// As many as have colours of their own beside the target's.
const CURVES_A_PLOT: usize = 6;

fn sample(x: f64, y: f64) -> Sample {
    Sample { x, y, interval: None }
}

/// A plot of the criterion against `x`, with a line at the target.
fn against(target: Target, title: &str, x: &str, y: Axis, mut series: Vec<Series>) -> Plot {
    let xs = || series.iter().flat_map(|series| &series.samples).map(|sample| sample.x);
    let ends = [xs().reduce(f64::min), xs().reduce(f64::max)].into_iter().flatten();
    let line = Series::new("target", ends.map(|x| sample(x, target.decibels())).collect());
    series.insert(0, Series { dashed: true, ..line });
    Plot { title: title.to_owned(), x: Axis::linear(x), y, series }
}

pub(super) fn sensitivities(target: Target, design: &ExploredDesign) -> Vec<Plot> {
    let label = format!("{}, dB", target.label());
    let level = target.decibels();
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

pub(super) fn front(findings: &Findings<'_>) -> Plot {
    let Findings { found, target, .. } = *findings;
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

pub(super) fn comparison(findings: &Findings<'_>) -> Option<Plot> {
    match (&findings.found.comparison, findings.target) {
        (Comparison::Curves { simulation, points, .. }, Target::Loss(target)) => {
            let results = Results { name: "With the chosen formats", simulation, plan: &Plan::new(&[], 0, 0), points };
            Some(results.plot(target.at.metric))
        }
        (Comparison::Outputs { field, pairs }, _) => {
            let series = |(side, label)| {
                Series::new(label, (0..).zip(pairs).map(|(n, pair)| sample(n.into(), pair[side])).collect())
            };
            let title = "The first beats of the output".to_owned();
            let series = [(0, "float"), (1, "fixed")].map(series).into();
            Some(Plot { title, x: Axis::linear("Beat"), y: Axis::linear(field), series })
        }
        _ => None,
    }
}
