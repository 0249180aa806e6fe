//! The one place that decides a run's steps.
//!
//! Each term states its error, and those give a first step. A survey of the drives cuts the run into
//! pieces with shorter ones. Then the bias that builds up is measured, and the steps shrink to suit.

mod chebyshev;
mod ket_pilot;
mod mean_pilot;
mod pieces;
mod qudit_pilot;
mod refinement;
mod stated;
mod survey;

use std::sync::Arc;

use super::{DrivesRef, Piece, Poll, Program, Timeline};
use crate::Result;
use crate::model::{CallSchedule, Law, Method, ReadoutLine};
use crate::step_error::{Conditions, Order};

/// The planner shortens the stated step by this factor at most. Beyond it, the run warns instead.
const MAX_REFINEMENT: f64 = 64.0;
/// Rounding in a squared exponential grows with rate × time, and here reaches 10⁻⁴.
const MAX_TIME_SCALES: f64 = 1e12;
/// The timeline takes a gap this much longer than a step as one step.
const STEP_SLACK: f64 = 1.0 + 1e-8;

pub struct StepRequest {
    /// The times to save at, increasing.
    pub times: Vec<f64>,
    /// The time between rounds of discrete correction.
    pub period: Option<f64>,
    /// The longest step, if the user has given it.
    pub dt: Option<f64>,
    /// The bias that the steps may leave.
    pub tolerance: f64,
    /// Whether the run follows a record, or keeps what is needed to follow it again.
    pub is_retraced: bool,
    /// How many drives there are: the real and the imaginary part of each coefficient.
    pub drives: usize,
    /// The times at which any drive is given as samples, increasing.
    pub sample_times: Vec<f64>,
}

#[derive(Debug, Clone, Default)]
pub struct Schedule {
    pub longest_step: f64,
    /// Where the drives need shorter steps.
    pub pieces: Vec<Piece>,
    /// Whether each sample of a retraced run is one step, in which the controller decides once.
    pub is_clocked: bool,
    /// The largest size of each drive.
    pub peaks: Vec<f64>,
    /// The survey may have missed a pulse that is shorter than this.
    pub shortest_pulse: f64,
    /// Why the results may be biased beyond the tolerance, in words for the user.
    pub doubts: Vec<String>,
}

pub struct Planner {
    parts: Vec<Arc<Program>>,
    /// One representative of each set of parts that have the same step errors.
    distinct: Vec<Arc<Program>>,
    request: StepRequest,
}

impl Planner {
    pub fn new(parts: Vec<Arc<Program>>, request: StepRequest) -> Self {
        let mut distinct = parts.clone();
        distinct.dedup_by(|a, b| a.has_same_step_errors(b));
        Self { parts, distinct, request }
    }

    pub fn schedule(
        &self,
        mut drives: Option<DrivesRef>,
        threads: usize,
        poll: Poll,
    ) -> Result<Schedule> {
        let mut schedule =
            Schedule { peaks: vec![0.0; self.request.drives], ..Schedule::default() };
        schedule.is_clocked = self.can_be_clocked();
        schedule.longest_step = self.first_step(&schedule);
        if let Some(drives) = drives.as_deref_mut().filter(|_| self.duration() > 0.0) {
            self.survey_run(drives, &mut schedule)?;
        }
        if self.request.dt.is_none() && self.method() != Method::Average {
            if let Some(longest) =
                schedule.pieces.iter().map(|own| own.longest_step).reduce(f64::max)
            {
                schedule.longest_step = schedule.longest_step.min(longest);
            }
            self.limit_step_for_thresholds(&mut schedule);
            let doubt = self.doubt_about_a_close_contest(&schedule);
            schedule.doubts.extend(doubt);
            self.refine(&mut schedule, drives, threads, poll)?;
            if let Some(interval) = self.clock_period() {
                schedule.longest_step =
                    interval / (interval / schedule.longest_step - 1e-9).ceil().max(1.0);
            }
            schedule.is_clocked &= self.longest_sample() <= schedule.longest_step * STEP_SLACK;
        }
        Ok(schedule)
    }

    /// The time between a controller's decisions, where that is fixed. The steps divide it.
    fn clock_period(&self) -> Option<f64> {
        match self.parts[0].control.law() {
            Some(&Law::Held(CallSchedule::AtIntervals(interval))) => interval,
            _ => self.parts[0].estimator.calibration().map(|own| own.sample_time),
        }
    }

