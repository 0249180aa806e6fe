//! The loop itself: plant, detectors, estimator, control, and back to the plant.

use std::sync::Arc;

use num_complex::Complex64;

use super::Program;
use super::block::{Block, Reading};
use super::timeline::Steps;
use super::window::Window;
use crate::algebra::{Pauli, set_bits};
use crate::control::Controller;
use crate::detectors::Detectors;
use crate::estimator::Estimator;
use crate::filter::Step;
use crate::plant::Plant;
use crate::simd::{Lanes, Stream, vectorized};

const STEPS_BETWEEN_INSPECTIONS: u64 = 128;

pub struct ClosedLoop<V> {
    program: Arc<Program>,
    plant: Box<dyn Plant<V>>,
    detectors: Detectors<V>,
    estimator: Estimator<V>,
    signals: Vec<V>,
    amplitudes: Vec<V>,
    /// The part of each lane's tracked error that no pulse has undone, and the part that one has.
    frames: Vec<Pauli>,
    undone: Vec<Pauli>,
    is_replay: bool,
    sound: u64,
    steps: u64,
    /// Whether the law decides as a step begins, once it has its drives, or as the last one ends.
    is_law_driven: bool,
}

impl<V: Lanes> ClosedLoop<V> {
    pub fn new(program: &Arc<Program>, stream: Stream, is_replayable: bool) -> Self {
        let estimator = Estimator::new(&program.estimator);
        let is_heard = !matches!(estimator, Estimator::Plant)
            || matches!(program.model.controller, Controller::Current(_));
        let mut this = Self {
            program: program.clone(),
            plant: program.plant.start(stream),
            detectors: Detectors::new(
                &program.model.system.detectors,
                is_heard,
                (!is_replayable).then_some(stream),
            ),
            estimator,
            signals: vec![V::zero(); program.signals.len()],
            amplitudes: vec![V::zero(); program.model.controller.operators().len()],
            frames: vec![Pauli::IDENTITY; V::COUNT],
            undone: vec![Pauli::IDENTITY; V::COUNT],
            is_replay: false,
            sound: u64::MAX,
            steps: 0,
            is_law_driven: program.model.controller.feedback().is_some_and(|f| f.law.is_driven()),
        };
        this.control();
        this
    }

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        if self.is_law_driven {
            self.decide(step.drives);
        }
        if self.is_replay {
            self.detectors.replay(step.length);
        }
        self.plant.step(step, &self.amplitudes, !self.is_replay, &mut self.detectors.increments);
        self.detectors.carry(step.length);
        match &mut self.estimator {
            Estimator::Plant => {}
            Estimator::Filter(filter) => {
                filter.step(step, &self.amplitudes, None, &mut self.detectors.increments);
            }
            Estimator::Tracker(tracker) => {
                for lane in set_bits(tracker.update(&self.detectors.increments, step.length)) {
                    self.frames[lane] = tracker.guesses[lane] ^ self.undone[lane];
                    if let Controller::Tracking { pulses: true, .. } = self.program.model.controller
                    {
                        let pulse = std::mem::take(&mut self.frames[lane]);
                        self.undone[lane] ^= pulse;
                        self.plant.pulse(lane, pulse);
                        self.detectors.discount_pulse(lane, pulse);
                    }
                }
            }
        }
        match self.program.model.controller {
            Controller::Current(_) => self.plant.kick(&self.detectors.increments),
            _ => self.control(),
        }
    }

    /// Sets the amplitudes for the next step from the estimator.
    fn control(&mut self) {
        if !self.is_law_driven {
            self.decide(&[]);
        }
    }

    fn decide(&mut self, drives: &[f64]) {
        let Some(feedback) = self.program.model.controller.feedback() else { return };
        let estimate = match &self.estimator {
            Estimator::Filter(filter) => filter.state(),
            _ => self.plant.coefficients(),
        };
        vectorized!(V, {
            for (signal, form) in self.signals.iter_mut().zip(&self.program.signals) {
                *signal = form.read(estimate);
            }
            feedback.law.decide(feedback.strength, &self.signals, drives, &mut self.amplitudes);
        })
    }
}

impl<V: Lanes> Block for ClosedLoop<V> {
    fn advance(&mut self, steps: Steps, window: &Window) {
        let root = steps.length.sqrt();
        vectorized!(V, {
            for index in steps.first..steps.first + steps.count {
                self.step(&window.step(index, steps.length, root));
                self.steps += 1;
                if self.steps.is_multiple_of(STEPS_BETWEEN_INSPECTIONS) {
                    self.inspect();
                }
            }
        })
    }

    fn recover(&mut self) {
        for (lane, frame) in self.frames.iter_mut().enumerate() {
            self.plant.pulse(lane, std::mem::take(frame));
        }
        self.undone.fill(Pauli::IDENTITY);
        self.plant.recover();
        self.detectors.restart();
        match &mut self.estimator {
            Estimator::Filter(filter) => filter.recover(),
            other => *other = Estimator::new(&self.program.estimator),
        }
        self.control();
    }

    fn hold(&mut self, amplitudes: &[f64]) {
        vectorized!(V, {
            for (held, values) in self.amplitudes.iter_mut().zip(amplitudes.chunks_exact(V::COUNT))
            {
                *held = V::load(values);
            }
        })
    }

    fn pulse(&mut self, lane: usize, pulse: Pauli) {
        self.plant.pulse(lane, pulse);
        if let Estimator::Filter(filter) = &mut self.estimator {
            filter.pulse(lane, pulse);
        }
        self.control();
    }

    fn feed(&mut self, sample: &[f64]) {
        self.is_replay = true;
        self.detectors.feed(sample);
    }

    fn inspect(&mut self) -> u64 {
        self.sound &= self.plant.inspect();
        if let Estimator::Filter(filter) = &mut self.estimator {
            self.sound &= filter.inspect();
        }
        self.sound
    }

    fn read(&mut self, reading: Reading, values: &mut Vec<f64>) {
        let quantities = match reading {
            Reading::Probes => self.plant.probe(&self.frames),
            Reading::Amplitudes => &self.amplitudes,
            Reading::Signals => &self.signals,
            Reading::Record => self.detectors.take(false),
            Reading::Delivered => self.detectors.take(true),
        };
        let start = values.len();
        values.resize(start + quantities.len() * V::COUNT, 0.0);
        for (lanes, slot) in quantities.iter().zip(values[start..].chunks_exact_mut(V::COUNT)) {
            lanes.store(slot);
        }
    }

    fn density_matrix(&self, lane: usize) -> Vec<Complex64> {
        self.plant.density_matrix(lane, self.frames[lane])
    }

    fn errors(&self) -> &[Pauli] {
        self.plant.errors()
    }
}
