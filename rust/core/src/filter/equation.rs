//! A stochastic master equation, with its terms sorted by how they are integrated.

use std::sync::Arc;

use super::counter::click_map;
use super::homodyne::kraus_maps;
use crate::algebra::{Pauli, PauliSum, Signed, Superoperator, closure};
use crate::code::Code;
use crate::control::Controller;
use crate::model::{Model, System};
use crate::{Result, limits};

/// The Hamiltonian term `weight · inputs[input] · pauli`.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub pauli: Pauli,
    pub input: usize,
    pub weight: f64,
}

fn terms(input: usize, operator: &PauliSum) -> impl Iterator<Item = Term> + '_ {
    let acting = operator.real_terms().filter(|term| term.0 != Pauli::IDENTITY);
    acting.map(move |(pauli, weight)| Term { pauli, input, weight })
}

/// A homodyne detector on a Pauli string, whose mean signal is `level` times its expectation.
#[derive(Debug, Clone, Copy)]
pub struct Parity {
    pub channel: usize,
    pub operator: Signed,
    pub level: f64,
}

#[derive(Default)]
pub struct Equation {
    pub qubits: usize,
    /// Input 0 is the constant 1, and input `i + 1` is drive `i`.
    pub hamiltonian: Vec<Term>,
    /// The inputs are the control amplitudes.
    pub controls: Vec<Term>,
    pub pauli_noise: Vec<(Pauli, f64)>,
    pub other_noise: Vec<PauliSum>,
    /// These commute with each other.
    pub parities: Vec<Parity>,
    /// The channel and `√η c` of every other homodyne detector.
    pub homodynes: Vec<(usize, PauliSum)>,
    /// The channel, `√η c` and dark rate of each photon counter.
    pub counters: Vec<(usize, PauliSum, f64)>,
    /// Current feedback from homodyne detectors. The inputs are the record's increments.
    pub kicks: Vec<Term>,
    /// The unitary that each click of a channel triggers.
    pub click_kicks: Vec<(usize, PauliSum)>,
    /// The code whose discrete correction is applied from time to time.
    pub rounds: Option<Arc<Code>>,
}

impl Equation {
    /// The equation of `system`, which is the model's true or assumed one, under its controller.
    pub fn new(model: &Model, system: &System) -> Result<Self> {
        let detected = system.detectors.iter().map(|detector| &detector.operator);
        for operator in system.jumps.iter().chain(detected) {
            let size = operator.terms().len() as f64;
            limits::PRODUCTS.check(&format!("an operator of {size} Pauli terms"), size.powi(3))?;
        }
        let drives = system.drives.iter().flat_map(|(index, term)| terms(index + 1, term));
        let controls = model.controller.operators().iter().enumerate();
        let mut equation = Self {
            qubits: model.code.qubits(),
            hamiltonian: terms(0, &system.hamiltonian).chain(drives).collect(),
            controls: controls.flat_map(|(index, operator)| terms(index, operator)).collect(),
            rounds: model.has_rounds.then(|| model.code.clone()),
            ..Self::default()
        };
        system.jumps.iter().for_each(|jump| equation.add_noise(jump.clone()));
        equation.add_detectors(system);
        if let Controller::Current(operators) = &model.controller {
            equation.add_kicks(system, operators);
        }
        Ok(equation)
    }

    fn add_noise(&mut self, jump: PauliSum) {
        match jump.single_term() {
            Some((pauli, coefficient)) => self.pauli_noise.push((pauli, coefficient.norm_sqr())),
            None => self.other_noise.push(jump),
        }
    }

    fn add_detectors(&mut self, system: &System) {
        for (channel, detector) in system.detectors.iter().enumerate() {
            self.add_noise(detector.lost());
            let commuting = detector.as_parity().filter(|(operator, _)| {
                self.parities.iter().all(|other| other.operator.pauli.commutes(operator.pauli))
            });
            match (commuting, detector.dark_rate) {
                (Some((operator, level)), _) => {
                    self.parities.push(Parity { channel, operator, level })
                }
                (None, None) => self.homodynes.push((channel, detector.observed())),
                (None, Some(dark)) => self.counters.push((channel, detector.observed(), dark)),
            }
        }
    }

    fn add_kicks(&mut self, system: &System, operators: &[PauliSum]) {
        for (channel, (detector, operator)) in system.detectors.iter().zip(operators).enumerate() {
            if detector.counts() {
                self.click_kicks.push((channel, operator.unitary()));
                continue;
            }
            let kicks: Vec<_> = terms(channel, operator).collect();
            if kicks.iter().all(|a| kicks.iter().all(|b| a.pauli.commutes(b.pauli))) {
                self.kicks.extend(kicks);
            } else {
                // An increment is of order √dt, so a one-way product would err at order dt.
                let halves = kicks.iter().map(|&kick| Term { weight: kick.weight / 2.0, ..kick });
                self.kicks.extend(halves.clone().chain(halves.rev()));
            }
        }
    }

    /// Every map that some method applies on its own, except those that only scale coefficients.
    fn moves(&self) -> Vec<Superoperator> {
        let turns = self.hamiltonian.iter().chain(&self.controls).chain(&self.kicks);
        let mut moves: Vec<_> = turns.map(|t| Superoperator::commutator(&t.pauli.into())).collect();
        moves.extend(self.other_noise.iter().map(Superoperator::dissipator));
        moves.extend(self.parities.iter().map(|p| Superoperator::measurement(&p.operator.into())));
        moves.extend(self.homodynes.iter().flat_map(|(_, c)| kraus_maps(c)).map(|map| map.1));
        for (_, c, dark_rate) in &self.counters {
            moves.extend([Superoperator::no_jump(c), click_map(c, *dark_rate)]);
        }
        moves.extend(self.click_kicks.iter().map(|(_, u)| Superoperator::sandwich(u, u)));
        moves
    }

    /// The strings whose coefficients can become non-zero when only those of `seeds` start so.
    pub fn reached_from(&self, seeds: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        let moves = self.moves();
        let reached = self.close(seeds, &moves)?;
        let entries = reached.len() * moves.iter().map(Superoperator::spread).sum::<usize>();
        limits::BYTES.check("the compiled form of this model", 16.0 * entries as f64)?;
        Ok(reached)
    }

    /// The strings whose coefficients can affect those of `targets`.
    pub fn coupled_to(&self, targets: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        self.close(targets, &self.moves().iter().map(Superoperator::adjoint).collect::<Vec<_>>())
    }

    fn close(
        &self,
        seeds: impl IntoIterator<Item = Pauli>,
        moves: &[Superoperator],
    ) -> Result<Vec<Pauli>> {
        let cost = moves.iter().map(Superoperator::cost).sum();
        closure(self.qubits, seeds, cost, |pauli, found| {
            found.extend(moves.iter().flat_map(|map| map.image(pauli)).map(|term| term.0));
            if let Some(code) = self.rounds.as_ref().filter(|code| code.syndrome(pauli) == 0) {
                found.extend(code.generators().iter().map(|generator| pauli ^ generator.pauli));
            }
        })
    }
}
