//! What is done about the record.

use super::{CallSchedule, Feedback, FilterKind, Law, MatchingRule, Rule, Signals};
use crate::algebra::{Driven, LongOperator, PauliSum};

/// A controller as its user states it.
#[derive(Debug, Clone)]
pub enum Protocol<O = LongOperator> {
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
    Estimate(Vec<O>),
    /// Amplitudes that the caller sets. The signals are the operators' gradients by default.
    Custom {
        calls: CallSchedule,
        strength: f64,
        operators: Vec<O>,
        signals: Option<Vec<O>>,
    },
    /// `H = F dY/dt`, with an `F` for each channel.
    Current(Vec<O>),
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
pub enum Controller<O = PauliSum> {
    None,
    /// Hamiltonian terms whose amplitudes follow the estimator.
    Feedback(Feedback<O>),
    Current(Vec<O>),
    Tracking {
        rule: Rule,
        pulses: bool,
    },
}

impl<O> Controller<O> {
    pub fn feedback(&self) -> Option<&Feedback<O>> {
        if let Self::Feedback(feedback) = self { Some(feedback) } else { None }
    }

    /// The operators that have a control amplitude.
    pub fn operators(&self) -> &[O] {
        self.feedback().map_or(&[], |feedback| &feedback.operators)
    }

    pub fn signal_count(&self) -> usize {
        self.feedback().map_or(0, |feedback| feedback.signals.count())
    }

    /// The same controller, with each operator and each signal in another form.
    pub fn map<P>(&self, operator: impl Fn(&O) -> P, signal: impl Fn(&O) -> P) -> Controller<P> {
        match self {
            Self::None => Controller::None,
            Self::Current(all) => Controller::Current(all.iter().map(operator).collect()),
            &Self::Tracking { ref rule, pulses } => {
                Controller::Tracking { rule: rule.clone(), pulses }
            }
            Self::Feedback(own) => Controller::Feedback(Feedback {
                law: own.law.clone(),
                strength: own.strength,
                operators: own.operators.iter().map(operator).collect(),
                signals: match &own.signals {
                    Signals::Exact(all) => Signals::Exact(all.iter().map(signal).collect()),
                    Signals::Pairwise(blocks) => Signals::Pairwise(blocks.clone()),
                },
            }),
        }
    }

    /// A bound on any one control term for a strength of 1, from the sizes of signals and operators.
    pub(crate) fn unit_rate(
        &self,
        [signal_size, operator_size]: [&dyn Fn(&O) -> f64; 2],
    ) -> Driven<f64> {
        let Some(Feedback {
            law: Law::Proportional { sources },
            operators,
            signals: Signals::Exact(signals),
            ..
        }) = self.feedback()
        else {
            return self.operators().iter().map(operator_size).fold(0.0, f64::max).into();
        };
        let channels = sources.iter().zip(operators);
        channels
            .map(|(source, f)| source.map(|&at| signal_size(&signals[at]) * operator_size(f)))
            .sum()
    }
}

impl Controller {
    /// What the law reads.
    pub fn signals(&self) -> &Signals {
        static NONE: Signals = Signals::Exact(Vec::new());
        self.feedback().map_or(&NONE, |feedback| &feedback.signals)
    }
}
