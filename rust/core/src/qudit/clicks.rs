//! Photodetection. A step's clicks fall in its middle, and there may be any number of them.
//!
//! So the step is exact on a coherent state, however bright.

use super::sparse::Sparse;
use super::state::QuditState;
use crate::filter::{Likelihood, Step};
use crate::simd::amplitudes::copy_where_below;
use crate::simd::math::exp;
use crate::simd::{Lanes, vectorized};

/// A number of clicks is left out once it is this much rarer than a single click.
const RAREST: f64 = 1e-4;
/// The chances of more clicks would overflow. The planner keeps a step far below that.
const MAX_CLICKS: u32 = 256;

/// Draws the number of clicks. `chances` is room to work in.
///
/// `k` clicks have the weight `dtᵏ/k! ‖Jᵏψ‖²`, times what the rest of the step leaves of that state.
#[inline(never)]
pub fn draw<V: Lanes>(
    jumps: &[Sparse],
    step: &Step,
    uniform: V,
    state: &mut QuditState<V>,
    chances: &mut Vec<V>,
) -> V {
    vectorized!(V, {
        // Each image is scaled to the weight of the rate at which the one before it clicks.
        let first_rate = state.write_jumped(jumps, V::one() / state.weight(), false);
        let (mut rate, mut undamped, mut total) = (first_rate, V::one(), V::one());
        let floor = first_rate * (step.length * RAREST);
        chances.clear();
        chances.push(total);
        for count in 1..=MAX_CLICKS {
            undamped *= rate * (step.length / f64::from(count));
            undamped = floor.if_below(undamped, undamped, V::zero());
            if undamped.same_bits(V::zero()) {
                break;
            }
            rate = state.write_jumped(jumps, V::one() / rate.max(V::splat(1e-150)), true);
            let damped = undamped * exp((first_rate - rate) * (step.length / 2.0));
            total += V::zero().if_below(undamped, damped, V::zero());
            chances.push(total);
        }
        let (place, mut clicks) = (uniform * total, V::zero());
        for &chance in &*chances {
            clicks += chance.if_below(place, V::one(), V::zero());
        }
        clicks
    })
}

/// Applies the `jumps` once for each click, and keeps the state's weight. A click that the state
/// rules out leaves it as it is. A `likelihood` gains `rateⁿ / n!` for `n` clicks.
#[inline(never)]
pub fn apply<V: Lanes>(
    jumps: &[Sparse],
    mut clicks: V,
    mut likelihood: Option<&mut Likelihood<V>>,
    state: &mut QuditState<V>,
) {
    vectorized!(V, {
        let half = V::splat(0.5);
        let floor = V::splat(1e-14 * jumps.iter().map(|jump| jump.norm.powi(2)).sum::<f64>());
        while half.below(clicks) != 0 {
            let rate = state.write_jumped(jumps, V::one() / state.weight(), false);
            let rate = half.if_below(clicks, rate, V::zero());
            if let Some(likelihood) = &mut likelihood {
                let gain = floor.if_below(rate, rate / clicks, V::zero());
                likelihood.multiply(half.if_below(clicks, gain, V::one()), V::zero());
            }
            let factor = state.weight() / rate;
            let factor = if state.is_ket { factor.sqrt() } else { factor };
            for value in &mut state.images[0] {
                *value = value.scaled(factor);
            }
            copy_where_below(floor, rate, &state.images[0], &mut state.values);
            state.complete();
            clicks = clicks - 1.0;
        }
    })
}
