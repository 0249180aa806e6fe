//! The split method: a step is a sequence of quantum channels, so the state stays physical.

use super::counter::Counter;
use super::equation::Equation;
use super::homodyne::Homodyne;
use super::parity::{Parities, ParityMemory};
use super::parity_layout::Class;
use super::rotor::{Rotor, RotorMemory};
use super::sparse::{SparseMap, exponentiate};
use super::{Step, Workspace};
use crate::algebra::{Basis, Superoperator};
use crate::simd::{Lanes, Random};

pub struct Split {
    controls: Rotor,
    /// The Hamiltonian's terms in order, and in reverse.
    hamiltonian: [Rotor; 2],
    /// The noise that is not a single Pauli string.
    pub dissipator: SparseMap,
    parities: Parities,
    homodynes: Vec<Homodyne>,
}

/// What [`Split`] keeps for one block of trajectories.
pub struct SplitMemory<V> {
    controls: RotorMemory<V>,
    hamiltonian: [RotorMemory<V>; 2],
    parities: ParityMemory<V>,
}

impl Split {
    pub fn new(equation: &Equation, basis: &Basis, classes: Vec<Class>, shrinkage: f64) -> Self {
        let reversed: Vec<_> = equation.hamiltonian.iter().rev().copied().collect();
        let noise = equation.other_noise.iter().map(Superoperator::dissipator).sum();
        let homodynes = equation.homodynes.iter().map(|(at, c)| Homodyne::new(basis, *at, c));
        Self {
            controls: Rotor::new(basis, &equation.controls),
            hamiltonian: [Rotor::new(basis, &equation.hamiltonian), Rotor::new(basis, &reversed)],
            dissipator: SparseMap::new(basis, &noise),
            parities: Parities::new(equation, basis, classes, shrinkage),
            homodynes: homodynes.collect(),
        }
    }

    /// Roughly the operations in one step, beyond one for each coefficient.
    pub fn size(&self) -> usize {
        let homodynes: usize = self.homodynes.iter().map(Homodyne::size).sum();
        self.controls.size()
            + 2 * self.hamiltonian[0].size()
            + 8 * self.dissipator.size()
            + homodynes
    }

    pub fn memory<V: Lanes>(&self) -> SplitMemory<V> {
        SplitMemory {
            controls: self.controls.memory(),
            hamiltonian: self.hamiltonian.each_ref().map(Rotor::memory),
            parities: self.parities.memory(),
        }
    }

    /// Half of the drift stands on each side of the measurements, which makes it second order.
    #[inline(always)]
    #[allow(clippy::too_many_arguments, reason = "the parts of a filter, borrowed separately")]
    pub fn step<V: Lanes>(
        &self,
        memory: &mut SplitMemory<V>,
        counters: &[Counter],
        step: &Step,
        amplitudes: &[V],
        mut random: Option<&mut Random<V>>,
        increments: &mut [V],
        Workspace { state, drives, scratch }: &mut Workspace<V>,
    ) {
        let half = step.length / 2.0;
        self.controls.apply(&mut memory.controls, amplitudes, step.length, state);
        self.hamiltonian[0].apply(&mut memory.hamiltonian[0], drives, half, state);
        self.dissipate(half, state, scratch);

        self.parities.apply(&mut memory.parities, step, random.as_deref_mut(), increments, state);
        for homodyne in &self.homodynes {
            homodyne.apply(step, random.is_some(), increments, state, &mut scratch[0]);
        }
        for counter in counters {
            counter.apply(step, random.as_deref_mut(), increments, state, scratch);
        }

        self.dissipate(half, state, scratch);
        self.hamiltonian[1].apply(&mut memory.hamiltonian[1], drives, half, state);
    }

    #[inline(always)]
    fn dissipate<V: Lanes>(
        &self,
        duration: f64,
        state: &mut [V],
        [_, work @ ..]: &mut [Vec<V>; 3],
    ) {
        if self.dissipator.size() > 0 {
            exponentiate(std::iter::once((duration, &self.dissipator)), state, work);
        }
    }
}
