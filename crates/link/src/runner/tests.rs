use std::sync::atomic::{AtomicU64, Ordering};

use rand::RngExt;

use super::*;
use crate::random::{gaussian, noise_variance};

/// Loses a frame with probability 1/SNR, or half that, and then 1 to 499 of its 1000 bits.
#[derive(Default)]
struct Bursts {
    name: &'static str,
    crash_at: Option<u64>,
    simulated: AtomicU64,
}

impl Link for Bursts {
    type Workspace = ();

    fn receivers(&self) -> Vec<String> {
        vec!["poor".into(), "good".into()]
    }

    fn metrics(&self) -> Metrics {
        Metrics { ber: true, fer: true, mse: true }
    }

    fn fingerprint(&self) -> String {
        self.name.into()
    }

    fn workspace(&self) -> Result<()> {
        Ok(())
    }

    fn simulate(&self, _: &mut (), frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        ensure!(self.crash_at != Some(frame.index), "crashed");
        self.simulated.fetch_add(1, Ordering::Relaxed);
        let (rng, variance) = (&mut frame.rng(0), noise_variance(frame.snr_db));
        let (luck, burst): (f32, usize) = (rng.random(), rng.random_range(1..500));
        for (outcome, share) in outcomes.iter_mut().zip([1.0, 0.5]) {
            let mut decoded = [0; 1000];
            decoded[..burst].fill(u8::from(luck < variance * share));
            outcome.count_bits(&[0; 1000], &decoded)?;
            outcome.error_energy = (gaussian(&mut frame.rng(1)).norm_sqr() * variance).into();
            outcome.channel_energy = gaussian(&mut frame.rng(2)).norm_sqr().into();
        }
        Ok(())
    }
}

fn run(runner: &Runner, link: &Bursts, plan: &Plan) -> Result<Vec<Point>> {
    runner.run(link, plan, |_, _| ControlFlow::Continue(()))
}

fn on_threads(threads: usize, plan: &Plan) -> Vec<Point> {
    run(&Runner { threads, ..Runner::default() }, &Bursts::default(), plan).unwrap()
}

fn stopping_plan() -> Plan {
    Plan { frame_errors: Some(30), ..Plan::new(&[3.3, 10.0, 40.0], 7, 1001) }
}

fn saving_to(path: PathBuf) -> Runner {
    Runner { threads: 2, checkpoint: Some(path), checkpoint_interval: Duration::ZERO }
}

#[test]
fn threads_change_neither_the_result_nor_the_stop() {
    let points = on_threads(1, &stopping_plan());
    assert!((30..46).contains(&points[1].tallies[1].frame_errors()));
    assert_eq!(points[2].tallies[0].frames(), 1001);
    for threads in [2, 3, 7] {
        assert_eq!(on_threads(threads, &stopping_plan()), points);
    }
    assert_ne!(on_threads(1, &Plan { seed: 8, ..stopping_plan() }), points);
}

#[test]
fn shards_merge_to_the_whole() {
    let shard = |frames| on_threads(2, &Plan { frames, ..Plan::new(&[5.0], 1, 0) }).remove(0);
    let mut merged = shard(0..37);
    assert!(merged.merge(&shard(38..50)).is_err() && merged.merge(&shard(0..37)).is_err());
    merged.merge(&shard(37..38)).unwrap();
    merged.merge(&shard(38..500)).unwrap();
    assert_eq!(merged, shard(0..500));
    assert_eq!(shard(u64::MAX - 20..u64::MAX).tallies[0].frames(), 20);
}

#[test]
fn intervals_cover_the_truth_95_times_in_100() {
    let mut covered = [0; 3];
    for seed in 0..400 {
        let tally = on_threads(1, &Plan::new(&[10.0], seed, 400))[0].tallies[0];
        let estimates = [(tally.fer(), 0.1), (tally.ber(), 0.025), (tally.mse(), 0.1)];
        for (count, (estimate, truth)) in covered.iter_mut().zip(estimates) {
            let Estimate { low, high, .. } = estimate.unwrap();
            *count += u32::from((low..=high).contains(&truth));
        }
    }
    // 380 are expected, with a standard deviation of 4.4.
    assert!(covered.iter().all(|count| (367..=393).contains(count)), "{covered:?}");
}

