//! The exponential of a small, constant generator, at a cost that grows as the logarithm of the
//! time. A Taylor series alone would cost in proportion to it, which a stiff model cannot afford.

use ndarray::{Array1, Array2};

use super::Step;
use super::propagator::exponential_minus_identity;
use super::sparse::{SparseMap, exponentiate};
use crate::simd::Lanes;

/// The largest state for repeated squaring: that of five qubits.
pub const MAX_COEFFICIENTS: usize = 1024;
/// An entry of the generator costs a Taylor series as much, per unit of its norm times the time, as
/// this many products of a dense multiplication.
const SERIES_COST: f64 = 200.0;

#[derive(Default)]
pub struct RepeatedSquaring {
    /// Entry `k` is the exponential over `2^k` of the generator's time scales, less the identity.
    changes: Vec<Array2<f64>>,
    /// The time evolved so far, in units of the generator's time scale.
    total_time_scales: f64,
}

impl RepeatedSquaring {
    /// Applies the exponential over one step. All lanes hold the same state.
    pub fn apply<V: Lanes>(
        &mut self,
        generator: &SparseMap,
        step: &Step,
        state: &mut [V],
        work: &mut [Vec<V>; 2],
    ) {
        let (size, scale) = (state.len(), generator.norm.recip());
        let mut scales = step.length * generator.norm;
        self.total_time_scales += scales;
        let by_series = SERIES_COST * generator.size() as f64 * self.total_time_scales;
        if scales >= 1.0 && by_series > (size as f64).powi(3) * (1.0 + scales.log2()) {
            if self.changes.is_empty() {
                let change =
                    exponential_minus_identity([(scale, generator)].into_iter(), size, work);
                self.changes.push(change.to_dense(size));
            }
            let mut own = Array1::from_iter(state.iter().map(|value| value.lane(0)));
            for doublings in (0..=scales.log2() as usize).rev() {
                if scales >= (doublings as f64).exp2() && self.square_up_to(doublings, step) {
                    own += &self.changes[doublings].dot(&own);
                    scales -= (doublings as f64).exp2();
                }
            }
            state.iter_mut().zip(own).for_each(|(value, own)| *value = V::splat(own));
            scales = scales.min(1.0);
        }
        exponentiate([(scales * scale, generator)].into_iter(), state, work);
    }

    /// Squares until there is an entry for `doublings`, unless the run is stopped.
    fn square_up_to(&mut self, doublings: usize, step: &Step) -> bool {
        while let Some(last) = self.changes.last().filter(|_| self.changes.len() <= doublings) {
            if (step.is_cancelled)(last.len() * last.nrows()) {
                return false;
            }
            self.changes.push(last.dot(last) + last * 2.0);
        }
        true
    }
}
