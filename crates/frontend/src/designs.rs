//! Finding the design that the user names.

use std::path::Path;

use ofdmgen_cores::{cores, presets};
use ofdmgen_model::{Design, Error, Signature};

use crate::Warn;

/// A file, the `design.toml` of a generated folder, or a preset, in that order.
pub fn load(source: &Path, note: Warn<'_>) -> Result<Design, Error> {
    let presets = presets();
    let name = source.to_string_lossy();
    let Some(design) = Design::find(source, &name, &presets)? else {
        return Err(match cores().iter().find(|core| core.name.eq_ignore_ascii_case(&name)) {
            Some(core) => {
                not_one_of_its_presets("core", core.name, core.presets().into_iter().map(|preset| preset.name))
            }
            None => not_found("design", source, presets.iter().map(|preset| preset.name.as_str())),
        });
    };
    design.hidden_preset_note().into_iter().for_each(note);
    Ok(design)
}

/// The error for the name of a core or a link, where one of its `presets` or a file is needed.
pub fn not_one_of_its_presets(kind: &str, name: &str, presets: impl Iterator<Item = String>) -> Error {
    let presets = presets.collect::<Vec<_>>().join(", ");
    Error::new(format!("`{name}` is a {kind}, and neither a file nor a preset"))
        .help(format!("`ofdmgen init {name} -o FILE` writes a file to start from; its presets are {presets}"))
}

/// The error for an argument that names no file of this `kind`, and none of `presets`.
pub fn not_found<'a>(kind: &str, path: &Path, presets: impl IntoIterator<Item = &'a str>) -> Error {
    let name = path.to_string_lossy();
    if path.extension().is_some() || path.components().count() > 1 || path.is_dir() {
        Error::new(format!("{name}: there is no such {kind} file"))
    } else {
        Error::new(format!("`{name}` is neither a file nor a preset of a {kind}")).suggest(&name, presets)
    }
}

/// What the user should know about a design, though it works.
pub fn warnings(design: &Design, signature: &Signature) -> Vec<String> {
    signature.warnings.iter().cloned().chain(design.pinned_formats_warning(signature, "")).collect()
}
