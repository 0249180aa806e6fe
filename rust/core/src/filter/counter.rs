//! Photodetection, and unitaries that delayed clicks trigger.
//!
//! Clicks fall in the middle of their step, which holds up to two. That is second order in the mean.

use super::equation::PhotodetectorTerms;
use super::likelihood::Likelihood;
use super::propagator::Propagator;
use super::sparse::{SparseMap, add_images, add_scaled, clear, exponentiate, normalize_into};
use super::{Rates, RecordSource, Scratch, Step};
use crate::algebra::{Basis, Driven, Superoperator};
use crate::simd::{Lanes, vectorized};
use crate::step_error::{STRANG, StepError};

/// The splitting error between clicks and the other terms. A third click, which a step omits, is of
/// the same order.
pub fn step_errors(rates: &Rates<f64>) -> StepError {
    StepError::second("the photodetectors", STRANG * rates.clicks)
}

impl PhotodetectorTerms {
    pub fn click_map(&self) -> Driven<Superoperator> {
        self.jumps.iter().map(|jump| Driven::sandwich(jump, jump)).sum()
    }
}

/// A map that is applied once for each click.
pub struct ClickMap {
    channel: usize,
    map: Driven<SparseMap>,
}

impl ClickMap {
    pub fn new(basis: &Basis, channel: usize, map: &Driven<Superoperator>) -> Self {
        Self { channel, map: map.compiled(basis) }
    }

    #[inline(always)]
    fn write_image<V: Lanes>(&self, drives: &[f64], state: &[V], image: &mut Vec<V>) {
        clear(image, state.len());
        add_images(self.map.weighted(1.0, drives), V::one(), state, image);
    }

    /// Applies the map once for each click. A click that the state rules out, as a mistaken
    /// estimator may see, leaves it as it is.
    ///
    /// The trace is kept, and a `likelihood` gains `rateⁿ / n!` for `n` clicks.
    pub fn apply<V: Lanes>(
        &self,
        drives: &[f64],
        mut likelihood: Option<&mut Likelihood<V>>,
        increments: &[V],
        state: &mut [V],
        image: &mut Vec<V>,
    ) {
        vectorized!(V, {
            let (mut clicks, half) = (increments[self.channel], V::splat(0.5));
            while half.below(clicks) != 0 {
                self.write_image(drives, state, image);
                let weight = half.if_below(clicks, image[0], V::zero());
                let (floor, scale) =
                    (state[0] * (1e-12 * self.map.norm(drives)), state[0] / weight);
                if let Some(likelihood) = &mut likelihood {
                    let rate = floor.if_below(weight, weight / (state[0] * clicks), V::zero());
                    likelihood.multiply(half.if_below(clicks, rate, V::one()), V::zero());
                }
                for (coefficient, value) in state.iter_mut().zip(&*image) {
                    *coefficient = floor.if_below(weight, *value * scale, *coefficient);
                }
                clicks = clicks - 1.0;
            }
        })
    }
}

pub struct Photodetector {
    pub no_jump_generator: Driven<SparseMap>,
    click: ClickMap,
    dark_rate: f64,
}

impl Photodetector {
    pub fn new(basis: &Basis, counting: &PhotodetectorTerms) -> Self {
        Self {
            no_jump_generator: counting.observed.no_jump().compiled(basis),
            click: ClickMap::new(basis, counting.channel, &counting.click_map()),
            dark_rate: counting.dark_rate,
        }
    }

    pub fn apply<V: Lanes>(
        &self,
        [full_propagator, half_propagator]: &mut [Propagator; 2],
        step: &Step,
        source: &mut RecordSource<V>,
        increments: &mut [V],
        state: &mut [V],
        [no_click_state, work @ ..]: &mut Scratch<V>,
    ) {
        vectorized!(V, {
            let (channel, half) = (self.click.channel, V::splat(0.5));
            no_click_state.clear();
            no_click_state.extend_from_slice(state);
            let half_step = self.no_jump_generator.half_step(step);
            let [full_generator, half_generator] = [step.length, half_step]
                .map(|time| self.no_jump_generator.weighted(time, step.drives));
            full_propagator.prepare(
                self.no_jump_generator.cache_key(step.length),
                full_generator.clone(),
                state.len(),
                work,
            );
            half_propagator.prepare(
                self.no_jump_generator.cache_key(half_step),
                half_generator.clone(),
                state.len(),
                work,
            );
            full_propagator.apply(full_generator, no_click_state, work);
            let mut click_excess = None;
            if let RecordSource::Drawn(random) = source {
                let excess =
                    random.uniform() - no_click_state[0] * (-self.dark_rate * step.length).exp();
                increments[channel] = excess.if_below(V::zero(), V::zero(), V::one());
                click_excess = Some(excess);
            }
            if half.below(increments[channel]) != 0 {
                half_propagator.apply(half_generator.clone(), state, work);
                if let Some(excess) = click_excess {
                    let two_clicks = self.two_click_probability(step, state, work);
                    increments[channel] *= excess.if_below(two_clicks, V::splat(2.0), V::one());
                }
                let likelihood =
                    if let RecordSource::Given(own) = source { own.as_deref_mut() } else { None };
                self.click.apply(step.drives, likelihood, increments, state, &mut work[0]);
                half_propagator.apply(half_generator, state, work);
                for (value, clicked) in no_click_state.iter_mut().zip(&*state) {
                    *value = increments[channel].if_below(half, *value, *clicked);
                }
            }
            if let RecordSource::Given(Some(likelihood)) = source {
                likelihood.multiply(no_click_state[0], V::splat(-self.dark_rate * step.length));
            }
            normalize_into(no_click_state, state);
        })
    }

    /// The mean of [`apply`](Self::apply) over the record.
    pub fn apply_mean<V: Lanes>(
        &self,
        step: &Step,
        state: &mut [V],
        [total, work @ ..]: &mut Scratch<V>,
    ) {
        let half_generator = self.no_jump_generator.weighted(step.length / 2.0, step.drives);
        exponentiate(half_generator.clone(), state, work);
        self.two_click_probability(step, state, work);
        total.clear();
        total.extend_from_slice(state);
        add_scaled(V::splat(step.length), &work[0], total);
        add_scaled(V::splat(step.length.powi(2) / 2.0), &work[1], total);
        exponentiate(half_generator, total, work);
        normalize_into(total, state);
    }

    /// The probability of two clicks in the step. Also leaves the images of `state` under one click
    /// and under two.
    #[inline(always)]
    fn two_click_probability<V: Lanes>(
        &self,
        step: &Step,
        state: &[V],
        [once, twice]: &mut [Vec<V>; 2],
    ) -> V {
        self.click.write_image(step.drives, state, once);
        self.click.write_image(step.drives, once, twice);
        twice[0] * (step.length.powi(2) / 2.0 * (-self.dark_rate * step.length / 2.0).exp())
    }
}
