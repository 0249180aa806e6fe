//! The plant as a Pauli frame: errors strike at random times, and flip the signals.

use std::sync::Arc;

use num_complex::Complex64;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::Rng;

use super::Plant;
use super::frame_tables::FrameTables;
use crate::algebra::{Pauli, dense, set_bits};
use crate::filter::Step;
use crate::simd::{Lanes, Random, Stream, vectorized};

pub struct Frame<V> {
    tables: Arc<FrameTables>,
    errors: Vec<Pauli>,
    /// Each channel's mean signal under those errors.
    levels: Vec<V>,
    /// The time until each lane's next error.
    waits: V,
    noise: Random<V>,
    /// Errors come at different steps in different lanes, so each lane draws them on its own.
    events: Vec<Xoshiro256PlusPlus>,
    values: Vec<V>,
    /// The error of each lane that `values` was computed for.
    probed: Vec<Option<Pauli>>,
}

impl<V: Lanes> Frame<V> {
    pub fn new(tables: &Arc<FrameTables>, stream: Stream) -> Self {
        let mut frame = Self {
            tables: tables.clone(),
            errors: vec![Pauli::IDENTITY; V::COUNT],
            levels: tables.channels.iter().map(|channel| V::splat(channel.1)).collect(),
            waits: V::zero(),
            noise: Random::new(stream),
            events: (0..V::COUNT).map(|lane| stream.scalar(lane)).collect(),
            values: vec![V::zero(); tables.probes.len()],
            probed: vec![None; V::COUNT],
        };
        (0..V::COUNT).for_each(|lane| frame.schedule(lane));
        frame
    }

    /// Uniform strictly between 0 and 1.
    fn uniform(&mut self, lane: usize) -> f64 {
        ((self.events[lane].next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    fn schedule(&mut self, lane: usize) {
        *self.waits.lane_mut(lane) -= self.uniform(lane).ln() / self.tables.total_rate();
    }

    /// Applies the errors that fell within the last step, and mends its increments to match.
    #[cold]
    fn strike(&mut self, lane: usize, increments: &mut [V]) {
        while self.waits.lane(lane) < 0.0 {
            let choice = self.uniform(lane) * self.tables.total_rate();
            let error = self.tables.errors[self.tables.errors.partition_point(|e| e.1 < choice)].0;
            for ((channel, level), increment) in
                self.tables.channels.iter().zip(&self.levels).zip(&mut *increments)
            {
                if !channel.0.commutes(error) {
                    *increment.lane_mut(lane) += 2.0 * level.lane(lane) * self.waits.lane(lane);
                }
            }
            self.pulse(lane, error);
            self.schedule(lane);
        }
    }
}

impl<V: Lanes> Plant<V> for Frame<V> {
    fn step(&mut self, step: &Step, _amplitudes: &[V], _draws: bool, increments: &mut [V]) {
        self.noise.fill_normal(increments);
        let struck = vectorized!(V, {
            for (increment, level) in increments.iter_mut().zip(&self.levels) {
                *increment = increment.mul_add(V::splat(step.root), *level * step.length);
            }
            self.waits = self.waits - step.length;
            self.waits.below(V::zero())
        });
        set_bits(struck).for_each(|lane| self.strike(lane, increments));
    }

    fn kick(&mut self, _increments: &[V]) {
        unreachable!("current feedback was refused when the model was compiled")
    }

    fn inspect(&mut self) -> u64 {
        // A Pauli error has no number that could diverge.
        u64::MAX
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        self.errors[lane] ^= pulse;
        for (channel, level) in self.tables.channels.iter().zip(&mut self.levels) {
            *level.lane_mut(lane) *= channel.0.conjugation_sign(pulse);
        }
    }

    fn recover(&mut self) {
        for lane in 0..V::COUNT {
            let error = self.errors[lane];
            self.pulse(lane, error ^ self.tables.recovered(error));
        }
    }

    fn probe(&mut self, frames: &[Pauli]) -> &[V] {
        for (lane, (&error, &frame)) in self.errors.iter().zip(frames).enumerate() {
            if self.probed[lane].replace(error ^ frame) != Some(error ^ frame) {
                for (value, probe) in self.values.iter_mut().zip(&self.tables.probes) {
                    *value.lane_mut(lane) = self.tables.value(probe, error ^ frame);
                }
            }
        }
        &self.values
    }

    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64> {
        let (code, error) = (&self.tables.code, self.errors[lane] ^ frame);
        let values = self.tables.initial.physical(code).unwrap_or_default();
        let scale = (-(code.qubits() as f64)).exp2();
        let terms =
            values.terms().iter().map(|&(p, value)| (p, value * scale * p.conjugation_sign(error)));
        dense::compose(terms, code.qubits())
    }

    fn coefficients(&self) -> Option<&[V]> {
        None
    }

    fn errors(&self) -> Option<&[Pauli]> {
        Some(&self.errors)
    }
}
