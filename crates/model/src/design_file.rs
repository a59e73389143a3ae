//! The text of a design file, written from what a design has resolved.

use crate::design::VERSION;
use crate::{HdlOptions, Signal, SignalKind, Signature};

/// Whether a file spells out the defaults, or shows them in comments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Defaults {
    Resolved,
    Commented,
}

/// A system's own keys and its parts.
#[derive(Debug, Clone)]
pub(crate) struct PartsFile {
    /// `output` and `outputs`.
    pub(crate) keys: Vec<(&'static str, toml::Value)>,
    pub(crate) parts: Vec<PartFile>,
}

/// One table of `[parts]`.
#[derive(Debug, Clone)]
pub(crate) struct PartFile {
    pub(crate) name: String,
    /// `from` and `loads`.
    pub(crate) wiring: Vec<(&'static str, toml::Value)>,
    /// Of its core. The signals are those with a key, so not the inputs that follow their wires.
    pub(crate) signature: Signature,
}

struct Text {
    text: String,
    defaults: Defaults,
}

fn quoted(value: impl ToString) -> String {
    toml::Value::from(value.to_string()).to_string()
}

impl Text {
    fn line(&mut self, explicit: bool, key: &str, value: &str, comment: &str) {
        let mark = if explicit || self.defaults == Defaults::Resolved { "" } else { "# " };
        self.text += &format!("{:<35} # {comment}\n", format!("{mark}{key} = {value}"));
    }

    fn keys(&mut self, keys: &[(&str, toml::Value)]) {
        self.text.extend(keys.iter().map(|(key, value)| format!("{key} = {value}\n")));
    }

    /// All that follows the keys of a design or a part, whose tables start with `path`.
    fn tables(&mut self, signature: &Signature, path: &str) {
        if let Some(system) = &signature.parts {
            self.keys(&system.keys);
            for part in &system.parts {
                let path = format!("{path}parts.{}", part.name);
                self.text += &format!("\n[{path}]\ncore = {}\n", quoted(part.signature.core));
                self.keys(&part.wiring);
                self.tables(&part.signature, &format!("{path}."));
            }
            return;
        }
        self.text += &format!("\n[{path}params]\n");
        for parameter in &signature.parameters {
            self.line(parameter.explicit, parameter.name, &parameter.value, parameter.meaning);
        }
        self.text += &format!("\n[{path}formats]\n");
        let (rounding, overflow) = signature.modes;
        self.line(true, "rounding", &quoted(rounding), "floor, toward-zero, half-up/down/away/zero/even/odd");
        self.line(true, "overflow", &quoted(overflow), "wrap, saturate or saturate-symmetric");
        signature.signals.iter().for_each(|signal| self.format(signature, signal));
    }

    fn format(&mut self, signature: &Signature, signal: &Signal) {
        let format = signal.format();
        let modes @ (rounding, overflow) = (signal.quantizer.rounding, signal.quantizer.overflow);
        let own_modes = signal.kind == SignalKind::Computed && modes != signature.modes;
        let value = match own_modes {
            true => format!(r#"{{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#),
            false => quoted(format),
        };
        self.line(signal.explicit || own_modes, signal.name, &value, signal.meaning);
    }
}

impl Signature {
    /// A design file with every value spelled out, which builds this very design whatever the defaults become.
    pub fn resolved_file(&self) -> String {
        self.file(Defaults::Resolved)
    }

    /// A design file to edit. Defaults stand in comments, so that they follow the values that the user changes.
    pub fn starter_file(&self) -> String {
        self.file(Defaults::Commented)
    }

    fn file(&self, defaults: Defaults) -> String {
        let mut file = Text { text: String::new(), defaults };
        file.line(true, "version", &VERSION.to_string(), "of the file format");
        file.line(true, "core", &quoted(self.core), "`ofdmgen list` shows the others");
        file.line(true, "name", &quoted(&self.name), "the top module, and the prefix of those under it");
        if self.tag_bits > 0 {
            file.line(true, "tag_bits", &self.tag_bits.to_string(), "the width of tuser");
        }
        // A resolved file leaves out those at their defaults, which will not change, so that it stays as it was released.
        for ((key, value, meaning), (_, default, _)) in self.hdl.entries().iter().zip(HdlOptions::default().entries()) {
            if *value != default || defaults == Defaults::Commented {
                file.line(*value != default, key, &value.to_string(), meaning);
            }
        }
        file.tables(self, "");
        file.text
    }
}
