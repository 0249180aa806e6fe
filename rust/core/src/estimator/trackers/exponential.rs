//! The hardware rule of Livingston et al., Nature Communications 13, 2307 (2022).

use std::sync::Arc;

use super::patterns::{Parities, Patterns};
use crate::algebra::{Pauli, set_bits};
use crate::model::ExponentialRule;
use crate::simd::{Lanes, vectorized};

pub struct Exponential<V> {
    rule: ExponentialRule,
    parities: Parities<V>,
    filtered: Vec<V>,
    /// A sample length, and the share of the gap to a sample that the filter closes in it.
    share: (f64, f64),
}

impl<V: Lanes> Exponential<V> {
    pub fn new(rule: ExponentialRule, patterns: &Arc<Patterns>, guesses: &[Pauli]) -> Self {
        let filtered = vec![V::one(); patterns.levels.len()];
        Self { rule, parities: Parities::new(patterns, guesses), filtered, share: (0.0, 0.0) }
    }

    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        if self.share.0 != length {
            self.share = (length, -(-length / self.rule.time_constant).exp_m1());
        }
        let suspects = vectorized!(V, {
            let mut suspects = 0;
            for ((filtered, gain), increment) in
                self.filtered.iter_mut().zip(&self.parities.gains).zip(increments)
            {
                *filtered += (*increment * *gain * length.recip() - *filtered) * self.share.1;
                suspects |= filtered.below(V::splat(self.rule.low.max(self.rule.both)));
            }
            suspects
        });
        set_bits(suspects).filter(|&lane| self.trips(lane, guesses)).map(|lane| 1 << lane).sum()
    }

    /// Flags an error if every channel that is not clearly unflipped is clearly flipped.
    fn trips(&mut self, lane: usize, guesses: &mut [Pauli]) -> bool {
        let below = |threshold: f64| -> u64 {
            (0..).zip(&self.filtered).map(|(c, f)| u64::from(f.lane(lane) < threshold) << c).sum()
        };
        let pattern = below(self.rule.high);
        let threshold = if pattern.count_ones() == 1 { self.rule.low } else { self.rule.both };
        let trips = below(threshold) == pattern && self.parities.patterns.is_single_error(pattern);
        if trips {
            self.parities.flip(lane, pattern, guesses);
            set_bits(pattern).for_each(|channel| *self.filtered[channel].lane_mut(lane) *= -1.0);
        }
        trips
    }
}
