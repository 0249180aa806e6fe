//! The plant as subsystems of any dimension: trajectories of kets or density matrices, or their mean.

use std::sync::Arc;

use num_complex::Complex64;

use super::Plant;
use crate::Result;
use crate::algebra::{Matrix, Pauli};
use crate::checkpoint::Checkpoint;
use crate::filter::Step;
use crate::model::{Mixture, QuditModel, QuditProbe};
use crate::qudit::{
    DrivenMatrix, MeanState, Monitor, MonitorTables, QuditEquation, QuditFilter, QuditState,
    QuditTables,
};
use crate::simd::{InitialStates, Lanes, Random, Stream, vectorized};

enum Reading {
    /// With an operator for each initial state, or one for all.
    Expectation(Vec<DrivenMatrix>),
    Peak(usize),
    StepBias,
}

pub struct QuditPlantTables {
    pub filter: Arc<QuditTables>,
    pub is_mean: bool,
    monitor: MonitorTables,
    readings: Vec<Reading>,
    /// A bound on the size of each probe.
    pub bounds: Vec<f64>,
}

impl QuditPlantTables {
    pub fn new(
        model: &QuditModel,
        equation: &QuditEquation,
        filter: QuditTables,
        probes: &[QuditProbe],
        is_mean: bool,
    ) -> Result<Self> {
        let (levels, initial): (_, &[Mixture]) = (model.subsystems.levels(), &filter.initial);
        let (mut readings, mut bounds, mut watched) = (Vec::new(), Vec::new(), Vec::new());
        // The planner reads a last probe of its own.
        for probe in probes.iter().chain([&QuditProbe::StepBias]) {
            let (reading, bound) = match probe {
                QuditProbe::Now(probe) => {
                    let each = probe
                        .relevant_states(initial)
                        .iter()
                        .map(|own| model.probe_operator(probe, own));
                    let each = each.collect::<Result<Vec<_>>>()?;
                    let compiled = each.iter().map(|own| DrivenMatrix::constant(levels, own));
                    (
                        Reading::Expectation(compiled.collect()),
                        each.iter().map(Matrix::norm).fold(0.0, f64::max),
                    )
                }
                QuditProbe::Peak(operator) => {
                    watched.push(operator);
                    (Reading::Peak(watched.len() - 1), operator.norm())
                }
                QuditProbe::StepBias => (Reading::StepBias, 1.0),
            };
            readings.push(reading);
            bounds.push(bound);
        }
        let monitor = MonitorTables::new(equation, &filter, &watched);
        Ok(Self { filter: filter.into(), is_mean, monitor, readings, bounds })
    }
}

pub struct Qudits<V> {
    tables: Arc<QuditPlantTables>,
    filter: QuditFilter<V>,
    monitor: Monitor<V>,
    random: Random<V>,
    initial: InitialStates,
    values: Vec<V>,
}

impl<V: Lanes> Qudits<V> {
    pub fn new(
        tables: &Arc<QuditPlantTables>,
        streams: &[Stream],
        initial: &InitialStates,
    ) -> Self {
        let mut random = Random::new(streams);
        Self {
            tables: tables.clone(),
            filter: QuditFilter::new(&tables.filter, initial, random.uniform()),
            monitor: Monitor::new(&tables.monitor),
            random,
            initial: initial.clone(),
            values: vec![V::zero(); tables.readings.len()],
        }
    }

    fn apply_frames(&mut self, frames: &[Pauli]) {
        frames.iter().enumerate().for_each(|(lane, &frame)| self.filter.pulse(lane, frame));
    }
}

impl<V: Lanes> Plant<V> for Qudits<V> {
    fn step(&mut self, step: &Step, amplitudes: &[V], draws_record: bool, increments: &mut [V]) {
        self.monitor.before_step(&self.tables.monitor, step, amplitudes, &mut self.filter.state);
        self.filter.step(step, amplitudes, draws_record.then_some(&mut self.random), increments);
    }

    fn finish_steps(&mut self) {
        self.filter.finish_step();
    }

    fn step_mean(&mut self, step: &Step, _idle: &[V]) {
        self.filter.step_mean(step);
    }

    fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        self.filter.turn(step, amplitudes);
    }

    fn fluctuate(&mut self, step: &Step, half: usize, angles: &[V]) {
        self.filter.fluctuate(step, half, angles);
    }

    fn kick(&mut self, step: &Step, increments: &[V]) {
        self.filter.kick(step, increments);
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        self.filter.pulse(lane, pulse);
    }

    fn check_divergence(&mut self) -> u64 {
        self.filter.check_divergence()
    }

    fn probe(&mut self, frames: &[Pauli]) -> &[V] {
        self.monitor.update_peaks(&self.tables.monitor, &self.filter.state);
        self.apply_frames(frames);
        for (value, reading) in self.values.iter_mut().zip(&self.tables.readings) {
            *value = match reading {
                Reading::Expectation(each) => {
                    self.initial.select(each, |own| self.filter.state.expectation(&own.at(&[])).re)
                }
                Reading::Peak(index) => self.monitor.peaks[*index],
                Reading::StepBias => self.monitor.step_bias,
            };
        }
        self.apply_frames(frames);
        &self.values
    }

    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64> {
        self.filter.state.density_matrix(&self.tables.filter.subsystems, lane, frame)
    }

    fn log_likelihood(&self) -> V {
        self.filter.likelihood.logarithm()
    }

    fn qudit_state(&self) -> Option<&QuditState<V>> {
        Some(&self.filter.state)
    }

    fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.filter.checkpoint(checkpoint);
        self.monitor.checkpoint(checkpoint);
        self.random.checkpoint(checkpoint);
    }
}

/// The solution of the master equation, which every lane reports.
pub struct MeanQudits<V> {
    tables: Arc<QuditPlantTables>,
    state: MeanState,
    values: Vec<V>,
}

impl<V: Lanes> MeanQudits<V> {
    pub fn new(tables: &Arc<QuditPlantTables>) -> Self {
        let values = vec![V::zero(); tables.readings.len()];
        Self { tables: tables.clone(), state: MeanState::new(&tables.filter), values }
    }

    fn update_peaks(&mut self) {
        for (value, reading) in self.values.iter_mut().zip(&self.tables.readings) {
            if let Reading::Peak(index) = reading {
                let now = self.state.expectation(&self.tables.monitor.watched[*index]);
                *value = vectorized!(V, { value.max(V::splat(now)) });
            }
        }
    }
}

impl<V: Lanes> Plant<V> for MeanQudits<V> {
    fn step(&mut self, step: &Step, _amplitudes: &[V], _draws_record: bool, _increments: &mut [V]) {
        self.state.step::<V>(&self.tables.filter, step);
        self.update_peaks();
    }

    fn turn(&mut self, _step: &Step, _amplitudes: &[V]) {
        unreachable!("a master equation has no controller")
    }

    fn kick(&mut self, _step: &Step, _increments: &[V]) {
        unreachable!("a master equation has no controller")
    }

    fn pulse(&mut self, _lane: usize, _pulse: Pauli) {
        unreachable!("a master equation has no controller")
    }

    fn check_divergence(&mut self) -> u64 {
        let levels = self.tables.filter.subsystems.levels();
        let trace: f64 = (0..levels).map(|at| self.state.entry(at, at).re).sum();
        if (trace - 1.0).abs() < 1e-3 { u64::MAX } else { 0 }
    }

    fn probe(&mut self, _frames: &[Pauli]) -> &[V] {
        self.update_peaks();
        for (value, reading) in self.values.iter_mut().zip(&self.tables.readings) {
            if let Reading::Expectation(each) = reading {
                *value = V::splat(self.state.expectation(&each[0]));
            }
        }
        &self.values
    }

    fn density_matrix(&self, _lane: usize, _frame: Pauli) -> Vec<Complex64> {
        let levels = self.tables.filter.subsystems.levels();
        (0..levels * levels).map(|at| self.state.entry(at / levels, at % levels)).collect()
    }

    fn checkpoint(&mut self, _checkpoint: &mut Checkpoint) {
        unreachable!("no stepper solves a master equation")
    }
}
