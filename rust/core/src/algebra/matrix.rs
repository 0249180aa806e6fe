//! Sparse matrices, for subsystems of any dimension.

use std::iter::Sum;
use std::sync::Arc;

use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use super::Operator;
use super::sum::CANCELLATION_TOLERANCE;
use crate::{Result, limits};

/// Entries of an exponential below this are dropped, which keeps it banded. The errors of a million
/// steps then stay below 10⁻³, even if all have one sign.
const NEGLIGIBLE: f64 = 1e-9;

/// A square matrix. The default has no rows, and stands for the zero of any size.
#[derive(Debug, Clone)]
pub struct Matrix(Arc<CsMat<Complex64>>);

impl Default for Matrix {
    fn default() -> Self {
        Self(CsMat::zero((0, 0)).into())
    }
}

impl Matrix {
    /// From rows, columns and values. Those at one place add up.
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize, Complex64)>) -> Self {
        let mut triplets = TriMat::new((size, size));
        entries
            .into_iter()
            .for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
        Self::above(&triplets.to_csr(), 0.0)
    }

    pub fn identity(size: usize) -> Self {
        Self(CsMat::eye(size).into())
    }

    fn above(matrix: &CsMat<Complex64>, floor: f64) -> Self {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in matrix.outer_iterator() {
            for (column, &value) in row.iter().filter(|entry| entry.1.l1_norm() > floor) {
                columns.push(column);
                values.push(value);
            }
            starts.push(columns.len());
        }
        Self(CsMat::new(matrix.shape(), starts, columns, values).into())
    }

    pub fn size(&self) -> usize {
        self.0.rows()
    }

    pub fn entry_count(&self) -> usize {
        self.0.nnz()
    }

    /// Rows, columns and values, in that order.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Complex64)> + '_ {
        self.0.iter().map(|(&value, (row, column))| (row, column, value))
    }

    /// Schur's bound on the operator norm, from the largest sums over a row and over a column.
    pub fn norm(&self) -> f64 {
        let (mut rows, mut columns) = (vec![0.0; self.size()], vec![0.0; self.size()]);
        for (row, column, value) in self.entries() {
            rows[row] += value.norm();
            columns[column] += value.norm();
        }
        [rows, columns].iter().map(|sums| sums.iter().copied().fold(0.0, f64::max).sqrt()).product()
    }

    /// `self ⊗ 1`, with an identity of this `size`.
    pub fn beside_identity(&self, size: usize) -> Self {
        Self(sprs::kronecker_product(self.0.view(), CsMat::eye(size).view()).into())
    }

    /// `[self, other]`, without what is left of entries that cancel.
    pub fn commutator(&self, other: &Self) -> Self {
        let (forward, backward) = (self.times(other), other.times(self));
        let largest = forward.entries().map(|entry| entry.2.l1_norm()).fold(0.0, f64::max);
        let difference: Self = [forward, backward.scaled(-Complex64::ONE)].into_iter().sum();
        Self::above(&difference.0, CANCELLATION_TOLERANCE * largest)
    }

    /// `exp(self)` by scaling and squaring, unless that takes over `most` entries.
    pub fn exponential(&self, most: usize) -> Option<Self> {
        let squarings = self.norm().log2().ceil().max(0.0) as i32;
        let scale = 0.5_f64.powi(squarings);
        // Each squaring doubles the errors before it.
        let pruned = |matrix: Self, scale: f64| {
            Some(Self::above(&matrix.0, NEGLIGIBLE * scale)).filter(|own| own.entry_count() <= most)
        };
        let mut term = Self::identity(self.size());
        let mut total = term.clone();
        for order in 1..20 {
            term =
                pruned(self.times(&term).scaled((scale / f64::from(order)).into()), scale / 16.0)?;
            total = [total, term.clone()].into_iter().sum();
        }
        let squared = |root: Self, left| pruned(root.times(&root), 0.5_f64.powi(left));
        (0..squarings).rev().try_fold(pruned(total, scale)?, squared)
    }
}

impl Sum for Matrix {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        let add = |left: Self, right: Self| Self::above(&(&*left.0 + &*right.0), 0.0);
        all.filter(|own| own.size() > 0).reduce(add).unwrap_or_default()
    }
}

impl Operator for Matrix {
    fn is_zero(&self) -> bool {
        self.entries().all(|entry| entry.2 == Complex64::ZERO)
    }

    fn adjoint(&self) -> Self {
        Self(self.0.transpose_view().to_csr().map(Complex64::conj).into())
    }

    fn scaled(&self, factor: Complex64) -> Self {
        Self(self.0.map(|value| value * factor).into())
    }

    fn times(&self, other: &Self) -> Self {
        let is_zero = self.size() == 0 || other.size() == 0;
        if is_zero { Self::default() } else { Self((&*self.0 * &*other.0).into()) }
    }

    fn hermitian_part(&self) -> Self {
        [self.clone(), self.adjoint()].into_iter().sum::<Self>().scaled(0.5.into())
    }

    fn unitary(&self) -> Self {
        self.scaled(-Complex64::I).exponential(usize::MAX).expect("no matrix has more entries")
    }

    fn check_product(&self, other: &Self) -> Result<()> {
        let per_row = other.entry_count() as f64 / other.size().max(1) as f64;
        let entries = (self.entry_count() as f64 * per_row).min((self.size() as f64).powi(2));
        limits::ENTRIES.check("a product of this model's operators", entries)
    }

    fn gradient(&self, f: &Self) -> Result<Self> {
        self.check_product(f)?;
        Ok(self.commutator(f).scaled(-Complex64::I))
    }
}
