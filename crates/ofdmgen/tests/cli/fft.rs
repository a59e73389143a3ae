//! The files of the FFT's forms.

use crate::Sandbox;

/// An impulse at sample 0 of 16, and one at sample 8.
fn with_impulses() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("fft.toml", "version = 1\ncore = 'fft'\nparams = { size = 16 }\n");
    sandbox.write("in.csv", String::from_iter((0..32).map(|n| if n % 24 == 0 { "0.5,0\n" } else { "0,0\n" })));
    sandbox
}

#[test]
fn a_file_has_one_sample_a_row_whatever_the_lanes() {
    let sandbox = with_impulses();
    let expected = format!("re0,im0\n{}{}", "0.5,0\n".repeat(16), "0.5,0\n-0.5,0\n".repeat(8));
    for engine in ["model", "icarus"] {
        let line = format!("run fft.toml --set params.lanes=4 --input in.csv --engine {engine}");
        assert_eq!(sandbox.run(&line).ok().stdout, expected);
    }
    let parts =
        "parts.transform = { core = 'fft', params = { size = 16, lanes = 8 } }\nparts.queue = { core = 'convert' }";
    sandbox.write("system.toml", format!("version = 1\ncore = 'system'\n{parts}\n"));
    assert_eq!(sandbox.run("run system.toml --input in.csv").ok().stdout, expected);
    sandbox.write("short.csv", "0,0\n".repeat(14));
    sandbox.run("run fft.toml --set params.lanes=4 --input short.csv").says(2, &["14 of 16 rows"]);
}

#[test]
fn sizes_come_from_a_load_and_exponents_go_in_a_column() {
    let sandbox = with_impulses();
    sandbox.write("sizes.csv", "log2_size\n4\n3\n3\n");
    let design = "fft.toml --set params.min_size=8 --set params.scaling=block";
    let output =
        sandbox.run(&format!("run {design} --input in.csv --load config=sizes.csv --frame-lengths 16,8,8")).ok();
    let rows = Vec::from_iter(output.stdout.lines());
    assert_eq!([rows[0], rows[16], rows[32]], ["re0,im0,exponent", "0.5,0,0", "0.5,0,0"]);
    assert!(rows.len() == 33 && rows[17].starts_with("0,0,-") && output.stderr.is_empty(), "{output:?}");

    let report = sandbox.run(&format!("explore {design} --sqnr 30 -o found")).ok();
    assert!(report.stdout.contains("at least 30 dB: met"), "{report:?}");
}
