//! An [`Equation`] compiled over the basis that it reaches from its initial states.

use super::counter::ClickMap;
use super::equation::Equation;
use super::ito::Ito;
use super::load::Workload;
use super::parity_layout;
use super::recovery::Recovery;
use super::rotor::Rotor;
use super::sparse::LinearForm;
use super::split::Split;
use crate::Result;
use crate::algebra::{Basis, PauliSum, Superoperator};
use crate::model::Method;

/// An estimator can be sure of something that the record then disproves. Shrinking its state by a
/// few roundings at each step keeps every probability positive, so that it can recover.
const ESTIMATOR_SHRINKAGE: f64 = 1.0 - 64.0 * f64::EPSILON;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plant,
    Estimator,
}

pub(super) enum Integrator {
    Split(Box<Split>),
    Ito(Ito),
}

pub struct FilterTables {
    pub basis: Basis,
    pub(super) method: Method,
    pub(super) role: Role,
    /// The coefficients of each initial state.
    pub(super) initial: Vec<Vec<f64>>,
    pub(super) integrator: Integrator,
    /// For each half of a step.
    pub(super) fluctuations: [Rotor; 2],
    pub(super) kicks: Rotor,
    pub(super) click_kicks: Vec<ClickMap>,
    pub(super) recovery: Recovery,
}

impl FilterTables {
    /// `initial` holds, for each state, the expectation value of each Pauli string.
    pub fn new(
        equation: &Equation,
        initial: &[PauliSum],
        method: Method,
        role: Role,
    ) -> Result<Self> {
        let strings = equation.reached_from(initial.iter().flat_map(PauliSum::paulis))?;
        let (basis, classes) = parity_layout::lay_out(&strings, &equation.parities);
        let shrinkage = if role == Role::Estimator { ESTIMATOR_SHRINKAGE } else { 1.0 };
        let integrator = match method {
            Method::Split => {
                Integrator::Split(Split::new(equation, &basis, classes, shrinkage).into())
            }
            _ => Integrator::Ito(Ito::new(equation, &basis)),
        };
        let coefficients = |state: &PauliSum| {
            let values = basis.elements().iter().map(|e| e.sign() * state.coefficient(e.pauli).re);
            [1.0].into_iter().chain(values.skip(1)).collect()
        };
        let click_kick = |(channel, unitary): &(usize, PauliSum)| {
            ClickMap::new(&basis, *channel, &Superoperator::sandwich(unitary, unitary).into())
        };
        Ok(Self {
            method,
            role,
            initial: initial.iter().map(coefficients).collect(),
            integrator,
            fluctuations: equation.fluctuating_terms().map(|own| Rotor::new(&basis, &own)),
            kicks: Rotor::new(&basis, &equation.kicks),
            click_kicks: equation.click_kicks.iter().map(click_kick).collect(),
            recovery: if equation.has_rounds {
                Recovery::new(&basis, &equation.code)?
            } else {
                Recovery::default()
            },
            basis,
        })
    }

    pub fn initial_states(&self) -> usize {
        self.initial.len()
    }

    /// How to read the expectation value of a Hermitian operator.
    pub fn form(&self, operator: &PauliSum) -> LinearForm {
        LinearForm::new(&self.basis, operator.real_terms())
    }

    pub fn load(&self) -> Workload {
        if let (Integrator::Ito(ito), Method::Average) = (&self.integrator, self.method)
            && ito.small_drift(self.basis.size()).is_some()
        {
            return Workload::plain(self.basis.size(), self.cost() + self.basis.size().pow(2));
        }
        Workload { stiffness: self.stiffness(), ..Workload::plain(self.basis.size(), self.cost()) }
    }

    fn cost(&self) -> usize {
        let integrator = match &self.integrator {
            Integrator::Split(split) => split.size(self.basis.size()),
            Integrator::Ito(ito) => self.basis.size() + 4 * ito.size(),
        };
        integrator + self.kicks.size() + 2 * self.fluctuations[0].size()
    }

    /// The fastest rate among the parts applied by Taylor series, whose cost grows with it.
    fn stiffness(&self) -> f64 {
        match &self.integrator {
            Integrator::Split(split) => split.stiffness(),
            Integrator::Ito(ito) if self.method == Method::Average => ito.drift.constant_norm(),
            Integrator::Ito(ito) => {
                ito.counters.iter().map(|c| c.no_jump_generator.constant_norm()).sum()
            }
        }
    }
}
