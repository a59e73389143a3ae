use ofdmgen_verify::{Error, Tool};
use serde_json::{Value, json};

use crate::console::{Console, table};
use crate::failure::Failure;

/// Reports, and so ends with status 0 whatever it finds: generating HDL needs none of these tools.
pub(super) fn run(console: Console) -> Result<(), Failure> {
    let found: Vec<(Tool, Result<String, Error>)> = Tool::ALL.iter().map(|tool| (*tool, tool.version())).collect();
    let entry = |(tool, version): &(Tool, Result<String, Error>)| {
        json!({
            "name": tool.name,
            "found": version.is_ok(),
            "path": tool.find().ok().map(|path| path.to_string_lossy().into_owned()),
            "version": version.as_ref().ok(),
            "purpose": tool.purpose,
            "install": tool.install,
        })
    };
    let row = |(tool, version): &(Tool, Result<String, Error>)| {
        let (state, detail) = match version {
            Ok(version) => ("found", version.as_str()),
            Err(Error::Missing(_)) => ("missing", tool.install),
            Err(_) => ("broken", tool.install),
        };
        [tool.name, state, tool.purpose, detail].map(str::to_owned)
    };
    let text =
        format!("External tools. Generating HDL and running the models need none.\n{}", table(found.iter().map(row)));
    console.result(&json!({ "tools": found.iter().map(entry).collect::<Value>() }), text)
}
