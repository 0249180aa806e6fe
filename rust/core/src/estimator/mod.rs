//! What the controller knows. It never includes the protected state.

mod coupling;
pub(crate) mod trackers;

pub use coupling::Coupling;

use std::sync::Arc;

use crate::Result;
use crate::algebra::Pauli;
use crate::filter::{Equation, Filter, FilterTables, Role, Step};
use crate::model::{Controller, Detector, Method, Model, State};
use crate::plant::Plant;
use crate::simd::Lanes;
use trackers::{Tracker, TrackerTables};

pub(crate) enum EstimatorTables {
    /// Nothing is estimated, or a filter of its own would compute what the plant already holds.
    Plant,
    Filter(Arc<FilterTables>),
    Tracker(Arc<TrackerTables>),
}

impl EstimatorTables {
    pub fn new(model: &Model, initial: &State, method: Method) -> Result<Self> {
        if let Controller::Tracking { rule, .. } = &model.controller {
            let tables = TrackerTables::new(rule, &model.code, model.believed(), &[])?;
            return Ok(Self::Tracker(tables.into()));
        }
        if model.controller.signals().is_empty() {
            return Ok(Self::Plant);
        }
        // Without a code nothing is protected, and the controller knows what was prepared.
        let prior = if model.code.generators().is_empty() { initial } else { &State::mixed() };
        let is_ideal = model.system.detectors.iter().all(Detector::is_prompt);
        if is_ideal && model.assumed.is_none() && Coupling::new(model)?.agree(prior, initial) {
            return Ok(Self::Plant);
        }
        let equation = Equation::new(model, model.believed())?;
        let tables =
            FilterTables::new(&equation, &prior.physical(&model.code)?, method, Role::Estimator)?;
        Ok(Self::Filter(tables.into()))
    }
}

pub(crate) enum Estimator<V> {
    Plant,
    Filter(Filter<V>),
    Tracker(Tracker<V>),
}

impl<V: Lanes> Estimator<V> {
    pub fn new(tables: &EstimatorTables) -> Self {
        match tables {
            EstimatorTables::Plant => Self::Plant,
            EstimatorTables::Filter(tables) => Self::Filter(Filter::new(tables)),
            EstimatorTables::Tracker(tables) => Self::Tracker(Tracker::new(tables, &[])),
        }
    }

    /// Takes in what the detectors deliver. Returns the lanes in which a tracker changed its guess.
    #[inline(always)]
    pub fn update(&mut self, step: &Step, amplitudes: &[V], increments: &mut [V]) -> u64 {
        match self {
            Self::Plant => {}
            Self::Filter(filter) => filter.step(step, amplitudes, None, increments),
            Self::Tracker(tracker) => return tracker.update(increments, step.length),
        }
        0
    }

    /// The Pauli coefficients that a control law reads.
    pub fn state<'a>(&'a self, plant: &'a dyn Plant<V>) -> &'a [V] {
        match self {
            Self::Filter(filter) => filter.state(),
            _ => plant.coefficients().expect("a plant without them was refused under feedback"),
        }
    }

    /// A tracker's guess at each lane's error.
    pub fn guesses(&self) -> &[Pauli] {
        if let Self::Tracker(tracker) = self { &tracker.guesses } else { &[] }
    }
}
