use std::path::Path;

use crate::Error;
use crate::file::{Document, Section};

/// The version of the design file format.
pub(crate) const VERSION: i64 = 1;

/// A design file, parsed but not yet checked by its core.
#[derive(Debug, Clone)]
pub struct Design {
    document: Document,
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
    /// Parses `text`, which `name` stands for in messages.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Document::parse(name, text).map(|document| Self { document })
    }

    /// Reads a design file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Document::read(path).map(|document| Self { document })
    }

    /// The file at `path`, the `design.toml` of a generated folder there, or the preset called `name`, in that order.
    #[doc(hidden)]
    pub fn find(path: &Path, name: &str, presets: &[Preset]) -> Result<Option<Self>, Error> {
        let in_folder = path.join("design.toml");
        if path.exists() && !path.is_dir() {
            Self::read(path).map(Some)
        } else if in_folder.is_file() {
            Self::read(&in_folder).map(Some)
        } else {
            Ok(presets.iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).map(Preset::design))
        }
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

    /// The design.
    pub fn design(&self) -> Design {
        Design::parse(&format!("preset {}", self.name), &self.text).expect("presets are valid TOML")
    }
}
