//! A model, compiled once into flat tables that all threads share.

use std::sync::Arc;

use crate::Result;
use crate::control::ControlTables;
use crate::estimator::EstimatorTables;
use crate::filter::{Equation, FilterTables, Rates};
use crate::model::{Method, Model, Probe, State};
use crate::plant::{PlantTables, Representation};

pub struct Program {
    pub model: Model,
    pub method: Method,
    pub(super) initial: State,
    pub(super) plant: PlantTables,
    pub(super) estimator: EstimatorTables,
    pub(super) control: Arc<ControlTables>,
    /// A bound on the size of each probe.
    pub(super) bounds: Vec<f64>,
    /// Roughly the operations in one step.
    pub(super) cost: usize,
    /// A long step repeats those operations this many times per unit of its length.
    pub(super) stiffness: f64,
}

/// The plant's filter and then the estimator's, where they have one.
fn filters<'a>(
    plant: &'a PlantTables,
    estimator: &'a EstimatorTables,
) -> impl Iterator<Item = &'a FilterTables> {
    let plant = match plant {
        PlantTables::Density(tables) => Some(&*tables.filter),
        PlantTables::Frame(_) => None,
    };
    let estimator = match estimator {
        EstimatorTables::Filter(tables) => Some(&**tables),
        _ => None,
    };
    plant.into_iter().chain(estimator)
}

impl Program {
    pub fn new(
        model: Model,
        initial: State,
        probes: &[Probe],
        method: Method,
        wanted: Representation,
    ) -> Result<Self> {
        let model = if method == Method::Average { model.averaged()? } else { model };
        let initial = initial.simplified(&model.code);
        let plant = PlantTables::new(&model, &initial, probes, method, wanted)?;
        let estimator = EstimatorTables::new(&model, &initial, method)?;
        let signals = filters(&plant, &estimator).last().map_or(Vec::new(), |estimate| {
            model.controller.signals().iter().map(|signal| estimate.form(signal)).collect()
        });
        let mut program = Self {
            plant,
            estimator,
            control: ControlTables { controller: model.controller.clone(), signals }.into(),
            cost: 0,
            stiffness: 0.0,
            bounds: probes.iter().map(|probe| probe.bound(&model.code, &initial)).collect(),
            model,
            method,
            initial,
        };
        let scalars = 1 + program.tracker_size() + program.model.system.detectors.len();
        program.cost = program.filters().map(FilterTables::cost).sum::<usize>() + 16 * scalars;
        let errors = match &program.plant {
            PlantTables::Frame(tables) => tables.total_rate(),
            PlantTables::Density(_) => 0.0,
        };
        program.stiffness = program.filters().map(FilterTables::stiffness).fold(errors, f64::max);
        Ok(program)
    }

    fn filters(&self) -> impl Iterator<Item = &FilterTables> {
        filters(&self.plant, &self.estimator)
    }

    /// Those of the true system and, if there is one, of the assumed.
    pub fn rates(&self) -> Result<Vec<Rates>> {
        let systems = [&self.model.system].into_iter().chain(&self.model.assumed);
        systems.map(|system| Ok(Equation::new(&self.model, system)?.rates)).collect()
    }

    pub fn starts_in_codespace(&self) -> bool {
        matches!(self.initial, State::Logical(_))
    }

    /// The Pauli coefficients of the plant and of the estimator, for those that are filters.
    pub fn filter_sizes(&self) -> Vec<usize> {
        self.filters().map(|filter| filter.basis.size()).collect()
    }

    fn tracker_size(&self) -> usize {
        if let EstimatorTables::Tracker(tables) = &self.estimator { tables.size() } else { 0 }
    }

    /// The numbers that describe one trajectory.
    pub fn size(&self) -> usize {
        self.filters().map(|filter| filter.basis.size()).sum::<usize>() + self.tracker_size()
    }
}
