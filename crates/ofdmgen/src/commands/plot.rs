use std::io;

use serde_json::json;

use crate::console::Console;
use crate::failure::Failure;
use crate::plot::Plot;

pub(super) fn run(console: Console) -> Result<(), Failure> {
    let plot: Plot = serde_json::from_reader(io::stdin().lock()).map_err(Failure::at("stdin".as_ref()))?;
    let svg = plot.svg();
    console.result(&json!({ "svg": svg }), &svg)
}
