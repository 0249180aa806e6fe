//! A controller, and how to read its signals off an exact filter.

use super::{Turning, late_current};
use crate::Result;
use crate::algebra::PauliSum;
use crate::filter::{FilterTables, LinearForm, Rates};
use crate::model::{
    CallSchedule, Controller, Feedback, Law, Method, ShortModel, Sign, Signals, State,
};
use crate::step_error::{Conditions, StepError};

pub(crate) struct ControlTables {
    pub controller: Controller,
    turning: Turning,
    pub signals: Vec<LinearForm>,
    /// Rates of change of the signals. For the midpoint: by signal and control. For the implicit
    /// sign: of each signal under its own control.
    pub slopes: Vec<LinearForm>,
    /// Whether every signal arrives at once.
    pub is_prompt: bool,
    /// Whether the controller applies the code's corrections, to a state that starts as a codeword.
    pub corrects_from_codeword: bool,
    pub starts_in_codespace: bool,
}

impl ControlTables {
    /// `filter` is the exact filter that the signals are read off, if there is one.
    pub fn new(
        model: &ShortModel,
        initial: &[State],
        rates: &[Rates],
        method: Method,
        filter: Option<&FilterTables>,
    ) -> Result<Self> {
        let (controller, turning) =
            (model.controller.clone(), Turning::choose(model, rates, method)?);
        let mut tables =
            Self { controller, turning, is_prompt: model.system.is_prompt(), ..Self::idle(&[]) };
        tables.starts_in_codespace = State::codewords(initial).is_some();
        let Some(feedback) = model.controller.feedback() else { return Ok(tables) };
        tables.corrects_from_codeword =
            tables.starts_in_codespace && feedback.corrected_syndromes(&model.code).is_some();
        let (Signals::Exact(signals), Some(filter)) = (&feedback.signals, filter) else {
            return Ok(tables);
        };
        tables.signals = signals.iter().map(|signal| filter.form(signal)).collect();
        for (at, signal) in signals.iter().enumerate() {
            let controls = match (turning, &feedback.law) {
                (Turning::Implicit, _) => at..at + 1,
                (Turning::Midpoint, law) if !matches!(law, Law::Threshold { .. }) => {
                    0..feedback.operators.len()
                }
                _ => 0..0,
            };
            for control in controls {
                tables.slopes.push(filter.form(&feedback.slope(signal, control)?));
            }
        }
        Ok(tables)
    }

    /// A controller that leaves the amplitudes of these `operators` at zero.
    pub fn idle(operators: &[PauliSum]) -> Self {
        let (law, signals) = (Law::Held(CallSchedule::EveryStep), Signals::Exact(Vec::new()));
        let feedback = Feedback { law, strength: 0.0, operators: operators.to_vec(), signals };
        Self {
            controller: if operators.is_empty() {
                Controller::None
            } else {
                Controller::Feedback(feedback)
            },
            turning: Turning::Clocked,
            signals: Vec::new(),
            slopes: Vec::new(),
            is_prompt: true,
            corrects_from_codeword: false,
            starts_in_codespace: true,
        }
    }

    pub fn law(&self) -> Option<&Law> {
        self.controller.feedback().map(|feedback| &feedback.law)
    }

    /// How the controls' turn is taken in a run that `is_clocked` or not. A sign that the user has
    /// chosen stays.
    pub fn turning(&self, is_clocked: bool) -> Turning {
        let is_chosen = matches!(self.law(), Some(Law::BangBang(Sign::Implicit)));
        if is_clocked && !is_chosen { Turning::Clocked } else { self.turning }
    }

    pub fn step_errors(&self, rates: &Rates<f64>, conditions: &Conditions) -> Vec<StepError> {
        let turning = self.turning(conditions.is_clocked);
        match self.controller.feedback() {
            Some(own) => {
                turning.step_errors(own, self.corrects_from_codeword, rates, conditions).into()
            }
            None => late_current::step_errors(rates, turning != Turning::Clocked, conditions),
        }
    }
}
