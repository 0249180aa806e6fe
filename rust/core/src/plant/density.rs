//! The plant as a density matrix conditioned on its own record.

use std::sync::Arc;

use num_complex::Complex64;

use super::Plant;
use crate::Result;
use crate::algebra::{Pauli, dense};
use crate::checkpoint::Checkpoint;
use crate::filter::{Equation, Filter, FilterTables, LinearForm, Role, Step};
use crate::model::{Method, Probe, ShortModel, State};
use crate::simd::{InitialStates, Lanes, Random, Stream, vectorized};

pub struct DensityTables {
    pub filter: Arc<FilterTables>,
    qubits: usize,
    /// The form of each probe, by probe and initial state.
    probes: Vec<Vec<LinearForm>>,
}

impl DensityTables {
    pub fn new(
        model: &ShortModel,
        initial: &[State],
        probes: &[Probe],
        method: Method,
    ) -> Result<Self> {
        let equation = Equation::new(model, &model.system)?;
        let states = State::all_physical(initial, &model.code)?;
        let filter = FilterTables::new(&equation, &states, method, Role::Plant)?;
        let forms = |probe: &Probe| {
            let form = |state| Ok(filter.form(&probe.operator(&model.code, state)?));
            probe.relevant_states(initial).iter().map(form).collect()
        };
        let probes = probes.iter().map(forms).collect::<Result<_>>()?;
        Ok(Self { filter: filter.into(), qubits: model.code.qubits(), probes })
    }
}

pub struct Density<V> {
    tables: Arc<DensityTables>,
    filter: Filter<V>,
    random: Random<V>,
    initial: InitialStates,
    values: Vec<V>,
}

impl<V: Lanes> Density<V> {
    pub fn new(tables: &Arc<DensityTables>, streams: &[Stream], initial: &InitialStates) -> Self {
        Self {
            tables: tables.clone(),
            filter: Filter::new(&tables.filter, initial),
            random: Random::new(streams),
            initial: initial.clone(),
            values: vec![V::zero(); tables.probes.len()],
        }
    }

    fn apply_frames(&mut self, frames: &[Pauli]) {
        frames.iter().enumerate().for_each(|(lane, &frame)| self.filter.pulse(lane, frame));
    }
}

impl<V: Lanes> Plant<V> for Density<V> {
    fn step(&mut self, step: &Step, amplitudes: &[V], draws_record: bool, increments: &mut [V]) {
        self.filter.step(step, amplitudes, draws_record.then_some(&mut self.random), increments);
    }

    fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        self.filter.turn(step, amplitudes);
    }

    fn fluctuate(&mut self, _step: &Step, half: usize, angles: &[V]) {
        self.filter.fluctuate(half, angles);
    }

    fn kick(&mut self, _step: &Step, increments: &[V]) {
        self.filter.kick(increments);
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        self.filter.pulse(lane, pulse);
    }

    fn recover(&mut self, _lanes: usize) {
        self.filter.recover();
    }

    fn check_divergence(&mut self) -> u64 {
        self.filter.check_divergence()
    }

    fn probe(&mut self, frames: &[Pauli]) -> &[V] {
        self.apply_frames(frames);
        vectorized!(V, {
            for (value, forms) in self.values.iter_mut().zip(&self.tables.probes) {
                *value = self.initial.select(
                    forms,
                    #[inline(always)]
                    |form| form.read(self.filter.state()),
                );
            }
        });
        self.apply_frames(frames);
        &self.values
    }

    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64> {
        let scale = (-(self.tables.qubits as f64)).exp2();
        let terms = self.tables.filter.basis.elements().iter().zip(self.filter.state()).map(
            |(e, value)| {
                (
                    e.pauli,
                    (scale * e.sign() * e.pauli.conjugation_sign(frame) * value.lane(lane)).into(),
                )
            },
        );
        dense::compose(terms, self.tables.qubits)
    }

    fn step_mean(&mut self, step: &Step, idle: &[V]) {
        self.filter.step_mean(step, idle);
    }

    fn log_likelihood(&self) -> V {
        self.filter.log_likelihood()
    }

    fn coefficients(&self) -> &[V] {
        self.filter.state()
    }

    fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.filter.checkpoint(checkpoint);
        self.random.checkpoint(checkpoint);
    }
}
