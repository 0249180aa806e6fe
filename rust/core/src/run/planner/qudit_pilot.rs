//! A few trial trajectories, whose monitors say what bias a step leaves in the states that they visit.

use std::sync::Arc;

use crate::Result;
use crate::run::{DrivesRef, Ensemble, Plan, Poll, Program, Timeline};

/// The estimate scatters by about its own size, and the step goes as its root. So these fix the step
/// to a fifth. The run itself goes on monitoring, and warns if they have missed something.
const TRAJECTORIES: usize = 8;

pub fn bias(
    program: &Arc<Program>,
    timeline: Timeline,
    drives: Option<DrivesRef>,
    threads: usize,
    poll: Poll,
) -> Result<f64> {
    let last_probe = program.bounds.len() - 1..program.bounds.len();
    let mut ensemble =
        Ensemble::new(Plan::trial(program, last_probe, timeline, 0, TRAJECTORIES, threads))?;
    ensemble.advance(None, drives, poll)?;
    let tally = ensemble.finish()?.0;
    let has_diverged = tally.least_count() < TRAJECTORIES as u64;
    Ok(if has_diverged { 1.0 } else { tally.means().last().copied().unwrap_or(0.0) })
}
