//! From a netlist to text. Expressions are printed here; the templates own everything around them.

mod faults;
mod lower;
mod statements;
mod verilog;
mod vhdl;
mod view;

use askama::Template;

pub use self::faults::{Fault, Seeding};
use self::view::{ModuleView, Page};
use crate::Netlist;

/// A hardware description language.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// VHDL that is valid as both 93 and 2008.
    Vhdl,
    /// Verilog-2005.
    Verilog,
}

impl Language {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Vhdl, Self::Verilog];

    /// The name in lower case, which is also that of its folder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vhdl => "vhdl",
            Self::Verilog => "verilog",
        }
    }

    /// The extension of its files.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Vhdl => "vhd",
            Self::Verilog => "v",
        }
    }
}

/// The name and text of a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceFile {
    /// The file's name, with no folder.
    pub name: String,
    /// Its text.
    pub text: String,
}

impl SourceFile {
    pub(crate) fn new(stem: &str, language: Language, template: &impl Template) -> Self {
        // The templates pad their columns, whether or not a comment follows.
        let rendered = template.render().expect("writing to a string cannot fail");
        let text = rendered.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
        Self { name: format!("{stem}.{}", language.extension()), text }
    }
}

#[derive(Template)]
#[template(path = "verilog/module.v", escape = "none")]
struct VerilogModule {
    m: ModuleView,
}

#[derive(Template)]
#[template(path = "vhdl/entity.vhd", escape = "none")]
struct VhdlEntity {
    m: ModuleView,
}

impl Netlist {
    /// A file for each module, the top one last. The lines of `banner` go into the comment at the head of each.
    pub fn render(&self, language: Language, banner: &[String]) -> Vec<SourceFile> {
        self.render_seeded(language, banner, Seeding::Sound).0
    }

    /// The same with faults. Unless `seeding` is sound, it also gives every fault that could be seeded, by its number.
    pub fn render_seeded(
        &self,
        language: Language,
        banner: &[String],
        seeding: Seeding<'_>,
    ) -> (Vec<SourceFile>, Vec<Fault>) {
        let page = Page { netlist: self, banner, seeding };
        let mut faults = Vec::new();
        let file = |module| match language {
            Language::Verilog => {
                let m = ModuleView::new(module, page, &mut faults, &verilog::Verilog);
                SourceFile::new(&m.name.clone(), language, &VerilogModule { m })
            }
            Language::Vhdl => {
                let m = ModuleView::new(module, page, &mut faults, &vhdl::Vhdl);
                SourceFile::new(&m.name.clone(), language, &VhdlEntity { m })
            }
        };
        (self.modules.iter().map(|module| &**module).map(file).collect(), faults)
    }
}
