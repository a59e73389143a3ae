use ofdmgen_cores::cores;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::table::table;
use ofdmgen_link::links::LINKS;
use serde_json::{Value, json};

use crate::console::Console;

pub(super) fn run(console: Console) -> Result<(), Failure> {
    let presets: Vec<_> =
        cores().iter().flat_map(|core| core.presets().into_iter().map(|preset| (core.name, preset))).collect();
    let studies: Vec<_> =
        LINKS.iter().flat_map(|link| link.presets().into_iter().map(|preset| (link.name, preset))).collect();
    let json = json!({
        "cores": cores().iter().map(|core| json!({ "name": core.name, "summary": core.summary })).collect::<Value>(),
        "links": LINKS.iter().map(|link| json!({ "name": link.name, "summary": link.summary })).collect::<Value>(),
        "presets": presets
            .iter()
            .map(|(core, preset)| json!({ "name": preset.name, "core": core, "summary": preset.summary }))
            .chain(studies.iter().map(|(link, preset)| {
                json!({ "name": preset.name, "link": link, "summary": preset.summary })
            }))
            .collect::<Value>(),
    });
    let text = format!(
        "Cores\n{}\nLinks\n{}\nDesign presets\n{}\nStudy presets\n{}",
        table(cores().iter().map(|core| [core.name, core.summary].map(str::to_owned))),
        table(LINKS.iter().map(|link| [link.name, link.summary].map(str::to_owned))),
        table(presets.into_iter().map(|(core, preset)| [preset.name, core.to_owned(), preset.summary])),
        table(studies.into_iter().map(|(link, preset)| [preset.name, link.to_owned(), preset.summary])),
    );
    console.result(&json, text)
}
