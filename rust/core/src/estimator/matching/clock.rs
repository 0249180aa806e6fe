//! Cuts a stream of samples into windows.

#[derive(Debug, Clone, Copy, Default)]
pub struct Window {
    pub length: f64,
    /// The part of the window over which the signal is integrated, which excludes the settling
    /// time.
    pub heard: f64,
}

pub struct Clock {
    window: f64,
    /// The samples still to be ignored.
    settling: usize,
    open: Window,
}

impl Clock {
    pub fn new(window: f64, settling: usize) -> Self {
        Self { window, settling, open: Window::default() }
    }

    /// Adds a sample's `length` to the window, and returns whether its signal is to be integrated.
    #[inline(always)]
    pub fn hears(&mut self, length: f64) -> bool {
        let is_heard = self.settling == 0;
        self.settling = self.settling.saturating_sub(1);
        self.open.length += length;
        self.open.heard += if is_heard { length } else { 0.0 };
        is_heard
    }

    /// Ends the window, unless one more sample of this `length` would bring it nearer to its size.
    #[inline(always)]
    pub fn close(&mut self, length: f64) -> Option<Window> {
        // Just past the middle, so that rounding cannot decide.
        (self.open.length + 0.501 * length > self.window).then(|| std::mem::take(&mut self.open))
    }

    /// The window that has begun and not ended, if there is one.
    pub fn unfinished(&self) -> Option<Window> {
        (self.open.length > 0.0).then_some(self.open)
    }
}
