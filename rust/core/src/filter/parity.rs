//! Pauli noise and all commuting Pauli measurements, exactly and in one pass over the state.
//!
//! An increment `dY` of the detector on `M` applies `exp(θM/2)` to both sides of the state, with
//! `θ = level · dY`. Up to normalisation, commuting coefficients become `r[g] + tanh θ · r[gM]` and
//! anticommuting ones are scaled by `sech θ`.

use super::equation::{Equation, Parity};
use super::parity_layout::{CommutationClass, Mixer};
use super::{Rates, RecordSource, Step};
use crate::algebra::{Basis, set_bits};
use crate::simd::math::tanh_sech;
use crate::simd::{Lanes, butterfly, vectorized};
use crate::step_error::{STRANG, StepError};

/// The measurement is exact by itself, and has only a splitting error against the other terms.
pub fn step_errors(rates: &Rates<f64>) -> StepError {
    StepError::second("the Pauli detectors", STRANG * rates.parities)
}

pub struct Parities {
    detectors: Vec<Parity>,
    /// The first class begins with the orbit of the identity.
    classes: Vec<CommutationClass>,
    /// How fast the noise shrinks each coefficient.
    decay_rates: Vec<f64>,
    /// A factor on all but the identity at each step.
    shrinkage: f64,
}

/// What [`Parities`] keeps for one block of trajectories.
pub struct ParityMemory<V> {
    /// The step length that `decays` holds the factors for.
    length: f64,
    decays: Decays,
    /// Factors that the controls' shears leave to be applied with the decays, in a step that
    /// `has_deferred_scales`.
    deferred_scales: Vec<f64>,
    pub has_deferred_scales: bool,
    /// The factors for the mean over the record, in which the detectors are noise too.
    mean: (f64, Vec<f64>),
    /// Each detector's `tanh θ` and `sech θ`.
    factors: Vec<[V; 2]>,
    /// The eigenvalue drawn for each spanning detector.
    outcomes: Vec<V>,
    marginal: Vec<V>,
}

/// The factors by which noise scales each coefficient, before and after the measurement.
#[derive(Default)]
struct Decays {
    before: Vec<f64>,
    /// The factors `before`, times the deferred scales.
    before_with_scales: Vec<f64>,
    /// The factors after the measurement. Empty if no noise is left for then.
    after: Vec<f64>,
}

impl<V> ParityMemory<V> {
    pub fn set_deferred_scales(&mut self, deferred_scales: &[f64]) {
        (self.length, self.deferred_scales) = (f64::NAN, deferred_scales.to_vec());
    }
}

impl Parities {
    pub fn new(
        equation: &Equation,
        basis: &Basis,
        classes: Vec<CommutationClass>,
        shrinkage: f64,
    ) -> Self {
        let decay_rates = basis.elements().iter().map(|element| {
            let flipping = equation.pauli_noise.iter().filter(|n| !n.0.commutes(element.pauli));
            flipping.map(|noise| 2.0 * noise.1).sum()
        });
        let detectors = equation.parities.clone();
        Self { detectors, classes, decay_rates: decay_rates.collect(), shrinkage }
    }

    pub fn memory<V: Lanes>(&self) -> ParityMemory<V> {
        let (detectors, rank) = (self.detectors.len(), self.classes[0].rank);
        ParityMemory {
            length: f64::NAN,
            decays: Decays::default(),
            deferred_scales: Vec::new(),
            has_deferred_scales: false,
            mean: (f64::NAN, Vec::new()),
            factors: vec![[V::zero(); 2]; detectors],
            outcomes: vec![V::zero(); rank],
            marginal: vec![V::zero(); 1 << rank],
        }
    }

    #[cold]
    fn decays(&self, step: &Step, deferred_scales: &[f64]) -> Decays {
        let is_halved = step.halves_noise() && self.decay_rates.iter().any(|&rate| rate > 0.0);
        let duration = if is_halved { step.length / 2.0 } else { step.length };
        let plain: Vec<_> = self.decay_rates.iter().map(|rate| (-rate * duration).exp()).collect();
        let before: Vec<_> = plain.iter().map(|decay| decay * self.shrinkage).collect();
        let before_with_scales =
            before.iter().zip(deferred_scales).map(|(decay, own)| decay * own).collect();
        Decays { before, before_with_scales, after: if is_halved { plain } else { Vec::new() } }
    }

