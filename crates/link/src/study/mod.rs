//! Study files: a link, its parameters, and a design for each of its cores.
//!
//! A [`Study`] is a parsed file. [`Study::build`] checks it and gives a [`Simulation`], whose link the runner takes.
//!
//! ```
//! use std::ops::ControlFlow;
//! use ofdmgen_link::runner::{Plan, Runner};
//! use ofdmgen_link::study::Study;
//!
//! let text = "version = 1\nlink = 'mimo-ls'\ncores.estimator = 'ls-2x2-epa'";
//! let study = Study::parse("example.toml", text)?.with("cores.estimator.formats.sample=s3.6")?;
//! let simulation = study.build(&["float", "fixed"])?;
//! let plan = Plan::new(&[25.0], 1, 4);
//! let points = Runner::default().run(simulation.link(), &plan, |_| ControlFlow::Continue(()))?;
//! assert_eq!(points[0].tallies[1].frame_errors(), 0);
//! # Ok::<(), ofdmgen_link::Error>(())
//! ```

mod core;
mod setup;
mod simulation;
mod stopwatch;
mod subsystem;
mod sweep;
#[cfg(test)]
pub(crate) mod tests;

use std::path::Path;
use std::sync::Arc;

use ofdmgen_model::file::{Document, Section};
use ofdmgen_model::{Design, Error, Model};

pub use self::core::Core;
pub(crate) use self::core::Evaluation;
use crate::Result;
use crate::links::{LINKS, LinkKind, Role};
pub(crate) use setup::Setup;
pub use simulation::Simulation;
pub(crate) use stopwatch::{Stages, Stopwatch};
#[doc(hidden)]
pub use subsystem::RoleWire;
pub(crate) use subsystem::{Subsystem, Wire, Wiring};
pub use sweep::{Snrs, Sweep};

/// The version of the study file format.
const VERSION: i64 = 1;

/// Gets a role's name and its model, and returns the model that the link is to run.
#[doc(hidden)]
pub type Wrap<'a> = &'a dyn Fn(&'static str, Arc<dyn Model>) -> Arc<dyn Model>;

/// A study file, parsed but not yet checked by its link. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Study {
    document: Document,
    /// Designs that stand in for those that the file names, by role.
    designs: Vec<(String, Design)>,
    /// `--set` options that reach into a role's design: the role, and the rest of the option.
    design_settings: Vec<(String, String)>,
}

/// A built-in study.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preset {
    /// What users call it.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    text: String,
}

impl Preset {
    pub(crate) fn new(name: String, summary: String, link: &str, tables: &str) -> Self {
        Self { name, summary, text: format!("version = {VERSION}\nlink = \"{link}\"\n{tables}") }
    }

    /// The study.
    pub fn study(&self) -> Study {
        Study::parse(&format!("preset {}", self.name), &self.text).expect("presets are valid TOML")
    }
}

impl Study {
    fn new(document: Document) -> Self {
        Self { document, designs: Vec::new(), design_settings: Vec::new() }
    }

