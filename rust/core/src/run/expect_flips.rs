//! The expectation step of learning a readout from records without labels.

use super::workers::{Poll, Workers};
use crate::Result;
use crate::estimator::trackers::FlipChain;

/// `rows` holds for each trajectory a prior over the `states`, and then each sample's
/// log-likelihoods. All become posteriors given the whole trajectory.
///
/// Returns for each trajectory its log-likelihood, and then the expected number of each flip.
pub fn expect_flips(
    rows: &mut [f64],
    [trajectories, states]: [usize; 2],
    flips: &[(usize, f64)],
    length: f64,
    threads: usize,
    poll: Poll,
) -> Result<Vec<f64>> {
    let mut summaries = vec![0.0; trajectories * (1 + flips.len())];
    let each = rows.chunks_exact_mut(rows.len() / trajectories);
    Workers::new(threads.min(trajectories))?.for_each(
        each.zip(summaries.chunks_exact_mut(1 + flips.len())),
        poll,
        |(own, summary), monitor| {
            let mut chain = FlipChain::new(flips);
            summary[0] = chain.filter(own, states, length);
            summary[1..].copy_from_slice(&chain.smooth(own, states, |_| length));
            monitor.report(16 * own.len(), 0.0)
        },
    )?;
    Ok(summaries)
}
