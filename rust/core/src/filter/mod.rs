//! A density matrix as Pauli coefficients, conditioned on a measurement record.
//!
//! The plant is a filter that draws the record, and the estimator is one that is handed it.

mod counter;
mod diagonal;
mod drift;
mod equation;
mod homodyne;
mod ito;
mod likelihood;
mod load;
mod lone_parity;
mod parity;
mod parity_layout;
mod positions;
mod powers;
mod propagator;
mod rates;
mod reach;
mod recovery;
mod rotor;
mod rotor_layout;
mod shears;
mod sparse;
mod split;
mod step;
mod tables;

pub use diagonal::{Diagonal, DiagonalDetector};
pub use equation::{Equation, Parity, Term, all_commute, terms};
pub use ito::{fewest_steps as fewest_ito_steps, step_errors as ito_errors};
pub use likelihood::Likelihood;
pub use load::Workload;
pub use rates::Rates;
pub use sparse::LinearForm;
pub use split::{splitting_rate, step_errors as split_errors};
pub use step::{GAUSS_OFFSET, Step, drive_errors};
pub use tables::{FilterTables, Role};

use std::sync::Arc;

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::model::Method;
use crate::simd::math::flush_tiny_to_zero;
use crate::simd::{InitialStates, Lanes, Random, vectorized};
use ito::Diffusion;
use powers::RepeatedSquaring;
use propagator::Propagator;
use rotor::RotorMemory;
use split::{RecordMode, SplitMemory};
use tables::Integrator;

/// Coefficients of a physical state are at most 1; beyond this one, a trajectory counts as diverged.
pub const DIVERGENCE_THRESHOLD: f64 = 4.0;

type Scratch<V> = [Vec<V>; 3];

struct Workspace<V> {
    state: Vec<V>,
    scratch: Scratch<V>,
}

