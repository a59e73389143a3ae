use ofdmgen_phy::Modulation;
use ofdmgen_phy::channel::{ChannelParams, Profile};
use ofdmgen_phy::convolutional::{CodeRate, SoftAlgorithm};
use ofdmgen_phy::wifi::{Rate, SAMPLE_RATE};

use super::{CANCELLER, Chain, ESTIMATOR, MAPPER, MODULATOR, OVERLAP_ADD, RECEIVER, Whole};
use crate::Result;
use crate::setup::{DELAYS_KEY, POWERS_KEY, PROFILE_KEY, Setup};

pub(super) const KEYS: &[(&str, &str)] = &[
    ("blocks", "Z, in place of that of the designs"),
    ("postfix", "likewise: D for the built-in chirp, or a file of D samples"),
    ("modulation", "likewise: qpsk, 16qam or 64qam"),
    ("estimate", "likewise: zf, or mmse with the profile as its prior"),
    ("code_rate", "0.5, \"2/3\" or 0.75"),
    ("equalizer", "overlap-add or mmse, in place of that of the designs"),
    ("decoder", "bcjr (max-log) or sova"),
    ("feedback", "posterior (Theorem 1.1), bitwise or hard; `fixed` always takes bitwise"),
    ("iterations", "the most times that the channel is estimated again"),
    ("tolerance", "stop once an estimate changes by less than this fraction of its power"),
    PROFILE_KEY,
    DELAYS_KEY,
    POWERS_KEY,
    ("rice_factor", "steady over fading power of the first path, a plain ratio"),
    ("channel_power", "unit for each frame, or fading with a mean of 1"),
    ("input_gain", "what the received signal is multiplied by at the cores' input"),
];

const ITERATIONS: std::ops::RangeInclusive<usize> = 0..=100;
const MODULATIONS: [(&str, Modulation); 3] =
    [("qpsk", Modulation::Qpsk), ("16qam", Modulation::Qam16), ("64qam", Modulation::Qam64)];

/// How the decoder's output becomes an estimate of the symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Feedback {
    /// Equation (6): the equalised point, with the extrinsic LLRs as its prior.
    Posterior,
    /// The a-posteriori LLRs taken as independent, which is what `soft-mapper` computes.
    Bitwise,
    /// The point of the likeliest bits.
    Hard,
}

pub(super) struct Params {
    pub(super) rate: Rate,
    pub(super) mmse_equalizer: bool,
    pub(super) decoder: SoftAlgorithm,
    pub(super) feedback: Feedback,
    pub(super) iterations: usize,
    pub(super) tolerance: f64,
    /// Its paths lie on samples.
    pub(super) channel: ChannelParams,
    pub(super) unit_power: bool,
    pub(super) input_gain: f64,
}

/// The keys that stand in for those of the designs: the roles that each one reaches, and its setting there.
struct Overrides {
    settings: Vec<(&'static [&'static str], String)>,
    profile: Profile,
}

/// The sample at which each path arrives.
pub(super) fn lags(profile: &Profile) -> impl Iterator<Item = usize> {
    profile.paths().iter().map(|path| (path.delay * SAMPLE_RATE).round() as usize)
}

/// The mean power of each of the first `taps` taps.
pub(super) fn tap_powers(profile: &Profile, taps: usize) -> Vec<f64> {
    let at = |tap| lags(profile).zip(profile.paths()).filter(|(lag, _)| *lag == tap).map(|(_, path)| path.power).sum();
    (0..taps).map(at).collect()
}

/// Whether `equalizer` is `mmse`.
fn read_equalizer(setup: &mut Setup<'_>, by_default: bool) -> Result<bool> {
    let mut choices = [("overlap-add", false), ("mmse", true)];
    choices.rotate_left(by_default.into());
    setup.choice("equalizer", &choices)
}

impl Overrides {
    fn read(setup: &mut Setup<'_>) -> Result<Self> {
        const FRAMED: &[&str] = &[MODULATOR, ESTIMATOR, OVERLAP_ADD, CANCELLER, RECEIVER];
        let profile = setup.profile("bran-a")?.binned(SAMPLE_RATE);
        let mut settings = Vec::new();
        let mut set = |roles, key: &str, value: toml::Value| settings.push((roles, format!("params.{key}={value}")));
        if setup.has("blocks") {
            set(FRAMED, "blocks", (setup.count("blocks", 1..=1024, 0)? as i64).into());
        }
        if setup.names_file("postfix") {
            let (path, _) = setup.samples("postfix")?.unwrap_or_default();
            set(FRAMED, "postfix", path.to_string_lossy().as_ref().into());
        } else if setup.has("postfix") {
            set(FRAMED, "postfix", (setup.count("postfix", 4..=64, 0)? as i64).into());
        }
        if setup.has("modulation") {
            set(
                &[MAPPER, RECEIVER],
                "modulation",
                setup.choice("modulation", &MODULATIONS.map(|(name, _)| (name, name)))?.into(),
            );
        }
        if setup.has("estimate") {
            let method = setup.choice("estimate", &[("zf", "zf"), ("mmse", "mmse")])?;
            set(&[ESTIMATOR], "method", method.into());
            set(&[RECEIVER], "estimate", method.into());
            let powers = tap_powers(&profile, 1 + lags(&profile).max().unwrap_or(0).min(255));
            let decibels = powers.into_iter().map(|power| (1e3 * libm::log10(power)).round().max(-3e4) / 1e2);
            set(&[ESTIMATOR, RECEIVER], "prior_db", Vec::from_iter(decibels).into());
        }
        if setup.has("equalizer") {
            let is_mmse = read_equalizer(setup, false)?;
            set(&[OVERLAP_ADD], "method", if is_mmse { "mmse" } else { "zf" }.into());
            set(&[RECEIVER], "equalizer", if is_mmse { "mmse" } else { "overlap-add" }.into());
        }
        if setup.has("code_rate") {
            set(&[RECEIVER], "code_rate", setup.ratio("code_rate", 0.0..=1.0, 0.5)?.into());
        }
        if setup.has("iterations") {
            set(&[RECEIVER], "iterations", (setup.count("iterations", ITERATIONS, 0)? as i64).into());
        }
        Ok(Self { settings, profile })
    }
}

