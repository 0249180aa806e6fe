//! Each trajectory's history of the noise with memory, which only the plant feels.
//!
//! The integral of `ξ` over each half of a step is drawn exactly, and turns the plant before and after
//! the rest of that step. So the step need not resolve a correlation time.

use super::Plant;
use crate::algebra::set_bits;
use crate::checkpoint::Checkpoint;
use crate::filter::{Rates, Step};
use crate::model::{Lorentzian, Process};
use crate::simd::{Lanes, Random, Stream, next_uniform, vectorized};
use crate::step_error::{Conditions, STRANG, StepError};

const SOURCE: &str = "the noise with memory";

/// Taking σX and hZ in turn shifts their frequency by `σ²h²dt² / 3√(σ² + h²)`, which adds up for as
/// long as the phase lives. This is the bias by a `duration`, over `dt²`.
pub fn phase_drift(rates: &Rates<f64>, duration: f64) -> f64 {
    let (own, other) = (rates.fluctuations, rates.against_fluctuations);
    own * other * own.min(other) / 3.0 * duration / (rates.dissipation() * duration).max(1.0)
}

/// The errors beyond those that it has as a term of the Hamiltonian.
pub fn step_errors(rates: &Rates<f64>, conditions: &Conditions) -> [StepError; 2] {
    let stated = STRANG * (rates.fluctuations + rates.against_fluctuations);
    let drift = phase_drift(rates, conditions.duration).sqrt() - stated;
    // Pauli terms of one operator that do not commute err by a quarter of the square of their angle.
    // That square is at most its white rate times dt, and at most that of its full size.
    let [white, full] = rates.noncommuting_fluctuations;
    let [first, second] = [StepError::first(SOURCE, white / 4.0), StepError::second(SOURCE, full)];
    let is_white = first.steps(conditions.tolerance) < second.steps(conditions.tolerance);
    [StepError::second(SOURCE, drift.max(0.0)), if is_white { first } else { second }]
}

pub struct Fluctuations<V> {
    histories: Vec<History<V>>,
    random: Random<V>,
    /// The integral of each `ξ` over the latest half step.
    angles: Vec<V>,
}

enum History<V> {
    Gaussian(Gaussian<V>),
    Telegraph(Telegraph<V>),
}

impl<V: Lanes> Fluctuations<V> {
    /// Each process starts in its stationary distribution.
    pub fn new(processes: &[Process], streams: &[Stream]) -> Self {
        let mut random = Random::for_fluctuations(streams);
        let histories = processes.iter().map(|process| match process {
            Process::Gaussian(parts) => History::Gaussian(Gaussian::new(parts, &mut random)),
            Process::Telegraph(_) => {
                History::Telegraph(Telegraph::new(process.jump_rate(), &mut random))
            }
        });
        Self { histories: histories.collect(), random, angles: vec![V::zero(); processes.len()] }
    }

    /// Takes the plant's step, with the noise's turns inside those of the controls.
    #[inline(never)]
    pub fn step(
        &mut self,
        plant: &mut dyn Plant<V>,
        step: &Step,
        amplitudes: &[V],
        increments: &mut [V],
    ) {
        plant.turn(step, amplitudes);
        plant.fluctuate(step, 0, self.draw(step.length / 2.0));
        plant.step(&Step { turn: 0.0, switching: None, ..*step }, amplitudes, true, increments);
        plant.fluctuate(step, 1, self.draw(step.length / 2.0));
    }

    fn draw(&mut self, duration: f64) -> &[V] {
        for (history, angle) in self.histories.iter_mut().zip(&mut self.angles) {
            *angle = match history {
                History::Gaussian(own) => own.integrate(duration, &mut self.random),
                History::Telegraph(own) => own.integrate(duration),
            };
        }
        &self.angles
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.random.checkpoint(checkpoint);
        for history in &mut self.histories {
            match history {
                History::Gaussian(own) => checkpoint.lanes(&mut own.values),
                History::Telegraph(own) => {
                    checkpoint.lanes([&mut own.value, &mut own.time_to_jump]);
                    checkpoint.word(&mut own.seeds[checkpoint.lane]);
                }
            }
        }
    }
}

