//! The initial state as a product of mixtures, from which each trajectory draws its vector.

use num_complex::Complex64;

use crate::algebra::{PauliSum, dense};
use crate::code::CodeBasis;
use crate::model::State;

/// A weight below this is rounding.
const ROUNDING: f64 = 1e-14;

/// Normalised vectors, each with the sum of the probabilities up to and including its own.
struct Mixture(Vec<(Vec<Complex64>, f64)>);

impl Mixture {
    /// The columns of the Cholesky factor, largest pivot first. Any decomposition of the density
    /// matrix gives the same means, and this one gives a pure state a single vector.
    fn new(expectations: &PauliSum, qubits: usize) -> Self {
        let size = 1 << qubits;
        let terms = expectations.terms().iter();
        let mut rest =
            dense::compose(terms.map(|&(p, v)| (p.reversed(qubits), v / size as f64)), qubits);
        let (mut members, mut total) = (Vec::new(), 0.0);
        while members.len() < size {
            let diagonal = (0..size).map(|at| (at, rest[at * size + at].re));
            let (pivot, largest) = diagonal.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            if largest < ROUNDING {
                break;
            }
            let column: Vec<_> =
                rest.chunks_exact(size).map(|row| row[pivot] / largest.sqrt()).collect();
            for (row, left) in rest.chunks_exact_mut(size).zip(&column) {
                row.iter_mut()
                    .zip(&column)
                    .for_each(|(entry, right)| *entry -= left * right.conj());
            }
            let weight: f64 = column.iter().map(Complex64::norm_sqr).sum();
            total += weight;
            members.push((column.iter().map(|entry| entry / weight.sqrt()).collect(), total));
        }
        Self(members)
    }

    fn draw(&self, uniform: f64) -> &[Complex64] {
        let earlier = &self.0[..self.0.len() - 1];
        &self.0[earlier.partition_point(|member| member.1 < uniform)].0
    }
}

pub struct InitialMixture {
    /// The lowest bits of the index, which start at zero: those of a codeword's syndrome.
    pub zeros: usize,
    /// The mixtures for the higher bits, in order.
    factors: Vec<Mixture>,
}

impl InitialMixture {
    pub fn new(state: &State, basis: &CodeBasis) -> Self {
        match state {
            State::Logical(product) => {
                let encoded: usize = product.0.iter().map(|factor| factor.qubits).sum();
                let gauge = basis.syndrome_bits() + encoded..basis.qubits();
                let factors = product.0.iter().map(|f| Mixture::new(&f.values, f.qubits));
                let mixed = gauge.map(|_| Mixture::new(&PauliSum::identity(), 1));
                Self { zeros: basis.syndrome_bits(), factors: factors.chain(mixed).collect() }
            }
            State::Physical(values) => {
                Self { zeros: 0, factors: vec![Mixture::new(&basis.sum(values), basis.qubits())] }
            }
        }
    }

    /// The amplitudes of the indices whose lowest bits are zero.
    pub fn draw(&self, mut uniform: impl FnMut() -> f64) -> Vec<Complex64> {
        self.factors.iter().fold(vec![Complex64::ONE], |lower, factor| {
            let higher = factor.draw(uniform());
            higher.iter().flat_map(|high| lower.iter().map(move |low| high * low)).collect()
        })
    }
}
