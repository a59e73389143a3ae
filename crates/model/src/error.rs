use std::fmt;

/// Bad input: where it is, what is wrong, and what would work.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    place: Option<Place>,
    cause: String,
    help: Option<String>,
}

/// A position in a file, or the option that stands in for it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) name: String,
    /// The number and text of the line.
    pub(crate) line: Option<(usize, String)>,
}

impl Place {
    /// The place of byte `offset` of `text`.
    pub(crate) fn in_text(name: &str, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let (number, column) = (before.matches('\n').count() + 1, before[start..].chars().count() + 1);
        let line = text[start..].lines().next().unwrap_or_default();
        let shown = line.chars().take(160).map(|c| if c.is_control() { ' ' } else { c }).collect();
        Self { name: format!("{name}:{number}:{column}"), line: Some((number, shown)) }
    }

    pub(crate) fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), line: None }
    }
}

impl Error {
    /// An error with no place of its own.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { place: None, cause: cause.to_string(), help: None }
    }

    pub(crate) fn at(place: Place, cause: impl fmt::Display) -> Self {
        Self { place: Some(place), ..Self::new(cause) }
    }

    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }

    /// The same error, said of a part of a system.
    pub(crate) fn in_part(self, part: &str) -> Self {
        Self { cause: format!("in `{part}`, {}", self.cause), ..self }
    }

    /// The same error at the place of `other`, unless it has one of its own.
    #[doc(hidden)]
    pub fn or_at(self, other: Self) -> Self {
        Self { place: self.place.or(other.place), ..self }
    }

    /// Adds what would work.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds the list of known names, led by the nearest to a misspelt one if any is near.
    #[must_use]
    #[doc(hidden)]
    pub fn suggest<'a>(self, given: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let list = known.join(", ");
        match nearest(&given.to_lowercase(), &known) {
            Some(nearest) => self.help(format!("the nearest is `{nearest}`; there are {list}")),
            None if known.is_empty() => self,
            None => self.help(format!("the choices are {list}")),
        }
    }
}

/// The name that `given` is most likely a slip for, or a short form of.
pub(crate) fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<&'a str> {
    /// A slip leaves about two letters in three as they were.
    const LEAST_LIKENESS: f64 = 0.65;
    /// Fewer letters than this turn up in another name by chance.
    const SHORTEST_PART: usize = 3;
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(given, &name.to_lowercase());
    let is_part = |part: &str, whole: &str| part.len() >= SHORTEST_PART && whole.contains(part);
    let is_near = |name: &&str| likeness(name) >= LEAST_LIKENESS || is_part(given, name) || is_part(name, given);
    let score = |name: &str| likeness(name) + strsim::jaro(given, name);
    known.iter().copied().filter(is_near).max_by(|a, b| score(a).total_cmp(&score(b)))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{}: ", place.name)?;
        }
        f.write_str(&self.cause)?;
        if let Some(Place { line: Some((number, text)), .. }) = &self.place {
            write!(f, "\n{number:>5} | {text}")?;
        }
        match &self.help {
            Some(help) => write!(f, "\nhelp: {help}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}
