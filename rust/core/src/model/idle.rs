//! What Pauli noise alone does to a codeword, in closed form.

use rustc_hash::FxHashMap;

use super::{ShortModel, State};
use crate::algebra::{Driven, PauliSum, walsh_hadamard};
use crate::{Result, limits};

/// A rate, and the weight of its exponential in the codeword fidelity and the correctable overlap.
pub type DecayMode = (f64, [f64; 2]);

impl ShortModel {
    /// The exponentials that the idle fidelities are sums of. None unless `initial` is a codeword,
    /// and each jump a constant Pauli string.
    pub fn idle_decays(&self, initial: &State) -> Result<Option<Vec<DecayMode>>> {
        let (code, jumps) = (&*self.code, &self.system.jumps);
        let is_pauli = jumps.iter().all(|jump| jump.is_constant() && jump.size() <= 1);
        let (State::Logical(product), true) = (initial, is_pauli) else { return Ok(None) };
        let (values, syndromes) = (product.values()?, code.recovery()?.len());
        let strings = (values.terms().len() * syndromes) as f64;
        limits::PRODUCTS.check("the baselines of this code", 32.0 * strings)?;
        let mut decays: FxHashMap<u64, [f64; 2]> = FxHashMap::default();
        for (logical, value) in values.real_terms() {
            // Each copy of this logical operator decays at twice the rate of the errors that flip it.
            let (encoded, mut signed) = (code.encode(logical).pauli, vec![0.0; syndromes]);
            let mut total = 0.0;
            for (error, size) in jumps.iter().flat_map(Driven::values).flat_map(PauliSum::terms) {
                total += size.norm_sqr();
                signed[code.syndrome(*error) as usize] +=
                    size.norm_sqr() * encoded.conjugation_sign(*error);
            }
            walsh_hadamard(&mut signed);
            let share = value * value / code.levels_without_gauge();
            for (signed, recovered) in signed.iter().zip(code.recovery_signs(encoded)?) {
                let rate = if total - signed < 1e-14 * total { 0.0 } else { total - signed };
                let weights = decays.entry(rate.to_bits()).or_default();
                *weights = [weights[0] + share, weights[1] + share * recovered];
            }
        }
        Ok(Some(
            decays.into_iter().map(|(rate, weights)| (f64::from_bits(rate), weights)).collect(),
        ))
    }
}
