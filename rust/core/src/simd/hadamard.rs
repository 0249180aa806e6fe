//! The Walsh-Hadamard transform of each lane.

use super::{Lanes, vectorized};

/// Replaces `values[a]` by the sum over `s` of `(-1)^(a·s) values[s]`. The length is a power of two.
pub(crate) fn walsh_hadamard<V: Lanes>(values: &mut [V]) {
    vectorized!(V, {
        let mut stride = 1;
        while stride < values.len() {
            stride *= match values.len() / stride {
                2 => pass::<V, 2>(values, stride),
                4 | 16 => pass::<V, 4>(values, stride),
                _ => pass::<V, 8>(values, stride),
            };
        }
    })
}

/// Transforms each `N` values that lie `stride` apart, in registers. Returns `N`.
#[inline(always)]
fn pass<V: Lanes, const N: usize>(values: &mut [V], stride: usize) -> usize {
    for block in values.chunks_exact_mut(N * stride) {
        for column in 0..stride {
            for tile in 0..V::TILES {
                let mut own = [V::Tile::zero(); N];
                for row in 0..N {
                    own[row] = block[row * stride + column].tile(tile);
                }
                for level in 0..N.ilog2() {
                    let before = own;
                    for row in 0..N {
                        let partner = before[row ^ (1 << level)];
                        let is_low = row >> level & 1 == 0;
                        own[row] =
                            if is_low { partner + before[row] } else { partner - before[row] };
                    }
                }
                for row in 0..N {
                    block[row * stride + column].set_tile(tile, own[row]);
                }
            }
        }
    }
    N
}
