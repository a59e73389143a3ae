//! The tapes of a model. They are recorded on first use, since most commands never run a frame.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use ofdmgen_fixed::Format;
use ofdmgen_fixed::tape::{Inputs, Tape};

use super::Lanewise;
use crate::{Monitor, Stream};

/// A steering load that keeps changing would spend its time on recording. Beyond so many tapes, the plain model runs.
const MAX_OTHERS: usize = 16;

/// `None` where the plain model must run.
type Recorded = Option<Arc<Tape>>;

#[derive(Default)]
pub(crate) struct Tapes {
    /// For the longest unit, with no steering load.
    usual: OnceLock<Recorded>,
    /// By the length of the data and the raw values of that load.
    others: RwLock<BTreeMap<(usize, Vec<i128>), Recorded>>,
}

/// A copy records anew, so that it may differ.
impl Clone for Tapes {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Tapes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tapes").finish_non_exhaustive()
    }
}

impl Tapes {
    /// For units with so many numbers of data. `steering` has the values of the core's steering load, if it has one.
    pub(super) fn get(&self, core: &dyn Lanewise, data_len: usize, steering: &[i128]) -> Recorded {
        if steering.is_empty() && data_len == core.unit().len(&core.ports().input) {
            return self.usual.get_or_init(|| record(core, data_len, steering)).clone();
        }
        let key = (data_len, steering.to_vec());
        let others = self.others.read().unwrap_or_else(PoisonError::into_inner);
        if others.len() >= MAX_OTHERS || others.contains_key(&key) {
            return others.get(&key).cloned().flatten();
        }
        drop(others);
        let tape = record(core, data_len, steering);
        self.others.write().unwrap_or_else(PoisonError::into_inner).insert(key, tape.clone());
        tape
    }
}

fn record(core: &dyn Lanewise, data_len: usize, steering: &[i128]) -> Recorded {
    let (signature, unit) = (core.ports(), core.unit());
    let steering = core.steering_load().map(|load| signature.loads[load].stream.numbers(steering)).transpose().ok()?;
    if !signature.input_streams().chain([&signature.output]).all(|stream| stream.fits(i64::BITS)) {
        return None;
    }
    let mut monitor = Monitor::new(signature);
    let tape = Tape::record(|inputs: &mut Inputs| {
        let ranges = |stream: &Stream| Vec::from_iter(stream.formats().take(unit.len(stream)).map(Format::range));
        let data = Vec::from_iter(ranges(&signature.input).into_iter().take(data_len).map(|range| inputs.one(range)));
        let loads = Vec::from_iter(signature.loads.iter().enumerate().map(|(place, load)| match &steering {
            Some(values) if core.steering_load() == Some(place) => values.clone(),
            _ => ranges(&load.stream).into_iter().map(|range| inputs.lasting(range)).collect(),
        }));
        let outputs = core.compute(&data, &Vec::from_iter(loads.iter().map(Vec::as_slice)), &mut monitor);
        outputs.into_iter().zip(signature.output.formats().map(|format| format.frac_bits())).collect()
    });
    // A constant that overflows is not on the tape, which would then miss its counts.
    tape.filter(|_| monitor.total_overflows() == 0).map(Arc::new)
}
