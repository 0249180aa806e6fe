//! A model whose subsystems have any dimensions, in sparse matrices.

use num_complex::Complex64;

use super::{
    Controller, Feedback, MatchingRule, Mixture, PauliModel, Probe, Protocol, ShortModel, Signals,
    State, Subsystems, System,
};
use crate::Result;
use crate::algebra::{Matrix, Operator};
use crate::error::require;

#[derive(Debug, Clone)]
pub struct QuditModel {
    pub subsystems: Subsystems,
    pub system: System<Matrix>,
    /// What the estimator takes the system to be, if that has the same subsystems.
    pub assumed: Option<System<Matrix>>,
    /// The leading subsystems as qubits, with their code.
    pub qubits: Option<ShortModel>,
    /// Whether the estimator takes the system to be those `qubits` alone.
    pub assumes_qubits: bool,
    /// Those `qubits` as errors and checks, if matching decodes them.
    pub matching: Option<(PauliModel, MatchingRule)>,
    /// Without one, the controller is that of the `qubits`.
    pub protocol: Option<Protocol<Matrix>>,
}

/// A tensor factor of an initial state.
pub enum StateFactor {
    /// A state of the code. It comes first.
    Code(State),
    Levels(Mixture),
}

pub enum QuditProbe {
    Now(Probe<Matrix>),
    /// The largest expectation so far.
    Peak(Matrix),
    /// An estimate of the bias that the steps have left so far.
    StepBias,
}

impl QuditModel {
    fn code_model(&self) -> &ShortModel {
        self.qubits.as_ref().expect("only a model with a code asks for it")
    }

    pub fn has_stabilizers(&self) -> bool {
        self.qubits.as_ref().is_some_and(|own| !own.code.generators().is_empty())
    }

    pub fn controller(&self) -> Result<Controller<Matrix>> {
        let subsystems = &self.subsystems;
        let feedback = match self.protocol.clone() {
            None => {
                let controller = &self.code_model().controller;
                let needs_qubits = matches!(controller, Controller::Tracking { .. })
                    || matches!(controller.signals(), Signals::Pairwise(_));
                require!(
                    self.assumes_qubits || !needs_qubits,
                    "trackers and the pairwise filter know only qubits; give the controller \
                     assumed=, a model of the code's qubits alone"
                );
                return Ok(controller.map(|f| subsystems.embedded(f), |s| subsystems.projected(s)));
            }
            Some(Protocol::Current(operators)) => return Ok(Controller::Current(operators)),
            Some(Protocol::Estimate(operators)) => {
                Feedback::estimate(operators, self.assumed.as_ref().unwrap_or(&self.system))
            }
            Some(Protocol::Custom { calls, strength, operators, signals }) => {
                Feedback::custom(calls, strength, operators, signals, || self.projector())?
            }
            Some(_) => return Ok(Controller::None),
        };
        Ok(Controller::Feedback(feedback))
    }

    /// Onto the codespace, or the identity without a code.
    pub fn projector(&self) -> Result<Matrix> {
        match &self.qubits {
            Some(qubits) => Ok(self.subsystems.projected(&qubits.code.projector()?)),
            None => Ok(Matrix::identity(self.subsystems.levels())),
        }
    }

    pub fn state(&self, factors: &[StateFactor]) -> Result<Mixture> {
        let one = Mixture(vec![vec![Complex64::ONE]]);
        let state = factors.iter().try_fold(one, |product, factor| match factor {
            StateFactor::Code(own) => self.subsystems.mixture_of(own, &self.code_model().code),
            StateFactor::Levels(own) => product.tensor(own),
        })?;
        let levels = self.subsystems.levels();
        require!(
            state.levels() == levels,
            "initial has {} levels, and the model {levels}",
            state.levels()
        );
        Ok(state)
    }

    /// What an estimator knows of the `initial` state: all but the encoded state.
    pub fn prior(&self, initial: &Mixture) -> Result<Mixture> {
        if !self.has_stabilizers() {
            return Ok(initial.clone());
        }
        let (code, further) = (&self.code_model().code, self.subsystems.further_levels());
        self.subsystems.mixture_of(&State::mixed(code), code)?.tensor(&initial.last_factor(further))
    }

    /// The operator whose expectation a `probe` is, after a start in `initial`.
    pub fn probe_operator(&self, probe: &Probe<Matrix>, initial: &Mixture) -> Result<Matrix> {
        let leading = match probe {
            Probe::Operator(operator) => return Ok(operator.clone()),
            Probe::CodespaceOverlap => return self.projector(),
            Probe::CodewordFidelity => self.subsystems.reduced(initial)?,
            Probe::CorrectableOverlap => {
                let (state, qubits) =
                    (self.subsystems.reduced(initial)?, self.subsystems.leading());
                let recoveries = self.code_model().code.recovery()?;
                let each = recoveries.iter().map(|&recovery| qubits.embedded(&recovery.into()));
                each.map(|recovery| recovery.times(&state).times(&recovery)).sum()
            }
        };
        Ok(leading.beside_identity(self.subsystems.further_levels()))
    }
}
