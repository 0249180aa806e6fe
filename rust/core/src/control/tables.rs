//! A controller, and how to read its signals off an exact filter.

use super::{Turning, late_current};
use crate::Result;
use crate::algebra::Operator;
use crate::estimator::SignalForms;
use crate::filter::Rates;
use crate::model::{
    CallSchedule, Controller, Feedback, Law, Method, ShortModel, Sign, Signals, State,
};
use crate::step_error::{Conditions, StepError};

/// What a controller's scheme and errors depend on, besides the rates.
pub(crate) struct Setting {
    pub is_prompt: bool,
    pub starts_in_codespace: bool,
    /// The syndrome of each control, if all are among the code's corrections.
    pub corrected_syndromes: Option<Vec<u64>>,
}

impl Setting {
    pub fn new(model: &ShortModel, initial: &[State]) -> Self {
        Self {
            is_prompt: model.system.is_prompt(),
            starts_in_codespace: State::codewords(initial).is_some(),
            corrected_syndromes: model
                .controller
                .feedback()
                .and_then(|own| own.corrected_syndromes(&model.code)),
        }
    }
}

pub(crate) struct ControlTables {
    /// Its operators are compiled into the plant and the estimator.
    pub controller: Controller<()>,
    turning: Turning,
    pub signals: SignalForms,
    /// Rates of change of the signals. For the midpoint: by signal and control. For the implicit
    /// sign: of each signal under its own control.
    pub slopes: SignalForms,
    /// Whether every signal arrives at once.
    pub is_prompt: bool,
    /// Whether the controller applies the code's corrections, to a state that starts as a codeword.
    pub corrects_from_codeword: bool,
    pub starts_in_codespace: bool,
}

impl ControlTables {
    /// `compile` prepares signals for the exact filter that they are read off.
    pub fn new<O: Operator>(
        controller: &Controller<O>,
        setting: &Setting,
        rates: &[Rates],
        method: Method,
        compile: impl Fn(&[O]) -> SignalForms,
    ) -> Result<Self> {
        let outline = controller.map(|_| (), |_| ());
        let turning = Turning::choose(&outline, setting, rates, method)?;
        let &Setting { is_prompt, starts_in_codespace, .. } = setting;
        let mut tables = Self {
            controller: outline,
            turning,
            is_prompt,
            starts_in_codespace,
            corrects_from_codeword: starts_in_codespace && setting.corrected_syndromes.is_some(),
            ..Self::idle(0)
        };
        let Some(feedback @ Feedback { signals: Signals::Exact(signals), .. }) =
            controller.feedback()
        else {
            return Ok(tables);
        };
        let mut slopes = Vec::new();
        for (at, signal) in signals.iter().enumerate() {
            let controls = match (turning, &feedback.law) {
                (Turning::Implicit, _) => at..at + 1,
                (Turning::Midpoint, law) if !matches!(law, Law::Threshold { .. }) => {
                    0..feedback.operators.len()
                }
                _ => 0..0,
            };
            for control in controls {
                slopes.push(signal.gradient(&feedback.operators[control])?);
            }
        }
        (tables.signals, tables.slopes) = (compile(signals), compile(&slopes));
        Ok(tables)
    }

    /// A controller that leaves the amplitudes of so many `controls` at zero.
    pub fn idle(controls: usize) -> Self {
        let (law, signals) = (Law::Held(CallSchedule::EveryStep), Signals::Exact(Vec::new()));
        let feedback = Feedback { law, strength: 0.0, operators: vec![(); controls], signals };
        Self {
            controller: if controls == 0 {
                Controller::None
            } else {
                Controller::Feedback(feedback)
            },
            turning: Turning::Clocked,
            signals: SignalForms::NONE,
            slopes: SignalForms::NONE,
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