#[test]
fn intervals_are_sane_at_the_extremes() {
    let points = on_threads(1, &Plan::new(&[90.0, -10.0], 1, 100));
    let (clean, lost) = (points[0].tallies[0], points[1].tallies[0]);
    // Wilson's limit for 0 of 100 is 0.0370.
    for Estimate { value, low, high } in [clean.fer().unwrap(), clean.ber().unwrap()] {
        assert!(value == 0.0 && low == 0.0 && (high - 0.0370).abs() < 1e-4);
    }
    assert!((clean.mse().unwrap().to_db().value + 90.0).abs() < 2.0);
    assert!(lost.fer().is_some_and(|fer| fer.high == 1.0 && (fer.low - 0.9630).abs() < 1e-4));
    let none = Tally::default();
    assert_eq!([none.fer(), none.ber(), none.mse()], [None; 3]);
}

#[test]
fn an_interrupted_run_resumes_to_the_same_result() {
    let (folder, link, plan) = (tempfile::tempdir().unwrap(), Bursts::default(), stopping_plan());
    let runner = saving_to(folder.path().join("state.json"));
    let mut runs = 1;
    while !plan.is_finished(&runner.run(&link, &plan, |_, _| ControlFlow::Break(())).unwrap()[2]) {
        runs += 1;
    }
    let idle = Bursts::default();
    assert_eq!(run(&runner, &idle, &plan).unwrap(), on_threads(1, &plan));
    assert!(runs > 10 && idle.simulated.into_inner() == 0);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_crash_keeps_finished_work() {
    let (folder, plan) = (tempfile::tempdir().unwrap(), Plan::new(&[10.0], 1, 1000));
    let (runner, link) = (saving_to(folder.path().join("state.json")), Bursts::default());
    assert!(run(&runner, &Bursts { crash_at: Some(990), ..Bursts::default() }, &plan).is_err());
    assert_eq!(run(&runner, &link, &plan).unwrap(), on_threads(1, &plan));
    assert!(link.simulated.into_inner() < 600);
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_and_kept() {
    let (folder, link, plan) = (tempfile::tempdir().unwrap(), Bursts::default(), Plan::new(&[1.0], 1, 50));
    let path = folder.path().join("state.json");
    let runner = saving_to(path.clone());
    run(&runner, &link, &plan).unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    let refuses = |text: &str, link: &Bursts, plan: &Plan, reason: &str| {
        std::fs::write(&path, text).unwrap();
        let message = run(&runner, link, plan).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    };
    refuses(&text, &Bursts { name: "other", ..Bursts::default() }, &plan, "another study");
    refuses(&text, &link, &Plan::new(&[1.0], 2, 50), "seed");
    refuses(&text.replace("\"version\":1", "\"version\":2"), &link, &plan, "version is 2");
    refuses(&text.replace("\"frames\":50", "\"frames\":49"), &link, &plan, "damaged");
    refuses(&text[..text.len() / 2], &link, &plan, "damaged");
    assert!(run(&saving_to(folder.path().join("absent/state.json")), &link, &plan).is_err());
}

#[test]
fn bad_plans_and_outcomes_are_refused() {
    for plan in [
        Plan::new(&[], 1, 1),
        Plan::new(&[f64::NAN], 1, 1),
        Plan::new(&[0.0], 1, 0),
        Plan { frame_errors: Some(0), ..Plan::new(&[0.0], 1, 1) },
        // The error's energy overflows.
        Plan::new(&[-900.0], 1, 1),
    ] {
        assert!(run(&Runner::default(), &Bursts::default(), &plan).is_err(), "{plan:?}");
    }
}
