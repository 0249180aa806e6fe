//! One round of discrete correction, averaged over the syndrome that it finds.

use std::collections::BTreeSet;

use super::sparse::LinearForm;
use crate::Result;
use crate::algebra::Basis;
use crate::code::Code;
use crate::simd::Lanes;

/// Afterwards the state is a codeword, so each logical operator's value fixes all its copies.
#[derive(Default)]
pub struct Recovery {
    /// How to read each logical value, and the positions and signs of its copies.
    logicals: Vec<(LinearForm, Vec<(u32, f64)>)>,
}

impl Recovery {
    pub fn new(basis: &Basis, code: &Code) -> Result<Self> {
        let group = code.group()?;
        let decoded = basis.elements().iter().filter_map(|element| code.decode(element.pauli));
        let present: BTreeSet<_> = decoded.map(|logical| logical.pauli).collect();
        let mut logicals = Vec::new();
        for logical in present {
            let encoded = code.encode(logical);
            let copies = group.iter().map(|&stabilizer| encoded * stabilizer);
            let weights = code.recovery_signs(encoded.pauli)?;
            let weights = weights.iter().map(|signs| signs / group.len() as f64);
            let value = LinearForm::new(basis, copies.clone().zip(weights));
            logicals.push((value, copies.filter_map(|copy| basis.find(copy)).collect()));
        }
        Ok(Self { logicals })
    }

    pub fn apply<V: Lanes>(&self, state: &mut [V]) {
        let values: Vec<_> = self.logicals.iter().map(|(form, _)| form.read(state)).collect();
        state.fill(V::zero());
        for (value, (_, copies)) in values.into_iter().zip(&self.logicals) {
            for &(position, sign) in copies {
                state[position as usize] = value * sign;
            }
        }
    }
}
