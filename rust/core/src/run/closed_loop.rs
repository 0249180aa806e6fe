//! The loop itself: plant, detectors, estimator, control, and back to the plant.

use std::sync::Arc;

use num_complex::Complex64;

use super::Program;
use super::block::{Block, BlockBuilder, Reading};
use super::timeline::Steps;
use super::window::DriveWindow;
use crate::algebra::{LongPauli, Pauli};
use crate::checkpoint::Checkpoint;
use crate::control::Control;
use crate::detectors::Detectors;
use crate::estimator::Estimator;
use crate::filter::Step;
use crate::model::Controller;
use crate::plant::Plant;
use crate::plant::fluctuations::Fluctuations;
use crate::simd::{InitialStates, Lanes, vectorized};

const STEPS_BETWEEN_DIVERGENCE_CHECKS: u64 = 128;

pub struct ClosedLoop<V> {
    program: Arc<Program>,
    plant: Box<dyn Plant<V>>,
    fluctuations: Option<Fluctuations<V>>,
    detectors: Detectors<V>,
    estimator: Estimator<V>,
    control: Control<V>,
    /// The number of lanes in use.
    lanes: usize,
    initial: InitialStates,
    not_diverged_mask: u64,
    steps: u64,
}

impl<V: Lanes> ClosedLoop<V> {
    pub fn new(BlockBuilder { program, streams, initial, is_clocked }: BlockBuilder) -> Self {
        let estimator = Estimator::new(&program.estimator, &initial);
        let is_record_read = !matches!(estimator, Estimator::Plant)
            || matches!(program.control.controller, Controller::Current(_));
        let mut this = Self {
            program: program.clone(),
            plant: program.plant.start(streams, &initial),
            fluctuations: (!program.processes.is_empty())
                .then(|| Fluctuations::new(&program.processes, streams)),
            detectors: Detectors::new(
                &program.lines,
                is_record_read,
                (!is_clocked).then_some(streams),
            ),
            estimator,
            control: Control::new(&program.control, is_clocked),
            lanes: streams.len(),
            initial,
            not_diverged_mask: u64::MAX,
            steps: 0,
        };
        this.control.refresh(&mut this.estimator, &*this.plant);
        this
    }

    fn probe(&mut self) -> &[V] {
        if let Estimator::Matching(matching, _) = &mut self.estimator {
            if self.plant.as_frame().is_some() {
                let frame = self.plant.as_frame().expect("it was one just now");
                return frame.probe_decoded(self.lanes, |lane, error| matching.guess(lane, error));
            }
            for lane in 0..self.lanes {
                self.control.frames[lane] = matching.guess(lane, None).short();
            }
        }
        self.plant.probe(&self.control.frames)
    }

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        let Self { plant, fluctuations, detectors, estimator, control, .. } = self;
        let amplitudes = control.begin(step, estimator, detectors, &mut **plant);
        let draws_record = detectors.begin_step(step);

        match fluctuations {
            None => plant.step(step, amplitudes, draws_record, &mut detectors.increments),
            Some(noise) => noise.step(&mut **plant, step, amplitudes, &mut detectors.increments),
        }
        detectors.deliver(step.length);
        let changed = estimator.update(step, amplitudes, &mut detectors.increments);
        control.act(step, changed, estimator, detectors, &mut **plant);
    }
}

impl<V: Lanes> Block for ClosedLoop<V> {
    fn advance(
        &mut self,
        steps: Steps,
        window: &DriveWindow,
        is_cancelled: &dyn Fn(usize) -> bool,
    ) {
        let sqrt_length = steps.length.sqrt();
        vectorized!(V, {
            for index in steps.first..steps.first + steps.count {
                let step = Step { is_cancelled, ..window.step(index, steps.length, sqrt_length) };
                self.step(&self.control.with_turn_timing(step));
                self.steps += 1;
                if self.steps.is_multiple_of(STEPS_BETWEEN_DIVERGENCE_CHECKS) {
                    self.check_divergence();
                }
            }
        });
        self.plant.finish_steps();
    }

