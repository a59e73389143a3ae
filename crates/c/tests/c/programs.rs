//! The header, and programs in C.

use std::fs;

use crate::{command_in, root, shell};

#[test]
fn the_header_is_what_cbindgen_writes() {
    let folder = root().join("crates/c");
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs")).generate().unwrap();
    let header = folder.join("include/ofdmgen.h");
    if std::env::var_os("INSTA_UPDATE").is_some_and(|value| value == "always") {
        bindings.write_to_file(&header);
    }
    let mut fresh = Vec::new();
    bindings.write(&mut fresh);
    assert!(fs::read(header).unwrap() == fresh, "the header is stale; INSTA_UPDATE=always rewrites it");
}

/// A folder in which the repository's paths lead where they do at its top.
fn stand_in() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    assert!(shell(folder.path(), &format!("ln -s '{0}/crates' '{0}/examples' .", root().display())).0);
    folder
}

#[test]
fn the_manuals_command_builds_and_runs_the_example() {
    let command = command_in(&fs::read_to_string(root().join("docs/c.md")).unwrap(), "cc ");
    assert_eq!(shell(stand_in().path(), &command), (true, "bin 5: 64.0\n".to_owned()));
}

#[test]
fn each_call_does_its_job_and_refuses_bad_arguments_in_c_and_in_cpp() {
    for compiler in ["cc -std=c99", "c++ -x c++"] {
        let build = "-Wall -Wextra -pedantic -Werror -Icrates/c/include crates/c/tests/c/calls.c -o calls";
        let command = format!(r#"{compiler} {build} -L"$OFDMGEN_LIB" -Wl,-rpath,"$OFDMGEN_LIB" -lofdmgen && ./calls"#);
        assert_eq!(shell(stand_in().path(), &command), (true, "done\n".to_owned()));
    }
}
