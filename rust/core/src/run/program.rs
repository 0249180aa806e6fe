//! A model, compiled once into flat tables that all threads share.

use std::sync::Arc;

use crate::Result;
use crate::algebra::{LongSum, PauliSum};
use crate::control::ControlTables;
use crate::error::require;
use crate::estimator::{EstimatorTables, MatchingTables};
use crate::filter::{Equation, Load, Rates};
use crate::model::{
    Controller, Detector, Feedback, Line, Method, Model, PauliModel, Probe, Product, Signals, State,
};
use crate::plant::{FrameTables, PlantTables, Representation};

pub struct Program {
    pub method: Method,
    pub load: Load,
    /// Those of the true system and, if there is one, of the assumed.
    pub rates: Vec<Rates>,
    pub starts_in_codespace: bool,
    pub(super) qubits: usize,
    /// One for each channel.
    pub(super) lines: Vec<Line>,
    pub(super) plant: PlantTables,
    pub(super) estimator: EstimatorTables,
    pub(super) control: Arc<ControlTables>,
    /// A bound on the size of each probe.
    pub(super) bounds: Vec<f64>,
}

impl Program {
    /// Each trajectory starts in one of the `initial` states.
    pub fn new(
        model: Model,
        initial: Vec<State>,
        probes: &[Probe],
        method: Method,
        wanted: Representation,
    ) -> Result<Self> {
        let model = if method == Method::Average { model.averaged()? } else { model };
        let initial: Vec<_> = initial.into_iter().map(|own| own.simplified(&model.code)).collect();
        if model.controller.matching().is_some() {
            let codewords = FrameTables::admit(&model, &initial, method, "Matching in the loop")?;
            let probes: Vec<_> = probes.iter().map(|own| own.long(model.code.qubits())).collect();
            return Self::of_paulis(&model.twirled()?, &codewords, &probes, wanted);
        }
        EstimatorTables::check_size(&model)?;
        let plant = PlantTables::new(&model, &initial, probes, method, wanted)?;
        let estimator = EstimatorTables::new(&model, &initial, method, &plant)?;
        let forms = |operators: &[PauliSum]| -> Vec<_> {
            let filter = estimator.filter().or(plant.filter());
            operators.iter().filter_map(|operator| Some(filter?.form(operator))).collect()
        };
        let (signals, leads) = match model.controller.feedback() {
            Some(Feedback { signals: Signals::Exact(signals), leads, .. }) => {
                (forms(signals), forms(leads))
            }
            _ => Default::default(),
        };
        let systems = [&model.system].into_iter().chain(&model.assumed);
        let rates = systems.map(|system| Ok(Equation::new(&model, system)?.located_rates()));
        let (controller, is_prompt) = (model.controller.clone(), model.system.is_prompt());
        Ok(Self {
            load: plant.load() + estimator.load() + line_load(model.system.detectors.len()),
            plant,
            estimator,
            control: ControlTables { controller, signals, leads, is_prompt }.into(),
            bounds: probes.iter().map(|probe| probe.bound(&model.code, &initial)).collect(),
            rates: rates.collect::<Result<_>>()?,
            starts_in_codespace: State::codewords(&initial).is_some(),
            qubits: model.code.qubits(),
            lines: model.system.detectors.iter().map(Detector::line).collect(),
            method,
        })
    }

    /// A model of any size, on the Pauli frame.
    pub fn of_paulis(
        model: &PauliModel,
        initial: &[&Product],
        probes: &[Probe<LongSum>],
        wanted: Representation,
    ) -> Result<Self> {
        require!(
            !matches!(wanted, Representation::Density | Representation::Ket),
            "Matching, and codes of over 64 qubits, run on plant='frame' only"
        );
        let matching =
            model.matching.as_ref().map(|rule| MatchingTables::new(model, rule)).transpose()?;
        let is_decoded = matching.as_ref().is_some_and(|tables| tables.is_complete);
        let plant =
            PlantTables::Frame(FrameTables::new(model, initial, probes, is_decoded)?.into());
        let estimator =
            matching.map_or(EstimatorTables::Plant, |own| EstimatorTables::Matching(own.into()));
        let lines: Vec<_> = model.system.checks.iter().map(|check| check.line).collect();
        let control = ControlTables {
            controller: model.matching.clone().map_or(Controller::None, Controller::Matching),
            signals: Vec::new(),
            leads: Vec::new(),
            is_prompt: lines.iter().all(Line::is_prompt),
        };
        let bound = |probe: &Probe<LongSum>| match probe {
            Probe::Operator(terms) => terms.iter().map(|term| term.1.abs()).sum(),
            _ => 1.0,
        };
        Ok(Self {
            method: Method::Split,
            load: plant.load() + estimator.load() + line_load(lines.len()),
            rates: vec![Rates::of_paulis(&model.system)],
            starts_in_codespace: true,
            qubits: model.code.qubits(),
            lines,
            plant,
            estimator,
            control: control.into(),
            bounds: probes.iter().map(bound).collect(),
        })
    }

    /// The shortest window of matching, or infinity.
    pub fn matching_window(&self) -> f64 {
        let EstimatorTables::Matching(tables) = &self.estimator else { return f64::INFINITY };
        tables.shortest_window()
    }

    pub fn controls(&self) -> usize {
        self.control.controller.operators().len()
    }

    pub fn plant(&self) -> Representation {
        self.plant.representation()
    }

    /// The Pauli coefficients of the plant and of the estimator, for those that are exact filters.
    pub fn filter_sizes(&self) -> Vec<usize> {
        let filters = self.plant.filter().into_iter().chain(self.estimator.filter());
        filters.map(|filter| filter.basis.size()).collect()
    }
}

fn line_load(channels: usize) -> Load {
    Load::plain(0, 16 * (1 + channels))
}
