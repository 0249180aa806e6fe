//! The Itô equation as matrices: Euler and Milstein steps, and the exact mean.
//!
//! With `B r` the image of `ρ ↦ cρ + ρc†` and `m` its trace, a channel diffuses as `(B r - m r) dW`.

use super::counter::Photodetector;
use super::equation::{Equation, Term};
use super::powers::{MAX_COEFFICIENTS, RepeatedSquaring};
use super::sparse::{SparseMap, add_images, add_scaled, clear, exponentiate};
use super::{Rates, RecordSource, Step, Workspace};
use crate::algebra::{Basis, Driven, PauliSum, Superoperator};
use crate::simd::{Lanes, vectorized};
use crate::step_error::{Order, StepError};

/// What an Itô step adds to the errors `split` of the split method, under controls of the rate
/// `feedback`.
pub fn step_errors(
    split: &[StepError],
    rates: &Rates<f64>,
    feedback: f64,
    duration: f64,
) -> [StepError; 2] {
    let second = split.iter().filter(|error| error.order == Order::Second);
    let pace: f64 = second.map(|error| error.rate).sum();
    // Errors that come and go build up for no longer than the noise takes to forget them.
    let exposure = duration / (4.0 * rates.strongest_noise() * duration).max(1.0);
    [
        // The planner measures the mean's bias without feedback, and goes on from this guess. With
        // feedback, the paper's case was measured to need four times as much.
        StepError::first("the Itô step", pace * if feedback > 0.0 { 0.9 } else { 0.22 }),
        // Each rotation inflates the state by (2λ dt)² / 2, which hides a noise rate of λ² dt.
        StepError::first("the Itô step's rotations", feedback * feedback * exposure / 2.0),
    ]
}

/// The steps per unit time below which the rotations hide a tenth of the noise.
pub fn fewest_steps(rates: &Rates<f64>, feedback: f64) -> f64 {
    if feedback > 0.0 { 10.0 * feedback * feedback / rates.strongest_noise() } else { 0.0 }
}

pub struct Ito {
    pub drift: Driven<SparseMap>,
    /// The commutator with each control, to be weighted by its amplitude.
    controls: Vec<SparseMap>,
    /// Each homodyne channel, and its `B`.
    diffusion: Vec<(usize, Driven<SparseMap>)>,
    /// The photodetectors act after the rest, as they do in the split method.
    pub counters: Vec<Photodetector>,
}

/// One channel's share of the current step.
pub struct Diffusion<V> {
    vector: Vec<V>,
    signal: V,
    wiener: V,
}

/// The commutator with all the terms of each input.
fn commutators(terms: &[Term]) -> Vec<Superoperator> {
    let of_input = |input: usize| {
        let chosen = terms.iter().filter(|term| term.input == input);
        Superoperator::commutator(&chosen.map(|term| (term.pauli, term.weight)).collect())
    };
    (0..=terms.iter().map(|term| term.input).max().unwrap_or(0)).map(of_input).collect()
}

impl Ito {
    pub fn new(equation: &Equation, basis: &Basis) -> Self {
        let parities = equation.parities.iter().chain(&equation.lone_parities);
        let mut observed: Vec<(_, Driven)> = parities
            .map(|p| (p.channel, PauliSum::from(p.operator).scaled(p.level / 2.0).into()))
            .collect();
        observed.extend(equation.homodynes.iter().cloned());

        let flips = equation.pauli_noise.iter();
        let mut jumps: Vec<Driven> =
            flips.map(|&(p, rate)| PauliSum::from(p).scaled(rate.sqrt()).into()).collect();
        jumps.extend(equation.other_noise.iter().chain(observed.iter().map(|o| &o.1)).cloned());
        let commutator = equation.hamiltonian.map(Superoperator::commutator);
        let drift: Driven<_> = jumps.iter().map(Driven::dissipator).chain([commutator]).sum();

        let controls = commutators(&equation.controls);
        let diffusion =
            observed.iter().map(|(at, c)| (*at, c.map(Superoperator::measurement).compiled(basis)));
        Self {
            drift: drift.compiled(basis),
            controls: controls.iter().map(|map| SparseMap::new(basis, map)).collect(),
            diffusion: diffusion.collect(),
            counters: equation.counters.iter().map(|c| Photodetector::new(basis, c)).collect(),
        }
    }

