use std::path::Path;
use std::sync::Arc;

use ofdmgen_fixed::Format;

use crate::cores::glue::Join;
use crate::cores::system::System;
use crate::file::{Document, Section};
use crate::formats::AUTO;
use crate::{CoreModel, Error, HdlOptions, Stream};

/// The version of the design file format.
pub(crate) const VERSION: i64 = 1;
const MAX_TAG_BITS: usize = 32;

/// A design file, parsed but not yet checked by its core.
#[derive(Debug, Clone)]
pub struct Design {
    /// Set if it was found as a file or a folder that has the name of a preset.
    hides_preset: Option<String>,
    pub(crate) document: Arc<Document>,
    /// In a system, the streams that reach its inputs. Glue takes its sizes from them.
    pub(crate) feeds: Vec<Stream>,
    /// Formats for inputs that the file gives none, in place of the core's defaults. The last for a signal counts.
    pub(crate) input_defaults: Vec<(&'static str, Format)>,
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
        Document::parse(name, text).map(Self::of)
    }

    /// Reads a design file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Document::read(path).map(Self::of)
    }

    pub(crate) fn of(document: Document) -> Self {
        Self { document: Arc::new(document), hides_preset: None, feeds: Vec::new(), input_defaults: Vec::new() }
    }

    /// An empty design for a part, whose errors point at the key `path` of this one.
    pub(crate) fn blank_part(&self, path: &[&str]) -> Self {
        let mut part = Self::of(Document::within(&self.document, path));
        part.insert(&["version"], VERSION);
        part
    }

    /// The design of a part that is an `M`. It takes the values that this design has for the parameters `shared`.
    pub(crate) fn part<M: CoreModel>(&self, shared: &[&str]) -> Self {
        let mut part = self.blank_part(&["core"]);
        part.insert(&["core"], M::NAME);
        shared.iter().for_each(|key| part.overlay(&["params", key], self, &["params", key]));
        part
    }

    /// The design with a parameter that no file sets.
    pub(crate) fn with_param(mut self, key: &str, value: impl Into<toml::Value>) -> Self {
        self.insert(&["params", key], value);
        self
    }

    pub(crate) fn insert(&mut self, path: &[&str], value: impl Into<toml::Value>) {
        Arc::make_mut(&mut self.document).insert(path, value.into());
    }

    /// Lays the value at `from` in `source` over that at `path`. Errors about it point into `source`.
    pub(crate) fn overlay(&mut self, path: &[&str], source: &Self, from: &[&str]) {
        Arc::make_mut(&mut self.document).overlay(path, &source.document, from);
    }

    /// Makes errors about `path` point at `from` in `source`.
    pub(crate) fn point(&mut self, path: &[&str], source: &Self, from: &[&str]) {
        Arc::make_mut(&mut self.document).point(path, &source.document, from);
    }

    /// The design with every input that a wire feeds left to follow that wire, but for the signals `kept`.
    #[doc(hidden)]
    pub fn with_one_format_a_wire(mut self, kept: &[&str]) -> Result<Self, Error> {
        let model = self.model()?;
        let fed = model.graph().into_iter().flat_map(|graph| &graph.fed_inputs);
        for input in fed.filter(|input| !kept.contains(&input.as_str())) {
            self.insert(&["formats", input], AUTO);
        }
        Ok(self)
    }

    /// The width of `tuser`, if the design sets it.
    pub(crate) fn tag_bits(&self) -> Result<Option<u32>, Error> {
        Ok(self.root()?.count("tag_bits", 0..=MAX_TAG_BITS)?.map(|bits| bits as u32))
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
        Arc::make_mut(&mut self.document).set(assignment)?;
        Ok(self)
    }

    /// The name of the core that the design is for.
    pub fn core(&self) -> Result<&str, Error> {
        let root = self.root()?;
        root.text("core")?.ok_or_else(|| root.missing("core").help("`ofdmgen list` shows the cores"))
    }

    /// The name of the top module. It defaults to the core's.
    pub fn name(&self) -> Result<String, Error> {
        // `join` is a keyword of Verilog.
        let core = Some(self.core()?).filter(|core| !core.eq_ignore_ascii_case(Join::NAME)).unwrap_or("joined");
        Ok(self.root()?.text("name")?.map_or(core.replace('-', "_"), str::to_owned))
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
        let is_system = root.text("core")?.is_some_and(|core| core.eq_ignore_ascii_case(System::NAME));
        if root.has("parts") && !is_system {
            return Err(root.error("parts", "only a system has parts").help("write `core = \"system\"` above them"));
        }
        let own: &[&str] = if is_system { &System::ROOT_KEYS } else { &[] };
        root.check_keys(
            &[&["version", "core", "name", "tag_bits", "params", "formats"], &HdlOptions::KEYS[..], own].concat(),
        )?;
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
        let start = self.text.find("[params]").or(self.text.find("[parts")).expect("a preset has parameters or parts");
        let end = self.text.find("[formats]").unwrap_or(self.text.len());
        // A system's parts have their formats on one line.
        let lines = self.text[start..end].split_inclusive('\n').filter(|line| !line.starts_with("formats = "));
        let text = format!("version = {VERSION}\ncore = \"{core}\"\n{}", String::from_iter(lines));
        Design::parse(&format!("core {core}"), &text).expect("presets are valid TOML")
    }

    /// The design.
    pub fn design(&self) -> Design {
        Design::parse(&format!("preset {}", self.name), &self.text).expect("presets are valid TOML")
    }
}
