//! What a control law reads off the estimator.

use std::sync::Arc;

use crate::Result;
use crate::algebra::{Operator, Pauli, PauliSum, Signed, walsh_hadamard};
use crate::code::Code;

#[derive(Debug, Clone)]
pub enum Signals<O = PauliSum> {
    /// The exact filter's expectation of each of these operators.
    Exact(Vec<O>),
    /// The signals of one pairwise filter for each block.
    Pairwise(Vec<BlockSignals>),
}

impl<O> Signals<O> {
    pub fn count(&self) -> usize {
        match self {
            Self::Exact(operators) => operators.len(),
            Self::Pairwise(blocks) => blocks.iter().map(BlockSignals::count).sum(),
        }
    }
}

/// Signals that depend only on a block's syndromes, and on the coherence between those that a
/// correction `F` links.
#[derive(Debug, Clone)]
pub struct BlockSignals {
    pub code: Arc<Code>,
    pub kind: SignalKind,
}

#[derive(Debug, Clone)]
pub enum SignalKind {
    /// `-i[Π, F]` for each `F`.
    Overlap,
    /// `W - FWF` and `-i[W, F]` for each `F`, where `W` is minus the weight of the recovery.
    Weight,
    Stabilizers(Vec<Signed>),
}

impl BlockSignals {
    pub fn count(&self) -> usize {
        match &self.kind {
            SignalKind::Overlap => self.code.corrections().len(),
            SignalKind::Weight => 2 * self.code.corrections().len(),
            SignalKind::Stabilizers(stabilizers) => stabilizers.len(),
        }
    }

    /// The value of the objective `W` for each syndrome.
    pub fn objective_values(&self) -> Result<Vec<f64>> {
        Ok(self.code.recovery()?.iter().map(|error| -f64::from(error.weight())).collect())
    }

    /// The coefficient in `W` of each stabilizer, by its factors.
    pub fn objective_coefficients(&self) -> Result<Vec<f64>> {
        let mut objective_values = self.objective_values()?;
        walsh_hadamard(&mut objective_values);
        Ok(objective_values.iter().map(|sum| sum / objective_values.len() as f64).collect())
    }

    pub fn operators(&self) -> Result<Vec<PauliSum>> {
        let corrections = self.code.corrections().iter();
        match &self.kind {
            SignalKind::Overlap => {
                let projector = self.code.projector()?;
                corrections.map(|&f| projector.gradient(&f.into())).collect()
            }
            SignalKind::Weight => {
                let terms = self.code.group()?.into_iter().zip(self.objective_coefficients()?);
                let w: PauliSum = terms.map(|(s, term)| (s.pauli, s.sign() * term)).collect();
                let both = corrections
                    .flat_map(|&f| [Ok(conjugation_difference(&w, f)), w.gradient(&f.into())]);
                both.collect()
            }
            SignalKind::Stabilizers(all) => Ok(all.iter().map(|&s| s.into()).collect()),
        }
    }
}

/// `W - FWF`.
fn conjugation_difference(w: &PauliSum, f: Pauli) -> PauliSum {
    w.real_terms()
        .map(|(pauli, value)| (pauli, value * (1.0 - pauli.conjugation_sign(f))))
        .collect()
}
