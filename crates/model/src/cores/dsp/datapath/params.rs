//! The keys of `[params]`, but for the equations.

use toml::{Table, Value};

use super::limits::{MAX_CONSTANT_VALUES, MAX_LOADED_VALUES, MAX_NAMES};
use crate::file::Section;
use crate::graph::intern;
use crate::{Design, Error};

/// No format reaches further.
const LARGEST: f64 = 1e24;

#[derive(Debug, Clone)]
pub(super) struct Input {
    pub(super) name: &'static str,
    pub(super) is_complex: bool,
}

/// A number or a list, as it is given.
#[derive(Debug, Clone)]
pub(super) struct Constant {
    pub(super) name: &'static str,
    /// Complex ones lie real part first.
    pub(super) values: Vec<f64>,
    pub(super) is_complex: bool,
    pub(super) is_list: bool,
    /// Its place among the loads, if it is one.
    pub(super) load: Option<usize>,
}

impl Constant {
    pub(super) fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }

    pub(super) fn len(&self) -> usize {
        self.values.len() / self.parts()
    }

    /// Its value, if that can be a delay or an index.
    pub(super) fn whole(&self) -> Option<i64> {
        let is_plain = !self.is_list && !self.is_complex && self.load.is_none();
        Some(self.values[0] as i64).filter(|whole| is_plain && *whole as f64 == self.values[0])
    }

    fn to_toml(&self) -> Value {
        // Whole numbers read better without a point.
        let number = |x: f64| if x.fract() == 0.0 && x.abs() < 1e15 { Value::from(x as i64) } else { x.into() };
        let mut entries = self.values.chunks(self.parts()).map(|parts| match *parts {
            [re, im] => Table::from_iter([("re".to_owned(), number(re)), ("im".to_owned(), number(im))]).into(),
            _ => number(parts[0]),
        });
        if self.is_list { Value::Array(entries.collect()) } else { entries.next().expect("a constant has a value") }
    }
}

fn keys<'a>(params: &Section<'a>, table: &'a str) -> Result<(Section<'a>, Vec<&'a str>), Error> {
    let section = params.section(table)?;
    let keys = Vec::from_iter(section.keys());
    if keys.len() > MAX_NAMES {
        return Err(params.error(table, format!("`{table}` has {} names, and the limit is {MAX_NAMES}", keys.len())));
    }
    Ok((section, keys))
}

pub(super) fn inputs(params: &Section<'_>) -> Result<Vec<Input>, Error> {
    const HELP: &str = "write inputs = { x = \"complex\" }, or \"real\"";
    let (section, names) = keys(params, "inputs").map_err(|error| error.help(HELP))?;
    if names.is_empty() {
        return Err(params.error("inputs", "a datapath needs an input").help(HELP));
    }
    let input = |name: &str| {
        let is_complex = section.choice(name, &[("real", false), ("complex", true)]);
        let is_complex =
            is_complex.map_err(|_| section.error(name, "an input is \"real\" or \"complex\"").help(HELP))?;
        Ok(Input { name: intern(name), is_complex: is_complex == Some(true) })
    };
    names.into_iter().map(input).collect()
}

pub(super) fn inputs_value(inputs: &[Input]) -> Value {
    let entry = |input: &Input| (input.name.to_owned(), if input.is_complex { "complex" } else { "real" }.into());
    Table::from_iter(inputs.iter().map(entry)).into()
}

/// A number, and its imaginary part if it is written with one.
fn entry(value: &Value) -> Option<(f64, Option<f64>)> {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|n| n as f64));
    match value {
        Value::Table(parts) if parts.len() == 2 => Some((number(parts.get("re")?)?, Some(number(parts.get("im")?)?))),
        Value::Array(parts) if parts.len() == 2 => Some((number(&parts[0])?, Some(number(&parts[1])?))),
        _ => Some((number(value)?, None)),
    }
}

/// A file has one real column, or else a complex one.
fn entries_in_file(section: &Section<'_>, name: &str) -> Result<Vec<(f64, Option<f64>)>, Error> {
    let as_reals = match section.reals(name, &[name]) {
        Ok(reals) => return Ok(reals.into_iter().flatten().map(|x| (x, None)).collect()),
        Err(error) => error,
    };
    let explained = |error: Error| {
        let other = if error == as_reals { String::new() } else { format!(". As real numbers: {}", as_reals.cause()) };
        error.help(format!("give a row for each entry: a number, or re,im{other}"))
    };
    let samples = section.samples(name, 1).map_err(explained)?.unwrap_or_default();
    let is_complex = samples.iter().any(|z| z.im != 0.0);
    Ok(samples.into_iter().map(|z| (z.re, is_complex.then_some(z.im))).collect())
}

