//! The Kraus step of a homodyne detector, centred on the mean `α` of its operator `c`.
//!
//! Between the halves of the no-jump evolution, a record `Y` applies `exp(cY - c²dt/2)`. With
//! `d = c - α` and `z = Y - α dt`, that is a number times `1 + dz + d²(z² - dt)/2`, to second order in
//! `d`. So the step is exact on a coherent state, and depends on the state's spread and not on its size.

use std::ops::Range;

use super::sparse::{DrivenMatrix, Sparse};
use super::state::QuditState;
use crate::filter::Step;
use crate::simd::amplitudes::{Amplitude, Vector};
use crate::simd::{Lanes, vectorized};

pub struct Homodyne {
    pub c: DrivenMatrix,
    /// `c†` and `c²`, which only a density matrix needs.
    pub for_density: Option<[DrivenMatrix; 2]>,
}

/// `⟨c⟩`, `⟨c†c⟩`, and the real parts of `⟨c²⟩` and `⟨c†c²⟩`.
struct Moments<V> {
    mean: Amplitude<V>,
    rate: V,
    square: V,
    cube: V,
}

impl<V: Lanes> Moments<V> {
    #[inline(always)]
    fn over(self, weight: V) -> Self {
        let scale = V::one() / weight;
        let Self { mean, rate, square, cube } = self;
        Self {
            mean: mean.scaled(scale),
            rate: rate * scale,
            square: square * scale,
            cube: cube * scale,
        }
    }

    /// The record that a `normal` number stands for. Its mean and variance are right to `dt²`.
    #[inline(always)]
    fn draw(&self, step: &Step, normal: V) -> V {
        let quadrature = self.mean.re;
        let signal = quadrature * 2.0 + (self.cube - quadrature * self.rate) * step.length;
        let excess = (self.square + self.rate) * 2.0 - quadrature * quadrature * 4.0;
        // Only a step far too long can reach the floor.
        let variance = (excess * step.length + 1.0).max(V::splat(0.25));
        signal * step.length + normal * variance.sqrt() * step.sqrt_length
    }

    /// The weights of `1`, `c` and `c²`.
    #[inline(always)]
    fn kraus_weights(&self, step: &Step, record: V) -> [Amplitude<V>; 3] {
        let minus_mean = self.mean.scaled(-V::one());
        let z = Amplitude::real(record).plus(V::splat(step.length), minus_mean);
        let second =
            Amplitude::real(V::splat(-step.length)).plus_product(z, z).scaled(V::splat(0.5));
        let inner = z.plus_product(minus_mean, second);
        let zeroth = Amplitude::real(V::one()).plus_product(minus_mean, inner);
        [zeroth, inner.plus_product(minus_mean, second), second]
    }
}

impl Homodyne {
    /// If the step `draws`, the `increment` is a normal number and becomes the record. Returns the
    /// logarithm of the factor that the state's weight lacks.
    #[inline(never)]
    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        draws: bool,
        increment: &mut V,
        state: &mut QuditState<V>,
    ) -> V {
        let c = &self.c.at(step.drives);
        vectorized!(V, {
            let moments = match &self.for_density {
                None => ket_moments(c, &state.values, &mut state.work),
                Some([adjoint, square]) => {
                    let moments = Moments {
                        mean: state.expectation(c),
                        rate: state.correlation(c, c),
                        square: state.correlation(&adjoint.at(step.drives), c),
                        cube: state.correlation(c, &square.at(step.drives)),
                    };
                    moments.over(state.weight())
                }
            };
            if draws {
                *increment = moments.draw(step, *increment);
            }
            let weights = moments.kraus_weights(step, *increment);
            let is_ket = state.is_ket;
            state.transform(2 * c.reach(), |rows, ket, image, powers| {
                if !is_ket {
                    write_powers(c, rows.clone(), ket, powers);
                }
                combine(&weights, rows, ket, powers, image);
            });
            moments.mean.re * *increment * 2.0 - moments.mean.times(moments.mean).re * step.length
        })
    }
}

/// Writes these `rows` of `c` and of `c²` on the ket.
fn write_powers<V: Lanes>(
    c: &Sparse,
    rows: Range<usize>,
    ket: &[Amplitude<V>],
    [once, twice]: &mut [Vector<V>; 2],
) {
    c.write_image(
        rows.start.saturating_sub(c.reach())..ket.len().min(rows.end + c.reach()),
        ket,
        once,
    );
    c.write_image(rows, once, twice);
}

/// Also leaves the `powers` of `c` on the ket.
#[inline(always)]
fn ket_moments<V: Lanes>(
    c: &Sparse,
    ket: &[Amplitude<V>],
    powers: &mut [Vector<V>; 2],
) -> Moments<V> {
    write_powers(c, 0..ket.len(), ket, powers);
    let (zero, mut weight) = (V::zero(), V::zero());
    let mut sums = Moments { mean: Amplitude::zero(), rate: zero, square: zero, cube: zero };
    for ((&value, &once), &twice) in ket.iter().zip(&powers[0]).zip(&powers[1]) {
        weight += value.dot(value);
        sums.mean.re += value.dot(once);
        sums.mean.im += value.re.mul_add(once.im, -(value.im * once.re));
        sums.rate += once.dot(once);
        sums.square += value.dot(twice);
        sums.cube += once.dot(twice);
    }
    sums.over(weight)
}

#[inline(never)]
fn combine<V: Lanes>(
    weights: &[Amplitude<V>; 3],
    rows: Range<usize>,
    ket: &[Amplitude<V>],
    [once, twice]: &[Vector<V>; 2],
    image: &mut [Amplitude<V>],
) {
    let [zeroth, first, second] = *weights;
    let powers = ket[rows.clone()].iter().zip(&once[rows.clone()]).zip(&twice[rows.clone()]);
    vectorized!(V, {
        for (place, ((&value, &once), &twice)) in image[rows].iter_mut().zip(powers) {
            *place = zeroth.times(value).plus_product(first, once).plus_product(second, twice);
        }
    })
}
