//! An [`Equation`] compiled over the basis that it reaches from one initial state.

use super::counter::{Counter, OnClick};
use super::equation::Equation;
use super::ito::Ito;
use super::recovery::Recovery;
use super::rotor::Rotor;
use super::sparse::LinearForm;
use super::split::Split;
use super::{Method, parity_layout};
use crate::Result;
use crate::algebra::{Basis, PauliSum, Superoperator};

/// An estimator can be sure of something that the record then disproves. Shrinking its state by a
/// few roundings at each step keeps every probability positive, so that it can change its mind.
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
    pub(super) initial: Vec<f64>,
    pub(super) integrator: Integrator,
    pub(super) counters: Vec<Counter>,
    pub(super) kicks: Rotor,
    pub(super) click_kicks: Vec<OnClick>,
    pub(super) recovery: Recovery,
}

impl FilterTables {
    /// `initial` holds the expectation value of each Pauli string.
    pub fn new(
        equation: &Equation,
        initial: &PauliSum,
        method: Method,
        role: Role,
    ) -> Result<Self> {
        let strings = equation.reached_from(initial.paulis())?;
        let (basis, classes) = parity_layout::lay_out(&strings, &equation.parities);
        let shrinkage = if role == Role::Estimator { ESTIMATOR_SHRINKAGE } else { 1.0 };
        let integrator = match method {
            Method::Split => {
                Integrator::Split(Split::new(equation, &basis, classes, shrinkage).into())
            }
            _ => Integrator::Ito(Ito::new(equation, &basis)),
        };
        let values = basis.elements().iter().map(|e| e.sign() * initial.coefficient(e.pauli).re);
        let counters = equation.counters.iter();
        let click_kick = |(channel, unitary): &(usize, PauliSum)| {
            OnClick::new(&basis, *channel, &Superoperator::sandwich(unitary, unitary))
        };
        Ok(Self {
            method,
            initial: [1.0].into_iter().chain(values.skip(1)).collect(),
            integrator,
            counters: counters.map(|(at, c, dark)| Counter::new(&basis, *at, c, *dark)).collect(),
            kicks: Rotor::new(&basis, &equation.kicks),
            click_kicks: equation.click_kicks.iter().map(click_kick).collect(),
            recovery: match &equation.rounds {
                Some(code) => Recovery::new(&basis, code)?,
                None => Recovery::default(),
            },
            basis,
        })
    }

    /// How to read the expectation value of a Hermitian operator.
    pub fn form(&self, operator: &PauliSum) -> LinearForm {
        LinearForm::new(&self.basis, operator.real_terms())
    }

    /// Roughly the operations in one step.
    pub fn cost(&self) -> usize {
        let counters: usize = self.counters.iter().map(|counter| counter.silence().size()).sum();
        let integrator = match &self.integrator {
            Integrator::Split(split) => split.size(),
            Integrator::Ito(ito) => 4 * ito.size(),
        };
        self.basis.size() + integrator + 8 * counters + self.kicks.size()
    }

    /// The fastest rate among the parts applied by Taylor series, whose cost grows with it.
    pub fn stiffness(&self) -> f64 {
        let drift = match &self.integrator {
            Integrator::Split(split) => split.dissipator.norm(),
            Integrator::Ito(ito) if self.method == Method::Average => ito.constant_drift().norm(),
            Integrator::Ito(_) => 0.0,
        };
        self.counters.iter().map(|counter| counter.silence().norm()).fold(drift, f64::max)
    }
}
