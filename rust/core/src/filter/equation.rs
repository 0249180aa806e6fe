//! A stochastic master equation, with its terms sorted by how they are integrated.

use std::sync::Arc;

use super::rates::rate;
use crate::algebra::{Driven, Pauli, PauliSum, Signed};
use crate::code::Code;
use crate::model::{Controller, Detector, Fluctuation, ReadoutLine, ShortModel, System};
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

/// The same `terms` in an order whose product is of second order: those that do not commute are
/// applied forward and then backward, with half their weights.
fn symmetric_product(terms: Vec<Term>) -> Vec<Term> {
    let mut sets: Vec<Vec<Term>> = Vec::new();
    for term in terms {
        let linked = sets.extract_if(.., |set| !all_commute(set, &[term]));
        let joined = linked.flatten().chain([term]).collect();
        sets.push(joined);
    }
    let palindrome = |set: &Vec<Term>| {
        let (middle, others) = set.split_last().expect("no set is empty");
        let halves = others.iter().map(|&term| Term { weight: term.weight / 2.0, ..term });
        halves.clone().chain([*middle]).chain(halves.rev()).collect::<Vec<_>>()
    };
    sets.iter().flat_map(palindrome).collect()
}

/// A homodyne detector on a Pauli string, whose mean signal is `level` times its expectation.
#[derive(Debug, Clone, Copy)]
pub struct Parity {
    pub channel: usize,
    pub operator: Signed,
    pub level: f64,
    /// The measurement strength `κ`, including the signal that is lost.
    pub strength: f64,
}

/// A photodetector.
pub struct PhotodetectorTerms {
    pub channel: usize,
    /// `√η c`.
    pub observed: Driven,
    pub dark_rate: f64,
    /// What a true and a dark click do to the state, with any prompt feedback.
    pub jumps: [Driven; 2],
}

pub struct Equation {
    pub code: Arc<Code>,
    pub hamiltonian: Driven,
    pub fluctuations: Vec<Fluctuation<PauliSum>>,
    /// The control terms. Their inputs are the control amplitudes.
    pub controls: Vec<Term>,
    /// A bound on any one control term, for a strength of 1.
    pub control_rate: Driven<f64>,
    /// Pauli errors and their rates, including the dephasing from signal that Pauli detectors lose.
    pub pauli_noise: Vec<(Pauli, f64)>,
    /// The rates of the Pauli errors that come from noise, and not from lost signal.
    pub error_rates: Vec<f64>,
    pub other_noise: Vec<Driven>,
    /// Pauli detectors that commute with each other. They decide the layout of the state.
    pub parities: Vec<Parity>,
    /// Pauli detectors that each anticommute with one of the `parities`.
    pub lone_parities: Vec<Parity>,
    /// The channel and operator of every other homodyne detector, with any prompt feedback.
    pub homodynes: Vec<(usize, Driven)>,
    pub counters: Vec<PhotodetectorTerms>,
    /// Delayed or filtered feedback from homodyne detectors. The inputs are what arrives of them.
    pub kicks: Vec<Term>,
    /// The unitary that each delayed click of a channel triggers.
    pub click_kicks: Vec<(usize, PauliSum)>,
    /// For each channel of such feedback: how fast it moves the state, and what makes it late.
    pub late_feedback: Vec<(Driven<f64>, ReadoutLine)>,
    /// Whether the code's discrete correction is applied from time to time.
    pub has_rounds: bool,
}

