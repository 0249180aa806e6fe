//! The Clifford change of frame in which a code's generators are Z on one qubit each.

use super::Code;
use super::logicals::{anticommuting_with_one, product_of_letters};
use crate::algebra::{Pauli, PauliSum, Signed};

/// The basis `|syndrome, logical⟩`. Its first qubits hold the syndrome, and the rest are encoded.
pub struct CodeBasis {
    /// The physical operators that are X and Z of each of its qubits.
    pairs: Vec<(Signed, Signed)>,
    syndrome_bits: usize,
}

impl CodeBasis {
    pub fn new(code: &Code) -> Self {
        let mut checks: Vec<_> = code.generators.iter().map(|generator| generator.pauli).collect();
        checks.extend(code.logicals.iter().flat_map(|(x, z)| [x.pauli, z.pauli]));
        let mut pairs = Vec::new();
        for (index, &generator) in code.generators.iter().enumerate() {
            let destabilizer = anticommuting_with_one(&checks, index, code.qubits);
            checks.push(destabilizer);
            pairs.push((destabilizer.into(), generator));
        }
        pairs.extend(&code.logicals);
        Self { pairs, syndrome_bits: code.generators.len() }
    }

    pub fn qubits(&self) -> usize {
        self.pairs.len()
    }

    pub fn syndrome_bits(&self) -> usize {
        self.syndrome_bits
    }

    /// The physical operator that has these letters in this basis.
    pub fn physical(&self, letters: Pauli) -> Signed {
        product_of_letters(&self.pairs, letters)
    }

    /// A physical operator in this basis.
    pub fn string(&self, physical: impl Into<Signed>) -> Signed {
        let Signed { pauli, negative } = physical.into();
        let letters = Pauli {
            x: pauli.anticommutation_bits(self.pairs.iter().map(|pair| pair.1.pauli)),
            z: pauli.anticommutation_bits(self.pairs.iter().map(|pair| pair.0.pauli)),
        };
        Signed { pauli: letters, negative: negative ^ self.physical(letters).negative }
    }

    pub fn sum(&self, physical: &PauliSum) -> PauliSum {
        let terms = physical.terms().iter().map(|&(pauli, value)| (self.string(pauli), value));
        terms.map(|(string, value)| (string.pauli, value * string.sign())).collect()
    }
}
