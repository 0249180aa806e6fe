//! Trackers: estimators that guess the Pauli error from the stabilizers' signals.

mod bayesian;
mod exponential;
mod hypotheses;
mod patterns;
mod readout;
mod windows;

pub use readout::Readout;

use std::sync::Arc;

use crate::algebra::{Driven, Pauli, PauliSum};
use crate::code::Code;
use crate::error::require;
use crate::model::System;
use crate::simd::Lanes;
use crate::{Error, Result};
use bayesian::{Bayesian, BayesianTables};
use exponential::Exponential;
use patterns::Patterns;
use windows::Windows;

/// Thresholds apply to signals scaled to ±1 and multiplied by the tracked parities.
#[derive(Debug, Clone)]
pub enum Rule {
    /// The hidden Markov filter, with white noise or a calibrated readout.
    Bayesian(Option<Readout>),
    Windows(WindowRule),
    Exponential(ExponentialRule),
}

/// Decisions on the means over consecutive windows. The boxcar has neither refinement.
#[derive(Debug, Clone, Copy)]
pub struct WindowRule {
    pub window: f64,
    /// Several channels below this are taken as one error. Zero switches the refinement off.
    pub threshold: f64,
    /// Whether flips in consecutive windows are checked against the window straddling them.
    pub straddles: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct ExponentialRule {
    pub time_constant: f64,
    /// A lone flipped channel must lie below this.
    pub low: f64,
    /// Channels that an error leaves alone must lie above this.
    pub high: f64,
    /// Channels that flip together must all lie below this.
    pub both: f64,
}

impl Rule {
    /// Whether it can ever change its guess. The Bayesian one has to expect an error that it can see.
    pub fn can_act(&self, code: &Code, system: &System) -> Result<bool> {
        let Self::Bayesian(readout) = self else { return Ok(true) };
        let mut channels = stabilizer_channels(code, system)?;
        channels.retain(|channel| readout.is_some() || channel.1 != 0.0);
        let mut errors = system.jumps.iter().flat_map(Driven::values).flat_map(PauliSum::paulis);
        Ok(errors.any(|error| channels.iter().any(|channel| !channel.0.commutes(error))))
    }
}

/// The stabilizer of each channel, and its mean signal in the codespace.
pub fn stabilizer_channels(code: &Code, system: &System) -> Result<Vec<(Pauli, f64)>> {
    let count = system.detectors.len();
    require!(
        (1..=64).contains(&count),
        "tracking needs 1 to 64 channels from detectors.stabilizers(), and the model has {count}"
    );
    let channels = system.detectors.iter().enumerate().map(|(channel, detector)| {
        detector.as_stabilizer(code).map(|(s, level)| (s.pauli, level)).ok_or_else(|| {
            Error::Invalid(format!(
                "tracking reads stabilizers only, and channel {channel} measures something else; \
                 use detectors.stabilizers()"
            ))
        })
    });
    channels.collect()
}

pub(crate) enum TrackerTables {
    Bayesian(Arc<BayesianTables>),
    Windows(WindowRule, Arc<Patterns>),
    Exponential(ExponentialRule, Arc<Patterns>),
}

impl TrackerTables {
    /// `starts` holds the errors that records may begin with.
    pub fn new(rule: &Rule, code: &Arc<Code>, system: &System, starts: &[Pauli]) -> Result<Self> {
        let patterns = || Patterns::new(code, system).map(Arc::new);
        Ok(match rule {
            Rule::Bayesian(readout) => {
                Self::Bayesian(BayesianTables::new(code, system, readout.as_ref(), starts)?.into())
            }
            Rule::Windows(rule) => Self::Windows(*rule, patterns()?),
            Rule::Exponential(rule) => Self::Exponential(*rule, patterns()?),
        })
    }

    /// The errors that have a probability.
    pub fn hypotheses(&self) -> &[Pauli] {
        if let Self::Bayesian(tables) = self { &tables.hypotheses.errors } else { &[] }
    }

    /// How many numbers are updated at each step.
    pub fn size(&self) -> usize {
        match self {
            Self::Bayesian(_) => self.hypotheses().len(),
            Self::Windows(_, patterns) | Self::Exponential(_, patterns) => patterns.levels.len(),
        }
    }
}

enum Kind<V> {
    Bayesian(Bayesian<V>),
    Windows(Windows<V>),
    Exponential(Exponential<V>),
}

pub(crate) struct Tracker<V> {
    kind: Kind<V>,
    /// The best guess at each lane's error.
    pub guesses: Vec<Pauli>,
}

impl<V: Lanes> Tracker<V> {
    /// Lanes beyond `starts` begin without an error.
    pub fn new(tables: &TrackerTables, starts: &[Pauli]) -> Self {
        let mut guesses = starts.to_vec();
        guesses.resize(V::COUNT, Pauli::IDENTITY);
        let kind = match tables {
            TrackerTables::Bayesian(tables) => Kind::Bayesian(Bayesian::new(tables, &guesses)),
            TrackerTables::Windows(rule, patterns) => {
                Kind::Windows(Windows::new(*rule, patterns, &guesses))
            }
            TrackerTables::Exponential(rule, patterns) => {
                Kind::Exponential(Exponential::new(*rule, patterns, &guesses))
            }
        };
        Self { kind, guesses }
    }

    /// Takes one sample's increments, and returns the lanes whose guess has changed.
    pub fn update(&mut self, increments: &[V], length: f64) -> u64 {
        match &mut self.kind {
            Kind::Bayesian(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::Windows(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::Exponential(tracker) => tracker.update(increments, length, &mut self.guesses),
        }
    }

    /// Proportional to the probability of each of the [hypotheses](TrackerTables::hypotheses).
    pub fn weights(&self) -> &[V] {
        if let Kind::Bayesian(tracker) = &self.kind { &tracker.weights } else { &[] }
    }
}
