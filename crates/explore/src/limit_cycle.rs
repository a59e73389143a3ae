//! Whether a design falls silent when its input does. Rounding within a recursion can keep it going for ever.

use ofdmgen_model::{Arithmetic, Model, stimulus};

use crate::playback::{BitExact, Playback, Reference};
use crate::{Frame, Result};

/// Which cycle a recursion ends in, if any, depends on where it starts.
const TRIALS: u64 = 8;
/// The least beats of input before the silence, and of the silence.
const LOUD_BEATS: usize = 256;
const SILENT_BEATS: usize = 2048;
/// The silence lasts at least so many times as long as the design remembers.
const MEMORIES: usize = 8;
/// The trials of a design that remembers more beats would take minutes.
const MOST_MEMORY: usize = 1 << 17;
/// The peak of the input, over its full scale.
const LEVEL: f64 = 0.5;
/// The reference is silent below this part of the last bit.
const SILENT_LSBS: f64 = 1e-3;

/// The peak of each output field in one quarter of `values`, counted from 0, in units of its last bit.
fn late_peaks(model: &dyn Model, values: &[f64], quarter: usize) -> Vec<f64> {
    let fields = &model.signature().output.fields;
    let beats = values.len() / fields.len();
    let late = values.chunks(fields.len()).take(beats * (quarter + 1) / 4).skip(beats * quarter / 4);
    let peak = |column: usize| late.clone().fold(0.0, |peak: f64, beat| peak.max(beat[column].abs()));
    fields.iter().enumerate().map(|(column, field)| peak(column) / field.format.value(1).to_f64()).collect()
}

/// A warning if an output stays away from zero long after the reference has reached it.
pub(crate) fn warning(model: &dyn Model) -> Result<Option<String>> {
    let signature = model.signature();
    let input = &signature.input;
    if signature.memory == 0 {
        return Ok(None);
    }
    if signature.memory > MOST_MEMORY {
        return Ok(Some(format!("limit cycles were not looked for, as the design remembers over {MOST_MEMORY} beats")));
    }
    let [loud, silent] =
        [LOUD_BEATS, SILENT_BEATS.max(MEMORIES * signature.memory)].map(|beats| beats.div_ceil(input.beats));
    let mut largest = vec![0.0f64; signature.output.fields.len()];
    for trial in 0..TRIALS {
        let frame = |number: usize| {
            let level = if number < loud { LEVEL } else { 0.0 };
            let mut values =
                stimulus::scaled(signature, &model.realistic_frame(trial << 32 | number.min(loud) as u64), level);
            Frame::from(values.split_off((input.beats - input.beats_of(number)) * input.fields.len()))
        };
        let frames = Vec::from_iter((0..loud + silent).map(frame));
        let reference = Reference::start(model).play(&frames)?.swap_remove(0);
        let fixed = BitExact::start(model, Arithmetic::Fast).play(&frames)?.swap_remove(0);
        let [before, after] = [2, 3].map(|quarter| late_peaks(model, &reference, quarter));
        for (field, peak) in late_peaks(model, &fixed, 3).into_iter().enumerate() {
            if before[field].max(after[field]) < SILENT_LSBS {
                largest[field] = largest[field].max(peak);
            }
        }
    }
    let worst =
        signature.output.fields.iter().zip(largest).filter(|(_, peak)| *peak > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
    Ok(worst.map(|(field, peak)| {
        format!(
            "a limit cycle: on zero input `{}` does not return to zero, but stays up to {peak} times its last bit away. \
             Rounding toward-zero within the recursion often ends that",
            field.signal
        )
    }))
}
