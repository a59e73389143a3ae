use crate::{AnyModel, CoreModel, Design, Error, Model, Preset};

/// An array with `entry::<M>()` for every core. A line here is all that the commands and the conformance suite need.
#[doc(hidden)]
#[macro_export]
macro_rules! each_core {
    ($entry:ident) => {
        [
            $entry::<$crate::cores::array::ArrayCombiner>(),
            $entry::<$crate::cores::array::ArrayReceiver>(),
            $entry::<$crate::cores::array::ArrayWeights>(),
            $entry::<$crate::cores::coding::Bcjr>(),
            $entry::<$crate::cores::estimation::comb_estimator::CombEstimator>(),
            $entry::<$crate::cores::glue::Convert>(),
            $entry::<$crate::cores::dsp::Polar>(),
            $entry::<$crate::cores::cyclic_prefix::cp_combiner::CpCombiner>(),
            $entry::<$crate::cores::cyclic_prefix::cp_receiver::CpReceiver>(),
            $entry::<$crate::cores::array::CsiCorrelator>(),
            $entry::<$crate::cores::dsp::Datapath>(),
            $entry::<$crate::cores::detection::Demapper>(),
            $entry::<$crate::cores::cyclic_prefix::equalizer::Equalizer>(),
            $entry::<$crate::cores::cyclic_prefix::fft::Fft>(),
            $entry::<$crate::cores::glue::Fifo>(),
            $entry::<$crate::cores::glue::Interleaver>(),
            $entry::<$crate::cores::glue::Join>(),
            $entry::<$crate::cores::estimation::ls_estimator::LsEstimator>(),
            $entry::<$crate::cores::cyclic_prefix::matrix_vector::MatrixVector>(),
            $entry::<$crate::cores::detection::MimoDetector>(),
            $entry::<$crate::cores::dsp::Nco>(),
            $entry::<$crate::cores::detection::PhaseTracker>(),
            $entry::<$crate::cores::glue::Pick>(),
            $entry::<$crate::cores::prp::PrpCanceller>(),
            $entry::<$crate::cores::prp::PrpEstimator>(),
            $entry::<$crate::cores::prp::PrpModulator>(),
            $entry::<$crate::cores::prp::PrpOverlapAdd>(),
            $entry::<$crate::cores::prp::PrpReceiver>(),
            $entry::<$crate::cores::glue::Reframe>(),
            $entry::<$crate::cores::glue::Route>(),
            $entry::<$crate::cores::prp::soft_mapper::SoftMapper>(),
            $entry::<$crate::cores::glue::Split>(),
            $entry::<$crate::cores::system::System>(),
            $entry::<$crate::cores::estimation::vector_product::VectorProduct>(),
            $entry::<$crate::cores::coding::Viterbi>(),
            $entry::<$crate::cores::wifi::Deinterleaver>(),
            $entry::<$crate::cores::wifi::Demodulator>(),
            $entry::<$crate::cores::wifi::Descrambler>(),
            $entry::<$crate::cores::wifi::Synchroniser>(),
        ]
    };
}

struct Entry {
    name: &'static str,
    presets: fn() -> Vec<Preset>,
    build: fn(&Design) -> Result<Box<dyn AnyModel>, Error>,
    check_hdl_size: fn(&Design) -> Result<(), Error>,
}

const fn entry<M: CoreModel + 'static>() -> Entry {
    Entry {
        name: M::NAME,
        presets: M::presets,
        build: |design| Ok(Box::new(M::new(design)?)),
        check_hdl_size: M::check_hdl_size,
    }
}

const ENTRIES: &[Entry] = &each_core!(entry);

impl Design {
    /// Checks the design, and builds the model of the core that it names.
    pub fn model(&self) -> Result<Box<dyn Model>, Error> {
        Ok(self.any_model()?)
    }

    /// The same, as a model whose type can be recovered.
    #[doc(hidden)]
    pub fn any_model(&self) -> Result<Box<dyn AnyModel>, Error> {
        (ENTRIES[self.core_index()?].build)(self)
    }

    /// Refuses a design whose HDL would be too large to write, before any table is computed. Its model may still run.
    #[doc(hidden)]
    pub fn check_hdl_size(&self) -> Result<(), Error> {
        (ENTRIES[self.core_index()?].check_hdl_size)(self)
    }

    /// A design to start from for the core with this name: the parameters of its first preset, and default formats.
    #[doc(hidden)]
    pub fn starter(core: &str) -> Option<Self> {
        let entry = ENTRIES.iter().find(|entry| entry.name.eq_ignore_ascii_case(core))?;
        Some((entry.presets)().first()?.starter(entry.name))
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
