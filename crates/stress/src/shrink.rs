//! Makes a failing design file small: it takes the first simpler file that still fails, until there is none.

use toml::{Table, Value};

/// Without these, a file is no design.
const KEPT: [&str; 2] = ["version", "core"];

/// A system without one part. What read that part reads its input instead.
fn without_part(system: &Table, name: &str) -> Option<Table> {
    fn rewire(value: &mut Value, name: &str, source: &str) {
        match value {
            Value::String(wire) if wire.split('.').next() == Some(name) => source.clone_into(wire),
            Value::Array(wires) => wires.iter_mut().for_each(|wire| rewire(wire, name, source)),
            Value::Table(wires) => wires.iter_mut().for_each(|(_, wire)| rewire(wire, name, source)),
            _ => {}
        }
    }

    let mut system = system.clone();
    let parts = system.get_mut("parts")?.as_table_mut()?;
    let removed = parts.remove(name)?;
    let from = removed.get("from")?;
    let source = from.as_str().or_else(|| from.get(0)?.as_str())?;
    let rewire_keys = |table: &mut Table, keys: [&str; 2]| {
        table
            .iter_mut()
            .filter(|(key, _)| keys.contains(&key.as_str()))
            .for_each(|(_, wire)| rewire(wire, name, source));
    };
    parts.iter_mut().filter_map(|(_, part)| part.as_table_mut()).for_each(|part| rewire_keys(part, ["from", "loads"]));
    rewire_keys(&mut system, ["output", "outputs"]);
    Some(system)
}

/// Simpler values, the simplest first.
fn simpler_values(value: &Value) -> Vec<Value> {
    match value {
        Value::Integer(number) => {
            let smaller = [1, number / 2, number - number.signum()].into_iter();
            smaller.filter(|smaller| smaller.abs() < number.abs()).map(Value::from).collect()
        }
        Value::Table(table) => simpler_tables(table).into_iter().map(Value::from).collect(),
        _ => Vec::new(),
    }
}

/// The table without a part, without a key, or with a simpler value.
fn simpler_tables(table: &Table) -> Vec<Table> {
    let parts = table.get("parts").and_then(Value::as_table).into_iter().flat_map(Table::keys);
    let mut tables = Vec::from_iter(parts.filter_map(|name| without_part(table, name)));
    let entries = || table.iter().filter(|(key, _)| !KEPT.contains(&key.as_str()));
    for (key, _) in entries() {
        tables.push(table.clone().into_iter().filter(|(other, _)| other != key).collect());
    }
    for (key, value) in entries() {
        for simpler in simpler_values(value) {
            let mut changed = table.clone();
            changed.insert(key.clone(), simpler);
            tables.push(changed);
        }
    }
    tables
}

/// The smallest file found that `fails`, as `text` does. A file that is no valid design must not count as failing.
pub fn shrink(text: &str, mut fails: impl FnMut(&str) -> bool) -> Result<String, toml::de::Error> {
    let mut smallest: Table = text.parse()?;
    // Going on from the last success spares trying the same removals again after each one.
    let mut start = 0;
    loop {
        let candidates = simpler_tables(&smallest);
        let mut order = (0..candidates.len()).map(|step| (start + step) % candidates.len());
        let Some(found) = order.find(|index| fails(&candidates[*index].to_string())) else {
            return Ok(smallest.to_string());
        };
        smallest = candidates[found].clone();
        start = found;
    }
}

#[cfg(test)]
mod tests {
    use ofdmgen_cores::Core;
    use ofdmgen_model::Design;

    use super::*;

    #[test]
    fn a_system_shrinks_to_the_part_at_fault() {
        let text = r#"
            version = 1
            core = "system"
            tag_bits = 5
            parts.prefix = { core = "cp-combiner", params = { size = 32, prefix = 8 } }
            parts.transform = { core = "fft", params = { size = 32, order = "bit-reversed" } }
            parts.wait = { core = "fifo", params = { depth = 40 } }
        "#;
        let core = |text: &str| Core::new(&Design::parse("test", text).ok()?).ok();
        // The fault is taken to be in any transform of 16 points or more.
        let fails = |text: &str| {
            core(text).is_some_and(|core| core.signature().signals.iter().any(|signal| signal.name.ends_with("stage3")))
        };
        let small = shrink(&core(text).unwrap().signature().resolved_file(), fails).unwrap();
        assert_eq!(
            small,
            "version = 1\ncore = \"system\"\n\n[parts.transform]\ncore = \"fft\"\n\n[parts.transform.params]\nsize = 16\n"
        );
    }
}
