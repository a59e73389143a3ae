//! What saved work is filed under, so that a later release resumes it.

/// Raise this with a correction that changes the output of a model or a link. Work saved before it is then kept, but
/// not mixed with new work.
const REVISION: u32 = 1;

/// Text that changes with the values in these files, given by name and text, and not with a comment or the release.
pub fn fingerprint<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let values = |(name, text): (&str, &str)| {
        let table = text.parse::<toml::Table>().ok().filter(|_| name.ends_with(".toml"));
        format!("{name}\n{}", table.map_or_else(|| text.to_owned(), |table| table.to_string()))
    };
    std::iter::once(format!("revision {REVISION}\n")).chain(files.into_iter().map(values)).collect()
}
