//! One trajectory per lane, with the instruction set chosen at run time.
//!
//! Kernel code is generic over [`Lanes`] and reads like scalar code. It is compiled to vector
//! instructions only where it is inlined into a `vectorized!` block. So every stage of a step opens
//! with that macro, its helpers are `#[inline(always)]`, and it uses loops rather than closures.

pub(crate) mod amplitudes;
mod dispatch;
mod hadamard;
mod initial_states;
pub mod math;
mod normal;
mod random;
mod wide;

#[cfg(test)]
pub(crate) use dispatch::on_every_lane_count;
pub use dispatch::{InstructionSet, SimdJob, Width};
pub(crate) use hadamard::walsh_hadamard;
pub use initial_states::InitialStates;
pub use random::{Random, Stream, next_uniform};

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

use crate::algebra::pair_index;

/// An `f64` for each of at most 64 trajectories.
pub trait Lanes:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + MulAssign
{
    const COUNT: usize;

    /// As many of the lanes as the registers have room for. Long formulas go tile by tile, inside
    /// the loops over tables, so that nothing spills and all tiles share the cost of those loops.
    type Tile: Lanes;
    const TILES: usize;
    fn tile(&self, tile: usize) -> Self::Tile;
    fn set_tile(&mut self, tile: usize, value: Self::Tile);

    /// Calls `body` with this type's instruction set enabled.
    fn vectorize<R>(body: impl FnOnce() -> R) -> R;

    fn splat(value: f64) -> Self;
    /// `values` has exactly one entry for each lane, here and in `store`.
    fn load(values: &[f64]) -> Self;
    fn store(&self, values: &mut [f64]);
    fn lane(&self, lane: usize) -> f64;
    fn lane_mut(&mut self, lane: usize) -> &mut f64;

    /// `self * factor + addend`, rounded once where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// These two give `other` if either is NaN, on every processor.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;

    /// `then` in the lanes where `self < bound`, and `otherwise` elsewhere.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// One bit per lane, set where `self < bound`.
    fn below(self, bound: Self) -> u64;
    /// Whether all lanes hold the same bits as those of `other`.
    fn same_bits(self, other: Self) -> bool;

    // These treat each lane as a `u64`.
    fn bits_add(self, other: Self) -> Self;
    fn bits_and(self, other: Self) -> Self;
    fn bits_or(self, other: Self) -> Self;
    fn bits_xor(self, other: Self) -> Self;
    fn bits_left(self, shift: u32) -> Self;
    fn bits_right(self, shift: u32) -> Self;
    /// Four standard normal numbers from two words of random bits.
    fn normals(self, other: Self) -> [Self; 4];

    #[inline(always)]
    fn splat_bits(bits: u64) -> Self {
        Self::splat(f64::from_bits(bits))
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }

    /// `self`, negated in the lanes where the sign bit of `other` is set.
    #[inline(always)]
    fn times_sign_of(self, other: Self) -> Self {
        self.bits_xor(other.bits_and(Self::splat(-0.0)))
    }

    /// Takes the first lanes from `values`, and fills the rest with zeros.
    #[inline(always)]
    fn gather(values: impl IntoIterator<Item = f64>) -> Self {
        let mut lanes = Self::zero();
        for (lane, value) in (0..Self::COUNT).zip(values) {
            *lanes.lane_mut(lane) = value;
        }
        lanes
    }
}

/// Compiles a block for the instruction set of a [`Lanes`] type.
macro_rules! vectorized {
    ($lanes:ty, $body:block) => {
        <$lanes as $crate::simd::Lanes>::vectorize(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// Adds `factor` times the entry at `index ^ mask` to each entry. `mask` is not zero.
#[inline(always)]
pub(crate) fn butterfly<V: Lanes>(values: &mut [V], mask: usize, factor: &V) {
    for pair in 0..values.len() / 2 {
        let low = pair_index(pair, mask);
        for tile in 0..V::TILES {
            let (a, b) = (values[low].tile(tile), values[low ^ mask].tile(tile));
            values[low].set_tile(tile, b.mul_add(factor.tile(tile), a));
            values[low ^ mask].set_tile(tile, a.mul_add(factor.tile(tile), b));
        }
    }
}
