//! A model, compiled once into flat tables that all threads share.

use std::sync::Arc;

use crate::algebra::{LongOperator, LongSum};
use crate::control::{ControlTables, Setting, Turning};
use crate::error::require;
use crate::estimator::{EstimatorTables, MatchingTables, SignalForms};
use crate::filter::{Equation, FilterTables, Rates, Workload};
use crate::model::{
    Detector, Law, Method, Model, Probe, Process, Protocol, ReadoutLine, ShortModel, Sign, State,
    System,
};
use crate::plant::{
    self, DensityTables, FrameTables, KetTables, PlantRequest, PlantTables, Representation,
};
use crate::{Error, Result};

pub struct Program {
    pub method: Method,
    pub load: Workload,
    /// The rates of the true system and, if there is one, of the assumed.
    pub(super) rates: Vec<Rates>,
    pub(super) qubits: usize,
    pub(super) initial_states: usize,
    /// One readout line for each channel.
    pub(super) lines: Vec<ReadoutLine>,
    pub(super) plant: PlantTables,
    /// Those of the plant's noise with memory.
    pub(super) processes: Vec<Process>,
    pub(super) estimator: EstimatorTables,
    pub(super) control: Arc<ControlTables>,
    /// A bound on the size of each probe.
    pub(super) bounds: Vec<f64>,
}

impl Program {
    /// Each trajectory starts in one of the `initial` states.
    pub fn new(
        model: &Model,
        initial: Vec<State>,
        probes: &[Probe<LongOperator>],
        method: Method,
        request: PlantRequest,
    ) -> Result<Self> {
        let initial = &model.simplified(initial);
        let compile = |plant| match (plant, &model.protocol) {
            (Representation::Frame, Protocol::Matching(_)) => {
                Self::from_pauli_model(model, initial, probes)
            }
            (Representation::Frame, Protocol::None) if model.code.long.gauge().is_empty() => {
                Self::from_pauli_model(model, initial, probes)
            }
            _ => Self::from_short_model(model, initial, probes, method, plant),
        };
        match *plant::choose(model, initial, probes, method, request)? {
            [best, other] => match compile(best) {
                Err(Error::TooLarge(_)) => compile(other),
                program => program,
            },
            ref only => compile(only[0]),
        }
    }

    fn from_short_model(
        whole: &Model,
        initial: &[State],
        long_probes: &[Probe<LongOperator>],
        method: Method,
        plant: Representation,
    ) -> Result<Self> {
        let (model, processes) = (whole.short("this model")?, processes(&whole.system, method)?);
        let model = &if method == Method::Average { model.averaged()? } else { model };
        let probes: Vec<_> = long_probes.iter().map(|own| own.map(LongOperator::short)).collect();
        EstimatorTables::check_size(model)?;
        let plant = match plant {
            Representation::Density => {
                PlantTables::Density(DensityTables::new(model, initial, &probes, method)?.into())
            }
            Representation::Ket => {
                PlantTables::Ket(KetTables::new(model, initial, &probes, method)?.into())
            }
            Representation::Frame => {
                let probes = real(long_probes);
                PlantTables::Frame(
                    FrameTables::new(&whole.twirled(false)?, initial, &probes, false)?.into(),
                )
            }
        };
        let estimator = EstimatorTables::new(model, initial, method, &plant)?;
        let rates = model.systems().map(|system| Ok(Equation::new(model, system)?.rates()));
        let rates: Vec<_> = rates.collect::<Result<_>>()?;
        let filter = estimator.filter().or(plant.filter());
        Ok(Self {
            control: pauli_control(model, &Setting::new(model, initial), &rates, method, filter)?
                .into(),
            load: plant.load()
                + estimator.load()
                + line_load(model.system.detectors.len())
                + noise_load(&processes),
            processes,
            lines: estimator
                .calibrated(model.system.detectors.iter().map(Detector::parity_line).collect()),
            plant,
            estimator,
            bounds: probes.iter().map(|probe| probe.bound(&model.code, initial)).collect(),
            rates,
            qubits: model.code.qubits(),
            initial_states: initial.len(),
            method,
        })
    }

