//! An axis's range and ticks.

use serde::Deserialize;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Axis {
    pub(crate) label: String,
    pub(crate) log: bool,
    /// Whether it counts something, and so has no ticks between whole numbers.
    pub(crate) whole: bool,
    /// Limits, in place of those that the data would give.
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
}

/// An axis fitted to data. On a logarithmic one, the ends and the step count decades.
pub(super) struct Scale {
    log: bool,
    low: f64,
    high: f64,
    step: f64,
}

/// A grid line: its share of the way along the axis, and its label as SVG text unless it is a minor one.
pub(super) type Tick = (f64, Option<String>);

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    pub(crate) fn log(label: &str) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    /// The scale with round ends that holds those of `values` that the axis can show.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let warp = |value: f64| Some(if self.log { value.log10() } else { value }).filter(|x| x.abs() < 1e300);
        let extent = values.filter_map(warp).map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (min, max, (least, most)) = (self.min.and_then(warp), self.max.and_then(warp), extent.unwrap_or_default());
        let (mut low, mut high) = (min.unwrap_or(least), max.unwrap_or(most));
        if high - low <= 1e-9 * low.abs().max(1e-30) {
            let margin = (1e-3 * low.abs()).max(1.0);
            (low, high) = (low - margin, low + if self.log { 0.0 } else { margin });
        }
        let rough = ((high - low) / 10.0).max(if self.log || self.whole { 1.0 } else { 0.0 });
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|step| *step >= rough).unwrap_or(10.0 * decade);
        Scale {
            log: self.log,
            low: if min == Some(low) { low } else { (low / step + 1e-9).floor() * step },
            high: if max == Some(high) { high } else { (high / step - 1e-9).ceil() * step },
            step,
        }
    }
}

impl Scale {
    /// 0 at the low end and 1 at the high one. Not finite for a value that the axis cannot show.
    pub(super) fn share(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    pub(super) fn ticks(&self) -> Vec<Tick> {
        let mut ticks = Vec::new();
        for n in (self.low / self.step).floor() as i64..=(self.high / self.step).ceil() as i64 {
            let at = n as f64 * self.step;
            if !self.log {
                let decimals = (-self.step.log10().floor()).max(0.0) as usize;
                ticks.push((self.share(at), Some(format!("{at:.decimals$}").replace('-', "−"))));
                continue;
            }
            let (power, exponent) = (10f64.powf(at), format!("{at:.0}").replace('-', "−"));
            let label =
                if n == 0 { "1".to_owned() } else { format!(r#"10<tspan dy="-5" font-size="10">{exponent}</tspan>"#) };
            ticks.push((self.share(power), Some(label)));
            if self.step == 1.0 {
                ticks.extend((2..10).map(|multiple| (self.share(f64::from(multiple) * power), None)));
            }
        }
        ticks.retain(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share));
        ticks
    }
}
