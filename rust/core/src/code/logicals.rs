//! Logical operators, and the passage between logical and physical Pauli strings.

use super::Code;
use crate::Result;
use crate::algebra::{Pauli, Signed, Span, set_bits};
use crate::error::require;

fn from_bits(bits: u128) -> Pauli {
    Pauli { x: (bits >> 64) as u64, z: bits as u64 }
}

/// Which of up to 128 `checks` anticommute with `pauli`.
fn pattern(pauli: Pauli, checks: &[Pauli]) -> u128 {
    (0..).zip(checks).map(|(i, &check)| u128::from(!pauli.commutes(check)) << i).sum()
}

/// A string that anticommutes with no other of the independent `checks` than the one at `index`.
/// It consists of X letters where possible.
pub(super) fn anticommuting_with_one(checks: &[Pauli], index: usize, qubits: usize) -> Pauli {
    let mut patterns = Span::default();
    for letter in letters(0, qubits).chain(letters(1, qubits)) {
        patterns.insert(pattern(letter, checks), letter.bits());
    }
    from_bits(patterns.reduce(1 << index).1)
}

/// X, or with `kind` 1 Z, on each qubit in turn.
fn letters(kind: usize, qubits: usize) -> impl Iterator<Item = Pauli> {
    (0..qubits).map(move |qubit| Pauli::on_qubit(qubit)[kind])
}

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

impl Code {
    /// Picks each logical Z from Z letters alone, and each logical X from X letters where possible,
    /// so that the codeword 0 of a repetition code is all zeros.
    pub(super) fn find_logicals(&self) -> Vec<(Signed, Signed)> {
        let mut checks: Vec<_> = self.generators.iter().map(|generator| generator.pauli).collect();
        let first_logical = checks.len();

        let (mut syndromes, mut known) = (Span::default(), self.span.clone());
        for z in letters(1, self.qubits) {
            if let Some(same_syndrome) = syndromes.insert(self.syndrome(z).into(), z.bits()) {
                let undetected = z ^ from_bits(same_syndrome);
                if known.push(undetected.bits()).is_none() {
                    checks.push(undetected);
                }
            }
        }

        let partner = |index: usize| {
            let x = anticommuting_with_one(&checks, index, self.qubits);
            checks.push(x);
            (x.into(), checks[index].into())
        };
        (first_logical..self.qubits).map(partner).collect()
    }

    /// Replaces the logical operators by pairs of the user's choice.
    pub fn with_logicals(self, logicals: Vec<(Signed, Signed)>) -> Result<Self> {
        let encoded = self.logicals.len();
        require!(
            logicals.len() == encoded,
            "logical_x and logical_z each need {encoded} operator(s), one per encoded qubit; got {}",
            logicals.len()
        );
        let flat: Vec<_> = logicals.iter().flat_map(|(x, z)| [x.pauli, z.pauli]).collect();
        for (index, &operator) in flat.iter().enumerate() {
            require!(
                self.syndrome(operator) == 0 && pattern(operator, &flat) == 1 << (index ^ 1),
                "logical operator {} must anticommute with its partner, and commute with the \
                 generators and the other logical operators",
                operator.letters(self.qubits)
            );
        }
        Ok(Self { logicals, ..self })
    }

    /// A physical operator that acts on the codespace as `logical` does on the encoded qubits.
    pub fn encode(&self, logical: Pauli) -> Signed {
        product_of_letters(&self.logicals, logical)
    }

    /// How `physical` acts on the encoded qubits, unless it leads out of the codespace.
    pub fn decode(&self, physical: Pauli) -> Option<Signed> {
        let logical = Pauli {
            x: physical.anticommutation_bits(self.logicals.iter().map(|pair| pair.1.pauli)),
            z: physical.anticommutation_bits(self.logicals.iter().map(|pair| pair.0.pauli)),
        };
        let encoded = self.encode(logical);
        let stabilizer = self.stabilizer(self.factors(physical ^ encoded.pauli)?);
        Some(Signed { pauli: logical, negative: (encoded * stabilizer).negative })
    }

    /// Whether `pauli` keeps the codespace but acts on the encoded qubits.
    pub fn is_logical(&self, pauli: Pauli) -> bool {
        self.syndrome(pauli) == 0 && self.factors(pauli).is_none()
    }
}
