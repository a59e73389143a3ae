use std::path::Path;

use crate::Error;
use crate::file::{Document, Section};

/// The version of the design file format.
pub(crate) const VERSION: i64 = 1;

/// A design file, parsed but not yet checked by its core.
#[derive(Debug, Clone)]
pub struct Design {
    pub(crate) document: Document,
    /// Set if it was found as a file or a folder that has the name of a preset.
    hides_preset: Option<String>,
}

/// A built-in design.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preset {
    /// What users call it.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    text: String,
}

impl Design {
    pub(crate) fn from_document(document: Document) -> Self {
        Self { document, hides_preset: None }
    }

    /// Parses `text`, which `name` stands for in messages.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Document::parse(name, text).map(Self::from_document)
    }

    /// Reads a design file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Document::read(path).map(Self::from_document)
    }

    /// The file at `path`, the `design.toml` of a generated folder there, or the preset called `name`, in that order.
    #[doc(hidden)]
    pub fn find(path: &Path, name: &str, presets: &[Preset]) -> Result<Option<Self>, Error> {
        let preset = presets.iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
        let file = if path.is_dir() { path.join("design.toml") } else { path.to_owned() };
        if !file.exists() {
            return Ok(preset.map(Preset::design));
        }
        let hides_preset = preset.map(|preset| preset.name.clone());
        Ok(Some(Self { hides_preset, ..Self::read(&file)? }))
    }

    /// For a design from [`Self::find`] whose name could also have meant a preset: which of the two was taken.
    #[doc(hidden)]
    pub fn hidden_preset_note(&self) -> Option<String> {
        let preset = self.hides_preset.as_ref()?;
        Some(format!("using the file {}, not the preset `{preset}`; rename it to use the preset", self.document.name))
    }

    /// The design with one value changed, as by `--set table.key=value`.
    pub fn with(mut self, assignment: &str) -> Result<Self, Error> {
        self.document.set(assignment)?;
        Ok(self)
    }

    /// The name of the core that the design is for.
    pub fn core(&self) -> Result<&str, Error> {
        let root = self.root()?;
        root.text("core")?.ok_or_else(|| root.missing("core").help("`ofdmgen list` shows the cores"))
    }

    /// The name of the top module. It defaults to the core's.
    pub fn name(&self) -> Result<String, Error> {
        Ok(self.root()?.text("name")?.map_or(self.core()?.replace('-', "_"), str::to_owned))
    }

    /// An error that points at one of the keys above the first table.
    #[doc(hidden)]
    pub fn error(&self, key: &str, cause: impl std::fmt::Display) -> Error {
        self.document.root().error(key, cause)
    }

    /// The top level, once its version and keys have been checked.
    pub(crate) fn root(&self) -> Result<Section<'_>, Error> {
        let root = self.document.root();
        if root.has("link") && !root.has("core") {
            return Err(root
                .error("link", "this is a study, not a design")
                .help("its [cores] table names its designs"));
        }
        // A later version may have keys of its own, so it is named before they are.
        if root.has("version") {
            self.document.check_version(VERSION)?;
        }
        root.check_keys(&["version", "core", "name", "params", "formats"])?;
        self.document.check_version(VERSION)?;
        Ok(root)
    }
}

impl Preset {
    /// A preset for `core`, from the text of its `[params]` and `[formats]`.
    pub(crate) fn new(name: &str, summary: &str, core: &str, tables: &str) -> Self {
        let text = format!("version = {VERSION}\ncore = \"{core}\"\nname = \"{}\"\n{tables}", name.replace('-', "_"));
        Self { name: name.to_owned(), summary: summary.to_owned(), text }
    }

    /// Its parameters alone, so that every format follows them.
    pub(crate) fn starter(&self, core: &str) -> Design {
        let start = self.text.find("[params]").expect("a preset has parameters");
        let end = self.text.find("[formats]").unwrap_or(self.text.len());
        let text = format!("version = {VERSION}\ncore = \"{core}\"\n{}", &self.text[start..end]);
        Design::parse(&format!("core {core}"), &text).expect("presets are valid TOML")
    }

    /// The design.
    pub fn design(&self) -> Design {
        Design::parse(&format!("preset {}", self.name), &self.text).expect("presets are valid TOML")
    }
}
