//! What the controller knows. It never includes the protected state.

mod coupling;
pub mod trackers;

pub use coupling::Coupling;

use std::sync::Arc;

use crate::Result;
use crate::control::Controller;
use crate::filter::{Equation, Filter, FilterTables, Method, Role};
use crate::model::{Detector, Model, State};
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
}
