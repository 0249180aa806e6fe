//! How fast an equation's terms are, sorted by how they are integrated. The step follows from this.

use crate::algebra::{Driven, PauliSum};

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
    /// For each channel of current feedback that is delayed or filtered: the rate at which it
    /// turns the state, and how far it lags.
    pub late_feedback: Vec<(Driven<f64>, f64)>,
}

/// The rate of the process `D[c]`.
pub(super) fn rate(c: &Driven) -> Driven<f64> {
    c.squared_size().map(PauliSum::norm)
}

pub(super) fn add(total: &mut Driven<f64>, more: &Driven<f64>) {
    *total = &*total + more;
}