    /// Parses `text`, which `name` stands for in messages.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Ok(Self::new(Document::parse(name, text)?))
    }

    /// Reads a study file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::new(Document::read(path)?))
    }

    /// The study with one value changed, as by `--set`. `cores.ROLE.table.key=value` changes that role's design.
    pub fn with(mut self, assignment: &str) -> Result<Self> {
        let key = assignment.split_once('=').map_or("", |(key, _)| key);
        match key.splitn(3, '.').collect::<Vec<_>>()[..] {
            [table, role, inner] if table.trim() == "cores" => {
                let setting = &assignment[key.len() - inner.len()..];
                self.design_settings.push((role.trim().to_owned(), setting.to_owned()));
            }
            _ => self.document.set(assignment)?,
        }
        Ok(self)
    }

    /// The study with `design` in a role, in place of the file's and of any changes to that.
    pub fn with_design(mut self, role: &str, design: Design) -> Result<Self> {
        self.role(role)?;
        self.designs.retain(|(name, _)| name != role);
        self.design_settings.retain(|(name, _)| name != role);
        self.designs.push((role.to_owned(), design));
        Ok(self)
    }

    /// The kind of link that the study is for.
    pub fn kind(&self) -> Result<&'static LinkKind> {
        let root = self.root()?;
        let links: Vec<_> = LINKS.iter().map(|kind| (kind.name, kind)).collect();
        Ok(root.choice("link", &links)?.ok_or_else(|| root.missing("link").help("`ofdmgen list` shows the links"))?)
    }

    /// The design in a role, with its changes and with the parameters that the link passes on to it.
    pub fn design(&self, role: &str) -> Result<Design> {
        let design = match self.designs.iter().find(|(name, _)| name == role) {
            Some((_, design)) => design.clone(),
            None => self.named_design(self.role(role)?)?,
        };
        let kind = self.kind()?;
        let passed = kind.passed_on.map(|read| read(&mut Setup::new(self, kind, &[], &|_, model| model)?, role));
        let passed = passed.transpose()?.unwrap_or_default();
        let own = self.design_settings.iter().filter(|(name, _)| name == role).map(|(_, setting)| setting);
        Ok(own.chain(&passed).try_fold(design, |design, setting| design.with(setting))?)
    }

    /// The `[sim]` table: what to simulate unless the user says otherwise.
    pub fn sweep(&self) -> Result<Sweep> {
        Ok(Sweep::read(&self.root()?.section("sim")?)?)
    }

    /// Checks the study, and builds its link with these receivers, in this order. None means all.
    pub fn build(&self, receivers: &[&str]) -> Result<Simulation> {
        self.build_wrapped(receivers, &|_, model| model)
    }

    /// The same, with each core's model passed through `wrap`. The link runs only what that returns.
    #[doc(hidden)]
    pub fn build_wrapped(&self, receivers: &[&str], wrap: Wrap<'_>) -> Result<Simulation> {
        let kind = self.kind()?;
        self.cores()?.check_keys(&kind.roles.iter().map(|role| role.name).collect::<Vec<_>>())?;
        for (role, _) in &self.design_settings {
            self.role(role)?;
        }
        Setup::new(self, kind, receivers, wrap)?.build()
    }

    /// A study file to edit. Defaults stand in comments.
    pub fn starter_file(&self) -> Result<String> {
        if let Some(role) =
            self.design_settings.iter().map(|set| &set.0).chain(self.designs.iter().map(|d| &d.0)).next()
        {
            let cause = format!("a study file only names its designs, so it cannot hold a change to `{role}`");
            let help = format!("`ofdmgen init` the design with that change, then pass --set cores.{role}=FILE");
            return Err(Error::new(cause).help(help).into());
        }
        let cores = self.cores()?;
        Ok(self.build(&[])?.starter_file(|role| cores.text(role).ok().flatten()))
    }

    /// The top level, once its version and keys have been checked.
    fn root(&self) -> Result<Section<'_>> {
        let root = self.document.root();
        if root.has("core") && !root.has("link") {
            let help = "name it under [cores] in a study, or pass it to a study preset with --set cores.ROLE=FILE";
            return Err(root.error("core", "this is a design, not a study").help(help).into());
        }
        // A later version may have keys of its own, so it is named before they are.
        if root.has("version") {
            self.document.check_version(VERSION)?;
        }
        root.check_keys(&["version", "link", "params", "cores", "sim"])?;
        self.document.check_version(VERSION)?;
        Ok(root)
    }

    fn cores(&self) -> Result<Section<'_>> {
        Ok(self.root()?.section("cores")?)
    }

    fn fills(&self, role: &str) -> bool {
        self.designs.iter().any(|(name, _)| name == role) || self.cores().is_ok_and(|cores| cores.has(role))
    }

    fn role(&self, name: &str) -> Result<&'static Role> {
        let kind = self.kind()?;
        let unknown = || {
            Error::new(format!("the link `{}` has no role `{name}`", kind.name))
                .suggest(name, kind.roles.iter().map(|role| role.name))
        };
        Ok(kind.roles.iter().find(|role| role.name == name).ok_or_else(unknown)?)
    }

    fn named_design(&self, role: &Role) -> Result<Design> {
        let (cores, core) = (self.cores()?, role.core);
        let Some((name, path)) = cores.text(role.name)?.zip(cores.file(role.name)?) else {
            return Err(cores.missing(role.name).help(format!("name a design file or a preset of `{core}`")).into());
        };
        let presets = (role.presets)();
        let unknown = || match path.extension() {
            Some(_) => cores.error(role.name, format!("there is no design file {}", path.display())),
            None => cores
                .error(role.name, format!("`{name}` is neither a file nor a preset of the core `{core}`"))
                .suggest(name, presets.iter().map(|preset| preset.name.as_str())),
        };
        Ok(Design::find(&path, name, &presets)?.ok_or_else(unknown)?)
    }
}