impl Equation {
    /// The equation of `system`, which is the model's true or assumed one, under its controller.
    pub fn new(model: &ShortModel, system: &System) -> Result<Self> {
        let controls = terms(model.controller.operators());
        let is_one_way = model.controller.feedback().is_some_and(|own| own.law.ignores_order());
        let mut equation = Self {
            code: model.code.clone(),
            hamiltonian: system.hamiltonian.clone(),
            fluctuations: system.fluctuations.clone(),
            controls: if is_one_way { controls } else { symmetric_product(controls) },
            control_rate: model.controller.unit_rate([&PauliSum::norm, &PauliSum::traceless_norm]),
            pauli_noise: Vec::new(),
            error_rates: Vec::new(),
            other_noise: Vec::new(),
            parities: Vec::new(),
            lone_parities: Vec::new(),
            homodynes: Vec::new(),
            counters: Vec::new(),
            kicks: Vec::new(),
            click_kicks: Vec::new(),
            late_feedback: Vec::new(),
            has_rounds: model.has_rounds,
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
        equation.kicks = symmetric_product(equation.kicks);
        Ok(equation)
    }

    /// The terms of the noise with memory, for each half of a step. Their inputs are its integrals.
    pub fn fluctuating_terms(&self) -> [Vec<Term>; 2] {
        let all = terms(self.fluctuations.iter().map(|own| &own.operator));
        let each = all.chunk_by(|a, b| a.input == b.input);
        let forward: Vec<_> = each.flat_map(|own| symmetric_product(own.to_vec())).collect();
        [forward.clone(), forward.into_iter().rev().collect()]
    }

    /// Whether some term is applied by a Taylor series, which costs many passes over the state.
    pub fn needs_series(&self) -> bool {
        let turns = terms(self.hamiltonian.values());
        self.other_noise.len() + self.homodynes.len() + self.counters.len() > 0
            || !all_commute(&turns, &turns)
    }

    fn add_noise(&mut self, jump: &Driven) -> Result<()> {
        check_size(jump)?;
        match jump.constant().as_ref().and_then(PauliSum::single_term) {
            Some((pauli, coefficient)) => {
                self.error_rates.push(coefficient.norm_sqr());
                self.pauli_noise.push((pauli, coefficient.norm_sqr()));
            }
            None => self.other_noise.push(jump.clone()),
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
            let strength = detector.strength * rate(&detector.operator).nominal();
            let commutes = self.parities.iter().all(|p| p.operator.pauli.commutes(operator.pauli));
            let group = if commutes { &mut self.parities } else { &mut self.lone_parities };
            group.push(Parity { channel, operator, level, strength });
            return Ok(());
        }
        if !detector.lost().is_zero() {
            self.add_noise(&detector.lost())?;
        }
        let observed = detector.observed();
        if let Some(dark_rate) = detector.dark_rate {
            let jumps = detector.jumps_with_feedback(feedback)?;
            self.counters.push(PhotodetectorTerms { channel, observed, dark_rate, jumps });
        } else {
            let (c, hamiltonian) = detector.homodyne_with_feedback(feedback)?;
            self.hamiltonian = &self.hamiltonian + &hamiltonian;
            self.homodynes.push((channel, c));
        }
        Ok(())
    }

    fn add_late_feedback(&mut self, channel: usize, detector: &Detector, feedback: &PauliSum) {
        let (size, observed) = (feedback.traceless_norm(), detector.observed());
        if size == 0.0 {
            return;
        }
        if let Some(dark_rate) = detector.dark_rate {
            let clicks = &rate(&observed) + &dark_rate.into();
            self.late_feedback.push((clicks.map(|rate| rate * size.min(1.0)), detector.line()));
            self.click_kicks.push((channel, feedback.unitary()));
            return;
        }
        let by_signal = observed.hermitian_part().map(|half| 2.0 * half.norm() * size);
        self.late_feedback.push((&by_signal + &size.powi(2).into(), detector.line()));
        self.kicks
            .extend(terms([feedback]).into_iter().map(|kick| Term { input: channel, ..kick }));
    }
}

fn check_size(operator: &Driven) -> Result<()> {
    let size = operator.values().map(|sum| sum.terms().len()).max().unwrap_or(0) as f64;
    limits::PRODUCTS.check(&format!("an operator of {size} Pauli terms"), size.powi(3))
}
