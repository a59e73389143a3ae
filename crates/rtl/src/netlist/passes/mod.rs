//! What is done to a whole design once it is built.

mod constants;
mod dead_logic;
mod overflow;
pub(crate) mod twin;

use std::collections::HashMap;
use std::rc::Rc;

use super::{Module, Statement};

/// A design while it is edited: each module once, after those that it places.
///
/// An instance still holds its module as it was. A net keeps its number through every pass, so connections stay valid.
struct Draft {
    modules: Vec<Module>,
    places: HashMap<String, usize>,
}

/// Something for each net of each module.
type PerNet<T> = Vec<Vec<T>>;

impl Draft {
    fn new(modules: &[Rc<Module>]) -> Self {
        let places = modules.iter().enumerate().map(|(place, module)| (module.suffix.clone(), place)).collect();
        Self { modules: modules.iter().map(|module| Module::clone(module)).collect(), places }
    }

    fn top(&self) -> usize {
        self.modules.len() - 1
    }

    fn place_of(&self, child: &Module) -> usize {
        self.places[&child.suffix]
    }

    fn per_net<T: Clone>(&self, value: T) -> PerNet<T> {
        self.modules.iter().map(|module| vec![value.clone(); module.nets.len()]).collect()
    }

    /// Gives each instance its module as it is now.
    fn linked(self) -> Vec<Rc<Module>> {
        let mut linked: Vec<Rc<Module>> = Vec::new();
        for mut parent in self.modules {
            for statement in parent.statements_mut() {
                if let Statement::Instance { module, .. } = statement {
                    *module = Rc::clone(&linked[self.places[&module.suffix]]);
                }
            }
            linked.push(Rc::new(parent));
        }
        linked
    }
}

/// The modules as they are printed. Some may no longer be placed.
pub(super) fn finish(design: &str, modules: &[Rc<Module>]) -> Vec<Rc<Module>> {
    let mut draft = Draft::new(modules);
    overflow::trace(&mut draft);
    for info in draft.modules.iter().flat_map(|module| &module.nets) {
        assert!(info.driven, "`{}` has no driver", info.name);
    }
    constants::propagate(&mut draft);
    dead_logic::remove(&mut draft);
    draft.modules.iter_mut().for_each(|module| module.pack_delay_lines(design));
    // A delay line has a tap for every stage, and few are read.
    dead_logic::remove(&mut draft);
    draft.linked()
}