    #[inline(never)]
    pub fn apply<V: Lanes>(
        &self,
        memory: &mut ParityMemory<V>,
        step: &Step,
        source: &mut RecordSource<V>,
        increments: &mut [V],
        state: &mut [V],
    ) {
        if memory.length != step.length {
            memory.decays = self.decays(step, &memory.deferred_scales);
            memory.length = step.length;
        }
        let ParityMemory { decays, factors, outcomes, marginal, has_deferred_scales, .. } = memory;
        let (before, after) = (
            if *has_deferred_scales { &decays.before_with_scales } else { &decays.before },
            &decays.after,
        );
        vectorized!(V, {
            // The orbit of the identity goes first, as it decides the outcome and the norm.
            let class = &self.classes[0];
            let orbit = &mut state[..1 << class.rank];
            for (coefficient, &decay) in orbit[1..].iter_mut().zip(&before[1..]) {
                *coefficient = *coefficient * decay;
            }
            if let RecordSource::Drawn(random) = source {
                self.draw([marginal, outcomes], step, random.uniform(), orbit, increments);
            }
            for (detector, [tanh, sech]) in self.detectors.iter().zip(&mut *factors) {
                for tile in 0..V::TILES {
                    let both = tanh_sech(increments[detector.channel].tile(tile) * detector.level);
                    tanh.set_tile(tile, both.0);
                    sech.set_tile(tile, both.1);
                }
            }
            measure_class::<V, 0>(class, factors, &V::one(), [&[]; 2], orbit);
            if let RecordSource::Given(Some(likelihood)) = source {
                likelihood.multiply(orbit[0], V::zero());
                self.detectors
                    .iter()
                    .for_each(|own| likelihood.multiply_parity_factor(own, step, increments));
            }
            let norm = V::one() / orbit[0];
            for (at, coefficient) in orbit.iter_mut().enumerate().skip(1) {
                *coefficient *= norm * after.get(at).copied().unwrap_or(1.0);
            }
            orbit[0] = V::one();

            let done = orbit.len();
            for class in &self.classes {
                let positions = class.positions.start.max(done)..class.positions.end;
                let mut scale = norm;
                for &detector in &class.anticommuting {
                    scale *= factors[detector][1];
                }
                let (before, values) = (&before[positions.clone()], &mut state[positions.clone()]);
                match after.get(positions) {
                    Some(after) => {
                        measure_class::<V, 2>(class, factors, &scale, [before, after], values)
                    }
                    None => measure_class::<V, 1>(class, factors, &scale, [before, &[]], values),
                }
            }
        })
    }

    /// The mean of [`apply`](Self::apply) over the record.
    pub fn apply_mean<V: Lanes>(&self, memory: &mut ParityMemory<V>, step: &Step, state: &mut [V]) {
        if memory.mean.0 != step.length {
            let decays = self.classes.iter().flat_map(|class| {
                let levels = class.anticommuting.iter().map(|&at| self.detectors[at].level);
                let dephasing: f64 = levels.map(|level| level * level / 2.0).sum();
                let rates = self.decay_rates[class.positions.clone()].iter();
                rates.map(move |rate| (-(rate + dephasing) * step.length).exp())
            });
            memory.mean = (step.length, decays.collect());
        }
        vectorized!(V, {
            for (coefficient, &decay) in state.iter_mut().zip(&memory.mean.1) {
                *coefficient = *coefficient * decay;
            }
        })
    }

    /// Draws the eigenvalues one after another from one uniform number, and adds their signals.
    #[inline(always)]
    fn draw<V: Lanes>(
        &self,
        [marginal, outcomes]: [&mut Vec<V>; 2],
        step: &Step,
        uniform: V,
        orbit: &[V],
        increments: &mut [V],
    ) {
        let class = &self.classes[0];
        // `place` stays uniform between zero and the weight of the outcomes drawn so far.
        let mut place = uniform;
        for (bit, outcome) in outcomes.iter_mut().enumerate().rev() {
            let (half, is_first) = (1 << bit, 2 << bit == orbit.len());
            let weights = if is_first { orbit } else { &*marginal };
            for tile in 0..V::TILES {
                let (doubled, one) = (place.tile(tile) * 2.0, V::Tile::one());
                let plus = weights[0].tile(tile) + weights[half].tile(tile);
                outcome.set_tile(tile, doubled.if_below(plus, one, -one));
                place.set_tile(tile, doubled.if_below(plus, doubled, doubled - plus));
            }
            for index in 0..if bit > 0 { half } else { 0 } {
                let weights = if is_first { orbit } else { &*marginal };
                marginal[index] = weights[index + half].mul_add(*outcome, weights[index]);
            }
        }
        for mixer in &class.mixers {
            let Parity { channel, level, .. } = self.detectors[mixer.detector];
            let mut signal = V::splat(mixer.sign * level * step.length);
            for bit in set_bits(mixer.mask as u64) {
                signal *= outcomes[bit];
            }
            increments[channel] = increments[channel].mul_add(V::splat(step.sqrt_length), signal);
        }
    }
}

