use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use ofdmgen_phy::random::{gaussian, noise_variance};
use rand::RngExt;

use super::*;

/// Loses a frame with probability 1/SNR, or half that, and then 1 to 499 of its 1000 bits.
#[derive(Default)]
struct Bursts {
    crash_at: Option<u64>,
    simulated: AtomicU64,
}

impl Link for Bursts {
    fn receivers(&self) -> usize {
        2
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(self))
    }
}

impl Worker for &Bursts {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        ensure!(self.crash_at != Some(frame.index), "crashed");
        self.simulated.fetch_add(1, Ordering::Relaxed);
        let (rng, variance) = (&mut frame.rng(0), noise_variance(frame.snr_db));
        let (luck, burst): (f32, usize) = (rng.random(), rng.random_range(1..500));
        for (outcome, noise_scale) in outcomes.iter_mut().zip([1.0, 0.5]) {
            let mut decoded = [0; 1000];
            decoded[..burst].fill(u8::from(luck < variance * noise_scale));
            outcome.count_bits(&[0; 1000], &decoded)?;
            outcome.error_energy = (gaussian(&mut frame.rng(1)).norm_sqr() * variance).into();
            outcome.channel_energy = gaussian(&mut frame.rng(2)).norm_sqr().into();
        }
        Ok(())
    }
}

fn run(mut runner: Runner, link: &Bursts, plan: &Plan) -> Result<Vec<Point>> {
    runner.run(link, plan, |_| ControlFlow::Continue(()))
}

fn on_threads(threads: usize, plan: &Plan) -> Vec<Point> {
    run(Runner { threads, ..Runner::default() }, &Bursts::default(), plan).unwrap()
}

fn stopping_plan() -> Plan {
    Plan { frame_errors: Some(30), ..Plan::new(&[3.3, 10.0, 40.0], 7, 1001) }
}

fn saving_to(path: &Path) -> Runner {
    Runner { threads: 2, checkpoint: Some(Checkpoint::open(path, "bursts").unwrap()) }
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
            let IntervalEstimate { low, high, .. } = estimate.unwrap();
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
    for IntervalEstimate { value, low, high } in [clean.fer().unwrap(), clean.ber().unwrap()] {
        assert!(value == 0.0 && low == 0.0 && (high - 0.0370).abs() < 1e-4);
    }
    assert!((clean.mse().unwrap().to_db().value + 90.0).abs() < 2.0);
    assert!(lost.fer().is_some_and(|fer| fer.high == 1.0 && (fer.low - 0.9630).abs() < 1e-4));
    let none = Tally::default();
    assert_eq!([none.fer(), none.ber(), none.mse()], [None; 3]);
}

#[test]
fn a_rerun_simulates_only_what_is_new() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.json");
    for (snrs, seed, frames, new) in [
        (&[5.0][..], 1, 100, 100),
        (&[5.0], 1, 100, 0),
        (&[5.0], 1, 250, 150),
        (&[0.0, 5.0], 1, 250, 250),
        // Fewer frames and another seed start afresh, and cost the longer run nothing.
        (&[5.0], 1, 40, 40),
        (&[5.0], 2, 250, 250),
        (&[0.0, 5.0], 1, 251, 2),
    ] {
        let (link, plan) = (Bursts::default(), Plan::new(snrs, seed, frames));
        assert_eq!(run(saving_to(&path), &link, &plan).unwrap(), on_threads(1, &plan));
        assert_eq!(link.simulated.into_inner(), new, "{plan:?}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn saved_work_never_moves_a_stop() {
    let mut rng = ofdmgen_phy::random::seeded(1);
    for _ in 0..20 {
        let folder = tempfile::tempdir().unwrap();
        let mut runner = saving_to(&folder.path().join("state.json"));
        for _ in 0..6 {
            let frame_errors = Some(rng.random_range(0..30)).filter(|count| *count >= 8);
            let plan = Plan { frame_errors, ..Plan::new(&[3.0, 6.0], 1, rng.random_range(1..300)) };
            let points = runner.run(&Bursts::default(), &plan, |_| ControlFlow::Continue(())).unwrap();
            assert_eq!(points, on_threads(1, &plan), "{plan:?}");
        }
    }
}

#[test]
fn an_interrupted_run_keeps_its_frames() {
    let folder = tempfile::tempdir().unwrap();
    let (path, endless) = (folder.path().join("state.json"), Plan::new(&[10.0], 1, u64::MAX));
    let stop =
        |points: &[Point]| if points[0].frames.end > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let done = saving_to(&path).run(&Bursts::default(), &endless, stop).unwrap()[0].frames.end;
    let (link, plan) = (Bursts::default(), Plan::new(&[10.0], 1, done + 5));
    assert_eq!(run(saving_to(&path), &link, &plan).unwrap(), on_threads(2, &plan));
    assert_eq!(link.simulated.into_inner(), 5);
}

#[test]
fn a_crash_keeps_finished_work() {
    let (folder, plan) = (tempfile::tempdir().unwrap(), Plan::new(&[10.0], 1, 1000));
    let (path, link) = (folder.path().join("state.json"), Bursts::default());
    assert!(run(saving_to(&path), &Bursts { crash_at: Some(990), ..Bursts::default() }, &plan).is_err());
    assert_eq!(run(saving_to(&path), &link, &plan).unwrap(), on_threads(1, &plan));
    assert_eq!(link.simulated.into_inner(), 1000 - 976);
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.json");
    run(saving_to(&path), &Bursts::default(), &Plan::new(&[1.0], 1, 50)).unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    for (text, fingerprint, reason) in [
        (text.as_str(), "other", "another study"),
        (&text.replace("\"version\":1", "\"version\":2"), "bursts", "version is 2"),
        (&text.replace("\"frames\":50", "\"frames\":49"), "bursts", "damaged"),
        (&text[..text.len() / 2], "bursts", "damaged"),
    ] {
        std::fs::write(&path, text).unwrap();
        let message = Checkpoint::open(&path, fingerprint).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    }
    assert!(Checkpoint::open(&path.join("under-a-file.json"), "bursts").is_err());
}

#[test]
fn a_curve_crosses_its_level_where_theory_says() {
    // The two receivers lose a tenth of their frames at 10 dB and 3.01 dB below that.
    let points = on_threads(2, &Plan::new(&[3.0, 8.0, 13.0], 1, 20_000));
    let at = |level, receiver| OperatingPoint { metric: Metric::Fer, level }.snr_db(&points, receiver);
    assert!((at(0.1, 0).unwrap() - 10.0).abs() < 0.25 && (at(0.1, 1).unwrap() - 6.99).abs() < 0.25);
    assert_eq!([at(0.9, 0), at(0.001, 0), at(0.1, 2)], [None; 3]);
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
        assert!(run(Runner::default(), &Bursts::default(), &plan).is_err(), "{plan:?}");
    }
}
