//! The master equation that the mean over trajectories obeys.

use super::{Controller, Detector, ShortModel, System};
use crate::Result;
use crate::algebra::Operator;
use crate::error::require;

impl ShortModel {
    /// A model without detectors or feedback, whose one trajectory is the mean of this one's.
    pub fn averaged(&self) -> Result<Self> {
        let system = self.system.averaged(&self.controller)?;
        Ok(Self { system, assumed: None, controller: Controller::None, ..self.clone() })
    }
}

impl<O: Operator> System<O> {
    /// A system without detectors that has this one's mean under the `controller`.
    pub fn averaged(&self, controller: &Controller<O>) -> Result<Self> {
        let no_feedback = vec![O::default(); self.detectors.len()];
        let feedback = match controller {
            Controller::Current(operators) => operators,
            other => {
                require!(
                    matches!(other, Controller::None),
                    "this model's controller acts on an estimate, so its mean obeys no master \
                     equation; use simulate(), or remove the controller"
                );
                &no_feedback
            }
        };
        let mut system = System { detectors: Vec::new(), ..self.clone() };
        for (detector, operator) in self.detectors.iter().zip(feedback) {
            require!(
                operator.is_zero() || detector.is_prompt(),
                "current feedback through a detector with delay or bandwidth obeys no master \
                 equation; use simulate()"
            );
            system.add_averaged_detector(detector, operator)?;
        }
        Ok(system)
    }

    /// Adds the mean effect of a detector whose record drives `feedback` (Wiseman and Milburn).
    fn add_averaged_detector(&mut self, detector: &Detector<O>, feedback: &O) -> Result<()> {
        self.jumps.push(detector.lost());
        if detector.is_photodetector() {
            self.jumps.extend(detector.jumps_with_feedback(feedback)?);
        } else {
            let (c, hamiltonian) = detector.homodyne_with_feedback(feedback)?;
            self.jumps.push(c);
            self.hamiltonian = &self.hamiltonian + &hamiltonian;
        }
        Ok(())
    }
}
