use ofdmgen_model::graph::Part;
use ofdmgen_model::{Design, Error, Preset, Signature, each_core};

use crate::Core;
use crate::core::Implement;
use crate::graph::{Built, Cargoes};

const CORES: &[CoreKind] = &each_core!(kind);

/// A kind of core that a design can name.
#[derive(Debug, Clone, Copy)]
pub struct CoreKind {
    /// The value of `core` in a design file.
    pub name: &'static str,
    /// One line on what it does.
    pub summary: &'static str,
    presets: fn() -> Vec<Preset>,
    random_params: fn(&mut dyn FnMut(usize) -> usize) -> String,
    pub(crate) build: fn(&Design) -> Result<Core, Error>,
    pub(crate) build_part: fn(&Part, &Cargoes<'_>) -> Built,
}

const fn kind<M: Implement>() -> CoreKind {
    CoreKind {
        name: M::NAME,
        summary: M::SUMMARY,
        presets: M::presets,
        random_params: M::random_params,
        build: Core::build::<M>,
        build_part: |part, cargoes| part.model_as::<M>().expect("a part's model is of its core").part(cargoes),
    }
}

impl CoreKind {
    /// Its built-in designs.
    pub fn presets(&self) -> Vec<Preset> {
        (self.presets)()
    }

    /// The text of a small design with random sizes, for the conformance suite.
    #[doc(hidden)]
    pub fn random_design(&self, pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("version = 1\ncore = \"{}\"\n[params]\n{}", self.name, (self.random_params)(pick))
    }
}

pub(crate) fn kind_of(signature: &Signature) -> &'static CoreKind {
    CORES.iter().find(|kind| kind.name == signature.core).expect("every core is in the registry")
}

/// Every kind of core.
pub fn cores() -> &'static [CoreKind] {
    CORES
}
