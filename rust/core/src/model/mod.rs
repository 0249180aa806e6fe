//! What a simulation is about, before anything is compiled. Nothing here imports what runs.
//!
//! A [`Model`] has any number of qubits. What runs is one of two views of it: a [`ShortModel`],
//! whose strings fit two words, or a [`PauliModel`], which has only errors and checks.

mod average;
mod codewords;
mod controller;
mod feedback;
mod fluctuation;
mod idle;
mod law;
mod method;
mod pauli;
mod probe;
mod qudit;
mod short;
mod signals;
mod state;
mod subsystems;
mod system;
mod tracker;

pub use codewords::CodewordCode;
pub use controller::{Controller, Protocol};
pub use feedback::{Feedback, FilterKind};
pub use fluctuation::{Fluctuation, Lorentzian, Process};
pub use idle::DecayMode;
pub use law::{CallSchedule, Law, Sign};
pub use method::Method;
pub use pauli::{Check, PauliModel, PauliSystem};
pub use probe::Probe;
pub use qudit::{QuditModel, QuditProbe, StateFactor};
pub use short::ShortModel;
pub use signals::{BlockSignals, SignalKind, Signals};
pub use state::{Factor, ProductState, State};
pub use subsystems::{Mixture, Subsystems};
pub use system::{Detector, ReadoutLine, System};
pub use tracker::{
    Calibration, ChannelLevels, CorrelatorRule, ExponentialRule, MatchingRule, Readout, Rule,
    RuleKind, SignalScale, WindowRule, gauge_channels, not_a_stabilizer_error, stabilizer_channels,
};

use crate::Result;
use crate::algebra::{LongOperator, LongPauli};
use crate::code::AnyCode;

/// A description of the whole feedback loop: code, system and controller.
#[derive(Debug, Clone)]
pub struct Model {
    pub code: AnyCode,
    /// The copies that make up the code, each on all of its qubits.
    pub blocks: Vec<AnyCode>,
    pub system: System<LongOperator>,
    /// What the estimator takes the system to be, if not the truth. It has the same channels.
    pub assumed: Option<System<LongOperator>>,
    pub protocol: Protocol,
    /// Whether the timeline holds rounds of discrete correction.
    pub has_rounds: bool,
}

impl Model {
    /// The usual setting of a test or a benchmark, without a controller: each of the code's
    /// corrections is an error of this `rate`, and the `measured` strings have this `strength`.
    pub fn standard_setup(
        code: AnyCode,
        measured: &[&str],
        rate: f64,
        strength: f64,
    ) -> Result<Self> {
        let scaled = |pauli, size: f64| LongOperator(vec![(pauli, size.into())]);
        let errors =
            code.long.corrections().iter().map(|own| scaled(own.clone(), rate.sqrt()).into());
        let detectors = measured
            .iter()
            .map(|own| Ok(Detector::homodyne(scaled(LongPauli::parse(own)?, 1.0), strength)));
        let system = System {
            jumps: errors.collect(),
            detectors: detectors.collect::<Result<_>>()?,
            ..System::default()
        };
        let blocks = vec![code.clone()];
        Ok(Self {
            code,
            blocks,
            system,
            assumed: None,
            protocol: Protocol::None,
            has_rounds: false,
        })
    }

    /// The `states`, each in logical form if it lies in the codespace.
    pub fn simplified(&self, states: Vec<State>) -> Vec<State> {
        let Ok(code) = self.code.short("") else { return states };
        states.into_iter().map(|state| state.simplified(code)).collect()
    }
}
