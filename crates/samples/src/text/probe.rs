//! Columns that are named as HDL signals, such as `design_1_i/rx_i[11:0]`, and finding the one that a user means.

use crate::error::{Cause, listed, quoted};
use crate::remedy::Remedy;

/// The bits of a bus, as `[11:0]` or `[11..0]` gives them. The left one is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BitRange {
    left: u16,
    right: u16,
}

impl BitRange {
    pub(super) fn width(self) -> u32 {
        u32::from(self.left.abs_diff(self.right)) + 1
    }

    /// The number of each bit, from the left.
    pub(super) fn numbers(self) -> Vec<u16> {
        if self.left >= self.right {
            (self.right..=self.left).rev().collect()
        } else {
            (self.left..=self.right).collect()
        }
    }

    /// Where these bits lie in `bus`, or in a word numbered from 0: the lowest, and their count.
    pub(super) fn within(self, bus: Option<Self>) -> Option<(u32, u32)> {
        let (low, high) = (self.left.min(self.right), self.left.max(self.right));
        let lowest = match bus {
            Some(bus) if bus.left < bus.right => bus.right.checked_sub(high)?,
            Some(bus) => low.checked_sub(bus.right)?,
            None => low,
        };
        Some((lowest.into(), self.width()))
    }
}

/// A name without its bits, and those.
pub(super) fn split_range(name: &str) -> (&str, Option<BitRange>) {
    let parse = || {
        let (signal, range) = name.strip_suffix(']')?.rsplit_once('[')?;
        let (left, right) = range.split_once(':').or_else(|| range.split_once(".."))?;
        Some((signal.trim_end(), Some(BitRange { left: left.trim().parse().ok()?, right: right.trim().parse().ok()? })))
    };
    parse().unwrap_or((name, None))
}

/// The name of a signal without its bits, and without the instances that Vivado and Quartus put before it.
pub(super) fn leaf(name: &str) -> &str {
    split_range(name).0.rsplit(['/', '|']).next().unwrap_or(name)
}

/// The column that `wanted` names among `names`, or numbers from 1 among `width` columns.
pub(super) fn find(names: &[&str], width: usize, wanted: &str) -> Result<usize, Cause> {
    let wanted = wanted.trim();
    let ends_path = |name: &str| {
        let above = split_range(name).0.strip_suffix(wanted);
        above.is_some_and(|above| above.is_empty() || above.ends_with(['/', '|', ':', '.']))
    };
    // From the strictest reading to the loosest.
    let readings: [&dyn Fn(&str) -> bool; 6] = [
        &|name| name == wanted,
        &|name| name.eq_ignore_ascii_case(wanted),
        &ends_path,
        &|name| leaf(name).eq_ignore_ascii_case(wanted),
        &|name| name.strip_suffix(wanted).is_some_and(|above| above.ends_with(['/', '|'])),
        &|name| {
            name.split_once(" (").or(name.split_once(" [")).is_some_and(|(bare, _)| bare.eq_ignore_ascii_case(wanted))
        },
    ];
    for reading in readings {
        let found: Vec<_> = (0..names.len()).filter(|&column| reading(names[column])).collect();
        match found[..] {
            [] => {}
            [column] => return Ok(column),
            _ => {
                let rivals = listed(&Vec::from_iter(found.iter().map(|&column| names[column])));
                return Err(Cause::new(format!("{} could be any of {rivals}", quoted(wanted)), Remedy::Columns));
            }
        }
    }
    let number = wanted.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    number.map(|number| number - 1).ok_or_else(|| {
        let choices = if names.is_empty() { format!("1 to {width}") } else { listed(names) };
        Cause::new(format!("there is no column {}, only {choices}", quoted(wanted)), Remedy::Columns)
    })
}
