//! The closed loop with its SIMD type hidden, so that what drives it is compiled only once.

use std::sync::Arc;

use num_complex::Complex64;

use super::Program;
use super::closed_loop::ClosedLoop;
use super::timeline::Steps;
use super::window::DriveWindow;
use crate::algebra::{LongPauli, Pauli};
use crate::checkpoint::Checkpoint;
use crate::simd::{InitialStates, Lanes, SimdJob, Stream};

/// Lists of numbers that a block can report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Probes,
    /// The control amplitudes now in force.
    Amplitudes,
    /// The estimator's expectation of each signal.
    Signals,
    /// The stored record since this was last read.
    Record,
    /// What has reached the estimator since this was last read.
    Delivered,
    /// The log-likelihood of the replayed record relative to pure noise, and that of pure noise.
    LogLikelihoods,
}

/// One trajectory in each lane. Slices hold all lanes of one quantity, then all of the next.
pub trait Block: Send {
    fn advance(&mut self, steps: Steps, window: &DriveWindow, is_cancelled: &dyn Fn(usize) -> bool);
    /// Advances the mean over all records, for the time before a replayed record begins.
    fn advance_unobserved(&mut self, steps: Steps, window: &DriveWindow);
    /// Applies the pending half turn, before the state is read. A caller that sets amplitudes may
    /// want it left in the middle of a turn, unless `is_forced`.
    fn finish_turn(&mut self, is_forced: bool);
    /// Applies a round of discrete correction.
    fn recover(&mut self);
    /// Sets the control amplitudes.
    fn hold(&mut self, amplitudes: &[f64]);
    fn pulse(&mut self, lane: usize, pulse: Pauli);
    /// Sets the sample that the coming steps follow, instead of drawing a record.
    fn set_replay_sample(&mut self, sample: &[f64], duration: f64);
    /// Returns the lanes that have never diverged.
    fn check_divergence(&mut self) -> u64;
    /// Appends a reading to `values`.
    fn read(&mut self, reading: Reading, values: &mut Vec<f64>);
    fn density_matrix(&self, lane: usize) -> Vec<Complex64>;
    fn errors(&mut self) -> &[LongPauli];
    /// Saves or restores all that changes in a stepper.
    fn checkpoint(&mut self, checkpoint: &mut Checkpoint);
}

pub struct BlockBuilder<'a> {
    pub program: &'a Arc<Program>,
    /// One stream for each lane in use.
    pub streams: &'a [Stream],
    pub initial: InitialStates,
    pub is_clocked: bool,
}

impl SimdJob for BlockBuilder<'_> {
    type Output = Box<dyn Block>;
    fn run<V: Lanes>(self) -> Box<dyn Block> {
        Box::new(ClosedLoop::<V>::new(self))
    }
}
