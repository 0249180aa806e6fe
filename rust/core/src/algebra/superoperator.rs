//! Linear maps that take Hermitian operators to Hermitian operators.

use num_complex::Complex64;

use super::pauli::power_of_i;
use super::sum::CANCELLATION_TOLERANCE;
use super::{Pauli, PauliSum};

/// `ρ ↦ Σ weight · left ρ right`, grouped by the string `left ^ right` that multiplies a Pauli.
#[derive(Debug, Clone, Default)]
pub struct Superoperator {
    /// Each shift, with the weights of the left factors that go with it.
    shifts: Vec<(Pauli, PauliSum)>,
}

impl Superoperator {
    /// `ρ ↦ (aρb† + bρa†) / 2`.
    pub fn sandwich(a: &PauliSum, b: &PauliSum) -> Self {
        // Only the real part of an image is read, which supplies the Hermitian conjugate.
        let products = a.terms().iter().flat_map(|&(left, u)| {
            b.terms().iter().map(move |&(right, v)| (left ^ right, left, u * v.conj()))
        });
        Self::grouped(products.collect())
    }

    /// `ρ ↦ cρ + ρc†`.
    pub fn measurement(c: &PauliSum) -> Self {
        Self::sandwich(&c.scaled(2.0), &PauliSum::identity())
    }

    /// `ρ ↦ -i[H, ρ]`.
    pub fn commutator(hamiltonian: &PauliSum) -> Self {
        Self::measurement(&hamiltonian.scaled(-Complex64::I))
    }

    /// The map in the Heisenberg picture.
    pub fn adjoint(&self) -> Self {
        let swapped = self.products().map(|(shift, left, weight)| (shift, left ^ shift, weight));
        Self::grouped(swapped.collect())
    }

    /// The number of Pauli products in one [`image`](Self::image).
    pub fn cost(&self) -> usize {
        self.shifts.iter().map(|shift| shift.1.terms().len()).sum()
    }

    /// The most terms that one [`image`](Self::image) can have.
    pub fn max_image_terms(&self) -> usize {
        self.shifts.len()
    }

    /// The terms of the image of one Pauli string.
    pub fn image(&self, pauli: Pauli) -> impl Iterator<Item = (Pauli, f64)> + '_ {
        self.shifts.iter().filter_map(move |(shift, lefts)| {
            let (mut total, mut size) = (0.0, 0.0);
            for &(left, weight) in lefts.terms() {
                let turns = left.product_phase_exponent(pauli)
                    + (left ^ pauli).product_phase_exponent(left ^ *shift);
                total += (weight * power_of_i(turns)).re;
                size += weight.l1_norm();
            }
            (total.abs() > CANCELLATION_TOLERANCE * size).then_some((pauli ^ *shift, total))
        })
    }

    fn products(&self) -> impl Iterator<Item = (Pauli, Pauli, Complex64)> + '_ {
        self.shifts.iter().flat_map(|(shift, lefts)| {
            lefts.terms().iter().map(|&(left, weight)| (*shift, left, weight))
        })
    }

    fn grouped(mut products: Vec<(Pauli, Pauli, Complex64)>) -> Self {
        products.sort_by_key(|product| product.0);
        let shifts = products
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|product| (product.1, product.2)).collect()));
        Self { shifts: shifts.collect() }
    }
}

impl std::iter::Sum for Superoperator {
    fn sum<I: Iterator<Item = Self>>(maps: I) -> Self {
        Self::grouped(maps.flat_map(|map| map.products().collect::<Vec<_>>()).collect())
    }
}
