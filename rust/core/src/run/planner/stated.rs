//! The errors that a compiled model states, and the steps and the doubts that follow from them.

use super::{Planner, Schedule};
use crate::control::Turning;
use crate::estimator::EstimatorTables;
use crate::filter::{Rates, fewest_ito_steps, ito_errors, split_errors};
use crate::model::{Controller, Law, Method, ReadoutLine};
use crate::plant::{FrameTables, PlantTables, Representation, fluctuations};
use crate::run::Program;
use crate::step_error::{Conditions, Order, StepError, steps_per_time};

/// A given step warns if it is this many times too long for the errors of second order, which are
/// then 25 times the tolerance. The errors of first order are those of the user's own clock.
pub const COARSE_FACTOR: f64 = 5.0;
/// The factor at which a given step warns, for a request of [`Order::Fixed`]. Matching, for one,
/// still works at 1.5 steps a window.
const COARSE_FACTOR_FOR_FIXED: f64 = 12.0;

impl Program {
    /// The errors of this part's steps, where one of its systems has these `rates`.
    pub(super) fn step_errors(
        &self,
        rates: &Rates<f64>,
        conditions: &Conditions,
    ) -> Vec<StepError> {
        if self.method == Method::Average {
            // Each step is an exact exponential. Longer ones gain nothing, and resist Ctrl-C.
            return vec![StepError::fixed("the model", rates.total())];
        }
        let is_uncontrolled = matches!(self.control.controller, Controller::None);
        let is_classical = matches!(&self.plant, PlantTables::Frame(own) if own.gauge.is_none());
        let mut errors = match self.plant() {
            Representation::Frame if is_uncontrolled && is_classical => {
                FrameTables::step_errors(rates, &self.lines).into()
            }
            // A stepper does not say how far it will go, so no trial can shorten a first guess.
            _ if rates.is_monitored && conditions.duration > 0.0 => {
                crate::qudit::step_errors(rates).into()
            }
            _ => split_errors(rates),
        };
        errors.extend(fluctuations::step_errors(rates, conditions));
        errors.extend(self.control.step_errors(rates, conditions));
        match &self.estimator {
            // A calibrated tracker has a clock of its own, whatever the steps.
            own if own.calibration().is_some() => {}
            EstimatorTables::Tracker(own) => {
                errors.extend(own.step_errors(rates, &self.lines, conditions));
                errors.extend(
                    (!self.control.starts_in_codespace).then(|| own.initial_error_lead(rates)),
                );
            }
            EstimatorTables::Matching(own) => errors.push(own.step_errors()),
            _ => {}
        }
        if self.method != Method::Split {
            errors.extend(ito_errors(
                &errors,
                rates,
                self.feedback_rate(rates, conditions),
                conditions.duration,
            ));
        }
        errors
    }

    /// The steps per unit time of a default run. Errors of order ½ are left for later.
    pub(super) fn default_steps(&self, rates: &Rates<f64>, conditions: &Conditions) -> f64 {
        let mut errors = self.step_errors(rates, conditions);
        errors.retain(|error| error.order != Order::Half);
        steps_per_time(&errors, conditions.tolerance)
    }

    /// The steps per unit time below which a given step causes a warning.
    pub(super) fn fewest_steps(&self, rates: &Rates<f64>, conditions: &Conditions) -> f64 {
        let each = self.step_errors(rates, conditions).into_iter().map(|error| match error.order {
            Order::Second => error.steps(conditions.tolerance) / COARSE_FACTOR,
            Order::Fixed => error.rate / COARSE_FACTOR_FOR_FIXED,
            _ => 0.0,
        });
        let least: f64 = each.sum();
        match self.method {
            Method::Split => least,
            Method::Average => 0.0,
            _ => fewest_ito_steps(rates, self.feedback_rate(rates, conditions))
                .max(least)
                .min(10.0 * least),
        }
    }

    pub(super) fn feedback_rate(&self, rates: &Rates<f64>, conditions: &Conditions) -> f64 {
        let declared = self.control.controller.feedback().map_or(0.0, |own| own.strength);
        conditions.strength.unwrap_or(declared) * rates.feedback
    }

    pub(super) fn differs_when_clocked(&self) -> bool {
        self.control.turning(false) != Turning::Clocked
            && !matches!(self.estimator, EstimatorTables::Tracker(_))
            || !self.lines.iter().all(ReadoutLine::is_prompt)
    }

    pub(super) fn has_same_step_errors(&self, other: &Self) -> bool {
        let facts = |part: &Self| {
            (part.plant(), part.control.turning(false), part.control.corrects_from_codeword)
        };
        let decodes =
            matches!(self.estimator, EstimatorTables::Tracker(_) | EstimatorTables::Matching(_));
        !decodes
            && (&self.rates, &self.lines, facts(self)) == (&other.rates, &other.lines, facts(other))
    }
}

