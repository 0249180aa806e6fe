//! The qubits themselves.
//!
//! Each way to represent them implements [`Plant`] and has a variant in `PlantTables`.

mod choice;
mod density;
mod errors;
mod frame;
mod frame_tables;
mod ket;

pub(crate) use choice::choose;
pub use choice::{PlantRequest, Representation};
pub(crate) use density::DensityTables;
pub(crate) use frame_tables::FrameTables;
pub(crate) use ket::KetTables;

use std::sync::Arc;

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::filter::{Filter, FilterTables, Step, Workload};
use crate::simd::{InitialStates, Lanes, Stream};
use density::Density;
use frame::Frame;
use ket::Ket;

/// A plant's tables refuse any model that would need a method which it lacks.
pub(crate) trait Plant<V>: Send {
    /// With `draws_record`, writes the record's `increments`. Without, is conditioned on those
    /// given.
    fn step(&mut self, step: &Step, amplitudes: &[V], draws_record: bool, increments: &mut [V]);
    /// Applies the controls alone, for the time `step.turn`.
    fn turn(&mut self, step: &Step, amplitudes: &[V]);
    /// Applies the feedback that is proportional to the record.
    fn kick(&mut self, step: &Step, increments: &[V]);
    fn pulse(&mut self, lane: usize, pulse: Pauli);
    /// Applies a round of discrete correction, at least to the first `lanes`.
    fn recover(&mut self, lanes: usize);
    /// Returns the lanes that have not diverged.
    fn check_divergence(&mut self) -> u64;
    /// The value of each probe, as if each lane's Pauli in `frames` had been applied.
    fn probe(&mut self, frames: &[Pauli]) -> &[V];
    /// One lane's density matrix, as if `frame` had been applied.
    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64>;
    /// The state conditioned on the record, where the plant holds that.
    fn as_filter(&mut self) -> Option<&mut Filter<V>>;
    /// The plant's Pauli coefficients. Empty unless it is a density matrix.
    fn coefficients(&self) -> &[V];
    fn checkpoint(&mut self, checkpoint: &mut Checkpoint);
    /// The plant as a Pauli frame, if it is one.
    fn as_frame(&mut self) -> Option<&mut Frame<V>>;
}

#[derive(Clone)]
pub(crate) enum PlantTables {
    Density(Arc<DensityTables>),
    Ket(Arc<KetTables>),
    Frame(Arc<FrameTables>),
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
        }
    }

    pub fn representation(&self) -> Representation {
        match self {
            Self::Density(_) => Representation::Density,
            Self::Ket(_) => Representation::Ket,
            Self::Frame(_) => Representation::Frame,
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
        }
    }
}