    /// The Pauli frame with nothing that acts on it, which may have any size.
    fn from_pauli_model(
        model: &Model,
        initial: &[State],
        probes: &[Probe<LongOperator>],
    ) -> Result<Self> {
        let (paulis, probes) = (model.twirled(true)?, real(probes));
        let (estimator, is_decoded) = match &model.protocol {
            Protocol::Matching(rule) => {
                let tables = Arc::new(MatchingTables::new(&paulis, rule)?);
                (EstimatorTables::Matching(tables.clone()), tables.is_complete)
            }
            _ => (EstimatorTables::Plant, false),
        };
        let plant =
            PlantTables::Frame(FrameTables::new(&paulis, initial, &probes, is_decoded)?.into());
        let lines: Vec<_> = paulis.system.checks.iter().map(|check| check.line).collect();
        let bound = |probe: &Probe<LongSum>| match probe {
            Probe::Operator(terms) => terms.iter().map(|term| term.1.abs()).sum(),
            _ => 1.0,
        };
        Ok(Self {
            method: Method::Split,
            load: plant.load() + estimator.load() + line_load(lines.len()),
            rates: vec![Rates::from_pauli_system(&paulis.system)],
            qubits: model.code.long.qubits(),
            initial_states: initial.len(),
            lines,
            plant,
            processes: Vec::new(),
            estimator,
            control: ControlTables::idle(0).into(),
            bounds: probes.iter().map(bound).collect(),
        })
    }

    /// The same plant, with its controls at zero and nothing estimated.
    pub(super) fn open_loop(&self) -> Self {
        Self {
            rates: self.rates.clone(),
            lines: self.lines.clone(),
            plant: self.plant.clone(),
            processes: self.processes.clone(),
            estimator: EstimatorTables::Plant,
            control: ControlTables::idle(self.controls()).into(),
            bounds: self.bounds.clone(),
            ..*self
        }
    }

    /// The dimension of its states.
    pub(super) fn levels(&self) -> f64 {
        match &self.plant {
            PlantTables::Qudits(tables) => tables.filter.subsystems.levels() as f64,
            _ => (self.qubits as f64).exp2(),
        }
    }

    pub fn controls(&self) -> usize {
        self.control.controller.operators().len()
    }

    pub fn plant(&self) -> Representation {
        self.plant.representation()
    }

    /// The sign that a sign law takes, in a run that `is_clocked` or not.
    pub fn sign(&self, is_clocked: bool) -> Option<Sign> {
        let is_implicit = self.control.turning(is_clocked) == Turning::Implicit;
        let sign = if is_implicit { Sign::Implicit } else { Sign::Plain };
        matches!(self.control.law(), Some(Law::BangBang(_))).then_some(sign)
    }

    /// The Pauli coefficients of the plant and of the estimator, for those that are exact filters.
    pub fn filter_sizes(&self) -> Vec<usize> {
        let filters = self.plant.filter().into_iter().chain(self.estimator.filter());
        filters.map(|filter| filter.basis.size()).collect()
    }
}

fn real(probes: &[Probe<LongOperator>]) -> Vec<Probe<LongSum>> {
    probes.iter().map(|probe| probe.map(LongOperator::real_terms)).collect()
}

/// `filter` is the exact filter that the signals are read off, if there is one.
pub(super) fn pauli_control(
    model: &ShortModel,
    setting: &Setting,
    rates: &[Rates],
    method: Method,
    filter: Option<&FilterTables>,
) -> Result<ControlTables> {
    ControlTables::new(&model.controller, setting, rates, method, |signals| {
        SignalForms::Paulis(
            filter
                .map_or(Vec::new(), |own| signals.iter().map(|signal| own.form(signal)).collect()),
        )
    })
}

/// The processes of the noise with memory, which only the split method takes.
pub(super) fn processes<O>(system: &System<O>, method: Method) -> Result<Vec<Process>> {
    let remedy = match method {
        Method::Average => "obeys no master equation; use simulate()",
        _ => "needs method='split'",
    };
    require!(
        system.fluctuations.is_empty() || method == Method::Split,
        "noise with memory, from noise.fluctuating or noise.one_over_f, {remedy}"
    );
    Ok(system.fluctuations.iter().map(|own| own.process.clone()).collect())
}

pub(super) fn noise_load(processes: &[Process]) -> Workload {
    let stiffness = processes.iter().map(Process::jump_rate).sum();
    Workload { stiffness, ..Workload::plain(0, 64 * processes.len()) }
}

pub(super) fn line_load(channels: usize) -> Workload {
    Workload::plain(0, 16 * (1 + channels))
}
