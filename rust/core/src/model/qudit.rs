//! A model whose subsystems have any dimensions, in sparse matrices.

use num_complex::Complex64;

use super::{
    CodewordCode, Controller, Feedback, MatchingRule, Mixture, PauliModel, Probe, Protocol,
    ShortModel, Signals, State, Subsystems, System,
};
use crate::Result;
use crate::algebra::{Matrix, Operator, Pauli};
use crate::error::require;

#[derive(Debug, Clone)]
pub struct QuditModel {
    pub subsystems: Subsystems,
    pub system: System<Matrix>,
    /// What the estimator takes the system to be, if that has the same subsystems.
    pub assumed: Option<System<Matrix>>,
    /// The leading subsystems as qubits, with their code.
    pub qubits: Option<ShortModel>,
    /// The code of the leading subsystems, if it is no code of qubits.
    pub codewords: Option<CodewordCode>,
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

    /// Whether it protects a state, which no estimator may then know.
    pub fn has_code(&self) -> bool {
        self.codewords.is_some()
            || self.qubits.as_ref().is_some_and(|own| !own.code.generators().is_empty())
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
            Some(Protocol::TowardCodespace { law, strength, .. }) => {
                return self.correcting(|code, space| code.toward_codespace(law, strength, space));
            }
            Some(Protocol::Heuristic { strength, .. }) => {
                return self.correcting(|code, space| Ok(code.heuristic(strength, space)));
            }
            Some(_) => return Ok(Controller::None),
        };
        Ok(Controller::Feedback(feedback))
    }

    /// A law on the code of `codewords`, made from that code and its projector.
    fn correcting(
        &self,
        make: impl FnOnce(&CodewordCode, &Matrix) -> Result<Feedback<Matrix>>,
    ) -> Result<Controller<Matrix>> {
        let code = self.codewords.as_ref().expect("the qubits hold the law of a stabilizer code");
        let projector = self.subsystems.leading().reduced(&code.codewords)?;
        let widened = |own: &Matrix| own.beside_identity(self.subsystems.further_levels());
        Ok(Controller::Feedback(make(code, &projector)?).map(widened, widened))
    }

    /// Onto the codespace, or the identity without a code.
    pub fn projector(&self) -> Result<Matrix> {
        let subsystems = &self.subsystems;
        Ok(match (&self.codewords, &self.qubits) {
            (Some(code), _) => {
                let projector = subsystems.leading().reduced(&code.codewords)?;
                projector.beside_identity(subsystems.further_levels())
            }
            (None, Some(qubits)) => subsystems.projected(&qubits.code.projector()?),
            (None, None) => Matrix::identity(subsystems.levels()),
        })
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
        if !self.has_code() {
            return Ok(initial.clone());
        }
        let mixed = match &self.codewords {
            Some(code) => code.mixed(),
            None => {
                let code = &self.code_model().code;
                self.subsystems.mixture_of(&State::mixed(code), code)?
            }
        };
        mixed.tensor(&initial.last_factor(self.subsystems.further_levels()))
    }

    /// The state of the code's subsystems, with the identity in the place of any gauge qubits.
    fn protected_state(&self, initial: &Mixture) -> Result<Matrix> {
        let (leading, mut state) = (self.subsystems.leading(), self.subsystems.reduced(initial)?);
        for &(x, z) in self.qubits.iter().flat_map(|own| own.code.gauge()) {
            let letters = [Pauli::IDENTITY, x.pauli, z.pauli, x.pauli ^ z.pauli];
            let each = letters.map(|letter| leading.embedded(&letter.into()));
            state = each.iter().map(|own| own.times(&state).times(own).scaled(0.5.into())).sum();
        }
        Ok(state)
    }

    /// What undoes each correctable error, on the code's subsystems.
    fn recoveries(&self) -> Result<Vec<Matrix>> {
        let leading = self.subsystems.leading();
        if let Some(code) = &self.codewords {
            return Ok(code.recoveries(&leading.reduced(&code.codewords)?));
        }
        let paulis = self.code_model().code.recovery()?;
        Ok(paulis.iter().map(|&own| leading.embedded(&own.into())).collect())
    }

    /// The operator whose expectation a `probe` is, after a start in `initial`.
    pub fn probe_operator(&self, probe: &Probe<Matrix>, initial: &Mixture) -> Result<Matrix> {
        let leading = match probe {
            Probe::Operator(operator) => return Ok(operator.clone()),
            Probe::CodespaceOverlap => return self.projector(),
            Probe::CodewordFidelity => self.protected_state(initial)?,
            Probe::CorrectableOverlap => {
                let state = self.protected_state(initial)?;
                self.recoveries()?.iter().map(|own| own.times(&state).times(own)).sum()
            }
        };
        Ok(leading.beside_identity(self.subsystems.further_levels()))
    }
}
