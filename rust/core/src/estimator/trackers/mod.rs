//! Trackers: estimators that guess the Pauli error from the stabilizers' signals.

mod bayesian;
mod correlator;
mod exponential;
mod gauge_filter;
mod hypotheses;
mod patterns;
mod readout;
mod smoothing;
mod windows;

pub(crate) use smoothing::FlipChain;

use std::sync::Arc;

use crate::Result;
use crate::algebra::Pauli;
use crate::code::Code;
use crate::filter::Rates;
use crate::model::{
    Calibration, ExponentialRule, ReadoutLine, Rule, RuleKind, System, WindowRule, gauge_channels,
};
use crate::simd::Lanes;
use crate::step_error::{Conditions, StepError};
use bayesian::{Bayesian, BayesianTables};
use correlator::{Correlator, CorrelatorTables};
use exponential::Exponential;
use gauge_filter::{GaugeFilter, GaugeFilterTables};
use patterns::FlipPatterns;
use readout::Centring;
use windows::WindowTracker;

pub(crate) struct TrackerTables {
    kind: KindTables,
    pub calibration: Option<Calibration>,
}

enum KindTables {
    Bayesian(Arc<BayesianTables>),
    Windows(WindowRule, Arc<FlipPatterns>),
    Exponential(ExponentialRule, Arc<FlipPatterns>),
    GaugeFilter(Arc<GaugeFilterTables>),
    Correlator(Arc<CorrelatorTables>),
}

impl TrackerTables {
    /// `starts` holds the errors that records may begin with.
    pub fn new(rule: &Rule, code: &Arc<Code>, system: &System, starts: &[Pauli]) -> Result<Self> {
        let calibration = rule.calibration.clone();
        let patterns = || FlipPatterns::new(code, system, calibration.as_ref()).map(Arc::new);
        let reads_gauge =
            gauge_channels(code, system)?.iter().any(|own| code.disturbs_gauge(own.0));
        let kind = match &rule.kind {
            RuleKind::Bayesian(None) if reads_gauge => {
                KindTables::GaugeFilter(GaugeFilterTables::new(code, system, starts)?.into())
            }
            RuleKind::Correlator(rule) => KindTables::Correlator(
                CorrelatorTables::new(*rule, code, system, calibration.as_ref())?.into(),
            ),
            RuleKind::Bayesian(readout) => KindTables::Bayesian(
                BayesianTables::new(code, system, readout.as_ref(), starts)?.into(),
            ),
            RuleKind::Windows(rule) => KindTables::Windows(*rule, patterns()?),
            RuleKind::Exponential(rule) => KindTables::Exponential(*rule, patterns()?),
        };
        Ok(Self { kind, calibration })
    }

    /// A tracker in the loop sees the record, and acts, once a step.
    pub fn step_errors(
        &self,
        rates: &Rates<f64>,
        lines: &[ReadoutLine],
        conditions: &Conditions,
    ) -> Vec<StepError> {
        let (source, errors) = ("the tracker", rates.noise + rates.hamiltonian);
        // Acting half a step late leaves the errors of that half step uncorrected.
        let lateness = StepError::first(source, errors / 2.0);
        let if_delayed = lines.iter().any(|line| line.delay > 0.0).then_some(lateness).into_iter();
        // A mean over a window errs as the midpoint rule does, by (dt / window)² / 8 at most.
        let averaging = |window: f64| StepError::second(source, 0.35 / window);
        match &self.kind {
            KindTables::Bayesian(_) => if_delayed.collect(),
            KindTables::GaugeFilter(own) => {
                if_delayed.chain([own.step_errors(rates, lines, conditions)]).collect()
            }
            // Its products are smooth within a step, so its thresholds miss no crossings.
            KindTables::Correlator(own) => vec![lateness, averaging(own.inner.min(own.outer))],
            KindTables::Windows(rule, _) => vec![lateness, averaging(rule.window)],
            KindTables::Exponential(rule, patterns) => {
                let crossings =
                    exponential::step_errors(rule, patterns, errors, conditions.duration);
                vec![lateness, averaging(rule.time_constant), crossings]
            }
        }
    }

