//! Time-dependent coefficients, tabulated beforehand so that the kernel never calls back.

use super::timeline::{Event, Steps, Stretch};

/// Longer runs tabulate every so many steps, and interpolate, to keep the memory flat.
const MOST_ROWS: u64 = 1 << 20;

#[derive(Debug, Clone, Default)]
pub struct Drives {
    /// The times of the table's rows.
    pub times: Vec<f64>,
    /// The coefficients at the first time, then at the second, and so on. The caller fills this.
    pub values: Vec<f64>,
    stride: u64,
    last_step: u64,
}

impl Drives {
    /// An unfilled table, whose rows lie the fraction `offset` into their steps.
    pub(super) fn new(stretch: Stretch, offset: f64) -> Self {
        let legs =
            stretch.filter_map(|event| if let Event::Steps(s) = event { Some(s) } else { None });
        let total: u64 = legs.clone().map(|steps| steps.count).sum();
        let (stride, last_step) = (total.div_ceil(MOST_ROWS).max(1), total.saturating_sub(1));
        let rows = |Steps { start, length, first, count }| {
            let regular = (first.next_multiple_of(stride)..first + count).step_by(stride as usize);
            let last =
                (first + count == total && !last_step.is_multiple_of(stride)).then_some(last_step);
            regular.chain(last).map(move |step| start + ((step - first) as f64 + offset) * length)
        };
        Self { times: legs.flat_map(rows).collect(), values: Vec::new(), stride, last_step }
    }

    /// Sets `coefficients` to their values in one step.
    #[inline(always)]
    pub(super) fn look_up(&self, step: u64, coefficients: &mut Vec<f64>) {
        if !self.values.is_empty() {
            self.interpolate(step, coefficients);
        }
    }

    fn interpolate(&self, step: u64, coefficients: &mut Vec<f64>) {
        let width = self.values.len() / self.times.len();
        let (row, past) = ((step / self.stride) as usize, step % self.stride);
        let gap = self.stride.min(self.last_step - (step - past)).max(1);
        let before = &self.values[row * width..][..width];
        let after = &self.values[(row + usize::from(past > 0)) * width..];
        coefficients.clear();
        coefficients
            .extend(before.iter().zip(after).map(|(a, b)| a + (b - a) * past as f64 / gap as f64));
    }
}
