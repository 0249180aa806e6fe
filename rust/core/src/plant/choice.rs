//! Which plant a model runs on when the user leaves that open.

use super::frame_tables::FrameTables;
use crate::algebra::PauliSum;
use crate::filter::Equation;
use crate::limits;
use crate::model::{Controller, Method, Model, Signals, State};

/// Up to this many generators, an open loop is cheap enough to keep its conditioned state.
const CHEAP_GENERATORS: usize = 8;
/// A state vector's samples scatter more, so it has to be this many times smaller to pay. Under
/// feedback most of the scatter comes from the record, which both plants have.
const MARGIN: usize = 16;
const MARGIN_UNDER_FEEDBACK: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Representation {
    /// The cheapest.
    Automatic,
    /// The same, for a caller that sees single trajectories. If the density plant can run, only
    /// the pairwise filter gives it up for a ket.
    Visible,
    /// The state conditioned on the record.
    Density,
    /// The state conditioned on the noise as well.
    Ket,
    /// The true Pauli error.
    Frame,
}

pub fn prefers_frame(model: &Model, initial: &[State], method: Method) -> bool {
    let is_faster = matches!(model.controller, Controller::Tracking { .. })
        || model.code.generators().len() > CHEAP_GENERATORS;
    is_faster && FrameTables::obstacle(model, initial, method).is_none()
}

pub(super) fn prefers_ket(model: &Model, initial: &[State], wanted: Representation) -> bool {
    let margin = match model.controller.signals() {
        Signals::Pairwise(_) => MARGIN_UNDER_FEEDBACK,
        // Without detectors a density matrix gives the exact mean. Under an exact filter it either
        // serves as that filter, or costs about as much.
        Signals::Exact(signals) => {
            let is_open = signals.is_empty() && !model.system.detectors.is_empty();
            if !is_open || wanted == Representation::Visible {
                return false;
            }
            MARGIN
        }
    };
    let qubits = model.code.qubits();
    let is_larger = || {
        let seeds = State::all_physical(initial, &model.code)?;
        Equation::new(model, &model.system)?
            .reaches_more_than(seeds.iter().flat_map(PauliSum::paulis), margin << (qubits + 1))
    };
    limits::AMPLITUDES.check_bits("", qubits).is_ok() && is_larger().unwrap_or(true)
}
