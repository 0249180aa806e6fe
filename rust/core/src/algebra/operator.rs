//! What Pauli sums and sparse matrices have in common, so that the physics is written once.

use std::iter::Sum;

use num_complex::Complex64;

use super::{PauliSum, Superoperator};
use crate::Result;

/// The default is zero.
pub trait Operator: Clone + Default + Sum {
    fn is_zero(&self) -> bool;
    fn adjoint(&self) -> Self;
    fn scaled(&self, factor: Complex64) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// `(A + A†) / 2`.
    fn hermitian_part(&self) -> Self;
    /// `exp(-i self)`.
    fn unitary(&self) -> Self;
    /// Refuses a product that would take too long.
    fn check_product(&self, other: &Self) -> Result<()>;
    /// `-i[self, F]`: how fast the Hamiltonian `F` raises the expectation of this operator.
    fn gradient(&self, f: &Self) -> Result<Self>;
}

impl Operator for PauliSum {
    fn is_zero(&self) -> bool {
        self.is_zero()
    }

    fn adjoint(&self) -> Self {
        self.adjoint()
    }

    fn scaled(&self, factor: Complex64) -> Self {
        self.scaled(factor)
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn hermitian_part(&self) -> Self {
        self.real_terms().collect()
    }

    fn unitary(&self) -> Self {
        self.unitary()
    }

    fn check_product(&self, other: &Self) -> Result<()> {
        self.check_product(other)
    }

    fn gradient(&self, f: &Self) -> Result<Self> {
        f.check_product(self)?;
        let heisenberg = Superoperator::commutator(f).adjoint();
        let images = self.real_terms().flat_map(|(string, weight)| {
            heisenberg.image(string).map(move |(pauli, value)| (pauli, value * weight))
        });
        Ok(images.collect())
    }
}
