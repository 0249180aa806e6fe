//! Normal numbers by Box-Muller in single precision, which fits two into each lane.
//!
//! They are right to seven digits, and reach 6.7 standard deviations.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use fearless_simd::prelude::*;

/// Coefficients are listed from the constant up.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: S::f32s, coefficients: [f32; N]) -> S::f32s {
    let mut value = S::f32s::splat(x.token(), coefficients[N - 1]);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        value = value.mul_add(x, coefficient);
    }
    value
}

/// `√(-2 ln u)`, for `u` from the top 31 bits.
#[inline(always)]
fn radius<S: Simd>(bits: S::u32s) -> S::f32s {
    let scaled: S::f32s = ((bits >> 1).bitcast::<S::i32s>()).to_float();
    let offset = 1.0_f32.to_bits() - FRAC_1_SQRT_2.to_bits();
    let shifted = (scaled + 0.5).bitcast::<S::u32s>() + offset;
    let exponent: S::f32s = ((shifted >> 23).bitcast::<S::i32s>() - (127 + 31)).to_float();
    let mantissa: S::f32s = ((shifted & ((1 << 23) - 1)) + FRAC_1_SQRT_2.to_bits()).bitcast();
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial::<S, 4>(ratio * ratio, [-4.0, -4.0 / 3.0, -4.0 / 5.0, -4.0 / 7.0]);
    ratio.mul_add(series, exponent * (-2.0 * LN_2)).sqrt()
}

/// Four normal numbers for each lane, from its random bits in `radii` and `angles`.
#[inline(always)]
pub(super) fn normals<S: Simd>(radii: S::f64s, angles: S::f64s) -> [S::f64s; 4] {
    let (radius, bits) = (radius::<S>(radii.bitcast()), angles.bitcast::<S::u32s>());
    let one_to_two: S::f32s = ((bits >> 9) | 1.0_f32.to_bits()).bitcast();
    let half_angle = (one_to_two - 1.5) * FRAC_PI_2;
    let squared = half_angle * half_angle;
    let sines = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
    let sin = half_angle * polynomial::<S, 5>(squared, sines);
    let cos = polynomial::<S, 5>(squared, [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0]);
    let twice = (sin + sin) * radius;
    let x: S::f32s = ((-twice).mul_add(sin, radius).bitcast::<S::u32s>() ^ (bits << 31)).bitcast();
    let (from_low_halves, from_high_halves) = x.deinterleave(twice * cos);
    let ((a, b), (c, d)) = (from_low_halves.widen(), from_high_halves.widen());
    [a, b, c, d]
}
