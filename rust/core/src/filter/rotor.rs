//! Exact evolution under Pauli Hamiltonian terms, one after another.
//!
//! `exp(-iθP/2)` turns pairs of coefficients by `θ`. Consecutive terms that act as X, Y and Z of one
//! qubit are merged into a single 3×3 rotation of triples.

use super::equation::Term;
use super::rotor_layout::{Group, Pass, lay_out};
use crate::algebra::Basis;
use crate::simd::math::sin_cos;
use crate::simd::{Lanes, vectorized};

pub struct Rotor {
    groups: Vec<Group>,
    passes: Vec<Pass>,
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
        Self { groups, passes }
    }

    pub fn size(&self) -> usize {
        self.passes.iter().map(|pass| pass.positions.len()).sum()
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
        if !self.groups.is_empty() {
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
                match pass.flipped_axis {
                    _ if pass.is_plane => {
                        rotate_pairs(matrix[0][0], matrix[0][1], &pass.positions, state)
                    }
                    None => rotate_triples::<V, 3>(matrix, &pass.positions, state),
                    Some(0) => rotate_triples::<V, 0>(matrix, &pass.positions, state),
                    Some(1) => rotate_triples::<V, 1>(matrix, &pass.positions, state),
                    Some(_) => rotate_triples::<V, 2>(matrix, &pass.positions, state),
                }
            }
        })
    }
}

#[inline(always)]
fn turned<V: Lanes>(a: V, b: V, cos: V, sin: V) -> (V, V) {
    ((-sin).mul_add(b, cos * a), sin.mul_add(a, cos * b))
}

#[inline(always)]
fn rotate_pairs<V: Lanes>(cos: V, sin: V, positions: &[u32], state: &mut [V]) {
    for &[a, b] in positions.as_chunks().0 {
        let (a, b) = (a as usize, b as usize);
        (state[a], state[b]) = turned(state[a], state[b], cos, sin);
    }
}

/// The coefficient on the axis `FLIPPED`, if there is one, is stored with the opposite sign.
#[inline(always)]
fn rotate_triples<V: Lanes, const FLIPPED: usize>(
    matrix: &[[V; 3]; 3],
    positions: &[u32],
    state: &mut [V],
) {
    let mut matrix = *matrix;
    for (row, entries) in matrix.iter_mut().enumerate() {
        for (column, entry) in entries.iter_mut().enumerate() {
            if (row == FLIPPED) != (column == FLIPPED) {
                *entry = -*entry;
            }
        }
    }
    for triple in positions.as_chunks::<3>().0 {
        let (x, y, z) =
            (state[triple[0] as usize], state[triple[1] as usize], state[triple[2] as usize]);
        for (row, &position) in matrix.iter().zip(triple) {
            state[position as usize] = row[2].mul_add(z, row[1].mul_add(y, row[0] * x));
        }
    }
}
