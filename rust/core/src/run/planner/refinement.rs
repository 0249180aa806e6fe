//! Shortening the steps until the bias that builds up over a run is within the tolerance.

use std::sync::Arc;

use super::{MAX_REFINEMENT, Planner, Schedule, ket_pilot, mean_pilot, qudit_pilot};
use crate::Result;
use crate::filter::splitting_rate;
use crate::model::Method;
use crate::plant::Representation;
use crate::run::{Drives, DrivesRef, Poll, Program};
use crate::step_error::STATED_SHARE;

/// The biases of independent blocks add up until their product is too small to matter.
const MAX_BLOCKS_SUMMED: usize = 10;
/// Each round aims this much below the step that the order predicts, so that one is mostly enough.
const MARGIN: f64 = 1.1;
/// A ket's pilot costs as much as 20 trajectories. So a bound is used without a measurement if it
/// asks for under 1.5 times the steps, which is this many times the bias.
const BOUND_WORTH_MEASURING: f64 = 2.25;

impl Planner {
    pub(super) fn refine(
        &self,
        schedule: &mut Schedule,
        mut drives: Option<DrivesRef>,
        threads: usize,
        poll: Poll,
    ) -> Result<()> {
        let allowed = (1.0 - STATED_SHARE) * self.request.tolerance;
        // A monitored plant starts from a rough guess, and a trial at a step far too long says little.
        let (mut refinement_left, most_at_once) = match self.parts[0].rates[0].is_monitored {
            true => (MAX_REFINEMENT.powi(2), 8.0),
            false => (MAX_REFINEMENT, MAX_REFINEMENT),
        };
        let bias = loop {
            let mut biases = Vec::new();
            for part in &self.parts {
                let drives = drives.as_deref_mut().map(|own| own as &mut dyn Drives);
                biases.push(self.accumulated_bias(part, schedule, allowed, drives, threads, poll)?);
            }
            biases.sort_by(|a, b| b.total_cmp(a));
            let bias: f64 = biases.iter().take(MAX_BLOCKS_SUMMED).sum();
            if bias <= allowed || refinement_left <= 1.0 {
                break bias;
            }
            let factor = (MARGIN * (bias / allowed).powf(self.order().recip()))
                .min(refinement_left)
                .min(most_at_once);
            schedule.longest_step = self.longest_taken(schedule) / factor;
            schedule.pieces.iter_mut().for_each(|piece| piece.longest_step /= factor);
            refinement_left /= factor;
        };
        if bias > self.request.tolerance {
            schedule.doubts.push(format!(
                "even at dt = {:.2e} the means may be biased by {:.0e}; pass a smaller dt, or shorten \
                 the run",
                schedule.longest_step,
                bias.min(1.0)
            ));
        }
        Ok(())
    }

    fn order(&self) -> f64 {
        if self.method() == Method::Split { 2.0 } else { 1.0 }
    }

    /// The accumulated bias of one part: a bound where that is small enough, and otherwise a
    /// measurement.
    fn accumulated_bias(
        &self,
        part: &Arc<Program>,
        schedule: &Schedule,
        allowed: f64,
        drives: Option<DrivesRef>,
        threads: usize,
        poll: Poll,
    ) -> Result<f64> {
        let (rates, dt, duration) =
            (part.rates[0].at(&schedule.peaks), self.longest_taken(schedule), self.duration());
        let bound = match part.method {
            Method::Split => (splitting_rate(&rates, 0.0, duration) * dt).powi(2),
            // Euler's step lacks (L dt)² / 2, where L is up to twice the total rate.
            _ => 2.0 * rates.total().powi(2) * dt * duration,
        };
        let own = allowed / self.parts.len().min(MAX_BLOCKS_SUMMED) as f64;
        let is_driven = drives.is_some() && rates.dissipation() > 0.0 && duration > 0.0;
        match part.plant() {
            _ if rates.is_monitored => {
                qudit_pilot::bias(part, self.timeline(schedule), drives, threads, poll)
            }
            Representation::Density if is_driven || bound > own => {
                let change =
                    mean_pilot::change_on_halving(part, &self.timeline(schedule), drives, poll)?;
                Ok(change / (1.0 - (-self.order()).exp2()))
            }
            // The pieces of a driven ket keep to the bound.
            Representation::Ket if drives.is_some() => Ok(0.0),
            Representation::Ket if bound > BOUND_WORTH_MEASURING * own => {
                let measured =
                    ket_pilot::bias(part, &self.timeline(schedule), dt, own, threads, poll)?;
                Ok(measured.map_or(bound, |bias| bias.min(bound)))
            }
            _ => Ok(bound),
        }
    }
}
