//! The qubits themselves.
//!
//! Each way to represent them implements [`Plant`] and has a variant in `PlantTables`.

mod density;
mod frame;
mod frame_tables;

use std::sync::Arc;

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::control::Controller;
use crate::filter::{Method, Step};
use crate::model::{Model, Probe, State};
use crate::simd::{Lanes, Stream};
use crate::{Error, Result};
use density::{Density, DensityTables};
use frame::Frame;
use frame_tables::FrameTables;

/// Up to this many generators, an open loop is cheap enough to keep its conditioned state.
const CHEAP_GENERATORS: usize = 8;

/// What the caller needs of the plant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Representation {
    Automatic,
    /// The state conditioned on the record.
    Density,
    /// The true Pauli error.
    Frame,
}

pub(crate) trait Plant<V>: Send {
    /// With `draws`, writes the record's `increments`. Without, is conditioned on those given.
    fn step(&mut self, step: &Step, amplitudes: &[V], draws: bool, increments: &mut [V]);
    /// Applies the feedback that is proportional to the record.
    fn kick(&mut self, _increments: &[V]) {}
    fn pulse(&mut self, lane: usize, pulse: Pauli);
    /// Applies a round of discrete correction.
    fn recover(&mut self);
    /// Returns the lanes that have not diverged.
    fn inspect(&mut self) -> u64 {
        u64::MAX
    }
    /// The value of each probe, as if each lane's Pauli in `frames` had been applied.
    fn probe(&mut self, frames: &[Pauli]) -> &[V];
    /// One lane's density matrix, as if `frame` had been applied.
    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64>;
    /// The Pauli coefficients, where the plant has them.
    fn coefficients(&self) -> &[V] {
        &[]
    }
    /// Each lane's true error, where the plant has one.
    fn errors(&self) -> &[Pauli] {
        &[]
    }
}

pub(crate) enum PlantTables {
    Density(Arc<DensityTables>),
    Frame(Arc<FrameTables>),
}

impl PlantTables {
    pub fn new(
        model: &Model,
        initial: &State,
        probes: &[Probe],
        method: Method,
        wanted: Representation,
    ) -> Result<Self> {
        let is_faster = matches!(model.controller, Controller::Tracking { .. })
            || model.code.generators().len() > CHEAP_GENERATORS;
        let is_allowed = method == Method::Split && FrameTables::can_hold(model, initial);
        match wanted {
            Representation::Frame if !is_allowed => Err(Error::Invalid(
                "keep='errors' needs qubits that always carry a definite Pauli error: a codeword \
                 under constant Pauli noise and stabilizer detectors, no Hamiltonian, no controller other \
                 than Tracking, and method='split'"
                    .into(),
            )),
            Representation::Frame => {
                Ok(Self::Frame(FrameTables::new(model, initial, probes)?.into()))
            }
            Representation::Automatic if is_allowed && is_faster => {
                Self::new(model, initial, probes, method, Representation::Frame)
            }
            _ => Ok(Self::Density(DensityTables::new(model, initial, probes, method)?.into())),
        }
    }

    pub fn start<V: Lanes>(&self, stream: Stream) -> Box<dyn Plant<V>> {
        match self {
            Self::Density(tables) => Box::new(Density::new(tables, stream)),
            Self::Frame(tables) => Box::new(Frame::new(tables, stream)),
        }
    }
}