/// Where a step's increments come from.
enum RecordSource<'a, V> {
    /// The increments hold normal numbers, which the step turns into a record.
    Drawn(&'a mut Random<V>),
    /// The increments are given. A plant accumulates their likelihood, and an estimator does not.
    Given(Option<&'a mut Likelihood<V>>),
}

enum Memory<V> {
    Split(Box<SplitMemory<V>>),
    Ito(Vec<Diffusion<V>>, Vec<[Propagator; 2]>),
    Mean(RepeatedSquaring),
}

pub struct Filter<V> {
    tables: Arc<FilterTables>,
    workspace: Workspace<V>,
    memory: Memory<V>,
    fluctuations: [RotorMemory<V>; 2],
    kicks: RotorMemory<V>,
    likelihood: Likelihood<V>,
}

impl<V: Lanes> Filter<V> {
    pub fn new(tables: &Arc<FilterTables>, initial: &InitialStates) -> Self {
        let coefficient = |at| initial.select(&tables.initial, |state| V::splat(state[at]));
        let state = (0..tables.basis.size()).map(coefficient).collect();
        Self {
            tables: tables.clone(),
            workspace: Workspace { state, scratch: Default::default() },
            memory: match &tables.integrator {
                Integrator::Split(split) => Memory::Split(split.memory().into()),
                Integrator::Ito(_) if tables.method == Method::Average => {
                    Memory::Mean(RepeatedSquaring::default())
                }
                Integrator::Ito(ito) => {
                    Memory::Ito(ito.memory(), vec![Default::default(); ito.counters.len()])
                }
            },
            fluctuations: tables.fluctuations.each_ref().map(|rotor| rotor.memory()),
            kicks: tables.kicks.memory(),
            likelihood: Likelihood::new(),
        }
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes(&mut self.workspace.state);
        match &mut self.memory {
            Memory::Split(memory) => memory.checkpoint(checkpoint),
            Memory::Ito(_, propagators) => {
                propagators.iter_mut().flatten().for_each(|own| own.checkpoint(checkpoint))
            }
            Memory::Mean(_) => {}
        }
    }

    pub fn state(&self) -> &[V] {
        &self.workspace.state
    }

    /// The log-likelihood of all the increments that a plant has been given. It is a density in the
    /// time of each click.
    pub fn log_likelihood(&self) -> V {
        self.likelihood.logarithm()
    }

    /// With `random`, draws the record's `increments`. Without, is conditioned on those given.
    pub fn step(
        &mut self,
        step: &Step,
        amplitudes: &[V],
        random: Option<&mut Random<V>>,
        increments: &mut [V],
    ) {
        let (tables, workspace) = (&*self.tables, &mut self.workspace);
        let source = &mut match random {
            Some(random) => {
                random.fill_normal(increments);
                RecordSource::Drawn(random)
            }
            None => {
                RecordSource::Given((tables.role == Role::Plant).then_some(&mut self.likelihood))
            }
        };
        match (&tables.integrator, &mut self.memory) {
            (Integrator::Split(split), Memory::Split(memory)) => split.step(
                memory,
                step,
                amplitudes,
                RecordMode::Increments(increments, source),
                workspace,
            ),
            (Integrator::Ito(ito), Memory::Mean(powers)) => {
                ito.step_exactly(powers, step, workspace)
            }
            (Integrator::Ito(ito), Memory::Ito(memory, propagators)) => {
                let milstein = tables.method == Method::Milstein;
                ito.step(memory, milstein, step, amplitudes, source, increments, workspace);
                let Workspace { state, scratch } = workspace;
                for (counter, propagators) in ito.counters.iter().zip(propagators) {
                    counter.apply(propagators, step, source, increments, state, scratch);
                }
            }
            _ => unreachable!("the memory is made for the integrator"),
        }
    }

    /// Applies the controls alone, for the time `step.turn`.
    pub fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        let (Integrator::Split(split), Memory::Split(memory)) =
            (&self.tables.integrator, &mut self.memory)
        else {
            unreachable!("an Itô step takes its controls whole")
        };
        split.turn(memory, step, amplitudes, &mut self.workspace.state);
    }

    /// The mean of [`step`](Self::step) over the record, with the `idle` amplitudes all zero.
    pub fn step_mean(&mut self, step: &Step, idle: &[V]) {
        let workspace = &mut self.workspace;
        match (&self.tables.integrator, &mut self.memory) {
            (Integrator::Split(split), Memory::Split(memory)) => {
                vectorized!(V, { split.step(memory, step, idle, RecordMode::Mean, workspace) })
            }
            (Integrator::Ito(ito), _) => ito.step_mean(step, workspace),
            _ => unreachable!("the memory is made for the integrator"),
        }
    }

    /// Turns by the noise with memory, through its integrals over one `half` of a step.
    pub fn fluctuate(&mut self, half: usize, angles: &[V]) {
        let (memory, state) = (&mut self.fluctuations[half], &mut self.workspace.state);
        self.tables.fluctuations[half].apply(memory, angles, 1.0, state);
    }

    /// Applies the current feedback that arrives late. What is prompt is part of the step.
    pub fn kick(&mut self, increments: &[V]) {
        let Workspace { state, scratch } = &mut self.workspace;
        self.tables.kicks.apply(&mut self.kicks, increments, 1.0, state);
        for kick in &self.tables.click_kicks {
            kick.apply(&[], None, increments, state, &mut scratch[0]);
            state[0] = V::one();
        }
    }

    /// Applies a Pauli string to one trajectory.
    pub fn pulse(&mut self, lane: usize, pulse: Pauli) {
        if pulse != Pauli::IDENTITY {
            for (value, element) in
                self.workspace.state.iter_mut().zip(self.tables.basis.elements())
            {
                *value.lane_mut(lane) *= element.pauli.conjugation_sign(pulse);
            }
        }
    }

    /// Applies a round of discrete correction.
    pub fn recover(&mut self) {
        self.tables.recovery.apply(&mut self.workspace.state);
    }

    /// Returns the lanes that have not diverged, and zeroes what nears the subnormal numbers.
    pub fn check_divergence(&mut self) -> u64 {
        vectorized!(V, {
            let mut not_diverged_mask = u64::MAX;
            for value in &mut self.workspace.state {
                not_diverged_mask &= value.abs().below(V::splat(DIVERGENCE_THRESHOLD));
                *value = flush_tiny_to_zero(*value);
            }
            not_diverged_mask
        })
    }
}
