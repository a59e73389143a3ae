//! What a link learns from the parts of a whole receiver.

use ofdmgen_model::graph::{Feed, Graph, Part};
use ofdmgen_model::{AnyModel, CoreModel};

/// The first part of the core `M`, with its model.
pub(crate) fn part_of<M: AnyModel + CoreModel>(graph: &Graph) -> Result<(&Part, &M), String> {
    let found = graph.parts.iter().find_map(|part| Some((part, part.model_as::<M>()?)));
    found.ok_or_else(|| format!("a whole receiver needs a part of the core `{}`", M::NAME))
}

/// The place among the system's loads of the port for a part's load, if it has that load and no wire feeds it.
pub(crate) fn load_port(part: &Part, role: &str) -> Option<usize> {
    let load = part.signature().loads.iter().position(|load| load.role == role)?;
    match part.loads[load] {
        Feed::Port(port) => Some(port),
        Feed::Wire(_) => None,
    }
}
