//! Lists of positions in a state, checked against its size once instead of at every use.
//!
//! Those checks would be a fifth of the instructions in a rotation.
#![allow(unsafe_code)]

use crate::simd::Lanes;

/// Sets of `N` positions.
pub struct Positions<const N: usize> {
    sets: Vec<[u32; N]>,
    /// Above every position.
    bound: usize,
}

impl<const N: usize> Positions<N> {
    pub fn new(flat: &[u32]) -> Self {
        let bound = flat.iter().max().map_or(0, |&last| last as usize + 1);
        Self { sets: flat.as_chunks().0.to_vec(), bound }
    }

    pub fn size(&self) -> usize {
        N * self.sets.len()
    }

    /// Replaces each tile of the values at each set of positions by what `change` makes of it.
    #[inline(always)]
    pub fn transform<V: Lanes>(
        &self,
        state: &mut [V],
        change: impl Fn(usize, [V::Tile; N]) -> [V::Tile; N],
    ) {
        assert!(self.bound <= state.len());
        for &set in &self.sets {
            for tile in 0..V::TILES {
                let mut values = [V::Tile::zero(); N];
                for index in 0..N {
                    // SAFETY: `new` put `bound` above every position, the fields are private and
                    // never change, and the assertion above puts `bound` within the state.
                    values[index] = unsafe { state.get_unchecked(set[index] as usize) }.tile(tile);
                }
                let changed = change(tile, values);
                for index in 0..N {
                    // SAFETY: these are the positions that were just read.
                    let value = unsafe { state.get_unchecked_mut(set[index] as usize) };
                    value.set_tile(tile, changed[index]);
                }
            }
        }
    }
}
