//! Operators as sums of Pauli strings.

use std::ops::{Add, Mul};

use num_complex::Complex64;

use super::pauli::power_of_i;
use super::{Pauli, Signed};
use crate::{Result, limits};

/// A sum this much smaller than its summands is rounding error, and counts as zero.
pub(super) const CANCELLATION_TOLERANCE: f64 = 1e-14;

/// An operator. Its terms are sorted, distinct and not zero.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PauliSum {
    terms: Vec<(Pauli, Complex64)>,
}

impl PauliSum {
    pub fn identity() -> Self {
        Pauli::IDENTITY.into()
    }

    pub fn terms(&self) -> &[(Pauli, Complex64)] {
        &self.terms
    }

    /// The terms of a Hermitian operator.
    pub fn real_terms(&self) -> impl Iterator<Item = (Pauli, f64)> + '_ {
        self.terms.iter().map(|&(pauli, coefficient)| (pauli, coefficient.re))
    }

    pub fn paulis(&self) -> impl Iterator<Item = Pauli> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    pub fn coefficient(&self, pauli: Pauli) -> Complex64 {
        let found = self.terms.binary_search_by_key(&pauli, |term| term.0);
        found.map_or(Complex64::ZERO, |index| self.terms[index].1)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The only term, if there is at most one. Zero is zero times the identity.
    pub fn single_term(&self) -> Option<(Pauli, Complex64)> {
        (self.terms.len() <= 1).then(|| self.terms.first().copied().unwrap_or_default())
    }

    /// An upper bound on the operator norm.
    pub fn norm(&self) -> f64 {
        self.terms.iter().map(|term| term.1.norm()).sum()
    }

    /// An upper bound on half the spread of the eigenvalues: the norm without the identity.
    pub fn traceless_norm(&self) -> f64 {
        self.norm() - self.coefficient(Pauli::IDENTITY).norm()
    }

    pub fn traceless(&self) -> Self {
        Self {
            terms: self.terms.iter().filter(|term| term.0 != Pauli::IDENTITY).copied().collect(),
        }
    }

    pub fn adjoint(&self) -> Self {
        Self { terms: self.terms.iter().map(|&(pauli, c)| (pauli, c.conj())).collect() }
    }

    pub fn scaled(&self, factor: impl Into<Complex64>) -> Self {
        let factor = factor.into();
        self.terms.iter().map(|&(pauli, coefficient)| (pauli, coefficient * factor)).collect()
    }

    /// Refuses a product whose unmerged terms would not fit in memory.
    pub fn check_product(&self, other: &Self) -> Result<()> {
        let bytes = size_of::<(Pauli, Complex64)>() * 8 * self.terms.len() * other.terms.len();
        limits::BYTES.check("a product of operators with this many Pauli terms", bytes as f64)
    }

    /// `exp(-i self)`, by scaling and squaring.
    pub fn unitary(&self) -> Self {
        let squarings = self.norm().log2().ceil().max(0.0) as i32;
        let exponent = self.scaled(-Complex64::I * 0.5_f64.powi(squarings));
        let series = (1..=18).rev().fold(Self::identity(), |tail, order| {
            &Self::identity() + &(&exponent * &tail).scaled(1.0 / f64::from(order))
        });
        (0..squarings).fold(series, |root, _| &root * &root)
    }
}

impl<C: Into<Complex64>> FromIterator<(Pauli, C)> for PauliSum {
    fn from_iter<I: IntoIterator<Item = (Pauli, C)>>(terms: I) -> Self {
        let mut terms: Vec<(Pauli, Complex64)> =
            terms.into_iter().map(|(pauli, coefficient)| (pauli, coefficient.into())).collect();
        terms.sort_by_key(|term| term.0);
        let merged = terms.chunk_by(|a, b| a.0 == b.0).filter_map(|equal| {
            let total: Complex64 = equal.iter().map(|term| term.1).sum();
            let size: f64 = equal.iter().map(|term| term.1.l1_norm()).sum();
            (total.l1_norm() > CANCELLATION_TOLERANCE * size).then_some((equal[0].0, total))
        });
        Self { terms: merged.collect() }
    }
}

impl From<Pauli> for PauliSum {
    fn from(pauli: Pauli) -> Self {
        Signed::from(pauli).into()
    }
}

impl From<Signed> for PauliSum {
    fn from(signed: Signed) -> Self {
        Self { terms: vec![(signed.pauli, signed.sign().into())] }
    }
}

impl Add for &PauliSum {
    type Output = PauliSum;
    fn add(self, other: Self) -> PauliSum {
        self.terms.iter().chain(&other.terms).copied().collect()
    }
}

impl std::iter::Sum for PauliSum {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.flat_map(|sum| sum.terms).collect()
    }
}

impl Mul for &PauliSum {
    type Output = PauliSum;
    fn mul(self, other: Self) -> PauliSum {
        let row = |&(left, a): &(Pauli, Complex64)| {
            let product = move |&(right, b): &(Pauli, Complex64)| {
                (left ^ right, a * b * power_of_i(left.product_phase_exponent(right)))
            };
            other.terms.iter().map(product)
        };
        self.terms.iter().flat_map(row).collect()
    }
}
