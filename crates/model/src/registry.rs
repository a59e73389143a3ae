use crate::{CoreModel, Design, Error, Model, Preset};

/// An array with `entry::<M>()` for every core. A line here is all that the commands and the conformance suite need.
#[doc(hidden)]
#[macro_export]
macro_rules! each_core {
    ($entry:ident) => {
        [
            $entry::<$crate::array::ArrayCombiner>(),
            $entry::<$crate::array::ArrayReceiver>(),
            $entry::<$crate::array::ArrayWeights>(),
            $entry::<$crate::cp_combiner::CpCombiner>(),
            $entry::<$crate::cp_receiver::CpReceiver>(),
            $entry::<$crate::array::CsiCorrelator>(),
            $entry::<$crate::equalizer::Equalizer>(),
            $entry::<$crate::fft::Fft>(),
            $entry::<$crate::ls_estimator::LsEstimator>(),
            $entry::<$crate::matrix_vector::MatrixVector>(),
            $entry::<$crate::prp::PrpCanceller>(),
            $entry::<$crate::prp::PrpEstimator>(),
            $entry::<$crate::prp::PrpModulator>(),
            $entry::<$crate::prp::PrpOverlapAdd>(),
            $entry::<$crate::soft_mapper::SoftMapper>(),
            $entry::<$crate::vector_product::VectorProduct>(),
        ]
    };
}

struct Entry {
    name: &'static str,
    presets: fn() -> Vec<Preset>,
    build: fn(&Design) -> Result<Box<dyn Model>, Error>,
}

const fn entry<M: CoreModel + 'static>() -> Entry {
    Entry { name: M::NAME, presets: M::presets, build: |design| Ok(Box::new(M::new(design)?)) }
}

const ENTRIES: &[Entry] = &each_core!(entry);

impl Design {
    /// Checks the design, and builds the model of the core that it names.
    pub fn model(&self) -> Result<Box<dyn Model>, Error> {
        (ENTRIES[self.core_index()?].build)(self)
    }

    /// The place of its core in [`each_core`].
    #[doc(hidden)]
    pub fn core_index(&self) -> Result<usize, Error> {
        let (name, names) = (self.core()?, || ENTRIES.iter().map(|entry| entry.name));
        let unknown = || self.error("core", format!("unknown core `{name}`")).suggest(name, names());
        names().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(unknown)
    }
}

/// The built-in designs of every core.
pub fn presets() -> Vec<Preset> {
    ENTRIES.iter().flat_map(|entry| (entry.presets)()).collect()
}

/// The built-in design with this name.
pub fn preset(name: &str) -> Option<Design> {
    presets().iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).map(Preset::design)
}
