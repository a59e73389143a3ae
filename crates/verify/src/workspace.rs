use std::fs;
use std::path::Path;
use std::time::Duration;

use ofdmgen_cores::{Core, Folder, Vectors};
use ofdmgen_rtl::Language;
use tempfile::TempDir;

use crate::Error;

/// A scratch copy of a generated folder, in which the tools run. It is removed when dropped.
///
/// Tools see only relative paths of the generator's making, so the user's may hold any character.
#[derive(Debug)]
pub struct Workspace {
    folder: TempDir,
    /// How long one run of a tool may take.
    pub time_limit: Duration,
    /// The random runs of a testbench, in place of the number that it was generated with.
    pub rounds: Option<usize>,
}

/// The names of the files in `folder`, sorted. A folder that does not exist has none.
fn file_names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().filter(|entry| entry.path().is_file());
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    names
}

/// Whether a shell and make both take the path as it is.
pub(crate) fn is_plain(path: &Path) -> bool {
    path.to_string_lossy().chars().all(|c| c.is_ascii_alphanumeric() || "/._-+".contains(c))
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Result<Self, Error> {
        // Verilator builds with make, which cannot work under a path with spaces or quotes.
        let parent =
            Some(std::env::temp_dir()).filter(|path| !cfg!(unix) || is_plain(path)).unwrap_or_else(|| "/tmp".into());
        let folder = tempfile::Builder::new().prefix("ofdmgen-").tempdir_in(&parent).map_err(Error::io(&parent))?;
        Ok(Self { folder, time_limit: Duration::from_secs(3600), rounds: None })
    }

    /// A core's generated folder, in both languages.
    pub fn of_core(core: &Core, vectors: &Vectors) -> Result<Self, Error> {
        let workspace = Self::new()?;
        Folder::new(core, &Language::ALL, vectors)
            .files
            .iter()
            .try_for_each(|(path, text)| workspace.write(path, text))?;
        Ok(workspace)
    }

    /// A copy of the RTL, testbenches, vectors and assertions in a generated folder, edits included.
    pub fn of_folder(folder: &Path) -> Result<Self, Error> {
        let workspace = Self::new()?;
        for part in ["vhdl", "verilog", "tb", "vectors", "formal"] {
            for name in file_names(&folder.join(part)) {
                let source = folder.join(part).join(&name);
                workspace.write(&format!("{part}/{name}"), fs::read(&source).map_err(Error::io(&source))?)?;
            }
        }
        if workspace.languages().is_empty() {
            let cause = "has no RTL with a testbench, so it is not a folder from `ofdmgen generate`";
            return Err(Error::Files(format!("{}: {cause}", folder.display())));
        }
        Ok(workspace)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Adds or replaces a file.
    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) -> Result<(), Error> {
        let path = self.path().join(path);
        let parent = path.parent().unwrap_or(self.path());
        fs::create_dir_all(parent).and_then(|()| fs::write(&path, contents)).map_err(Error::io(&path))
    }

    /// Replaces the vectors.
    pub fn write_vectors(&self, vectors: &Vectors) -> Result<(), Error> {
        vectors.files().try_for_each(|(name, text)| self.write(&format!("vectors/{name}"), text))
    }

    pub(crate) fn sources(&self, folder: &str, language: Language) -> Vec<String> {
        let extensions: &[&str] = if language == Language::Vhdl { &["vhd", "vhdl"] } else { &["v", "sv"] };
        let wanted =
            |name: &String| name.rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&extension));
        file_names(&self.path().join(folder))
            .into_iter()
            .filter(wanted)
            .map(|name| format!("{folder}/{name}"))
            .collect()
    }

    /// The RTL files in one language, as relative paths.
    pub fn rtl(&self, language: Language) -> Vec<String> {
        self.sources(language.name(), language)
    }

    /// The name of the testbench in one language, and every file that it needs.
    pub(crate) fn testbench(&self, language: Language) -> Result<(String, Vec<String>), Error> {
        let (rtl, benches) = (self.rtl(language), self.sources("tb", language));
        let stems = benches.iter().filter_map(|path| Path::new(path).file_stem()?.to_str());
        let tops: Vec<&str> =
            stems.filter(|stem| stem.ends_with("_tb") && stem.starts_with(char::is_alphabetic)).collect();
        match tops[..] {
            [top] if !rtl.is_empty() => Ok((top.to_owned(), [rtl, benches.clone()].concat())),
            [_, _, ..] => Err(Error::Files(format!("tb/ has several testbenches: {}", tops.join(", ")))),
            _ => Err(Error::Files(format!(
                "the folder has no {0}/ with a testbench; generate it with `--lang {0}`",
                language.name()
            ))),
        }
    }

    /// The languages that have RTL or a testbench here.
    pub fn languages(&self) -> Vec<Language> {
        let present =
            |language: &Language| !self.rtl(*language).is_empty() || !self.sources("tb", *language).is_empty();
        Language::ALL.into_iter().filter(present).collect()
    }
}
