//! A detector's finite bandwidth.
//!
//! The signal `y` obeys `dy = rate · (dY - y dt)`, and starts at zero. Its integral over a step
//! depends on when within the step the noise came, which the step's increment does not tell.

use crate::checkpoint::Checkpoint;
use crate::simd::Lanes;

/// How the filter responds over one step, in which `u` is the mean input and `b` the effect on `y`
/// of the noise's timing. Then `y` becomes `y + relaxation · (u - y) + b`, and its mean over the
/// step is `y + mean_relaxation · (u - y) - b / span`.
#[derive(Clone, Copy, Default)]
struct Response {
    length: f64,
    /// The length in units of the time constant.
    span: f64,
    relaxation: f64,
    mean_relaxation: f64,
    /// The standard deviation of `b`.
    timing_std: f64,
    /// How much `y` varies within the step, as a share of what white noise does.
    white_fraction: f64,
}

impl Response {
    fn new(rate: f64, length: f64) -> Self {
        let span = rate * length;
        let relaxation = -(-span).exp_m1();
        // The closed forms cancel for short steps.
        let (mean_relaxation, excess) = if span < 3e-3 {
            (span / 2.0 * (1.0 - span / 3.0 * (1.0 - span / 4.0)), span.powi(3) / 24.0)
        } else {
            (1.0 - relaxation / span, span / 2.0 - (span / 2.0).tanh())
        };
        let timing_std = (relaxation * (2.0 - relaxation) * excess / length).sqrt();
        Self {
            length,
            span,
            relaxation,
            mean_relaxation,
            timing_std,
            white_fraction: 2.0 * excess / span,
        }
    }
}

pub struct LowPass<V> {
    rate: f64,
    signal: V,
    /// The variance of the true `y` about `signal`, where the noise's timing is not drawn.
    uncertainty: f64,
    response: Response,
}

impl<V: Lanes> LowPass<V> {
    pub fn new(rate: f64) -> Self {
        Self { rate, signal: V::zero(), uncertainty: 0.0, response: Response::default() }
    }

    pub fn clear(&mut self) {
        (self.signal, self.uncertainty) = (V::zero(), 0.0);
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes([&mut self.signal]);
        checkpoint.number(&mut self.uncertainty);
    }

    /// Advances by a `duration` without a record, in which noise alone takes `y` toward the
    /// variance `rate / 2`.
    pub fn skip(&mut self, duration: f64) {
        let relaxation = -(-2.0 * self.rate * duration).exp_m1();
        self.uncertainty += (self.rate / 2.0 - self.uncertainty) * relaxation;
    }

    #[inline(always)]
    fn response(&mut self, length: f64) -> Response {
        if self.response.length != length {
            self.response = Response::new(self.rate, length);
        }
        self.response
    }

    pub fn white_fraction(&self) -> f64 {
        self.response.white_fraction
    }

    /// The contribution of the input so far to the integral of `y` over the coming `duration`.
    #[inline(always)]
    pub fn forecast(&self, duration: f64) -> V {
        self.signal * (-(-self.rate * duration).exp_m1() / self.rate)
    }

    /// Takes one step's increment, and returns the filtered one.
    ///
    /// With a normal number for the noise's `timing` that is exact. Without, it is the Kalman
    /// filter's form of the same process, whose noise is exact too and which can be inverted.
    #[inline(always)]
    pub fn smooth(&mut self, increment: V, timing: Option<V>, length: f64) -> V {
        let Response { span, relaxation, mean_relaxation, timing_std, .. } = self.response(length);
        let (before, input) = (self.signal, increment * length.recip());
        let Some(timing) = timing else {
            let ([to_mean, to_signal], uncertainty) = self.gains(length);
            self.signal = before * (1.0 - relaxation) + input * to_signal;
            self.uncertainty = uncertainty;
            return (before * (1.0 - mean_relaxation) + input * to_mean) * length;
        };
        self.signal += (input - before) * relaxation + timing * timing_std;
        (before + (input - before) * mean_relaxation - timing * (timing_std / span)) * length
    }

    /// The increment that would, without `timing`, give the next step this `mean`.
    #[inline(always)]
    pub fn input_for(&mut self, mean: V, length: f64) -> V {
        let expected = self.signal * (1.0 - self.response(length).mean_relaxation);
        (mean - expected) * self.jacobian(length)
    }

    /// The derivative of [`input_for`](Self::input_for) by the mean. Call that first, with the same
    /// `length`.
    #[inline(always)]
    pub fn jacobian(&self, length: f64) -> f64 {
        length / self.gains(length).0[0]
    }

    /// The weights of a white input in the step's mean and in `y`, and the uncertainty after it.
    fn gains(&self, length: f64) -> ([f64; 2], f64) {
        let Response { span, relaxation, mean_relaxation, timing_std, .. } = self.response;
        let (prior, white) = (self.uncertainty.sqrt(), length.sqrt().recip());
        let in_mean =
            [(1.0 - mean_relaxation) * prior, mean_relaxation * white, -timing_std / span];
        let in_signal = [(1.0 - relaxation) * prior, relaxation * white, timing_std];
        let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let mean_std = dot(in_mean, in_mean).sqrt();
        let explained = dot(in_mean, in_signal) / mean_std;
        let uncertainty = (dot(in_signal, in_signal) - explained * explained).max(0.0);
        ([mean_std / white, explained / white], uncertainty)
    }
}
