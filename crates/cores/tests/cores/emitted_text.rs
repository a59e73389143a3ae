use ofdmgen_cores::{Core, Folder, Vectors, preset};
use ofdmgen_rtl::Language;

/// One snapshot for each kind of module and each template. `generated/` holds whole designs to the letter.
#[test]
fn snapshots() {
    let sizes = ["name=est", "params.tx=1", "params.rx=1", "params.subcarriers=6", "params.taps=0..1"];
    let design = sizes.iter().fold(preset("ls-2x2-epa").unwrap(), |design, set| design.with(set).unwrap());
    let core = Core::new(&design).unwrap();
    let folder = Folder::new(&core, &Language::ALL, &Vectors::of(&core, &[]).unwrap());
    let modules = ["est", "est_product", "est_coefficients", "est_buffer"];
    let rtl = modules.iter().flat_map(|module| [format!("vhdl/{module}.vhd"), format!("verilog/{module}.v")]);
    for path in rtl.chain(["README.md", "est.core", "design.toml"].map(str::to_owned)) {
        let (_, text) = folder.files.iter().find(|(name, _)| *name == path).unwrap();
        insta::assert_snapshot!(path.replace(['/', '.'], "_"), text.replace(env!("CARGO_PKG_VERSION"), "VERSION"));
    }
}

#[test]
#[ignore = "slow; CI runs it"]
fn pipeline_depth_changes_only_the_latency() {
    let core = |depth| {
        Core::new(&preset("vector-product-16").unwrap().with(&format!("params.pipeline={depth}")).unwrap()).unwrap()
    };
    let shallow = core(0);
    for depth in 1..=16 {
        assert_eq!(core(depth).timing().latency, shallow.timing().latency + depth);
        assert_eq!(Vectors::seeded(&core(depth), 1).unwrap().expected, Vectors::seeded(&shallow, 1).unwrap().expected);
    }
}
