use std::fs;
use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock, Mutex};

use ofdmgen_fixed::Quantizer;
use ofdmgen_model::{Model, Monitor, Signature};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::links::FIXED;
use crate::runner::{Link, Plan, Runner};
use crate::testing::{preset, run};

fn write_all(folder: &Path, simulation: &Simulation) {
    for (name, text) in simulation.files() {
        fs::create_dir_all(folder.join(&name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), text).unwrap();
    }
}

/// What the commands rely on, for any link.
#[test]
fn every_preset_keeps_the_contract_of_a_link() {
    for (kind, preset) in LINKS.iter().flat_map(|kind| kind.presets().into_iter().map(move |preset| (kind, preset))) {
        let (study, name) = (preset.study(), &preset.name);
        let (simulation, sweep) = (study.build(&[]).unwrap(), study.sweep().unwrap());
        assert_eq!(simulation.warnings(), [""; 0], "{name}");
        assert!(kind.metrics.contains(&kind.operating_point.metric) && kind.reference != FIXED);
        assert!(simulation.keys_unused_by_fixed().is_ok(), "{name}");
        assert_eq!(study.build(&[FIXED, kind.unquantised]).unwrap().reference(), kind.unquantised);
        let snr = &sweep.snrs.values()[..1];
        let whole = run(&simulation, snr, 3).remove(0);
        assert!(simulation.cores().iter().all(|core| core.runs() > 0), "{name}");

        // A receiver's outcome depends neither on the other receivers nor on earlier frames.
        let pair = study.build(&[FIXED, kind.reference]).unwrap();
        let mut apart = run(&pair, snr, 1).remove(0);
        let rest = Plan { frames: 1..3, ..Plan::new(snr, 1, 0) };
        apart.merge(&Runner::default().run(pair.link(), &rest, |_| ControlFlow::Continue(())).unwrap()[0]).unwrap();
        for (receiver, tally) in pair.receivers().iter().zip(apart.tallies) {
            assert_eq!(tally, whole.tallies[kind.receivers.iter().position(|r| r == receiver).unwrap()], "{name}");
        }

        let folder = tempfile::tempdir().unwrap();
        write_all(folder.path(), &simulation);
        for copy in [Study::read(&folder.path().join("study.toml")), Study::parse(name, &study.starter_file().unwrap())]
        {
            assert_eq!(copy.unwrap().build(&[]).unwrap().fingerprint(), simulation.fingerprint(), "{name}");
        }
    }
}

#[test]
fn the_fingerprint_follows_the_link_and_not_the_sweep() {
    let of = |settings: &[&str]| preset("mimo-ls-2x2-epa", settings).build(&[]).unwrap().fingerprint();
    for setting in ["params.doppler=6", "cores.estimator.formats.real=s3.11", "cores.estimator.params.taps=0..4"] {
        assert_ne!(of(&[setting]), of(&[]), "{setting}");
    }
    assert_eq!(of(&["sim.snr=[1, 2.5]", "sim.errors=7", "params.survivors=16"]), of(&[]));
    // A later release may word its comments otherwise, and must still find the work.
    assert!(!of(&[]).contains('#') && !of(&[]).contains(env!("CARGO_PKG_VERSION")));
}

struct Recorder(Arc<dyn Model>, Arc<Mutex<Vec<Vec<i128>>>>, Arc<Mutex<Vec<Vec<f64>>>>);

impl Model for Recorder {
    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> std::result::Result<Vec<i128>, Error> {
        self.1.lock().unwrap().push(frame.to_vec());
        self.0.run(frame, monitor)
    }

