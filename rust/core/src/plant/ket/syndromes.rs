//! Weak and strong measurements of the low bits of the index, which hold the syndrome.

use crate::algebra::{Pauli, set_bits};
use crate::filter::{Diagonal, DiagonalDetector, Step};
use crate::simd::amplitudes::{Amplitude, normalize, pulse};
use crate::simd::{Lanes, vectorized};

/// Makes `probabilities` the probability of each value of the lowest `bits`.
#[inline(always)]
fn marginal<V: Lanes>(vector: &[Amplitude<V>], bits: usize, probabilities: &mut Vec<V>) {
    probabilities.clear();
    probabilities.resize(1 << bits, V::zero());
    for part in vector.chunks_exact(1 << bits) {
        for (probability, amplitude) in probabilities.iter_mut().zip(part) {
            *probability += amplitude.dot(*amplitude);
        }
    }
}

/// An index drawn in proportion to `probabilities`, which add up to one, in the bits of each lane.
#[inline(always)]
fn draw<V: Lanes>(probabilities: &[V], uniform: V) -> V {
    // The margin keeps rounding from reaching an index at the end that has zero probability.
    let (mut place, mut drawn) = (uniform * (1.0 - 1e-9), V::zero());
    for (index, &probability) in (0..).zip(probabilities) {
        drawn = place.if_below(V::zero(), drawn, V::splat_bits(index));
        place = place - probability;
    }
    drawn
}

/// Turns the detectors' normal numbers in `increments` into their record. It is exact.
pub fn measure<V: Lanes>(
    diagonal: &Diagonal,
    step: &Step,
    uniform: V,
    increments: &mut [V],
    vector: &mut [Amplitude<V>],
    [probabilities, weights]: &mut [Vec<V>; 2],
) {
    vectorized!(V, {
        marginal(vector, diagonal.bits, probabilities);
        let drawn = draw(probabilities, uniform);
        for &DiagonalDetector { channel, mask, level } in &diagonal.detectors {
            let mut signal = V::splat(level * step.length);
            for bit in set_bits(mask as u64) {
                signal = signal.times_sign_of(drawn.bits_left(63 - bit as u32));
            }
            increments[channel] = increments[channel].mul_add(V::splat(step.sqrt_length), signal);
        }
        let scale =
            V::one() / diagonal.write_kraus_factors(increments, probabilities, weights).sqrt();
        for part in vector.chunks_exact_mut(weights.len()) {
            for (amplitude, &weight) in part.iter_mut().zip(&*weights) {
                *amplitude = amplitude.scaled(weight * scale);
            }
        }
    })
}

/// A round of discrete correction: draws a syndrome, projects onto it, and applies its recovery.
pub fn recover<V: Lanes>(
    recoveries: &[Pauli],
    uniform: V,
    vector: &mut [Amplitude<V>],
    probabilities: &mut Vec<V>,
) {
    marginal(vector, recoveries.len().ilog2() as usize, probabilities);
    let drawn = draw(probabilities, uniform);
    for lane in 0..V::COUNT {
        pulse(vector, lane, recoveries[drawn.lane(lane).to_bits() as usize]);
    }
    for part in vector.chunks_exact_mut(recoveries.len()) {
        part[1..].fill(Amplitude::zero());
    }
    normalize(vector);
}
