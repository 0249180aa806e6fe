//! Compiling a model whose subsystems have any dimensions.

use super::Program;
use super::program::{line_load, noise_load, pauli_control, processes};
use crate::Result;
use crate::algebra::Matrix;
use crate::control::{ControlTables, Setting};
use crate::error::require;
use crate::estimator::{EstimatorTables, MatchingTables, SignalForms};
use crate::filter::Equation;
use crate::model::{
    Controller, Detector, Method, Mixture, QuditModel, QuditProbe, State, StateFactor,
};
use crate::plant::{PlantRequest, PlantTables, QuditPlantTables, is_ket_for_qudits};
use crate::qudit::{DrivenMatrix, QuditEquation, QuditTables};

impl Program {
    /// Each trajectory starts in one of the `initial` states, which are tensor products.
    pub fn for_qudits(
        model: &QuditModel,
        initial: &[Vec<StateFactor>],
        probes: &[QuditProbe],
        method: Method,
        request: PlantRequest,
    ) -> Result<Self> {
        require!(
            matches!(method, Method::Split | Method::Average),
            "Euler and Milstein steps need a model of qubits alone; use method='split'"
        );
        require!(
            model.matching.is_none() || method == Method::Split,
            "this model's controller acts on an estimate, so its mean obeys no master equation; use \
             simulate(), or remove the controller"
        );
        let processes = processes(&model.system, method)?;
        let (subsystems, is_mean) = (&model.subsystems, method == Method::Average);
        let initial = initial.iter().map(|own| model.state(own)).collect::<Result<Vec<_>>>()?;
        let (mut system, mut controller) = (model.system.clone(), model.controller()?);
        if is_mean {
            (system, controller) = (system.averaged(&controller)?, Controller::None);
        }
        let equation = QuditEquation::new(subsystems, &system, &controller)?;
        let qubit_estimator = model.qubits.as_ref().filter(|_| model.assumes_qubits && !is_mean);
        let needs_filter = qubit_estimator.is_none() && controller.signal_count() > 0;
        let can_share =
            needs_filter && model.assumed.is_none() && system.is_prompt() && !model.has_code();
        let stays_pure = equation.unseen.is_empty()
            && equation.photodetectors.iter().all(|own| own.1.len() < 2)
            && initial.iter().all(|state| state.0.len() == 1);
        let is_ket =
            is_ket_for_qudits(request, subsystems.levels(), stays_pure, can_share && !stays_pure)?;
        let tables = QuditTables::new(&equation, initial.clone(), is_ket)?;
        let plant = QuditPlantTables::new(model, &equation, tables, probes, is_mean)?;
        let (bounds, plant) = (plant.bounds.clone(), PlantTables::Qudits(plant.into()));

        let projector = if model.has_code() { model.projector()? } else { Matrix::default() };
        let mut rates = vec![equation.rates(&initial, &projector)];
        let mut lines: Vec<_> = system.detectors.iter().map(Detector::line).collect();
        let qubit_states = qubit_states(model, &initial)?;
        let setting = match &model.qubits {
            Some(qubits) => Setting::new(qubits, &qubit_states),
            None => {
                Setting { is_prompt: true, starts_in_codespace: false, corrected_syndromes: None }
            }
        };
        let setting = &Setting { is_prompt: system.is_prompt(), ..setting };
        let (estimator, control) = if let Some(qubits) = qubit_estimator {
            for (line, detector) in lines.iter_mut().zip(&qubits.system.detectors) {
                line.parity = detector.parity_line().parity;
            }
            rates.push(Equation::new(qubits, &qubits.system)?.rates());
            let estimator = match &model.matching {
                Some((paulis, rule)) => {
                    EstimatorTables::Matching(MatchingTables::new(paulis, rule)?.into())
                }
                None => EstimatorTables::new(qubits, &qubit_states, method, &plant)?,
            };
            let control = pauli_control(qubits, setting, &rates, method, estimator.filter())?;
            (estimator, control)
        } else {
            let mut estimator = EstimatorTables::Plant;
            if needs_filter && !(can_share && (stays_pure || !is_ket)) {
                let assumed = QuditEquation::new(
                    subsystems,
                    model.assumed.as_ref().unwrap_or(&system),
                    &controller,
                )?;
                let priors =
                    initial.iter().map(|own| model.prior(own)).collect::<Result<Vec<_>>>()?;
                rates.extend(
                    model.assumed.is_some().then(|| assumed.estimator_rates(&priors, &projector)),
                );
                estimator =
                    EstimatorTables::Qudits(QuditTables::new(&assumed, priors, false)?.into());
            }
            let compile = |signals: &[Matrix]| {
                SignalForms::Matrices(
                    signals
                        .iter()
                        .map(|own| DrivenMatrix::constant(subsystems.levels(), own))
                        .collect(),
                )
            };
            (estimator, ControlTables::new(&controller, setting, &rates, method, compile)?)
        };
        Ok(Self {
            method,
            load: plant.load() + estimator.load() + line_load(lines.len()) + noise_load(&processes),
            processes,
            rates,
            qubits: subsystems.qubits,
            initial_states: initial.len(),
            lines: estimator.calibrated(lines),
            plant,
            estimator,
            control: control.into(),
            bounds,
        })
    }
}

fn qubit_states(model: &QuditModel, initial: &[Mixture]) -> Result<Vec<State>> {
    let Some(qubits) = &model.qubits else { return Ok(Vec::new()) };
    initial.iter().map(|own| model.subsystems.qubit_state(own, &qubits.code)).collect()
}
