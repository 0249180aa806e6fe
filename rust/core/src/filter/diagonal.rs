//! Detectors that read parities of an index, as stabilizers do of the syndrome.

use crate::algebra::parity;
use crate::simd::Lanes;
use crate::simd::math::exp;

/// Keeps a record that contradicts every index from leaving nothing to normalise.
const MIN_WEIGHT: f64 = 1e-100;

#[derive(Debug, Clone, Copy)]
pub struct DiagonalDetector {
    pub channel: usize,
    /// The bits whose parity it reads. There is at least one.
    pub mask: usize,
    /// The mean signal where that parity is even.
    pub level: f64,
}

pub struct Diagonal {
    /// The detectors, in the order of their highest bits.
    pub detectors: Vec<DiagonalDetector>,
    pub bits: usize,
}

impl Diagonal {
    pub fn new(mut detectors: Vec<DiagonalDetector>, min_bits: usize) -> Self {
        detectors.sort_by_key(|detector| detector.mask);
        let used = detectors.last().map_or(0, |detector| detector.mask.ilog2() as usize + 1);
        Self { detectors, bits: used.max(min_bits) }
    }

    /// Writes the factor, at most one, by which `increments` scale the amplitude of each index.
    /// Returns the sum of the `probabilities` after that.
    #[inline(always)]
    pub fn write_kraus_factors<V: Lanes>(
        &self,
        increments: &[V],
        probabilities: &[V],
        weights: &mut Vec<V>,
    ) -> V {
        weights.clear();
        weights.push(V::one());
        for &DiagonalDetector { channel, mask, level } in &self.detectors {
            while weights.len() <= mask {
                weights.extend_from_within(..);
            }
            let (theta, zero, one) = (increments[channel] * level, V::zero(), V::one());
            let against = exp(-theta.abs());
            let factors = [theta.if_below(zero, against, one), theta.if_below(zero, one, against)];
            for (index, weight) in weights.iter_mut().enumerate() {
                *weight *= factors[parity(index & mask)];
            }
        }
        while weights.len() < probabilities.len() {
            weights.extend_from_within(..);
        }
        let mut total = V::zero();
        for (weight, &probability) in weights.iter_mut().zip(probabilities) {
            *weight = *weight + MIN_WEIGHT;
            total += *weight * *weight * probability;
        }
        total
    }
}
