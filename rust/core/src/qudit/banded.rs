//! A constant matrix with many entries in each row, laid out so that two rows share their loads.

use std::ops::Range;

use num_complex::Complex64;

use crate::algebra::Matrix;
use crate::simd::amplitudes::Amplitude;
use crate::simd::{Lanes, vectorized};

pub struct Banded {
    /// For each pair of rows: each column in which either has an entry, and the two values there.
    pairs: Vec<Vec<(usize, [Complex64; 2])>>,
    /// The farthest that an entry lies from the main diagonal.
    pub reach: usize,
}

impl Banded {
    pub fn new(matrix: &Matrix) -> Self {
        let mut pairs = vec![Vec::new(); matrix.size().div_ceil(2)];
        for (row, column, value) in matrix.entries() {
            let pair: &mut Vec<(usize, [Complex64; 2])> = &mut pairs[row / 2];
            let place =
                pair.binary_search_by_key(&column, |entry| entry.0).unwrap_or_else(|place| {
                    pair.insert(place, (column, Default::default()));
                    place
                });
            pair[place].1[row % 2] = value;
        }
        let reach = matrix.entries().map(|(row, column, _)| row.abs_diff(column)).max();
        Self { pairs, reach: reach.unwrap_or(0) }
    }

    /// Writes at least these `rows` of the image of `vector`.
    #[inline(never)]
    pub fn write_image<V: Lanes>(
        &self,
        rows: Range<usize>,
        vector: &[Amplitude<V>],
        image: &mut [Amplitude<V>],
    ) {
        let pairs = self
            .pairs
            .iter()
            .zip(image.chunks_mut(2))
            .take(rows.end.div_ceil(2))
            .skip(rows.start / 2);
        vectorized!(V, {
            for (entries, places) in pairs {
                // The real and the imaginary values have separate sums, which keeps eight products in flight.
                let mut sums = [[Amplitude::zero(); 2]; 2];
                for (column, values) in entries {
                    let own = vector[*column];
                    for row in [0, 1] {
                        sums[row][0] = sums[row][0].plus(V::splat(values[row].re), own);
                        sums[row][1] = sums[row][1].plus(V::splat(values[row].im), own);
                    }
                }
                let [first, second] = sums;
                places[0] =
                    Amplitude { re: first[0].re - first[1].im, im: first[0].im + first[1].re };
                if let Some(place) = places.get_mut(1) {
                    *place = Amplitude {
                        re: second[0].re - second[1].im,
                        im: second[0].im + second[1].re,
                    };
                }
            }
        })
    }
}
