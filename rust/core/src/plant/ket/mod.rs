//! The plant as a state vector. Noise and lost signal are jumps that the record does not show.
//!
//! A step has the parts of the density plant's in the same order, and so the same mean. The vector
//! is held in a [`CodeBasis`](crate::code::CodeBasis), where stabilizers are diagonal.

mod homodyne;
mod initial;
mod jumps;
mod operator;
mod probes;
mod rotations;
mod syndromes;
mod tables;

pub use tables::KetTables;

use std::sync::Arc;

use num_complex::Complex64;

use super::Plant;
use super::errors::{ErrorClock, PauliNoise};
use crate::algebra::{Pauli, dense, set_bits};
use crate::checkpoint::Checkpoint;
use crate::filter::Step;
use crate::simd::amplitudes::{self, Vector, copy_where_below, overlap, pulse};
use crate::simd::math::flush_tiny_to_zero;
use crate::simd::{InitialStates, Lanes, Random, Stream, vectorized};
use rotations::{rotate, rotate_by_signs};
use tables::{Drift, Measurement};

struct Rngs<V> {
    /// For what all lanes draw at every step.
    lanes: Random<V>,
    /// For what each draws at its own times.
    errors: ErrorClock<V>,
}

/// Vectors to work in, which stay empty unless the model needs them.
struct Scratch<V> {
    held: [Vector<V>; 2],
    series: [Vector<V>; 2],
}

pub struct Ket<V> {
    tables: Arc<KetTables>,
    vector: Vector<V>,
    initial: InitialStates,
    rngs: Rngs<V>,
    scratch: Scratch<V>,
    syndromes: [Vec<V>; 2],
    /// The order of the measurements. Reversing it at each step cancels its error to first order.
    order: Vec<usize>,
    values: Vec<V>,
}

impl<V: Lanes> Ket<V> {
    pub fn new(tables: &Arc<KetTables>, streams: &[Stream], initial: &InitialStates) -> Self {
        let (mut vector, mut errors) = (Vector::new(), ErrorClock::new(&tables.noise, streams));
        amplitudes::clear(&mut vector, tables.size() / 2);
        for lane in 0..V::COUNT {
            let own = initial.of(lane, &tables.initial);
            for (at, value) in own.draw(|| errors.uniform(lane)).into_iter().enumerate() {
                vector[at << own.zeros].set_lane(lane, value);
            }
        }
        Self {
            tables: tables.clone(),
            vector,
            initial: initial.clone(),
            rngs: Rngs { lanes: Random::new(streams), errors },
            scratch: Scratch { held: Default::default(), series: Default::default() },
            syndromes: Default::default(),
            order: (0..tables.measurements.len()).collect(),
            values: vec![V::zero(); tables.probes.len()],
        }
    }

    /// Applies the first or the second `half` of the step.
    fn drift(&mut self, step: &Step, half: usize) {
        let Self { tables, vector, rngs, scratch, .. } = self;
        match &tables.drift {
            Drift::Rotations(terms, _) if terms.is_empty() => {}
            Drift::Rotations(terms, monomials) => {
                let weights = monomials.iter().map(|m| V::splat(step.magnus_weight(m, half)));
                rotate(terms, &weights.collect::<Vec<_>>(), 1.0, step, vector);
            }
            Drift::General(turning, noise) => {
                let decay = noise.decay.weighted(step.length / 2.0, step.nodes[half]);
                let generator = step.magnus_weighted(turning, half).chain(decay);
                noise.evolve(generator, step.nodes[half], step, rngs, vector, scratch);
            }
        }
    }

    fn measure(&mut self, measurement: usize, step: &Step, increments: &mut [V]) {
        let Self { tables, vector, rngs, scratch, syndromes, .. } = self;
        match &tables.measurements[measurement] {
            Measurement::Syndromes => {
                let after = if step.halves_noise() { step.length / 2.0 } else { 0.0 };
                apply_due_errors(&tables.noise, step.length - after, &mut rngs.errors, vector);
                let uniform = vectorized!(V, { rngs.lanes.uniform() });
                syndromes::measure(&tables.diagonal, step, uniform, increments, vector, syndromes);
                apply_due_errors(&tables.noise, after, &mut rngs.errors, vector);
            }
            Measurement::Pauli(string) => string.apply(step, rngs, increments, vector, scratch),
            Measurement::Homodyne(homodyne) => homodyne.apply(step, increments, vector, scratch),
            Measurement::Counter(channel, clicks) => {
                let decay = clicks.decay.weighted(step.length, step.drives);
                increments[*channel] =
                    clicks.evolve(decay, step.drives, step, rngs, vector, scratch);
            }
        }
    }

