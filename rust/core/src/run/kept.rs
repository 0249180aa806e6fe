//! What a run keeps of each trajectory, beyond the statistics.

use num_complex::Complex64;

use super::Plan;
use crate::plant::PlantTables;
use crate::{Result, limits};

#[derive(Debug, Clone, Copy, Default)]
pub struct Keep {
    pub samples: bool,
    pub record: bool,
    pub controls: bool,
    pub states: bool,
    pub errors: bool,
}

/// Row-major arrays, empty unless asked for.
#[derive(Debug, Default)]
pub struct TrajectoryArrays {
    /// Trajectory, observable, time.
    pub samples: Vec<f64>,
    /// Trajectory, channel, interval between saved times.
    pub record: Vec<f64>,
    /// Trajectory, control, time.
    pub controls: Vec<f64>,
    /// Trajectory, time, row, column.
    pub states: Vec<Complex64>,
    /// Trajectory, time, qubit: the letters of the true error.
    pub errors: Vec<u8>,
    /// For each trajectory that follows a given record: its log-likelihood relative to pure noise,
    /// and the logarithm of its density as pure noise.
    pub log_likelihoods: Vec<f64>,
}

/// The part of [`TrajectoryArrays`] that belongs to one lane group.
pub struct TrajectoryRows<'a> {
    pub samples: &'a mut [f64],
    pub record: &'a mut [f64],
    pub controls: &'a mut [f64],
    pub states: &'a mut [Complex64],
    pub errors: &'a mut [u8],
    pub log_likelihoods: &'a mut [f64],
}

/// Cuts an array whose first axis is the trajectory into pieces of `lanes` trajectories, without end.
pub fn chunks_by_lanes<T>(
    array: &mut [T],
    trajectories: usize,
    lanes: usize,
) -> impl Iterator<Item = &mut [T]> {
    let size = (array.len() / trajectories.max(1) * lanes).max(1);
    array.chunks_mut(size).chain(std::iter::repeat_with(Default::default))
}

impl TrajectoryArrays {
    pub(super) fn new(plan: &Plan) -> Result<Self> {
        let (keep, times) = (plan.keep, plan.timeline.times.len() as f64);
        let size =
            |wanted: bool, each: f64| if wanted { plan.trajectories as f64 * each } else { 0.0 };
        let samples = size(keep.samples, times * plan.observables.len() as f64);
        let record = size(keep.record, (times - 1.0) * plan.channels() as f64);
        let controls = size(keep.controls, times * plan.controls() as f64);
        let states = size(
            keep.states,
            times * plan.parts.iter().map(|part| part.levels().powi(2)).product::<f64>(),
        );
        let errors = size(keep.errors, times * plan.qubits() as f64);
        let bytes = 8.0 * (samples + record + controls) + 16.0 * states + errors;
        limits::BYTES.check(
            &format!("keep, for {} trajectories at {times} times,", plan.trajectories),
            bytes,
        )?;
        if keep.states {
            for part in &plan.parts {
                if let PlantTables::Frame(tables) = &part.plant {
                    tables
                        .codewords
                        .iter()
                        .try_for_each(|own| tables.expectations(&own.state).map(drop))?;
                }
            }
        }
        Ok(Self {
            samples: vec![0.0; samples as usize],
            record: vec![0.0; record as usize],
            controls: vec![0.0; controls as usize],
            states: vec![Complex64::ZERO; states as usize],
            errors: vec![0; errors as usize],
            log_likelihoods: vec![0.0; size(plan.record.is_some(), 2.0) as usize],
        })
    }

    pub(super) fn rows(
        &mut self,
        trajectories: usize,
        lanes: usize,
    ) -> impl Iterator<Item = TrajectoryRows<'_>> {
        let mut samples = chunks_by_lanes(&mut self.samples, trajectories, lanes);
        let mut record = chunks_by_lanes(&mut self.record, trajectories, lanes);
        let mut controls = chunks_by_lanes(&mut self.controls, trajectories, lanes);
        let mut states = chunks_by_lanes(&mut self.states, trajectories, lanes);
        let mut errors = chunks_by_lanes(&mut self.errors, trajectories, lanes);
        let mut log_likelihoods = chunks_by_lanes(&mut self.log_likelihoods, trajectories, lanes);
        std::iter::from_fn(move || {
            Some(TrajectoryRows {
                samples: samples.next()?,
                record: record.next()?,
                controls: controls.next()?,
                states: states.next()?,
                errors: errors.next()?,
                log_likelihoods: log_likelihoods.next()?,
            })
        })
    }
}
