//! The qubits themselves.
//!
//! Each way to represent them implements [`Plant`] and has a variant in `PlantTables`.

mod choice;
mod density;
mod errors;
pub(crate) mod fluctuations;
mod frame;
mod frame_tables;
mod gauge;
mod ket;
mod qudit;

pub use choice::{PlantRequest, Representation};
pub(crate) use choice::{choose, is_ket_for_qudits};
pub(crate) use density::DensityTables;
pub(crate) use frame_tables::FrameTables;
pub(crate) use ket::KetTables;
pub(crate) use qudit::QuditPlantTables;

use std::sync::Arc;

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::filter::{FilterTables, Step, Workload};
use crate::qudit::QuditState;
use crate::simd::{InitialStates, Lanes, Stream};
use density::Density;
use frame::Frame;
use ket::Ket;
use qudit::{MeanQudits, Qudits};

/// A plant's tables refuse any model that would need a method which it lacks.
pub(crate) trait Plant<V>: Send {
    /// With `draws_record`, writes the record's `increments`. Without, is conditioned on those
    /// given.
    fn step(&mut self, step: &Step, amplitudes: &[V], draws_record: bool, increments: &mut [V]);
    /// Completes the steps so far, where a plant leaves part of one for the next.
    fn finish_steps(&mut self) {}
    /// The mean of a step over the record, with the `idle` amplitudes all zero.
    fn step_mean(&mut self, _step: &Step, _idle: &[V]) {
        unreachable!("a record is followed on a density matrix")
    }
    /// Applies the controls alone, for the time `step.turn`.
    fn turn(&mut self, step: &Step, amplitudes: &[V]);
    /// Turns by each fluctuating operator through its angle. The second `half` of a step takes them
    /// in reverse order.
    fn fluctuate(&mut self, _step: &Step, _half: usize, _angles: &[V]) {
        unreachable!("noise with memory acts on trajectories of states")
    }
    /// Applies the feedback that is proportional to the record.
    fn kick(&mut self, step: &Step, increments: &[V]);
    fn pulse(&mut self, lane: usize, pulse: Pauli);
    /// Applies a round of discrete correction, at least to the first `lanes`.
    fn recover(&mut self, _lanes: usize) {
        unreachable!("a model with rounds is of qubits alone")
    }
    /// Returns the lanes that have not diverged.
    fn check_divergence(&mut self) -> u64;
    /// The value of each probe, as if each lane's Pauli in `frames` had been applied.
    fn probe(&mut self, frames: &[Pauli]) -> &[V];
    /// One lane's density matrix, as if `frame` had been applied.
    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64>;
    /// Of all the increments that it has been given.
    fn log_likelihood(&self) -> V {
        unreachable!("a record is followed on a density matrix")
    }
    /// Its Pauli coefficients, or none.
    fn coefficients(&self) -> &[V] {
        &[]
    }
    fn qudit_state(&self) -> Option<&QuditState<V>> {
        None
    }
    fn checkpoint(&mut self, checkpoint: &mut Checkpoint);
    /// The plant as a Pauli frame, if it is one.
    fn as_frame(&mut self) -> Option<&mut Frame<V>> {
        None
    }
}

#[derive(Clone)]
pub(crate) enum PlantTables {
    Density(Arc<DensityTables>),
    Ket(Arc<KetTables>),
    Frame(Arc<FrameTables>),
    Qudits(Arc<QuditPlantTables>),
}

impl PlantTables {
    pub fn start<V: Lanes>(
        &self,
        streams: &[Stream],
        initial: &InitialStates,
    ) -> Box<dyn Plant<V>> {
        match self {
            Self::Density(tables) => Box::new(Density::new(tables, streams, initial)),
            Self::Ket(tables) => Box::new(Ket::new(tables, streams, initial)),
            Self::Frame(tables) => Box::new(Frame::new(tables, streams, initial)),
            Self::Qudits(tables) if tables.is_mean => Box::new(MeanQudits::new(tables)),
            Self::Qudits(tables) => Box::new(Qudits::new(tables, streams, initial)),
        }
    }

    pub fn representation(&self) -> Representation {
        match self {
            Self::Density(_) => Representation::Density,
            Self::Ket(_) => Representation::Ket,
            Self::Frame(_) => Representation::Frame,
            Self::Qudits(tables) if tables.filter.is_ket => Representation::Ket,
            Self::Qudits(_) => Representation::Density,
        }
    }

    /// The state conditioned on the record alone, where the plant holds it.
    pub fn filter(&self) -> Option<&FilterTables> {
        if let Self::Density(tables) = self { Some(&tables.filter) } else { None }
    }

    pub fn load(&self) -> Workload {
        match self {
            Self::Density(tables) => tables.filter.load(),
            Self::Ket(tables) => tables.load(),
            Self::Frame(tables) => tables.load(),
            Self::Qudits(tables) => tables.filter.load(),
        }
    }
}
