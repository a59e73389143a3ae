//! Sample files through the public API.

mod binary;
mod damage;
mod support;
mod text;
mod writing;
