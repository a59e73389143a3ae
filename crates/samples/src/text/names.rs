//! What the name of a column says about it.

use std::collections::HashMap;

use crate::error::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Real,
    Imaginary,
    /// A count or a time, not a sample.
    Index,
    /// A magnitude or an angle.
    Polar,
    /// One of the columns that the reader of a real table asks for.
    Wanted,
    Unknown,
}

/// The name of a column, such as `Rx1_I`.
pub(super) struct Name {
    pub(super) text: String,
    pub(super) role: Role,
    /// Whether the role rests on a lone I or Q, which can mean other things.
    terse: bool,
    /// The other words, which tell one antenna from the next.
    antenna: Vec<String>,
}

impl Name {
    pub(super) fn new(text: &str) -> Self {
        let mut antenna = words(text);
        let has = |known: &[&str]| antenna.iter().any(|word| known.contains(&word.as_str()));
        let (role, terse) = match [has(&REAL_WORDS), has(&IMAGINARY_WORDS), has(&["i"]), has(&["q"])] {
            [true, false, ..] => (Role::Real, false),
            [false, true, ..] => (Role::Imaginary, false),
            [false, false, true, false] => (Role::Real, true),
            [false, false, false, true] => (Role::Imaginary, true),
            _ => (other_role(&antenna), false),
        };
        antenna.retain(|word| {
            ![&REAL_WORDS[..], &IMAGINARY_WORDS, &["i", "q"]].iter().any(|known| known.contains(&word.as_str()))
        });
        Self { text: text.to_owned(), role, terse, antenna }
    }

    /// `real` can stand alone, but `re` or `I` suggests a file that has lost a column.
    pub(super) fn declares_real(&self) -> bool {
        self.role == Role::Real && words(&self.text).iter().any(|word| word == "real")
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// Whether it has the words of `wanted`, in the singular or the plural, whatever their units.
    pub(super) fn means(&self, wanted: &str) -> bool {
        let own = words(&self.text);
        let mut needed = words(wanted).into_iter().filter(|word| !is_unit(word));
        needed.all(|word| own.iter().any(|own| *own == word || own.strip_suffix('s') == Some(&word)))
    }

    /// Refuses a column that is in another unit than `wanted`.
    pub(super) fn check_unit(&self, wanted: &str) -> Result<(), String> {
        let unit = |text: &str| words(text).into_iter().rfind(|word| is_unit(word));
        match unit(&self.text).zip(unit(wanted)) {
            Some((found, needed)) if found != needed => Err(format!(
                "the column {} is in {found}, but `{wanted}` is in {needed}; convert it",
                quoted(&self.text)
            )),
            _ => Ok(()),
        }
    }

    /// The words of the antenna, and its number if it has just one.
    fn numbering(&self) -> Option<(Vec<&String>, u64)> {
        let (numbers, words): (Vec<_>, Vec<_>) = self.antenna.iter().partition(|word| word.parse::<u64>().is_ok());
        let [number] = numbers[..] else { return None };
        Some((words, number.parse().ok()?))
    }
}

const REAL_WORDS: [&str; 6] = ["re", "real", "inphase", "realteil", "r\u{e9}el", "r\u{e9}elle"];
const IMAGINARY_WORDS: [&str; 9] =
    ["im", "imag", "img", "imaginary", "quad", "quadrature", "imaginaire", "imagin\u{e4}r", "imagin\u{e4}rteil"];

fn is_unit(word: &str) -> bool {
    ["ps", "ns", "us", "\u{b5}s", "\u{3bc}s", "ms", "s", "seconds", "samples", "db", "lin", "linear"].contains(&word)
}

/// The column of each of the `wanted` names, if each has exactly one, and no two share it. MATLAB numbers them from 1.
pub(super) fn by_name(names: &[Name], wanted: &[&str]) -> Option<Vec<usize>> {
    [0, 1].into_iter().find_map(|first| {
        let renumbered = |word: String| word.parse::<u64>().map_or(word, |number| (number + first).to_string());
        let mut columns = Vec::new();
        for wanted in wanted {
            let wanted = Vec::from_iter(words(wanted).into_iter().map(renumbered)).join(" ");
            let mut found = (0..names.len()).filter(|column| names[*column].means(&wanted));
            columns.push(found.next().filter(|column| found.next().is_none() && !columns.contains(column))?);
        }
        Some(columns)
    })
}

fn other_role(words: &[String]) -> Role {
    const INDEX: [&str; 12] =
        ["index", "idx", "unnamed", "row", "no", "nr", "number", "time", "timestamp", "subcarrier", "carrier", "bin"];
    const INDEX_ALONE: [&str; 14] =
        ["n", "k", "t", "id", "tap", "sample", "s", "sec", "second", "seconds", "ms", "us", "ns", "zeit"];
    const POLAR: [&str; 6] = ["abs", "mag", "magnitude", "phase", "angle", "arg"];
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    match words {
        [] => Role::Index,
        [_] if has(&INDEX_ALONE) => Role::Index,
        [first, unit] if first == "t" && is_unit(unit) => Role::Index,
        _ if has(&INDEX) => Role::Index,
        _ if has(&POLAR) => Role::Polar,
        _ => Role::Unknown,
    }
}

/// Lower-case words and numbers: `RxI_10` gives `rx`, `i` and `10`.
fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut previous = ' ';
    for character in text.chars() {
        let continues = previous.is_alphanumeric()
            && previous.is_numeric() == character.is_numeric()
            && !(previous.is_lowercase() && character.is_uppercase());
        match words.last_mut() {
            _ if !character.is_alphanumeric() => {}
            Some(word) if continues => word.extend(character.to_lowercase()),
            _ => words.push(character.to_lowercase().collect()),
        }
        previous = character;
    }
    for parts in [["in", "phase"], ["d", "b"]] {
        if let Some(first) = words.windows(2).position(|pair| pair == parts) {
            words.splice(first..first + 2, [parts.concat()]);
        }
    }
    words
}

