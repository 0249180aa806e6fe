//! What the controller knows. It never includes the protected state.

mod coupling;
pub(crate) mod matching;
mod pairwise;
mod pairwise_tables;
mod sampler;
pub(crate) mod trackers;

pub use coupling::coupling;
pub use matching::MatchingTables;

use std::sync::Arc;

use crate::Result;
use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::filter::{Equation, Filter, FilterTables, LinearForm, Role, Step, Workload};
use crate::model::{Calibration, Controller, Method, ReadoutLine, ShortModel, Signals, State};
use crate::plant::{Plant, PlantTables};
use crate::qudit::{DrivenMatrix, QuditFilter, QuditTables};
use crate::simd::{InitialStates, Lanes};
use coupling::Coupling;
use matching::Matching;
use pairwise::Pairwise;
use pairwise_tables::PairwiseTables;
use sampler::Sampler;
use trackers::{Tracker, TrackerTables};

/// Operators whose expectations are read off an exact filter, in the form that suits it.
pub(crate) enum SignalForms {
    Paulis(Vec<LinearForm>),
    Matrices(Vec<DrivenMatrix>),
}

impl SignalForms {
    pub const NONE: Self = Self::Paulis(Vec::new());

    pub fn count(&self) -> usize {
        match self {
            Self::Paulis(forms) => forms.len(),
            Self::Matrices(forms) => forms.len(),
        }
    }
}

pub(crate) enum EstimatorTables {
    /// No separate estimator: nothing is estimated, or the plant already holds the filter's state.
    Plant,
    Filter(Arc<FilterTables>),
    Qudits(Arc<QuditTables>),
    /// One pairwise filter for each block.
    Pairwise(Vec<Arc<PairwiseTables>>),
    Tracker(Arc<TrackerTables>),
    Matching(Arc<MatchingTables>),
}

impl EstimatorTables {
    pub fn new(
        model: &ShortModel,
        initial: &[State],
        method: Method,
        plant: &PlantTables,
    ) -> Result<Self> {
        let (code, assumed_system) = (&model.code, model.assumed_system());
        if let Controller::Tracking { rule, .. } = &model.controller {
            return Ok(Self::Tracker(TrackerTables::new(rule, code, assumed_system, &[])?.into()));
        }
        match model.controller.signals() {
            Signals::Pairwise(blocks) => {
                let each =
                    blocks.iter().map(|own| PairwiseTables::new(own, assumed_system).map(Arc::new));
                return each.collect::<Result<_>>().map(Self::Pairwise);
            }
            Signals::Exact(signals) if signals.is_empty() => return Ok(Self::Plant),
            Signals::Exact(_) => {}
        }
        // Without a code nothing is protected, and the controller knows what was prepared.
        let prior = if code.generators().is_empty() { initial } else { &[State::mixed(code)] };
        let is_shareable =
            plant.filter().is_some() && model.system.is_prompt() && model.assumed.is_none();
        if is_shareable {
            let coupling = Coupling::new(model)?;
            if prior.iter().cycle().zip(initial).all(|(prior, own)| coupling.agree(prior, own)) {
                return Ok(Self::Plant);
            }
        }
        let equation = Equation::new(model, assumed_system)?;
        let tables = FilterTables::new(
            &equation,
            &State::all_physical(prior, code)?,
            method,
            Role::Estimator,
        )?;
        Ok(Self::Filter(tables.into()))
    }

    /// Refuses what is plainly too large, before time goes into the plant.
    pub fn check_size(model: &ShortModel) -> Result<()> {
        let Signals::Pairwise(blocks) = model.controller.signals() else { return Ok(()) };
        blocks.iter().try_for_each(|block| PairwiseTables::check_size(&block.code))
    }

    pub fn filter(&self) -> Option<&FilterTables> {
        if let Self::Filter(tables) = self { Some(tables) } else { None }
    }

    pub fn calibration(&self) -> Option<&Calibration> {
        match self {
            Self::Tracker(tables) => tables.calibration.as_ref(),
            Self::Matching(tables) => tables.calibration.as_ref(),
            _ => None,
        }
    }

    /// The `lines`, with what a calibration says of their levels.
    pub fn calibrated(&self, mut lines: Vec<ReadoutLine>) -> Vec<ReadoutLine> {
        let channels = self.calibration().into_iter().flat_map(|own| &own.channels);
        lines.iter_mut().zip(channels).for_each(|(line, channel)| line.middle = channel.middle);
        lines
    }

    pub fn load(&self) -> Workload {
        match self {
            Self::Plant => Workload::default(),
            Self::Filter(tables) => tables.load(),
            Self::Qudits(tables) => tables.load(),
            Self::Pairwise(blocks) => {
                let size = blocks.iter().map(|block| block.size()).sum();
                Workload::plain(size, 8 * size)
            }
            Self::Tracker(tables) => Workload::plain(tables.size(), 16 * tables.size()),
            Self::Matching(tables) => tables.load(),
        }
    }
}

