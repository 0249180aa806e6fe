//! The Clifford change of frame in which a code's generators are Z on one qubit each.

use super::Code;
use crate::algebra::{Pauli, PauliSum, Signed, set_bits};

/// The operator that `string` stands for, where `pairs` are the X and Z of its qubits.
pub(super) fn product_of_letters(pairs: &[(Signed, Signed)], string: Pauli) -> Signed {
    set_bits(string.support()).fold(Signed::default(), |product, qubit| {
        let (x, z) = pairs[qubit];
        product
            * match string.letter(qubit) {
                b'X' => x,
                b'Z' => z,
                _ => z * x,
            }
    })
}

/// The string that anticommutes with the same members of `pairs` as `physical` does.
pub(super) fn letters_of(pairs: &[(Signed, Signed)], physical: Pauli) -> Pauli {
    Pauli {
        x: physical.anticommutation_bits(pairs.iter().map(|pair| pair.1.pauli)),
        z: physical.anticommutation_bits(pairs.iter().map(|pair| pair.0.pauli)),
    }
}

/// The basis `|syndrome, logical⟩`. Its first qubits hold the syndrome, and the rest are encoded or
/// gauge qubits.
pub struct CodeBasis {
    /// The physical operators that are X and Z of each of its qubits.
    pairs: Vec<(Signed, Signed)>,
    syndrome_bits: usize,
}

impl CodeBasis {
    pub fn new(code: &Code) -> Self {
        let destabilizers = code.long.destabilizers().into_iter();
        let short = destabilizers.map(|own| own.slice(0, code.qubits).into());
        let mut pairs: Vec<_> = short.zip(code.generators.iter().copied()).collect();
        pairs.extend(&code.pairs);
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
        let letters = letters_of(&self.pairs, pauli);
        Signed { pauli: letters, negative: negative ^ self.physical(letters).negative }
    }

    pub fn sum(&self, physical: &PauliSum) -> PauliSum {
        let terms = physical.terms().iter().map(|&(pauli, value)| (self.string(pauli), value));
        terms.map(|(string, value)| (string.pauli, value * string.sign())).collect()
    }
}
