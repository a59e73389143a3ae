//! Gives each equation its signal: the design's format, or one from range analysis.

use ofdmgen_fixed::{Fixed, Format, Overflow, Quantizer, Range, Rounding};

use super::intervals::{Intervals, Known, with_zero};
use super::limits::{TooWide, int_bits};
use super::linear::{Bounds, Linear};
use super::program::{Equation, Group};
use super::{Division, Mistake};
use crate::Signal;
use crate::formats::Formats;

/// By default a signal is exact up to this width, which is that of a DSP block's accumulator.
const EXACT_WIDTH: i32 = 48;
/// The default width of a signal that no width would make exact.
const ROUNDED_WIDTH: i32 = 32;
/// The integer bits that a signal with no bound gets beyond those of its first value. A rounded one gets half.
const HEADROOM: i32 = 16;
/// A recursion that grows by more integer bits counts as having no bound.
const MOST_GROWTH: i32 = 28;
/// A recursion whose fraction bits still grow after so many beats is rounded.
const GRID_ROUNDS: usize = 8;
/// The beats that a recursion is taken to need for settling, where that is not known or is more.
const MOST_SETTLING: usize = 256;

const MEANING: &str = "an equation";

/// An equation's signal, and how it divides.
pub(super) type Sized = (Signal, Division);

pub(super) struct Sizing<'a, 'f> {
    pub(super) formats: &'a mut Formats<'f>,
    pub(super) known: Known,
    /// Of the variables.
    pub(super) names: &'a [&'static str],
}

/// A signed format with these integer bits, and as many of the fraction bits as fit `width`.
fn format(int_bits: i32, frac_bits: i32, width: i32) -> Result<Format, TooWide> {
    let frac_bits = frac_bits.min(width - int_bits).min(Format::MAX_COUNT);
    Format::new(true, int_bits.max(1 - frac_bits), frac_bits).map_err(|_| TooWide)
}

fn rounded(int_bits: i32) -> Result<Format, TooWide> {
    format(int_bits, i32::MAX, ROUNDED_WIDTH)
}

/// What a quantizer makes of a range.
fn quantized(exact: Range, quantizer: Quantizer) -> Range {
    let rounded = exact.round(quantizer.format.frac_bits(), quantizer.rounding);
    let wraps = quantizer.overflow == Overflow::Wrap && !quantizer.range().contains(rounded);
    if wraps { quantizer.range() } else { rounded.clamp(quantizer.range()) }
}

/// The values of `format`'s grid within the bounds.
fn on_grid(bounds: Bounds, format: Format) -> Option<Range> {
    let end = |end: f64| Fixed::from_f64(end).filter(|_| end.abs() < 1e30);
    let [low, high] = bounds.map(|bound| Some(end(bound)?.round(format.frac_bits(), Rounding::TowardZero)));
    Some(Range::new(low?, high?))
}

/// What one beat of a recursion gives, whatever its earlier values within their formats.
struct Reach {
    intervals: Vec<Intervals>,
    /// For each equation, before it is rounded.
    exact: Vec<Range>,
    /// Tighter bounds on the rounded values, which hold if all fit their formats.
    linear: Option<Vec<Range>>,
}

impl Sizing<'_, '_> {
    /// The signals of a group, and the beats that it takes to settle.
    pub(super) fn group(&mut self, group: &Group) -> Result<(Vec<Sized>, usize), Mistake> {
        let first = &group.equations[0];
        let sized =
            if group.is_recursive { self.recursion(group) } else { self.plain(first).map(|sized| (vec![sized], 0)) };
        sized.map_err(|TooWide| Mistake::too_wide(first.at))
    }

    fn quantizer(&self, equation: &Equation, default: Format) -> Quantizer {
        self.formats.given_or(self.names[equation.variable], default)
    }

    fn is_given(&self, equation: &Equation) -> bool {
        self.formats.given(self.names[equation.variable]).is_some()
    }

    fn declare(&mut self, equation: &Equation, division: Division, format: Format, exact: Range) -> Sized {
        let label = (self.names[equation.variable], MEANING);
        let signal = match division {
            Division::BySignal => self.formats.quotient(label, format),
            _ => self.formats.computed_or(label, format, exact),
        };
        self.known.set(equation.variable, signal.range);
        (signal, division)
    }

