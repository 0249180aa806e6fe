//! The ways in which control amplitudes follow from estimated signals.

use crate::algebra::Driven;

#[derive(Debug, Clone)]
pub enum Law {
    /// `strength · sgn(signal)`. A codeword's signal is exactly zero, so `sgn(0)` must be 1 for the
    /// feedback ever to start.
    BangBang(Sign),
    /// `strength · tanh(signal / width + bias)`, where the bias starts the feedback from a
    /// codeword's zero signal.
    Sigmoid { width: f64, bias: f64 },
    /// For each pair of signals `A` and `B`: `strength · sgn(B)` where `A < -threshold`, and
    /// elsewhere `strength · B / width`, clipped to the strength.
    Threshold { threshold: f64, width: f64 },
    /// `strength · Π (1 ± signal) / 2`, over the signals and signs listed for each amplitude.
    Heuristic { syndromes: Vec<Vec<(usize, f64)>> },
    /// The signal itself: for each amplitude, a polynomial in the drives of the signals named.
    Proportional { sources: Vec<Driven<usize>> },
    /// The amplitudes that the caller last set, held until it sets others.
    Held(CallSchedule),
}

/// How a sign law is taken over a step in which its signal reaches zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// The implicit sign where both have the same limit.
    Automatic,
    /// The sign at the turn's start holds throughout, as in a clocked controller.
    Plain,
    /// The turn stops where the signal reaches zero.
    Implicit,
}

/// When the caller sets the amplitudes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CallSchedule {
    /// At every step, by a law that may switch.
    EveryStep,
    /// At every step, by a law that is smooth in the signals and in time.
    Smooth,
    /// At times that the caller chooses, with the interval between them if it is known.
    AtIntervals(Option<f64>),
}

impl Law {
    /// Whether the order of the control terms makes no difference. For the sign law that was
    /// measured on the five-qubit code. The threshold law all but never drives two at once that
    /// fail to commute.
    pub(crate) fn ignores_order(&self) -> bool {
        matches!(self, Self::BangBang(_) | Self::Threshold { .. })
    }

    /// Whether an amplitude may go from one extreme to the other between two steps.
    pub(crate) fn can_switch(&self) -> bool {
        !matches!(
            self,
            Self::Heuristic { .. } | Self::Proportional { .. } | Self::Held(CallSchedule::Smooth)
        )
    }

    /// Whether the law needs the drives, and so has to wait for the step that they belong to.
    pub(crate) fn is_driven(&self) -> bool {
        matches!(self, Self::Proportional { sources } if !sources.iter().all(Driven::is_constant))
    }
}