    /// A tracker that starts in the wrong syndrome finds that out half a step early, since it dates
    /// each flip to the start of a step. On repetition(5) that was measured as `0.21 κ dt`.
    pub fn initial_error_lead(&self, rates: &Rates<f64>) -> StepError {
        let is_bayesian = !self.hypotheses().is_empty();
        StepError::first("the tracker", if is_bayesian { rates.parities / 4.0 } else { 0.0 })
    }

    /// The errors that have a probability.
    pub fn hypotheses(&self) -> &[Pauli] {
        match &self.kind {
            KindTables::Bayesian(tables) => &tables.hypotheses.errors,
            KindTables::GaugeFilter(tables) => &tables.hypotheses.errors,
            _ => &[],
        }
    }

    /// Whether the record depends on the errors alone, so that its [`chain`](Self::chain) smooths it.
    pub fn can_smooth(&self) -> bool {
        matches!(self.kind, KindTables::Bayesian(_))
    }

    /// The Markov chain of flips between the hypotheses.
    pub fn chain(&self) -> FlipChain<'_> {
        FlipChain::new(if let KindTables::Bayesian(tables) = &self.kind {
            &tables.hypotheses.flips
        } else {
            &[]
        })
    }

    /// How many numbers are updated at each step.
    pub fn size(&self) -> usize {
        match &self.kind {
            KindTables::Bayesian(_) => self.hypotheses().len(),
            KindTables::GaugeFilter(tables) => tables.filter.basis.size(),
            KindTables::Correlator(tables) => tables.size(),
            KindTables::Windows(_, patterns) | KindTables::Exponential(_, patterns) => {
                patterns.levels.len()
            }
        }
    }
}

enum Kind<V> {
    Bayesian(Bayesian<V>),
    Windows(WindowTracker<V>),
    Exponential(Exponential<V>),
    GaugeFilter(Box<GaugeFilter<V>>),
    Correlator(Correlator<V>),
}

pub(crate) struct Tracker<V> {
    kind: Kind<V>,
    /// For thresholds on a calibrated apparatus.
    centring: Option<Centring<V>>,
    /// The best guess at each lane's error.
    pub guesses: Vec<Pauli>,
}

impl<V: Lanes> Tracker<V> {
    /// Lanes beyond `starts` begin without an error.
    pub fn new(tables: &TrackerTables, starts: &[Pauli]) -> Self {
        let mut guesses = starts.to_vec();
        guesses.resize(V::COUNT, Pauli::IDENTITY);
        let kind = match &tables.kind {
            KindTables::GaugeFilter(own) => {
                Kind::GaugeFilter(GaugeFilter::new(own, &guesses).into())
            }
            KindTables::Correlator(own) => Kind::Correlator(Correlator::new(own, &guesses)),
            KindTables::Bayesian(tables) => Kind::Bayesian(Bayesian::new(tables, &guesses)),
            KindTables::Windows(rule, patterns) => {
                Kind::Windows(WindowTracker::new(*rule, patterns, &guesses))
            }
            KindTables::Exponential(rule, patterns) => {
                Kind::Exponential(Exponential::new(*rule, patterns, &guesses))
            }
        };
        // The Bayesian tracker has the whole readout, with a level for each syndrome.
        let calibration =
            tables.calibration.as_ref().filter(|_| !matches!(kind, Kind::Bayesian(_)));
        Self { kind, centring: calibration.map(Centring::new), guesses }
    }

    /// Takes one sample's increments, and returns the lanes whose guess has changed.
    pub fn update(&mut self, increments: &[V], length: f64) -> u64 {
        let centred = self.centring.as_mut().map(|own| own.centre(increments, length));
        let Some(increments) = centred.unwrap_or(Some(increments)) else { return 0 };
        match &mut self.kind {
            Kind::Bayesian(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::Windows(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::Exponential(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::GaugeFilter(tracker) => tracker.update(increments, length, &mut self.guesses),
            Kind::Correlator(tracker) => tracker.update(increments, length, &mut self.guesses),
        }
    }

    /// Weights proportional to the probability of each of the
    /// [hypotheses](TrackerTables::hypotheses).
    pub fn weights(&self) -> &[V] {
        match &self.kind {
            Kind::Bayesian(tracker) => &tracker.weights,
            Kind::GaugeFilter(tracker) => &tracker.weights,
            _ => &[],
        }
    }
}
