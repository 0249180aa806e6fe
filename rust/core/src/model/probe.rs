//! The quantities that a run reports.

use rustc_hash::FxHashMap;

use super::State;
use crate::Result;
use crate::algebra::{Pauli, PauliSum};
use crate::code::Code;

/// A linear function of the state `ρ`. `ρ₀` is the initial state, with the identity in the place of
/// any gauge qubits.
#[derive(Debug, Clone)]
pub enum Probe<O = PauliSum> {
    /// `tr(ρ ρ₀)`.
    CodewordFidelity,
    /// `Σ tr(ρ R ρ₀ R)` over the recovery `R` of each syndrome.
    CorrectableOverlap,
    /// `tr(ρ Π)` for the codespace projector `Π`.
    CodespaceOverlap,
    /// `tr(ρ O)` for a Hermitian `O`.
    Operator(O),
}

impl<O> Probe<O> {
    /// The `initial` states that this probe has to be compiled for: all if it depends on them, and
    /// otherwise the first.
    pub fn relevant_states<'a, S>(&self, initial: &'a [S]) -> &'a [S] {
        let is_relative = matches!(self, Self::CodewordFidelity | Self::CorrectableOverlap);
        if is_relative { initial } else { &initial[..1] }
    }

    pub fn map<P>(&self, convert: impl FnOnce(&O) -> P) -> Probe<P> {
        match self {
            Self::CodewordFidelity => Probe::CodewordFidelity,
            Self::CorrectableOverlap => Probe::CorrectableOverlap,
            Self::CodespaceOverlap => Probe::CodespaceOverlap,
            Self::Operator(operator) => Probe::Operator(convert(operator)),
        }
    }
}

impl Probe {
    /// The operator whose expectation this is.
    pub fn operator(&self, code: &Code, initial: &State) -> Result<PauliSum> {
        let density = || {
            let (all, scale) = (initial.physical(code)?, code.levels_without_gauge().recip());
            let bare = all.terms().iter().filter(|term| !code.disturbs_gauge(term.0));
            Ok(bare.map(|&(pauli, value)| (pauli, value * scale)).collect())
        };
        match self {
            Self::CodewordFidelity => density(),
            Self::CorrectableOverlap => summed_over_recoveries(&density()?, code),
            Self::CodespaceOverlap => code.projector(),
            Self::Operator(operator) => Ok(operator.clone()),
        }
    }

    /// A bound on the size of this quantity in any physical state.
    pub fn bound(&self, code: &Code, initial: &[State]) -> f64 {
        match self {
            Self::Operator(operator) => operator.norm(),
            Self::CorrectableOverlap if State::codewords(initial).is_none() => {
                (code.generators().len() as f64).exp2()
            }
            _ => 1.0,
        }
    }
}

fn summed_over_recoveries(operator: &PauliSum, code: &Code) -> Result<PauliSum> {
    let mut cosets: FxHashMap<u128, Vec<(Pauli, f64)>> = FxHashMap::default();
    for term in operator.real_terms() {
        cosets.entry(code.coset(term.0)).or_default().push(term);
    }
    let mut terms = Vec::new();
    for coset in cosets.values() {
        let first = coset[0].0;
        let signs = code.recovery_signs(first)?;
        terms.extend(coset.iter().filter_map(|&(pauli, coefficient)| {
            Some((pauli, coefficient * signs[code.factors(pauli ^ first)? as usize]))
        }));
    }
    Ok(terms.into_iter().collect())
}
