//! An [`Equation`] compiled for state vectors in the basis of a code's syndromes.

use num_complex::Complex64;

use super::homodyne::{Homodyne, PauliHomodyne};
use super::initial::InitialMixture;
use super::jumps::Jumps;
use super::operator::Operator;
use super::probes::KetProbe;
use crate::algebra::{Driven, Monomial, Pauli, PauliSum};
use crate::code::CodeBasis;
use crate::error::require;
use crate::filter::{
    Diagonal, DiagonalDetector, Equation, Parity, Term, Workload, all_commute, terms,
};
use crate::model::{Method, Probe, ShortModel, State};
use crate::plant::errors::PauliNoise;
use crate::{Result, limits};

/// About as many images as a Taylor series takes at the default step, each with its sum.
const SERIES_COST: usize = 8;

pub enum Measurement {
    /// Pauli noise, and the detectors that are diagonal.
    Syndromes,
    Pauli(PauliHomodyne),
    Homodyne(Homodyne),
    /// A channel, and its true and dark clicks.
    Counter(usize, Jumps),
}

/// The Hamiltonian and the noise that is no Pauli string.
pub enum Drift {
    /// Commuting terms, with an input for each monomial.
    Rotations(Vec<Term>, Vec<Monomial>),
    /// `-iH`, and the noise.
    General(Driven<Operator>, Jumps),
}

pub struct KetTables {
    pub(super) basis: CodeBasis,
    pub(super) initial: Vec<InitialMixture>,
    pub(super) controls: Vec<Term>,
    pub(super) drift: Drift,
    pub(super) noise: PauliNoise,
    pub(super) diagonal: Diagonal,
    pub(super) measurements: Vec<Measurement>,
    /// For each half of a step.
    pub(super) fluctuations: [Vec<Term>; 2],
    pub(super) kicks: Vec<Term>,
    pub(super) click_kicks: Vec<(usize, Operator)>,
    /// One recovery for each syndrome.
    pub(super) recoveries: Vec<Pauli>,
    /// The compiled probes, by probe and initial state.
    pub(super) probes: Vec<Vec<KetProbe>>,
}

impl KetTables {
    pub fn new(
        model: &ShortModel,
        initial: &[State],
        probes: &[Probe],
        method: Method,
    ) -> Result<Self> {
        require!(method == Method::Split, "plant='ket' needs method='split'");
        let (code, qubits) = (&*model.code, model.code.qubits());
        limits::AMPLITUDES.check_bits(&format!("a state vector of {qubits} qubits"), qubits)?;
        let (basis, equation) = (CodeBasis::new(code), Equation::new(model, &model.system)?);
        let driven = |operator: &Driven| operator.map(|sum| basis.sum(sum));
        let turns =
            |given: &[Term]| -> Vec<_> { given.iter().map(|t| term_in_basis(&basis, t)).collect() };

        let parities = equation.parities.iter().chain(&equation.lone_parities);
        let (diagonal, others): (Vec<_>, Vec<_>) = parities
            .map(|&parity| Parity { operator: basis.string(parity.operator), ..parity })
            .partition(|parity| parity.operator.pauli.x == 0);
        let diagonal = diagonal.iter().map(|&Parity { channel, operator, level, .. }| {
            let (mask, level) = (operator.pauli.z as usize, level * operator.sign());
            DiagonalDetector { channel, mask, level }
        });
        let mut measurements = vec![Measurement::Syndromes];
        for parity in others {
            measurements.push(Measurement::Pauli(PauliHomodyne::new(parity, qubits)?));
        }
        for (channel, c) in &equation.homodynes {
            measurements.push(Measurement::Homodyne(Homodyne::new(*channel, &driven(c), qubits)?));
        }
        for counter in &equation.counters {
            let clicks = Jumps::new(&counter.jumps.each_ref().map(driven), qubits)?;
            measurements.push(Measurement::Counter(counter.channel, clicks));
        }

        let other_noise: Vec<_> = equation.other_noise.iter().map(driven).collect();
        let errors = equation.pauli_noise.iter().filter(|error| error.1 > 0.0);
        let click_kick = |(channel, unitary): &(usize, PauliSum)| {
            Ok((*channel, Operator::new(&basis.sum(unitary), qubits)?))
        };
        let probes = probes.iter().map(|probe| {
            let compiled = |state| KetProbe::new(probe, code, &basis, state);
            probe.relevant_states(initial).iter().map(compiled).collect()
        });
        Ok(Self {
            initial: initial.iter().map(|state| InitialMixture::new(state, &basis)).collect(),
            controls: turns(&equation.controls),
            drift: Drift::new(&driven(&equation.hamiltonian), &other_noise, qubits)?,
            noise: errors.map(|&(error, rate)| (basis.string(error).pauli, rate)).collect(),
            diagonal: Diagonal::new(diagonal.collect(), 0),
            measurements,
            fluctuations: equation.fluctuating_terms().map(|own| turns(&own)),
            kicks: turns(&equation.kicks),
            click_kicks: equation.click_kicks.iter().map(click_kick).collect::<Result<_>>()?,
            recoveries: code.recovery()?.iter().map(|&r| basis.string(r).pauli).collect(),
            probes: probes.collect::<Result<_>>()?,
            basis,
        })
    }