/// Measures whole orbits of one class. `DECAYS` says how many of the `decays` apply: the first with
/// the `scale` before the measurement, and the second after it.
#[inline(always)]
fn measure_class<V: Lanes, const DECAYS: usize>(
    class: &CommutationClass,
    factors: &[[V; 2]],
    scale: &V,
    decays: [&[f64]; 2],
    values: &mut [V],
) {
    // Two stabilizers and their product are common enough to be worth mixing in one pass.
    let has_product = matches!(class.mixers[..], [_, _, Mixer { mask: 3, sign: 1.0, .. }, ..]);
    let fused = if has_product && class.rank == 2 { 3 } else { class.rank.min(3) };
    // The mixers commute with each other, but not with the decays. So the pass in registers comes
    // last, and any others have the first decays to themselves.
    let (others, mut before) = (&class.mixers[fused..], (DECAYS > 0).then_some(decays[0]));
    if DECAYS == 2 && !others.is_empty() {
        for (value, &decay) in values.iter_mut().zip(decays[0]) {
            *value = *value * decay;
        }
        mix(others, factors, values);
        before = None;
    }
    let scaling = Scaling {
        before,
        scale: (DECAYS > 0).then_some(scale),
        after: (DECAYS == 2).then_some(decays[1]),
    };
    match (class.rank, fused) {
        (0, _) => mix_in_registers::<V, 0, 1>(class, factors, scaling, values),
        (1, _) => mix_in_registers::<V, 1, 2>(class, factors, scaling, values),
        (2, 3) => mix_in_registers::<V, 3, 4>(class, factors, scaling, values),
        (2, _) => mix_in_registers::<V, 2, 4>(class, factors, scaling, values),
        _ => mix_in_registers::<V, 3, 8>(class, factors, scaling, values),
    }
    if DECAYS < 2 {
        mix(others, factors, values);
    }
}

#[inline(always)]
fn mix<V: Lanes>(mixers: &[Mixer], factors: &[[V; 2]], values: &mut [V]) {
    for mixer in mixers {
        butterfly(values, mixer.mask, &(factors[mixer.detector][0] * mixer.sign));
    }
}

#[derive(Clone, Copy)]
struct Scaling<'a, V> {
    before: Option<&'a [f64]>,
    scale: Option<&'a V>,
    after: Option<&'a [f64]>,
}

/// Scales, and mixes by the first `MIXERS` detectors, in registers.
#[inline(always)]
fn mix_in_registers<V: Lanes, const MIXERS: usize, const SIZE: usize>(
    class: &CommutationClass,
    factors: &[[V; 2]],
    Scaling { before, scale, after }: Scaling<V>,
    values: &mut [V],
) {
    let mixers = &class.mixers[..MIXERS];
    let tanh: [&V; MIXERS] = std::array::from_fn(|at| &factors[mixers[at].detector][0]);
    for (at, stored) in values.as_chunks_mut::<SIZE>().0.iter_mut().enumerate() {
        let before = before.map_or(&[1.0; SIZE], |decays| &decays.as_chunks().0[at]);
        let after = after.map(|decays| &decays.as_chunks::<SIZE>().0[at]);
        for tile in 0..V::TILES {
            let mut orbit = [V::Tile::zero(); SIZE];
            for index in 0..SIZE {
                orbit[index] = stored[index].tile(tile);
                if let Some(scale) = scale {
                    orbit[index] = orbit[index] * before[index] * scale.tile(tile);
                }
            }
            for (bit, tanh) in tanh.iter().enumerate() {
                butterfly(&mut orbit, (1 << bit).min(SIZE - 1), &tanh.tile(tile));
            }
            for index in 0..SIZE {
                if let Some(after) = after {
                    orbit[index] = orbit[index] * after[index];
                }
                stored[index].set_tile(tile, orbit[index]);
            }
        }
    }
}
