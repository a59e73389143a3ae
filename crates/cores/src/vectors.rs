//! Golden vectors: the files that the testbenches read.

use ofdmgen_model::{Arithmetic, Error, Frame, Monitor, Signature, stimulus};
use ofdmgen_rtl::Bench;

use crate::{Core, packing, testbench};

/// The text of the files in `vectors/`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Vectors {
    /// The input beats.
    pub stimulus: String,
    /// What the model makes of them.
    pub expected: String,
    /// The input frames.
    pub frames: usize,
    /// The overflows in the model while it ran.
    pub monitor: Monitor,
    /// The name and text of each of [`Self::further_files`].
    further: Vec<(String, String)>,
}

/// The random runs of a slow core play only its first frames. So the second becomes one whose flags differ, if any do.
fn vary_flags_early(core: &Core, frames: &mut [Vec<i128>]) {
    let mut flags = frames.iter().map(|frame| {
        let mut process = core.model().start(Arithmetic::Fast);
        let given = process.step(&frame.clone().into(), &mut Monitor::new(core.signature())).unwrap_or_default();
        given.first().map(|(_, frame)| frame.flags)
    });
    let first = flags.next();
    if let Some(others) = flags.position(|flags| Some(flags) != first) {
        frames[1..others + 2].rotate_right(1);
    }
}

/// That of the plain model, unless a frame of it would take about a second.
fn arithmetic(core: &Core) -> Arithmetic {
    const MOST_PLAIN_PRODUCTS: usize = 1 << 22;
    let products = core.resources().multipliers.len() * core.timing().interval;
    if products > MOST_PLAIN_PRODUCTS { Arithmetic::Fast } else { Arithmetic::Plain }
}

impl Vectors {
    /// The seed of the vectors in a generated folder.
    pub const DEFAULT_SEED: u64 = 1;

    /// Golden vectors for the given raw frames.
    pub fn of(core: &Core, frames: &[Vec<i128>]) -> Result<Self, Error> {
        Self::of_frames(core, &Vec::from_iter(frames.iter().cloned().map(Frame::from)))
    }

    /// The same for frames with tags.
    pub fn of_frames(core: &Core, frames: &[Frame<i128>]) -> Result<Self, Error> {
        let signature = core.signature();
        let streams = Vec::from_iter(signature.outputs().map(|(_, stream)| stream));
        let mut monitor = Monitor::new(signature);
        let mut process = core.model().start(arithmetic(core));
        let mut encoder = packing::Encoder::new(signature);
        let mut stimulus = String::new();
        let mut loads = vec![String::new(); signature.loads.len()];
        let mut expected = vec![String::new(); streams.len()];
        let mut status = String::new();
        for (number, frame) in frames.iter().enumerate() {
            let (data, loaded) = encoder.encode(frame)?;
            stimulus += &data;
            loads.iter_mut().zip(loaded).for_each(|(text, more)| *text += &more);
            for (output, frame) in process.step(frame, &mut monitor)? {
                expected[output] += &packing::frame_lines(
                    signature,
                    streams[output],
                    &frame.values,
                    frame.tag,
                    &format!("{number:08x} "),
                );
                status.extend((output == 0).then(|| format!("{:x}\n", frame.flags)));
            }
        }
        let texts = loads.into_iter().chain(expected.split_off(1)).chain([status]);
        let further = Self::further_files(signature).zip(texts).collect();
        Ok(Self { stimulus, expected: expected.remove(0), frames: frames.len(), monitor, further })
    }

    /// The names of the files beyond the stimulus and the expected output: one for each load, one for each further
    /// output, and the status flags'.
    #[doc(hidden)]
    pub fn further_files(signature: &Signature) -> impl Iterator<Item = String> {
        let loads = signature.loads.iter().map(|load| format!("load_{}.hex", load.role));
        let outputs = signature.further_outputs.iter().map(|output| format!("expected_{}.hex", output.name));
        loads.chain(outputs).chain(signature.flags.first().map(|_| "status.hex".to_owned()))
    }

    /// Golden vectors for corners, realistic frames and random ones. A small core gets many more, some of them searched for.
    pub fn seeded(core: &Core, seed: u64) -> Result<Self, Error> {
        Self::seeded_up_to(core, seed, usize::MAX)
    }

    /// The first frames of those, or all if there are no more than `limit`.
    pub fn seeded_up_to(core: &Core, seed: u64, limit: usize) -> Result<Self, Error> {
        let mut frames = stimulus::corners_first(core.model(), seed);
        if core.timing().interval > Bench::STALL_CYCLES && !core.signature().flags.is_empty() {
            vary_flags_early(core, &mut frames);
        }
        if frames.len() < limit {
            frames.extend(stimulus::searched(core.model(), seed, testbench::further_frames(core)));
        }
        let mut sequence = stimulus::in_sequence(core.model(), &frames, seed);
        sequence.truncate(limit);
        Self::of_frames(core, &sequence)
    }

    /// The name and text of each file.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let further = self.further.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        [("stimulus.hex", self.stimulus.as_str()), ("expected.hex", &self.expected)].into_iter().chain(further)
    }
}
