//! The clock of a calibrated tracker, which may be slower than the plant's steps.

use crate::model::Calibration;
use crate::simd::{Lanes, vectorized};

pub struct Sampler<V> {
    /// Zero if each step is a sample.
    sample_time: f64,
    elapsed: f64,
    sums: Vec<V>,
}

impl<V: Lanes> Sampler<V> {
    pub fn new(calibration: Option<&Calibration>) -> Self {
        let (sample_time, channels) =
            calibration.map_or((0.0, 0), |own| (own.sample_time, own.channels.len()));
        Self { sample_time, elapsed: 0.0, sums: vec![V::zero(); channels] }
    }

    /// Takes a step's `increments`. If this step ends nearest to the end of a sample, replaces them
    /// by those of the whole sample, and returns its length.
    #[inline(always)]
    pub fn collect(&mut self, increments: &mut [V], length: f64) -> Option<f64> {
        self.elapsed += length;
        let is_complete = self.elapsed + length / 2.0 > self.sample_time;
        vectorized!(V, {
            for (sum, increment) in self.sums.iter_mut().zip(increments) {
                *sum += *increment;
                if is_complete {
                    *increment = std::mem::replace(sum, V::zero());
                }
            }
        });
        is_complete.then(|| std::mem::take(&mut self.elapsed))
    }
}
