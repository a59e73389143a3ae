//! Sample files through the public API.

mod binary;
mod containers;
mod damage;
mod layouts;
mod support;
mod text;
mod words;
mod writing;
