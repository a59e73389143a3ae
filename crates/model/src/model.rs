use crate::file::Section;
use crate::formats::Formats;
use crate::signature::Key;
use crate::{Design, Error, Monitor, Preset, Signature};

/// A core's behaviour, frame by frame. [`Stream`](crate::Stream) describes the frames.
///
/// An input frame holds the data beats, and then the values of each [`Load`](crate::Load) that apply to them. Status
/// flags go to the [`Monitor`].
pub trait Model: Send + Sync {
    /// The design's parameters, signals and ports.
    fn signature(&self) -> &Signature;

    /// The bit-exact output for one raw input frame.
    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error>;

    /// The same bits and overflow counts from the plain model, where [`run`](Self::run) takes a faster path.
    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.run(frame, monitor)
    }

    /// The floating-point output for one input frame.
    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error>;

    /// An input frame such as the core would meet in use, with its data at any level. Loaded values are taken as they are.
    fn realistic_frame(&self, seed: u64) -> Vec<f64>;

    /// The signs of an input frame that drives an output as far as it can go.
    fn worst_case_signs(&self) -> Vec<bool>;
}

/// A kind of core: how its model is made from a design.
pub trait CoreModel: Model + Sized {
    /// The value of `core` in a design file.
    const NAME: &'static str;
    /// One line on what the core does.
    const SUMMARY: &'static str;

    /// Checks the design and resolves its defaults.
    fn new(design: &Design) -> Result<Self, Error>;

    /// For a core whose parameters allow more than can be written as HDL: refuses that from the parameters alone.
    fn check_hdl_size(_: &Design) -> Result<(), Error> {
        Ok(())
    }

    /// The built-in designs.
    fn presets() -> Vec<Preset>;

    /// The `[params]` of a small design with random sizes, for the conformance suite. `pick(n)` gives a number below
    /// n. The core may refuse some of them.
    #[doc(hidden)]
    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String;
}

/// The `[params]` and `[formats]` of a design for the core `M`, with their keys checked.
pub(crate) fn open<'a, M: CoreModel>(
    design: &'a Design,
    keys: &[Key],
    signals: &[&str],
) -> Result<(Section<'a>, Formats<'a>), Error> {
    if !design.core()?.eq_ignore_ascii_case(M::NAME) {
        return Err(design.error("core", format!("this design must be for the core `{}`", M::NAME)));
    }
    let root = design.root()?;
    let params = root.section("params")?;
    params.check_keys(&keys.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
    Ok((params, Formats::read(root.section("formats")?, signals)?))
}
