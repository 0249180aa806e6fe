//! Exponentials that are applied again and again, and so are worth writing out as matrices.

use super::sparse::{SparseMap, clear, exponentiate};
use crate::checkpoint::Checkpoint;
use crate::simd::Lanes;

/// Beyond this many coefficients, writing the matrix out costs each block more than it saves.
const MAX_COEFFICIENTS: usize = 256;
/// A duration has to recur this often first, lest uneven steps rebuild the matrix each time.
const MIN_REPEATS: u64 = 4;
/// A Taylor series costs about as much as this many images under its generator.
const SERIES_COST: usize = 8;

/// One block's cache of one exponential.
#[derive(Default, Clone)]
pub struct Propagator {
    duration: f64,
    repeats: u64,
    /// Whether it has been decided if `change` pays.
    is_decided: bool,
    /// The exponential less the identity.
    change: Option<SparseMap>,
}

impl Propagator {
    /// Notes that the next exponential has this `duration`, which is NaN if it depends on time.
    ///
    /// Called at every step, so that a trajectory's rounding does not depend on its neighbours.
    #[inline(always)]
    pub fn prepare<'a, V: Lanes>(
        &mut self,
        duration: f64,
        generator: impl Iterator<Item = (f64, &'a SparseMap)> + Clone,
        size: usize,
        work: &mut [Vec<V>; 2],
    ) {
        if duration != self.duration {
            *self = Self { duration, ..Self::default() };
        } else if !self.is_decided && size <= MAX_COEFFICIENTS {
            self.repeats += 1;
            if self.repeats >= MIN_REPEATS {
                let series: usize = generator.clone().map(|(_, map)| map.size() + size).sum();
                let change = exponential_minus_identity(generator, size, work);
                self.change = (change.size() < SERIES_COST * series).then_some(change);
                self.is_decided = true;
            }
        }
    }

    /// The matrix and the series round differently, so a copy has to switch at the same step.
    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.number(&mut self.duration);
        checkpoint.word(&mut self.repeats);
    }

    /// Applies the exponential of the `generator` that was prepared.
    #[inline(always)]
    pub fn apply<'a, V: Lanes>(
        &self,
        generator: impl Iterator<Item = (f64, &'a SparseMap)> + Clone,
        state: &mut [V],
        work: &mut [Vec<V>; 2],
    ) {
        let Some(change) = &self.change else { return exponentiate(generator, state, work) };
        if change.size() > 0 {
            work[0].clear();
            work[0].extend_from_slice(state);
            change.add_image(V::one(), &work[0], state);
        }
    }
}

/// The exponential less the identity. Takes as many columns at a time as there are lanes.
#[cold]
pub fn exponential_minus_identity<'a, V: Lanes>(
    generator: impl Iterator<Item = (f64, &'a SparseMap)> + Clone,
    size: usize,
    work: &mut [Vec<V>; 2],
) -> SparseMap {
    let (mut rows, mut columns) = (vec![Vec::new(); size], Vec::<V>::new());
    for first in (0..size).step_by(V::COUNT) {
        let lanes = 0..V::COUNT.min(size - first);
        clear(&mut columns, size);
        lanes.clone().for_each(|lane| *columns[first + lane].lane_mut(lane) = 1.0);
        exponentiate(generator.clone(), &mut columns, work);
        lanes.clone().for_each(|lane| *columns[first + lane].lane_mut(lane) -= 1.0);
        for (row, values) in rows.iter_mut().zip(&columns) {
            let entries = lanes.clone().map(|lane| ((first + lane) as u32, values.lane(lane)));
            row.extend(entries.filter(|entry| entry.1.abs() > f64::EPSILON.powi(2)));
        }
    }
    SparseMap::from_rows(rows)
}
