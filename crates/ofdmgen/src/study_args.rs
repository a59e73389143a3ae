//! The STUDY argument, with its `--set` options.

use std::path::{Path, PathBuf};

use ofdmgen_frontend::designs::{not_found, not_one_of_its_presets};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_link::links::{LINKS, LinkKind, presets};
use ofdmgen_link::study::{Preset, Study};
use ofdmgen_model::Error;
use ofdmgen_model::file::Document;

use crate::console;

#[derive(Debug, clap::Args)]
pub(crate) struct StudyArgs {
    /// A study file, or the name of a preset (see `ofdmgen list`)
    study: PathBuf,
    /// Change one value, as in --set params.modulation=16qam or --set cores.estimator.formats.sample=s3.5 (repeatable)
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
}

impl StudyArgs {
    pub(crate) fn study(&self) -> Result<Study, Failure> {
        load(&self.study, &self.set)
    }

    /// The preset's name, or the file's without its extension.
    pub(crate) fn name(&self) -> String {
        self.study.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

fn is_file(path: &Path) -> bool {
    path.exists() && !path.is_dir()
}

fn preset(name: &Path) -> Option<Preset> {
    presets().into_iter().find(|preset| name.as_os_str().eq_ignore_ascii_case(&preset.name))
}

/// The link with this name.
pub(crate) fn link(name: &str) -> Option<&'static LinkKind> {
    LINKS.iter().find(|link| link.name.eq_ignore_ascii_case(name))
}

/// For a command that takes a design or a study: whether this is meant as a study, however misspelt.
pub(crate) fn is_study(source: &Path) -> bool {
    if is_file(source) {
        // A pipe can be read only once.
        return source.is_file() && Document::read(source).is_ok_and(|document| document.root().has("link"));
    }
    let name = source.to_string_lossy();
    let named_for_link = LINKS.iter().any(|link| name.starts_with(link.name));
    preset(source).is_some() || named_for_link && !source.exists() && ofdmgen_cores::preset(&name).is_none()
}

/// A file or a preset, in that order, with its `--set` options.
pub(crate) fn load(source: &Path, set: &[String]) -> Result<Study, Failure> {
    let name = source.to_string_lossy();
    let study = if is_file(source) {
        if preset(source).is_some() {
            console::note(format_args!("note: using the file {name}, not the preset of that name"));
        }
        Study::read(source)?
    } else if let Some(preset) = preset(source) {
        preset.study()
    } else if ofdmgen_cores::preset(&name).is_some() {
        let help = format!("pass it to a study with --set cores.ROLE={name}; `ofdmgen list` shows the studies");
        return Err(Error::new(format!("`{name}` is a design, not a study")).help(help).into());
    } else if let Some(link) = link(&name) {
        return Err(
            not_one_of_its_presets("link", link.name, link.presets().into_iter().map(|preset| preset.name)).into()
        );
    } else {
        return Err(not_found("study", source, presets().iter().map(|preset| preset.name.as_str())).into());
    };
    changed(study, set)
}

/// The study with its `--set` options applied. Prints what the user should know of its designs.
pub(crate) fn changed(study: Study, set: &[String]) -> Result<Study, Failure> {
    let study = set.iter().try_fold(study, |study, assignment| study.with(assignment))?;
    for role in study.kind()?.roles {
        // A role may be left empty, and a faulty design is refused when the study is built.
        let Ok(design) = study.design(role.name) else { continue };
        if let Some(note) = design.hidden_preset_note() {
            console::note(format_args!("note: {}: {note}", role.name));
        }
        let options = format!("cores.{}.", role.name);
        let pinned = design.model().ok().and_then(|model| design.pinned_formats_warning(model.signature(), &options));
        pinned.iter().for_each(|warning| console::warn(format_args!("{}: {warning}", role.name)));
    }
    Ok(study)
}
