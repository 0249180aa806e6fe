//! Homodyne detection of any operator, by a Kraus step that is of second order in the mean.
//!
//! The state becomes `MρM†`, normalised, with `M = N (1 + c dY + c² (dY² - dt)/2) N` and
//! `N = exp(-c†c dt/4)`. That is positive whatever `dt` and `dY` are. It is the step of Rouchon and
//! Ralph (2015), with the evolution without a jump moved to both sides.
//!
//! Over pure noise `dY`, the trace of `MρM†` has a mean of one only to order `dt³`. A likelihood would
//! add that excess up over all samples, so each step's trace is divided by its exact mean.

use super::propagator::Propagator;
use super::sparse::{LinearForm, SparseMap, add_images, normalize_into};
use super::{Rates, RecordSource, Scratch, Step};
use crate::algebra::{Basis, Driven, PauliSum, Superoperator};
use crate::simd::{Lanes, vectorized};
use crate::step_error::StepError;

/// The step lacks the third power of `c`, and the record's third cumulant, which grows with the
/// signal. On a Hermitian `c` the two rates add up to `5‖c†c‖`, so that this is `4 STRANG ‖c†c‖`.
pub fn step_errors(rates: &Rates<f64>) -> StepError {
    StepError::second("the homodyne detectors", 0.44 * (rates.homodynes + rates.signals))
}

/// The parts of the middle factor's map other than `ρ`, each with the two powers of `c` behind it.
pub fn kraus_maps(c: &Driven) -> Vec<([usize; 2], Driven<Superoperator>)> {
    let powers = [PauliSum::identity().into(), c.clone(), c * c];
    let map = |[i, j]: [usize; 2]| {
        let both_orders = if i == j { 1.0 } else { 2.0 };
        ([i, j], Driven::sandwich(&powers[i].scaled(both_orders), &powers[j]))
    };
    [[0, 1], [0, 2], [1, 1], [1, 2], [2, 2]].map(map).into()
}

pub struct Homodyne {
    channel: usize,
    /// The generator of `N`, without the multiple of the identity that normalising removes.
    no_jump_generator: Driven<SparseMap>,
    maps: Vec<([usize; 2], Driven<SparseMap>)>,
    /// With `x = c + c†`, the expectations of `x`, of its rate of change, and of `xc + c†x`.
    moments: [Driven<LinearForm>; 3],
}

impl Homodyne {
    pub fn new(basis: &Basis, channel: usize, c: &Driven) -> Self {
        let (x, rate) = (c.hermitian_part().scaled(2.0), c.adjoint_times_self());
        let xc = &x * c;
        let change = &(&c.adjoint() * &xc) + &(&rate * &x).scaled(-1.0);
        let no_jump_generator =
            rate.map(|sum| Superoperator::measurement(&sum.traceless().scaled(-0.5)));
        let maps = kraus_maps(c).into_iter().map(|(pair, map)| (pair, map.compiled(basis)));
        Self {
            channel,
            no_jump_generator: no_jump_generator.compiled(basis),
            maps: maps.filter(|(_, map)| map.size() > 0).collect(),
            moments: [x, change, xc.scaled(2.0)]
                .map(|moment| moment.map(|sum| LinearForm::new(basis, sum.real_terms()))),
        }
    }

    /// Roughly the operations in one step.
    pub fn size(&self) -> usize {
        16 * self.no_jump_generator.size()
            + self.maps.iter().map(|(_, map)| map.size()).sum::<usize>()
    }

