//! Subsystems of any dimension, as a ket or a density matrix under sparse operators.
//!
//! A step is the controls' turn, half of the no-jump evolution, a Kraus map for each channel, and the
//! other half. Like `filter`, it serves the plant and the estimator alike.

mod banded;
mod clicks;
mod dissipator;
mod drift;
mod equation;
mod homodyne;
mod lindblad;
mod monitor;
mod sparse;
mod state;
mod tables;

pub use equation::QuditEquation;
pub use lindblad::MeanState;
pub use monitor::{Monitor, MonitorTables, step_errors};
pub use sparse::DrivenMatrix;
pub use state::QuditState;
pub use tables::QuditTables;

use std::sync::Arc;

use num_complex::Complex64;

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::filter::{Likelihood, Step};
use crate::simd::math::flush_tiny_to_zero;
use crate::simd::{InitialStates, Lanes, Random, vectorized};
use drift::DriftMemory;
use tables::Stage;

pub struct QuditFilter<V> {
    tables: Arc<QuditTables>,
    pub state: QuditState<V>,
    drift: DriftMemory,
    /// The second half of the last step's drift, where it waits for the first half of the next.
    pending_drift: f64,
    /// The order of the stages. Reversing it at each step cancels its error to first order.
    order: Vec<usize>,
    chances: Vec<V>,
    pub likelihood: Likelihood<V>,
}

impl<V: Lanes> QuditFilter<V> {
    /// Each ket is drawn from its mixture by its lane of `uniform`.
    pub fn new(tables: &Arc<QuditTables>, initial: &InitialStates, uniform: V) -> Self {
        let mut state = QuditState::<V>::zero(tables.subsystems.levels(), tables.is_ket);
        for lane in 0..V::COUNT {
            let mixture = initial.of(lane, &tables.initial);
            let values: Vec<_> = if tables.is_ket {
                mixture.draw(uniform.lane(lane)).to_vec()
            } else {
                mixture.density_matrix().iter().map(Complex64::conj).collect()
            };
            state.values.iter_mut().zip(values).for_each(|(own, value)| own.set_lane(lane, value));
        }
        state.normalize();
        Self {
            tables: tables.clone(),
            state,
            drift: DriftMemory::default(),
            pending_drift: 0.0,
            order: (0..tables.stages.len()).collect(),
            chances: Vec::new(),
            likelihood: Likelihood::new(),
        }
    }

    /// With `random`, draws the record's `increments`. Without, is conditioned on those given.
    #[inline(never)]
    pub fn step(
        &mut self,
        step: &Step,
        amplitudes: &[V],
        mut random: Option<&mut Random<V>>,
        increments: &mut [V],
    ) {
        self.turn(step, amplitudes);
        let Self { tables, state, drift, pending_drift, order, chances, likelihood } = self;
        let (half, draws) = (step.length / 2.0, random.is_some());
        tables.drift.apply(drift, step, 0, std::mem::take(pending_drift) + half, state);
        vectorized!(V, {
            let mut exponent = V::zero();
            if draws {
                increments.fill(V::zero());
            }
            for &index in order.iter() {
                match &tables.stages[index] {
                    _ if (step.is_cancelled)(state.values.len()) => {}
                    Stage::Homodyne(channel, homodyne) => {
                        let mut unseen = V::zero();
                        let increment = channel.map_or(&mut unseen, |at| &mut increments[at]);
                        if let Some(random) = &mut random {
                            *increment = random.normal();
                        }
                        exponent += homodyne.apply(step, draws, increment, state);
                    }
                    Stage::Clicks(channel, jumps) => {
                        let jumps = &at(jumps, step);
                        if let Some(random) = &mut random {
                            let count = clicks::draw(jumps, step, random.uniform(), state, chances);
                            clicks::apply(jumps, count, None, state);
                            increments[*channel] += count;
                        } else {
                            clicks::apply(jumps, increments[*channel], Some(likelihood), state);
                        }
                    }
                    Stage::Unseen(dissipator) => dissipator.apply(step, state),
                }
            }
            order.reverse();
            if tables.merges_halves {
                *pending_drift = half;
            } else {
                tables.drift.apply(drift, step, 1, half, state);
            }
            let weight = state.normalize();
            if !draws {
                likelihood.multiply(weight, exponent);
            }
        })
    }

    /// Applies any drift that is pending, so that the state is that of its time.
    pub fn finish_step(&mut self) {
        let time = std::mem::take(&mut self.pending_drift);
        if time > 0.0 {
            self.tables.drift.apply(
                &mut self.drift,
                &Step::plain(time, 0.0),
                1,
                time,
                &mut self.state,
            );
            self.likelihood.multiply(self.state.normalize(), V::zero());
        }
    }

    /// The mean of a density matrix's [`step`](Self::step) over the record, without controls.
    pub fn step_mean(&mut self, step: &Step) {
        let (mean, state, memory) =
            (self.tables.mean(), &mut self.state, &mut DriftMemory::default());
        mean.hamiltonian.apply(memory, step, 0, step.length / 2.0, state);
        mean.dissipator.apply(step, state);
        mean.hamiltonian.apply(memory, step, 1, step.length / 2.0, state);
        state.normalize();
    }

    /// Applies the controls alone, for the time `step.turn`.
    pub fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        for (control, generator, share) in self.tables.controls.iter().filter(|_| step.turn != 0.0)
        {
            let time = vectorized!(V, { amplitudes[*control] * (share * step.turn) });
            self.state.exponentiate(&generator.at(&[]), time, step);
        }
    }

    /// Turns by the noise with memory, through its integrals over one `half` of a step.
    pub fn fluctuate(&mut self, step: &Step, half: usize, angles: &[V]) {
        for place in 0..angles.len() {
            let at = if half == 0 { place } else { angles.len() - 1 - place };
            self.state.exponentiate(&self.tables.fluctuations[at].at(&[]), angles[at], step);
        }
    }

    /// Applies the current feedback that arrives late. What is prompt is part of the step.
    pub fn kick(&mut self, step: &Step, increments: &[V]) {
        for (channel, generator) in &self.tables.kicks {
            self.state.exponentiate(&generator.at(&[]), increments[*channel], step);
        }
    }

    pub fn pulse(&mut self, lane: usize, pauli: Pauli) {
        self.state.pulse(&self.tables.subsystems, lane, pauli);
    }

    /// Returns the lanes that have not diverged, and zeroes what nears the subnormal numbers.
    pub fn check_divergence(&mut self) -> u64 {
        vectorized!(V, {
            for value in &mut self.state.values {
                (value.re, value.im) = (flush_tiny_to_zero(value.re), flush_tiny_to_zero(value.im));
            }
            (self.state.weight() - 1.0).abs().below(V::splat(1e-6))
        })
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes(self.state.values.iter_mut().flat_map(|own| [&mut own.re, &mut own.im]));
        self.order.iter_mut().for_each(|index| checkpoint.count(index));
    }
}

fn at<'a>(operators: &'a [DrivenMatrix], step: &Step) -> Vec<sparse::Sparse<'a>> {
    operators.iter().map(|operator| operator.at(step.drives)).collect()
}
