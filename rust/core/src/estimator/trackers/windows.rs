//! The boxcar, half-boxcar and double-threshold rules of Mohseninia et al., Quantum 4, 358 (2020).

use std::sync::Arc;

use super::patterns::{FlipPatterns, SignalNormalizer, channels_below};
use crate::algebra::{Pauli, set_bits};
use crate::model::WindowRule;
use crate::simd::{Lanes, vectorized};

pub struct WindowTracker<V> {
    rule: WindowRule,
    normalizer: SignalNormalizer<V>,
    /// Each channel's sums over the last window's second half, and this window's two halves.
    sums: Vec<[V; 3]>,
    /// The time summed in this window.
    elapsed: f64,
    /// The time left to the window's nominal end. Carrying this over keeps the mean length right.
    remaining: f64,
    /// The pattern that each lane flipped at the end of the last window.
    last_flips: Vec<u64>,
}

impl<V: Lanes> WindowTracker<V> {
    pub fn new(rule: WindowRule, patterns: &Arc<FlipPatterns>, guesses: &[Pauli]) -> Self {
        Self {
            rule,
            normalizer: SignalNormalizer::new(patterns, guesses),
            sums: vec![[V::zero(); 3]; patterns.levels.len()],
            elapsed: 0.0,
            remaining: rule.window,
            last_flips: vec![0; V::COUNT],
        }
    }

    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        vectorized!(V, {
            // Just past the middle, so that rounding cannot decide where a sample belongs.
            let middle = 0.501 * length;
            let half = if self.remaining - middle > self.rule.window / 2.0 { 1 } else { 2 };
            for (sums, increment) in self.sums.iter_mut().zip(increments) {
                sums[half] += *increment;
            }
            self.elapsed += length;
            self.remaining -= length;
            if self.remaining > middle {
                return 0;
            }
            let mut candidate_lanes = 0;
            for (sums, gain) in self.sums.iter().zip(&self.normalizer.gains) {
                candidate_lanes |= ((sums[1] + sums[2]) * *gain)
                    .below(V::splat(self.rule.threshold * self.elapsed));
            }
            let changed = self.decide_flips(candidate_lanes, guesses);
            for sums in &mut self.sums {
                *sums = [sums[2], V::zero(), V::zero()];
            }
            self.elapsed = 0.0;
            self.remaining = (self.remaining + self.rule.window).max(0.0);
            changed
        })
    }

    /// One lane's signals over the two half windows that begin with `first`.
    fn signals(&self, lane: usize, first: usize) -> Vec<f64> {
        let channels = self.sums.iter().zip(&self.normalizer.gains);
        let sum = |sums: &[V; 3]| sums[first].lane(lane) + sums[first + 1].lane(lane);
        channels.map(|(sums, gain)| sum(sums) * gain.lane(lane) / self.elapsed).collect()
    }

    /// The flips that one lane's window shows.
    fn flips(&self, lane: usize) -> u64 {
        let (signals, patterns) = (self.signals(lane, 1), &self.normalizer.patterns);
        let weak = channels_below(&signals, self.rule.threshold);
        if weak.count_ones() > 1 && patterns.is_single_error(weak) {
            weak
        } else {
            patterns.nearest(&signals)
        }
    }

    fn decide_flips(&mut self, candidate_lanes: u64, guesses: &mut [Pauli]) -> u64 {
        let mut changed = 0;
        for lane in 0..V::COUNT {
            let earlier = std::mem::take(&mut self.last_flips[lane]);
            let flips = if candidate_lanes >> lane & 1 == 1 { self.flips(lane) } else { 0 };
            if flips == 0 {
                continue;
            }
            changed |= 1 << lane;
            self.normalizer.flip(lane, flips, guesses);
            if self.rule.straddles && self.is_one_error(lane, earlier, flips) {
                for pattern in [flips, earlier, earlier | flips] {
                    self.normalizer.flip(lane, pattern, guesses);
                }
            } else {
                self.last_flips[lane] = flips;
            }
        }
        changed
    }

    /// Whether flips seen in two windows had all happened by the window straddling them.
    fn is_one_error(&self, lane: usize, earlier: u64, later: u64) -> bool {
        let straddling = self.signals(lane, 0);
        earlier != 0
            && earlier & later == 0
            && self.normalizer.patterns.is_single_error(earlier | later)
            && set_bits(earlier | later).all(|channel| straddling[channel] > 0.0)
    }
}
