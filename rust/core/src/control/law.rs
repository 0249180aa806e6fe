//! From estimated signals to control amplitudes.

use crate::algebra::Driven;
use crate::simd::Lanes;
use crate::simd::math::tanh_sech;

#[derive(Debug, Clone)]
pub enum Law {
    /// `strength · sgn(signal)`. A codeword's signal is exactly zero, so `sgn(0)` must be 1 for the
    /// feedback ever to start.
    BangBang,
    /// `strength · tanh(signal / width + bias)`, where the bias plays that part.
    Sigmoid { width: f64, bias: f64 },
    /// `strength · Π (1 ± signal) / 2`, over the signals and signs listed for each amplitude.
    Heuristic { syndromes: Vec<Vec<(usize, f64)>> },
    /// The signal itself: for each amplitude, a polynomial in the drives of the signals named.
    Proportional { sources: Vec<Driven<usize>> },
    /// Whatever the caller last set.
    Held,
}

impl Law {
    /// Whether it needs the drives, and so has to wait for the step that they belong to.
    pub(crate) fn is_driven(&self) -> bool {
        matches!(self, Self::Proportional { sources } if !sources.iter().all(Driven::is_constant))
    }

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
            Self::BangBang => {
                for (amplitude, signal) in amplitudes.iter_mut().zip(signals) {
                    *amplitude = signal.if_below(V::zero(), -full, full);
                }
            }
            Self::Sigmoid { width, bias } => {
                for (amplitude, &signal) in amplitudes.iter_mut().zip(signals) {
                    *amplitude = tanh_sech(signal * width.recip() + *bias).0 * full;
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
            Self::Held => {}
        }
    }
}
