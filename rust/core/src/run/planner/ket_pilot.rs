//! A measurement of the step's bias on a plant whose mean has no linear map.
//!
//! A bias of 10⁻³ would take millions of trajectories to see. But it grows as the square of the
//! step, so with far longer steps a few trajectories show it.

use std::sync::Arc;

use crate::Result;
use crate::run::{Ensemble, Plan, Poll, Program, Tally, Timeline};

const TRAJECTORIES: usize = 64;
/// What the allowed bias is magnified to: the standard error of the two runs' difference, for a
/// quantity that scatters over its whole range. At the default tolerance, that takes 19 steps as one.
const MAGNIFIED_BIAS: f64 = 0.177;

/// The bias at the step `dt`, in units of each probe's bound, beyond one standard error. None if
/// the run is too short, or is cut too often, for far longer steps.
pub fn bias(
    program: &Arc<Program>,
    timeline: &Timeline,
    dt: f64,
    allowed: f64,
    threads: usize,
    poll: Poll,
) -> Result<Option<f64>> {
    let end = timeline.times.last().copied().unwrap_or(0.0);
    let wanted = dt * (MAGNIFIED_BIAS / allowed).sqrt().max(2.0);
    if program.bounds.is_empty() || 4.0 * wanted > timeline.period.unwrap_or(end).min(end) {
        return Ok(None);
    }
    let quarter = (end / wanted / 4.0).ceil();
    let long = end / quarter / 4.0;
    // A large bias may have decayed by the later times.
    let mut counts = vec![(quarter / 16.0).ceil(), (quarter / 4.0).ceil()];
    counts.extend([1.0, 2.0, 3.0, 4.0].map(|quarters| quarters * quarter));
    counts.dedup();
    let times: Vec<_> = counts.iter().map(|count| count * long).collect();

    let open_loop = Arc::new(program.open_loop());
    let mut run = |longest_step: f64, seed| -> Result<Tally> {
        let probes = 0..program.bounds.len();
        let timeline = Timeline {
            times: times.clone(),
            longest_step,
            period: timeline.period,
            pieces: Vec::new(),
        };
        let mut ensemble =
            Ensemble::new(Plan::trial(&open_loop, probes, timeline, seed, TRAJECTORIES, threads))?;
        ensemble.advance(None, None, poll)?;
        Ok(ensemble.finish()?.0)
    };
    let (coarse, fine) = (run(long, 0)?, run(long / 2.0, 1)?);
    let gaps = coarse.means().into_iter().zip(fine.means()).map(|(a, b)| (a - b).abs());
    let errors =
        coarse.standard_errors().into_iter().zip(fine.standard_errors()).map(|(a, b)| a.hypot(b));
    let shown = gaps
        .zip(errors)
        .zip(program.bounds.iter().cycle())
        .map(|((gap, error), bound)| (gap - error) / bound);
    Ok(Some(shown.fold(0.0, f64::max) / 0.75 * (dt / long).powi(2)))
}
