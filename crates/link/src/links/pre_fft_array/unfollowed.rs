//! The study's keys against the design. `fixed` takes its algorithm from the design alone.

use super::hardware::Hardware;
use super::params::{Params, REGULARIZATION, THRESHOLDS, default_rounds};
use super::{FIELD, PERIOD, SYMBOL, Scheme};
use crate::setup::Setup;

/// Tells `setup` of each key that says something else than the design does.
pub(super) fn note(setup: &mut Setup<'_>, params: &Params, hardware: &Hardware) {
    let value = |key: &str| hardware.parameters.iter().find(|own| own.name == key).map_or("", |own| own.value.as_str());
    let has = |key: &str, number: f64| value(key).parse() == Ok(number);
    let has_count = |key: &str, count: usize| has(key, count as f64);
    let set = |key: &str| format!("it follows its design: leave the key out, and set {}.params.{key}", hardware.place);
    let no_such = "the core has no such setting; leave the key out";
    let is_max_snir = value("method").contains("max-snir");

    if params.perfect_csi {
        setup.unfollowed("csi", false, "the core always estimates its paths; leave the key out");
    }
    let scheme = if is_max_snir { Scheme::MaxSnir } else { Scheme::Commutative } as usize;
    if !has("threshold", params.thresholds[scheme]) {
        setup.unfollowed("threshold", params.thresholds[scheme] == THRESHOLDS[scheme], set("threshold"));
    }
    if !has_count("start", params.start) {
        setup.unfollowed("start", params.start == SYMBOL, set("start"));
    }
    let same_rounds = has_count("rounds", params.rounds.len());
    if !(same_rounds && params.rounds.iter().all(|samples| has_count("samples", *samples))) {
        setup.unfollowed("rounds", params.rounds == default_rounds(params.start), set("rounds"));
    }
    if !has_count("samples", params.samples) {
        // Beside a commutative core, a study sets this for the scheme that it compares the core with.
        setup.unfollowed("samples", !is_max_snir || params.samples == PERIOD, set("samples"));
    }
    // The design's loading is a power, and the study's a ratio to the diagonal, so they agree only at zero.
    if params.loading != 0.0 || !has("loading", 0.0) {
        setup.unfollowed("loading", params.loading == 0.0, set("loading"));
    }
    if !params.coloured {
        setup.unfollowed("signal_model", false, no_such);
    }
    setup.unfollowed("iterations", params.iterations == FIELD - params.start, set("samples"));
    setup.unfollowed("regularization", params.regularization == REGULARIZATION, no_such);
}
