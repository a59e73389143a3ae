//! A checked design, and what needs no samples.

use std::path::PathBuf;
use std::sync::Arc;

use ofdmgen_cores::Core;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::OutFolder;
use ofdmgen_frontend::{designs, generate, info};
use ofdmgen_model::{Lengths, Model, Signature, Stream};
use ofdmgen_rtl::Language;
use pyo3::prelude::*;

use crate::arguments::choose;
use crate::supervise::{Caller, abandonable, supervise};

/// A stream's name, each field's name and format, whether it has real values, its lanes, and its lengths in turn.
type Described = (String, Vec<(String, String)>, bool, usize, Option<Vec<usize>>);

fn describe((name, stream): (String, &Stream)) -> Described {
    let fields = stream.fields.iter().map(|field| (field.name.clone(), field.format.to_string())).collect();
    let lengths = (stream.lengths != Lengths::Any).then(|| stream.pattern().to_vec());
    (name, fields, stream.has_reals(), stream.lanes, lengths)
}

/// A design's hardware, unless it is too large to be written as HDL.
pub(crate) fn core_for_hdl(design: &ofdmgen_model::Design) -> Result<Core, Failure> {
    design.check_hdl_size()?;
    Ok(Core::new(design)?)
}

#[pyclass(frozen, module = "ofdmgen._native")]
pub(crate) struct Design {
    pub(crate) design: ofdmgen_model::Design,
    pub(crate) model: Arc<dyn Model>,
}

impl Design {
    /// Checks a design, and says nothing of its warnings.
    pub(crate) fn of(design: ofdmgen_model::Design) -> Result<Self, ofdmgen_model::Error> {
        Ok(Self { model: design.model()?.into(), design })
    }

    fn changed(design: ofdmgen_model::Design, settings: &[String], caller: &Caller) -> Result<Self, Failure> {
        let built = Self::of(settings.iter().try_fold(design, |design, setting| design.with(setting))?)?;
        designs::warnings(&built.design, built.signature()).into_iter().for_each(|warning| caller.warn(warning));
        Ok(built)
    }

    pub(crate) fn signature(&self) -> &Signature {
        self.model.signature()
    }
}

#[pymethods]
impl Design {
    #[staticmethod]
    fn load(py: Python<'_>, source: PathBuf, settings: Vec<String>) -> PyResult<Self> {
        abandonable(py, move |caller| {
            Self::changed(designs::load(&source, &|note| caller.warn(note))?, &settings, caller)
        })
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String, settings: Vec<String>) -> PyResult<Self> {
        abandonable(py, move |caller| Self::changed(ofdmgen_model::Design::parse("design", &text)?, &settings, caller))
    }

    fn with_settings(&self, py: Python<'_>, settings: Vec<String>) -> PyResult<Self> {
        let design = self.design.clone();
        abandonable(py, move |caller| Self::changed(design, &settings, caller))
    }

    fn name(&self) -> &str {
        &self.signature().name
    }

    fn core_name(&self) -> &'static str {
        self.signature().core
    }

    fn toml(&self) -> String {
        self.signature().resolved_file()
    }

    fn formats(&self) -> Vec<(&'static str, String)> {
        self.signature().signals.iter().map(|signal| (signal.name, signal.format().to_string())).collect()
    }

    fn flags(&self) -> Vec<&'static str> {
        self.signature().flags.iter().map(|flag| flag.name).collect()
    }

    fn inputs(&self) -> Vec<Described> {
        self.signature().input_ports().into_iter().map(describe).collect()
    }

    fn outputs(&self) -> Vec<Described> {
        self.signature().output_ports().into_iter().map(describe).collect()
    }

    fn wires(&self) -> Vec<Described> {
        let wires = self.model.graph().into_iter().flat_map(|graph| &graph.wires);
        wires.map(|wire| describe((wire.name.clone(), &wire.stream))).collect()
    }

    /// What `info --json` prints.
    fn info(&self, py: Python<'_>) -> PyResult<String> {
        let design = self.design.clone();
        abandonable(py, move |_| {
            let core = Core::new(&design)?;
            Ok(info::json(&core, &core.resources()).to_string())
        })
    }

    /// Writes `design.toml`, and the files that it names.
    fn save(&self, py: Python<'_>, folder: PathBuf, force: bool) -> PyResult<()> {
        let attachments = self.signature().attachments.iter().map(|(name, text)| ((*name).to_owned(), text.clone()));
        let files = Vec::from_iter(attachments.chain([("design.toml".to_owned(), self.toml())]));
        supervise(py, |caller| {
            OutFolder::open(&folder, force).write(&files, |_| false, &|warning| caller.warn(warning))
        })
    }

    fn generate(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        language: Option<&str>,
        rtl_only: bool,
        force: bool,
    ) -> PyResult<Vec<String>> {
        let language = language.map(|name| choose("lang", name, Language::ALL, Language::name)).transpose()?;
        let design = self.design.clone();
        let path = folder.clone();
        let contents = abandonable(py, move |caller| {
            let core = core_for_hdl(&design)?;
            generate::contents(&core, &path, language.as_slice(), rtl_only, &|note| caller.note(note))
        })?;
        supervise(py, |caller| generate::write(contents, &folder, force, &|warning| caller.warn(warning)))
    }
}
