//! Lists of integers with inclusive ranges, which may have a stride: `"0..4, 297..299"`, `"0..60 step 6"`.

use toml::Value;

const EXAMPLES: &str = "a range such as 0..7 or 0..60 step 6";

/// Every `stride`th integer from `first`, as far as `last`.
struct Range {
    first: i64,
    last: i64,
    stride: usize,
}

pub(super) fn parse(value: &Value, max_len: usize) -> Result<Vec<i64>, String> {
    let mut ranges = Vec::new();
    for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        match item {
            Value::Integer(n) => ranges.push(Range { first: *n, last: *n, stride: 1 }),
            Value::String(text) => {
                for part in text.split(',').map(str::trim).filter(|part| !part.is_empty()) {
                    ranges.push(parse_range(part)?);
                }
            }
            other => return Err(format!("{other} is not an integer or a range such as \"0..7\"")),
        }
    }
    // Counted before it is expanded, so that a slip of the finger cannot exhaust memory.
    let count = |range: &Range| u128::from(range.last.abs_diff(range.first)) / range.stride as u128 + 1;
    match ranges.iter().map(count).sum::<u128>() {
        0 => Err("the list is empty".to_owned()),
        len if len > max_len as u128 => Err(format!("the list has {len} entries, and the limit is {max_len}")),
        _ => Ok(ranges.into_iter().flat_map(|range| (range.first..=range.last).step_by(range.stride)).collect()),
    }
}

fn parse_range(text: &str) -> Result<Range, String> {
    let unknown = || format!("`{text}` is not an integer or {EXAMPLES}");
    // MATLAB's 0:6:60 and Python's 0:60:6 look alike, so a stride only ever follows `..`.
    let strided =
        ["step", "by", ":"].iter().find_map(|word| text.split_once(word)).filter(|(ends, _)| ends.contains(".."));
    let (ends, stride) = strided.unwrap_or((text, "1"));
    let (first, last) = ends.split_once("..").unwrap_or((ends, ends));
    let first = first.trim().parse().map_err(|_| unknown())?;
    let last = last.trim().parse().map_err(|_| unknown())?;
    match stride.trim().parse() {
        _ if first > last => Err(format!("the range {text} runs backwards: write {last}..{first}")),
        Ok(stride @ 1..) => Ok(Range { first, last, stride }),
        _ => Err(format!("the step of `{text}` must be a whole number above zero")),
    }
}

/// The text of a list, with runs written as ranges.
pub fn format_list(list: &[i64]) -> String {
    let runs = list.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(|run| match run {
        [first, .., last] => format!("{first}..{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_may_have_a_stride() {
        let read = |text: &str| parse(&text.into(), 10);
        for text in ["-6..7 step 6, 9", "-6..6 by 6, 9", "-6..11:6, 9"] {
            assert_eq!(read(text), Ok(vec![-6, 0, 6, 9]), "{text}");
        }
        for (text, cause) in [
            ("0..8 step 0", "above zero"),
            ("0..8 step -2", "above zero"),
            ("8..0 step 2", "backwards"),
            ("0:2:8", "0..60 step 6"),
            ("4 step 2", "0..60 step 6"),
            ("0..20 step 2", "11 entries"),
        ] {
            assert!(read(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