    /// Whether each sample may be one step. Through a bandwidth, a clocked record's signal comes
    /// early, so then only a step that the user gave qualifies.
    fn can_be_clocked(&self) -> bool {
        let is_filtered = self.lines().any(|line| line.bandwidth.is_some());
        let default = || self.stated_steps(&self.conditions(true), &self.zero_drives()).recip();
        let longest = self.request.dt.unwrap_or_else(|| if is_filtered { 0.0 } else { default() });
        self.request.is_retraced
            && self.longest_sample() > 0.0
            && self.longest_sample() <= longest * STEP_SLACK
    }

    fn first_step(&self, schedule: &Schedule) -> f64 {
        let (duration, dt) = (self.duration(), self.request.dt);
        let steps = self.stated_steps(&self.conditions(schedule.is_clocked), &self.zero_drives());
        let whole = if duration > 0.0 { duration } else { 1.0 };
        let stated = if steps > 0.0 { steps.recip() } else { whole };
        if self.method() == Method::Average && steps > 0.0 {
            let is_squared =
                self.request.drives == 0 && self.parts.iter().all(|own| own.load.stiffness == 0.0);
            let is_free = is_squared && steps * duration <= MAX_TIME_SCALES;
            return if is_free { dt.unwrap_or(whole) } else { dt.unwrap_or(stated).min(stated) };
        }
        // One step for each sample would pass for a clocked run, which `replay` retraces.
        let is_unlike_clocked = self.request.is_retraced
            && !schedule.is_clocked
            && self.longest_sample() > 0.0
            && self.parts.iter().any(|part| part.differs_when_clocked());
        dt.unwrap_or(if is_unlike_clocked {
            stated.min(self.longest_sample() / 2.0)
        } else {
            stated
        })
    }

    /// An error of order ½ may ask for any number of steps, so it shortens the step by
    /// [`MAX_REFINEMENT`] at most, and beyond that the run warns.
    fn limit_step_for_thresholds(&self, schedule: &mut Schedule) {
        let (conditions, dt) = (self.conditions(schedule.is_clocked), schedule.longest_step);
        let errors = self.errors(&conditions, &schedule.peaks).flatten();
        for error in errors.filter(|error| error.order == Order::Half) {
            // No other error is measured on a tracker's results, so this one has their share too.
            let steps = error.steps(2.0 * conditions.tolerance);
            if steps * dt <= MAX_REFINEMENT {
                schedule.longest_step = schedule.longest_step.min(steps.recip());
                continue;
            }
            return schedule.doubts.push(format!(
                "{} checks its thresholds once a step, and at dt = {dt:.2e} its results may differ by \
                 {:.0e} from those of checking all the time; pass the sample time of your electronics \
                 as dt",
                error.source,
                (error.rate * dt).sqrt()
            ));
        }
    }

    fn timeline(&self, schedule: &Schedule) -> Timeline {
        Timeline {
            times: self.request.times.clone(),
            longest_step: schedule.longest_step,
            period: self.request.period,
            pieces: schedule.pieces.clone(),
        }
    }

    /// The longest step that a run takes, since none crosses a saved time.
    pub fn longest_taken(&self, schedule: &Schedule) -> f64 {
        schedule.longest_step.min(self.longest_sample().max(self.request.times[0]))
    }

    fn conditions(&self, is_clocked: bool) -> Conditions {
        Conditions {
            duration: self.duration(),
            tolerance: self.request.tolerance,
            is_clocked,
            has_rounds: self.request.period.is_some(),
            strength: None,
        }
    }

    /// The sizes of the drives when they are off.
    fn zero_drives(&self) -> Vec<f64> {
        vec![0.0; self.request.drives]
    }

    fn duration(&self) -> f64 {
        self.request.times.last().copied().unwrap_or(0.0)
    }

    fn longest_sample(&self) -> f64 {
        self.request.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
    }

    fn method(&self) -> Method {
        self.parts[0].method
    }

    fn lines(&self) -> impl Iterator<Item = &ReadoutLine> {
        self.parts.iter().flat_map(|part| &part.lines)
    }
}
