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

    /// The text of the line that it points at.
    pub(crate) fn line(&self) -> Option<&str> {
        self.place.as_ref()?.line.as_ref().map(|(_, text)| text.as_str())
    }

    /// The same error at the place of `other`, with `context` before its cause.
    pub(crate) fn moved_to(self, other: Self, context: &str) -> Self {
        Self { place: other.place, cause: format!("{context}{}", self.cause), help: self.help }
    }

    /// Adds what would work.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds the known name that is nearest to a misspelt one, and the whole list.
    #[must_use]
    #[doc(hidden)]
    pub fn suggest<'a>(self, given: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let given = given.to_lowercase();
        let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&given, name) + strsim::jaro(&given, name);
        match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
            Some(nearest) => self.help(format!("the nearest is `{nearest}`; there are {}", known.join(", "))),
            None => self,
        }
    }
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
