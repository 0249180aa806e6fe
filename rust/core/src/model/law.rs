//! The ways in which control amplitudes follow from estimated signals.

use crate::algebra::Driven;

#[derive(Debug, Clone)]
pub enum Law {
    /// `strength · sgn(signal)`. A codeword's signal is exactly zero, so `sgn(0)` must be 1 for the
    /// feedback ever to start.
    BangBang,
    /// `strength · tanh(signal / width + bias)`, where the bias plays that part.
    Sigmoid { width: f64, bias: f64 },
    /// For each pair of signals `A` and `B`: `strength · sgn(B)` where `A < -threshold`, and
    /// elsewhere `strength · B / width`, clipped to the strength.
    Threshold { threshold: f64, width: f64 },
    /// `strength · Π (1 ± signal) / 2`, over the signals and signs listed for each amplitude.
    Heuristic { syndromes: Vec<Vec<(usize, f64)>> },
    /// The signal itself: for each amplitude, a polynomial in the drives of the signals named.
    Proportional { sources: Vec<Driven<usize>> },
    /// Whatever the caller last set.
    Held,
}

impl Law {
    /// Whether it needs the drives, and so has to wait for the step that they belong to.
    pub(crate) fn is_driven(&self) -> bool {
        matches!(self, Self::Proportional { sources } if !sources.iter().all(Driven::is_constant))
    }
}
