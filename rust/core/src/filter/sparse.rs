//! Linear functions and maps of a state's coefficients.

use ndarray::Array2;

use super::Step;
use crate::algebra::{Basis, Driven, Signed, Superoperator};
use crate::simd::{Lanes, vectorized};

#[inline(always)]
fn dot<V: Lanes>(entries: &[(u32, f64)], state: &[V]) -> V {
    let mut total = V::zero();
    for &(position, weight) in entries {
        total = state[position as usize].mul_add(V::splat(weight), total);
    }
    total
}

/// The expectation value of one operator.
#[derive(Debug, Clone, Default)]
pub struct LinearForm(Vec<(u32, f64)>);

impl LinearForm {
    /// Terms outside the basis have no expectation, and are left out.
    pub fn new<T: Into<Signed>>(basis: &Basis, terms: impl Iterator<Item = (T, f64)>) -> Self {
        let entries = terms.filter_map(|(operator, weight)| {
            basis.find(operator).map(|(position, sign)| (position, sign * weight))
        });
        Self(entries.collect())
    }

    #[inline(always)]
    pub fn read<V: Lanes>(&self, state: &[V]) -> V {
        dot(&self.0, state)
    }
}

/// A superoperator as a sparse matrix.
#[derive(Debug, Clone, Default)]
pub struct SparseMap {
    /// Each row that has entries, and their number.
    rows: Vec<(u32, u32)>,
    entries: Vec<(u32, f64)>,
    /// The largest sum of absolute values in a row.
    pub norm: f64,
}

impl SparseMap {
    pub fn new(basis: &Basis, map: &Superoperator) -> Self {
        let heisenberg = map.adjoint();
        Self::from_rows(basis.elements().iter().map(|element| {
            let image = heisenberg.image(element.pauli).map(|(p, w)| (p, w * element.sign()));
            LinearForm::new(basis, image).0
        }))
    }

    /// Each row lists its columns and their entries.
    pub fn from_rows(rows: impl IntoIterator<Item = Vec<(u32, f64)>>) -> Self {
        let mut matrix = Self::default();
        for (row, entries) in (0..).zip(rows) {
            if !entries.is_empty() {
                matrix.norm = matrix.norm.max(entries.iter().map(|entry| entry.1.abs()).sum());
                matrix.rows.push((row, entries.len() as u32));
                matrix.entries.extend(entries);
            }
        }
        matrix
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn to_dense(&self, size: usize) -> Array2<f64> {
        let (mut dense, mut entries) = (Array2::zeros((size, size)), self.entries.iter());
        for &(row, count) in &self.rows {
            for &(column, value) in entries.by_ref().take(count as usize) {
                dense[(row as usize, column as usize)] = value;
            }
        }
        dense
    }

    /// Adds `weight` times the image of `state` to `total`.
    pub fn add_image<V: Lanes>(&self, weight: V, state: &[V], total: &mut [V]) {
        vectorized!(V, {
            let mut rest = &self.entries[..];
            for &(row, count) in &self.rows {
                let entries;
                (entries, rest) = rest.split_at(count as usize);
                total[row as usize] = dot(entries, state).mul_add(weight, total[row as usize]);
            }
        })
    }
}

impl Driven<Superoperator> {
    pub(super) fn compiled(&self, basis: &Basis) -> Driven<SparseMap> {
        self.map(|map| SparseMap::new(basis, map)).retain(|map| map.size() > 0)
    }
}

impl Driven<SparseMap> {
    pub(super) fn size(&self) -> usize {
        self.values().map(SparseMap::size).sum()
    }

    pub(super) fn norm(&self, drives: &[f64]) -> f64 {
        self.weighted(1.0, drives).map(|(weight, map)| weight.abs() * map.norm).sum()
    }

    /// The norm of the part that no drive multiplies.
    pub(super) fn constant_norm(&self) -> f64 {
        self.constant_part().map_or(0.0, |map| map.norm)
    }

    /// Half a step of this decay, or less in a step far too long, where it would leave only
    /// rounding errors to normalise.
    pub(super) fn half_step(&self, step: &Step) -> f64 {
        (step.length / 2.0).min(self.norm(step.drives).recip())
    }

    /// The key under which a [`Propagator`](super::propagator::Propagator) caches the exponential.
    /// It is NaN, which never matches, if the generator depends on time.
    #[inline(always)]
    pub(super) fn cache_key(&self, duration: f64) -> f64 {
        if self.is_constant() { duration } else { f64::NAN }
    }
}

/// Adds `scale` times the image of `state` under a weighted sum of `maps` to `total`.
#[inline(always)]
pub fn add_images<'a, V: Lanes>(
    maps: impl Iterator<Item = (f64, &'a SparseMap)>,
    scale: V,
    state: &[V],
    total: &mut [V],
) {
    for (weight, map) in maps {
        if weight != 0.0 {
            map.add_image(scale * weight, state, total);
        }
    }
}

/// Makes `values` a list of `size` zeros.
#[inline(always)]
pub fn clear<V: Lanes>(values: &mut Vec<V>, size: usize) {
    values.resize(size, V::zero());
    values.fill(V::zero());
}

/// Adds `weight` times `values` to `total`.
#[inline(always)]
pub fn add_scaled<V: Lanes>(weight: V, values: &[V], total: &mut [V]) {
    for (sum, value) in total.iter_mut().zip(values) {
        *sum = value.mul_add(weight, *sum);
    }
}

/// Writes `values` to `state`, scaled to unit trace.
#[inline(always)]
pub fn normalize_into<V: Lanes>(values: &[V], state: &mut [V]) {
    let scale = V::one() / values[0];
    for (coefficient, value) in state.iter_mut().zip(values) {
        *coefficient = *value * scale;
    }
    state[0] = V::one();
}

/// Applies `exp(Σ weight · map)` to `state`, summing the Taylor series down to rounding.
pub fn exponentiate<'a, V: Lanes>(
    generator: impl Iterator<Item = (f64, &'a SparseMap)> + Clone,
    state: &mut [V],
    [term, next]: &mut [Vec<V>; 2],
) {
    let norm: f64 = generator.clone().map(|(weight, map)| weight.abs() * map.norm).sum();
    let slices = norm.ceil();
    vectorized!(V, {
        for _ in 0..slices as u64 {
            term.clear();
            term.extend_from_slice(state);
            let (mut order, mut bound) = (1.0, norm / slices);
            while bound > f64::EPSILON {
                clear(next, state.len());
                add_images(generator.clone(), V::splat((slices * order).recip()), term, next);
                add_scaled(V::one(), next, state);
                std::mem::swap(term, next);
                order += 1.0;
                bound *= norm / (slices * order);
            }
        }
    })
}
