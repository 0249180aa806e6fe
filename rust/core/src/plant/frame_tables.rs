//! A model whose qubits are always a codeword times a Pauli error.

use std::sync::Arc;

use num_complex::Complex64;

use super::errors::PauliNoise;
use crate::algebra::{Checks, LongPauli, LongSum, PauliSum, dense};
use crate::code::{Code, LongCode};
use crate::filter::Load;
use crate::model::{
    Controller, Method, Model, PauliModel, PauliSystem, Probe, Product, State, System,
};
use crate::{Error, Result, limits};

pub struct FrameTables {
    pub code: Arc<LongCode>,
    short: Option<Arc<Code>>,
    /// One for each initial state.
    pub codewords: Vec<Codeword>,
    /// Each error comes with the channels that it flips.
    pub noise: PauliNoise<(LongPauli, Vec<usize>)>,
    pub channels: Checks,
    /// Each channel's mean signal in the codespace.
    pub levels: Vec<f64>,
}

pub struct Codeword {
    pub state: Product,
    /// An operator's terms are weighted by their initial expectations.
    pub probes: Vec<Probe<LongSum>>,
}

impl FrameTables {
    /// What this plant needs and the model lacks, if anything.
    pub fn obstacle(model: &Model, initial: &[State], method: Method) -> Option<&'static str> {
        let System { hamiltonian, detectors, .. } = &model.system;
        let needs = [
            (method == Method::Split, "method='split'"),
            (State::codewords(initial).is_some(), "a codeword as the initial state"),
            (
                !matches!(model.controller, Controller::Feedback(_) | Controller::Current(_)),
                "no controller other than Tracking",
            ),
            (hamiltonian.values().all(|term| term.spread() == 0.0), "no Hamiltonian"),
            (model.system.has_pauli_noise(), "constant Pauli noise"),
            (
                detectors.iter().all(|detector| detector.as_stabilizer(&model.code).is_some()),
                "detectors on stabilizers only",
            ),
        ];
        needs.into_iter().find(|need| !need.0).map(|need| need.1)
    }

    /// The encoded states, if nothing stands in the way of this plant, which `user` has asked for.
    pub fn admit<'a>(
        model: &Model,
        initial: &'a [State],
        method: Method,
        user: &str,
    ) -> Result<Vec<&'a Product>> {
        match Self::obstacle(model, initial, method) {
            Some(need) => Err(Self::refusal(user, need)),
            None => Ok(State::codewords(initial).expect("any other state is an obstacle")),
        }
    }

    /// The `user` is what asked for this plant, and `need` an [obstacle](Self::obstacle).
    pub fn refusal(user: &str, need: &str) -> Error {
        Error::Invalid(format!(
            "{user} needs qubits that always carry a definite Pauli error, and so {need}"
        ))
    }

    /// `is_decoded` says that a decoder always leads back to the codespace, without a table.
    pub fn new(
        model: &PauliModel,
        initial: &[&Product],
        probes: &[Probe<LongSum>],
        is_decoded: bool,
    ) -> Result<Self> {
        let (code, PauliSystem { errors, checks }) = (&model.code, &model.system);
        let recovers = probes.iter().any(|probe| matches!(probe, Probe::CorrectableOverlap));
        if (recovers || model.has_rounds) && !is_decoded {
            limits::SYNDROMES.check_bits("this code's recovery table", code.generators().len())?;
            limits::QUBITS.check("a recovery table", code.qubits() as f64)?;
            model.short.iter().try_for_each(|short| short.recovery().map(drop))?;
        }
        let channels = model.system.stabilizers(code.qubits());
        let flipping =
            |error: &LongPauli| (error.clone(), channels.flipped_by(error).ones().collect());
        let codeword = |&state: &&Product| {
            let value = |pauli: &LongPauli| {
                code.decode(pauli).map_or(0.0, |own| state.long_expectation(&own))
            };
            let weighted = |terms: &LongSum| {
                terms.iter().map(|(pauli, weight)| (pauli.clone(), weight * value(pauli))).collect()
            };
            let probes = probes.iter().map(|probe| probe.map(weighted)).collect();
            Codeword { state: state.clone(), probes }
        };
        Ok(Self {
            code: code.clone(),
            short: model.short.clone(),
            codewords: initial.iter().map(codeword).collect(),
            noise: errors.iter().map(|(error, rate)| (flipping(error), *rate)).collect(),
            channels,
            levels: checks.iter().map(|check| check.level).collect(),
        })
    }

    pub fn load(&self) -> Load {
        Load { stiffness: self.noise.total_rate(), ..Load::plain(self.levels.len(), 0) }
    }

    /// What a round of discrete correction applies to `error`.
    pub fn recovery(&self, error: &LongPauli) -> LongPauli {
        let (syndrome, qubits) = (self.code.syndrome(error), self.code.qubits());
        if syndrome.is_clear() {
            return LongPauli::identity(qubits);
        }
        let table = self.short.as_ref().and_then(|short| short.recovery().ok());
        table.expect("it was made at the start")[syndrome.as_slice()[0]].long(qubits)
    }

    /// A probe's value on the initial state with `error` applied. A perfect syndrome would let the
    /// tracker leave only the `decoded` error.
    pub fn value(
        &self,
        initial: &Product,
        probe: &Probe<LongSum>,
        error: &LongPauli,
        decoded: &LongPauli,
    ) -> f64 {
        let in_codespace = || f64::from(self.code.syndrome(error).is_clear());
        let overlap = |error: &LongPauli| initial.overlap_after(&self.code.action(error));
        match probe {
            Probe::CodewordFidelity => in_codespace() * overlap(error),
            Probe::CorrectableOverlap => overlap(&(self.recovery(decoded) ^ decoded)),
            Probe::CodespaceOverlap => in_codespace(),
            Probe::Operator(terms) => {
                terms.iter().map(|(p, value)| if p.commutes(error) { *value } else { -value }).sum()
            }
        }
    }

    /// All the initial expectation values, unless they are too many.
    pub fn expectations(&self, initial: &Product) -> Result<PauliSum> {
        limits::QUBITS.check("a density matrix", self.code.qubits() as f64)?;
        let short = self.short.as_ref().expect("it has few qubits");
        State::Logical(initial.clone()).physical(short)
    }

    pub fn density_matrix(&self, initial: &Product, error: &LongPauli) -> Vec<Complex64> {
        let (values, qubits) = (self.expectations(initial).unwrap_or_default(), self.code.qubits());
        let (scale, error) = ((-(qubits as f64)).exp2(), error.slice(0, qubits));
        let terms =
            values.terms().iter().map(|&(p, value)| (p, value * scale * p.conjugation_sign(error)));
        dense::compose(terms, qubits)
    }
}
