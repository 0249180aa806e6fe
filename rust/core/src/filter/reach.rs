//! Which Pauli strings an [`Equation`] links.

use super::equation::{Equation, terms};
use super::homodyne::kraus_maps;
use crate::algebra::{Driven, Pauli, Superoperator, closure};
use crate::{Result, limits};

impl Equation {
    /// Every map that some method applies on its own, except those that only scale coefficients.
    fn moves(&self) -> Vec<Superoperator> {
        let mut driven: Vec<_> = self.other_noise.iter().map(Driven::dissipator).collect();
        for (_, c) in &self.homodynes {
            driven.extend(kraus_maps(c).into_iter().map(|map| map.1).chain([c.no_jump()]));
        }
        for counter in &self.counters {
            driven.extend([counter.observed.no_jump(), counter.click_map()]);
        }
        let turns = [&terms(self.hamiltonian.values())[..], &self.controls, &self.kicks].concat();
        let mut moves: Vec<_> =
            turns.iter().map(|turn| Superoperator::commutator(&turn.pauli.into())).collect();
        moves.extend(driven.iter().flat_map(Driven::values).cloned());
        let parities = self.parities.iter().chain(&self.lone_parities);
        moves.extend(parities.map(|parity| Superoperator::measurement(&parity.operator.into())));
        moves.extend(self.click_kicks.iter().map(|(_, u)| Superoperator::sandwich(u, u)));
        moves
    }

    /// The strings whose coefficients can become non-zero when only those of `seeds` start so.
    pub fn reached_from(&self, seeds: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        let moves = self.moves();
        let reached = self.close(seeds, &moves, usize::MAX)?;
        let entries =
            reached.len() * moves.iter().map(Superoperator::max_image_terms).sum::<usize>();
        limits::BYTES.check("the compiled form of this model", 16.0 * entries as f64)?;
        Ok(reached)
    }

    /// The strings whose coefficients can affect those of `targets`.
    pub fn coupled_to(&self, targets: impl IntoIterator<Item = Pauli>) -> Result<Vec<Pauli>> {
        let moves: Vec<_> = self.moves().iter().map(Superoperator::adjoint).collect();
        self.close(targets, &moves, usize::MAX)
    }

    /// How many [`reached_from`](Self::reached_from) gives, counted until they are over `enough`.
    pub fn count_reached(
        &self,
        seeds: impl IntoIterator<Item = Pauli>,
        enough: usize,
    ) -> Result<usize> {
        Ok(self.close(seeds, &self.moves(), enough)?.len())
    }

    fn close(
        &self,
        seeds: impl IntoIterator<Item = Pauli>,
        moves: &[Superoperator],
        enough: usize,
    ) -> Result<Vec<Pauli>> {
        let cost = moves.iter().map(Superoperator::cost).sum();
        closure(self.code.qubits(), seeds, cost, enough, |pauli, found| {
            found.extend(moves.iter().flat_map(|map| map.image(pauli)).map(|term| term.0));
            if self.has_rounds && self.code.syndrome(pauli) == 0 {
                found
                    .extend(self.code.generators().iter().map(|generator| pauli ^ generator.pauli));
            }
        })
    }
}
