//! `exp(dt Σ D[L])` on a density matrix, for what nobody sees.
//!
//! The jumps and their decay act together, so that each term of the series is traceless. Apart, they
//! would lose a little weight from some states, and no record would ever make up for that.

use super::sparse::{DrivenMatrix, LAST_TERM, MAX_TERMS, SERIES_SPAN, Sparse};
use super::state::QuditState;
use crate::algebra::{Driven, Matrix};
use crate::filter::Step;
use crate::simd::amplitudes::Amplitude;
use crate::simd::{Lanes, vectorized};

pub struct Dissipator {
    pub jumps: Vec<DrivenMatrix>,
    /// `-Σ L†L / 2`.
    decay: DrivenMatrix,
}

impl Dissipator {
    pub fn new<'a>(levels: usize, jumps: impl IntoIterator<Item = &'a Driven<Matrix>>) -> Self {
        let jumps: Vec<_> = jumps.into_iter().collect();
        let decay = jumps.iter().map(|jump| jump.adjoint_times_self().scaled(-0.5)).sum();
        Self {
            jumps: jumps.iter().map(|jump| DrivenMatrix::new(levels, jump)).collect(),
            decay: DrivenMatrix::new(levels, &decay),
        }
    }

    /// Each lane takes the terms that it needs, whatever the others do.
    #[inline(never)]
    pub fn apply<V: Lanes>(&self, step: &Step, state: &mut QuditState<V>) {
        let jumps: Vec<_> = self.jumps.iter().map(|jump| jump.at(step.drives)).collect();
        let decay = self.decay.at(step.drives);
        let spans = (4.0 * decay.norm * step.length / SERIES_SPAN).ceil();
        vectorized!(V, {
            let (weight, work) = (state.weight(), 8 * state.values.len());
            for _ in (0..spans as u64).take_while(|_| !(step.is_cancelled)(work)) {
                let (mut time, mut last) = (V::splat(step.length / spans), weight);
                for order in 1..=MAX_TERMS {
                    let share = time * f64::from(order).recip();
                    state.write_jumped(&jumps, share, order > 1);
                    let size = add_term(&decay, share, order > 1, state).sqrt();
                    // The next term is about this one times the ratio of the last two.
                    let next = if order == 1 { size } else { size * (size / last) };
                    (time, last) =
                        ((weight * LAST_TERM).if_below(next, time, V::zero()), size + 1e-300);
                    if time.same_bits(V::zero()) {
                        break;
                    }
                }
                state.complete();
            }
        })
    }
}

/// Completes the jumps' image to a term of the series, and adds that to the state. Returns the sum
/// of the squares of its lower triangle.
#[inline(always)]
fn add_term<V: Lanes>(decay: &Sparse, share: V, is_repeated: bool, state: &mut QuditState<V>) -> V {
    let QuditState { values, images: [image, earlier], work: [rates, _], .. } = state;
    let (levels, is_diagonal) = (rates.len(), decay.reach() == 0);
    if is_diagonal {
        for (row, rate) in rates.iter_mut().enumerate() {
            rate.re = share * decay.row(row).map(|entry| entry.1.re).sum::<f64>();
        }
    } else {
        add_anticommutator(decay, share, if is_repeated { earlier } else { values }, image);
    }
    let mut squares = [V::zero(); 2];
    for column in 0..levels {
        let (own, lower) = (rates[column].re, column * (levels + 1)..(column + 1) * levels);
        let terms = image[lower.clone()].iter_mut().zip(&earlier[lower.clone()]);
        for (((term, &earlier), total), rate) in terms.zip(&mut values[lower]).zip(&rates[column..])
        {
            if is_diagonal {
                *term = term.plus(own + rate.re, if is_repeated { earlier } else { *total });
            }
            (total.re, total.im) = (total.re + term.re, total.im + term.im);
            squares = [term.re.mul_add(term.re, squares[0]), term.im.mul_add(term.im, squares[1])];
        }
    }
    squares[0] + squares[1]
}

/// Adds `share · (Kρ + ρK)` to the lower triangle of `image`.
#[inline(never)]
fn add_anticommutator<V: Lanes>(
    k: &Sparse,
    share: V,
    rho: &[Amplitude<V>],
    image: &mut [Amplitude<V>],
) {
    let levels = rho.len().isqrt();
    let column = |index: usize| &rho[index * levels..][..levels];
    vectorized!(V, {
        for (index, total) in image.chunks_exact_mut(levels).enumerate() {
            k.add_image(Amplitude::real(share), index, column(index), total);
            for (at, value) in k.row(index) {
                let weight = Amplitude::splat(value.conj()).scaled(share);
                for (sum, &own) in total[index..].iter_mut().zip(&column(at)[index..]) {
                    *sum = sum.plus_product(weight, own);
                }
            }
        }
    })
}
