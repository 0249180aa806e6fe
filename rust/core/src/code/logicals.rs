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

impl Code {
    /// Picks each logical Z from Z letters alone, and each logical X from X letters where possible,
    /// so that the codeword 0 of a repetition code is all zeros.
    pub(super) fn find_logicals(&self) -> Vec<(Signed, Signed)> {
        let letters = |kind: usize| (0..self.qubits).map(move |qubit| Pauli::on_qubit(qubit)[kind]);
        let mut checks: Vec<_> = self.generators.iter().map(|generator| generator.pauli).collect();
        let first_logical = checks.len();

        let (mut syndromes, mut known) = (Span::default(), self.span.clone());
        for z in letters(1) {
            if let Some(same_syndrome) = syndromes.insert(self.syndrome(z).into(), z.bits()) {
                let undetected = z ^ from_bits(same_syndrome);
                if known.push(undetected.bits()).is_none() {
                    checks.push(undetected);
                }
            }
        }

        let partner = |index: usize| {
            let mut patterns = Span::default();
            for letter in letters(0).chain(letters(1)) {
                patterns.insert(pattern(letter, &checks), letter.bits());
            }
            // The checks are independent, so every pattern of anticommutation has a solution.
            let x = from_bits(patterns.reduce(1 << index).1);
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
        set_bits(logical.x | logical.z).fold(Signed::default(), |product, qubit| {
            let (x, z) = self.logicals[qubit];
            product
                * match logical.letter(qubit) {
                    b'X' => x,
                    b'Z' => z,
                    _ => z * x,
                }
        })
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
