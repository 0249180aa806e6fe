//! A detector's latency.

use std::collections::VecDeque;

use crate::checkpoint::Checkpoint;
use crate::simd::{Lanes, Random};

/// A piece of an increment that is shorter than this share of a step is rounding in the times.
const TIME_TOLERANCE: f64 = 1e-6;

/// How an increment is spread over its step.
#[derive(Clone, Copy)]
pub enum IncrementKind {
    /// A click's time is uniformly distributed within the step.
    Clicks,
    /// A signal varies within a step by this share of the variance of white noise.
    Signal(f64),
}

/// An increment, and the times between which it is due.
#[derive(Clone, Copy)]
struct PendingIncrement<V> {
    start: f64,
    end: f64,
    increment: V,
}

pub struct Delay<V> {
    pub latency: f64,
    now: f64,
    pending: VecDeque<PendingIncrement<V>>,
}

impl<V: Lanes> Delay<V> {
    pub fn new(latency: f64) -> Self {
        Self { latency, now: 0.0, pending: VecDeque::new() }
    }

    pub fn clear(&mut self) {
        self.pending.clear();
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        let mut count = self.pending.len();
        checkpoint.number(&mut self.now);
        checkpoint.count(&mut count);
        self.pending.resize(count, PendingIncrement { start: 0.0, end: 0.0, increment: V::zero() });
        for PendingIncrement { start, end, increment } in &mut self.pending {
            checkpoint.number(start);
            checkpoint.number(end);
            checkpoint.lanes([increment]);
        }
    }

    /// Takes in the increment of a step that has just ended.
    #[inline(always)]
    pub fn push(&mut self, increment: V, length: f64) {
        let start = self.now + self.latency;
        self.now += length;
        self.pending.push_back(PendingIncrement { start, end: self.now + self.latency, increment });
    }

    /// The whole increments that are due nearer to now than to the end of the next step.
    #[inline(always)]
    pub fn take_nearest(&mut self, length: f64) -> V {
        // Just past the middle, so that rounding cannot decide a delay of exactly half a step.
        self.take_whole(self.now + 0.501 * length)
    }

    /// All that is due until `ahead` from now. An increment that straddles that time is cut, by a
    /// Brownian bridge or by drawing the time of its clicks, so that the delay is exact at any step.
    #[inline(always)]
    pub fn take_exactly(
        &mut self,
        ahead: f64,
        length: f64,
        increment_kind: IncrementKind,
        random: &mut Random<V>,
    ) -> V {
        let (until, tolerance) = (self.now + ahead, TIME_TOLERANCE * length);
        let due = self.take_whole(until + tolerance);
        let Some(cut) = self.pending.front_mut().filter(|own| own.start + tolerance < until) else {
            return due;
        };
        let share = (until - cut.start) / (cut.end - cut.start);
        let part = match increment_kind {
            IncrementKind::Clicks => {
                random.uniform().if_below(V::splat(share), cut.increment, V::zero())
            }
            IncrementKind::Signal(white_fraction) => {
                let bridge = (white_fraction * share * (cut.end - until)).sqrt();
                cut.increment * share + random.normal() * bridge
            }
        };
        (cut.start, cut.increment) = (until, cut.increment - part);
        due + part
    }

    #[inline(always)]
    fn take_whole(&mut self, until: f64) -> V {
        let mut due = V::zero();
        while let Some(first) = self.pending.front().filter(|own| own.end < until) {
            due += first.increment;
            self.pending.pop_front();
        }
        due
    }
}
