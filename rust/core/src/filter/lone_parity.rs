//! The exact measurement of one Pauli string that does not fit the layout of the state.
//!
//! The formulas are those of [`Parities`](super::parity::Parities), with lists of positions.

use super::equation::Parity;
use super::positions::Positions;
use super::{RecordSource, Step};
use crate::algebra::Basis;
use crate::simd::math::tanh_sech;
use crate::simd::{Lanes, vectorized};

impl Parity {
    /// Draws an eigenvalue, and turns the normal number in `increment` into its record.
    #[inline(always)]
    pub fn draw<V: Lanes>(&self, step: &Step, expectation: V, uniform: V, increment: &mut V) {
        let signal = V::splat(self.level * step.length);
        let drawn = (uniform * 2.0 - 1.0).if_below(expectation, signal, -signal);
        *increment = increment.mul_add(V::splat(step.sqrt_length), drawn);
    }
}

pub struct LoneParity {
    detector: Parity,
    /// Where the measured string is stored, and with which sign.
    own: (u32, f64),
    /// The commuting `g` and `gM`: those stored with the same sign, and with opposite signs.
    pairs: [Positions<2>; 2],
    anticommuting: Positions<1>,
}

impl LoneParity {
    pub fn new(basis: &Basis, detector: Parity) -> Self {
        let (mut pairs, mut anticommuting) = ([Vec::new(), Vec::new()], Vec::new());
        for (position, &element) in (0..).zip(basis.elements()) {
            if !element.pauli.commutes(detector.operator.pauli) {
                anticommuting.push(position);
            } else if let Some((partner, sign)) = basis.find(element * detector.operator)
                && position < partner
            {
                pairs[usize::from(sign < 0.0)].extend([position, partner]);
            }
        }
        Self {
            detector,
            own: basis.find(detector.operator).expect("the basis is closed under the detectors"),
            pairs: pairs.map(|flat| Positions::new(&flat)),
            anticommuting: Positions::new(&anticommuting),
        }
    }

    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        source: &mut RecordSource<V>,
        increments: &mut [V],
        state: &mut [V],
    ) {
        vectorized!(V, {
            let Parity { channel, level, .. } = self.detector;
            let expectation = state[self.own.0 as usize] * self.own.1;
            if let RecordSource::Drawn(random) = source {
                self.detector.draw(step, expectation, random.uniform(), &mut increments[channel]);
            }
            let (tanh, sech) = tanh_sech(increments[channel] * level);
            let trace = tanh.mul_add(expectation, V::one());
            if let RecordSource::Given(Some(likelihood)) = source {
                likelihood.multiply(trace, V::zero());
                likelihood.multiply_parity_factor(&self.detector, step, increments);
            }
            let norm = V::one() / trace;
            for (pairs, mixing) in self.pairs.iter().zip([tanh * norm, -tanh * norm]) {
                pairs.transform(
                    state,
                    #[inline(always)]
                    |tile, [a, b]| {
                        let (own, other) = (norm.tile(tile), mixing.tile(tile));
                        [b.mul_add(other, a * own), a.mul_add(other, b * own)]
                    },
                );
            }
            state[0] = V::one();
            self.scale_anticommuting(&(sech * norm), state);
        })
    }

    /// The mean of [`apply`](Self::apply) over the record.
    pub fn apply_mean<V: Lanes>(&self, step: &Step, state: &mut [V]) {
        let decay = (-self.detector.level.powi(2) / 2.0 * step.length).exp();
        vectorized!(V, { self.scale_anticommuting(&V::splat(decay), state) })
    }

    #[inline(always)]
    fn scale_anticommuting<V: Lanes>(&self, factor: &V, state: &mut [V]) {
        self.anticommuting.transform(
            state,
            #[inline(always)]
            |tile, [value]| [value * factor.tile(tile)],
        );
    }
}
