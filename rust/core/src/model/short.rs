//! A model of up to 64 qubits, in the Pauli sums that states are built from.

use std::sync::Arc;

use super::{Controller, Feedback, Model, Protocol, System};
use crate::Result;
use crate::algebra::LongOperator;
use crate::code::Code;

#[derive(Debug, Clone)]
pub struct ShortModel {
    pub code: Arc<Code>,
    pub system: System,
    pub assumed: Option<System>,
    pub controller: Controller,
    pub has_rounds: bool,
}

impl ShortModel {
    /// The system as the estimator sees it.
    pub fn assumed_system(&self) -> &System {
        self.assumed.as_ref().unwrap_or(&self.system)
    }

    /// The true system and, if there is one, the assumed.
    pub fn systems(&self) -> impl Iterator<Item = &System> {
        [&self.system].into_iter().chain(&self.assumed)
    }
}

impl Model {
    /// The model as a [`ShortModel`], or an error that names `subject` if it has over 64 qubits.
    pub fn short(&self, subject: &str) -> Result<ShortModel> {
        let mut model = self.short_without_controller(subject)?;
        model.controller = self.controller(&model.code, model.assumed_system())?;
        Ok(model)
    }

    /// [`short`](Self::short) without the controller, whose signals may be too large to write out.
    pub fn short_without_controller(&self, subject: &str) -> Result<ShortModel> {
        let code = self.code.short(subject)?.clone();
        let short = |long: &System<LongOperator>| {
            let system = long.map(LongOperator::short);
            System { hamiltonian: system.hamiltonian.hermitian_part(), ..system }
        };
        let (system, assumed) = (short(&self.system), self.assumed.as_ref().map(short));
        let (controller, has_rounds) = (Controller::None, self.has_rounds);
        Ok(ShortModel { code, system, assumed, controller, has_rounds })
    }

    fn controller(&self, code: &Code, assumed_system: &System) -> Result<Controller> {
        let short = |all: &[LongOperator]| all.iter().map(LongOperator::short).collect();
        let blocks = self.blocks.iter().map(|block| block.short("a block").cloned());
        let blocks: Vec<_> = blocks.collect::<Result<_>>()?;
        let feedback = match &self.protocol {
            Protocol::None | Protocol::Matching(_) => return Ok(Controller::None),
            Protocol::Current(operators) => return Ok(Controller::Current(short(operators))),
            Protocol::Tracking { rule, pulses } => {
                return Ok(Controller::Tracking { rule: rule.clone(), pulses: *pulses });
            }
            Protocol::TowardCodespace { law, strength, filter } => {
                Feedback::toward_codespace(law.clone(), *strength, &blocks, *filter)?
            }
            Protocol::Heuristic { strength, filter } => {
                Feedback::heuristic(*strength, &blocks, assumed_system, *filter)?
            }
            Protocol::Estimate(operators) => Feedback::estimate(short(operators), assumed_system),
            Protocol::Custom { calls, strength, operators, signals } => {
                let signals = signals.as_deref().map(short);
                Feedback::custom(*calls, *strength, short(operators), signals, || code.projector())?
            }
        };
        Ok(Controller::Feedback(feedback))
    }
}
