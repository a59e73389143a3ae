//! A small typed netlist that renders as readable VHDL and Verilog. It serves `ofdmgen-cores`, and of its API only what
//! that crate exports again is kept stable.
//!
//! Expressions are exact: each knows the range of its values, and its width follows from that. Each net also knows its
//! pipeline stage, and operands from earlier stages are delayed to meet later ones.
//!
//! ```
//! use ofdmgen_fixed::Quantizer;
//! use ofdmgen_rtl::{Language, Module, Netlist, Type};
//!
//! let format = "s2.6".parse()?;
//! let mut m = Module::top("y = a * b + c");
//! let [a, b, c] = ["a", "b", "c"].map(|name| m.input(name, Type::from(format), ""));
//! let product = m.stage("product", "", a * b);
//! let sum = m.wire("sum", "", product + c); // c is delayed by one cycle
//! let y = m.quantize("y", sum, Quantizer::nearest(format));
//! let y = m.stage("y", "", y);
//! m.output(y);
//!
//! let files = Netlist::new("mac", m)?.render(Language::Verilog, &[]);
//! assert!(files[0].text.contains("c_d1 <= c;"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The builder panics on a netlist that is wrong in itself, such as a net with two drivers. That is a fault in the
//! code that builds it. A design file can choose only names, and those that clash give an error.

mod bench;
mod converter;
mod names;
mod netlist;
mod render;

#[doc(hidden)]
pub use bench::{Bench, BenchField, BenchLoad, BenchOutput, BenchPort, Marks, Runt};
#[doc(hidden)]
pub use converter::ConverterBench;
#[doc(hidden)]
pub use names::NameError;
pub use netlist::Resources;
#[doc(hidden)]
pub use netlist::{Attribute, Expr, Instance, Memory, Module, Net, Netlist, Port, State, Type, Value, when};
#[doc(hidden)]
pub use render::{Fault, Seeding};
pub use render::{Language, SourceFile};
