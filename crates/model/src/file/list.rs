//! Lists of integers with inclusive ranges: `"0..4, 297..299"`.

use toml::Value;

pub(super) fn parse(value: &Value, max_len: usize) -> Result<Vec<i64>, String> {
    let mut ranges = Vec::new();
    for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        match item {
            Value::Integer(n) => ranges.push((*n, *n)),
            Value::String(text) => {
                for part in text.split(',').map(str::trim).filter(|part| !part.is_empty()) {
                    ranges.push(parse_range(part)?);
                }
            }
            other => return Err(format!("{other} is not an integer or a range such as \"0..7\"")),
        }
    }
    // Counted before it is expanded, so that a slip of the finger cannot exhaust memory.
    match ranges.iter().map(|(first, last)| u128::from(last.abs_diff(*first)) + 1).sum::<u128>() {
        0 => Err("the list is empty".to_owned()),
        len if len > max_len as u128 => Err(format!("the list has {len} entries, and the limit is {max_len}")),
        _ => Ok(ranges.into_iter().flat_map(|(first, last)| first..=last).collect()),
    }
}

fn parse_range(text: &str) -> Result<(i64, i64), String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok((first, last)),
        (Ok(first), Ok(last)) => Err(format!("the range {text} runs backwards: write {last}..{first}")),
        _ => Err(format!("`{text}` is not an integer or a range such as 0..7")),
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
