//! Exact evolution of a state vector under Pauli Hamiltonian terms, one after another.

use crate::algebra::Pauli;
use crate::filter::{Step, Term};
use crate::simd::amplitudes::Amplitude;
use crate::simd::math::{sin_cos, turned};
use crate::simd::{Lanes, vectorized};

/// Beyond this angle the tangent is not worth its rounding.
const LARGEST_SHEAR: f64 = 0.5;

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
            if !angle.abs().same_bits(V::zero()) && !(step.is_cancelled)(vector.len()) {
                let (sin, cos) = sin_cos(angle);
                turn(pauli, Some(cos), sin, vector);
            }
        }
    })
}

/// The same for terms of weight ±1 whose inputs differ only in sign, so that all turn by one `angle`.
/// Their cosines are then taken out, which halves the arithmetic. Returns false if it cannot.
pub fn rotate_by_signs<V: Lanes>(
    terms: &[Term],
    inputs: &[V],
    angle: f64,
    step: &Step,
    vector: &mut [Amplitude<V>],
) -> bool {
    if angle > LARGEST_SHEAR {
        return false;
    }
    let (sin, cos) = angle.sin_cos();
    vectorized!(V, {
        for &Term { pauli, input, weight } in terms.iter() {
            if !(step.is_cancelled)(vector.len()) {
                turn(
                    pauli,
                    None,
                    V::splat(weight * sin / cos).times_sign_of(inputs[input]),
                    vector,
                );
            }
        }
        let cosines = V::splat(cos.powi(terms.len() as i32));
        for amplitude in vector {
            *amplitude = amplitude.scaled(cosines);
        }
    });
    true
}

/// Applies `cos - i sin pauli`. Without `cos`, that is one.
#[inline(always)]
fn turn<V: Lanes>(pauli: Pauli, cos: Option<V>, sin: V, vector: &mut [Amplitude<V>]) {
    let phase = pauli.phase();
    let sin = sin * (phase.re + phase.im);
    match (pauli.x, phase.im == 0.0) {
        (0, _) => turn_phases(pauli, cos, [sin, -sin], vector),
        (_, true) => turn_pairs::<V, true>(pauli, cos, [sin, -sin], vector),
        (_, false) => turn_pairs::<V, false>(pauli, cos, [sin, -sin], vector),
    }
}

#[inline(always)]
fn turn_plane<V: Lanes>(a: V, b: V, cos: Option<V>, sin: V) -> (V, V) {
    match cos {
        Some(cos) => turned(a, b, cos, sin),
        None => ((-sin).mul_add(b, a), sin.mul_add(a, b)),
    }
}

/// `sines` holds the sine where the string's sign is plus, and where it is minus.
#[inline(always)]
fn turn_phases<V: Lanes>(pauli: Pauli, cos: Option<V>, sines: [V; 2], vector: &mut [Amplitude<V>]) {
    for (index, a) in vector.iter_mut().enumerate() {
        (a.im, a.re) = turn_plane(a.im, a.re, cos, sines[pauli.parity_on(index)]);
    }
}

/// A string with a real matrix turns real parts into imaginary ones. Any other keeps them apart.
#[inline(always)]
fn turn_pairs<V: Lanes, const IS_REAL: bool>(
    pauli: Pauli,
    cos: Option<V>,
    sines: [V; 2],
    vector: &mut [Amplitude<V>],
) {
    // Masking with the last index lets the compiler drop the bounds checks.
    let Some(last) = vector.len().checked_sub(1) else { return };
    let flip = pauli.x as usize;
    let (top, mut index) = (1 << flip.ilog2(), 0);
    while index <= last {
        let partner = (index ^ flip) & last;
        let (mut a, mut b) = (vector[index], vector[partner]);
        let sin = sines[pauli.parity_on(index)];
        if IS_REAL {
            (b.im, a.re) = turn_plane(b.im, a.re, cos, sin);
            (a.im, b.re) = turn_plane(a.im, b.re, cos, sin);
        } else {
            (a.re, b.re) = turn_plane(a.re, b.re, cos, sin);
            (a.im, b.im) = turn_plane(a.im, b.im, cos, sin);
        }
        (vector[index], vector[partner]) = (a, b);
        // The next index without the top bit of the flip.
        index = ((index | top) + 1) & !top;
    }
}
