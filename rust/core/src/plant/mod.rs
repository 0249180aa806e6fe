//! The qubits themselves.
//!
//! Each way to represent them implements [`Plant`] and has a variant in `PlantTables`.

mod density;
mod frame;
mod frame_tables;

use std::sync::Arc;

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::filter::Step;
use crate::model::{Controller, Method, Model, Probe, State};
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

/// A plant's tables refuse any model that would need a method which it lacks.
pub(crate) trait Plant<V>: Send {
    /// With `draws`, writes the record's `increments`. Without, is conditioned on those given.
    fn step(&mut self, step: &Step, amplitudes: &[V], draws: bool, increments: &mut [V]);
    /// Applies the feedback that is proportional to the record.
    fn kick(&mut self, increments: &[V]);
    fn pulse(&mut self, lane: usize, pulse: Pauli);
    /// Applies a round of discrete correction.
    fn recover(&mut self);
    /// Returns the lanes that have not diverged.
    fn inspect(&mut self) -> u64;
    /// The value of each probe, as if each lane's Pauli in `frames` had been applied.
    fn probe(&mut self, frames: &[Pauli]) -> &[V];
    /// One lane's density matrix, as if `frame` had been applied.
    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64>;
    /// The Pauli coefficients, where the plant has them.
    fn coefficients(&self) -> Option<&[V]>;
    /// Each lane's true error, where the plant has one.
    fn errors(&self) -> Option<&[Pauli]>;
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
        let obstacle = FrameTables::obstacle(model, initial, method);
        let is_allowed = obstacle.is_none();
        match wanted {
            Representation::Frame if !is_allowed => Err(Error::Invalid(format!(
                "keep='errors' needs qubits that always carry a definite Pauli error, and so {}",
                obstacle.unwrap_or_default()
            ))),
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
