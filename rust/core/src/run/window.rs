//! A segment cut into windows, each with a table of the drives, so that the kernel never calls back
//! and the memory stays flat.

use super::timeline::{Event, Segment, Steps};
use crate::Result;
use crate::filter::{GAUSS_OFFSET, Step};
use crate::model::Method;

/// The most events in a window, and the most steps if there are drives to tabulate.
const MAX_EVENTS: u64 = 1 << 15;
/// An Itô step takes the drives at its start: just after, so as to be past any edge there.
const ITO_OFFSET: f64 = 1e-9;

/// The real functions of time that a model's operators are polynomials in.
pub trait Drives {
    /// The drives' values at each of the `times`, by time and then drive.
    fn values(&mut self, times: Vec<f64>) -> Result<Vec<f64>>;
    /// Whether many values cost little, and miss nothing that so many `points` in the `span` show.
    fn are_cheap(&mut self, span: [f64; 2], points: usize) -> Result<bool>;
}

pub type DrivesRef<'a> = &'a mut dyn Drives;

#[derive(Default)]
pub struct DriveWindow {
    pub events: Vec<Event>,
    /// The time that the events span.
    pub duration: f64,
    /// Whether this window ends its segment.
    pub is_last: bool,
    /// The drives' values, by step, then the two nodes and their mean, then drive.
    table: Vec<f64>,
    drives: usize,
}

impl DriveWindow {
    /// The step that has the `index` within this window.
    #[inline(always)]
    pub fn step(&self, index: u64, length: f64, sqrt_length: f64) -> Step<'_> {
        let row =
            |node: usize| &self.table[(3 * index as usize + node) * self.drives..][..self.drives];
        Step { nodes: [row(0), row(1)], drives: row(2), ..Step::plain(length, sqrt_length) }
    }

    /// The same events with each step cut in two, and no table yet.
    pub fn halved(&self) -> Self {
        let halve = |event: &Event| match *event {
            Event::Steps(Steps { start, length, first, count }) => Event::Steps(Steps {
                start,
                length: length / 2.0,
                first: 2 * first,
                count: 2 * count,
            }),
            other => other,
        };
        Self { events: self.events.iter().map(halve).collect(), ..Self::default() }
    }

    pub fn tabulate(&mut self, method: Method, evaluate: &mut Option<DrivesRef>) -> Result<()> {
        let Some(evaluate) = evaluate else { return Ok(()) };
        let offsets = match method {
            Method::Euler | Method::Milstein => &[ITO_OFFSET][..],
            Method::Split | Method::Average => &[0.5 - GAUSS_OFFSET, 0.5 + GAUSS_OFFSET],
        };
        let mut times = Vec::new();
        for event in &self.events {
            let &Event::Steps(Steps { start, length, count, .. }) = event else { continue };
            for step in 0..count {
                times.extend(offsets.iter().map(|offset| start + (step as f64 + offset) * length));
            }
        }
        let count = times.len();
        if count == 0 {
            return Ok(());
        }
        let values = evaluate.values(times)?;
        self.drives = values.len() / count;
        for nodes in values.chunks_exact((offsets.len() * self.drives).max(1)) {
            let (early, late) = (&nodes[..self.drives], &nodes[nodes.len() - self.drives..]);
            self.table.extend(early.iter().chain(late));
            self.table.extend(early.iter().zip(late).map(|(a, b)| (a + b) / 2.0));
        }
        Ok(())
    }
}

/// The windows of a segment, without their tables.
pub struct DriveWindows<'a> {
    segment: Segment<'a>,
    /// The first event of the next window.
    upcoming: Option<Event>,
    max_steps: u64,
}

impl<'a> DriveWindows<'a> {
    pub fn new(mut segment: Segment<'a>, has_drives: bool) -> Self {
        let max_steps = if has_drives { MAX_EVENTS } else { u64::MAX };
        Self { upcoming: segment.next(), segment, max_steps }
    }

    pub fn is_over(&self) -> bool {
        self.upcoming.is_none()
    }
}

impl Iterator for DriveWindows<'_> {
    type Item = DriveWindow;

    fn next(&mut self) -> Option<DriveWindow> {
        let (mut window, mut first) = (DriveWindow::default(), 0);
        while (window.events.len() as u64) < MAX_EVENTS
            && first < self.max_steps
            && let Some(mut event) = self.upcoming.take()
        {
            if let Event::Steps(steps) = &mut event {
                let count = steps.count.min(self.max_steps - first);
                if count < steps.count {
                    let start = steps.start + count as f64 * steps.length;
                    let rest = Steps { start, count: steps.count - count, ..*steps };
                    self.upcoming = Some(Event::Steps(rest));
                }
                (steps.first, steps.count) = (first, count);
                first += count;
                window.duration += count as f64 * steps.length;
            }
            window.events.push(event);
            self.upcoming = self.upcoming.or_else(|| self.segment.next());
        }
        window.is_last = self.is_over();
        (!window.events.is_empty()).then_some(window)
    }
}
