//! Conversion between Pauli sums and row-major matrices, with qubit 0 as the first tensor factor.

use num_complex::Complex64;

use super::sum::CANCELLATION_TOLERANCE;
use super::{Pauli, PauliSum, walsh_hadamard};

/// The Pauli sum of a `2^qubits` square matrix.
pub fn decompose(matrix: &[Complex64], qubits: usize) -> PauliSum {
    let size = 1 << qubits;
    let floor =
        CANCELLATION_TOLERANCE * matrix.iter().map(|entry| entry.l1_norm()).fold(0.0, f64::max);
    let mut terms = Vec::new();
    for x in 0..size {
        let mut traces: Vec<_> = (0..size).map(|row| matrix[row * size + (row ^ x)]).collect();
        walsh_hadamard(&mut traces);
        for (z, trace) in traces.into_iter().enumerate().filter(|(_, t)| t.l1_norm() > floor) {
            let pauli = Pauli { x: x as u64, z: z as u64 }.reversed(qubits);
            terms.push((pauli, trace * pauli.phase() / size as f64));
        }
    }
    terms.into_iter().collect()
}

/// The matrix of a sum of distinct Pauli strings.
pub fn compose(
    terms: impl IntoIterator<Item = (Pauli, Complex64)>,
    qubits: usize,
) -> Vec<Complex64> {
    let size = 1 << qubits;
    let mut bands = vec![Complex64::ZERO; size * size];
    for (pauli, coefficient) in terms {
        let Pauli { x, z } = pauli.reversed(qubits);
        bands[x as usize * size + z as usize] = coefficient * pauli.phase();
    }
    bands.chunks_exact_mut(size).for_each(walsh_hadamard);
    (0..size * size).map(|at| bands[((at / size) ^ (at % size)) * size + at % size]).collect()
}

/// The tensor product of two square matrices.
pub fn kronecker(left: &[Complex64], right: &[Complex64]) -> Vec<Complex64> {
    let mut product = Vec::with_capacity(left.len() * right.len());
    for left_row in left.chunks_exact(left.len().isqrt()) {
        for right_row in right.chunks_exact(right.len().isqrt()) {
            product.extend(left_row.iter().flat_map(|a| right_row.iter().map(move |b| a * b)));
        }
    }
    product
}
