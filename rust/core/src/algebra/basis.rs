//! The Pauli strings whose coefficients a simulation has to carry.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Pauli, Signed};
use crate::{Result, limits};

/// The closure of the identity and `seeds`: those, and every string that `neighbours` leads to, in
/// order of discovery.
///
/// `cost` is the number of Pauli products in one call of `neighbours`. The search ends early once
/// it has found more than `enough`.
pub fn closure(
    qubits: usize,
    seeds: impl IntoIterator<Item = Pauli>,
    cost: usize,
    enough: usize,
    mut neighbours: impl FnMut(Pauli, &mut Vec<Pauli>),
) -> Result<Vec<Pauli>> {
    let subject = format!("this model of {qubits} qubits");
    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    let mut candidates: Vec<_> = [Pauli::IDENTITY].into_iter().chain(seeds).collect();
    for visited in 0.. {
        found.extend(candidates.drain(..).filter(|&pauli| seen.insert(pauli)));
        let size = found.len() as f64;
        limits::COEFFICIENTS.check(&subject, size)?;
        limits::PRODUCTS.check(&subject, size * cost as f64)?;
        if visited == found.len() || found.len() > enough || size == 4_f64.powi(qubits as i32) {
            break;
        }
        neighbours(found[visited], &mut candidates);
    }
    Ok(found)
}

/// An ordered set of signed Pauli strings. A state is the list of their expectation values.
#[derive(Debug, Clone, Default)]
pub struct Basis {
    elements: Vec<Signed>,
    positions: FxHashMap<Pauli, u32>,
}

impl Basis {
    pub fn elements(&self) -> &[Signed] {
        &self.elements
    }

    pub fn size(&self) -> usize {
        self.elements.len()
    }

    pub fn push(&mut self, element: Signed) {
        self.positions.insert(element.pauli, self.elements.len() as u32);
        self.elements.push(element);
    }

    /// Where the expectation of `operator` is stored, and the sign to read it with.
    pub fn find(&self, operator: impl Into<Signed>) -> Option<(u32, f64)> {
        let operator = operator.into();
        let position = *self.positions.get(&operator.pauli)?;
        Some((position, operator.sign() * self.elements[position as usize].sign()))
    }
}
