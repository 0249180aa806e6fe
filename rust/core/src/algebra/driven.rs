//! Operators and maps that depend on time through real functions, the drives.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::ops::{Add, Mul};

use num_complex::Complex64;

use super::{Operator, PauliSum, Superoperator};

/// A product of drives, by their sorted indices. The empty one is the constant 1.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial(pub Vec<usize>);

impl Monomial {
    #[inline(always)]
    pub fn at(&self, drives: &[f64]) -> f64 {
        self.0.iter().map(|&index| drives[index]).product()
    }

    fn times(&self, other: &Self) -> Self {
        let mut indices = [&self.0[..], &other.0[..]].concat();
        indices.sort_unstable();
        Self(indices)
    }
}

/// A polynomial in the drives, whose coefficients are operators or anything made from them.
#[derive(Debug, Clone, PartialEq)]
pub struct Driven<T = PauliSum>(Vec<(Monomial, T)>);

impl<T> Default for Driven<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Driven<T> {
    pub fn terms(&self) -> &[(Monomial, T)] {
        &self.0
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|term| &term.1)
    }

    /// Each coefficient, with `scale` times the value that its monomial has for these `drives`.
    #[inline(always)]
    pub fn weighted<'a>(
        &'a self,
        scale: f64,
        drives: &'a [f64],
    ) -> impl Iterator<Item = (f64, &'a T)> + Clone {
        self.0.iter().map(move |(monomial, value)| (scale * monomial.at(drives), value))
    }

    pub fn is_constant(&self) -> bool {
        self.0.iter().all(|term| term.0.0.is_empty())
    }

    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Driven<U> {
        Driven(self.0.iter().map(|(monomial, value)| (monomial.clone(), convert(value))).collect())
    }

    pub fn try_map<U, E>(&self, convert: impl Fn(&T) -> Result<U, E>) -> Result<Driven<U>, E> {
        let terms = self.0.iter().map(|(monomial, value)| Ok((monomial.clone(), convert(value)?)));
        terms.collect::<Result<_, E>>().map(Driven)
    }

    /// The coefficient that no drive multiplies.
    pub fn constant_part(&self) -> Option<&T> {
        self.0.first().filter(|term| term.0.0.is_empty()).map(|term| &term.1)
    }

    pub fn retain(mut self, is_wanted: impl Fn(&T) -> bool) -> Self {
        self.0.retain(|term| is_wanted(&term.1));
        self
    }

    /// The product of two polynomials, given a bilinear `product` of their coefficients.
    pub fn bilinear<U: Sum>(&self, other: &Self, product: impl Fn(&T, &T) -> U) -> Driven<U> {
        let pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)));
        pairs.map(|(left, right)| (left.0.times(&right.0), product(&left.1, &right.1))).collect()
    }
}

impl<T: Sum> FromIterator<(Monomial, T)> for Driven<T> {
    fn from_iter<I: IntoIterator<Item = (Monomial, T)>>(terms: I) -> Self {
        let mut grouped: BTreeMap<_, Vec<T>> = BTreeMap::new();
        for (monomial, value) in terms {
            grouped.entry(monomial).or_default().push(value);
        }
        Self(grouped.into_iter().map(|(monomial, all)| (monomial, all.into_iter().sum())).collect())
    }
}

impl<T: Sum> Sum for Driven<T> {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.flat_map(|driven| driven.0).collect()
    }
}

impl<T> From<T> for Driven<T> {
    fn from(value: T) -> Self {
        Self(vec![(Monomial::default(), value)])
    }
}

impl Driven<f64> {
    pub fn at(&self, drives: &[f64]) -> f64 {
        self.weighted(1.0, drives).map(|(weight, value)| weight * value).sum()
    }

    /// The value where every drive is 1.
    pub fn nominal(&self) -> f64 {
        self.values().sum()
    }
}

impl<O: Operator> Driven<O> {
    pub fn is_zero(&self) -> bool {
        self.values().all(O::is_zero)
    }

    pub fn adjoint(&self) -> Self {
        self.map(O::adjoint)
    }

    pub fn scaled(&self, factor: impl Into<Complex64> + Copy) -> Self {
        self.map(|own| own.scaled(factor.into()))
    }

    /// `(A + A†) / 2`.
    pub fn hermitian_part(&self) -> Self {
        self.map(O::hermitian_part).retain(|own| !own.is_zero())
    }

    /// `A† A`.
    pub fn adjoint_times_self(&self) -> Self {
        &self.adjoint() * self
    }
}

impl Driven {
    /// The operator, unless it depends on time.
    pub fn constant(&self) -> Option<PauliSum> {
        self.is_constant().then(|| self.values().cloned().sum())
    }

    /// The number of Pauli terms.
    pub fn size(&self) -> usize {
        self.values().map(|sum| sum.terms().len()).sum()
    }

    /// `ρ ↦ (aρb† + bρa†) / 2`.
    pub fn sandwich(a: &Self, b: &Self) -> Driven<Superoperator> {
        a.bilinear(b, Superoperator::sandwich)
    }

    /// `ρ ↦ -(c†cρ + ρc†c) / 2`.
    pub fn no_jump(&self) -> Driven<Superoperator> {
        self.adjoint_times_self().scaled(-0.5).map(Superoperator::measurement)
    }

    /// `ρ ↦ D[c]ρ`.
    pub fn dissipator(&self) -> Driven<Superoperator> {
        [Self::sandwich(self, self), self.no_jump()].into_iter().sum()
    }
}

impl<T: Sum + Clone> Add for &Driven<T> {
    type Output = Driven<T>;
    fn add(self, other: Self) -> Driven<T> {
        self.0.iter().chain(&other.0).cloned().collect()
    }
}

impl<O: Operator> Mul for &Driven<O> {
    type Output = Driven<O>;
    fn mul(self, other: Self) -> Driven<O> {
        self.bilinear(other, O::times).retain(|own| !own.is_zero())
    }
}
