//! Exact evolution under Pauli Hamiltonian terms, one after another.
//!
//! `exp(-iθP/2)` turns pairs of coefficients by `θ`. Consecutive terms that act as X, Y and Z of one
//! qubit are merged into a single 3×3 rotation of triples.

use super::equation::Term;
use super::positions::Positions;
use super::rotor_layout::{Group, Orbits, Pass, lay_out};
use crate::algebra::Basis;
use crate::simd::math::{sin_cos, turned};
use crate::simd::{Lanes, vectorized};

pub struct Rotor {
    pub(super) groups: Vec<Group>,
    pub(super) passes: Vec<Pass>,
    pub(super) groups_commute: bool,
}

/// The last angle of a term. A switching or constant term repeats its size, and so skips the sine.
#[derive(Clone, Copy)]
struct Angle<V> {
    size: V,
    sin: V,
    cos: V,
}

/// What a [`Rotor`] keeps for one block of trajectories.
pub struct RotorMemory<V> {
    angles: Vec<Angle<V>>,
    /// For each group, its matrix. A plane rotation uses the first row for its cosine and sine.
    matrices: Vec<[[V; 3]; 3]>,
}

impl Rotor {
    pub fn new(basis: &Basis, terms: &[Term]) -> Self {
        let (groups, passes) = lay_out(basis, terms);
        let commutes = |at: usize| groups[..at].iter().all(|other| other.commutes(&groups[at]));
        Self { groups_commute: (0..groups.len()).all(commutes), groups, passes }
    }

    pub fn size(&self) -> usize {
        self.passes.iter().map(Pass::size).sum()
    }

    pub fn memory<V: Lanes>(&self) -> RotorMemory<V> {
        let terms = self.groups.iter().map(|group| group.turns.len()).sum();
        RotorMemory {
            angles: vec![Angle { size: V::zero(), sin: V::zero(), cos: V::one() }; terms],
            matrices: vec![[[V::zero(); 3]; 3]; self.groups.len()],
        }
    }

    /// Applies each term for the time `duration`.
    #[inline(always)]
    pub fn apply<V: Lanes>(
        &self,
        memory: &mut RotorMemory<V>,
        inputs: &[V],
        duration: f64,
        state: &mut [V],
    ) {
        if !self.groups.is_empty() && duration != 0.0 {
            self.prepare(memory, inputs, duration);
            self.rotate(&memory.matrices, state);
        }
    }

    #[inline(never)]
    fn prepare<V: Lanes>(&self, memory: &mut RotorMemory<V>, inputs: &[V], duration: f64) {
        vectorized!(V, {
            let mut angles = memory.angles.iter_mut();
            for (group, matrix) in self.groups.iter().zip(&mut memory.matrices) {
                if !group.is_plane() {
                    let (one, zero) = (V::one(), V::zero());
                    *matrix = [[one, zero, zero], [zero, one, zero], [zero, zero, one]];
                }
                for (turn, last) in group.turns.iter().zip(&mut angles) {
                    let angle = inputs[turn.input] * (2.0 * turn.weight * duration);
                    if !angle.abs().same_bits(last.size) {
                        last.size = angle.abs();
                        (last.sin, last.cos) = sin_cos(last.size);
                    }
                    let (sin, cos) = (last.sin.times_sign_of(angle), last.cos);
                    if group.is_plane() {
                        (matrix[0][0], matrix[0][1]) = (cos, sin);
                    } else {
                        let (first, second) = ((turn.axis + 1) % 3, (turn.axis + 2) % 3);
                        for column in [0, 1, 2] {
                            (matrix[first][column], matrix[second][column]) =
                                turned(matrix[first][column], matrix[second][column], cos, sin);
                        }
                    }
                }
            }
        })
    }

    #[inline(never)]
    fn rotate<V: Lanes>(&self, matrices: &[[[V; 3]; 3]], state: &mut [V]) {
        vectorized!(V, {
            for pass in &self.passes {
                let matrix = &matrices[pass.group];
                match &pass.orbits {
                    Orbits::Pairs(pairs) => {
                        rotate_pairs(&matrix[0][0], &matrix[0][1], pairs, state)
                    }
                    Orbits::Triples(triples, signs) => {
                        rotate_triples(matrix, *signs, triples, state)
                    }
                }
            }
        })
    }
}

#[inline(always)]
fn rotate_pairs<V: Lanes>(cos: &V, sin: &V, pairs: &Positions<2>, state: &mut [V]) {
    pairs.transform(
        state,
        #[inline(always)]
        |tile, [a, b]| turned(a, b, cos.tile(tile), sin.tile(tile)).into(),
    );
}

/// The second and third coefficient of each triple are stored with `signs`.
#[inline(always)]
fn rotate_triples<V: Lanes>(
    matrix: &[[V; 3]; 3],
    [y, z]: [f64; 2],
    triples: &Positions<3>,
    state: &mut [V],
) {
    let [a, b, c] = *matrix;
    let rows = [
        [a[0], a[1] * y, a[2] * z],
        [b[0] * y, b[1], b[2] * (y * z)],
        [c[0] * z, c[1] * (y * z), c[2]],
    ];
    triples.transform(
        state,
        #[inline(always)]
        |tile, xyz| [dot(&rows[0], tile, xyz), dot(&rows[1], tile, xyz), dot(&rows[2], tile, xyz)],
    );
}

#[inline(always)]
fn dot<V: Lanes>([a, b, c]: &[V; 3], tile: usize, [x, y, z]: [V::Tile; 3]) -> V::Tile {
    c.tile(tile).mul_add(z, b.tile(tile).mul_add(y, a.tile(tile) * x))
}
