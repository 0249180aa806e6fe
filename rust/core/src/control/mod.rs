//! What is done about the record.

mod feedback;
mod law;

pub use feedback::Feedback;
pub use law::Law;

use crate::algebra::PauliSum;
use crate::estimator::trackers::Rule;

#[derive(Debug, Clone)]
pub enum Controller {
    None,
    /// Hamiltonian terms whose amplitudes follow the estimator.
    Feedback(Feedback),
    /// `H = F dY/dt`, with an `F` for each channel.
    Current(Vec<PauliSum>),
    /// A tracker's guess at the error, undone by pulses or kept as a frame.
    Tracking {
        rule: Rule,
        pulses: bool,
    },
}

impl Controller {
    pub fn feedback(&self) -> Option<&Feedback> {
        if let Self::Feedback(feedback) = self { Some(feedback) } else { None }
    }

    /// The operators that have a control amplitude.
    pub fn operators(&self) -> &[PauliSum] {
        self.feedback().map_or(&[], |feedback| &feedback.operators)
    }

    /// The operators whose estimates the law reads.
    pub fn signals(&self) -> &[PauliSum] {
        self.feedback().map_or(&[], |feedback| &feedback.signals)
    }

    /// A bound on the size of any one control term.
    pub(crate) fn strength(&self) -> f64 {
        let largest = self.operators().iter().map(PauliSum::spread).fold(0.0, f64::max);
        self.feedback().map_or(0.0, |feedback| feedback.strength * largest)
    }

    /// The samples per unit time that a tracker's own time scale calls for.
    pub(crate) fn sampling_rate(&self) -> f64 {
        if let Self::Tracking { rule, .. } = self { 16.0 / rule.time_scale() } else { 0.0 }
    }
}