pub(crate) enum Estimator<V> {
    Plant,
    Filter(Filter<V>),
    Qudits(QuditFilter<V>),
    Pairwise(Vec<Pairwise<V>>),
    Tracker(Tracker<V>, Sampler<V>),
    Matching(Matching<V>, Sampler<V>),
}

impl<V: Lanes> Estimator<V> {
    pub fn new(tables: &EstimatorTables, initial: &InitialStates) -> Self {
        let sampler = Sampler::new(tables.calibration());
        match tables {
            EstimatorTables::Plant => Self::Plant,
            EstimatorTables::Filter(tables) => Self::Filter(Filter::new(tables, initial)),
            EstimatorTables::Qudits(tables) => {
                Self::Qudits(QuditFilter::new(tables, initial, V::zero()))
            }
            EstimatorTables::Pairwise(blocks) => {
                Self::Pairwise(blocks.iter().map(Pairwise::new).collect())
            }
            EstimatorTables::Tracker(tables) => Self::Tracker(Tracker::new(tables, &[]), sampler),
            EstimatorTables::Matching(tables) => {
                Self::Matching(Matching::new(tables, initial.0.len()), sampler)
            }
        }
    }

    /// Takes in what the detectors deliver. Returns the lanes in which a tracker changed its guess.
    #[inline(always)]
    pub fn update(&mut self, step: &Step, mut amplitudes: &[V], increments: &mut [V]) -> u64 {
        match self {
            Self::Plant => {}
            Self::Filter(filter) => filter.step(step, amplitudes, None, increments),
            Self::Qudits(filter) => filter.step(step, amplitudes, None, increments),
            Self::Pairwise(blocks) => {
                for block in blocks {
                    block.step(step, amplitudes, increments);
                    amplitudes = &amplitudes[block.controls()..];
                }
            }
            Self::Tracker(tracker, sampler) => {
                if let Some(length) = sampler.collect(increments, step.length) {
                    return tracker.update(increments, length);
                }
            }
            Self::Matching(matching, sampler) => {
                if let Some(length) = sampler.collect(increments, step.length) {
                    matching.update(increments, length);
                }
            }
        }
        0
    }

    /// Applies the controls alone, for the time `step.turn`.
    pub fn turn(&mut self, step: &Step, mut amplitudes: &[V]) {
        match self {
            Self::Filter(filter) => filter.turn(step, amplitudes),
            Self::Qudits(filter) => filter.turn(step, amplitudes),
            Self::Pairwise(blocks) => {
                for block in blocks {
                    block.turn(step, amplitudes);
                    amplitudes = &amplitudes[block.controls()..];
                }
            }
            Self::Plant | Self::Tracker(..) | Self::Matching(..) => {}
        }
    }

    /// Writes the `signals` that a control law reads. An exact filter's are its `forms`.
    #[inline(always)]
    pub fn read(&mut self, forms: &SignalForms, plant: &dyn Plant<V>, mut signals: &mut [V]) {
        let forms = match forms {
            SignalForms::Paulis(forms) => forms,
            SignalForms::Matrices(operators) => {
                let state = if let Self::Qudits(own) = self {
                    Some(&own.state)
                } else {
                    plant.qudit_state()
                };
                let state = state.expect("one of the two holds qudits");
                for (signal, operator) in signals.iter_mut().zip(operators) {
                    *signal = state.expectation(&operator.at(&[])).re;
                }
                return;
            }
        };
        let coefficients = match self {
            Self::Pairwise(blocks) => {
                for block in blocks {
                    let own;
                    (own, signals) = signals.split_at_mut(block.signals());
                    block.read(own);
                }
                return;
            }
            Self::Filter(filter) => filter.state(),
            // A plant without coefficients stands in for the estimator only if there are no signals.
            _ => plant.coefficients(),
        };
        for (signal, form) in signals.iter_mut().zip(forms) {
            *signal = form.read(coefficients);
        }
    }

    /// Returns the lanes that have not diverged.
    pub fn check_divergence(&mut self) -> u64 {
        match self {
            Self::Filter(filter) => filter.check_divergence(),
            Self::Qudits(filter) => filter.check_divergence(),
            Self::Pairwise(blocks) => {
                blocks.iter().fold(u64::MAX, |all, own| all & own.check_divergence())
            }
            Self::Plant | Self::Tracker(..) | Self::Matching(..) => u64::MAX,
        }
    }

    /// Tells an exact filter of a pulse that the caller has applied.
    pub fn pulse(&mut self, lane: usize, pulse: Pauli) {
        match self {
            Self::Filter(filter) => filter.pulse(lane, pulse),
            Self::Qudits(filter) => filter.pulse(lane, pulse),
            _ => {}
        }
    }

    /// A stepper's estimator is an exact filter, if it has any.
    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        match self {
            Self::Filter(filter) => filter.checkpoint(checkpoint),
            Self::Qudits(filter) => filter.checkpoint(checkpoint),
            _ => {}
        }
    }

    /// A tracker's guess at each lane's error.
    pub fn guesses(&self) -> &[Pauli] {
        if let Self::Tracker(tracker, _) = self { &tracker.guesses } else { &[] }
    }
}
