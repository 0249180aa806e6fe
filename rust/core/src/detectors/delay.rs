//! A detector's latency.

use std::collections::VecDeque;

use crate::checkpoint::Checkpoint;
use crate::simd::Lanes;

/// Holds each increment back until the end of the step nearest to its due time.
pub struct Delay<V> {
    latency: f64,
    now: f64,
    waiting: VecDeque<(f64, V)>,
}

impl<V: Lanes> Delay<V> {
    pub fn new(latency: f64) -> Self {
        Self { latency, now: 0.0, waiting: VecDeque::new() }
    }

    pub fn clear(&mut self) {
        self.waiting.clear();
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        let mut count = self.waiting.len();
        checkpoint.number(&mut self.now);
        checkpoint.count(&mut count);
        self.waiting.resize(count, (0.0, V::zero()));
        for (due, increment) in &mut self.waiting {
            checkpoint.number(due);
            checkpoint.lanes([increment]);
        }
    }

    /// Takes one step's increment, and returns the sum of those now due.
    #[inline(always)]
    pub fn pass(&mut self, increment: V, length: f64) -> V {
        self.now += length;
        self.waiting.push_back((self.now + self.latency, increment));
        let mut due = V::zero();
        // Just past the middle, so that rounding cannot decide a delay of exactly half a step.
        while let Some(&(time, increment)) = self.waiting.front()
            && time < self.now + 0.501 * length
        {
            due += increment;
            self.waiting.pop_front();
        }
        due
    }
}