    /// The real numbers in one vector.
    pub fn size(&self) -> usize {
        2 << self.basis.qubits()
    }

    pub fn load(&self) -> Workload {
        let is_plain = matches!(self.drift, Drift::Rotations(..)) && self.measurements.len() == 1;
        let (size, vectors) = (self.size(), if is_plain { 3 } else { 6 });
        Workload { size, memory: vectors * size, cost: self.cost(), stiffness: self.stiffness() }
    }

    fn cost(&self) -> usize {
        let measuring = self.measurements.iter().map(|measurement| match measurement {
            Measurement::Syndromes | Measurement::Pauli(_) => 4,
            Measurement::Homodyne(homodyne) => homodyne.passes(),
            Measurement::Counter(_, clicks) => SERIES_COST * clicks.decay.passes(),
        });
        let drift = match &self.drift {
            Drift::Rotations(terms, _) => terms.len(),
            Drift::General(turning, noise) => {
                SERIES_COST * (turning.passes() + noise.decay.passes())
            }
        };
        let turns = self.controls.len() + self.kicks.len() + 2 * self.fluctuations[0].len();
        self.size() * (turns + 2 * drift + measuring.sum::<usize>())
    }

    /// The fastest rate among the parts whose cost grows with the length of a step.
    fn stiffness(&self) -> f64 {
        let clicks = self.measurements.iter().map(|measurement| match measurement {
            Measurement::Counter(_, clicks) => clicks.decay.constant_norm(),
            _ => self.noise.total_rate(),
        });
        let drift = match &self.drift {
            Drift::Rotations(..) => 0.0,
            Drift::General(turning, noise) => turning.constant_norm() + noise.decay.constant_norm(),
        };
        clicks.fold(drift, f64::max)
    }
}

fn term_in_basis(basis: &CodeBasis, term: &Term) -> Term {
    let string = basis.string(term.pauli);
    Term { pauli: string.pauli, weight: term.weight * string.sign(), ..*term }
}

impl Drift {
    fn new(hamiltonian: &Driven, noise: &[Driven], qubits: usize) -> Result<Self> {
        let turns = terms(hamiltonian.values());
        if noise.is_empty() && all_commute(&turns, &turns) {
            let monomials = hamiltonian.terms().iter().map(|term| term.0.clone());
            return Ok(Self::Rotations(turns, monomials.collect()));
        }
        let turning = hamiltonian.map(|sum| sum.traceless().scaled(-Complex64::I));
        Ok(Self::General(Driven::compile(&turning, qubits)?, Jumps::new(noise, qubits)?))
    }
}
