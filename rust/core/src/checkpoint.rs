//! The changing state of one trajectory as a list of words, so that a run can be copied.
//!
//! Each part of the loop names its state once, in a method `checkpoint` that both saves and
//! restores. The list is per trajectory, so a copy may go on with another number of lanes.

use crate::simd::Lanes;

/// The first word of every saved run. Raise it when any `checkpoint` method changes.
pub const FORMAT: u64 = 1;

pub enum Direction<'a> {
    Save(&'a mut Vec<u64>),
    Restore(&'a mut dyn Iterator<Item = u64>),
}

pub struct Checkpoint<'a> {
    /// The lane of the trajectory that is being saved or restored.
    pub lane: usize,
    pub direction: Direction<'a>,
}

impl Checkpoint<'_> {
    pub fn word(&mut self, word: &mut u64) {
        match &mut self.direction {
            Direction::Save(words) => words.push(*word),
            Direction::Restore(words) => *word = words.next().unwrap_or(0),
        }
    }

    pub fn number(&mut self, number: &mut f64) {
        let mut bits = number.to_bits();
        self.word(&mut bits);
        *number = f64::from_bits(bits);
    }

    pub fn count(&mut self, count: &mut usize) {
        let mut word = *count as u64;
        self.word(&mut word);
        *count = word as usize;
    }

    /// Saves or restores this trajectory's lane of each of the `values`.
    pub fn lanes<'v, V: Lanes>(&mut self, values: impl IntoIterator<Item = &'v mut V>) {
        for value in values {
            self.number(value.lane_mut(self.lane));
        }
    }
}