    pub fn apply<V: Lanes>(
        &self,
        propagator: &mut Propagator,
        step: &Step,
        source: &mut RecordSource<V>,
        increments: &mut [V],
        state: &mut [V],
        scratch: &mut Scratch<V>,
    ) {
        vectorized!(V, {
            let increment = &mut increments[self.channel];
            if let RecordSource::Drawn(_) = source {
                *increment = self.draw(step, *increment, state);
            }
            let powers = [V::one(), *increment, (*increment * *increment - step.length) * 0.5];
            self.apply_first_no_jump(propagator, step, state, scratch);
            let mut mean_trace = V::one();
            if let RecordSource::Given(Some(_)) = source {
                mean_trace = self.mean_remaining_kraus(propagator, step, state, scratch);
            }
            let trace = self.apply_remaining_kraus(
                propagator,
                step,
                #[inline(always)]
                |[i, j]| powers[i] * powers[j],
                state,
                scratch,
            );
            if let RecordSource::Given(Some(likelihood)) = source {
                likelihood.multiply(trace / mean_trace, V::zero());
            }
            normalize_into(&scratch[0], state);
        })
    }

    /// The mean of [`apply`](Self::apply) over the record.
    pub fn apply_mean<V: Lanes>(
        &self,
        propagator: &mut Propagator,
        step: &Step,
        state: &mut [V],
        scratch: &mut Scratch<V>,
    ) {
        self.apply_first_no_jump(propagator, step, state, scratch);
        self.mean_remaining_kraus(propagator, step, state, scratch);
        normalize_into(&scratch[0], state);
    }

    /// Draws the increment `dY`. Second order needs the increment's mean and variance to `dt²`, and
    /// no higher cumulant.
    #[inline(always)]
    fn draw<V: Lanes>(&self, step: &Step, normal: V, state: &[V]) -> V {
        let mut moments = [V::zero(); 3];
        for (moment, forms) in moments.iter_mut().zip(&self.moments) {
            for (weight, form) in forms.weighted(1.0, step.drives) {
                *moment += form.read(state) * weight;
            }
        }
        let [signal, change, square] = moments;
        // Only a step far too long can reach the floor.
        let variance_factor = ((square - signal * signal) * step.length + 1.0).max(V::splat(0.25));
        (signal + change * (step.length / 2.0)) * step.length
            + normal * variance_factor.sqrt() * step.sqrt_length
    }

    /// Applies the first `N`.
    #[inline(always)]
    fn apply_first_no_jump<V: Lanes>(
        &self,
        propagator: &mut Propagator,
        step: &Step,
        state: &mut [V],
        [_, work @ ..]: &mut Scratch<V>,
    ) {
        let half_step = self.no_jump_generator.half_step(step);
        let generator = self.no_jump_generator.weighted(half_step, step.drives);
        propagator.prepare(
            self.no_jump_generator.cache_key(half_step),
            generator.clone(),
            state.len(),
            work,
        );
        propagator.apply(generator, state, work);
    }

    /// Leaves the image under the rest of `M` in the first scratch list, and returns its trace.
    #[inline(always)]
    fn apply_remaining_kraus<V: Lanes>(
        &self,
        propagator: &Propagator,
        step: &Step,
        weight: impl Fn([usize; 2]) -> V,
        state: &[V],
        [next, work @ ..]: &mut Scratch<V>,
    ) -> V {
        next.clear();
        next.extend_from_slice(state);
        for (powers, map) in &self.maps {
            add_images(map.weighted(1.0, step.drives), weight(*powers), state, next);
        }
        propagator.apply(
            self.no_jump_generator.weighted(self.no_jump_generator.half_step(step), step.drives),
            next,
            work,
        );
        next[0]
    }

    /// The mean of [`apply_remaining_kraus`](Self::apply_remaining_kraus) over pure noise.
    fn mean_remaining_kraus<V: Lanes>(
        &self,
        propagator: &Propagator,
        step: &Step,
        state: &[V],
        scratch: &mut Scratch<V>,
    ) -> V {
        let squares = [1.0, step.length, step.length.powi(2) / 2.0];
        let weight = |[i, j]: [usize; 2]| V::splat(if i == j { squares[i] } else { 0.0 });
        self.apply_remaining_kraus(propagator, step, weight, state, scratch)
    }
}
