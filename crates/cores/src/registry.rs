use ofdmgen_model::array::{ArrayCombiner, ArrayReceiver, ArrayWeights, CsiCorrelator};
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::cp_receiver::CpReceiver;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::matrix_vector::MatrixVector;
use ofdmgen_model::prp::{PrpCanceller, PrpEstimator, PrpModulator, PrpOverlapAdd};
use ofdmgen_model::soft_mapper::SoftMapper;
use ofdmgen_model::vector_product::VectorProduct;
use ofdmgen_model::{BuildModel, Design, Error, Preset, build_model};

use crate::Core;
use crate::core::Hardware;

/// Every core. A line here is all that the commands and the conformance suite need.
const CORES: &[CoreKind] = &[
    CoreKind::of::<ArrayCombiner>(),
    CoreKind::of::<ArrayReceiver>(),
    CoreKind::of::<ArrayWeights>(),
    CoreKind::of::<CpCombiner>(),
    CoreKind::of::<CpReceiver>(),
    CoreKind::of::<CsiCorrelator>(),
    CoreKind::of::<Equalizer>(),
    CoreKind::of::<Fft>(),
    CoreKind::of::<LsEstimator>(),
    CoreKind::of::<MatrixVector>(),
    CoreKind::of::<PrpCanceller>(),
    CoreKind::of::<PrpEstimator>(),
    CoreKind::of::<PrpModulator>(),
    CoreKind::of::<PrpOverlapAdd>(),
    CoreKind::of::<SoftMapper>(),
    CoreKind::of::<VectorProduct>(), //
];

/// A kind of core that a design can name.
#[derive(Debug, Clone, Copy)]
pub struct CoreKind {
    /// The value of `core` in a design file.
    pub name: &'static str,
    /// One line on what it does.
    pub summary: &'static str,
    /// Builds a model alone, which is quicker than a whole [`Core`].
    pub model: BuildModel,
    presets: fn() -> Vec<Preset>,
    random_params: fn(&mut dyn FnMut(usize) -> usize) -> String,
    pub(crate) build: fn(&Design) -> Result<Core, Error>,
}

impl CoreKind {
    const fn of<M: Hardware>() -> Self {
        Self {
            name: M::NAME,
            summary: M::SUMMARY,
            model: build_model::<M>,
            presets: M::presets,
            random_params: M::random_params,
            build: Core::build::<M>,
        }
    }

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

/// The built-in designs of every core.
pub fn presets() -> Vec<Preset> {
    CORES.iter().flat_map(CoreKind::presets).collect()
}

/// The built-in design with this name.
pub fn preset(name: &str) -> Option<Design> {
    presets().iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).map(Preset::design)
}
