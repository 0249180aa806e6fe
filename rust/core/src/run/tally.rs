//! Means and standard errors that merge exactly.
//!
//! Samples are rounded to integers and summed without further rounding. So the totals do not depend
//! on how trajectories were grouped into lanes, threads, chunks or machines, nor on their order.

use ethnum::U256;

use crate::error::require;
use crate::filter::DIVERGENCE_THRESHOLD;
use crate::{Error, Result};

/// A quantity's bound spans this many bits. Squares of 64 samples of four times that fit a `u128`.
const BITS: i32 = 58;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Moments {
    count: u64,
    sum: i128,
    squares: U256,
}

/// The moments of some quantities at some times.
#[derive(Debug, Clone, PartialEq)]
pub struct Tally {
    /// What the integer 1 stands for in each quantity: a power of two.
    units: Vec<f64>,
    /// Indexed by time and then quantity.
    cells: Vec<Moments>,
}

impl Tally {
    pub const CELL_BYTES: usize = 56;

    pub(super) fn new(bounds: &[f64], times: usize) -> Self {
        let unit = |bound: &f64| 2_f64.powi(bound.log2().ceil().max(-900.0) as i32 - BITS);
        Self {
            units: bounds.iter().map(unit).collect(),
            cells: vec![Moments::default(); bounds.len() * times],
        }
    }

    /// Adds at most 64 samples of one quantity at one time. NaN stands for a diverged trajectory.
    pub(super) fn add(&mut self, time: usize, quantity: usize, samples: &[f64]) {
        let (scale, most) = (self.units[quantity].recip(), DIVERGENCE_THRESHOLD * 2_f64.powi(BITS));
        let cell = &mut self.cells[time * self.units.len() + quantity];
        let mut squares = 0_u128;
        for sample in samples.iter().filter(|sample| !sample.is_nan()) {
            let whole = i128::from((sample * scale).clamp(-most, most) as i64);
            cell.count += 1;
            cell.sum += whole;
            squares += (whole * whole) as u128;
        }
        cell.squares += squares;
    }

    pub fn merge(&mut self, other: &Self) -> Result<()> {
        require!(
            self.units == other.units && self.cells.len() == other.cells.len(),
            "statistics of different quantities or times cannot be merged"
        );
        for (cell, more) in self.cells.iter_mut().zip(&other.cells) {
            cell.count += more.count;
            cell.sum += more.sum;
            cell.squares += more.squares;
        }
        Ok(())
    }

    /// The fewest samples in any cell.
    pub fn least_count(&self) -> u64 {
        self.cells.iter().map(|cell| cell.count).min().unwrap_or(0)
    }

    /// The means, indexed by time and then quantity.
    pub fn means(&self) -> Vec<f64> {
        self.map(|cell| cell.sum as f64 / cell.count as f64)
    }

    /// The standard errors of the means. A single sample gives NaN.
    pub fn standard_errors(&self) -> Vec<f64> {
        self.map(|cell| {
            let (sum, count) = (U256::from(cell.sum.unsigned_abs()), cell.count as f64);
            let scatter = cell.squares.wrapping_mul(cell.count.into()).wrapping_sub(sum * sum);
            (scatter.as_f64() / (count - 1.0)).sqrt() / count
        })
    }

    fn map(&self, statistic: impl Fn(&Moments) -> f64) -> Vec<f64> {
        self.cells
            .iter()
            .zip(self.units.iter().cycle())
            .map(|(cell, unit)| statistic(cell) * unit)
            .collect()
    }

    /// Little-endian: the number of quantities, their units, and each cell's three moments.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = (self.units.len() as u64).to_le_bytes().to_vec();
        bytes.extend(self.units.iter().flat_map(|unit| unit.to_le_bytes()));
        for cell in &self.cells {
            bytes.extend(cell.count.to_le_bytes());
            bytes.extend(cell.sum.to_le_bytes());
            bytes.extend(cell.squares.to_le_bytes());
        }
        bytes
    }

    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self> {
        fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
            let cut_short = || Error::Invalid("the statistics are cut short".into());
            let (taken, rest) = bytes.split_first_chunk().ok_or_else(cut_short)?;
            *bytes = rest;
            Ok(*taken)
        }
        let quantities = u64::from_le_bytes(take(&mut bytes)?);
        let units = (0..quantities).map(|_| take(&mut bytes).map(f64::from_le_bytes));
        let mut tally = Self { units: units.collect::<Result<_>>()?, cells: Vec::new() };
        while !bytes.is_empty() {
            tally.cells.push(Moments {
                count: u64::from_le_bytes(take(&mut bytes)?),
                sum: i128::from_le_bytes(take(&mut bytes)?),
                squares: U256::from_le_bytes(take(&mut bytes)?),
            });
        }
        Ok(tally)
    }
}
