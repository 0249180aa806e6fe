//! The pairwise filter, after Chase, Landahl and Geremia (Phys. Rev. A 77, 032304).
//!
//! It keeps the probability `p` of each syndrome and, for each correction `F`, the coherence
//! `c = -i⟨[Π_s, F]⟩` of each pair of syndromes that `F` links. Each pair turns like one qubit.

use std::sync::Arc;

use super::pairwise_tables::{NoiseFactors, PairwiseSignals, PairwiseTables};
use crate::algebra::pair_index;
use crate::filter::Step;
use crate::simd::math::sin_cos;
use crate::simd::{Lanes, vectorized, walsh_hadamard};

/// The floor on each syndrome's probability, so that the filter can recover from a wrong estimate.
const MIN_PROBABILITY: f64 = 1e-20;
/// Smaller coherences are dropped. Most corrections are then zero most of the time, and cost
/// nothing here or in the plant.
const MIN_COHERENCE: f64 = 1e-9;
const STEPS_BETWEEN_DROPS: u64 = 16;

/// One correction's share of the state.
#[derive(Clone)]
struct LinkCoherences<V> {
    mask: usize,
    /// Half of each pair's coherence. Its first syndrome is the one that [`pair_index`] gives.
    halves: Vec<V>,
    /// Whether all of the coherences are zero.
    is_zero: bool,
}

#[derive(Clone)]
pub struct Pairwise<V> {
    tables: Arc<PairwiseTables>,
    probabilities: Vec<V>,
    /// The Walsh-Hadamard transform of the probabilities: the expectation of each stabilizer. Noise
    /// only scales these.
    stabilizers: Vec<V>,
    links: Vec<LinkCoherences<V>>,
    decays: NoiseFactors,
    work: Vec<V>,
    steps: u64,
}

impl<V: Lanes> Pairwise<V> {
    pub fn new(tables: &Arc<PairwiseTables>) -> Self {
        let syndromes = 1 << tables.diagonal.bits;
        let mut probabilities = vec![V::zero(); syndromes];
        probabilities[0] = V::one();
        let link = |&mask: &usize| {
            let pairs = if mask == 0 { 0 } else { syndromes / 2 };
            LinkCoherences { mask, halves: vec![V::zero(); pairs], is_zero: true }
        };
        Self {
            tables: tables.clone(),
            probabilities,
            stabilizers: vec![V::one(); syndromes],
            links: tables.masks.iter().map(link).collect(),
            decays: NoiseFactors::default(),
            work: Vec::new(),
            steps: 0,
        }
    }

    pub fn controls(&self) -> usize {
        self.links.len()
    }

    pub fn signals(&self) -> usize {
        self.tables.signals
    }

    #[inline(always)]
    fn turn_links(&mut self, step: &Step, amplitudes: &[V]) {
        for (link, &amplitude) in self.links.iter_mut().zip(amplitudes) {
            link.is_zero &= amplitude.abs().same_bits(V::zero());
            if !link.is_zero && !(step.is_cancelled)(link.halves.len()) {
                link.turn(amplitude * (2.0 * step.turn), &mut self.probabilities);
            }
        }
    }

    /// Applies the controls alone, for the time `step.turn`.
    pub fn turn(&mut self, step: &Step, amplitudes: &[V]) {
        vectorized!(V, {
            self.turn_links(step, amplitudes);
            for (value, probability) in self.stabilizers.iter_mut().zip(&mut self.probabilities) {
                *probability = probability.max(V::zero());
                *value = *probability;
            }
            walsh_hadamard(&mut self.stabilizers);
        })
    }

    pub fn step(&mut self, step: &Step, amplitudes: &[V], increments: &[V]) {
        self.tables.update_decays(step, &mut self.decays);
        if self.steps == 0 && step.is_symmetric {
            // A step ends with its noise. With half of it first, each measurement has that on both
            // sides, at no further cost.
            let halves: Vec<_> = self.decays.stabilizers.iter().map(|decay| decay.sqrt()).collect();
            vectorized!(V, {
                apply_noise(&halves, &mut self.stabilizers, &mut self.probabilities)
            });
        }
        self.steps += 1;
        vectorized!(V, {
            self.turn_links(step, amplitudes);
            let Self { tables, probabilities, stabilizers, links, decays, work: weights, steps } =
                self;
            // Rounding in a turn may have left a probability just below zero.
            for probability in probabilities.iter_mut() {
                *probability = probability.max(V::splat(MIN_PROBABILITY));
            }
            let scale =
                V::one() / tables.diagonal.write_kraus_factors(increments, probabilities, weights);
            for (link, &decay) in links.iter_mut().zip(&decays.coherences) {
                if !link.is_zero {
                    link.apply_kraus_factors(weights, scale * decay);
                    if steps.is_multiple_of(STEPS_BETWEEN_DROPS) {
                        link.drop_small();
                    }
                }
            }
            for ((value, probability), weight) in
                stabilizers.iter_mut().zip(&*probabilities).zip(&*weights)
            {
                *value = *weight * *weight * *probability * scale;
            }

            walsh_hadamard(stabilizers);
            apply_noise(&decays.stabilizers, stabilizers, probabilities);
        })
    }

