//! What the threshold trackers share: which error explains a pattern of flipped channels.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::algebra::{Pauli, set_bits};
use crate::code::Code;
use crate::error::require;
use crate::model::{Calibration, System, stabilizer_channels};
use crate::simd::Lanes;

/// A pattern has one bit for each channel.
pub struct FlipPatterns {
    stabilizers: Vec<Pauli>,
    pub levels: Vec<f64>,
    /// The lightest error behind each pattern that an error can cause.
    errors: FxHashMap<u64, Pauli>,
}

impl FlipPatterns {
    pub fn new(code: &Code, system: &System, calibration: Option<&Calibration>) -> Result<Self> {
        let (stabilizers, mut levels): (Vec<_>, Vec<_>) =
            stabilizer_channels(code, system)?.into_iter().unzip();
        if let Some(calibration) = calibration {
            levels = calibration.channels.iter().map(|channel| channel.level).collect();
        }
        Self::from_levels(code, stabilizers, levels)
    }

    pub fn from_levels(code: &Code, stabilizers: Vec<Pauli>, levels: Vec<f64>) -> Result<Self> {
        require!(
            !levels.contains(&0.0),
            "a threshold tracker needs a signal on every channel; give each detector a strength \
             and an efficiency above zero"
        );
        let mut errors = FxHashMap::default();
        for &error in code.recovery()? {
            let pattern = error.anticommutation_bits(stabilizers.iter().copied());
            let lightest: &mut Pauli = errors.entry(pattern).or_insert(error);
            if error.weight() < lightest.weight() {
                *lightest = error;
            }
        }
        Ok(Self { stabilizers, levels, errors })
    }

    pub fn is_single_error(&self, pattern: u64) -> bool {
        self.errors.get(&pattern).is_some_and(|error| error.weight() == 1)
    }

    /// The possible pattern that fits `signals` best. Only redundant channels can contradict.
    pub fn nearest(&self, signals: &[f64]) -> u64 {
        let negative = channels_below(signals, 0.0);
        if self.errors.contains_key(&negative) {
            return negative;
        }
        let misfit =
            |&pattern: &u64| set_bits(pattern).map(|channel| signals[channel]).sum::<f64>();
        self.errors.keys().copied().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0)
    }
}

pub fn channels_below(signals: &[f64], threshold: f64) -> u64 {
    (0..).zip(signals).map(|(channel, &signal)| u64::from(signal < threshold) << channel).sum()
}

/// Scales each channel's signal to +1 for as long as the guessed error holds.
pub struct SignalNormalizer<V> {
    pub patterns: Arc<FlipPatterns>,
    pub gains: Vec<V>,
}

impl<V: Lanes> SignalNormalizer<V> {
    pub fn new(patterns: &Arc<FlipPatterns>, guesses: &[Pauli]) -> Self {
        let gains = patterns.stabilizers.iter().zip(&patterns.levels).map(|(stabilizer, level)| {
            V::gather(guesses.iter().map(|&guess| stabilizer.conjugation_sign(guess) / level))
        });
        Self { patterns: patterns.clone(), gains: gains.collect() }
    }

    /// Adds the error behind a possible `pattern` to one lane's guess.
    pub fn flip(&mut self, lane: usize, pattern: u64, guesses: &mut [Pauli]) {
        guesses[lane] ^= self.patterns.errors[&pattern];
        set_bits(pattern).for_each(|channel| *self.gains[channel].lane_mut(lane) *= -1.0);
    }
}
