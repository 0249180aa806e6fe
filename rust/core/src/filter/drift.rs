//! The Hamiltonian and the noise that is no Pauli string, over half a step.
//!
//! Without drives this is exact, so that no phase error builds up however long the run.

use super::equation::{Equation, all_commute, terms};
use super::propagator::Propagator;
use super::rotor::{Rotor, RotorMemory};
use super::sparse::SparseMap;
use super::{Rates, Scratch, Step};
use crate::algebra::{Basis, Driven, Monomial, Superoperator};
use crate::simd::Lanes;
use crate::step_error::{STRANG, StepError};

/// The drift is exact by itself, and has only a splitting error against the other terms.
pub fn step_errors(rates: &Rates<f64>) -> [StepError; 2] {
    [
        StepError::second("the Hamiltonian", STRANG * rates.local_hamiltonian),
        StepError::second("the noise", STRANG * rates.noise),
    ]
}

pub struct Drift {
    /// A Hamiltonian whose terms all commute, with an input for each of `monomials`.
    rotor: Rotor,
    monomials: Vec<Monomial>,
    /// Any other Hamiltonian.
    commutator: Driven<SparseMap>,
    dissipator: Driven<SparseMap>,
}

/// What [`Drift`] keeps for one block of trajectories.
pub struct DriftMemory<V> {
    rotor: RotorMemory<V>,
    inputs: Vec<V>,
    pub propagator: Propagator,
}

impl Drift {
    pub fn new(equation: &Equation, basis: &Basis) -> Self {
        let (all, none) = (&equation.hamiltonian, &Driven::default());
        let turns = terms(all.values());
        let is_exact = all_commute(&turns, &turns) && equation.other_noise.is_empty();
        let (turned, exponentiated) = if is_exact { (all, none) } else { (none, all) };
        let noise: Driven<_> = equation.other_noise.iter().map(Driven::dissipator).sum();
        Self {
            rotor: Rotor::new(basis, &terms(turned.values())),
            monomials: turned.terms().iter().map(|term| term.0.clone()).collect(),
            commutator: exponentiated.map(Superoperator::commutator).compiled(basis),
            dissipator: noise.compiled(basis),
        }
    }

    /// Roughly the operations in half a step.
    pub fn size(&self) -> usize {
        self.rotor.size() + 8 * (self.commutator.size() + self.dissipator.size())
    }

    pub fn stiffness(&self) -> f64 {
        self.commutator.constant_norm() + self.dissipator.constant_norm()
    }

    pub fn memory<V: Lanes>(&self) -> DriftMemory<V> {
        DriftMemory {
            rotor: self.rotor.memory(),
            inputs: vec![V::zero(); self.monomials.len()],
            propagator: Propagator::default(),
        }
    }

    /// Applies the first or the second `half` of the step.
    #[inline(never)]
    pub fn apply<V: Lanes>(
        &self,
        memory: &mut DriftMemory<V>,
        step: &Step,
        half: usize,
        state: &mut [V],
        [_, work @ ..]: &mut Scratch<V>,
    ) {
        for (input, monomial) in memory.inputs.iter_mut().zip(&self.monomials) {
            *input = V::splat(step.magnus_weight(monomial, half));
        }
        self.rotor.apply(&mut memory.rotor, &memory.inputs, 1.0, state);
        // A Magnus weight can be negative, which a rate must not be if the state is to stay positive.
        let noise = self.dissipator.weighted(step.length / 2.0, step.nodes[half]);
        let generator = step.magnus_weighted(&self.commutator, half).chain(noise);
        let duration = self.commutator.cache_key(self.dissipator.cache_key(step.length));
        memory.propagator.prepare(duration, generator.clone(), state.len(), work);
        memory.propagator.apply(generator, state, work);
    }
}
