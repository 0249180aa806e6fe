//! From estimated signals to control amplitudes.

use crate::model::Law;
use crate::simd::Lanes;
use crate::simd::math::tanh_sech;

/// The implicit sign: a turn of a sign law that stops at the angle of the largest overlap,
/// where the signal has fallen to zero along its `slope`. Chatter would average to the same, but acts
/// as noise meanwhile.
///
/// Chatter would also leave a signal of zero on either side of it, and `tie_break_sign` stands in
/// for that sign.
#[inline(always)]
pub fn implicit_sign_amplitude<V: Lanes>(
    amplitude: V,
    signal: V,
    slope: V,
    tie_break_sign: f64,
    length: f64,
) -> V {
    let amplitude = V::zero().if_below(signal.abs(), amplitude, amplitude * tie_break_sign);
    let scale = slope * -length;
    signal.abs().if_below(amplitude.abs() * scale, signal / scale, amplitude)
}

impl Law {
    #[inline(always)]
    pub(crate) fn decide<V: Lanes>(
        &self,
        strength: f64,
        signals: &[V],
        drives: &[f64],
        amplitudes: &mut [V],
    ) {
        let full = V::splat(strength);
        match self {
            Self::BangBang(_) => {
                for (amplitude, signal) in amplitudes.iter_mut().zip(signals) {
                    *amplitude = signal.if_below(V::zero(), -full, full);
                }
            }
            Self::Sigmoid { width, bias } => {
                for (amplitude, &signal) in amplitudes.iter_mut().zip(signals) {
                    *amplitude = tanh_sech(signal * width.recip() + *bias).0 * full;
                }
            }
            Self::Threshold { threshold, width } => {
                for (amplitude, &[a, b]) in amplitudes.iter_mut().zip(signals.as_chunks().0) {
                    let proportional = (b * (strength / width)).max(-full).min(full);
                    let saturated = b.if_below(V::zero(), -full, full);
                    *amplitude = a.if_below(V::splat(-threshold), saturated, proportional);
                }
            }
            Self::Heuristic { syndromes } => {
                for (amplitude, syndrome) in amplitudes.iter_mut().zip(syndromes) {
                    *amplitude = full;
                    for &(signal, sign) in syndrome {
                        *amplitude *= signals[signal].mul_add(V::splat(sign / 2.0), V::splat(0.5));
                    }
                }
            }
            Self::Proportional { sources } => {
                for (amplitude, source) in amplitudes.iter_mut().zip(sources) {
                    *amplitude = V::zero();
                    for (weight, &signal) in source.weighted(1.0, drives) {
                        *amplitude += signals[signal] * weight;
                    }
                }
            }
            Self::Held(_) => {}
        }
    }
}