impl Planner {
    /// Each part with the rates of each of its systems, for drives of these `sizes`.
    pub(super) fn systems<'a>(
        &'a self,
        sizes: &'a [f64],
    ) -> impl Iterator<Item = (&'a Program, Rates<f64>)> {
        self.distinct
            .iter()
            .flat_map(|part| part.rates.iter().map(|rates| (&**part, rates.at(sizes))))
    }

    pub(super) fn errors<'a>(
        &'a self,
        conditions: &'a Conditions,
        sizes: &'a [f64],
    ) -> impl Iterator<Item = Vec<StepError>> {
        self.systems(sizes).map(|(part, rates)| part.step_errors(&rates, conditions))
    }

    pub(super) fn stated_steps(&self, conditions: &Conditions, sizes: &[f64]) -> f64 {
        self.systems(sizes)
            .map(|(part, rates)| part.default_steps(&rates, conditions))
            .fold(0.0, f64::max)
    }

    fn fewest_steps_under(&self, conditions: &Conditions) -> f64 {
        let undriven = self.zero_drives();
        self.systems(&undriven)
            .map(|(part, rates)| part.fewest_steps(&rates, conditions))
            .fold(0.0, f64::max)
    }

    /// A step that makes fewer steps per unit time than this is too coarse. The drives have pieces.
    pub fn fewest_steps(&self, schedule: &Schedule) -> f64 {
        self.fewest_steps_under(&self.conditions(schedule.is_clocked))
    }

    /// The source of the error that asks for the most steps.
    pub fn main_source(&self, schedule: &Schedule) -> &'static str {
        let conditions = self.conditions(schedule.is_clocked);
        let errors = self.errors(&conditions, &schedule.peaks).flatten();
        let steps = |error: &StepError| error.steps(conditions.tolerance);
        let second = errors.filter(|error| matches!(error.order, Order::Second | Order::Fixed));
        second
            .max_by(|a, b| steps(a).total_cmp(&steps(b)))
            .map_or("the model", |error| error.source)
    }

    /// A bound on the rate of errors and clicks in any one part. Noise on qudits comes in no jumps.
    pub fn jump_rate(&self, schedule: &Schedule) -> f64 {
        self.systems(&schedule.peaks)
            .map(|(_, rates)| if rates.is_monitored { 0.0 } else { rates.noise } + rates.clicks)
            .fold(0.0, f64::max)
    }

    /// The steps per unit time that a caller's amplitudes need up to a `duration`, if they are as
    /// large as `amplitude` and it is they that need them. Otherwise zero.
    pub fn steps_for_amplitudes(&self, schedule: &Schedule, amplitude: f64, duration: f64) -> f64 {
        // A fifth more than the stated steps would add a fifth of the tolerance.
        const LEEWAY: f64 = 1.2;
        let steps = |strength| {
            let conditions = Conditions {
                duration,
                strength: Some(strength),
                ..self.conditions(schedule.is_clocked)
            };
            match self.request.dt {
                Some(_) => self.fewest_steps_under(&conditions),
                None => self.stated_steps(&conditions, &self.zero_drives()) / LEEWAY,
            }
        };
        let is_exact = |(part, rates): (&Program, Rates<f64>)| {
            part.control.turning(schedule.is_clocked) == Turning::Plain
                && rates.controls_commute
                && rates.dissipation() + rates.against_controls == 0.0
        };
        let is_exact = self.request.drives == 0 && self.systems(&[]).all(is_exact);
        let needed = steps(amplitude);
        if is_exact || needed <= LEEWAY * steps(0.0) { 0.0 } else { needed }
    }

    /// A sign law that only just holds a drift has a limit that depends on the scheme. With
    /// `H = 0.95 λ`, one qubit's fidelity moved by 0.05 when the default step was halved.
    pub(super) fn doubt_about_a_close_contest(&self, schedule: &Schedule) -> Option<String> {
        let conditions = self.conditions(schedule.is_clocked);
        let is_close = |(part, rates): (&Program, Rates<f64>)| {
            let (rate, drift) = (part.feedback_rate(&rates, &conditions), rates.syndrome_mixing);
            // The drift is a sum, which all the controls may share.
            matches!(part.control.law(), Some(Law::BangBang(_)))
                && (0.75 * rate..1.25 * rate * part.controls() as f64).contains(&drift)
        };
        self.systems(&schedule.peaks).any(is_close).then(|| {
            "BangBang works against a term of nearly its own strength, where the result depends on \
             how often the sign may switch; pass the sample time of your electronics as dt"
                .into()
        })
    }

    /// The bias that noise with memory builds up by a `duration`, over `dt²`.
    pub fn noise_drift(&self, schedule: &Schedule, duration: f64) -> f64 {
        let each = self.systems(&schedule.peaks);
        each.map(|(_, rates)| fluctuations::phase_drift(&rates, duration)).fold(0.0, f64::max)
    }

    /// An Itô step lengthens a turning state by this rate times `dt`, in each unit of time.
    pub fn ito_growth(&self, schedule: &Schedule) -> f64 {
        let each = self.systems(&schedule.peaks).map(|(_, rates)| 2.0 * rates.hamiltonian.powi(2));
        if matches!(self.method(), Method::Split | Method::Average) {
            0.0
        } else {
            each.fold(0.0, f64::max)
        }
    }

    /// The angle `λ dt` of a default step, under a plain sign whose corrections do not commute. No
    /// stated error covers the bias that grows with it. Otherwise zero.
    pub fn unstated_sign_angle(&self, schedule: &Schedule) -> f64 {
        let conditions = self.conditions(schedule.is_clocked);
        let slow = self.systems(&schedule.peaks).filter(|(part, rates)| {
            matches!(part.control.law(), Some(Law::BangBang(_))) && !rates.controls_commute
        });
        let rate =
            slow.map(|(part, rates)| part.feedback_rate(&rates, &conditions)).fold(0.0, f64::max);
        if self.request.dt.is_none() { rate * self.longest_taken(schedule) } else { 0.0 }
    }
}
