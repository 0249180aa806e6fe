//! How samples are distributed, given the syndrome.

use crate::model::Readout;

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
