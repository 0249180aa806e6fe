//! A model in which only Pauli errors occur and only stabilizers or gauge operators are measured. It
//! has any size.

use super::tracker::not_a_stabilizer_error;
use super::{Detector, MatchingRule, Method, Model, Probe, Protocol, ReadoutLine, State, System};
use crate::Result;
use crate::algebra::{Checks, Driven, LongOperator, LongPauli, LongSum, Pauli};
use crate::code::{AnyCode, LongCode};
use crate::error::require;

#[derive(Debug, Clone)]
pub struct PauliModel {
    pub code: AnyCode,
    pub system: PauliSystem,
    pub assumed: Option<PauliSystem>,
    pub has_rounds: bool,
}

#[derive(Debug, Clone)]
pub struct PauliSystem {
    /// Each Pauli error, with its rate.
    pub errors: LongSum,
    /// One for each channel of the record.
    pub checks: Vec<Check>,
}

/// A detector on a stabilizer, or on a gauge operator.
#[derive(Debug, Clone)]
pub struct Check {
    pub stabilizer: LongPauli,
    /// Its letters on the gauge qubits, of which a stabilizer has none.
    pub gauge: Pauli,
    /// The mean signal in the codespace, where those letters are +1.
    pub level: f64,
    /// The measurement strength `κ`.
    pub strength: f64,
    pub line: ReadoutLine,
}

impl PauliSystem {
    /// The first channel that measures the gauge qubits.
    pub fn gauge_channel(&self) -> Option<usize> {
        self.checks.iter().position(|check| check.gauge != Pauli::IDENTITY)
    }

    pub fn stabilizers(&self, qubits: usize) -> Checks {
        Checks::new(self.checks.iter().map(|check| &check.stabilizer), qubits)
    }
}

impl PauliModel {
    pub fn assumed_system(&self) -> &PauliSystem {
        self.assumed.as_ref().unwrap_or(&self.system)
    }

    /// Whether a tracker expects any error that it can see.
    pub fn has_visible_errors(&self, is_calibrated: bool) -> bool {
        let PauliSystem { errors, checks } = self.assumed_system();
        let informative = checks.iter().filter(|check| is_calibrated || check.level != 0.0);
        let informative =
            Checks::new(informative.map(|check| &check.stabilizer), self.code.long.qubits());
        errors.iter().any(|error| !informative.flipped_by(&error.0).is_clear())
    }
}

impl Detector<LongOperator> {
    fn as_check(&self, code: &LongCode) -> Option<Check> {
        let constant = self.operator.constant_part().filter(|_| self.operator.is_constant())?;
        let [(pauli, size)] = &constant.0[..] else { return None };
        let action = code.as_gauge(pauli).filter(|_| !pauli.is_identity())?;
        let (level, strength) =
            (self.level(*size)? * action.sign(), self.strength * size.norm_sqr());
        let gauge = action.pauli.slice(0, code.gauge().len());
        Some(Check { stabilizer: pauli.clone(), gauge, level, strength, line: self.line() })
    }
}

impl System<LongOperator> {
    /// Leaves out the Hamiltonian, and takes each Pauli term of the noise as an error of its own.
    pub fn twirled(&self, code: &LongCode) -> Result<PauliSystem> {
        require!(
            self.jumps.iter().all(Driven::is_constant),
            "matching needs constant error rates, and this noise depends on time; give it a model \
             with constant ones"
        );
        let terms = self.jumps.iter().flat_map(Driven::values).flat_map(|jump| &jump.0);
        let checks = self.detectors.iter().enumerate();
        let checks =
            checks.map(|(at, own)| own.as_check(code).ok_or_else(|| not_a_stabilizer_error(at)));
        Ok(PauliSystem {
            errors: terms.map(|(pauli, size)| (pauli.clone(), size.norm_sqr())).collect(),
            checks: checks.collect::<Result<_>>()?,
        })
    }
}

impl Model {
    /// The model as Pauli errors and checks. With `assumes`, it includes the assumed system.
    pub fn twirled(&self, assumes: bool) -> Result<PauliModel> {
        let assumed = self.assumed.as_ref().filter(|_| assumes);
        Ok(PauliModel {
            code: self.code.clone(),
            system: self.system.twirled(&self.code.long)?,
            assumed: assumed.map(|own| own.twirled(&self.code.long)).transpose()?,
            has_rounds: self.has_rounds,
        })
    }

    /// The model as matching sees it, with the rule, if that is its controller.
    pub fn matching(&self) -> Result<Option<(PauliModel, MatchingRule)>> {
        let Protocol::Matching(rule) = &self.protocol else { return Ok(None) };
        Ok(Some((self.twirled(true)?, rule.clone())))
    }

    /// The first requirement of the Pauli-frame plant that this model fails, if any.
    pub fn unmet_frame_requirement(
        &self,
        initial: &[State],
        probes: &[Probe<LongOperator>],
        method: Method,
    ) -> Option<&'static str> {
        let System { hamiltonian, jumps, fluctuations, detectors } = &self.system;
        let is_pauli = |jump: &Driven<LongOperator>| {
            jump.is_constant() && jump.values().all(|operator| operator.0.len() <= 1)
        };
        let is_idle = hamiltonian.values().flat_map(|own| &own.0).all(|term| term.0.is_identity());
        let code = &self.code.long;
        let reads_gauge = |probe: &Probe<LongOperator>| {
            matches!(probe, Probe::Operator(sum) if sum.0.iter().any(|term| {
                code.syndrome(&term.0).is_clear() && !code.gauge_action(&term.0).is_identity()
            }))
        };
        let needs = [
            (method == Method::Split, "simulate() with method='split'"),
            (State::codewords(initial).is_some(), "a codeword as the initial state"),
            (
                matches!(
                    self.protocol,
                    Protocol::None | Protocol::Tracking { .. } | Protocol::Matching(_)
                ),
                "no controller other than Tracking",
            ),
            (!probes.iter().any(reads_gauge), "observables that leave the gauge qubits alone"),
            (is_idle, "no Hamiltonian"),
            (jumps.iter().all(is_pauli), "constant Pauli noise"),
            (fluctuations.is_empty(), "no noise with memory"),
            (
                detectors.iter().all(|detector| detector.as_check(&self.code.long).is_some()),
                "detectors on stabilizers or gauge operators only",
            ),
        ];
        needs.into_iter().find(|need| !need.0).map(|need| need.1)
    }
}
