//! [`Lanes`] as an array of the processor's vectors.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

use fearless_simd::prelude::*;

use super::Lanes;
use super::dispatch::Detected;
use super::normal::normals;

/// `N` vectors, in tiles of `T`.
#[derive(Clone, Copy)]
pub(super) struct Wide<S: Simd, const N: usize, const T: usize>([S::f64s; N]);

/// Evaluates an expression on each vector of the named operands.
macro_rules! each {
    ($first:ident $(, $other:ident)* => $value:expr) => {{
        let mut vectors = $first.0;
        for (_index, vector) in vectors.iter_mut().enumerate() {
            let $first = *vector;
            $(let $other = $other.0[_index];)*
            *vector = $value;
        }
        Wide(vectors)
    }};
}

/// Defines methods whose operands are all lanes.
macro_rules! lanewise {
    ($($name:ident($first:ident $(, $other:ident)*) => $value:expr;)+) => {$(
        #[inline(always)]
        fn $name(self $(, $other: Self)*) -> Self {
            let $first = self;
            each!($first $(, $other)* => $value)
        }
    )+};
}

macro_rules! arithmetic {
    ($($operator:ident::$method:ident),+) => {$(
        impl<S: Detected, const N: usize, const T: usize> $operator for Wide<S, N, T> {
            type Output = Self;
            lanewise! { $method(a, b) => a.$method(b); }
        }

        impl<S: Detected, const N: usize, const T: usize> $operator<f64> for Wide<S, N, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, value: f64) -> Self {
                self.$method(Self::splat(value))
            }
        }
    )+};
}

arithmetic!(Add::add, Sub::sub, Mul::mul, Div::div);

impl<S: Detected, const N: usize, const T: usize> Neg for Wide<S, N, T> {
    type Output = Self;
    lanewise! { neg(a) => -a; }
}

impl<S: Detected, const N: usize, const T: usize> AddAssign for Wide<S, N, T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Detected, const N: usize, const T: usize> MulAssign for Wide<S, N, T> {
    #[inline(always)]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl<S: Detected, const N: usize, const T: usize> Lanes for Wide<S, N, T> {
    const COUNT: usize = N * S::f64s::LEN;
    const TILES: usize = N / T;
    type Tile = Wide<S, T, T>;

    #[inline(always)]
    fn tile(&self, tile: usize) -> Self::Tile {
        Wide(self.0.as_chunks().0[tile])
    }

    #[inline(always)]
    fn set_tile(&mut self, tile: usize, value: Self::Tile) {
        self.0.as_chunks_mut().0[tile] = value.0;
    }

    #[inline(always)]
    fn vectorize<R>(body: impl FnOnce() -> R) -> R {
        S::token_of_detected().vectorize(body)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([S::f64s::splat(S::token_of_detected(), value); N])
    }

    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut lanes = Self::zero();
        for (vector, own) in lanes.0.iter_mut().zip(values.chunks_exact(S::f64s::LEN)) {
            vector.as_mut_slice().copy_from_slice(own);
        }
        lanes
    }

    #[inline(always)]
    fn store(&self, values: &mut [f64]) {
        for (vector, own) in self.0.iter().zip(values.chunks_exact_mut(S::f64s::LEN)) {
            own.copy_from_slice(vector.as_slice());
        }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane / S::f64s::LEN][lane % S::f64s::LEN]
    }

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane / S::f64s::LEN][lane % S::f64s::LEN]
    }

    lanewise! {
        mul_add(a, factor, addend) => a.mul_add(factor, addend);
        sqrt(a) => a.sqrt();
        abs(a) => a.abs();
        // NEON's own minimum and maximum would pass a NaN on.
        min(a, b) => a.simd_lt(b).select(a, b);
        max(a, b) => b.simd_lt(a).select(a, b);
        if_below(a, bound, then, otherwise) => a.simd_lt(bound).select(then, otherwise);
        bits_add(a, b) => S::f64s::from_bits(a.to_bits() + b.to_bits());
        bits_and(a, b) => S::f64s::from_bits(a.to_bits() & b.to_bits());
        bits_or(a, b) => S::f64s::from_bits(a.to_bits() | b.to_bits());
        bits_xor(a, b) => S::f64s::from_bits(a.to_bits() ^ b.to_bits());
    }

    #[inline(always)]
    fn bits_left(self, shift: u32) -> Self {
        let a = self;
        each!(a => S::f64s::from_bits(a.to_bits() << shift))
    }

    #[inline(always)]
    fn bits_right(self, shift: u32) -> Self {
        let a = self;
        each!(a => S::f64s::from_bits(a.to_bits() >> shift))
    }

    #[inline(always)]
    fn normals(self, other: Self) -> [Self; 4] {
        let mut all = [self; 4];
        for index in 0..N {
            for (own, vector) in all.iter_mut().zip(normals::<S>(self.0[index], other.0[index])) {
                own.0[index] = vector;
            }
        }
        all
    }

    #[inline(always)]
    fn below(self, bound: Self) -> u64 {
        let mut bits = 0;
        for index in 0..N {
            bits |= self.0[index].simd_lt(bound.0[index]).to_bitmask() << (index * S::f64s::LEN);
        }
        bits
    }

    #[inline(always)]
    fn same_bits(self, other: Self) -> bool {
        let differences = self.bits_xor(other).0;
        let mut any = differences[0].to_bits();
        for difference in &differences[1..] {
            any |= difference.to_bits();
        }
        any.simd_eq(0).all_true()
    }
}
