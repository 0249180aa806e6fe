//! How samples are distributed, given the syndrome.

use crate::model::{Calibration, Readout};
use crate::simd::{Lanes, vectorized};

/// The log-likelihood of one syndrome, up to a term common to all: `weights · innovation + offset`.
pub struct LinearScore {
    pub weights: Vec<f64>,
    pub offset: f64,
}

fn dot<'a>(row: &[f64], values: impl IntoIterator<Item = &'a f64>) -> f64 {
    row.iter().zip(values).map(|(a, b)| a * b).sum()
}

impl Readout {
    pub(super) fn score(&self, syndrome: u64) -> LinearScore {
        let levels = &self.levels[syndrome as usize];
        let unpredicted = levels.iter().zip(&self.memory);
        let mean: Vec<_> =
            unpredicted.map(|(level, row)| level - dot(row, levels.iter().cycle())).collect();
        let weights: Vec<_> = self.precision.iter().map(|row| dot(row, &mean)).collect();
        LinearScore { offset: -dot(&weights, &mean) / 2.0, weights }
    }
}

/// Takes the offsets off a calibrated apparatus's signals, once it has rung up.
pub struct Centring<V> {
    /// Its `settling` counts down.
    calibration: Calibration,
    centred: Vec<V>,
}

impl<V: Lanes> Centring<V> {
    pub fn new(calibration: &Calibration) -> Self {
        let centred = vec![V::zero(); calibration.channels.len()];
        Self { calibration: calibration.clone(), centred }
    }

    pub fn centre(&mut self, increments: &[V], length: f64) -> Option<&[V]> {
        let Calibration { settling, channels, .. } = &mut self.calibration;
        if *settling > 0 {
            *settling -= 1;
            return None;
        }
        vectorized!(V, {
            for ((centred, &raw), channel) in self.centred.iter_mut().zip(increments).zip(channels)
            {
                *centred = raw - channel.middle * length;
            }
        });
        Some(&self.centred)
    }
}
