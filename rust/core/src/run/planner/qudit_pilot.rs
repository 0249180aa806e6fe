//! A few trial trajectories, whose monitors say what bias a step leaves in the states that they visit.

use std::sync::Arc;

use crate::Result;
use crate::run::{DrivesRef, Ensemble, Keep, Observable, Plan, Poll, Program, Seeds, Timeline};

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
    let mut ensemble = Ensemble::new(Plan {
        parts: vec![program.clone()],
        observables: vec![Observable(vec![(1.0, vec![(0, program.bounds.len() - 1)])])],
        timeline,
        // The seed is fixed, so that the step does not depend on the run's.
        seeds: Seeds::Shared(0),
        initial_states: (0..TRAJECTORIES)
            .map(|at| at * program.initial_states / TRAJECTORIES)
            .collect(),
        first_trajectory: 0,
        trajectories: TRAJECTORIES,
        keep: Keep::default(),
        record: None,
        is_clocked: false,
        threads,
    })?;
    ensemble.advance(None, drives, poll)?;
    let tally = ensemble.finish()?.0;
    let has_diverged = tally.least_count() < TRAJECTORIES as u64;
    Ok(if has_diverged { 1.0 } else { tally.means().last().copied().unwrap_or(0.0) })
}
