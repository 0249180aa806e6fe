//! The hardware rule of Livingston et al., Nature Communications 13, 2307 (2022).

use std::sync::Arc;

use super::patterns::{FlipPatterns, SignalNormalizer};
use crate::algebra::{Pauli, set_bits};
use crate::model::ExponentialRule;
use crate::simd::{Lanes, vectorized};
use crate::step_error::{Order, StepError};

/// A threshold that is checked once a step misses crossings, as if it lay `0.82 √(dt / time_constant)`
/// standard deviations of the filtered noise further out (Siegmund).
pub fn step_errors(
    rule: &ExponentialRule,
    patterns: &FlipPatterns,
    error_rate: f64,
    duration: f64,
) -> StepError {
    let time = rule.time_constant;
    // That delays each detection, changes about one in twenty, and changes the false alarms.
    let detections = error_rate * (duration.min(time) + duration / 20.0);
    let alarms = patterns.levels.iter().map(|level| {
        let margin_squared = (1.0 - rule.low).powi(2) * 2.0 * level * level * time;
        margin_squared * (-margin_squared / 2.0).exp() * duration / time / 3.0
    });
    let at_stake = (detections + alarms.sum::<f64>()).min(1.0);
    // The audit finds the results to move by up to 0.3 of what is at stake, for each such deviation.
    StepError {
        source: "ExponentialThreshold",
        order: Order::Half,
        rate: (0.3 * at_stake).powi(2) / time,
    }
}

pub struct Exponential<V> {
    rule: ExponentialRule,
    /// Whether a pattern that takes several errors is flagged too.
    pub flags_any_pattern: bool,
    normalizer: SignalNormalizer<V>,
    filtered: Vec<V>,
    /// A sample length, and the share of the gap to a sample that the filter closes in it.
    share: (f64, f64),
}

impl<V: Lanes> Exponential<V> {
    pub fn new(rule: ExponentialRule, patterns: &Arc<FlipPatterns>, guesses: &[Pauli]) -> Self {
        let filtered = vec![V::one(); patterns.levels.len()];
        Self {
            rule,
            flags_any_pattern: false,
            normalizer: SignalNormalizer::new(patterns, guesses),
            filtered,
            share: (0.0, 0.0),
        }
    }

    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        if self.share.0 != length {
            self.share = (length, -(-length / self.rule.time_constant).exp_m1());
        }
        let candidate_lanes = vectorized!(V, {
            let mut candidate_lanes = 0;
            for ((filtered, gain), increment) in
                self.filtered.iter_mut().zip(&self.normalizer.gains).zip(increments)
            {
                *filtered += (*increment * *gain * length.recip() - *filtered) * self.share.1;
                candidate_lanes |= filtered.below(V::splat(self.rule.low.max(self.rule.both)));
            }
            candidate_lanes
        });
        set_bits(candidate_lanes)
            .filter(|&lane| self.detects_error(lane, guesses))
            .map(|lane| 1 << lane)
            .sum()
    }

    /// Flags an error if every channel that is not clearly unflipped is clearly flipped.
    fn detects_error(&mut self, lane: usize, guesses: &mut [Pauli]) -> bool {
        let below = |threshold: f64| -> u64 {
            (0..).zip(&self.filtered).map(|(c, f)| u64::from(f.lane(lane) < threshold) << c).sum()
        };
        let pattern = below(self.rule.high);
        let threshold = if pattern.count_ones() == 1 { self.rule.low } else { self.rule.both };
        let detects_error = below(threshold) == pattern
            && (self.flags_any_pattern || self.normalizer.patterns.is_single_error(pattern));
        if detects_error {
            self.normalizer.flip(lane, pattern, guesses);
            set_bits(pattern).for_each(|channel| *self.filtered[channel].lane_mut(lane) *= -1.0);
        }
        detects_error
    }
}
