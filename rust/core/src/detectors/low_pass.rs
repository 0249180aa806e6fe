//! A detector's finite bandwidth.

use crate::simd::Lanes;

/// A one-pole filter: the signal `y` obeys `dy = rate · (dY - y dt)`, and starts at zero.
pub struct LowPass<V> {
    rate: f64,
    signal: V,
    /// A step length, and the share of the gap to the input that such a step closes.
    share: (f64, f64),
}

impl<V: Lanes> LowPass<V> {
    pub fn new(rate: f64) -> Self {
        Self { rate, signal: V::zero(), share: (0.0, 0.0) }
    }

    pub fn clear(&mut self) {
        self.signal = V::zero();
    }

    #[inline(always)]
    fn share(&mut self, length: f64) -> f64 {
        if self.share.0 != length {
            self.share = (length, -(-self.rate * length).exp_m1());
        }
        self.share.1
    }

    /// Takes one step's increment, and returns the filtered one.
    #[inline(always)]
    pub fn smooth(&mut self, increment: V, length: f64) -> V {
        let share = self.share(length);
        self.signal += (increment * length.recip() - self.signal) * share;
        self.signal * length
    }

    /// The increment that would bring the filter to `signal` in the next step.
    #[inline(always)]
    pub fn input_for(&mut self, signal: V, length: f64) -> V {
        let share = self.share(length);
        (self.signal + (signal - self.signal) * share.recip()) * length
    }
}