    fn advance_unobserved(&mut self, steps: Steps, window: &DriveWindow) {
        let sqrt_length = steps.length.sqrt();
        let idle = vec![V::zero(); self.control.amplitudes.len()];
        for index in steps.first..steps.first + steps.count {
            self.plant.step_mean(&window.step(index, steps.length, sqrt_length), &idle);
            if index.is_multiple_of(STEPS_BETWEEN_DIVERGENCE_CHECKS) {
                self.not_diverged_mask &= self.plant.check_divergence();
            }
        }
        self.detectors.skip(steps.count as f64 * steps.length);
    }

    fn finish_turn(&mut self, is_forced: bool) {
        if is_forced || !self.control.is_called_at_midpoint() {
            self.control.finish_turn(&[], &mut self.estimator, &mut *self.plant);
        }
    }

    fn recover(&mut self) {
        self.finish_turn(true);
        self.control.apply_and_clear_frames(&mut *self.plant);
        if let (Estimator::Matching(matching, _), Some(frame)) =
            (&mut self.estimator, self.plant.as_frame())
        {
            for lane in 0..self.lanes {
                frame.apply(lane, &matching.guess(lane, Some(&frame.errors()[lane])));
            }
        }
        self.plant.recover(self.lanes);
        self.detectors.restart();
        match &mut self.estimator {
            Estimator::Filter(filter) => filter.recover(),
            other => *other = Estimator::new(&self.program.estimator, &self.initial),
        }
        self.control.refresh(&mut self.estimator, &*self.plant);
    }

    fn hold(&mut self, amplitudes: &[f64]) {
        vectorized!(V, {
            for (held, values) in
                self.control.amplitudes.iter_mut().zip(amplitudes.chunks_exact(V::COUNT))
            {
                *held = V::load(values);
            }
        })
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        self.plant.pulse(lane, pulse);
        self.estimator.pulse(lane, pulse);
        self.control.refresh(&mut self.estimator, &*self.plant);
    }

    fn set_replay_sample(&mut self, sample: &[f64], duration: f64) {
        self.detectors.set_replay_sample(sample, duration);
    }

    fn check_divergence(&mut self) -> u64 {
        self.not_diverged_mask &= self.plant.check_divergence() & self.estimator.check_divergence();
        self.not_diverged_mask
    }

    fn read(&mut self, reading: Reading, values: &mut Vec<f64>) {
        let quantities = match reading {
            Reading::Probes => self.probe(),
            Reading::Amplitudes => &self.control.amplitudes,
            Reading::Signals => &self.control.signals,
            Reading::Record => self.detectors.take_means(false),
            Reading::Delivered => self.detectors.take_means(true),
            Reading::LogLikelihoods => {
                let filtered = self.plant.log_likelihood();
                &[filtered + self.detectors.log_click_spans, self.detectors.log_noise]
            }
        };
        let start = values.len();
        values.resize(start + quantities.len() * V::COUNT, 0.0);
        for (lanes, slot) in quantities.iter().zip(values[start..].chunks_exact_mut(V::COUNT)) {
            lanes.store(slot);
        }
    }

    fn density_matrix(&self, lane: usize) -> Vec<Complex64> {
        self.plant.density_matrix(lane, self.control.frames[lane])
    }

    fn errors(&mut self) -> &[LongPauli] {
        self.plant.as_frame().expect("other plants were refused for keep='errors'").errors()
    }

    fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.plant.checkpoint(checkpoint);
        self.fluctuations.iter_mut().for_each(|noise| noise.checkpoint(checkpoint));
        self.detectors.checkpoint(checkpoint);
        self.estimator.checkpoint(checkpoint);
        checkpoint.lanes(self.control.signals.iter_mut().chain(&mut self.control.amplitudes));
        let (lane, mut is_not_diverged) =
            (checkpoint.lane, self.not_diverged_mask >> checkpoint.lane & 1);
        checkpoint.word(&mut is_not_diverged);
        self.not_diverged_mask = self.not_diverged_mask & !(1 << lane) | is_not_diverged << lane;
        checkpoint.word(&mut self.steps);
    }
}
