//! What is done about the record.

use super::{CallSchedule, Feedback, FilterKind, Law, MatchingRule, Rule, Signals};
use crate::algebra::{Driven, LongOperator, PauliSum};

/// A controller as its user states it.
#[derive(Debug, Clone)]
pub enum Protocol {
    None,
    /// The code's corrections, steered by a law that reads gradients.
    TowardCodespace {
        law: Law,
        strength: f64,
        filter: FilterKind,
    },
    /// The code's corrections, steered by how well the stabilizers match each correction's
    /// syndrome.
    Heuristic {
        strength: f64,
        filter: FilterKind,
    },
    /// `H = ⟨c + c†⟩ F`, with an `F` for each channel.
    Estimate(Vec<LongOperator>),
    /// Amplitudes that the caller sets. The signals are the operators' gradients by default.
    Custom {
        calls: CallSchedule,
        strength: f64,
        operators: Vec<LongOperator>,
        signals: Option<Vec<LongOperator>>,
    },
    /// `H = F dY/dt`, with an `F` for each channel.
    Current(Vec<LongOperator>),
    /// A tracker's guess at the error, undone by pulses or kept as a frame.
    Tracking {
        rule: Rule,
        pulses: bool,
    },
    /// A frame that is found by matching, whenever it is asked for.
    Matching(MatchingRule),
}

/// What acts on the plant, with the operators and signals written out.
#[derive(Debug, Clone)]
pub enum Controller {
    None,
    /// Hamiltonian terms whose amplitudes follow the estimator.
    Feedback(Feedback),
    Current(Vec<PauliSum>),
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

    /// What the law reads.
    pub fn signals(&self) -> &Signals {
        static NONE: Signals = Signals::Exact(Vec::new());
        self.feedback().map_or(&NONE, |feedback| &feedback.signals)
    }

    /// A bound on the size of any one control term, for a strength of 1.
    pub(crate) fn unit_rate(&self) -> Driven<f64> {
        let Some(Feedback {
            law: Law::Proportional { sources },
            operators,
            signals: Signals::Exact(signals),
            ..
        }) = self.feedback()
        else {
            return self
                .operators()
                .iter()
                .map(PauliSum::traceless_norm)
                .fold(0.0, f64::max)
                .into();
        };
        let channels = sources.iter().zip(operators);
        channels.map(|(source, f)| source.map(|&at| signals[at].norm() * f.traceless_norm())).sum()
    }
}
