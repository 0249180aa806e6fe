//! The order and signs of the basis, chosen so that measuring needs no index tables.
//!
//! Measuring `M` mixes the coefficient of each commuting `g` with that of `gM`. So the strings are
//! stored in orbits: entry `i` of an orbit is its first entry times the detectors named by the bits
//! of `i`, sign included. Orbits that commute with the same detectors form one class.

use std::collections::BTreeMap;
use std::ops::Range;

use super::equation::Parity;
use crate::algebra::{Basis, Pauli, Signed, Span, set_bits};

/// Within an orbit, `detector` acts as `sign` times the step from entry `i` to entry `i ^ mask`.
#[derive(Debug, Clone, Copy)]
pub struct Mixer {
    pub detector: usize,
    pub mask: usize,
    pub sign: f64,
}

pub struct CommutationClass {
    pub positions: Range<usize>,
    /// The commuting detectors. The first `rank` span an orbit, one for each bit of its index, and
    /// the rest are products of those.
    pub mixers: Vec<Mixer>,
    pub rank: usize,
    pub anticommuting: Vec<usize>,
}

impl CommutationClass {
    /// An empty class for the strings that commute with the same detectors as `member`.
    fn of(member: Pauli, parities: &[Parity], start: usize) -> Self {
        let (mixers, anticommuting) = Default::default();
        let mut class = Self { positions: start..start, mixers, rank: 0, anticommuting };
        let mut span = Span::default();
        for (detector, Parity { operator, .. }) in parities.iter().enumerate() {
            if !operator.pauli.commutes(member) {
                class.anticommuting.push(detector);
            } else if let Some(mask) = span.push(operator.pauli.bits()) {
                let sign = operator.sign() * class.product(parities, mask as usize).sign();
                class.mixers.push(Mixer { detector, mask: mask as usize, sign });
            } else {
                class
                    .mixers
                    .insert(class.rank, Mixer { detector, mask: 1 << class.rank, sign: 1.0 });
                class.rank += 1;
            }
        }
        class
    }

    fn product(&self, parities: &[Parity], mask: usize) -> Signed {
        let factors = set_bits(mask as u64).map(|bit| parities[self.mixers[bit].detector].operator);
        factors.fold(Signed::default(), |product, factor| product * factor)
    }
}

/// `strings` is closed under the detectors and starts with the identity, as the basis will.
pub fn lay_out(strings: &[Pauli], parities: &[Parity]) -> (Basis, Vec<CommutationClass>) {
    let all = CommutationClass::of(Pauli::IDENTITY, parities, 0);
    let spanning = &all.mixers[..all.rank];
    let mut by_pattern: BTreeMap<u64, Vec<Pauli>> = BTreeMap::new();
    for &pauli in strings {
        let detectors = spanning.iter().map(|mixer| parities[mixer.detector].operator.pauli);
        by_pattern.entry(pauli.anticommutation_bits(detectors)).or_default().push(pauli);
    }
    let mut basis = Basis::default();
    let mut classes = Vec::new();
    for members in by_pattern.values() {
        let mut class = CommutationClass::of(members[0], parities, basis.size());
        for &first in members {
            if basis.find(first).is_none() {
                for mask in 0..1 << class.rank {
                    basis.push(Signed::from(first) * class.product(parities, mask));
                }
            }
        }
        class.positions.end = basis.size();
        classes.push(class);
    }
    (basis, classes)
}
