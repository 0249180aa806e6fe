//! The likelihood of a record: the product of the factors by which its filter is normalised.

use std::f64::consts::LN_2;

use super::Step;
use super::equation::Parity;
use crate::algebra::set_bits;
use crate::simd::math::tanh_sech;
use crate::simd::{Lanes, vectorized};

/// The running product stays within this factor of one, so that a step cannot overflow it.
const RANGE: f64 = 1e50;
/// Beyond this, `cosh θ` is half of `exp |θ|` to rounding.
const LARGE_ANGLE: f64 = 20.0;

/// The likelihood is `product · exp(exponent)`, which spares most steps a logarithm.
pub struct Likelihood<V> {
    product: V,
    exponent: V,
}

impl<V: Lanes> Likelihood<V> {
    pub fn new() -> Self {
        Self { product: V::one(), exponent: V::zero() }
    }

    /// Multiplies by `factor · exp(exponent)`. A factor that rounding made negative counts as zero.
    pub fn multiply(&mut self, factor: V, exponent: V) {
        let outside = vectorized!(V, {
            self.product *= V::zero().max(factor);
            self.exponent += exponent;
            self.product.below(V::splat(RANGE.recip())) | V::splat(RANGE).below(self.product)
        });
        for lane in set_bits(outside) {
            *self.exponent.lane_mut(lane) +=
                std::mem::replace(self.product.lane_mut(lane), 1.0).ln();
        }
    }

    /// Multiplies by `cosh θ · exp(-level² dt / 2)`, which a Pauli measurement leaves out.
    pub fn multiply_parity_factor(&mut self, parity: &Parity, step: &Step, increments: &[V]) {
        let (factor, exponent) = vectorized!(V, {
            let (angle, large) =
                ((increments[parity.channel] * parity.level).abs(), V::splat(LARGE_ANGLE));
            let cosh = angle.if_below(large, V::one() / tanh_sech(angle).1, V::one());
            let rest = angle.if_below(large, V::zero(), angle - LN_2);
            (cosh, rest - parity.level.powi(2) * step.length / 2.0)
        });
        self.multiply(factor, exponent);
    }

    pub fn logarithm(&self) -> V {
        let each =
            (0..V::COUNT).map(|lane| self.product.lane(lane).ln() + self.exponent.lane(lane));
        V::gather(each)
    }
}
