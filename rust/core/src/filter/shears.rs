//! Control rotations under a sign law, at two fused multiply-adds a pair instead of four products.
//!
//! All angles then have one size. So a rotation is two shears times constant scale factors, and
//! those are deferred to the noise's pass over the state, which scales each coefficient anyway.

use super::rotor::Rotor;
use super::rotor_layout::{Group, Orbits};
use crate::simd::{Lanes, vectorized};

/// Beyond this angle, the tangent's rounding error outweighs the saving.
const MAX_ANGLE: f64 = 0.5;

/// For up to three turns of a group: the input, and the factors of its two shears.
type Factors = [(usize, [f64; 2]); 3];

pub struct Shears {
    /// Each group's factors, for positive inputs.
    factors: Vec<Factors>,
    /// What each coefficient still has to be multiplied by.
    pub deferred_scales: Vec<f64>,
}

impl Shears {
    /// The shears for inputs whose size times their duration is `impulse`. A deferred scale must
    /// not change between two coefficients that a later group mixes, so the groups have to commute.
    pub fn new(rotor: &Rotor, impulse: f64, coefficients: usize) -> Option<Self> {
        let planned = rotor.groups.iter().map(|group| shear_factors(group, impulse));
        let (factors, by_axis): (Vec<_>, Vec<_>) =
            planned.collect::<Option<_>>().filter(|_| rotor.groups_commute)?;
        let mut deferred_scales = vec![1.0; coefficients];
        for pass in &rotor.passes {
            let own = by_axis[pass.group];
            match &pass.orbits {
                Orbits::Pairs(pairs) => pairs.scale(own, &mut deferred_scales),
                Orbits::Triples(triples, _) => triples.scale(own, &mut deferred_scales),
            }
        }
        Some(Self { factors, deferred_scales })
    }

    #[inline(never)]
    pub fn apply<V: Lanes>(&self, rotor: &Rotor, inputs: &[V], state: &mut [V]) {
        vectorized!(V, {
            for pass in &rotor.passes {
                let [x, y, z] = &self.factors[pass.group];
                match &pass.orbits {
                    Orbits::Pairs(pairs) => {
                        let tan = V::splat(x.1[1]).times_sign_of(inputs[x.0]);
                        pairs.transform(
                            state,
                            #[inline(always)]
                            |tile, [a, b]| {
                                [(-b).mul_add(tan.tile(tile), a), a.mul_add(tan.tile(tile), b)]
                            },
                        );
                    }
                    Orbits::Triples(triples, [y_sign, z_sign]) => {
                        let x = signed(x, y_sign * z_sign, inputs);
                        let (y, z) = (signed(y, *z_sign, inputs), signed(z, *y_sign, inputs));
                        triples.transform(
                            state,
                            #[inline(always)]
                            |tile, [a, b, c]| {
                                let (b, c) = sheared(&x, tile, b, c);
                                let (c, a) = sheared(&y, tile, c, a);
                                let (a, b) = sheared(&z, tile, a, b);
                                [a, b, c]
                            },
                        );
                    }
                }
            }
        })
    }
}

/// A group's factors, and the deferred scale that they leave on each member of an orbit.
fn shear_factors(group: &Group, impulse: f64) -> Option<(Factors, [f64; 3])> {
    let (mut factors, mut deferred_scales) = (Factors::default(), [1.0; 3]);
    for (axis, turn) in group.turns.iter().enumerate() {
        let angle = 2.0 * turn.weight * impulse;
        if turn.axis != axis || angle.abs() > MAX_ANGLE {
            return None;
        }
        let (tan, cos) = (angle.tan(), angle.cos());
        if group.is_plane() {
            return Some(([(turn.input, [-tan, tan]); 3], [cos; 3]));
        }
        // The second shear reads the result of the first, so that neither needs a copy.
        let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
        let ratio = deferred_scales[second] / deferred_scales[first];
        factors[axis] = (turn.input, [-tan * ratio, tan * cos * cos / ratio]);
        deferred_scales[first] *= cos;
        deferred_scales[second] /= cos;
    }
    Some((factors, deferred_scales))
}

#[inline(always)]
fn signed<V: Lanes>(
    &(input, [first, second]): &(usize, [f64; 2]),
    sign: f64,
    inputs: &[V],
) -> [V; 2] {
    let input = inputs[input];
    [V::splat(first * sign).times_sign_of(input), V::splat(second * sign).times_sign_of(input)]
}

#[inline(always)]
fn sheared<V: Lanes>(factors: &[V; 2], tile: usize, a: V::Tile, b: V::Tile) -> (V::Tile, V::Tile) {
    let a = b.mul_add(factors[0].tile(tile), a);
    (a, a.mul_add(factors[1].tile(tile), b))
}