    fn reference(&self, frame: &[f64]) -> std::result::Result<Vec<f64>, Error> {
        self.2.lock().unwrap().push(frame.to_vec());
        self.0.reference(frame)
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.0.realistic_frame(seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.0.worst_case_signs()
    }
}

#[test]
fn a_wrapper_sees_every_input_and_changes_nothing() {
    let study = preset("mimo-ls-2x2-epa", &[]);
    let narrow = study.design("estimator").unwrap().with("formats.sample=s0.3").unwrap();
    let study = study.with_design("estimator", narrow).unwrap();
    let (raw, exact) = (Arc::<Mutex<_>>::default(), Arc::<Mutex<_>>::default());
    let wrapped = study.build_wrapped(&[], &|_, model| Arc::new(Recorder(model, raw.clone(), exact.clone()))).unwrap();
    assert_eq!(run(&wrapped, &[5.0], 3), run(&study.build(&[]).unwrap(), &[5.0], 3));

    let (raw, exact, quantizer) =
        (raw.lock().unwrap(), exact.lock().unwrap(), Quantizer::nearest("s0.3".parse().unwrap()));
    let expected: Vec<_> = exact.concat().iter().map(|value| quantizer.apply_f64(*value).unwrap()).collect();
    assert_eq!((raw.len(), raw.concat()), (6, expected.iter().map(|value| value.raw).collect()));
    let clipped = expected.iter().filter(|value| value.overflowed).count() as u64;
    assert!(clipped > 0 && wrapped.cores()[0].overflows()["sample"] == clipped);
}

#[test]
fn a_file_among_the_parameters_travels_with_the_study() {
    fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
        assert_eq!(setup.samples("postfix")?.map(|(_, samples)| samples[1].im), Some(-0.25));
        assert!(!setup.has_core("estimator"));
        Ok(preset("mimo-ls-2x2-epa", &[]).build(&[])?.link)
    }
    const KIND: LinkKind = LinkKind { keys: &[("postfix", "")], roles: &[], build, ..LINKS[0] };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("study.toml");
    let open = || {
        let study = Study::read(&path).unwrap();
        let (link, record) = Setup::new(&study, &KIND, &[], &|_, model| model).unwrap().build().unwrap();
        Simulation { kind: &KIND, link, record, sweep: study.sweep().unwrap() }
    };
    fs::write(&path, "version = 1\nlink = 'mimo-ls'\nparams.postfix = 'mine.txt'").unwrap();
    fs::write(folder.path().join("mine.txt"), "1 0\n0.1 -0.25\n").unwrap();
    let first = open();
    fs::write(folder.path().join("mine.txt"), "1 0\n0.2 -0.25\n").unwrap();
    assert_ne!(open().fingerprint(), first.fingerprint());
    write_all(folder.path(), &first);
    assert_eq!(open().fingerprint(), first.fingerprint());
}

#[test]
fn lists_of_snrs_are_sorted_and_checked() {
    let values = |text: &str| text.parse::<Snrs>().map(|snrs| snrs.values().to_vec());
    assert_eq!(values("0:0.1:0.3, 0.3, -2").unwrap(), [-2.0, 0.0, 0.1, 0.2, 0.3]);
    assert_eq!(values("9:-4:0,2:3").unwrap(), [1.0, 2.0, 3.0, 5.0, 9.0]);
    for bad in ["", "1,,2", "nan", "0:0:5", "5:1:0", "0:1e-300:1", "0:1:2:3", "1e9", "0..5"] {
        assert!(values(bad).is_err(), "{bad}");
    }
}

const PIECES: [&str; 12] = ["", "0", "9", "-", "..", ".", "/", "\"", "[", "\n", "é", "e300"];

/// The files of each link's first preset, every value spelled out and no comments left.
static SPELLED_OUT: LazyLock<Vec<Vec<(String, String)>>> = LazyLock::new(|| {
    let bare = |text: &str| {
        String::from_iter(text.lines().map(|line| line.split('#').next().unwrap().trim_end().to_owned() + "\n"))
    };
    let files = |kind: &LinkKind| kind.presets()[0].study().build(&[]).unwrap().files();
    LINKS.iter().map(|kind| files(kind).into_iter().map(|(name, text)| (name, bare(&text))).collect()).collect()
});

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Between them, the links have nearly every kind of core.
    #[test]
    fn a_damaged_study_or_design_works_or_is_named(
        (link, file, at) in (0..LINKS.len(), 0..2usize, any::<[prop::sample::Index; 2]>()),
        (removed, piece) in (0..3usize, 0..PIECES.len()),
    ) {
        let (folder, files) = (tempfile::tempdir().unwrap(), &SPELLED_OUT[link]);
        let designs = Vec::from_iter(files.iter().map(|(name, _)| name).filter(|name| name.ends_with("design.toml")));
        let damaged = if file == 0 { "study.toml" } else { at[0].get(&designs) };
        for (name, text) in files {
            let mut text = Vec::from_iter(text.chars());
            if name == damaged {
                let start = at[1].index(text.len());
                text.splice(start..text.len().min(start + removed), PIECES[piece].chars());
            }
            fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            fs::write(folder.path().join(name), String::from_iter(text)).unwrap();
        }
        if let Err(error) = Study::read(&folder.path().join("study.toml")).and_then(|study| study.build(&[])) {
            prop_assert!(error.to_string().starts_with(folder.path().to_str().unwrap()), "{}", error);
        }
    }
}
