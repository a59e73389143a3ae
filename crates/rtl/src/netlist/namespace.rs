//! For a module with names that a user chose: a name that is taken, or is a keyword, gets a number.

use std::collections::{HashMap, HashSet};

use super::Module;
use crate::names;

/// All in lower case, which VHDL does not tell apart.
#[derive(Debug, Clone, Default)]
pub(super) struct Namespace {
    taken: HashSet<String>,
    /// Those of them that wait for their nets.
    reserved: HashSet<String>,
    /// The last number that each name has got.
    numbers: HashMap<String, usize>,
}

impl Module {
    /// Turns the numbering on. The names in `reserved` are not given out before [`Self::release_name`].
    pub fn keep_names_apart(&mut self, design: &str, reserved: impl IntoIterator<Item = String>) {
        let existing = self.nets.iter().map(|info| info.name.as_str()).chain([design]);
        let mut taken: HashSet<String> = existing.map(str::to_lowercase).collect();
        let reserved =
            reserved.into_iter().map(|name| name.to_lowercase()).filter(|name| taken.insert(name.clone())).collect();
        self.namespace = Some(Namespace { taken, reserved, numbers: HashMap::new() });
    }

    /// Lets the next net have a reserved name.
    pub fn release_name(&mut self, name: &str) {
        if let Some(namespace) = &mut self.namespace
            && namespace.reserved.remove(&name.to_lowercase())
        {
            namespace.taken.remove(&name.to_lowercase());
        }
    }

    /// `name`, with a number if it needs one. No later name will be the same.
    pub fn free_name(&mut self, name: &str) -> String {
        let Some(Namespace { taken, numbers, .. }) = &mut self.namespace else { return name.to_owned() };
        if !names::is_reserved(name) && taken.insert(name.to_lowercase()) {
            return name.to_owned();
        }
        let number = numbers.entry(name.to_lowercase()).or_default();
        loop {
            *number += 1;
            let numbered = format!("{name}_{number}");
            if taken.insert(numbered.to_lowercase()) {
                return numbered;
            }
        }
    }
}
