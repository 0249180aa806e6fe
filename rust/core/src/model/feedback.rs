//! The operators that a control law applies, and the signals that it reads.

use std::sync::Arc;

use super::{BlockSignals, CallSchedule, Law, SignalKind, Signals, System};
use crate::Result;
use crate::algebra::{Operator, Pauli, PauliSum, Signed, Span};
use crate::code::Code;

#[derive(Debug, Clone)]
pub struct Feedback<O = PauliSum> {
    pub law: Law,
    /// The largest amplitude.
    pub strength: f64,
    pub operators: Vec<O>,
    pub signals: Signals<O>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FilterKind {
    Exact,
    Pairwise,
}

impl<O: Operator> Feedback<O> {
    /// Feedback whose amplitudes the caller sets. Without `signals`, each operator `F` has the
    /// signal `-i[Π, F]`: how fast it raises the overlap with the codespace.
    pub fn custom(
        calls: CallSchedule,
        strength: f64,
        operators: Vec<O>,
        signals: Option<Vec<O>>,
        projector: impl FnOnce() -> Result<O>,
    ) -> Result<Self> {
        let gradients = || {
            let projector = projector()?;
            operators.iter().map(|operator| projector.gradient(operator)).collect()
        };
        let signals = Signals::Exact(signals.map_or_else(gradients, Ok)?);
        Ok(Self { law: Law::Held(calls), strength, operators, signals })
    }

    /// `H = ⟨c + c†⟩ F`, with an `F` for each channel.
    pub fn estimate(operators: Vec<O>, system: &System<O>) -> Self {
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
        let signals = Signals::Exact(signals);
        Self { law: Law::Proportional { sources }, strength: 1.0, operators: acting, signals }
    }
}

impl Feedback {
    /// The syndrome of each operator, if all are among the corrections of `code`.
    pub fn corrected_syndromes(&self, code: &Code) -> Option<Vec<u64>> {
        let syndrome = |operator: &PauliSum| {
            let is_correction = |&&pauli: &&Pauli| *operator == PauliSum::from(pauli);
            code.corrections().iter().find(is_correction).map(|&pauli| code.syndrome(pauli))
        };
        self.operators.iter().map(syndrome).collect()
    }

    /// Each block's corrections, steered toward the codespace by a law that reads gradients.
    pub fn toward_codespace(
        law: Law,
        strength: f64,
        blocks: &[Arc<Code>],
        filter: FilterKind,
    ) -> Result<Self> {
        let uses_weight = matches!(law, Law::Threshold { .. });
        let kind = if uses_weight { SignalKind::Weight } else { SignalKind::Overlap };
        let signals =
            blocks.iter().map(|code| BlockSignals { code: code.clone(), kind: kind.clone() });
        Self::correcting(law, strength, signals.collect(), filter)
    }

    /// Each block's corrections, steered by how well its stabilizers match their syndromes.
    pub fn heuristic(
        strength: f64,
        blocks: &[Arc<Code>],
        system: &System,
        filter: FilterKind,
    ) -> Result<Self> {
        let (mut signals, mut syndromes, mut count) = (Vec::new(), Vec::new(), 0);
        for code in blocks {
            let stabilizers = monitored_stabilizers(code, system);
            for &correction in code.corrections() {
                let signs = stabilizers.iter().map(|s| s.pauli.conjugation_sign(correction));
                syndromes.push((count..).zip(signs).collect());
            }
            count += stabilizers.len();
            signals.push(BlockSignals {
                code: code.clone(),
                kind: SignalKind::Stabilizers(stabilizers),
            });
        }
        Self::correcting(Law::Heuristic { syndromes }, strength, signals, filter)
    }

    fn correcting(
        law: Law,
        strength: f64,
        blocks: Vec<BlockSignals>,
        filter: FilterKind,
    ) -> Result<Self> {
        let corrections = blocks.iter().flat_map(|block| block.code.corrections());
        let operators = corrections.map(|&correction| correction.into()).collect();
        let signals = match filter {
            FilterKind::Pairwise => Signals::Pairwise(blocks),
            FilterKind::Exact => {
                let each = blocks.iter().map(BlockSignals::operators);
                Signals::Exact(each.collect::<Result<Vec<_>>>()?.concat())
            }
        };
        Ok(Self { law, strength, operators, signals })
    }
}

/// The distinct measured stabilizers, and any generators needed to tell all syndromes apart.
fn monitored_stabilizers(code: &Code, system: &System) -> Vec<Signed> {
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
