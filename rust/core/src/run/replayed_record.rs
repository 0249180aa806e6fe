//! A given record that a run replays.

use std::sync::Arc;

pub struct ReplayedRecord {
    /// The values, by trajectory, channel and sample. Runs share it, and take the rows of their
    /// trajectories.
    pub values: Arc<Vec<f64>>,
    /// The channels, in the order in which the run's parts hold them.
    pub channels: Vec<ReplayedChannel>,
}

/// A stored value is `gain` times the signal, plus `offset`.
pub struct ReplayedChannel {
    pub index: usize,
    pub gain: f64,
    pub offset: f64,
}
