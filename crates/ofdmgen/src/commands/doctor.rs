use std::path::PathBuf;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::table::table;
use ofdmgen_verify::{Error, Tool};
use serde_json::{Value, json};

use crate::console::Console;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Found,
    TooOld,
    Broken,
    Missing,
}

impl State {
    fn name(self) -> &'static str {
        match self {
            Self::Found => "found",
            Self::TooOld => "too old",
            Self::Broken => "broken",
            Self::Missing => "missing",
        }
    }
}

/// What the commands would make of one tool.
struct Diagnosis {
    tool: Tool,
    state: State,
    path: Option<PathBuf>,
    version: Option<String>,
}

impl Diagnosis {
    fn of(tool: Tool) -> Self {
        let (state, copy) = match tool.locate() {
            Ok(copy) => (State::Found, copy),
            Err(Error::TooOld(copy)) => (State::TooOld, *copy),
            Err(Error::Missing(_)) => return Self { tool, state: State::Missing, path: None, version: None },
            Err(_) => return Self { tool, state: State::Broken, path: tool.find().ok(), version: None },
        };
        Self { tool, state, path: Some(copy.path), version: Some(copy.version) }
    }

    fn json(&self) -> Value {
        json!({
            "name": self.tool.name,
            "found": self.state == State::Found,
            "state": self.state.name(),
            "path": self.path.as_ref().map(|path| path.to_string_lossy()),
            "version": self.version,
            "least_version": self.tool.least_version,
            "purpose": self.tool.purpose,
            "install": self.tool.install,
        })
    }

    fn row(&self) -> [String; 5] {
        let Tool { name, purpose, install, least_version, .. } = self.tool;
        let advice = (self.state != State::Found).then_some(install);
        let detail = Vec::from_iter(self.version.as_deref().into_iter().chain(advice)).join("; ");
        [name, self.state.name(), &format!("needs {least_version}"), purpose, &detail].map(str::to_owned)
    }
}

/// Reports, and so ends with status 0 whatever it finds: generating HDL needs none of these tools.
pub(super) fn run(console: Console) -> Result<(), Failure> {
    let diagnoses: Vec<Diagnosis> = Tool::ALL.iter().copied().map(Diagnosis::of).collect();
    let rows = table(diagnoses.iter().map(Diagnosis::row));
    let text = format!("External tools. Generating HDL and running the models need none.\n{rows}");
    console.result(&json!({ "tools": diagnoses.iter().map(Diagnosis::json).collect::<Value>() }), text)
}
