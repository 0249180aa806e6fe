//! What a controller has to compute: the question of the paper's appendix.

use super::pairwise_tables::PairwiseTables;
use super::trackers::TrackerTables;
use crate::Result;
use crate::algebra::{Pauli, PauliSum};
use crate::filter::Equation;
use crate::model::{Controller, Model, Protocol, ShortModel, Signals, State};

/// The Pauli strings whose coefficients can affect a model's feedback, the identity included.
pub struct Coupling<'a> {
    model: &'a ShortModel,
    strings: Vec<Pauli>,
}

/// How many numbers a model's controller updates at each step, and a logical operator among them.
pub fn coupling(model: &Model) -> Result<(usize, Option<Pauli>)> {
    match model.protocol {
        Protocol::None => Ok((0, None)),
        Protocol::Matching(_) => Ok((model.system.detectors.len(), None)),
        _ => {
            let short = model.short("this controller")?;
            let coupling = Coupling::new(&short)?;
            Ok((coupling.size()?, coupling.logical_operator()))
        }
    }
}

impl<'a> Coupling<'a> {
    pub fn new(model: &'a ShortModel) -> Result<Self> {
        let strings = match model.controller.signals() {
            Signals::Exact(signals) if !signals.is_empty() => {
                Equation::new(model, model.assumed_system())?
                    .coupled_to(signals.iter().flat_map(PauliSum::paulis))?
            }
            _ => Vec::new(),
        };
        Ok(Self { model, strings })
    }

    /// How many numbers the controller updates at each step.
    pub fn size(&self) -> Result<usize> {
        if let Signals::Pairwise(blocks) = self.model.controller.signals() {
            return Ok(
                blocks.iter().map(|own| PairwiseTables::size_for(&own.code)).sum::<f64>() as usize
            );
        }
        let Controller::Tracking { rule, .. } = &self.model.controller else {
            return Ok(self.strings.len());
        };
        Ok(TrackerTables::new(rule, &self.model.code, self.model.assumed_system(), &[])?.size())
    }

    /// The lightest logical operator among the strings. Without one, all codewords look alike.
    pub fn logical_operator(&self) -> Option<Pauli> {
        let logicals = self.strings.iter().filter(|&&pauli| self.model.code.is_logical(pauli));
        logicals.min_by_key(|pauli| pauli.weight()).copied()
    }

    /// Whether filters that start in the two states compute the same signals from any record.
    pub fn agree(&self, first: &State, second: &State) -> bool {
        let code = &self.model.code;
        let gap = |&pauli| first.expectation(code, pauli) - second.expectation(code, pauli);
        self.strings.iter().map(gap).all(|gap| gap.abs() < 1e-13)
    }
}