struct Gaussian<V> {
    parts: Vec<Lorentzian>,
    values: Vec<V>,
    /// The duration that the next two belong to.
    duration: f64,
    /// For each part: what is left of its value, the spread of what is new, and the weight of its
    /// two ends in its integral.
    factors: Vec<[f64; 3]>,
    /// The spread of the whole integral, given all the ends.
    bridge: f64,
}

impl<V: Lanes> Gaussian<V> {
    fn new(parts: &[Lorentzian], random: &mut Random<V>) -> Self {
        let values = parts.iter().map(|part| random.normal() * part.variance.sqrt()).collect();
        Self { parts: parts.to_vec(), values, duration: 0.0, factors: Vec::new(), bridge: 0.0 }
    }

    fn prepare(&mut self, duration: f64) {
        let mut bridge_variance = 0.0;
        self.factors.clear();
        for &Lorentzian { variance, rate } in &self.parts {
            let x = rate * duration / 2.0;
            // tanh(x) / x, and what that lacks of 1 over x. Their series avoid a cancellation.
            let mean = if x < 1e-4 { 1.0 - x * x / 3.0 } else { x.tanh() / x };
            let lack = if x < 1e-4 { x / 3.0 } else { (1.0 - mean) / x };
            let fresh = (-variance * (-4.0 * x).exp_m1()).sqrt();
            self.factors.push([(-2.0 * x).exp(), fresh, mean * duration / 2.0]);
            bridge_variance += variance * lack;
        }
        (self.duration, self.bridge) = (duration, duration * bridge_variance.sqrt());
    }

    fn integrate(&mut self, duration: f64, random: &mut Random<V>) -> V {
        if duration != self.duration {
            self.prepare(duration);
        }
        vectorized!(V, {
            let mut integral = random.normal() * self.bridge;
            for (value, &[left, fresh, weight]) in self.values.iter_mut().zip(&self.factors) {
                let end = *value * left + random.normal() * fresh;
                integral += (*value + end) * weight;
                *value = end;
            }
            integral
        })
    }
}

struct Telegraph<V> {
    jump_rate: f64,
    value: V,
    time_to_jump: V,
    /// A generator for each lane, so that one's jumps use up no other's numbers.
    seeds: Vec<u64>,
}

impl<V: Lanes> Telegraph<V> {
    fn new(jump_rate: f64, random: &mut Random<V>) -> Self {
        let (value, uniform) = (V::one().times_sign_of(random.normal()), random.uniform());
        let seeds = (0..V::COUNT).map(|lane| uniform.lane(lane).to_bits()).collect();
        let mut this = Self { jump_rate, value, time_to_jump: V::zero(), seeds };
        for lane in 0..V::COUNT {
            *this.time_to_jump.lane_mut(lane) = this.waiting_time(lane);
        }
        this
    }

    fn waiting_time(&mut self, lane: usize) -> f64 {
        -next_uniform(&mut self.seeds[lane]).ln() / self.jump_rate
    }

    fn integrate(&mut self, duration: f64) -> V {
        let (mut integral, due) = vectorized!(V, {
            self.time_to_jump = self.time_to_jump - duration;
            (self.value * duration, self.time_to_jump.below(V::zero()))
        });
        for lane in set_bits(due) {
            while self.time_to_jump.lane(lane) < 0.0 {
                // The time since the jump was counted with the old sign.
                let since = -self.time_to_jump.lane(lane);
                *self.value.lane_mut(lane) *= -1.0;
                *integral.lane_mut(lane) += 2.0 * since * self.value.lane(lane);
                *self.time_to_jump.lane_mut(lane) += self.waiting_time(lane);
            }
        }
        integral
    }
}
