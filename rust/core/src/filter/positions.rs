//! Lists of positions in a state, checked against its size once instead of at every use.
//!
//! Those checks would be a fifth of the instructions in a rotation.
#![allow(unsafe_code)]

use crate::simd::Lanes;

/// Positions are stored times this, which lets x86 address four lanes without a shift.
const SCALE: u32 = 4;

/// Sets of `N` positions.
pub struct Positions<const N: usize> {
    sets: Vec<[u32; N]>,
    /// An exclusive upper bound on the positions.
    bound: usize,
}

impl<const N: usize> Positions<N> {
    pub fn new(flat: &[u32]) -> Self {
        let bound = flat.iter().max().map_or(0, |&last| last as usize + 1);
        assert!(bound <= (u32::MAX / SCALE) as usize);
        let sets = flat.as_chunks().0.iter().map(|set| set.map(|position| position * SCALE));
        Self { sets: sets.collect(), bound }
    }

    pub fn size(&self) -> usize {
        N * self.sets.len()
    }

    /// Multiplies the value at each member of a set by its own of the `factors`.
    pub fn scale(&self, factors: [f64; 3], values: &mut [f64]) {
        for (stored, factor) in self.sets.iter().flat_map(|set| set.iter().zip(factors)) {
            values[(stored / SCALE) as usize] *= factor;
        }
    }

    /// Replaces each tile of the values at each set of positions by what `change` makes of it.
    #[inline(always)]
    pub fn transform<V: Lanes>(
        &self,
        state: &mut [V],
        change: impl Fn(usize, [V::Tile; N]) -> [V::Tile; N],
    ) {
        assert!(self.bound <= state.len());
        let (first, stride) = (state.as_mut_ptr(), size_of::<V>() / SCALE as usize);
        for &set in &self.sets {
            let mut places = [first; N];
            for index in 0..N {
                places[index] = first.wrapping_byte_add(set[index] as usize * stride);
            }
            for tile in 0..V::TILES {
                let mut values = [V::Tile::zero(); N];
                for index in 0..N {
                    // SAFETY: `new` put `bound` above every position, the fields are private and
                    // never change, and the assertion above puts `bound` within the state. Lanes
                    // are whole `f64`s, so `SCALE` divides their size.
                    values[index] = unsafe { &*places[index] }.tile(tile);
                }
                let changed = change(tile, values);
                for index in 0..N {
                    // SAFETY: these are the places that were just read.
                    unsafe { &mut *places[index] }.set_tile(tile, changed[index]);
                }
            }
        }
    }
}