    pub fn read(&mut self, signals: &mut [V]) {
        let Self { tables, stabilizers, links, work, .. } = self;
        vectorized!(V, {
            match &tables.signal_kind {
                PairwiseSignals::Overlap => {
                    for (signal, link) in signals.iter_mut().zip(&*links) {
                        *signal = if link.mask == 0 { V::zero() } else { link.halves[0] * 2.0 };
                    }
                }
                PairwiseSignals::Weight { objective_values, terms } => {
                    // One transform gives ⟨FWF⟩ for an F of every syndrome.
                    work.resize(terms.len(), V::zero());
                    for ((product, value), &term) in work.iter_mut().zip(&*stabilizers).zip(terms) {
                        *product = *value * term;
                    }
                    walsh_hadamard(work);
                    for (both, link) in signals.as_chunks_mut().0.iter_mut().zip(&*links) {
                        *both = [work[0] - work[link.mask], link.gradient(objective_values)];
                    }
                }
                PairwiseSignals::Stabilizers(factors) => {
                    for (signal, &factors) in signals.iter_mut().zip(factors) {
                        *signal = stabilizers[factors];
                    }
                }
            }
        })
    }

    /// Returns the lanes whose probabilities are not negative, and add up to one.
    pub fn check_divergence(&self) -> u64 {
        vectorized!(V, {
            let (mut total, mut negative) = (V::zero(), 0);
            for &probability in &self.probabilities {
                total += probability;
                negative |= probability.below(V::zero());
            }
            (total - 1.0).abs().below(V::splat(1e-9)) & !negative
        })
    }
}

/// Scales the `stabilizers` by their `decays`, and writes the `probabilities` that follow.
#[inline(always)]
fn apply_noise<V: Lanes>(decays: &[f64], stabilizers: &mut [V], probabilities: &mut [V]) {
    let share = (probabilities.len() as f64).recip();
    for ((value, probability), &decay) in
        stabilizers.iter_mut().zip(probabilities.iter_mut()).zip(decays)
    {
        *value = *value * decay;
        *probability = *value * share;
    }
    walsh_hadamard(probabilities);
    for probability in probabilities {
        *probability = probability.max(V::zero());
    }
}

impl<V: Lanes> LinkCoherences<V> {
    /// Rotates each linked pair by `angle`. The other corrections move probability without the
    /// coherence that goes with it. So each coherence is first clamped to what its pair can have,
    /// or the filter would diverge.
    #[inline(always)]
    fn turn(&mut self, angle: V, probabilities: &mut [V]) {
        let (sin, cos) = sin_cos(angle);
        let (half_sin, half_drop) = (sin * 0.5, (cos - 1.0) * 0.5);
        for (pair, half) in self.halves.iter_mut().enumerate() {
            let first = pair_index(pair, self.mask);
            let (p, q) = (probabilities[first], probabilities[first ^ self.mask]);
            let (most, lead) = ((p * q).abs().sqrt(), p - q);
            let clamped = half.max(-most).min(most);
            *half = clamped.mul_add(cos, -(half_sin * lead));
            let gain = clamped.mul_add(sin, half_drop * lead);
            (probabilities[first], probabilities[first ^ self.mask]) = (p + gain, q - gain);
        }
    }

    #[inline(always)]
    fn apply_kraus_factors(&mut self, weights: &[V], scale: V) {
        for (pair, half) in self.halves.iter_mut().enumerate() {
            let first = pair_index(pair, self.mask);
            *half *= weights[first] * weights[first ^ self.mask] * scale;
        }
    }

    #[inline(always)]
    fn drop_small(&mut self) {
        let mut any = V::zero();
        for half in &mut self.halves {
            *half = half.abs().if_below(V::splat(MIN_COHERENCE), V::zero(), *half);
            any = any.bits_or(*half);
        }
        self.is_zero = any.same_bits(V::zero());
    }

    /// How fast this correction raises the mean of the `objective_values`.
    #[inline(always)]
    fn gradient(&self, objective_values: &[f64]) -> V {
        let mut total = V::zero();
        for (pair, half) in self.halves.iter().enumerate().take_while(|_| !self.is_zero) {
            let first = pair_index(pair, self.mask);
            total = half.mul_add(
                V::splat(objective_values[first] - objective_values[first ^ self.mask]),
                total,
            );
        }
        total * 2.0
    }
}
