//! The order of steps, rounds of correction and saved times. It is walked, never stored.

/// Times this close, relative to their size, are one time.
const SAME_TIME: f64 = 1e-12;
/// Step lengths this close differ only by the rounding of the times around them.
const SAME_LENGTH: f64 = 1e-8;

#[derive(Debug, Clone)]
pub struct Timeline {
    /// The times to save at, increasing.
    pub times: Vec<f64>,
    /// The gap between two events is cut into the fewest equal steps no longer than this.
    pub longest_step: f64,
    /// The time between rounds of discrete correction.
    pub period: Option<f64>,
}

/// Equal steps, numbered from the start of the stretch.
#[derive(Debug, Clone, Copy)]
pub struct Steps {
    pub start: f64,
    pub length: f64,
    pub first: u64,
    pub count: u64,
}

pub enum Event {
    Steps(Steps),
    Round,
    Save(usize),
}

/// A place on a timeline.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    pub now: f64,
    pub saves: usize,
    rounds: u64,
    length: f64,
}

/// The events from a cursor up to a time.
#[derive(Clone)]
pub struct Stretch<'a> {
    timeline: &'a Timeline,
    pub cursor: Cursor,
    pub until: f64,
    /// Whether a save at the very end belongs to this stretch, or waits for the caller's next move.
    is_last: bool,
    steps: u64,
}

impl Timeline {
    /// The stretch from `cursor` to `until` or, without that, to the last saved time.
    pub(super) fn stretch(&self, cursor: Cursor, until: Option<f64>) -> Stretch<'_> {
        let (is_last, end) = (until.is_none(), self.times.last().copied().unwrap_or(0.0));
        Stretch { timeline: self, cursor, until: until.unwrap_or(end), is_last, steps: 0 }
    }
}

impl Stretch<'_> {
    pub fn duration(&self) -> f64 {
        self.until - self.cursor.now
    }

    /// A lower bound on the number of steps.
    pub fn least_steps(&self) -> f64 {
        self.duration()
            / self.timeline.longest_step.min(self.timeline.period.unwrap_or(f64::INFINITY))
    }
}

impl Iterator for Stretch<'_> {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        let Cursor { now, saves, rounds, length } = &mut self.cursor;
        let has_come = |time: f64| time <= *now * (1.0 + SAME_TIME);
        let round =
            self.timeline.period.map_or(f64::INFINITY, |period| period * (*rounds + 1) as f64);
        let save = self.timeline.times.get(*saves).copied().unwrap_or(f64::INFINITY);
        let is_over = has_come(self.until);
        if has_come(round) {
            *rounds += 1;
            return Some(Event::Round);
        }
        if has_come(save) && (self.is_last || !is_over) {
            *saves += 1;
            return Some(Event::Save(*saves - 1));
        }
        if is_over {
            return None;
        }
        let (start, end) = (*now, round.min(save).min(self.until));
        let count =
            ((end - start) / self.timeline.longest_step * (1.0 - SAME_LENGTH)).ceil().max(1.0);
        let exact = (end - start) / count;
        // Keeping the last length lets the kernel keep the factors that it computed for it.
        if (exact - *length).abs() > SAME_LENGTH * exact {
            *length = exact;
        }
        let steps = Steps { start, length: *length, first: self.steps, count: count as u64 };
        (*now, self.steps) = (end, self.steps + steps.count);
        Some(Event::Steps(steps))
    }
}
