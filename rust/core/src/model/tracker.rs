//! The rules by which a tracker guesses the Pauli error from the stabilizers' signals.

use super::System;
use crate::algebra::{Driven, Pauli, PauliSum};
use crate::code::Code;
use crate::error::require;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Rule {
    pub kind: RuleKind,
    /// Without one, the signals are those of the model, and each step is a sample.
    pub calibration: Option<Calibration>,
}

impl From<RuleKind> for Rule {
    fn from(kind: RuleKind) -> Self {
        Self { kind, calibration: None }
    }
}

/// What every tracker needs to know of a calibrated apparatus.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub sample_time: f64,
    /// The samples at the start of a record that are ignored while the apparatus rings up.
    pub settling: usize,
    pub channels: Vec<ChannelLevels>,
}

/// A channel reads `middle ± level`, with the plus where its stabilizer is unflipped.
#[derive(Debug, Clone, Copy)]
pub struct ChannelLevels {
    pub middle: f64,
    pub level: f64,
    /// The noise's spectral density at zero frequency.
    pub noise: f64,
}

/// Thresholds apply to signals scaled to ±1 and multiplied by the tracked parities.
#[derive(Debug, Clone)]
pub enum RuleKind {
    /// The hidden Markov filter, with white noise or a calibrated readout.
    Bayesian(Option<Readout>),
    Windows(WindowRule),
    Exponential(ExponentialRule),
    Correlator(CorrelatorRule),
}

/// The time constants that smooth each gauge signal, and each product. By default, the best ones.
#[derive(Debug, Clone, Copy)]
pub struct CorrelatorRule {
    pub inner: Option<f64>,
    pub outer: Option<f64>,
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

/// Minimum-weight matching of the signs of consecutive windows, each weighted by its size.
#[derive(Debug, Clone)]
pub struct MatchingRule {
    /// The length of a window. By default each set of checks has its own.
    pub window: Option<f64>,
    pub calibration: Option<Calibration>,
}

/// How a channel's signal turns into evidence.
#[derive(Debug, Clone, Copy)]
pub struct SignalScale {
    /// The log-likelihood ratio that a unit of integrated signal carries.
    pub gain: f64,
    /// The signal halfway between the two levels.
    pub offset: f64,
    /// `1/τ`, where `τ` is the time in which the channel tells its levels apart.
    pub measurement_rate: f64,
}

impl From<ChannelLevels> for SignalScale {
    fn from(ChannelLevels { middle, level, noise }: ChannelLevels) -> Self {
        Self { gain: 2.0 * level / noise, offset: middle, measurement_rate: level * level / noise }
    }
}

/// A calibrated apparatus: a level for each syndrome, under autoregressive Gaussian noise.
#[derive(Debug, Clone)]
pub struct Readout {
    /// The mean signals, indexed by syndrome and channel.
    pub levels: Vec<Vec<f64>>,
    /// Row `c` predicts channel `c`'s noise from all channels one sample ago, then two, and so on.
    pub memory: Vec<Vec<f64>>,
    /// The inverse covariance of what that prediction leaves.
    pub precision: Vec<Vec<f64>>,
    /// The samples at the start of a record that are ignored while the apparatus rings up.
    pub settling: usize,
}

impl Rule {
    /// Whether the tracker can ever change its guess. A Bayesian one can only if it expects an
    /// error that flips a channel.
    pub fn can_act(&self, code: &Code, system: &System) -> Result<bool> {
        let RuleKind::Bayesian(readout) = &self.kind else { return Ok(true) };
        let mut channels = gauge_channels(code, system)?;
        channels.retain(|channel| readout.is_some() || channel.1 != 0.0);
        let mut errors = system.jumps.iter().flat_map(Driven::values).flat_map(PauliSum::paulis);
        Ok(errors.any(|error| channels.iter().any(|channel| !channel.0.commutes(error))))
    }
}

/// The stabilizer or gauge operator of each channel, and its mean signal where that string is +1.
pub fn gauge_channels(code: &Code, system: &System) -> Result<Vec<(Pauli, f64)>> {
    let count = system.detectors.len();
    require!(
        (1..=64).contains(&count),
        "tracking needs 1 to 64 channels from detectors.stabilizers(), and the model has {count}; \
         trackers.Matching takes more"
    );
    let each = system.detectors.iter().enumerate().map(|(channel, detector)| {
        let parity = detector.as_parity().filter(|own| code.error_class(own.0.pauli) == 0);
        let (operator, level) = parity.ok_or_else(|| not_a_stabilizer_error(channel))?;
        Ok((operator.pauli, level * operator.sign()))
    });
    each.collect()
}

/// The stabilizer of each channel, and its mean signal in the codespace.
pub fn stabilizer_channels(code: &Code, system: &System) -> Result<Vec<(Pauli, f64)>> {
    let each = gauge_channels(code, system)?.into_iter().enumerate().map(|(at, (pauli, level))| {
        let factors = code.factors(pauli).ok_or_else(|| not_a_stabilizer_error(at))?;
        Ok((pauli, level * code.stabilizer(factors).sign()))
    });
    each.collect()
}

pub fn not_a_stabilizer_error(channel: usize) -> Error {
    Error::Invalid(format!(
        "tracking reads stabilizers only, and channel {channel} measures something else; use \
         detectors.stabilizers(), or detectors.gauges() with trackers.Correlator or Bayesian"
    ))
}
