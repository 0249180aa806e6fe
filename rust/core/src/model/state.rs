//! Initial states.

use crate::algebra::{Pauli, PauliSum};
use crate::code::Code;
use crate::{Result, limits};

/// A state, given by the expectation value of each Pauli string.
#[derive(Debug, Clone)]
pub enum State {
    /// A state of the encoded qubits.
    Logical(PauliSum),
    /// A state of the physical qubits, inside the codespace or not.
    Physical(PauliSum),
}

impl State {
    /// The completely mixed state of the codespace.
    pub fn mixed() -> Self {
        Self::Logical(PauliSum::identity())
    }

    /// The expectation value of a physical Pauli string.
    pub fn expectation(&self, code: &Code, pauli: Pauli) -> f64 {
        match self {
            Self::Physical(values) => values.coefficient(pauli).re,
            Self::Logical(values) => code
                .decode(pauli)
                .map_or(0.0, |logical| logical.sign() * values.coefficient(logical.pauli).re),
        }
    }

    /// All physical expectation values.
    pub fn physical(&self, code: &Code) -> Result<PauliSum> {
        let values = match self {
            Self::Physical(values) => return Ok(values.clone()),
            Self::Logical(values) => values,
        };
        let size = values.terms().len() as f64 * (code.generators().len() as f64).exp2();
        limits::COEFFICIENTS.check(&format!("a codeword of {} qubits", code.qubits()), size)?;
        let group = code.group()?;
        let copies = values.real_terms().flat_map(|(logical, value)| {
            let encoded = code.encode(logical);
            group.iter().map(move |&s| ((encoded * s).pauli, (encoded * s).sign() * value))
        });
        Ok(copies.collect())
    }

    /// The same state, in logical form if it lies in the codespace.
    pub fn simplified(self, code: &Code) -> Self {
        let Self::Physical(values) = &self else { return self };
        let is_satisfied = |generator: &crate::algebra::Signed| {
            (generator.sign() * values.coefficient(generator.pauli).re - 1.0).abs() < 1e-13
        };
        if !code.generators().iter().all(is_satisfied) {
            return self;
        }
        let logical = values.real_terms().filter_map(|(pauli, value)| {
            let logical = code.decode(pauli)?;
            (code.encode(logical.pauli).pauli == pauli)
                .then_some((logical.pauli, logical.sign() * value))
        });
        Self::Logical(logical.collect())
    }
}
