//! Elementary functions on lanes, without branches.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use super::Lanes;

/// Adding this rounds to a whole number, which then fills the low bits of the sum.
const ROUNDING_SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
/// What `LN_2` and `PI` lack of the true values.
const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;

/// Exponents are clamped to this, so that squares of the results stay normal numbers.
const MAX_EXPONENT: f64 = 300.0;

/// Evaluates a polynomial whose coefficients are listed from the constant up.
#[inline(always)]
pub fn polynomial<V: Lanes, const N: usize>(x: V, coefficients: [f64; N]) -> V {
    let mut value = V::splat(coefficients[N - 1]);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        value = value.mul_add(x, V::splat(coefficient));
    }
    value
}

/// The Taylor coefficients in `x²` of `cos x` (for `first` = 0) or `sin x / x` (for 1).
pub const fn trigonometric_series<const N: usize>(first: usize) -> [f64; N] {
    let mut series = [1.0; N];
    let mut index = 1;
    while index < N {
        let order = 2 * index + first;
        series[index] = -series[index - 1] / (order * (order - 1)) as f64;
        index += 1;
    }
    series
}

/// The odd and the even part of the numerator of the [5/5] Padé approximant of `exp x`.
#[inline(always)]
fn pade<V: Lanes>(x: V, squared: V) -> (V, V) {
    (x * polynomial(squared, [15120.0, 420.0, 1.0]), polynomial(squared, [30240.0, 3360.0, 30.0]))
}

/// `exp x` as numerator and denominator.
#[inline(always)]
fn exp_fraction<V: Lanes>(x: V) -> (V, V) {
    let x = x.max(V::splat(-MAX_EXPONENT)).min(V::splat(MAX_EXPONENT));
    let rounded = x.mul_add(V::splat(LOG2_E), V::splat(ROUNDING_SHIFT));
    let doublings = rounded - ROUNDING_SHIFT;
    let rest = doublings.mul_add(V::splat(-LN_2_LOW), doublings.mul_add(V::splat(-LN_2), x));
    let (odd, even) = pade(rest, rest * rest);
    ((even + odd).bits_add(rounded.bits_left(52)), even - odd)
}

#[inline(always)]
pub fn exp<V: Lanes>(x: V) -> V {
    let (numerator, denominator) = exp_fraction(x);
    numerator / denominator
}

/// `tanh x` and `sech x`, whose squares add to one to rounding.
///
/// Up to `|x| = 1` the first is right to ten digits, and below 0.4 to rounding. Each lane's result
/// is independent of the other lanes: the longer formula is taken only in the lanes that need it.
#[inline(always)]
pub fn tanh_sech<V: Lanes>(x: V) -> (V, V) {
    let squared = x * x;
    // The ratio of these is tanh(x/2).
    let (odd, even) = pade(x, squared);
    let inverse = V::one() / odd.mul_add(odd, even * even);
    let (tanh, sech) = ((odd + odd) * even * inverse, (-odd).mul_add(odd, even * even) * inverse);
    if V::one().below(squared) == 0 {
        return (tanh, sech);
    }
    let (a, b) = exp_fraction(x);
    let inverse = V::one() / (a * a + b * b);
    (
        V::one().if_below(squared, (a * a - b * b) * inverse, tanh),
        V::one().if_below(squared, (a + a) * b * inverse, sech),
    )
}

#[inline(always)]
pub fn sin_cos<V: Lanes>(x: V) -> (V, V) {
    let (squared, small) = (x * x, V::splat(1.0 / 64.0));
    let sin = x * polynomial(squared, const { trigonometric_series::<5>(1) });
    let cos = polynomial(squared, const { trigonometric_series::<6>(0) });
    if small.below(squared) == 0 {
        return (sin, cos);
    }
    let large = sin_cos_range_reduced(x);
    (small.if_below(squared, large.0, sin), small.if_below(squared, large.1, cos))
}

#[inline(always)]
fn sin_cos_range_reduced<V: Lanes>(x: V) -> (V, V) {
    let rounded = x.mul_add(V::splat(FRAC_1_PI), V::splat(ROUNDING_SHIFT));
    let half_turns = rounded - ROUNDING_SHIFT;
    let rest = half_turns.mul_add(V::splat(-PI_LOW), half_turns.mul_add(V::splat(-PI), x));
    let sin = rest * polynomial(rest * rest, const { trigonometric_series::<11>(1) });
    let cos = polynomial(rest * rest, const { trigonometric_series::<11>(0) });
    let sign = rounded.bits_left(63);
    (sin.bits_xor(sign), cos.bits_xor(sign))
}

/// The point `(a, b)`, turned anticlockwise.
#[inline(always)]
pub fn turned<V: Lanes>(a: V, b: V, cos: V, sin: V) -> (V, V) {
    ((-sin).mul_add(b, cos * a), sin.mul_add(a, cos * b))
}

/// Zeroes what is nearing the subnormal numbers, which some processors handle a hundred times more
/// slowly.
#[inline(always)]
pub fn flush_tiny_to_zero<V: Lanes>(x: V) -> V {
    x.abs().if_below(V::splat(1e-100), V::zero(), x)
}

/// `-2 ln x` for normal positive `x`, to ten digits.
#[inline(always)]
pub fn minus_two_ln<V: Lanes>(x: V) -> V {
    let offset = 1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits();
    let shifted = x.bits_add(V::splat_bits(offset));
    let doublings =
        shifted.bits_right(52).bits_or(V::splat(ROUNDING_SHIFT)) - (ROUNDING_SHIFT + 1023.0);
    let mantissa = shifted.bits_and(V::splat_bits((1 << 52) - 1)).bits_add(V::splat(FRAC_1_SQRT_2));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = [-4.0, -4.0 / 3.0, -4.0 / 5.0, -4.0 / 7.0, -4.0 / 9.0, -4.0 / 11.0];
    ratio.mul_add(polynomial(ratio * ratio, series), doublings * (-2.0 * LN_2))
}
