//! NumPy's `.npz`: a zip archive with a `.npy` file for each array.

use super::stem;
use super::zip::Zip;
use crate::binary::npy;
use crate::binary::workspace::{self, Variable};
use crate::error::Fault;
use crate::input::Input;
use crate::request::Request;
use crate::source::Source;

pub(super) fn open(mut zip: Zip, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let mut variables = Vec::new();
    for index in 0..zip.members.len() {
        let Some(name) = stem(&zip.members[index], ".npy").map(str::to_owned) else { continue };
        // Strings and objects may lie beside the samples.
        if let Ok(array) = npy::Header::read(&mut zip.member(index)?)?.array() {
            variables.push(Variable { name, array, position: index as u64 });
        }
    }
    workspace::open(&variables, request, |variable, request| {
        npy::open(Input::of_member(zip.member(variable.position as usize)?)?, request)
    })
}
