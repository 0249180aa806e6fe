//! The Itô equation as matrices: Euler and Milstein steps, and the exact mean.
//!
//! With `B r` the image of `ρ ↦ cρ + ρc†` and `m` its trace, a channel diffuses as `(B r - m r) dW`.

use super::equation::{Equation, Term};
use super::sparse::{SparseMap, add_scaled, clear, exponentiate};
use super::{Step, Workspace};
use crate::algebra::{Basis, PauliSum, Superoperator};
use crate::simd::{Lanes, vectorized};

pub struct Ito {
    /// Weighted by the constant 1, and then by each drive.
    drift: Vec<SparseMap>,
    /// Weighted by the control amplitudes.
    controls: Vec<SparseMap>,
    /// Each homodyne channel, and its `B`.
    diffusion: Vec<(usize, SparseMap)>,
}

/// One channel's share of the current step.
pub struct Diffusion<V> {
    vector: Vec<V>,
    signal: V,
    wiener: V,
}

/// The commutator with all the terms of each input.
fn commutators(terms: &[Term]) -> Vec<Superoperator> {
    let of_input = |input: usize| {
        let chosen = terms.iter().filter(|term| term.input == input);
        Superoperator::commutator(&chosen.map(|term| (term.pauli, term.weight)).collect())
    };
    (0..=terms.iter().map(|term| term.input).max().unwrap_or(0)).map(of_input).collect()
}

impl Ito {
    pub fn new(equation: &Equation, basis: &Basis) -> Self {
        let parities = equation.parities.iter();
        let mut observed: Vec<_> = parities
            .map(|p| (p.channel, PauliSum::from(p.operator).scaled(p.level / 2.0)))
            .collect();
        observed.extend(equation.homodynes.iter().cloned());

        let flips = equation.pauli_noise.iter();
        let mut jumps: Vec<_> =
            flips.map(|&(p, rate)| PauliSum::from(p).scaled(rate.sqrt())).collect();
        jumps.extend(equation.other_noise.iter().chain(observed.iter().map(|o| &o.1)).cloned());
        let mut drift = commutators(&equation.hamiltonian);
        drift[0] = jumps.iter().map(Superoperator::dissipator).chain([drift[0].clone()]).sum();

        let matrix = |map: &Superoperator| SparseMap::new(basis, map);
        let diffusion =
            observed.iter().map(|(at, c)| (*at, matrix(&Superoperator::measurement(c))));
        Self {
            drift: drift.iter().map(matrix).collect(),
            controls: commutators(&equation.controls).iter().map(matrix).collect(),
            diffusion: diffusion.collect(),
        }
    }

    pub fn size(&self) -> usize {
        let diffusion = self.diffusion.iter().map(|channel| &channel.1);
        self.drift.iter().chain(&self.controls).chain(diffusion).map(SparseMap::size).sum()
    }

    pub fn constant_drift(&self) -> &SparseMap {
        &self.drift[0]
    }

    pub fn memory<V: Lanes>(&self) -> Vec<Diffusion<V>> {
        let empty = || Diffusion { vector: Vec::new(), signal: V::zero(), wiener: V::zero() };
        std::iter::repeat_with(empty).take(self.diffusion.len()).collect()
    }

    /// Applies the exponential of the drift.
    pub fn step_mean<V: Lanes>(&self, step: &Step, workspace: &mut Workspace<V>) {
        let Workspace { state, drives, scratch: [_, work @ ..] } = workspace;
        let weights = drives.iter().map(|drive| drive.lane(0) * step.length);
        exponentiate(weights.zip(&self.drift), state, work);
    }

    /// With `draws`, turns the normal numbers in `increments` into a record. Without, follows it.
    #[allow(clippy::too_many_arguments, reason = "the parts of a filter, borrowed separately")]
    pub fn step<V: Lanes>(
        &self,
        channels: &mut [Diffusion<V>],
        milstein: bool,
        step: &Step,
        amplitudes: &[V],
        draws: bool,
        increments: &mut [V],
        Workspace { state, drives, scratch: [change, noise, direction] }: &mut Workspace<V>,
    ) {
        vectorized!(V, {
            clear(change, state.len());
            for (map, weight) in
                self.drift.iter().zip(&*drives).chain(self.controls.iter().zip(amplitudes))
            {
                map.add_image(*weight * step.length, state, change);
            }
            clear(noise, state.len());
            for ((channel, map), share) in self.diffusion.iter().zip(&mut *channels) {
                map.write_image(state, &mut share.vector);
                share.signal = share.vector[0];
                add_scaled(-share.signal, state, &mut share.vector);
                let (increment, mean) = (&mut increments[*channel], share.signal * step.length);
                if draws {
                    *increment = *increment * step.root + mean;
                }
                share.wiener = *increment - mean;
                add_scaled(share.wiener, &share.vector, noise);
            }
            if milstein {
                // Half the derivative of each channel's diffusion, along `dW · noise - dt · vector`.
                for ((_, map), share) in self.diffusion.iter().zip(&*channels) {
                    clear(direction, state.len());
                    add_scaled(share.wiener * 0.5, noise, direction);
                    add_scaled(V::splat(-step.length / 2.0), &share.vector, direction);
                    map.add_image(V::one(), direction, change);
                    add_scaled(-share.signal, direction, change);
                    add_scaled(-change[0], state, change);
                }
            }
            add_scaled(V::one(), noise, change);
            add_scaled(V::one(), change, state);
        })
    }
}