/// The names of a header, where each may tell something of the others.
pub(super) fn read_names(texts: &[&str]) -> Vec<Name> {
    let mut names: Vec<_> = texts.iter().map(|text| Name::new(text)).collect();
    if !has_both_parts(&names) {
        pair_by_letter(&mut names);
    }
    names
}

/// Gives roles to names that differ in one letter alone: `rxi` and `rxq`, or else `din_r` and `din_i`.
fn pair_by_letter(names: &mut [Name]) {
    // Longer than any signal's name, and short enough to try each letter.
    const LONGEST: usize = 256;
    let lower: Vec<_> = names.iter().map(|name| name.text.to_ascii_lowercase()).collect();
    let columns: HashMap<&str, usize> = lower.iter().map(String::as_str).zip(0..).collect();
    for (real_letter, imaginary_letter) in [("i", "q"), ("r", "i")] {
        let mut found = Vec::new();
        for (real, text) in lower.iter().enumerate().filter(|(_, text)| text.len() <= LONGEST) {
            found.extend(text.match_indices(real_letter).find_map(|(position, _)| {
                let with = |letter| [&text[..position], letter, &text[position + 1..]].concat();
                Some((real, *columns.get(with(imaginary_letter).as_str())?, words(&with("_"))))
            }));
        }
        for (real, imaginary, antenna) in &found {
            for (column, role) in [(*real, Role::Real), (*imaginary, Role::Imaginary)] {
                names[column] = Name { text: names[column].text.clone(), role, terse: true, antenna: antenna.clone() };
            }
        }
        if !found.is_empty() {
            return;
        }
    }
}

/// The places of `re0, im0, re1, ...` among signals or variables. One with no partner, such as `count_q`, is left out.
pub(crate) fn pair_names(texts: &[&str]) -> Option<Vec<usize>> {
    let keep_partners = |names: &mut Vec<Name>| {
        let mut counts: HashMap<Vec<String>, [usize; 2]> = HashMap::new();
        for name in names.iter().filter(|name| matches!(name.role, Role::Real | Role::Imaginary)) {
            counts.entry(name.antenna.clone()).or_default()[usize::from(name.role == Role::Imaginary)] += 1;
        }
        let is_alone = |name: &&mut Name| counts.get(&name.antenna).is_some_and(|counts| counts.contains(&0));
        names.iter_mut().filter(is_alone).for_each(|name| name.role = Role::Unknown);
    };
    let mut names: Vec<_> = texts.iter().map(|text| Name::new(text)).collect();
    keep_partners(&mut names);
    if !has_both_parts(&names) {
        pair_by_letter(&mut names);
    }
    pairs(&names).ok().filter(|order| !order.is_empty())
}

pub(super) fn has_both_parts(names: &[Name]) -> bool {
    [Role::Real, Role::Imaginary].iter().all(|&role| names.iter().any(|name| name.role == role))
}

/// The columns `re0, im0, re1, ...`, or the cause if the names do not pair up.
pub(super) fn pairs(names: &[Name]) -> Result<Vec<usize>, String> {
    let columns = |role| (0..names.len()).filter(|&column| names[column].role == role).collect::<Vec<_>>();
    let (mut reals, mut imaginaries) = (columns(Role::Real), columns(Role::Imaginary));
    // With no Q in the file, the `i` of `i,re,im` is an index.
    if reals.len() > imaginaries.len() && imaginaries.iter().all(|&column| !names[column].terse) {
        reals.retain(|&column| !names[column].terse);
    }
    if let ([real], [imaginary]) = (&reals[..], &imaginaries[..]) {
        return Ok(vec![*real, *imaginary]);
    }

    let numbering: Option<Vec<_>> = reals.iter().map(|&column| names[column].numbering()).collect();
    if numbering.is_some_and(|numbering| numbering.windows(2).all(|pair| pair[0].0 == pair[1].0)) {
        reals.sort_by_cached_key(|&column| names[column].numbering());
    }
    let unpaired = |column: usize, part| format!("no column holds the {part} part of {}", quoted(&names[column].text));
    let mut order = Vec::new();
    for real in reals {
        let partner = imaginaries.iter().position(|&column| names[column].antenna == names[real].antenna);
        order.extend([real, imaginaries.remove(partner.ok_or_else(|| unpaired(real, "imaginary"))?)]);
    }
    imaginaries.first().map_or(Ok(order), |&column| Err(unpaired(column, "real")))
}
