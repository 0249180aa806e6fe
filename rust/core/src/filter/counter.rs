//! Photodetection, and unitaries that delayed clicks trigger.
//!
//! Clicks fall in the middle of their step, which holds up to two. That is second order in the mean.

use super::equation::Counting;
use super::likelihood::Likelihood;
use super::propagator::Propagator;
use super::sparse::{SparseMap, add_images, add_scaled, clear, exponentiate, normalize_into};
use super::{Rates, Scratch, Source, Step};
use crate::algebra::{Basis, Driven, Superoperator};
use crate::simd::{Lanes, vectorized};
use crate::step_error::{STRANG, StepError};

/// The splitting error between clicks and the other terms. A third click, which a step omits, is of
/// the same order.
pub fn step_errors(rates: &Rates<f64>) -> StepError {
    StepError::second("the photodetectors", STRANG * rates.clicks)
}

impl Counting {
    pub fn click_map(&self) -> Driven<Superoperator> {
        self.jumps.iter().map(|jump| Driven::sandwich(jump, jump)).sum()
    }
}

/// A map that is applied once for each click.
pub struct OnClick {
    channel: usize,
    map: Driven<SparseMap>,
}

impl OnClick {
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
                    likelihood.gain(half.if_below(clicks, rate, V::one()), V::zero());
                }
                for (coefficient, value) in state.iter_mut().zip(&*image) {
                    *coefficient = floor.if_below(weight, *value * scale, *coefficient);
                }
                clicks = clicks - 1.0;
            }
        })
    }
}

pub struct Counter {
    pub silence: Driven<SparseMap>,
    click: OnClick,
    dark_rate: f64,
}

impl Counter {
    pub fn new(basis: &Basis, counting: &Counting) -> Self {
        Self {
            silence: counting.observed.no_jump().compiled(basis),
            click: OnClick::new(basis, counting.channel, &counting.click_map()),
            dark_rate: counting.dark_rate,
        }
    }

    pub fn apply<V: Lanes>(
        &self,
        [whole, halfway]: &mut [Propagator; 2],
        step: &Step,
        source: &mut Source<V>,
        increments: &mut [V],
        state: &mut [V],
        [silent, work @ ..]: &mut Scratch<V>,
    ) {
        vectorized!(V, {
            let (channel, half) = (self.click.channel, V::splat(0.5));
            silent.clear();
            silent.extend_from_slice(state);
            let half_step = self.silence.half_step(step);
            let [throughout, silence] =
                [step.length, half_step].map(|time| self.silence.weighted(time, step.drives));
            whole.prepare(
                self.silence.recurring(step.length),
                throughout.clone(),
                state.len(),
                work,
            );
            halfway.prepare(self.silence.recurring(half_step), silence.clone(), state.len(), work);
            whole.apply(throughout, silent, work);
            let mut beyond_silence = None;
            if let Source::Drawn(random) = source {
                let excess = random.uniform() - silent[0] * (-self.dark_rate * step.length).exp();
                increments[channel] = excess.if_below(V::zero(), V::zero(), V::one());
                beyond_silence = Some(excess);
            }
            if half.below(increments[channel]) != 0 {
                halfway.apply(silence.clone(), state, work);
                if let Some(excess) = beyond_silence {
                    let two_clicks = self.chance_of_two(step, state, work);
                    increments[channel] *= excess.if_below(two_clicks, V::splat(2.0), V::one());
                }
                let likelihood =
                    if let Source::Given(own) = source { own.as_deref_mut() } else { None };
                self.click.apply(step.drives, likelihood, increments, state, &mut work[0]);
                halfway.apply(silence, state, work);
                for (value, clicked) in silent.iter_mut().zip(&*state) {
                    *value = increments[channel].if_below(half, *value, *clicked);
                }
            }
            if let Source::Given(Some(likelihood)) = source {
                likelihood.gain(silent[0], V::splat(-self.dark_rate * step.length));
            }
            normalize_into(silent, state);
        })
    }

    /// The mean of [`apply`](Self::apply) over the record.
    pub fn apply_mean<V: Lanes>(
        &self,
        step: &Step,
        state: &mut [V],
        [total, work @ ..]: &mut Scratch<V>,
    ) {
        let silence = self.silence.weighted(step.length / 2.0, step.drives);
        exponentiate(silence.clone(), state, work);
        self.chance_of_two(step, state, work);
        total.clear();
        total.extend_from_slice(state);
        add_scaled(V::splat(step.length), &work[0], total);
        add_scaled(V::splat(step.length.powi(2) / 2.0), &work[1], total);
        exponentiate(silence, total, work);
        normalize_into(total, state);
    }

    /// The probability of two clicks in the step. Also leaves the images of `state` under one click
    /// and under two.
    #[inline(always)]
    fn chance_of_two<V: Lanes>(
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