pub(super) fn passed_on(setup: &mut Setup<'_>, role: &str) -> Result<Vec<String>> {
    let settings = Overrides::read(setup)?.settings.into_iter();
    Ok(settings.filter(|(roles, _)| roles.contains(&role)).map(|(_, setting)| setting).collect())
}

impl Params {
    pub(super) fn read(setup: &mut Setup<'_>, chain: &Chain, whole: Option<&Whole>) -> Result<Self> {
        let facts = whole.map(|whole| &whole.facts);
        let mut channel = ChannelParams::new(Overrides::read(setup)?.profile, SAMPLE_RATE, 1);
        channel.rice_factor = setup.number("rice_factor", 0.0..=1e9, channel.rice_factor)?;
        let (last, length) = (lags(&channel.profile).max().unwrap_or(0), chain.window().layout.postfix);
        if last >= length {
            setup.warn(format_args!(
                "the channel has {} taps, but the postfix lets only {length} be estimated",
                last + 1
            ));
        }
        let is_ruled_out = |lag: &usize| chain.model.prior.iter().any(|prior| prior.get(*lag) == Some(&0.0));
        if let Some(lag) = lags(&channel.profile).find(is_ruled_out) {
            setup.warn(format_args!(
                "the estimator's prior gives no power to tap {lag}; estimate = \"mmse\" takes the profile's"
            ));
        }
        let Some((name, modulation)) = MODULATIONS.get(chain.axis_bits - 1) else {
            return Err(setup.error(MAPPER, "this link has qpsk, 16qam and 64qam").into());
        };
        setup.show("blocks", chain.window().layout.blocks as i64);
        setup.show("postfix", length as i64);
        setup.show("modulation", *name);
        setup.show("estimate", if chain.model.prior.is_some() { "mmse" } else { "zf" });
        let fraction = |rate: CodeRate| rate.fraction().0 as f64 / rate.fraction().1 as f64;
        let wanted =
            setup.ratio("code_rate", 0.0..=1.0, facts.map_or(0.5, |facts| fraction(facts.rate.code_rate())))?;
        let is_wanted = |rate: &CodeRate| (fraction(*rate) - wanted).abs() < 0.005;
        let Some(code_rate) =
            [CodeRate::Half, CodeRate::TwoThirds, CodeRate::ThreeQuarters].into_iter().find(is_wanted)
        else {
            return Err(setup
                .error("code_rate", format!("the code has the rates 1/2, 2/3 and 3/4, not {wanted}"))
                .into());
        };
        let feedbacks = [("posterior", Feedback::Posterior), ("bitwise", Feedback::Bitwise), ("hard", Feedback::Hard)];
        let params = Self {
            rate: Rate::of(*modulation, code_rate),
            mmse_equalizer: read_equalizer(setup, facts.map_or(chain.weighs_tails, |facts| facts.has_mmse_equalizer))?,
            decoder: setup.choice("decoder", &[("bcjr", SoftAlgorithm::MaxLogBcjr), ("sova", SoftAlgorithm::Sova)])?,
            feedback: setup.choice("feedback", &feedbacks)?,
            iterations: setup.count("iterations", ITERATIONS, facts.map_or(3, |facts| facts.iterations))?,
            tolerance: setup.number("tolerance", 0.0..=1.0, 0.0)?,
            channel,
            unit_power: setup.choice("channel_power", &[("unit", true), ("fading", false)])?,
            input_gain: setup.number("input_gain", 1e-6..=1e3, 0.75)?,
        };
        if whole.is_some() {
            let is_bcjr = params.decoder == SoftAlgorithm::MaxLogBcjr;
            setup.unfollowed("decoder", is_bcjr, "the receiver's decoder is bcjr; leave the key out");
            setup.unfollowed("tolerance", params.tolerance == 0.0, "the receiver never stops early; leave the key out");
        }
        if params.feedback != Feedback::Bitwise {
            let is_default = params.feedback == Feedback::Posterior;
            setup.unfollowed("feedback", is_default, "the mapper's feedback is bitwise; leave the key out");
        }
        Ok(params)
    }
}
