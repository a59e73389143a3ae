//! Caches what a link feeds its cores.

use std::sync::{Arc, Mutex, PoisonError};

use ofdmgen_link::links::FIXED;
use ofdmgen_link::runner::{Frame as LinkFrame, Outcome};
use ofdmgen_link::study::Study;
use ofdmgen_model::{Arithmetic, Error, Model, Monitor, Process, SignalKind, Signature};

use crate::ranges::{input_values, int_bits_for};
use crate::space::{Freedom, Space};
use crate::{Frame, Result};

/// A link that runs a core many times a frame must not fill the memory.
const MAX_VALUES: usize = 1 << 24;
/// Integer bits beyond what the data needs, at first and after clipping.
const HEADROOM: i32 = 2;
const MAX_PASSES: usize = 8;

type Tape = Arc<Mutex<Vec<Frame>>>;

struct Recorder {
    model: Arc<dyn Model>,
    tape: Tape,
}

impl Recorder {
    fn record(&self, frame: &[i128]) {
        let mut tape = self.tape.lock().unwrap_or_else(PoisonError::into_inner);
        if tape.len() * frame.len() < MAX_VALUES {
            let signature = self.signature();
            let Ok((data, loads)) = signature.split(frame) else { return };
            let streams = signature.input_streams().zip(std::iter::once(data).chain(loads));
            tape.push(Vec::from_iter(streams.flat_map(|(stream, raw)| stream.to_f64(raw))).into());
        }
    }
}

impl Model for Recorder {
    fn signature(&self) -> &Signature {
        self.model.signature()
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> std::result::Result<Vec<i128>, Error> {
        self.model.run(frame, monitor).inspect(|_| self.record(frame))
    }

    fn reference(&self, frame: &[f64]) -> std::result::Result<Vec<f64>, Error> {
        self.model.reference(frame)
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.model.realistic_frame(seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.model.worst_case_signs()
    }

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Recording { recorder: self, process: self.model.start(arithmetic) })
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        self.model.start_reference()
    }
}

/// A design with state as it runs. A link gives it whole periods, so its tape can be cut into those.
struct Recording<'a> {
    recorder: &'a Recorder,
    process: Box<dyn Process<i128> + 'a>,
}

type RawFrame = ofdmgen_model::Frame<i128>;

impl Process<i128> for Recording<'_> {
    fn step(&mut self, frame: &RawFrame, monitor: &mut Monitor) -> std::result::Result<Vec<(usize, RawFrame)>, Error> {
        self.process.step(frame, monitor).inspect(|_| self.recorder.record(&frame.values))
    }
}

/// Each core's inputs over `frames`, and the number of passes that it took to find formats that do not spoil them.
pub(super) fn record(study: &Study, space: &mut Space<'_>, frames: &[LinkFrame]) -> Result<(Vec<Vec<Frame>>, usize)> {
    let is_open = |freedom, kind| freedom != Freedom::Pinned && kind == SignalKind::Input;
    space.variables.iter_mut().filter(|v| is_open(v.freedom, v.signal.kind)).for_each(|v| v.int_bits += HEADROOM);
    for pass in 1.. {
        let (settings, mut study) = (space.measuring_settings(), study.clone());
        for slot in &space.slots {
            study = study.with_design(slot.role, slot.draft(&settings)?.0)?;
        }
        let tapes = Vec::from_iter(space.slots.iter().map(|slot| (slot.role, Tape::default())));
        let simulation =
            study.build_wrapped(&[FIXED], &|role, model| match tapes.iter().find(|tape| tape.0 == role) {
                Some((_, tape)) => Arc::new(Recorder { model, tape: tape.clone() }),
                None => model,
            })?;
        let mut worker = simulation.link().worker()?;
        frames.iter().try_for_each(|frame| worker.simulate(*frame, &mut [Outcome::default()]))?;
        let take = |(_, tape): &(_, Tape)| std::mem::take(&mut *tape.lock().unwrap_or_else(PoisonError::into_inner));
        let inputs = Vec::from_iter(tapes.iter().map(take));

        let mut settled = true;
        for (variable, setting) in space.variables.iter_mut().zip(settings) {
            let (signal, signature) = (variable.signal, &space.slots[variable.slot].given);
            let adjustable = is_open(variable.freedom, signal.kind) && setting == variable.while_measuring();
            let Some(format) = setting.map(|setting| setting.format).filter(|_| adjustable) else { continue };
            let mut peak = 0.0;
            for frame in &inputs[variable.slot] {
                peak = input_values(signature, signal.name, frame)?.into_iter().map(f64::abs).fold(peak, f64::max);
            }
            let needed = if peak > 0.0 { int_bits_for(peak, format.is_signed()) } else { format.int_bits() };
            if peak >= format.range().max().to_f64() || needed + 2 * HEADROOM < format.int_bits() {
                (variable.int_bits, settled) = (needed + HEADROOM, false);
            }
        }
        if settled || pass == MAX_PASSES {
            return Ok((inputs, pass));
        }
    }
    unreachable!("the last pass returns")
}
