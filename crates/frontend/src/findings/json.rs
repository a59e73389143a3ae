//! The findings as `results.json`.

use ofdmgen_explore::{
    CONFIDENCE, Comparison, Confirmation, ExploredDesign, ExploredSignal, FrameResult, InputCheck, Interval,
    LossTarget, Overflows, Verdict,
};
use serde_json::{Value, json};

use super::{Findings, Target};

const VERSION: u64 = 1;

fn confirmation(look: &Confirmation) -> Value {
    json!({
        "total_bits": look.total_bits,
        "frames": look.frames,
        "db": look.result.value,
        "db_interval": [look.result.low, look.result.high],
        "verdict": look.verdict.name(),
    })
}

fn frame(frame: FrameResult) -> Value {
    json!({ "index": frame.index, "sqnr_db": frame.sqnr_db, "noise_fraction": frame.noise_fraction })
}

fn overflows(Overflows { signal, count, frames, first_frames, .. }: &Overflows) -> Value {
    json!({ "signal": signal, "count": count, "frames": frames, "first_frames": first_frames })
}

fn input(check: &InputCheck) -> Value {
    json!({
        "frames": check.frames,
        "worst_frame": frame(check.worst_frame),
        "noisiest_frame": frame(check.noisiest_frame),
        "frames_below_target": check.frames_below_target,
        "overflows": Value::from_iter(check.overflows.iter().map(overflows)),
    })
}

impl Findings<'_> {
    pub fn json(&self) -> Value {
        let found = self.found;
        let Interval { value, low, high, .. } = found.confirmed;
        let is_met = found.verdict == Verdict::Met;
        let limit = found.limit.as_ref().filter(|_| found.verdict == Verdict::Missed);
        let signal = |signal: &ExploredSignal| {
            let quantizer = signal.chosen.quantizer;
            json!({
                "name": signal.chosen.name,
                "format": quantizer.format.to_string(),
                "bits": quantizer.format.width(),
                "rounding": quantizer.rounding.name(),
                "overflow": quantizer.overflow.name(),
                "given": signal.given.format.to_string(),
                "pinned": signal.pinned,
                "follows": signal.follows,
                "counted": signal.counted,
            })
        };
        let design = |(design, file): (&ExploredDesign, String)| {
            let file = is_met.then_some(file);
            let signals = Value::from_iter(design.signals.iter().map(signal));
            json!({ "role": design.role, "name": design.signature.name, "file": file, "signals": signals })
        };
        let mut json = json!({
            "version": VERSION,
            "met": is_met,
            "verdict": found.verdict.name(),
            "confidence": if found.input.is_some() { 1.0 } else { CONFIDENCE },
            "frames_too_few": found.frames_needed.is_some(),
            "frames_needed": found.frames_needed,
            "limiting_signal": limit.map(|limit| &limit.signal),
            "total_bits": found.total_bits(),
            "given_bits": found.given_bits(),
            "kept_given": found.is_given,
            "cost": found.cost.round(),
            "method": self.method,
            "evaluations": found.replays + found.trials.len() as u64,
            "trials": found.trials.len(),
            "frames": self.frames(),
            "core_frames": found.core_frames,
            "confirmation_frames": found.confirmation_frames,
            "confirmation_unseen": found.unseen,
            "target_db": self.target.decibels(),
        });
        match self.target {
            Target::Loss(LossTarget { at, .. }) => {
                (json["loss_db"], json["loss_db_interval"]) = (value.into(), json!([low, high]));
                json["operating_point"] = json!({ "metric": at.metric.key(), "level": at.level });
            }
            Target::Sqnr(target) => {
                json["loss_db"] = (target - value).into();
                (json["sqnr_db"], json["sqnr_db_interval"]) = (value.into(), json!([low, high]));
            }
        }
        if let Comparison::Curves { snr_db, simulation, .. } = &found.comparison {
            json["operating_point"]["snr_db"] = json!(snr_db);
            json["operating_point"]["reference"] = simulation.reference().into();
        }
        json["input"] = found.input.as_ref().map(input).into();
        json["confirmations"] = found.confirmations.iter().map(confirmation).collect();
        json["designs"] = found.designs.iter().zip(self.design_files()).map(design).collect();
        json
    }
}
