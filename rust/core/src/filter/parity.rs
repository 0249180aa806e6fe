//! Pauli noise and all commuting Pauli measurements, exactly and in one pass over the state.
//!
//! An increment `dY` of the detector on `M` applies `exp(θM/2)` to both sides of the state, with
//! `θ = level · dY`. Up to normalisation, commuting coefficients become `r[g] + tanh θ · r[gM]` and
//! anticommuting ones are scaled by `sech θ`.

use super::Step;
use super::equation::{Equation, Parity};
use super::parity_layout::Class;
use crate::algebra::Basis;
use crate::simd::math::tanh_sech;
use crate::simd::{Lanes, Random, butterfly, vectorized};

pub struct Parities {
    detectors: Vec<Parity>,
    /// The first class begins with the orbit of the identity.
    classes: Vec<Class>,
    /// How fast the noise shrinks each coefficient.
    decay_rates: Vec<f64>,
    /// A factor on all but the identity at each step.
    shrinkage: f64,
}

/// What [`Parities`] keeps for one block of trajectories.
pub struct ParityMemory<V> {
    /// The step length that `decays` holds the factors for.
    length: f64,
    decays: Vec<f64>,
    tanh: Vec<V>,
    sech: Vec<V>,
    /// The eigenvalue drawn for each spanning detector.
    outcomes: Vec<V>,
    marginal: Vec<V>,
}

impl Parities {
    pub fn new(equation: &Equation, basis: &Basis, classes: Vec<Class>, shrinkage: f64) -> Self {
        let decay_rates = basis.elements().iter().map(|element| {
            let flipping = equation.pauli_noise.iter().filter(|n| !n.0.commutes(element.pauli));
            flipping.map(|noise| 2.0 * noise.1).sum()
        });
        let detectors = equation.parities.clone();
        Self { detectors, classes, decay_rates: decay_rates.collect(), shrinkage }
    }

    pub fn memory<V: Lanes>(&self) -> ParityMemory<V> {
        let (detectors, rank) = (self.detectors.len(), self.classes[0].spanning.len());
        ParityMemory {
            length: f64::NAN,
            decays: Vec::new(),
            tanh: vec![V::zero(); detectors],
            sech: vec![V::zero(); detectors],
            outcomes: vec![V::zero(); rank],
            marginal: vec![V::zero(); 1 << rank],
        }
    }

    /// With `random`, turns the normal numbers in `increments` into a record. Without, follows it.
    #[inline(never)]
    pub fn apply<V: Lanes>(
        &self,
        memory: &mut ParityMemory<V>,
        step: &Step,
        random: Option<&mut Random<V>>,
        increments: &mut [V],
        state: &mut [V],
    ) {
        if memory.length != step.length {
            let decays = self.decay_rates.iter().map(|rate| (-rate * step.length).exp());
            memory.decays = decays.map(|decay| decay * self.shrinkage).collect();
            memory.length = step.length;
        }
        vectorized!(V, {
            // The orbit of the identity goes first, as it decides the outcome and the norm.
            let class = &self.classes[0];
            let orbit = &mut state[..1 << class.spanning.len()];
            for (coefficient, &decay) in orbit.iter_mut().zip(&memory.decays).skip(1) {
                *coefficient = *coefficient * decay;
            }
            if let Some(random) = random {
                self.draw(memory, step, random.uniform(), orbit, increments);
            }
            for (index, detector) in self.detectors.iter().enumerate() {
                (memory.tanh[index], memory.sech[index]) =
                    tanh_sech(increments[detector.channel] * detector.level);
            }
            for mixer in class.spanning.iter().chain(&class.redundant) {
                butterfly(orbit, mixer.mask, memory.tanh[mixer.detector] * mixer.sign);
            }
            let norm = V::one() / orbit[0];
            for coefficient in &mut orbit[1..] {
                *coefficient *= norm;
            }
            orbit[0] = V::one();

            let done = orbit.len();
            for class in &self.classes {
                let positions = class.positions.start.max(done)..class.positions.end;
                update(
                    class,
                    memory,
                    norm,
                    &memory.decays[positions.clone()],
                    &mut state[positions],
                );
            }
        })
    }

    /// Draws the eigenvalues one after another from one uniform number, and adds their signals.
    #[inline(always)]
    fn draw<V: Lanes>(
        &self,
        memory: &mut ParityMemory<V>,
        step: &Step,
        uniform: V,
        orbit: &[V],
        increments: &mut [V],
    ) {
        let ParityMemory { marginal, outcomes, .. } = memory;
        for (copy, value) in marginal.iter_mut().zip(orbit) {
            *copy = *value;
        }
        // `place` stays uniform between zero and the weight of the outcomes drawn so far.
        let mut place = uniform;
        for (bit, outcome) in outcomes.iter_mut().enumerate().rev() {
            let (low, high) = marginal.split_at_mut(1 << bit);
            let (doubled, plus) = (place + place, low[0] + high[0]);
            *outcome = doubled.if_below(plus, V::one(), -V::one());
            place = doubled.if_below(plus, doubled, doubled - plus);
            for (sum, value) in low.iter_mut().zip(high) {
                *sum = value.mul_add(*outcome, *sum);
            }
        }
        for mixer in self.classes[0].spanning.iter().chain(&self.classes[0].redundant) {
            let Parity { channel, level, .. } = self.detectors[mixer.detector];
            let mut signal = V::splat(mixer.sign * level * step.length);
            for bit in crate::algebra::set_bits(mixer.mask as u64) {
                signal *= outcomes[bit];
            }
            increments[channel] = increments[channel].mul_add(V::splat(step.root), signal);
        }
    }
}

/// Applies noise, measurement and normalisation to whole orbits of one class.
#[inline(always)]
fn update<V: Lanes>(
    class: &Class,
    memory: &ParityMemory<V>,
    norm: V,
    decays: &[f64],
    values: &mut [V],
) {
    let mut scale = norm;
    for &detector in &class.anticommuting {
        scale *= memory.sech[detector];
    }
    let fused = match class.spanning.len() {
        0 => fuse::<V, 0, 1>(class, &memory.tanh, scale, decays, values),
        1 => fuse::<V, 1, 2>(class, &memory.tanh, scale, decays, values),
        2 => fuse::<V, 2, 4>(class, &memory.tanh, scale, decays, values),
        _ => fuse::<V, 3, 8>(class, &memory.tanh, scale, decays, values),
    };
    for mixer in class.spanning[fused..].iter().chain(&class.redundant) {
        butterfly(values, mixer.mask, memory.tanh[mixer.detector] * mixer.sign);
    }
}

/// Scales, and mixes by the first `BITS` spanning detectors, in registers. Returns `BITS`.
#[inline(always)]
fn fuse<V: Lanes, const BITS: usize, const SIZE: usize>(
    class: &Class,
    tanh: &[V],
    scale: V,
    decays: &[f64],
    values: &mut [V],
) -> usize {
    let mut factors = [scale; BITS];
    for (factor, mixer) in factors.iter_mut().zip(&class.spanning[..BITS]) {
        *factor = tanh[mixer.detector];
    }
    let decays = decays.as_chunks::<SIZE>().0;
    for (stored, decays) in values.as_chunks_mut::<SIZE>().0.iter_mut().zip(decays) {
        let mut orbit = *stored;
        for (value, &decay) in orbit.iter_mut().zip(decays) {
            *value *= scale * decay;
        }
        for (bit, &factor) in factors.iter().enumerate() {
            butterfly(&mut orbit, 1 << bit, factor);
        }
        *stored = orbit;
    }
    BITS
}
