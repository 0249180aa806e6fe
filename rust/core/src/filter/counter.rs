//! Photodetection, and unitaries that clicks trigger.

use super::Step;
use super::sparse::{SparseMap, exponentiate, normalize_into};
use crate::algebra::{Basis, PauliSum, Superoperator};
use crate::simd::{Lanes, Random, vectorized};

/// `ρ ↦ cρc† + dark_rate · ρ`.
pub fn click_map(c: &PauliSum, dark_rate: f64) -> Superoperator {
    let dark = PauliSum::identity().scaled(dark_rate.sqrt());
    [c, &dark].into_iter().map(|cause| Superoperator::sandwich(cause, cause)).sum()
}

/// A map that is applied once for each click.
pub struct OnClick {
    channel: usize,
    map: SparseMap,
}

impl OnClick {
    pub fn new(basis: &Basis, channel: usize, map: &Superoperator) -> Self {
        Self { channel, map: SparseMap::new(basis, map) }
    }

    /// A click that the state rules out, as a mistaken estimator may see, leaves it as it is.
    pub fn apply<V: Lanes>(&self, increments: &[V], state: &mut [V], image: &mut Vec<V>) {
        vectorized!(V, {
            let (mut clicks, half) = (increments[self.channel], V::splat(0.5));
            while half.below(clicks) != 0 {
                self.map.write_image(state, image);
                let weight = half.if_below(clicks, image[0], V::zero());
                let (floor, scale) = (V::splat(1e-12 * self.map.norm()), V::one() / weight);
                for (coefficient, value) in state.iter_mut().zip(&*image).skip(1) {
                    *coefficient = floor.if_below(weight, *value * scale, *coefficient);
                }
                clicks = clicks - 1.0;
            }
        })
    }
}

pub struct Counter {
    silence: SparseMap,
    click: OnClick,
    dark_rate: f64,
}

impl Counter {
    pub fn new(basis: &Basis, channel: usize, c: &PauliSum, dark_rate: f64) -> Self {
        let silence = SparseMap::new(basis, &Superoperator::no_jump(c));
        Self { silence, click: OnClick::new(basis, channel, &click_map(c, dark_rate)), dark_rate }
    }

    pub fn silence(&self) -> &SparseMap {
        &self.silence
    }

    /// With `random`, draws the step's click, if any, into `increments`. Without, follows them.
    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        random: Option<&mut Random<V>>,
        increments: &mut [V],
        state: &mut [V],
        [silent, work @ ..]: &mut [Vec<V>; 3],
    ) {
        vectorized!(V, {
            silent.clear();
            silent.extend_from_slice(state);
            exponentiate(std::iter::once((step.length, &self.silence)), silent, work);
            let clicks = &mut increments[self.click.channel];
            if let Some(random) = random {
                let no_click = silent[0] * (-self.dark_rate * step.length).exp();
                *clicks = random.uniform().if_below(no_click, V::zero(), V::one());
            }
            // A click acts on the state before the step, since silence can wipe out what emits it.
            for (value, before) in silent.iter_mut().zip(&*state) {
                *value = clicks.if_below(V::splat(0.5), *value, *before);
            }
            normalize_into(silent, state);
            self.click.apply(increments, state, silent);
        })
    }
}
