//! How fast an equation's terms are, sorted by how they are integrated. The step follows from this.

use super::Equation;
use crate::algebra::{Driven, Pauli, PauliSum, set_bits};
use crate::model::PauliSystem;

/// Bounds on operator norms. Those that depend on time are polynomials in the sizes of the drives.
#[derive(Debug, Clone, Default)]
pub struct Rates {
    pub hamiltonian: Driven<f64>,
    /// `‖L†L‖` of each jump that is a constant Pauli string.
    pub pauli_noise: Vec<f64>,
    /// `Σ ‖L†L‖` over the other jumps.
    pub other_noise: Driven<f64>,
    /// `κ` of each detector on a constant Pauli string.
    pub parities: Vec<f64>,
    /// Whether those detectors all commute.
    pub parities_commute: bool,
    /// `Σ ‖c†c‖` over the other homodyne detectors.
    pub homodynes: Driven<f64>,
    /// `Σ ‖c + c†‖²` over the same.
    pub signals: Driven<f64>,
    /// `Σ ‖c†c‖` and the dark rates, over the photodetectors.
    pub clicks: Driven<f64>,
    /// A bound on any one term of feedback on an estimate, for a `strength` of 1.
    pub feedback: Driven<f64>,
    /// Whether those terms commute with each other and with the Hamiltonian.
    pub feedback_commutes: bool,
    /// Whether they commute with each other.
    pub controls_commute: bool,
    /// For each channel of current feedback that is delayed or filtered: the rate at which it
    /// turns the state, and how far it lags.
    pub late_feedback: Vec<(Driven<f64>, f64)>,
    /// The most `Σ κ` over the Pauli detectors that any one control term anticommutes with.
    pub parities_per_control: f64,
    /// For each qubit, the sum of the rates of all terms on it, other than the controls.
    pub by_qubit: Vec<Driven<f64>>,
    /// The most qubits that one of those terms acts on.
    pub widest: u32,
}

impl Rates {
    /// For the Pauli frame, which has no use for where they act.
    pub fn of_paulis(system: &PauliSystem) -> Self {
        Self {
            pauli_noise: system.errors.iter().map(|error| error.1).collect(),
            parities: system.checks.iter().map(|check| check.strength).collect(),
            parities_commute: true,
            feedback_commutes: true,
            controls_commute: true,
            ..Self::default()
        }
    }
}

impl Equation {
    /// The rates, with how they are spread over the qubits.
    pub fn located_rates(mut self) -> Rates {
        let mut parities: Vec<_> = self.parities.iter().chain(&self.lone_parities).collect();
        parities.sort_by_key(|parity| parity.channel);
        let strings = parities.iter().map(|parity| parity.operator.pauli);
        let strengths: Vec<_> = strings.zip(self.rates.parities.iter().copied()).collect();
        let against = |control: Pauli| -> f64 {
            strengths.iter().filter(|own| !own.0.commutes(control)).map(|own| own.1).sum()
        };
        self.rates.parities_per_control =
            self.controls.iter().map(|term| against(term.pauli)).fold(0.0, f64::max);

        let mut located = Vec::new();
        for (monomial, sum) in self.hamiltonian.terms() {
            let each =
                sum.terms().iter().map(|&(pauli, size)| (pauli, (monomial.clone(), size.norm())));
            located.extend(each.map(|(pauli, term)| (pauli.support(), Driven::from_iter([term]))));
        }
        let constant = self.pauli_noise.iter().chain(&strengths);
        located.extend(constant.map(|&(pauli, rate)| (pauli.support(), rate.into())));
        let clicks = self.counters.iter().flat_map(|counter| &counter.jumps);
        for c in self.other_noise.iter().chain(self.homodynes.iter().map(|h| &h.1)).chain(clicks) {
            let support = c.values().flat_map(PauliSum::paulis).fold(0, |all, p| all | p.support());
            located.push((support, rate(c)));
        }
        let mut by_qubit = vec![Vec::new(); self.qubits];
        for (support, rate) in located {
            self.rates.widest = self.rates.widest.max(support.count_ones());
            set_bits(support).for_each(|qubit| by_qubit[qubit].push(rate.clone()));
        }
        self.rates.by_qubit = by_qubit.into_iter().map(|own| own.into_iter().sum()).collect();
        self.rates
    }
}

/// The rate of the process `D[c]`.
pub(super) fn rate(c: &Driven) -> Driven<f64> {
    c.squared_size().map(PauliSum::norm)
}

pub(super) fn add(total: &mut Driven<f64>, more: &Driven<f64>) {
    *total = &*total + more;
}
