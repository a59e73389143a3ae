//! Writes a design's generated folder.

use std::path::Path;

use ofdmgen_cores::{Core, Folder, Vectors};
use ofdmgen_rtl::Language;

use crate::Warn;
use crate::failure::Failure;
use crate::out_folder::OutFolder;

/// What the folder at `path` is to hold. With no `languages`, it has them all.
pub fn contents(
    core: &Core,
    path: &Path,
    languages: &[Language],
    rtl_only: bool,
    note: Warn<'_>,
) -> Result<Folder, Failure> {
    let out = OutFolder::open(path, false);
    let wanted = |language: &Language| {
        let asked = languages.is_empty() || languages.contains(language);
        // Left alone, it would no longer match the vectors.
        let present = out.earlier().any(|name| name.split('/').next() == Some(language.name()));
        if present && !asked {
            note(format!("{}/ is already in the folder, so it is brought up to date too", language.name()));
        }
        asked || present
    };
    let languages: Vec<Language> = Language::ALL.into_iter().filter(wanted).collect();
    Ok(match rtl_only {
        true => Folder::rtl_only(core, &languages),
        false => Folder::new(core, &languages, &Vectors::seeded(core, Vectors::DEFAULT_SEED)?),
    })
}

/// Gives the name of each file within the folder.
pub fn write(contents: Folder, path: &Path, force: bool, warn: Warn<'_>) -> Result<Vec<String>, Failure> {
    OutFolder::open(path, force).write(&contents.files, Folder::may_hold, warn)?;
    Ok(contents.files.into_iter().map(|(name, _)| name).collect())
}
