//! The operators that a control law applies, and the signals that it reads.

use std::sync::Arc;

use super::{Law, System};
use crate::Result;
use crate::algebra::{PauliSum, Signed, Span, Superoperator};
use crate::code::Code;

#[derive(Debug, Clone)]
pub struct Feedback {
    pub law: Law,
    /// The largest amplitude.
    pub strength: f64,
    pub operators: Vec<PauliSum>,
    pub signals: Vec<PauliSum>,
}

impl Feedback {
    fn empty(law: Law, strength: f64) -> Self {
        Self { law, strength, operators: Vec::new(), signals: Vec::new() }
    }

    /// `-i[Π, F]`: how fast each operator `F` raises the overlap with the codespace.
    pub fn gradients(code: &Code, operators: &[PauliSum]) -> Result<Vec<PauliSum>> {
        let projector = code.projector()?;
        let gradient = |operator: &PauliSum| {
            operator.check_product(&projector)?;
            let heisenberg = Superoperator::commutator(operator).adjoint();
            let images = projector.real_terms().flat_map(|(stabilizer, weight)| {
                heisenberg.image(stabilizer).map(move |(pauli, value)| (pauli, value * weight))
            });
            Ok(images.collect())
        };
        operators.iter().map(gradient).collect()
    }

    /// Each block's corrections, steered by their [`gradients`](Self::gradients).
    pub fn toward_codespace(law: Law, strength: f64, blocks: &[Arc<Code>]) -> Result<Self> {
        let mut feedback = Self::empty(law, strength);
        for code in blocks {
            let operators: Vec<_> = code.corrections().iter().map(|&c| c.into()).collect();
            feedback.signals.extend(Self::gradients(code, &operators)?);
            feedback.operators.extend(operators);
        }
        Ok(feedback)
    }

    /// Each block's corrections, steered by how well its stabilizers match their syndromes.
    pub fn heuristic(strength: f64, blocks: &[Arc<Code>], system: &System) -> Self {
        let (mut operators, mut signals, mut syndromes) = (Vec::new(), Vec::new(), Vec::new());
        for code in blocks {
            let stabilizers = watched_stabilizers(code, system);
            for &correction in code.corrections() {
                let signs = stabilizers.iter().map(|s| s.pauli.conjugation_sign(correction));
                syndromes.push((signals.len()..).zip(signs).collect());
                operators.push(correction.into());
            }
            signals.extend(stabilizers.into_iter().map(PauliSum::from));
        }
        Self { law: Law::Heuristic { syndromes }, strength, operators, signals }
    }

    /// `H = ⟨c + c†⟩ F`, with an `F` for each channel.
    pub fn estimate(operators: Vec<PauliSum>, system: &System) -> Self {
        let (mut acting, mut signals, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        for (detector, operator) in system.detectors.iter().zip(operators) {
            if !operator.is_zero() {
                let signal =
                    detector.operator.hermitian_part().scaled(2.0 * detector.strength.sqrt());
                let monomials = signal.terms().iter().map(|term| term.0.clone());
                sources.push(monomials.zip(signals.len()..).collect());
                signals.extend(signal.values().cloned());
                acting.push(operator);
            }
        }
        Self { law: Law::Proportional { sources }, strength: 1.0, operators: acting, signals }
    }
}

/// The distinct measured stabilizers, and any generators needed to tell all syndromes apart.
fn watched_stabilizers(code: &Code, system: &System) -> Vec<Signed> {
    let (mut stabilizers, mut span) = (Vec::new(), Span::default());
    for (stabilizer, _) in system.detectors.iter().filter_map(|d| d.as_stabilizer(code)) {
        if !stabilizers.contains(&stabilizer) {
            span.push(stabilizer.pauli.bits());
            stabilizers.push(stabilizer);
        }
    }
    stabilizers.extend(code.generators().iter().filter(|g| span.push(g.pauli.bits()).is_none()));
    stabilizers
}
