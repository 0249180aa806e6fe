//! A stochastic master equation, with its terms sorted by how they are integrated.

use std::sync::Arc;

use super::rates::{Rates, add, rate};
use crate::algebra::{Driven, Pauli, PauliSum, Signed};
use crate::code::Code;
use crate::model::{Controller, Detector, Model, System};
use crate::{Result, limits};

/// The Hamiltonian term `weight · inputs[input] · pauli`.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub pauli: Pauli,
    pub input: usize,
    pub weight: f64,
}

/// The terms of several operators, each of which has an input of its own.
pub fn terms<'a>(operators: impl IntoIterator<Item = &'a PauliSum>) -> Vec<Term> {
    let of = |(input, operator): (usize, &'a PauliSum)| {
        let acting = operator.real_terms().filter(|term| term.0 != Pauli::IDENTITY);
        acting.map(move |(pauli, weight)| Term { pauli, input, weight })
    };
    operators.into_iter().enumerate().flat_map(of).collect()
}

pub fn all_commute(some: &[Term], others: &[Term]) -> bool {
    some.iter().all(|a| others.iter().all(|b| a.pauli.commutes(b.pauli)))
}

/// A homodyne detector on a Pauli string, whose mean signal is `level` times its expectation.
#[derive(Debug, Clone, Copy)]
pub struct Parity {
    pub channel: usize,
    pub operator: Signed,
    pub level: f64,
}

/// A photodetector.
pub struct Counting {
    pub channel: usize,
    /// `√η c`.
    pub observed: Driven,
    pub dark_rate: f64,
    /// What a true and a dark click do to the state, with any prompt feedback.
    pub jumps: [Driven; 2],
}

#[derive(Default)]
pub struct Equation {
    pub qubits: usize,
    pub hamiltonian: Driven,
    /// The inputs are the control amplitudes.
    pub controls: Vec<Term>,
    pub pauli_noise: Vec<(Pauli, f64)>,
    pub other_noise: Vec<Driven>,
    /// These commute with each other, and decide the layout of the state.
    pub parities: Vec<Parity>,
    /// Each of these anticommutes with one of those.
    pub lone_parities: Vec<Parity>,
    /// The channel and operator of every other homodyne detector, with any prompt feedback.
    pub homodynes: Vec<(usize, Driven)>,
    pub counters: Vec<Counting>,
    /// Delayed or filtered feedback from homodyne detectors. The inputs are what arrives of them.
    pub kicks: Vec<Term>,
    /// The unitary that each delayed click of a channel triggers.
    pub click_kicks: Vec<(usize, PauliSum)>,
    /// The code whose discrete correction is applied from time to time.
    pub rounds: Option<Arc<Code>>,
    pub rates: Rates,
}

impl Equation {
    /// The equation of `system`, which is the model's true or assumed one, under its controller.
    pub fn new(model: &Model, system: &System) -> Result<Self> {
        let mut equation = Self {
            qubits: model.code.qubits(),
            hamiltonian: system.hamiltonian.clone(),
            controls: terms(model.controller.operators()),
            rounds: model.has_rounds.then(|| model.code.clone()),
            ..Self::default()
        };
        for jump in &system.jumps {
            equation.add_noise(jump)?;
        }
        for (channel, detector) in system.detectors.iter().enumerate() {
            let feedback = match &model.controller {
                Controller::Current(operators) => &operators[channel],
                _ => &PauliSum::default(),
            };
            check_size(&(&detector.operator + &feedback.clone().into()))?;
            if detector.is_prompt() {
                equation.add_detector(channel, detector, feedback)?;
            } else {
                equation.add_detector(channel, detector, &PauliSum::default())?;
                equation.add_late_feedback(channel, detector, feedback);
            }
        }
        let Self { rates, controls, hamiltonian, lone_parities, .. } = &mut equation;
        rates.hamiltonian = hamiltonian.map(PauliSum::spread);
        rates.parities_commute = lone_parities.is_empty();
        rates.feedback = model.controller.unit_rate();
        rates.controls_commute = all_commute(controls, controls);
        rates.feedback_commutes =
            rates.controls_commute && all_commute(controls, &terms(hamiltonian.values()));
        Ok(equation)
    }

