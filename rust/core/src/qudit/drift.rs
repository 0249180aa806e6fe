//! The evolution without a jump, by a banded exponential where that is quicker than a series.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::banded::Banded;
use super::sparse::DrivenMatrix;
use super::state::QuditState;
use crate::algebra::{Driven, Matrix, Operator};
use crate::filter::Step;
use crate::simd::Lanes;

/// Beyond this many entries, building an exponential takes over a tenth of a second.
const MAX_ENTRIES: usize = 1 << 18;
/// A series takes about this many passes over the generator, each with a further pass over the state.
const SERIES_PASSES: usize = 10;
/// The exponentials that are kept for all threads. With [`MAX_ENTRIES`], they take 170 MB at most.
const MAX_CACHED: usize = 32;

/// None stands for a series.
type Exponential = Option<Arc<Banded>>;

pub struct Drift {
    pub generator: DrivenMatrix,
    /// The generator, unless it depends on time.
    constant: Option<Matrix>,
    /// By the bits of the time.
    cache: Mutex<FxHashMap<u64, Exponential>>,
}

/// The exponentials that one block has used last, which spare it the lock.
#[derive(Default)]
pub struct DriftMemory([(u64, Exponential); 2]);

impl Drift {
    pub fn new(levels: usize, generator: &Driven<Matrix>) -> Self {
        let constant = generator.is_constant().then(|| generator.values().cloned().sum());
        Self { generator: DrivenMatrix::new(levels, generator), constant, cache: Mutex::default() }
    }

    /// Applies one `half` of the step. A constant generator acts for any `time` instead.
    pub fn apply<V: Lanes>(
        &self,
        memory: &mut DriftMemory,
        step: &Step,
        half: usize,
        time: f64,
        state: &mut QuditState<V>,
    ) {
        if self.generator.entry_count() == 0 {
            return;
        }
        // Steps that differ only by rounding share an exponential.
        let key = (time.to_bits() + (1 << 13)) >> 14 << 14;
        if memory.0[0].0 != key && self.constant.is_some() {
            memory.0.swap(0, 1);
            if memory.0[0].0 != key {
                memory.0[0] = (key, self.exponential(key));
            }
        }
        match &memory.0[0].1 {
            Some(exponential) => state.multiply(exponential),
            None => state.exponentiate(&self.generator.in_half(step, half), V::splat(time), step),
        }
    }

    fn exponential(&self, key: u64) -> Exponential {
        let generator = self
            .constant
            .as_ref()
            .filter(|own| SERIES_PASSES * own.entry_count() <= 4 * MAX_ENTRIES)?;
        let mut cache = self.cache.lock().expect("nothing panics while it is held");
        if cache.len() == MAX_CACHED && !cache.contains_key(&key) {
            cache.clear();
        }
        let build = || {
            let (levels, exponent) =
                (generator.size(), generator.scaled(f64::from_bits(key).into()));
            let series = (SERIES_PASSES as f64 + 2.0 * exponent.norm())
                * (generator.entry_count() + levels) as f64;
            let exponential = exponent.exponential(MAX_ENTRIES.min(series as usize))?;
            Some(Banded::new(&exponential).into())
        };
        cache.entry(key).or_insert_with(build).clone()
    }
}