    pub fn size(&self) -> usize {
        let diffusion = self.diffusion.iter().map(|channel| channel.1.size());
        let counters = self.counters.iter().map(|counter| 4 * counter.no_jump_generator.size());
        let controls = self.controls.iter().map(SparseMap::size);
        self.drift.size() + controls.chain(diffusion).chain(counters).sum::<usize>()
    }

    pub fn memory<V: Lanes>(&self) -> Vec<Diffusion<V>> {
        let empty = || Diffusion { vector: Vec::new(), signal: V::zero(), wiener: V::zero() };
        std::iter::repeat_with(empty).take(self.diffusion.len()).collect()
    }

    /// The drift, if it is constant and small enough for [`RepeatedSquaring`].
    pub fn small_drift(&self, coefficients: usize) -> Option<&SparseMap> {
        let is_small = coefficients <= MAX_COEFFICIENTS && self.drift.is_constant();
        self.drift.constant_part().filter(|_| is_small)
    }

    /// Applies the exponential of the drift.
    pub fn step_exactly<V: Lanes>(
        &self,
        powers: &mut RepeatedSquaring,
        step: &Step,
        workspace: &mut Workspace<V>,
    ) {
        let Workspace { state, scratch: [_, work @ ..] } = workspace;
        if let Some(drift) = self.small_drift(state.len()) {
            return powers.apply(drift, step, state, work);
        }
        if self.drift.is_constant() {
            return exponentiate(self.drift.weighted(step.length, &[]), state, work);
        }
        for half in 0..2 {
            exponentiate(step.magnus_weighted(&self.drift, half), state, work);
        }
    }

    /// The mean of a whole step without controls, over the record.
    pub fn step_mean<V: Lanes>(
        &self,
        step: &Step,
        Workspace { state, scratch }: &mut Workspace<V>,
    ) {
        vectorized!(V, {
            clear(&mut scratch[0], state.len());
            let drift = self.drift.weighted(step.length, step.drives);
            add_images(drift, V::one(), state, &mut scratch[0]);
            add_scaled(V::one(), &scratch[0], state);
        });
        self.counters.iter().for_each(|counter| counter.apply_mean(step, state, scratch));
    }

    #[allow(clippy::too_many_arguments, reason = "the parts of a filter, borrowed separately")]
    pub fn step<V: Lanes>(
        &self,
        channels: &mut [Diffusion<V>],
        milstein: bool,
        step: &Step,
        amplitudes: &[V],
        source: &mut RecordSource<V>,
        increments: &mut [V],
        Workspace { state, scratch: [change, noise, direction] }: &mut Workspace<V>,
    ) {
        vectorized!(V, {
            clear(change, state.len());
            add_images(self.drift.weighted(step.length, step.drives), V::one(), state, change);
            for (map, amplitude) in self.controls.iter().zip(amplitudes) {
                map.add_image(*amplitude * step.length, state, change);
            }
            clear(noise, state.len());
            for ((channel, map), share) in self.diffusion.iter().zip(&mut *channels) {
                clear(&mut share.vector, state.len());
                add_images(map.weighted(1.0, step.drives), V::one(), state, &mut share.vector);
                share.signal = share.vector[0];
                add_scaled(-share.signal, state, &mut share.vector);
                let (increment, mean) = (&mut increments[*channel], share.signal * step.length);
                match source {
                    RecordSource::Drawn(_) => *increment = *increment * step.sqrt_length + mean,
                    RecordSource::Given(Some(likelihood)) => {
                        likelihood.multiply(V::one(), share.signal * (*increment - mean * 0.5))
                    }
                    RecordSource::Given(None) => {}
                }
                share.wiener = *increment - mean;
                add_scaled(share.wiener, &share.vector, noise);
            }
            if milstein {
                // Half the derivative of each channel's diffusion, along `dW · noise - dt · vector`.
                for ((_, map), share) in self.diffusion.iter().zip(&*channels) {
                    clear(direction, state.len());
                    add_scaled(share.wiener * 0.5, noise, direction);
                    add_scaled(V::splat(-step.length / 2.0), &share.vector, direction);
                    add_images(map.weighted(1.0, step.drives), V::one(), direction, change);
                    add_scaled(-share.signal, direction, change);
                    add_scaled(-change[0], state, change);
                }
            }
            add_scaled(V::one(), noise, change);
            add_scaled(V::one(), change, state);
        })
    }
}
