//! Which coefficients a [`Rotor`](super::rotor::Rotor) turns together, and in what order.

use std::collections::BTreeMap;

use super::equation::Term;
use crate::algebra::{Basis, Signed};

/// Coefficients that all rotations finish with before moving on, so that they stay in the cache.
const TILE: usize = 256;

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
    pub is_plane: bool,
    /// The axis whose coefficients are stored with the opposite sign to the other two.
    pub flipped_axis: Option<usize>,
    pub positions: Vec<u32>,
}

impl Group {
    #[inline(always)]
    pub fn is_plane(&self) -> bool {
        self.axes.len() == 1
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
    fn orbit(&self, basis: &Basis, position: u32) -> Option<(Vec<u32>, Option<usize>)> {
        let element = basis.elements()[position as usize];
        let commutes = |axis: usize| self.axes[axis].pauli.commutes(element.pauli);
        if self.is_plane() {
            let (partner, sign) = basis.find(self.axes[0] * element).filter(|_| !commutes(0))?;
            return (sign > 0.0).then(|| (vec![position, partner], None));
        }
        if !commutes(0) || commutes(1) {
            return None;
        }
        let spectator = self.axes[0] * element;
        let (y, y_sign) = basis.find(self.axes[1] * spectator)?;
        let (z, z_sign) = basis.find(self.axes[2] * spectator)?;
        let flipped_axis = match (y_sign < 0.0, z_sign < 0.0) {
            (false, false) => None,
            (true, true) => Some(0),
            (true, false) => Some(1),
            (false, true) => Some(2),
        };
        Some((vec![position, y, z], flipped_axis))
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
    for tile in tiles(basis, terms) {
        for (index, group) in groups.iter().enumerate() {
            let mut by_sign: BTreeMap<_, Vec<u32>> = BTreeMap::new();
            for (positions, flipped) in tile.iter().filter_map(|&at| group.orbit(basis, at)) {
                by_sign.entry(flipped).or_default().extend(positions);
            }
            passes.extend(by_sign.into_iter().map(|(flipped_axis, positions)| Pass {
                group: index,
                is_plane: group.is_plane(),
                flipped_axis,
                positions,
            }));
        }
    }
    (groups, passes)
}

/// Splits the basis into sets of about [`TILE`] positions between which no term turns anything.
fn tiles(basis: &Basis, terms: &[Term]) -> Vec<Vec<u32>> {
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
            let turning = terms.iter().filter(|term| !term.pauli.commutes(pauli));
            let partners = turning.filter_map(|term| basis.find(term.pauli ^ pauli));
            pending.extend(partners.map(|found| found.0).filter(|&at| !is_placed[at as usize]));
        }
        if tiles[last].len() >= TILE {
            tiles.push(Vec::new());
        }
    }
    tiles.iter_mut().for_each(|tile| tile.sort_unstable());
    tiles
}
