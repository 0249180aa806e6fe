//! Exact evolution of a state vector under Pauli Hamiltonian terms, one after another.

use super::amplitudes::Amplitude;
use crate::algebra::{Pauli, pair_index};
use crate::filter::{Step, Term};
use crate::simd::math::{sin_cos, turned};
use crate::simd::{Lanes, vectorized};

/// Applies each term for the time `duration`. One that is idle in all lanes costs nothing.
pub fn rotate<V: Lanes>(
    terms: &[Term],
    inputs: &[V],
    duration: f64,
    step: &Step,
    vector: &mut [Amplitude<V>],
) {
    vectorized!(V, {
        for &Term { pauli, input, weight } in terms {
            let angle = inputs[input] * (weight * duration);
            if angle.abs().same_bits(V::zero()) || (step.is_cancelled)(vector.len()) {
                continue;
            }
            let (sin, cos) = sin_cos(angle);
            let phase = pauli.phase();
            let sin = sin * (phase.re + phase.im);
            match (pauli.x, phase.im == 0.0) {
                (0, _) => turn_phases(pauli, cos, [sin, -sin], vector),
                (_, true) => turn_pairs::<V, true>(pauli, cos, [sin, -sin], vector),
                (_, false) => turn_pairs::<V, false>(pauli, cos, [sin, -sin], vector),
            }
        }
    })
}

/// `sines` holds the sine where the string's sign is plus, and where it is minus.
#[inline(always)]
fn turn_phases<V: Lanes>(pauli: Pauli, cos: V, sines: [V; 2], vector: &mut [Amplitude<V>]) {
    for (index, a) in vector.iter_mut().enumerate() {
        (a.im, a.re) = turned(a.im, a.re, cos, sines[pauli.parity_on(index)]);
    }
}

/// A string with a real matrix turns real parts into imaginary ones. Any other keeps them apart.
#[inline(always)]
fn turn_pairs<V: Lanes, const IS_REAL: bool>(
    pauli: Pauli,
    cos: V,
    sines: [V; 2],
    vector: &mut [Amplitude<V>],
) {
    let flip = pauli.x as usize;
    for pair in 0..vector.len() / 2 {
        let index = pair_index(pair, flip);
        let (mut a, mut b) = (vector[index], vector[index ^ flip]);
        let sin = sines[pauli.parity_on(index)];
        if IS_REAL {
            (b.im, a.re) = turned(b.im, a.re, cos, sin);
            (a.im, b.re) = turned(a.im, b.re, cos, sin);
        } else {
            (a.re, b.re) = turned(a.re, b.re, cos, sin);
            (a.im, b.im) = turned(a.im, b.im, cos, sin);
        }
        (vector[index], vector[index ^ flip]) = (a, b);
    }
}