    fn apply_frames(&mut self, frames: &[Pauli]) {
        frames.iter().enumerate().for_each(|(lane, &frame)| self.pulse(lane, frame));
    }
}

/// Applies the Pauli errors that fall within `duration`.
fn apply_due_errors<V: Lanes>(
    noise: &PauliNoise,
    duration: f64,
    clock: &mut ErrorClock<V>,
    vector: &mut Vector<V>,
) {
    for lane in set_bits(vectorized!(V, { clock.tick(duration) })) {
        let due = std::iter::from_fn(|| clock.next_due(noise, lane));
        pulse(vector, lane, due.fold(Pauli::IDENTITY, |all, error| all ^ *error.0));
    }
}

impl<V: Lanes> Plant<V> for Ket<V> {
    fn step(&mut self, step: &Step, amplitudes: &[V], draws_record: bool, increments: &mut [V]) {
        assert!(draws_record, "a record is followed on the density plant");
        self.rngs.lanes.fill_normal(increments);
        self.turn(step, amplitudes);
        self.drift(step, 0);
        for place in 0..self.order.len() {
            if !(step.is_cancelled)(self.vector.len()) {
                self.measure(self.order[place], step, increments);
            }
        }
        self.order.reverse();
        self.drift(step, 1);
    }

    fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        let (terms, vector) = (&self.tables.controls, &mut self.vector);
        let angle = step.switching.map(|amplitude| amplitude * step.turn);
        if !angle.is_some_and(|angle| rotate_by_signs(terms, amplitudes, angle, step, vector)) {
            rotate(terms, amplitudes, step.turn, step, vector);
        }
    }

    fn fluctuate(&mut self, step: &Step, half: usize, angles: &[V]) {
        rotate(&self.tables.fluctuations[half], angles, 1.0, step, &mut self.vector);
    }

    fn kick(&mut self, step: &Step, increments: &[V]) {
        let Self { tables, vector, scratch: Scratch { held: [image, _], .. }, .. } = self;
        rotate(&tables.kicks, increments, 1.0, step, vector);
        for (channel, unitary) in &tables.click_kicks {
            let (mut clicks, half) = (increments[*channel], V::splat(0.5));
            while half.below(clicks) != 0 {
                unitary.write_image(vector, image);
                copy_where_below(half, clicks, image, vector);
                clicks = clicks - 1.0;
            }
        }
    }

    fn pulse(&mut self, lane: usize, string: Pauli) {
        if string != Pauli::IDENTITY {
            pulse(&mut self.vector, lane, self.tables.basis.string(string).pauli);
        }
    }

    fn recover(&mut self, _lanes: usize) {
        let (uniform, probabilities) = (self.rngs.lanes.uniform(), &mut self.syndromes[0]);
        syndromes::recover(&self.tables.recoveries, uniform, &mut self.vector, probabilities);
    }

    fn check_divergence(&mut self) -> u64 {
        vectorized!(V, {
            for amplitude in &mut self.vector {
                (amplitude.re, amplitude.im) =
                    (flush_tiny_to_zero(amplitude.re), flush_tiny_to_zero(amplitude.im));
            }
            (overlap(&self.vector, &self.vector) - 1.0).abs().below(V::splat(1e-6))
        })
    }

    fn probe(&mut self, frames: &[Pauli]) -> &[V] {
        self.apply_frames(frames);
        for (value, probes) in self.values.iter_mut().zip(&self.tables.probes) {
            *value = self.initial.select(probes, |probe| {
                probe.read(&self.tables.recoveries, &self.vector, &mut self.scratch)
            });
        }
        self.apply_frames(frames);
        &self.values
    }

    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64> {
        let (basis, qubits) = (&self.tables.basis, self.tables.basis.qubits());
        let own: Vec<_> = self.vector.iter().map(|amplitude| amplitude.lane(lane)).collect();
        let matrix: Vec<_> =
            own.iter().flat_map(|a| own.iter().map(move |b| a * b.conj())).collect();
        let sum = dense::decompose(&matrix, qubits);
        let terms = sum.terms().iter().map(|&(pauli, value)| {
            let physical = basis.physical(pauli.reversed(qubits));
            (physical.pauli, value * physical.sign() * physical.pauli.conjugation_sign(frame))
        });
        dense::compose(terms, qubits)
    }

    fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes(self.vector.iter_mut().flat_map(|own| [&mut own.re, &mut own.im]));
        self.rngs.lanes.checkpoint(checkpoint);
        self.rngs.errors.checkpoint(checkpoint);
        self.order.iter_mut().for_each(|index| checkpoint.count(index));
    }
}
