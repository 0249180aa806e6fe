//! Which coefficients a [`Rotor`](super::rotor::Rotor) turns together, and in what order.

use std::collections::BTreeMap;

use super::equation::Term;
use super::positions::Positions;
use crate::algebra::{Basis, Pauli, Signed};

/// Coefficients that a stage finishes with before moving on, so that they stay in the cache.
/// Four lanes of them fill half of a first-level cache of 32 KiB.
const TILE: usize = 512;
/// The groups in one stage. Those of five qubits link at most 3⁵ coefficients, which fit a tile.
const STAGE: usize = 5;

/// A rotation about `axis` by twice `weight · inputs[input] · duration`.
pub struct Turn {
    pub axis: usize,
    pub input: usize,
    pub weight: f64,
}

/// Consecutive terms that are applied as one rotation.
pub struct Group {
    /// One axis for a plane rotation, or three that multiply as X, Y and Z do.
    axes: Vec<Signed>,
    pub turns: Vec<Turn>,
}

/// The pairs or triples that one group turns within one tile.
pub struct Pass {
    pub group: usize,
    pub orbits: Orbits,
}

pub enum Orbits {
    Pairs(Positions<2>),
    /// With the signs that the second and third coefficients are stored with, relative to the first.
    Triples(Positions<3>, [f64; 2]),
}

impl Pass {
    pub fn size(&self) -> usize {
        match &self.orbits {
            Orbits::Pairs(pairs) => pairs.size(),
            Orbits::Triples(triples, _) => triples.size(),
        }
    }
}

impl Group {
    #[inline(always)]
    pub fn is_plane(&self) -> bool {
        self.axes.len() == 1
    }

    pub fn commutes(&self, other: &Self) -> bool {
        self.axes.iter().all(|a| other.axes.iter().all(|b| a.pauli.commutes(b.pauli)))
    }

    /// Takes in the next term if it fits.
    fn absorb(&mut self, term: Term) -> bool {
        if let [first] = self.axes[..] {
            if first.pauli.commutes(term.pauli) {
                return false;
            }
            self.axes.extend([term.pauli.into(), first * term.pauli.into()]);
        }
        let axis = self.axes.iter().position(|axis| axis.pauli == term.pauli);
        let weight = |axis: usize| term.weight * self.axes[axis].sign();
        self.turns.extend(axis.map(|axis| Turn { axis, input: term.input, weight: weight(axis) }));
        axis.is_some()
    }

    /// The positions that turn with the basis element at `position`, if it leads them.
    fn orbit(&self, basis: &Basis, position: u32) -> Option<(Vec<u32>, [i8; 2])> {
        let element = basis.elements()[position as usize];
        let commutes = |axis: usize| self.axes[axis].pauli.commutes(element.pauli);
        if self.is_plane() {
            let (partner, sign) = basis.find(self.axes[0] * element).filter(|_| !commutes(0))?;
            return (sign > 0.0).then(|| (vec![position, partner], [1, 1]));
        }
        if !commutes(0) || commutes(1) {
            return None;
        }
        let spectator = self.axes[0] * element;
        let (y, y_sign) = basis.find(self.axes[1] * spectator)?;
        let (z, z_sign) = basis.find(self.axes[2] * spectator)?;
        Some((vec![position, y, z], [y_sign as i8, z_sign as i8]))
    }

    fn passes(&self, index: usize, basis: &Basis, tile: &[u32]) -> impl Iterator<Item = Pass> {
        let mut by_signs: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for (positions, signs) in tile.iter().filter_map(|&at| self.orbit(basis, at)) {
            by_signs.entry(signs).or_default().extend(positions);
        }
        by_signs.into_iter().map(move |(signs, positions)| {
            let orbits = if self.is_plane() {
                Orbits::Pairs(Positions::new(&positions))
            } else {
                Orbits::Triples(Positions::new(&positions), signs.map(f64::from))
            };
            Pass { group: index, orbits }
        })
    }
}

pub fn lay_out(basis: &Basis, terms: &[Term]) -> (Vec<Group>, Vec<Pass>) {
    let mut groups: Vec<Group> = Vec::new();
    for &term in terms {
        if !groups.last_mut().is_some_and(|group| group.absorb(term)) {
            let turn = Turn { axis: 0, input: term.input, weight: term.weight };
            groups.push(Group { axes: vec![term.pauli.into()], turns: vec![turn] });
        }
    }
    let mut passes = Vec::new();
    let indexed: Vec<_> = groups.iter().enumerate().collect();
    for stage in indexed.chunks(if basis.size() > TILE { STAGE } else { usize::MAX }) {
        let axes: Vec<_> =
            stage.iter().flat_map(|(_, group)| &group.axes).map(|a| a.pauli).collect();
        for tile in tiles(basis, &axes) {
            passes
                .extend(stage.iter().flat_map(|(index, group)| group.passes(*index, basis, &tile)));
        }
    }
    (groups, passes)
}

/// Splits the basis into sets of about [`TILE`] positions between which no axis turns anything.
fn tiles(basis: &Basis, axes: &[Pauli]) -> Vec<Vec<u32>> {
    let mut is_placed = vec![false; basis.size()];
    let mut tiles = vec![Vec::new()];
    for start in 0..basis.size() as u32 {
        let mut pending = vec![start];
        let last = tiles.len() - 1;
        while let Some(position) = pending.pop() {
            if std::mem::replace(&mut is_placed[position as usize], true) {
                continue;
            }
            tiles[last].push(position);
            let pauli = basis.elements()[position as usize].pauli;
            let turning = axes.iter().filter(|axis| !axis.commutes(pauli));
            let partners = turning.filter_map(|&axis| basis.find(axis ^ pauli));
            pending.extend(partners.map(|found| found.0).filter(|&at| !is_placed[at as usize]));
        }
        if tiles[last].len() >= TILE {
            tiles.push(Vec::new());
        }
    }
    tiles.iter_mut().for_each(|tile| tile.sort_unstable());
    tiles
}
