//! The distance of a code, by search in order of weight.

use super::Code;
use crate::algebra::Pauli;
use crate::{Result, limits};

impl Code {
    /// The least weight of a logical operator or, if nothing is encoded, of a stabilizer.
    pub fn distance(&self) -> Result<usize> {
        let errors = (0..self.qubits).flat_map(Pauli::on_qubit);
        let letters: Vec<_> = errors.map(|e| (e, self.syndrome(e))).collect();
        let mut candidates = 1.0;
        for weight in 1..self.qubits {
            candidates *= 3.0 * (self.qubits + 1 - weight) as f64 / weight as f64;
            limits::PRODUCTS.check("the search for this code's distance", candidates)?;
            if self.extends_to_undetected((Pauli::IDENTITY, 0), &letters, weight) {
                return Ok(weight);
            }
        }
        Ok(self.qubits)
    }

    /// Whether `more` further letters can make `start` an undetected error. `letters` holds the
    /// three errors of each qubit still free, with their syndromes.
    fn extends_to_undetected(
        &self,
        start: (Pauli, u64),
        letters: &[(Pauli, u64)],
        more: usize,
    ) -> bool {
        if more == 0 {
            return start.1 == 0 && (self.logicals().is_empty() || self.is_logical(start.0));
        }
        letters.iter().enumerate().any(|(index, &(letter, syndrome))| {
            let later_qubits = &letters[(index / 3 + 1) * 3..];
            self.extends_to_undetected(
                (start.0 ^ letter, start.1 ^ syndrome),
                later_qubits,
                more - 1,
            )
        })
    }
}
