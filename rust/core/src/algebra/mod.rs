//! Pauli strings, their sums, maps between density matrices, and the bases those maps reach.

mod basis;
mod checks;
pub mod dense;
mod driven;
mod long;
mod long_span;
mod matrix;
mod operator;
mod pauli;
mod span;
mod sum;
mod superoperator;

pub use basis::{Basis, closure};
pub use checks::Checks;
pub use driven::{Driven, Monomial};
pub use long::{LongOperator, LongPauli, LongSigned, LongSum};
pub use long_span::LongSpan;
pub use matrix::Matrix;
pub use operator::Operator;
pub use pauli::{Pauli, Signed};
pub use span::Span;
pub use sum::PauliSum;
pub use superoperator::Superoperator;

use std::ops::{Add, Sub};

/// Replaces `values[a]` by the sum over `s` of `(-1)^(a·s) values[s]`. The length is a power of two.
pub(crate) fn walsh_hadamard<T: Copy + Add<Output = T> + Sub<Output = T>>(values: &mut [T]) {
    for level in 0..values.len().trailing_zeros() {
        for chunk in values.chunks_exact_mut(2 << level) {
            let (low, high) = chunk.split_at_mut(1 << level);
            for (a, b) in low.iter_mut().zip(high) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
    }
}

/// One if an odd number of bits is set, and otherwise zero.
#[inline(always)]
pub(crate) fn parity(bits: usize) -> usize {
    bits.count_ones() as usize & 1
}

/// The lower index of the `pair`-th pair of indices that differ by `mask`, which is not zero.
#[inline(always)]
pub(crate) fn pair_index(pair: usize, mask: usize) -> usize {
    pair + (pair & (usize::MAX << mask.ilog2()))
}

/// The positions of the set bits, lowest first.
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
