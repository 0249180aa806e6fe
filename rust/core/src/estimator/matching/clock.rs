//! Cuts a stream of samples into windows.

#[derive(Debug, Clone, Copy, Default)]
pub struct MatchingWindow {
    pub length: f64,
    /// The part of the window over which the signal is integrated, which excludes the settling
    /// time.
    pub integrated_time: f64,
}

pub struct WindowClock {
    window: f64,
    /// The samples still to be ignored.
    settling: usize,
    open: MatchingWindow,
}

impl WindowClock {
    pub fn new(window: f64, settling: usize) -> Self {
        Self { window, settling, open: MatchingWindow::default() }
    }

    /// Adds a sample's `length` to the window, and returns whether its signal is to be integrated.
    #[inline(always)]
    pub fn add_sample(&mut self, length: f64) -> bool {
        let is_integrated = self.settling == 0;
        self.settling = self.settling.saturating_sub(1);
        self.open.length += length;
        self.open.integrated_time += if is_integrated { length } else { 0.0 };
        is_integrated
    }

    /// Ends the window, unless one more sample of this `length` would bring it nearer to its size.
    #[inline(always)]
    pub fn close(&mut self, length: f64) -> Option<MatchingWindow> {
        // Just past the middle, so that rounding cannot decide.
        (self.open.length + 0.501 * length > self.window).then(|| std::mem::take(&mut self.open))
    }

    /// The window that has begun and not ended, if there is one.
    pub fn unfinished(&self) -> Option<MatchingWindow> {
        (self.open.length > 0.0).then_some(self.open)
    }
}
