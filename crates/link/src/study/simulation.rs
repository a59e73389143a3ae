//! A study that has been checked and built.

use ofdmgen_model::file::fingerprint;
use toml::Value;

use super::Sweep;
use crate::runner::{Link, OperatingPoint, Point};
use crate::setup::{CountedModel, FIXED, LinkKind, Record, RoleWire, Setting, Source, Unfollowed, VERSION, role_wires};

/// A link with its cores and receivers, ready for the runner.
pub struct Simulation {
    pub(super) kind: &'static LinkKind,
    pub(super) link: Box<dyn Link>,
    pub(super) record: Record,
    pub(super) sweep: Sweep,
}

fn line(active: bool, key: &str, value: impl Into<Value>, comment: &str) -> String {
    let setting = format!("{}{key} = {}", if active { "" } else { "# " }, value.into());
    format!("{setting:<35} # {comment}\n")
}

impl Simulation {
    /// The kind of link.
    pub fn kind(&self) -> &'static LinkKind {
        self.kind
    }

    /// What the runner takes.
    pub fn link(&self) -> &dyn Link {
        &*self.link
    }

    /// The receivers' names, in the order of a point's tallies.
    pub fn receivers(&self) -> &[&'static str] {
        &self.record.receivers
    }

    /// The cores that the link uses.
    pub fn cores(&self) -> &[CountedModel] {
        &self.record.cores
    }

    /// Where one core feeds another. An input that several wires feed is listed for each, and so is one that software
    /// feeds as well.
    #[doc(hidden)]
    pub fn wires(&self) -> Vec<RoleWire> {
        role_wires(&self.record.connections)
    }

    /// What the user should know about the study and its designs, though they work.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    /// The seconds that each stage of the link has taken, over all threads of the runs that have ended.
    #[doc(hidden)]
    pub fn stage_seconds(&self) -> Vec<(&'static str, f64)> {
        self.record.stages.seconds()
    }

    /// The keys that the study sets to no effect on `fixed`. It fails on one that asks for another algorithm.
    #[doc(hidden)]
    pub fn keys_unused_by_fixed(&self) -> crate::Result<Vec<&'static str>> {
        let key = |unfollowed: &Unfollowed| unfollowed.refusal.clone().map_or(Ok(unfollowed.key), Err);
        Ok(self.record.unfollowed.iter().map(key).collect::<Result<_, _>>()?)
    }

    /// The receiver that `fixed` is judged against: its own algorithm in floating point, if that runs.
    pub fn reference(&self) -> &'static str {
        self.unquantised_among_receivers().unwrap_or(self.kind.reference)
    }

    /// The receiver that has the algorithm of `fixed` in floating point, with this study's cores. It need not be running.
    #[doc(hidden)]
    pub fn unquantised(&self) -> &'static str {
        self.unquantised_among_receivers().or(self.record.unquantised).unwrap_or(self.kind.unquantised)
    }

    fn unquantised_among_receivers(&self) -> Option<&'static str> {
        let mut candidates = std::iter::once(self.kind.unquantised).chain(self.record.unquantised);
        candidates.find(|receiver| self.record.receivers.contains(receiver))
    }

    /// The SNR that the fixed-point receiver needs beyond [`Self::reference`], if both curves cross `at`.
    pub fn loss_db(&self, points: &[Point], at: OperatingPoint) -> Option<f64> {
        let snr_db = |name| at.snr_db(points, self.record.receivers.iter().position(|receiver| *receiver == name)?);
        Some(snr_db(FIXED)? - snr_db(self.reference())?)
    }

    /// `study.toml` and the files that it names, with every value spelled out. They build this very link anywhere.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut files = self.link_files();
        files[0].1 += &self.sweep_table();
        files
    }

    /// Text that changes with anything that changes an outcome, for checkpoints and shards.
    pub fn fingerprint(&self) -> String {
        let files = self.link_files();
        fingerprint(files.iter().map(|(name, text)| (name.as_str(), text.as_str()))) + &self.record.receivers.join(",")
    }

    fn link_files(&self) -> Vec<(String, String)> {
        let design_file = |role: &str| format!("{role}/design.toml");
        let used = |role: &str| self.record.cores.iter().any(|core| core.role() == role).then(|| design_file(role));
        let mut files = vec![("study.toml".to_owned(), self.study_file(true, used))];
        files.extend(self.record.attachments.iter().map(|(key, text)| (format!("{key}.csv"), text.clone())));
        for core in &self.record.cores {
            let (role, signature) = (core.role(), core.signature());
            files.push((design_file(role), signature.resolved_file()));
            files.extend(signature.attachments.iter().map(|(name, text)| (format!("{role}/{name}"), text.clone())));
        }
        files
    }

    pub(super) fn starter_file<'a>(&self, design: impl Fn(&str) -> Option<&'a str>) -> String {
        self.study_file(false, |role| design(role).map(str::to_owned)) + &self.sweep_table()
    }

    fn study_file(&self, resolved: bool, design: impl Fn(&str) -> Option<String>) -> String {
        let mut text = line(true, "version", VERSION, "of the file format");
        text += &line(true, "link", self.kind.name, &format!("receivers: {}", self.kind.receivers.join(", ")));
        text += "\n[params]\n";
        for (key, meaning) in self.kind.keys {
            let attached = resolved && self.record.attachments.iter().any(|(name, _)| name == key);
            text += &match self.record.settings.iter().find(|setting| setting.key == *key) {
                Some(_) if attached => line(true, key, format!("{key}.csv"), meaning),
                Some(Setting { value, source, .. }) => line(
                    *source == Source::Study || resolved && *source == Source::Default,
                    key,
                    value.clone(),
                    meaning,
                ),
                None => format!("{:<35} # {meaning}\n", format!("# {key} =")),
            };
        }
        text += &format!("\n{:<35} # each is a preset, or a design file relative to this one\n", "[cores]");
        for role in self.kind.roles {
            let design = design(role.name);
            text += &line(design.is_some(), role.name, design.unwrap_or_default(), role.meaning);
        }
        text
    }

    fn sweep_table(&self) -> String {
        let Sweep { snrs, frame_errors, max_frames } = &self.sweep;
        let meaning = format!("{}: a list, or first:step:last", self.kind.snr_label);
        "\n[sim]\n".to_owned()
            + &line(true, "snr", snrs.to_string(), &meaning)
            + &line(true, "errors", *frame_errors as i64, "a point ends when each receiver has lost this many frames,")
            + &line(true, "max_frames", *max_frames as i64, "or after this many frames")
    }
}