fn constant(section: &Section<'_>, name: &str) -> Result<Constant, Error> {
    let value = section.value(name).expect("it is one of the keys");
    let entries = match value {
        Value::String(_) => Some(entries_in_file(section, name)?),
        Value::Array(items) => items.iter().map(entry).collect(),
        _ => entry(value).map(|entry| vec![entry]),
    };
    let Some(entries) = entries.filter(|entries| !entries.is_empty()) else {
        let error =
            section.error(name, format!("`{name}` must be a number, a list of them, or the name of a sample file"));
        return Err(error.help("a complex number is { re = 0.5, im = -1 }"));
    };
    let is_complex = entries.iter().any(|(_, im)| im.is_some());
    let parts = |(re, im): (f64, Option<f64>)| std::iter::once(re).chain(is_complex.then(|| im.unwrap_or(0.0)));
    let values = Vec::from_iter(entries.into_iter().flat_map(parts));
    if let Some(value) = values.iter().find(|value| !(-LARGEST..=LARGEST).contains(*value)) {
        return Err(section.error(name, format!("`{name}` has {value:e}, which no format can hold")));
    }
    Ok(Constant { name: intern(name), values, is_complex, is_list: value.is_str() || value.is_array(), load: None })
}

/// The names under `key`, none of them twice.
fn name_list<'a>(params: &Section<'a>, key: &str) -> Result<Option<Vec<&'a str>>, Error> {
    let Some(value) = params.value(key) else { return Ok(None) };
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let names: Option<Vec<&str>> = items.iter().map(Value::as_str).collect();
    let names = names.filter(|names| names.len() <= MAX_NAMES);
    let names =
        names.ok_or_else(|| params.error(key, format!("`{key}` must be a list of at most {MAX_NAMES} names")))?;
    match names.iter().enumerate().find(|(place, name)| names[..*place].contains(name)) {
        Some((_, name)) => Err(params.error(key, format!("`{key}` has `{name}` twice"))),
        None => Ok(Some(names)),
    }
}

/// The constants, of which `loads` names those that can be replaced at run time.
pub(super) fn constants(params: &Section<'_>) -> Result<Vec<Constant>, Error> {
    let (section, names) = keys(params, "constants")?;
    let loaded = name_list(params, "loads")?.unwrap_or_default();
    if let Some(name) = loaded.iter().find(|name| !names.contains(name)) {
        let error = params.error("loads", format!("`{name}` is not among `constants`"));
        return Err(error.help("a load is a constant, whose value there holds from reset until the first load"));
    }
    let mut constants: Vec<Constant> = Vec::new();
    for name in names {
        let loads = constants.iter().filter(|constant| constant.load.is_some()).count();
        constants.push(Constant { load: loaded.contains(&name).then_some(loads), ..constant(&section, name)? });
        let count = |only_loads: bool| -> usize {
            let counted = constants.iter().filter(|constant| constant.load.is_some() || !only_loads);
            counted.map(|constant| constant.values.len()).sum()
        };
        for (what, count, limit) in
            [("constants", count(false), MAX_CONSTANT_VALUES), ("loads", count(true), MAX_LOADED_VALUES)]
        {
            if count > limit {
                return Err(section
                    .error(name, format!("with `{name}` the {what} have {count} numbers, and the limit is {limit}")));
            }
        }
    }
    Ok(constants)
}

/// The values of `constants` and of `loads`.
pub(super) fn constants_values(constants: &[Constant]) -> [Value; 2] {
    let table = Table::from_iter(constants.iter().map(|constant| (constant.name.to_owned(), constant.to_toml())));
    let loads = constants.iter().filter(|constant| constant.load.is_some()).map(|constant| constant.name);
    [table.into(), Vec::from_iter(loads).into()]
}

/// The variables that are given out. By default that is the last equation.
pub(super) fn outputs(params: &Section<'_>, names: &[&str]) -> Result<Vec<usize>, Error> {
    let Some(outputs) = name_list(params, "outputs")? else { return Ok(vec![names.len() - 1]) };
    if outputs.is_empty() {
        return Err(params.error("outputs", "a datapath needs an output"));
    }
    let unknown = |name: &str| {
        params.error("outputs", format!("`{name}` is no equation or input")).suggest(name, names.iter().copied())
    };
    outputs.into_iter().map(|name| names.iter().position(|known| *known == name).ok_or_else(|| unknown(name))).collect()
}

/// The lengths that input frames have in turn, or none if they may have any.
pub(super) fn lengths(design: &Design, params: &Section<'_>, decimate: usize) -> Result<Vec<usize>, Error> {
    let lengths = crate::cores::dsp::read_lengths(design, params)?;
    if let Some(beats) = lengths.iter().find(|beats| !beats.is_multiple_of(decimate)) {
        let cause = format!("a frame of {beats} beats is no multiple of `decimate`, which is {decimate}");
        return Err(params.error("decimate", cause).help("change `beats`, or put a `reframe` before this part"));
    }
    if lengths.is_empty() && decimate > 1 && !design.feeds.is_empty() {
        let cause = "a part that decimates another's output needs frames of known lengths";
        return Err(params
            .error("decimate", cause)
            .help("set `beats` on the first part, or put a `reframe` before this one"));
    }
    Ok(lengths)
}
