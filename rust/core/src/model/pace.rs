//! The default time step, from a model's rates alone, so that it scales with them.
//!
//! Each process asks for a number of steps per unit of its own time scale, and the requests add.

use super::{Detector, Model};
use crate::algebra::PauliSum;
use crate::control::Controller;
use crate::filter::Method;

/// Feedback on an estimate reacts one step late, and a switching law chatters.
const FEEDBACK: f64 = 150.0;
/// Measuring a Pauli string is exact, so only its interplay with the rest needs resolving.
const PARITY: f64 = 25.0;
/// A Kraus step, a click and a kick are accurate to first order only.
const GENERAL_DETECTOR: f64 = 400.0;
const HAMILTONIAN: f64 = 100.0;
const NOISE: f64 = 50.0;
/// Chatter of angle `λ dt` under measurement acts as noise; this share of the true noise is allowed.
const CHATTER_SHARE: f64 = 0.02;

/// How finely a model needs to be stepped.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// Infinite if nothing ever happens.
    pub default_step: f64,
    /// Longer steps deserve a warning.
    pub coarse_step: f64,
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

/// The rate of the process `D[c]`.
fn rate(c: &PauliSum) -> f64 {
    (&c.adjoint() * c).norm()
}

fn coupling(detector: &Detector) -> f64 {
    detector.strength * rate(&detector.operator)
}

impl Model {
    /// `peaks` bounds the size of each time-dependent coefficient.
    pub fn pace(&self, method: Method, peaks: &[f64]) -> Pace {
        let system = &self.system;
        let drives = system.drives.iter().map(|(index, term)| peaks[*index] * term.spread());
        let hamiltonian = system.hamiltonian.spread() + drives.sum::<f64>();
        let noise: f64 = system.jumps.iter().map(rate).sum();
        let feedback = self.controller.strength();
        let (parities, others): (Vec<_>, Vec<_>) =
            system.detectors.iter().partition(|detector| detector.as_parity().is_some());
        let parities = parities.into_iter().map(coupling);
        // Commuting detectors add up only through something that turns the state against them all.
        let parity = if feedback + hamiltonian > 0.0 { parities.sum() } else { largest(parities) };
        let general = others.iter().map(|d| coupling(d) + d.dark_rate.unwrap_or(0.0));

        let steps = FEEDBACK * feedback
            + PARITY * parity
            + GENERAL_DETECTOR * (general.sum::<f64>() + self.kick_rate())
            + HAMILTONIAN * hamiltonian
            + NOISE * noise
            + self.controller.sampling_rate();
        let strongest_noise = largest(system.jumps.iter().map(rate));
        let chatter = feedback * (parity / (CHATTER_SHARE * strongest_noise)).sqrt();
        let refined = if strongest_noise > 0.0 { chatter.clamp(steps, 4.0 * steps) } else { steps };

        let coarse = 5.0 / steps;
        let (finer, coarse_step) = match method {
            Method::Split => (1.0, coarse),
            // Their explicit rotations inflate the state, which hides a noise rate of λ² dt.
            Method::Euler | Method::Milstein if feedback > 0.0 => {
                (40.0, (0.1 * strongest_noise / feedback.powi(2)).max(coarse / 10.0).min(coarse))
            }
            Method::Euler | Method::Milstein => (10.0, coarse),
            Method::Average => (5.0, f64::INFINITY),
        };
        Pace { default_step: 1.0 / (finer * refined), coarse_step }
    }

    /// The rate of the noise that current feedback lets in from homodyne detectors.
    fn kick_rate(&self) -> f64 {
        let Controller::Current(operators) = &self.controller else { return 0.0 };
        let channels = self.system.detectors.iter().zip(operators);
        channels.filter(|(detector, _)| !detector.counts()).map(|(_, f)| f.spread().powi(2)).sum()
    }
}
