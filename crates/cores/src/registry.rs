use ofdmgen_model::{Design, Error, Preset, each_core};

use crate::Core;
use crate::core::Hardware;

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
}

const fn kind<M: Hardware>() -> CoreKind {
    CoreKind {
        name: M::NAME,
        summary: M::SUMMARY,
        presets: M::presets,
        random_params: M::random_params,
        build: Core::build::<M>,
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

/// Every kind of core.
pub fn cores() -> &'static [CoreKind] {
    CORES
}