    fn plain(&mut self, equation: &Equation) -> Result<Sized, TooWide> {
        let intervals = self.known.of(equation)?;
        let division = Division::of(&intervals);
        let chosen = match (self.formats.given(self.names[equation.variable]), intervals.divisor) {
            (Some(given), _) => given,
            (None, Some(divisor)) if division == Division::BySignal => {
                rounded(intervals.int_bits().min(int_bits(intervals.dividend) - int_bits(divisor) + 1 + HEADROOM))?
            }
            (None, _) => self.least_format(equation, &intervals)?,
        };
        Ok(self.declare(equation, division, chosen, intervals.exact(chosen)?))
    }

    /// The default with the fewest integer bits that cannot overflow.
    fn least_format(&self, equation: &Equation, intervals: &Intervals) -> Result<Format, TooWide> {
        for int_bits in intervals.int_bits() - 1.. {
            let candidate = match intervals.terminating() {
                Some(exact) => format(int_bits, exact.frac_bits(), EXACT_WIDTH)?,
                None => rounded(int_bits)?,
            };
            let quantizer = self.quantizer(equation, candidate);
            if quantizer.range().contains(intervals.exact(candidate)?.round(candidate.frac_bits(), quantizer.rounding))
            {
                return Ok(candidate);
            }
        }
        Err(TooWide)
    }

    /// The first beat after reset, with every earlier value zero on the grid that `grids` has for it.
    fn first_beat(&mut self, group: &Group, grids: &[i32]) -> Result<Vec<Intervals>, TooWide> {
        for (equation, grid) in group.equations.iter().zip(grids) {
            self.known.set(equation.variable, Range::point(Fixed::new(0, *grid)));
        }
        let mut all = Vec::new();
        for equation in &group.equations {
            let intervals = self.known.of(equation)?;
            let default = match intervals.terminating() {
                Some(exact) => format(intervals.int_bits() + 1, exact.frac_bits(), EXACT_WIDTH),
                None => rounded(intervals.int_bits()),
            };
            let format = self.formats.given(self.names[equation.variable]).map_or(default, Ok)?;
            self.known.present[equation.variable] =
                quantized(intervals.exact(format)?, self.quantizer(equation, format));
            all.push(intervals);
        }
        Ok(all)
    }

    /// The fraction bits with which no default of a recursion is ever rounded, if there are such.
    fn exact_grids(&mut self, group: &Group) -> Option<Vec<i32>> {
        let given = |equation: &Equation| self.formats.given(self.names[equation.variable]).map(Format::frac_bits);
        let given = Vec::from_iter(group.equations.iter().map(given));
        let mut grids = Vec::from_iter(given.iter().map(|grid| grid.unwrap_or(0)));
        for _ in 0..GRID_ROUNDS {
            let intervals = self.first_beat(group, &grids).ok()?;
            let needed = |(given, intervals): (&Option<i32>, &Intervals)| {
                given.or(intervals.terminating().map(Range::frac_bits))
            };
            let needed: Vec<i32> = given.iter().zip(&intervals).map(needed).collect::<Option<_>>()?;
            if needed.iter().zip(&grids).all(|(needed, grid)| needed <= grid) {
                return Some(grids);
            }
            grids.iter_mut().zip(needed).for_each(|(grid, needed)| *grid = needed.max(*grid));
        }
        None
    }

    fn reach(&mut self, group: &Group, formats: &[Format], linear: Option<&Linear>) -> Result<Reach, TooWide> {
        for (equation, format) in group.equations.iter().zip(formats) {
            self.known.set(equation.variable, self.quantizer(equation, *format).range());
        }
        let mut reach = Reach { intervals: Vec::new(), exact: Vec::new(), linear: None };
        let mut errors = Vec::new();
        for (equation, format) in group.equations.iter().zip(formats) {
            let quantizer = self.quantizer(equation, *format);
            let intervals = self.known.of(equation)?;
            let exact = intervals.exact(*format)?;
            self.known.present[equation.variable] = quantized(exact, quantizer);
            let truncates = matches!(quantizer.rounding, Rounding::Floor | Rounding::TowardZero);
            let error = format.value(1).to_f64() * if truncates { 1.0 } else { 0.5 };
            errors.push(if exact.frac_bits() > format.frac_bits() { error } else { 0.0 });
            reach.intervals.push(intervals);
            reach.exact.push(exact);
        }
        let bounds = linear.and_then(|linear| linear.bounds(&errors));
        reach.linear = bounds.and_then(|bounds| {
            bounds.into_iter().zip(formats).map(|(bounds, format)| on_grid(bounds, *format)).collect()
        });
        Ok(reach)
    }

