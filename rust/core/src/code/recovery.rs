//! Minimum-weight recovery.

use super::Code;
use crate::algebra::{Pauli, walsh_hadamard};
use crate::{Result, limits};

/// Orders errors by weight, then fewest Y, fewest Z and lowest qubits; the least is preferred.
///
/// Every entry adds over qubits, which lets the table be built one qubit at a time.
fn preference(error: Pauli) -> impl Ord {
    let Pauli { x, z } = error;
    let lowest_first = |mask: u64| !mask.reverse_bits();
    let counts = (error.weight(), (x & z).count_ones(), z.count_ones());
    (counts, lowest_first(x | z), lowest_first(x & !z), lowest_first(z & !x))
}

impl Code {
    /// The preferred error of each syndrome.
    pub fn recovery(&self) -> Result<&[Pauli]> {
        limits::SYNDROMES.check_bits("this code's recovery table", self.generators.len())?;
        Ok(self.recovery.get_or_init(|| self.recovery_table()))
    }

    fn recovery_table(&self) -> Vec<Pauli> {
        let mut best = vec![None; 1 << self.generators.len()];
        best[0] = Some(Pauli::IDENTITY);
        for qubit in 0..self.qubits {
            let letters = Pauli::on_qubit(qubit).map(|e| (e, self.syndrome(e) as usize));
            for (syndrome, earlier) in best.clone().into_iter().enumerate() {
                let Some(earlier) = earlier else { continue };
                for (letter, shift) in letters {
                    let (error, slot) = (earlier ^ letter, &mut best[syndrome ^ shift]);
                    if slot.is_none_or(|incumbent| preference(error) < preference(incumbent)) {
                        *slot = Some(error);
                    }
                }
            }
        }
        best.into_iter().flatten().collect()
    }

    /// Entry `a` sums, over the recoveries of all syndromes, the sign each gives `pauli ^ stabilizer(a)`.
    pub(crate) fn recovery_signs(&self, pauli: Pauli) -> Result<Vec<f64>> {
        let mut signs: Vec<_> =
            self.recovery()?.iter().map(|&r| pauli.conjugation_sign(r)).collect();
        walsh_hadamard(&mut signs);
        Ok(signs)
    }
}
