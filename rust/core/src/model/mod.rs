//! What a simulation is about, before anything is compiled. Nothing here imports what runs.

mod average;
mod controller;
mod feedback;
mod idle;
mod law;
mod method;
mod pauli;
mod probe;
mod signals;
mod state;
mod tracker;

pub use controller::Controller;
pub use feedback::{Feedback, FilterKind};
pub use idle::Decay;
pub use law::Law;
pub use method::Method;
pub use pauli::{Check, PauliModel, PauliSystem};
pub use probe::Probe;
pub use signals::{BlockSignals, SignalKind, Signals};
pub use state::{Factor, Product, State};
pub use tracker::{
    ExponentialRule, MatchingRule, Readout, Rule, SignalScale, WindowRule, no_stabilizer,
    stabilizer_channel, stabilizer_channels,
};

use std::sync::Arc;

use num_complex::Complex64;

use crate::Result;
use crate::algebra::{Driven, Pauli, PauliSum, Signed};
use crate::code::Code;

/// The whole loop.
#[derive(Debug, Clone)]
pub struct Model {
    pub code: Arc<Code>,
    pub system: System,
    /// What the estimator takes the system to be, if not the truth. It has the same channels.
    pub assumed: Option<System>,
    pub controller: Controller,
    /// Whether the timeline holds rounds of discrete correction.
    pub has_rounds: bool,
}

impl Model {
    /// The system as the estimator sees it.
    pub fn believed(&self) -> &System {
        self.assumed.as_ref().unwrap_or(&self.system)
    }
}

/// Qubits, their environment, and the detectors that watch them.
#[derive(Debug, Clone, Default)]
pub struct System {
    pub hamiltonian: Driven,
    pub jumps: Vec<Driven>,
    /// One for each channel of the record.
    pub detectors: Vec<Detector>,
}

impl System {
    /// Whether every signal reaches the controller at once and unfiltered.
    pub fn is_prompt(&self) -> bool {
        self.detectors.iter().all(Detector::is_prompt)
    }

    /// Whether each jump is a constant multiple of one Pauli string.
    pub fn has_pauli_noise(&self) -> bool {
        self.jumps.iter().all(|jump| jump.is_constant() && jump.size() <= 1)
    }
}

/// A detector on `c = √strength · operator`.
#[derive(Debug, Clone)]
pub struct Detector {
    pub operator: Driven,
    pub strength: f64,
    pub efficiency: f64,
    /// A photon counter has a dark rate; a homodyne detector has none.
    pub dark_rate: Option<f64>,
    pub delay: f64,
    pub bandwidth: Option<f64>,
}

/// The way from a detector to the record and the controller.
#[derive(Debug, Clone, Copy, Default)]
pub struct Line {
    pub counts: bool,
    /// The Pauli string that is measured, if it is one and a tracker's pulses may flip it.
    pub parity: Pauli,
    pub delay: f64,
    pub bandwidth: Option<f64>,
}

impl Line {
    /// Whether its signal reaches the controller at once and unfiltered.
    pub fn is_prompt(&self) -> bool {
        self.delay == 0.0 && self.bandwidth.is_none()
    }
}

impl Detector {
    /// An ideal homodyne detector on one Pauli string.
    pub fn parity(operator: Signed, strength: f64) -> Self {
        let operator = PauliSum::from(operator).into();
        Self { operator, strength, efficiency: 1.0, dark_rate: None, delay: 0.0, bandwidth: None }
    }

    pub fn counts(&self) -> bool {
        self.dark_rate.is_some()
    }

    pub fn line(&self) -> Line {
        let parity = self.as_parity().unwrap_or_default().0.pauli;
        Line { counts: self.counts(), parity, delay: self.delay, bandwidth: self.bandwidth }
    }

    pub fn is_prompt(&self) -> bool {
        self.line().is_prompt()
    }

    /// `√η c`: the part of the coupling that reaches the record.
    pub fn observed(&self) -> Driven {
        self.operator.scaled((self.efficiency * self.strength).sqrt())
    }

    /// `√(1 - η) c`: the part that acts as noise.
    pub fn lost(&self) -> Driven {
        self.operator.scaled(((1.0 - self.efficiency) * self.strength).sqrt())
    }

    /// Homodyne detection with the prompt feedback `F dY/dt` is detection of `√η c - iF`, beside a
    /// Hamiltonian (Wiseman and Milburn). Returns both.
    pub fn homodyne_under(&self, feedback: &PauliSum) -> Result<(Driven, Driven)> {
        let (observed, feedback) =
            (self.checked_against(feedback)?, Driven::from(feedback.clone()));
        Ok((&observed + &feedback.scaled(-Complex64::I), (&feedback * &observed).hermitian_part()))
    }

    /// The jumps of a true and of a dark click, each followed at once by `exp(-iF)`.
    pub fn clicks_under(&self, feedback: &PauliSum) -> Result<[Driven; 2]> {
        let (observed, kick) = (self.checked_against(feedback)?, Driven::from(feedback.unitary()));
        Ok([&kick * &observed, kick.scaled(self.dark_rate.unwrap_or(0.0).sqrt())])
    }

    fn checked_against(&self, feedback: &PauliSum) -> Result<Driven> {
        self.operator.values().try_for_each(|sum| feedback.check_product(sum))?;
        Ok(self.observed())
    }

    /// For a homodyne detector on one Pauli string: that, and the mean signal where it is +1.
    pub fn as_parity(&self) -> Option<(Signed, f64)> {
        let (pauli, coefficient) = self.operator.constant()?.single_term()?;
        let level = 2.0 * (self.efficiency * self.strength).sqrt() * coefficient.re.abs();
        let is_parity = !self.counts() && coefficient.im == 0.0 && pauli.weight() > 0;
        is_parity.then_some((Signed { pauli, negative: coefficient.re < 0.0 }, level))
    }

    /// For a detector on a stabilizer: that, and the mean signal in the codespace.
    pub fn as_stabilizer(&self, code: &Code) -> Option<(Signed, f64)> {
        let (operator, level) = self.as_parity()?;
        let stabilizer = code.stabilizer(code.factors(operator.pauli)?);
        Some((stabilizer, level * operator.sign() * stabilizer.sign()))
    }
}
