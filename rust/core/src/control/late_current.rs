//! The error of current feedback through a delay or a bandwidth.
//!
//! What is due in the first half of a step kicks the state before it, and the rest after it.

use crate::filter::Rates;
use crate::model::ReadoutLine;
use crate::step_error::{Conditions, STRANG, StepError, steps_per_time};

const SOURCE: &str = "the late feedback";

/// The step errors of late feedback. With `is_halved` false, all of a step's kicks follow it.
pub fn step_errors(rates: &Rates<f64>, is_halved: bool, conditions: &Conditions) -> Vec<StepError> {
    let each = rates.late_feedback.iter().flat_map(|&(rate, line)| {
        let first = one_sided_errors(rate, line, rates, conditions.duration);
        let second = symmetric_errors(rate, line, rates, conditions.duration);
        let steps = |errors: &[StepError]| steps_per_time(errors, conditions.tolerance);
        // In a step far longer than the lag, halving changes nothing.
        if is_halved && steps(&second) < steps(&first) { second } else { first }
    });
    // Kicks of the size √dt leave out the area that they enclose, whose mean effect is a dephasing
    // of dt ‖F‖⁴ / 4 at most. It builds up until ‖F‖² has dephased the state anyway.
    let area =
        rates.noncommuting_kicks * (rates.noncommuting_kicks * conditions.duration).min(1.0) / 4.0;
    each.chain([StepError::first(SOURCE, area)]).collect()
}

/// The line's lag, and how much it changes the results over the `duration`, capped at 1.
fn lag_effect(rate: f64, line: ReadoutLine, rates: &Rates<f64>, duration: f64) -> (f64, f64) {
    let lag = line.delay + line.bandwidth.map_or(0.0, f64::recip);
    (lag, (rate * lag * (rates.total() + rate) * duration / 2.0).min(1.0))
}

/// The errors when all kicks follow the step. Half a step adds to the lag, and the audit finds half
/// of that bound to be enough.
fn one_sided_errors(
    rate: f64,
    line: ReadoutLine,
    rates: &Rates<f64>,
    duration: f64,
) -> [StepError; 2] {
    let (lag, lag_effect) = lag_effect(rate, line, rates, duration);
    [
        StepError::second(SOURCE, 6.0 * STRANG * rate),
        StepError::first(SOURCE, (rate + lag_effect / lag) / 4.0),
    ]
}

/// The errors when the kicks are split around the step. The steps have to resolve the line's
/// response, and sample it as the midpoint rule does.
fn symmetric_errors(
    rate: f64,
    line: ReadoutLine,
    rates: &Rates<f64>,
    duration: f64,
) -> [StepError; 2] {
    let (lag, lag_effect) = lag_effect(rate, line, rates, duration);
    let sampling = ((lag_effect + rate * lag).min(1.0) / 12.0).sqrt() / lag;
    [
        StepError::second(SOURCE, 2.0 * STRANG * rate + sampling),
        StepError::fixed(SOURCE, line.bandwidth.unwrap_or(line.delay.recip())),
    ]
}
