//! Which Pauli strings an [`Equation`] links.

use super::equation::{Equation, terms};
use super::homodyne::kraus_maps;
use crate::algebra::{Driven, Pauli, Superoperator, closure};
use crate::{Result, limits};

impl Equation {
    /// Every map that some method applies on its own, except those that only scale coefficients.
    fn linking_maps(&self) -> Vec<Superoperator> {
        let mut driven: Vec<_> = self.other_noise.iter().map(Driven::dissipator).collect();
        for (_, c) in &self.homodynes {
            driven.extend(kraus_maps(c).into_iter().map(|map| map.1).chain([c.no_jump()]));
        }
        for counter in &self.counters {
            driven.extend([counter.observed.no_jump(), counter.click_map()]);
        }
        let fluctuating = self.fluctuations.iter().map(|own| &own.operator);
        let hamiltonian = terms(self.hamiltonian.values().chain(fluctuating));
        let turns = [&hamiltonian[..], &self.controls, &self.kicks].concat();
        let mut linking_maps: Vec<_> =
            turns.iter().map(|turn| Superoperator::commutator(&turn.pauli.into())).collect();
        linking_maps.extend(driven.iter().flat_map(Driven::values).cloned());
        let parities = self.parities.iter().chain(&self.lone_parities);
        linking_maps
            .extend(parities.map(|parity| Superoperator::measurement(&parity.operator.into())));
        linking_maps.extend(self.click_kicks.iter().map(|(_, u)| Superoperator::sandwich(u, u)));
        linking_maps
    }

    /// The strings whose coefficients can become non-zero when only those of `seeds` start so.
    pub fn reached_from(&self, seeds: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        let linking_maps = self.linking_maps();
        let reached = self.closure_under(seeds, &linking_maps, usize::MAX)?;
        let entries =
            reached.len() * linking_maps.iter().map(Superoperator::max_image_terms).sum::<usize>();
        limits::BYTES.check("the compiled form of this model", 16.0 * entries as f64)?;
        Ok(reached)
    }

    /// The strings whose coefficients can affect those of `targets`.
    pub fn coupled_to(&self, targets: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        let linking_maps: Vec<_> = self.linking_maps().iter().map(Superoperator::adjoint).collect();
        self.closure_under(targets, &linking_maps, usize::MAX)
    }

    /// How many [`reached_from`](Self::reached_from) gives, counted until they are over `enough`.
    pub fn count_reached(
        &self,
        seeds: impl IntoIterator<Item = Pauli>,
        enough: usize,
    ) -> Result<usize> {
        Ok(self.closure_under(seeds, &self.linking_maps(), enough)?.len())
    }

    fn closure_under(
        &self,
        seeds: impl IntoIterator<Item = Pauli>,
        linking_maps: &[Superoperator],
        enough: usize,
    ) -> Result<Vec<Pauli>> {
        let cost = linking_maps.iter().map(Superoperator::cost).sum();
        closure(self.code.qubits(), seeds, cost, enough, |pauli, found| {
            found.extend(linking_maps.iter().flat_map(|map| map.image(pauli)).map(|term| term.0));
            if self.has_rounds && self.code.syndrome(pauli) == 0 {
                found
                    .extend(self.code.generators().iter().map(|generator| pauli ^ generator.pauli));
            }
        })
    }
}
