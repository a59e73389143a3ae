//! What a link has read from its study, and what it has said of it.

use ofdmgen_model::Error;
use toml::Value;

use super::subsystem::Connection;
use super::{CountedModel, Stages};

/// All that a [`Setup`](super::Setup) has noted.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) receivers: Vec<&'static str>,
    /// A receiver that can stand in for the link's [`unquantised`](super::LinkKind::unquantised) one in this study.
    pub(crate) unquantised: Option<&'static str>,
    pub(crate) settings: Vec<Setting>,
    /// The key and the contents of each file that `[params]` names.
    pub(crate) attachments: Vec<(String, String)>,
    pub(crate) cores: Vec<CountedModel>,
    pub(crate) connections: Vec<Connection>,
    pub(crate) warnings: Vec<String>,
    pub(crate) unfollowed: Vec<Unfollowed>,
    pub(crate) stages: Stages,
}

/// A key of `[params]` that the link has read.
#[derive(Debug)]
pub(crate) struct Setting {
    pub(crate) key: &'static str,
    pub(crate) value: Value,
    pub(crate) source: Source,
}

/// What gave a setting its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Study,
    Default,
    /// One of the designs, which a resolved study leaves it to.
    Design,
}

/// A key that the study sets, and that reaches only other receivers than `fixed`.
pub(crate) struct Unfollowed {
    pub(crate) key: &'static str,
    /// Set if its value asks for another algorithm than the cores have.
    pub(crate) refusal: Option<Error>,
}
