//! The open quantum system: a Hamiltonian, noise, and detectors.

use num_complex::Complex64;

use super::Fluctuation;
use crate::Result;
use crate::algebra::{Driven, Operator, Pauli, PauliSum, Signed};
use crate::code::Code;

/// Subsystems, their environment, and the detectors that watch them, in operators of the type `O`.
#[derive(Debug, Clone, Default)]
pub struct System<O = PauliSum> {
    pub hamiltonian: Driven<O>,
    pub jumps: Vec<Driven<O>>,
    pub fluctuations: Vec<Fluctuation<O>>,
    /// One for each channel of the record.
    pub detectors: Vec<Detector<O>>,
}

impl<O> System<O> {
    /// Whether every signal reaches the controller at once and unfiltered.
    pub fn is_prompt(&self) -> bool {
        self.detectors.iter().all(Detector::is_prompt)
    }

    /// The same system, with its operators in another form.
    pub fn map<P>(&self, convert: impl Fn(&O) -> P) -> System<P> {
        let detector = |own: &Detector<O>| {
            let &Detector { strength, efficiency, dark_rate, delay, bandwidth, .. } = own;
            let operator = own.operator.map(&convert);
            Detector { operator, strength, efficiency, dark_rate, delay, bandwidth }
        };
        let fluctuation = |own: &Fluctuation<O>| Fluctuation {
            operator: convert(&own.operator),
            process: own.process.clone(),
        };
        System {
            fluctuations: self.fluctuations.iter().map(fluctuation).collect(),
            hamiltonian: self.hamiltonian.map(&convert),
            jumps: self.jumps.iter().map(|jump| jump.map(&convert)).collect(),
            detectors: self.detectors.iter().map(detector).collect(),
        }
    }
}

/// A detector on `c = √strength · operator`.
#[derive(Debug, Clone)]
pub struct Detector<O = PauliSum> {
    pub operator: Driven<O>,
    pub strength: f64,
    pub efficiency: f64,
    /// A photon counter has a dark rate; a homodyne detector has none.
    pub dark_rate: Option<f64>,
    pub delay: f64,
    pub bandwidth: Option<f64>,
}

/// The signal path from a detector to the record and the controller.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ReadoutLine {
    pub is_photodetector: bool,
    /// The Pauli string that is measured, if it is one and a tracker's pulses may flip it.
    pub parity: Pauli,
    /// The signal halfway between that string's two levels.
    pub middle: f64,
    pub delay: f64,
    pub bandwidth: Option<f64>,
}

impl ReadoutLine {
    /// Whether its signal reaches the controller at once and unfiltered.
    pub fn is_prompt(&self) -> bool {
        self.delay == 0.0 && self.bandwidth.is_none()
    }
}

impl<O> Detector<O> {
    /// An ideal homodyne detector.
    pub fn homodyne(operator: O, strength: f64) -> Self {
        let operator = operator.into();
        Self { operator, strength, efficiency: 1.0, dark_rate: None, delay: 0.0, bandwidth: None }
    }

    pub fn is_photodetector(&self) -> bool {
        self.dark_rate.is_some()
    }

    /// The detector's readout line, as if no pulse could flip its signal.
    pub fn line(&self) -> ReadoutLine {
        let (delay, bandwidth) = (self.delay, self.bandwidth);
        ReadoutLine {
            is_photodetector: self.is_photodetector(),
            parity: Pauli::IDENTITY,
            middle: 0.0,
            delay,
            bandwidth,
        }
    }

    pub fn is_prompt(&self) -> bool {
        self.line().is_prompt()
    }

    /// For an operator that is a Pauli string times `coefficient`: the mean signal where the string
    /// is +1. None unless the detector measures that string.
    pub(super) fn level(&self, coefficient: Complex64) -> Option<f64> {
        let level = 2.0 * (self.efficiency * self.strength).sqrt() * coefficient.re;
        (!self.is_photodetector() && coefficient.im == 0.0).then_some(level)
    }
}

impl<O: Operator> Detector<O> {
    /// `√η c`: the part of the coupling that reaches the record.
    pub fn observed(&self) -> Driven<O> {
        self.operator.scaled((self.efficiency * self.strength).sqrt())
    }

    /// `√(1 - η) c`: the part that acts as noise.
    pub fn lost(&self) -> Driven<O> {
        self.operator.scaled(((1.0 - self.efficiency) * self.strength).sqrt())
    }

    /// Homodyne detection with the prompt feedback `F dY/dt` is detection of `√η c - iF`, beside a
    /// Hamiltonian (Wiseman and Milburn). Returns both.
    pub fn homodyne_with_feedback(&self, feedback: &O) -> Result<(Driven<O>, Driven<O>)> {
        let (observed, feedback) =
            (self.observed_after_size_check(feedback)?, Driven::from(feedback.clone()));
        Ok((&observed + &feedback.scaled(-Complex64::I), (&feedback * &observed).hermitian_part()))
    }

    /// The jumps of a true and of a dark click, each followed at once by `exp(-iF)`.
    pub fn jumps_with_feedback(&self, feedback: &O) -> Result<[Driven<O>; 2]> {
        let (observed, kick) =
            (self.observed_after_size_check(feedback)?, Driven::from(feedback.unitary()));
        let clicked = if feedback.is_zero() { observed } else { &kick * &observed };
        Ok([clicked, kick.scaled(self.dark_rate.unwrap_or(0.0).sqrt())])
    }

    fn observed_after_size_check(&self, feedback: &O) -> Result<Driven<O>> {
        self.operator.values().try_for_each(|sum| feedback.check_product(sum))?;
        Ok(self.observed())
    }
}

impl Detector {
    /// The detector's readout line, with the string that it measures.
    pub fn parity_line(&self) -> ReadoutLine {
        ReadoutLine { parity: self.as_parity().unwrap_or_default().0.pauli, ..self.line() }
    }

    /// For a homodyne detector on one Pauli string: that string, and the mean signal where it is
    /// +1.
    pub fn as_parity(&self) -> Option<(Signed, f64)> {
        let (pauli, coefficient) = self.operator.constant()?.single_term()?;
        let level = self.level(coefficient).filter(|_| pauli.weight() > 0)?;
        Some((Signed { pauli, negative: coefficient.re < 0.0 }, level.abs()))
    }

    /// For a detector on a stabilizer: that stabilizer, and the mean signal in the codespace.
    pub fn as_stabilizer(&self, code: &Code) -> Option<(Signed, f64)> {
        let (operator, level) = self.as_parity()?;
        let stabilizer = code.stabilizer(code.factors(operator.pauli)?);
        Some((stabilizer, level * operator.sign() * stabilizer.sign()))
    }
}
