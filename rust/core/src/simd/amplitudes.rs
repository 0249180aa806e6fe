//! State vectors, one in each lane, and what is done to them without tables.

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::simd::{Lanes, vectorized};

#[derive(Clone, Copy)]
pub struct Amplitude<V> {
    pub re: V,
    pub im: V,
}

impl<V: Lanes> Amplitude<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { re: V::zero(), im: V::zero() }
    }

    /// `self + weight · other`.
    #[inline(always)]
    pub fn plus(self, weight: V, other: Self) -> Self {
        Self { re: other.re.mul_add(weight, self.re), im: other.im.mul_add(weight, self.im) }
    }

    #[inline(always)]
    pub fn scaled(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// The real part of `self* · other`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        self.re.mul_add(other.re, self.im * other.im)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self::zero().plus_product(self, other)
    }

    /// `self + left · right`.
    #[inline(always)]
    pub fn plus_product(self, left: Self, right: Self) -> Self {
        Self {
            re: (-left.im).mul_add(right.im, left.re.mul_add(right.re, self.re)),
            im: left.im.mul_add(right.re, left.re.mul_add(right.im, self.im)),
        }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn real(re: V) -> Self {
        Self { re, im: V::zero() }
    }

    #[inline(always)]
    pub fn splat(value: Complex64) -> Self {
        Self { re: V::splat(value.re), im: V::splat(value.im) }
    }

    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.lane(lane), self.im.lane(lane))
    }

    pub fn set_lane(&mut self, lane: usize, value: Complex64) {
        (*self.re.lane_mut(lane), *self.im.lane_mut(lane)) = (value.re, value.im);
    }
}

/// On qubits, bit `q` of an index is the value of qubit `q`.
pub type Vector<V> = Vec<Amplitude<V>>;

pub fn clear<V: Lanes>(vector: &mut Vector<V>, size: usize) {
    vectorized!(V, {
        vector.clear();
        vector.resize(size, Amplitude::zero());
    })
}

/// The real part of `⟨left|right⟩`.
pub fn overlap<V: Lanes>(left: &[Amplitude<V>], right: &[Amplitude<V>]) -> V {
    vectorized!(V, {
        let mut total = V::zero();
        for (a, b) in left.iter().zip(right) {
            total += a.dot(*b);
        }
        total
    })
}

/// Adds `weight` times `vector` to `total`.
pub fn add_scaled<V: Lanes>(weight: V, vector: &[Amplitude<V>], total: &mut [Amplitude<V>]) {
    vectorized!(V, {
        for (sum, amplitude) in total.iter_mut().zip(vector) {
            *sum = sum.plus(weight, *amplitude);
        }
    })
}

pub fn normalize<V: Lanes>(vector: &mut [Amplitude<V>]) {
    vectorized!(V, {
        let factor = V::one() / overlap(vector, vector).sqrt();
        for amplitude in vector {
            *amplitude = amplitude.scaled(factor);
        }
    })
}

/// Copies `source` to `target` in the lanes where `value < bound`.
pub fn copy_where_below<V: Lanes>(
    value: V,
    bound: V,
    source: &[Amplitude<V>],
    target: &mut [Amplitude<V>],
) {
    vectorized!(V, {
        for (old, new) in target.iter_mut().zip(source) {
            old.re = value.if_below(bound, new.re, old.re);
            old.im = value.if_below(bound, new.im, old.im);
        }
    })
}

/// Applies a Pauli string to one lane, up to an overall phase.
pub fn pulse<V: Lanes>(vector: &mut [Amplitude<V>], lane: usize, pauli: Pauli) {
    if pauli == Pauli::IDENTITY {
        return;
    }
    vectorized!(V, {
        for index in 0..vector.len() {
            let partner = index ^ pauli.x as usize;
            if index <= partner {
                let moved = [index, partner].map(|at| vector[at].lane(lane) * pauli.sign_on(at));
                vector[partner].set_lane(lane, moved[0]);
                vector[index].set_lane(lane, moved[1]);
            }
        }
    })
}
