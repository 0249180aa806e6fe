//! The order of steps, rounds of correction and saved times. Events are generated one by one, and
//! never stored.

use crate::checkpoint::Checkpoint;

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
    /// Consecutive spans of time within which the drives are smooth. No step crosses their ends.
    pub pieces: Vec<Piece>,
}

#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub end: f64,
    /// The longest step in this piece. It replaces the timeline's, where it is shorter.
    pub longest_step: f64,
}

impl Piece {
    pub(super) const UNBOUNDED: Self = Self { end: f64::INFINITY, longest_step: f64::INFINITY };
}

/// Equal steps, numbered from the start of their window.
#[derive(Debug, Clone, Copy)]
pub struct Steps {
    pub start: f64,
    pub length: f64,
    pub first: u64,
    pub count: u64,
}

#[derive(Debug, Clone, Copy)]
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

impl Cursor {
    pub(super) fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.number(&mut self.now);
        checkpoint.count(&mut self.saves);
        checkpoint.word(&mut self.rounds);
        checkpoint.number(&mut self.length);
    }
}

/// The events from a cursor up to a time.
#[derive(Clone)]
pub struct Segment<'a> {
    timeline: &'a Timeline,
    pub cursor: Cursor,
    pub until: f64,
    /// Whether a save at the very end belongs to this segment, or waits for the caller's next move.
    is_last: bool,
    /// The pieces that have not ended.
    pieces: &'a [Piece],
}

impl Timeline {
    /// The segment from `cursor` to `until` or, without that, to the last saved time.
    pub(super) fn segment(&self, cursor: Cursor, until: Option<f64>) -> Segment<'_> {
        let (is_last, end) = (until.is_none(), self.times.last().copied().unwrap_or(0.0));
        let pieces = &self.pieces[self.pieces.partition_point(|piece| piece.end <= cursor.now)..];
        Segment { timeline: self, cursor, until: until.unwrap_or(end), is_last, pieces }
    }
}

impl Segment<'_> {
    pub fn duration(&self) -> f64 {
        self.until - self.cursor.now
    }

    /// A lower bound on the number of steps.
    pub fn min_steps(&self) -> f64 {
        let longest = self.timeline.longest_step.min(self.timeline.period.unwrap_or(f64::INFINITY));
        let (mut now, mut steps) = (self.cursor.now, 0.0);
        for piece in self.pieces.iter().chain([&Piece::UNBOUNDED]) {
            steps += (piece.end.min(self.until) - now) / longest.min(piece.longest_step);
            if piece.end >= self.until {
                break;
            }
            now = piece.end;
        }
        steps
    }
}

impl Iterator for Segment<'_> {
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
        while self.pieces.first().is_some_and(|piece| has_come(piece.end)) {
            self.pieces = &self.pieces[1..];
        }
        let piece = self.pieces.first().unwrap_or(&Piece::UNBOUNDED);
        let (start, end) = (*now, round.min(save).min(piece.end).min(self.until));
        let longest = self.timeline.longest_step.min(piece.longest_step);
        let count = ((end - start) / longest * (1.0 - SAME_LENGTH)).ceil().max(1.0);
        let exact = (end - start) / count;
        // Keeping the last length lets the kernel keep the factors that it computed for it.
        if (exact - *length).abs() > SAME_LENGTH * exact {
            *length = exact;
        }
        *now = end;
        Some(Event::Steps(Steps { start, length: *length, first: 0, count: count as u64 }))
    }
}
