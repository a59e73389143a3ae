//! Progress of a long run on stderr, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_link::runner::{Plan, Point};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::console;

const STEPS_A_POINT: f64 = 1000.0;

/// Set by Ctrl-C, SIGTERM or SIGHUP, after which either of the first two ends the process at once.
pub(crate) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub(crate) fn catch() -> Result<Self, Failure> {
        let flag = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, flag.clone())
                .and_then(|_| signal_hook::flag::register(signal, flag.clone()))
                .map_err(|error| Failure::Input(format!("cannot catch Ctrl-C: {error}")))?;
        }
        // A terminal that closes sends two hang-ups, and the second must not cut the cleaning up short.
        #[cfg(unix)]
        if hang_up_ends_the_process() {
            signal_hook::flag::register(signal_hook::consts::SIGHUP, flag.clone())
                .map_err(|error| Failure::Input(format!("cannot catch SIGHUP: {error}")))?;
        }
        Ok(Self(flag))
    }

    pub(crate) fn check(&self) -> ControlFlow<()> {
        if self.0.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// False under `nohup`, which a handler would undo, and where there is no `/proc` to tell.
#[cfg(unix)]
fn hang_up_ends_the_process() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|ignored| ignored & 1 << (signal_hook::consts::SIGHUP - 1) == 0)
}

/// A bar on a terminal, and elsewhere a line for each finished point.
pub(crate) struct Progress<'a> {
    plan: &'a Plan,
    bar: ProgressBar,
    /// The points at the head of the curve that are finished and have been reported.
    reported: usize,
    /// The frames that came from a checkpoint, once that is known.
    pub(crate) resumed: Option<u64>,
}

pub(crate) fn frames(points: &[Point]) -> u64 {
    points.iter().map(|point| point.frames.end - point.frames.start).sum()
}

impl<'a> Progress<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        let style = ProgressStyle::with_template("[{bar:30}] {percent:>3}% {elapsed:>4}  {wide_msg}");
        let style = style.expect("the template is valid").progress_chars("=> ");
        let bar = ProgressBar::new((plan.snrs_db.len() as f64 * STEPS_A_POINT) as u64).with_style(style);
        Self { plan, bar, reported: 0, resumed: None }
    }

    pub(crate) fn show(&mut self, points: &[Point]) {
        if self.resumed.is_none() && *self.resumed.insert(frames(points)) > 0 {
            console::note(format_args!("resuming with {} frames from an earlier run", frames(points)));
        }
        let state = |point: &Point| {
            format!("{} dB: {} frames, {} lost", point.snr_db, point.tallies[0].frames(), point.fewest_frame_errors())
        };
        while let Some(point) = points.get(self.reported).filter(|point| self.plan.is_finished(point)) {
            if self.bar.is_hidden() {
                console::note(state(point));
            }
            self.reported += 1;
        }
        self.bar.set_position((points.iter().map(|point| self.share(point)).sum::<f64>() * STEPS_A_POINT) as u64);
        self.bar.set_message(points.get(self.reported).map(state).unwrap_or_default());
    }

    /// How far a point has come towards the nearer of its two stops.
    fn share(&self, point: &Point) -> f64 {
        let by_frames = point.tallies[0].frames() as f64 / (self.plan.frames.end - self.plan.frames.start) as f64;
        let by_errors = self.plan.frame_errors.map_or(0.0, |count| point.fewest_frame_errors() as f64 / count as f64);
        by_frames.max(by_errors).min(1.0)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
