//! The plant as a Pauli frame: errors occur at random times, and flip the signals.

use std::sync::Arc;

use num_complex::Complex64;

use super::Plant;
use super::errors::ErrorClock;
use super::frame_tables::FrameTables;
use super::gauge::Gauge;
use crate::algebra::{LongPauli, Pauli, set_bits};
use crate::checkpoint::Checkpoint;
use crate::filter::Step;
use crate::simd::{InitialStates, Lanes, Random, Stream, vectorized};

pub struct Frame<V> {
    tables: Arc<FrameTables>,
    errors: Vec<LongPauli>,
    /// Each channel's mean signal under those errors.
    levels: Vec<V>,
    gauge: Option<Gauge<V>>,
    clock: ErrorClock<V>,
    noise: Random<V>,
    initial: InitialStates,
    values: Vec<V>,
    /// The frame that each lane's `values` were computed in, unless its error has changed since.
    probed: Vec<Option<Pauli>>,
}

impl<V: Lanes> Frame<V> {
    pub fn new(tables: &Arc<FrameTables>, streams: &[Stream], initial: &InitialStates) -> Self {
        Self {
            tables: tables.clone(),
            errors: vec![LongPauli::identity(tables.code.qubits()); V::COUNT],
            levels: tables.levels.iter().map(|&level| V::splat(level)).collect(),
            gauge: tables.gauge.as_ref().map(|own| Gauge::new(own, streams)),
            clock: ErrorClock::new(&tables.noise, streams),
            noise: Random::new(streams),
            initial: initial.clone(),
            values: vec![V::zero(); tables.codewords[0].probes.len()],
            probed: vec![None; V::COUNT],
        }
    }

    pub fn errors(&self) -> &[LongPauli] {
        &self.errors
    }

    /// Applies the errors that fell within the last step, and corrects its increments to match.
    #[cold]
    fn apply_due_errors(&mut self, lane: usize, length: f64, increments: &mut [V]) {
        let on_gauge = self.tables.gauge.as_ref().map_or(&[][..], |own| &own.channels);
        while let Some(((error, flipped), age)) = self.clock.next_due(&self.tables.noise, lane) {
            for &channel in flipped {
                let level = self.levels[channel].lane_mut(lane);
                let increment = increments[channel].lane_mut(lane);
                if !on_gauge.contains(&channel) {
                    *increment -= 2.0 * *level * age;
                } else if age > length / 2.0 {
                    // The gauge qubits are measured in the middle of a step.
                    *increment = -*increment;
                }
                *level = -*level;
            }
            self.errors[lane] ^= error;
            self.probed[lane] = None;
        }
    }

    pub fn apply(&mut self, lane: usize, pulse: &LongPauli) {
        for channel in self.tables.channels.flipped_by(pulse).ones() {
            *self.levels[channel].lane_mut(lane) *= -1.0;
        }
        self.errors[lane] ^= pulse;
        self.probed[lane] = None;
    }

    /// The probes of the first `lanes`, in the frame of a decoder. Its `guess` is asked for twice:
    /// as it stands, and given the true error's syndrome.
    pub fn probe_decoded(
        &mut self,
        lanes: usize,
        mut guess: impl FnMut(usize, Option<&LongPauli>) -> LongPauli,
    ) -> &[V] {
        for lane in 0..lanes {
            let error = &self.errors[lane];
            let [left, decoded] = [None, Some(error)].map(|known| guess(lane, known) ^ error);
            self.evaluate(lane, &left, &decoded);
        }
        &self.values
    }

    fn evaluate(&mut self, lane: usize, error: &LongPauli, decoded: &LongPauli) {
        let codeword = self.initial.of(lane, &self.tables.codewords);
        for (value, probe) in self.values.iter_mut().zip(&codeword.probes) {
            *value.lane_mut(lane) = self.tables.value(&codeword.state, probe, error, decoded);
        }
    }

    fn error_in(&self, lane: usize, frame: Pauli) -> LongPauli {
        frame.long(self.tables.code.qubits()) ^ &self.errors[lane]
    }
}

impl<V: Lanes> Plant<V> for Frame<V> {
    fn step(&mut self, step: &Step, _amplitudes: &[V], _draws_record: bool, increments: &mut [V]) {
        self.noise.fill_normal(increments);
        let lanes_with_errors = vectorized!(V, {
            for (increment, level) in increments.iter_mut().zip(&self.levels) {
                *increment = increment.mul_add(V::splat(step.sqrt_length), *level * step.length);
            }
            self.clock.tick(step.length)
        });
        if let (Some(gauge), Some(tables)) = (&mut self.gauge, &self.tables.gauge) {
            gauge.step(tables, step, &self.levels, increments);
        }
        for lane in set_bits(lanes_with_errors) {
            self.apply_due_errors(lane, step.length, increments);
        }
    }

    fn turn(&mut self, _step: &Step, _amplitudes: &[V]) {
        unreachable!("feedback was refused when the model was compiled")
    }

    fn kick(&mut self, _step: &Step, _increments: &[V]) {
        unreachable!("current feedback was refused when the model was compiled")
    }

    fn check_divergence(&mut self) -> u64 {
        // A Pauli error has no number that could diverge.
        self.gauge.as_mut().map_or(u64::MAX, Gauge::check_divergence)
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        if pulse != Pauli::IDENTITY {
            self.apply(lane, &pulse.long(self.tables.code.qubits()));
        }
    }

    fn recover(&mut self, lanes: usize) {
        for lane in 0..lanes {
            self.apply(lane, &self.tables.recovery(&self.errors[lane]));
        }
    }

    fn probe(&mut self, frames: &[Pauli]) -> &[V] {
        for (lane, &frame) in frames.iter().enumerate() {
            if self.probed[lane].replace(frame) != Some(frame) {
                let error = self.error_in(lane, frame);
                self.evaluate(lane, &error, &error);
            }
        }
        &self.values
    }

    fn density_matrix(&self, lane: usize, frame: Pauli) -> Vec<Complex64> {
        let codeword = self.initial.of(lane, &self.tables.codewords);
        self.tables.density_matrix(&codeword.state, &self.error_in(lane, frame))
    }

    fn checkpoint(&mut self, _checkpoint: &mut Checkpoint) {
        unreachable!("only a stepper is copied, and its controls rule this plant out")
    }

    fn as_frame(&mut self) -> Option<&mut Self> {
        Some(self)
    }
}
