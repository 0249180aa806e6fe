//! Homodyne detection of any operator, by the Kraus step of Rouchon and Ralph (2015).
//!
//! The state becomes `MρM†`, normalised, with `M = 1 - c†c dt/2 + c dY + c² (dY² - dt)/2`. That is
//! positive whatever `dt` and `dY` are.

use super::Step;
use super::sparse::{LinearForm, SparseMap, normalize_into};
use crate::algebra::{Basis, PauliSum, Superoperator};
use crate::simd::{Lanes, vectorized};

/// The parts of `MρM†` other than `ρ`, each with the two terms of `M` that it comes from.
pub fn kraus_maps(c: &PauliSum) -> Vec<([usize; 2], Superoperator)> {
    let terms = [PauliSum::identity(), &c.adjoint() * c, c.clone(), c * c];
    let pairs = (0..4).flat_map(|i| (i..4).map(move |j| [i, j])).skip(1);
    let map = |[i, j]: [usize; 2]| {
        let both_orders = if i == j { 1.0 } else { 2.0 };
        ([i, j], Superoperator::sandwich(&terms[i].scaled(both_orders), &terms[j]))
    };
    pairs.map(map).collect()
}

pub struct Homodyne {
    channel: usize,
    signal: LinearForm,
    maps: Vec<([usize; 2], SparseMap)>,
}

impl Homodyne {
    pub fn new(basis: &Basis, channel: usize, c: &PauliSum) -> Self {
        let maps = kraus_maps(c).into_iter().map(|(pair, map)| (pair, SparseMap::new(basis, &map)));
        Self {
            channel,
            signal: LinearForm::new(basis, c.scaled(2.0).real_terms()),
            maps: maps.filter(|(_, map)| map.size() > 0).collect(),
        }
    }

    pub fn size(&self) -> usize {
        self.maps.iter().map(|(_, map)| map.size()).sum()
    }

    /// With `draws`, turns the channel's normal number in `increments` into its record.
    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        draws: bool,
        increments: &mut [V],
        state: &mut [V],
        next: &mut Vec<V>,
    ) {
        vectorized!(V, {
            let increment = &mut increments[self.channel];
            if draws {
                *increment = self.signal.read(state) * step.length + *increment * step.root;
            }
            let square = (*increment * *increment - step.length) * 0.5;
            let weights = [V::one(), V::splat(-step.length / 2.0), *increment, square];
            next.clear();
            next.extend_from_slice(state);
            for ([i, j], map) in &self.maps {
                map.add_image(weights[*i] * weights[*j], state, next);
            }
            normalize_into(next, state);
        })
    }
}
