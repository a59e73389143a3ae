use std::io;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::plot::Plot;
use serde_json::json;

use crate::console::Console;

pub(super) fn run(console: Console) -> Result<(), Failure> {
    let plot: Plot = serde_json::from_reader(io::stdin().lock()).map_err(Failure::at("stdin".as_ref()))?;
    let svg = plot.svg();
    console.result(&json!({ "svg": svg }), &svg)
}