    /// The formats of a recursion. Its defaults grow until they hold their values, and else get a guess and a warning.
    fn recursion_formats(
        &mut self,
        group: &Group,
        first: &[Intervals],
        linear: Option<&Linear>,
    ) -> Result<Vec<Format>, TooWide> {
        let grids = self.exact_grids(group);
        let given =
            Vec::from_iter(group.equations.iter().map(|equation| self.formats.given(self.names[equation.variable])));
        let with_int_bits = |counts: &[i32]| -> Result<Vec<Format>, TooWide> {
            let default = |member: usize| match &grids {
                Some(grids) => format(counts[member], grids[member], EXACT_WIDTH),
                None => rounded(counts[member]),
            };
            (0..counts.len()).map(|member| given[member].map_or_else(|| default(member), Ok)).collect()
        };
        let mut counts = Vec::from_iter(first.iter().map(Intervals::int_bits));
        let start = counts.iter().copied().fold(i32::MIN, i32::max);
        while counts.iter().all(|count| *count <= start + MOST_GROWTH) {
            let Ok(formats) = with_int_bits(&counts) else { break };
            let Ok(reach) = self.reach(group, &formats, linear) else { break };
            let mut has_grown = false;
            for (member, equation) in group.equations.iter().enumerate().filter(|(member, _)| given[*member].is_none())
            {
                let quantizer = self.quantizer(equation, formats[member]);
                let by_intervals = || reach.exact[member].round(formats[member].frac_bits(), quantizer.rounding);
                let needed = reach.linear.as_ref().map_or_else(by_intervals, |bounds| bounds[member]);
                if !quantizer.range().contains(needed) {
                    counts[member] = int_bits(needed).max(formats[member].int_bits() + 1);
                    has_grown = true;
                }
            }
            if !has_grown {
                return Ok(formats);
            }
        }
        let headroom = if grids.is_some() { HEADROOM } else { HEADROOM / 2 };
        let formats = with_int_bits(&vec![start.max(0) + headroom; counts.len()])?;
        for (equation, format) in group.equations.iter().zip(&formats) {
            let name = self.names[equation.variable];
            self.formats.warnings.extend((!self.is_given(equation)).then(|| {
                format!("no bound is known for the recursion of `{name}`, so its format {format} is a guess: set one in [formats], or let `ofdmgen explore` find it")
            }));
        }
        Ok(formats)
    }

    fn recursion(&mut self, group: &Group) -> Result<(Vec<Sized>, usize), TooWide> {
        let first = self.first_beat(group, &vec![0; group.equations.len()])?;
        let linear = Linear::of(group, &first);
        let formats = self.recursion_formats(group, &first, linear.as_ref())?;
        let reach = self.reach(group, &formats, linear.as_ref())?;
        let holds = |((equation, format), bounds): ((&Equation, &Format), &Range)| {
            self.quantizer(equation, *format).range().contains(*bounds)
        };
        let proved = reach.linear.filter(|bounds| group.equations.iter().zip(&formats).zip(bounds).all(holds));
        let mut sized = Vec::new();
        for (member, equation) in group.equations.iter().enumerate() {
            // The grid stays that of the exact value, which tells whether it is rounded.
            let grid = Range::point(Fixed::new(0, reach.exact[member].frac_bits()));
            let exact = proved.as_ref().map_or(reach.exact[member], |bounds| with_zero(bounds[member]).union(grid));
            sized.push(self.declare(equation, Division::of(&reach.intervals[member]), formats[member], exact));
        }
        Ok((sized, linear.map_or(MOST_SETTLING, |linear| linear.settling.min(MOST_SETTLING))))
    }
}
