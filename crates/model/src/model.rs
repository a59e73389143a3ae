use std::any::Any;

use crate::file::Section;
use crate::formats::Formats;
use crate::graph::Graph;
use crate::process::Stateless;
use crate::signature::Key;
use crate::{Arithmetic, Design, Error, Frame, Monitor, Preset, Process, Signature};

/// A core's behaviour, frame by frame. [`Stream`](crate::Stream) describes the frames.
///
/// An input frame holds the data beats, and then the values of each [`Load`](crate::Load) that apply to them. Status
/// flags go to the [`Monitor`].
///
/// [`run`](Self::run) and [`reference`](Self::reference) give what a frame brings out of `m_axis` after reset. A design
/// with state, tags or several outputs is followed over many frames by [`start`](Self::start), or by [`Ports`](crate::Ports).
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

    /// The bit-exact model just after reset.
    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Stateless { model: self, arithmetic })
    }

    /// The floating-point reference just after reset.
    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Stateless { model: self, arithmetic: Arithmetic::Plain })
    }

    /// Raw frames from reset for the golden vectors, if random ones would not make the core work.
    #[doc(hidden)]
    fn traffic(&self, _seed: u64) -> Option<Vec<Frame<i128>>> {
        None
    }

    /// For a design that ends in a decoder: the same signals, up to the soft bits that the decoder reads. An error shows in
    /// those by its size, and in the decoded bits only by chance.
    #[doc(hidden)]
    fn before_decoding(&self) -> Option<Box<dyn Model>> {
        None
    }

    /// Whether the arithmetic of this design can be recorded and run in vector lanes, for tests to see that they reach that.
    #[doc(hidden)]
    fn has_tape(&self) -> bool {
        false
    }

    /// Its parts and wires, if it is made of other cores.
    #[doc(hidden)]
    fn graph(&self) -> Option<&Graph> {
        None
    }
}

/// A model whose type can be recovered, which building its hardware takes.
pub trait AnyModel: Model + Any {}

impl<M: Model + Any> AnyModel for M {}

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
    let params = open_params::<M>(design, keys)?;
    let mut formats = Formats::read(design.root()?.section("formats")?, signals)?;
    formats.input_defaults = &design.input_defaults;
    Ok((params, formats))
}

/// The `[params]` of a design for a core `M` that is made of others, with their keys checked.
pub(crate) fn open_params<'a, M: CoreModel>(design: &'a Design, keys: &[Key]) -> Result<Section<'a>, Error> {
    if !design.core()?.eq_ignore_ascii_case(M::NAME) {
        return Err(design.error("core", format!("this design must be for the core `{}`", M::NAME)));
    }
    let params = design.root()?.section("params")?;
    params.check_keys(&keys.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
    Ok(params)
}