    fn add_noise(&mut self, jump: &Driven) -> Result<()> {
        check_size(jump)?;
        match jump.constant().as_ref().and_then(PauliSum::single_term) {
            Some((pauli, coefficient)) => {
                self.rates.pauli_noise.push(coefficient.norm_sqr());
                self.pauli_noise.push((pauli, coefficient.norm_sqr()));
            }
            None => {
                add(&mut self.rates.other_noise, &rate(jump));
                self.other_noise.push(jump.clone());
            }
        }
        Ok(())
    }

    /// Prompt `feedback` becomes part of the detector's own operator, so that the two act as one.
    fn add_detector(
        &mut self,
        channel: usize,
        detector: &Detector,
        feedback: &PauliSum,
    ) -> Result<()> {
        if let Some((operator, level)) = detector.as_parity().filter(|_| feedback.is_zero()) {
            let lost = detector.lost().values().map(PauliSum::norm).sum::<f64>().powi(2);
            self.pauli_noise.push((operator.pauli, lost));
            self.rates
                .parities
                .push(detector.strength * rate(&detector.operator).values().sum::<f64>());
            let commutes = self.parities.iter().all(|p| p.operator.pauli.commutes(operator.pauli));
            let group = if commutes { &mut self.parities } else { &mut self.lone_parities };
            group.push(Parity { channel, operator, level });
            return Ok(());
        }
        if !detector.lost().is_zero() {
            self.add_noise(&detector.lost())?;
        }
        let observed = detector.observed();
        if let Some(dark_rate) = detector.dark_rate {
            add(&mut self.rates.clicks, &(&rate(&observed) + &dark_rate.into()));
            let jumps = detector.clicks_under(feedback)?;
            self.counters.push(Counting { channel, observed, dark_rate, jumps });
        } else {
            let (c, hamiltonian) = detector.homodyne_under(feedback)?;
            add(&mut self.rates.homodynes, &rate(&c));
            add(&mut self.rates.signals, &rate(&c.hermitian_part().scaled(2.0)));
            self.hamiltonian = &self.hamiltonian + &hamiltonian;
            self.homodynes.push((channel, c));
        }
        Ok(())
    }

    fn add_late_feedback(&mut self, channel: usize, detector: &Detector, feedback: &PauliSum) {
        let (size, observed) = (feedback.spread(), detector.observed());
        if size == 0.0 {
            return;
        }
        let lag = detector.delay + detector.bandwidth.map_or(0.0, f64::recip);
        if let Some(dark_rate) = detector.dark_rate {
            let clicks = &rate(&observed) + &dark_rate.into();
            self.rates.late_feedback.push((clicks.map(|rate| rate * size.min(1.0)), lag));
            self.click_kicks.push((channel, feedback.unitary()));
            return;
        }
        let by_signal = observed.hermitian_part().map(|half| 2.0 * half.norm() * size);
        self.rates.late_feedback.push((&by_signal + &size.powi(2).into(), lag));
        let kicks: Vec<_> =
            terms([feedback]).into_iter().map(|kick| Term { input: channel, ..kick }).collect();
        if all_commute(&kicks, &kicks) {
            self.kicks.extend(kicks);
        } else {
            // An increment is of order √dt, so a one-way product would err at order dt.
            let halves = kicks.iter().map(|&kick| Term { weight: kick.weight / 2.0, ..kick });
            self.kicks.extend(halves.clone().chain(halves.rev()));
        }
    }
}

fn check_size(operator: &Driven) -> Result<()> {
    let size = operator.values().map(|sum| sum.terms().len()).max().unwrap_or(0) as f64;
    limits::PRODUCTS.check(&format!("an operator of {size} Pauli terms"), size.powi(3))
}
