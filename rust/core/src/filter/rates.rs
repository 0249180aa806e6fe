//! How fast an equation's terms are, sorted by how they are integrated. The step follows from this.

use std::collections::BTreeMap;

use super::{Equation, Term, all_commute, terms};
use crate::algebra::{Driven, Monomial, Pauli, PauliSum};
use crate::model::{Fluctuation, PauliSystem, ReadoutLine};

/// Bounds on operator norms. As polynomials in the sizes of the drives, or at given sizes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rates<T = Driven<f64>> {
    /// With the `fluctuations`, as are all its parts below.
    pub hamiltonian: T,
    /// How fast the noise with memory moves the state.
    pub fluctuations: f64,
    /// The terms of the Hamiltonian that fail to commute with that noise.
    pub against_fluctuations: T,
    /// The fluctuating operators whose own terms do not commute: how fast they move the state, and
    /// their sizes.
    pub noncommuting_fluctuations: [f64; 2],
    /// The largest part of the Hamiltonian that shares qubits with any one term.
    pub local_hamiltonian: T,
    /// The largest sum over all terms, controls excepted, that share qubits with any one term.
    pub local_total: T,
    /// `Σ ‖L†L‖` over all noise.
    pub noise: T,
    /// `Σ ‖L†L‖` over the noise that is no constant Pauli string.
    pub other_noise: T,
    /// The largest rate of an error that is a constant Pauli string.
    pub strongest_error: f64,
    /// `Σ κ` over the detectors on a constant Pauli string.
    pub all_parities: f64,
    /// `Σ κ` over the Pauli detectors that any one other term fails to commute with, or else the
    /// largest `κ`.
    pub parities: f64,
    /// `Σ ‖c†c‖` over the other homodyne detectors.
    pub homodynes: T,
    /// `Σ ‖c + c†‖²` over those homodyne detectors.
    pub signals: T,
    /// `Σ ‖c†c‖` and the dark rates, over the photodetectors.
    pub clicks: T,
    /// How fast all detectors together tell states apart.
    pub information: T,
    /// A bound on any one term of feedback on an estimate, for a strength of 1.
    pub feedback: T,
    /// Whether the control terms commute with each other.
    pub controls_commute: bool,
    /// The terms of the Hamiltonian that fail to commute with a control.
    pub against_controls: T,
    /// The terms that make coherence between syndromes, and so push against a correcting law.
    pub syndrome_mixing: T,
    /// For each channel of current feedback that is late: how fast it moves the state, and its line.
    pub late_feedback: Vec<(T, ReadoutLine)>,
    /// `Σ ‖F‖²` over the late current feedback, if its terms do not all commute.
    pub noncommuting_kicks: f64,
    /// Whether these are only typical sizes, and the plant estimates its own bias as it runs.
    pub is_monitored: bool,
}

impl Rates {
    pub fn from_pauli_system(system: &PauliSystem) -> Self {
        let strengths = system.checks.iter().map(|check| check.strength);
        Self {
            noise: system.errors.iter().map(|error| error.1).sum::<f64>().into(),
            all_parities: strengths.clone().sum(),
            parities: strengths.fold(0.0, f64::max),
            controls_commute: true,
            ..Self::default()
        }
    }

    pub fn map(&self, value: impl Fn(&Driven<f64>) -> f64) -> Rates<f64> {
        Rates {
            hamiltonian: value(&self.hamiltonian),
            fluctuations: self.fluctuations,
            against_fluctuations: value(&self.against_fluctuations),
            noncommuting_fluctuations: self.noncommuting_fluctuations,
            local_hamiltonian: value(&self.local_hamiltonian),
            local_total: value(&self.local_total),
            noise: value(&self.noise),
            other_noise: value(&self.other_noise),
            strongest_error: self.strongest_error,
            all_parities: self.all_parities,
            parities: self.parities,
            homodynes: value(&self.homodynes),
            signals: value(&self.signals),
            clicks: value(&self.clicks),
            information: value(&self.information),
            feedback: value(&self.feedback),
            controls_commute: self.controls_commute,
            against_controls: value(&self.against_controls),
            syndrome_mixing: value(&self.syndrome_mixing),
            late_feedback: self.late_feedback.iter().map(|own| (value(&own.0), own.1)).collect(),
            noncommuting_kicks: self.noncommuting_kicks,
            is_monitored: self.is_monitored,
        }
    }

    pub fn at(&self, drive_sizes: &[f64]) -> Rates<f64> {
        self.map(|rate| rate.at(drive_sizes))
    }
}

impl Rates<f64> {
    pub fn dissipation(&self) -> f64 {
        self.noise + self.all_parities + self.homodynes + self.clicks
    }

    /// The rate of all that does more than scale the mean of each Pauli string.
    pub fn motion(&self) -> f64 {
        self.hamiltonian + self.other_noise + self.homodynes + self.clicks
    }

    pub fn total(&self) -> f64 {
        self.hamiltonian + self.dissipation()
    }

    pub fn strongest_noise(&self) -> f64 {
        self.strongest_error.max(self.other_noise)
    }
}

/// One term of an equation: its Pauli strings, and its rate.
type TermRate = (Vec<Pauli>, Driven<f64>);

impl Equation {
    pub fn rates(&self) -> Rates {
        let (fluctuating, noncommuting_fluctuations) = self.fluctuation_rates();
        let hamiltonian = [self.hamiltonian_terms(), fluctuating.clone()].concat();
        let is_against_noise =
            |own: &&TermRate| fluctuating.iter().any(|noise| !noise.0[0].commutes(own.0[0]));
        let term_rate = |c: &Driven| (c.values().flat_map(PauliSum::paulis).collect(), rate(c));
        let noise: Vec<TermRate> = self.other_noise.iter().map(term_rate).collect();
        let homodynes: Vec<TermRate> = self.homodynes.iter().map(|own| term_rate(&own.1)).collect();
        let clicks: Vec<TermRate> =
            self.counters.iter().flat_map(|own| &own.jumps).map(term_rate).collect();
        let parities = self.parities.iter().chain(&self.lone_parities);
        let strings = |(pauli, rate): (Pauli, f64)| (vec![pauli], rate.into());
        let measured: Vec<TermRate> =
            parities.clone().map(|own| strings((own.operator.pauli, own.strength))).collect();
        let errors: Vec<TermRate> = self.pauli_noise.iter().copied().map(strings).collect();
        let all = [&hamiltonian, &noise, &homodynes, &clicks, &measured, &errors];
        let all: Vec<_> = all.into_iter().flatten().collect();

        let moving = [&hamiltonian, &noise, &homodynes, &clicks, &measured].into_iter().flatten();
        let turning = self.controls.iter().chain(&self.kicks).map(|term| term.pauli);
        let flipping = self.click_kicks.iter().flat_map(|kick| kick.1.paulis());
        let against = |pauli: Pauli| -> f64 {
            parities
                .clone()
                .filter(|own| !own.operator.pauli.commutes(pauli))
                .map(|own| own.strength)
                .sum()
        };
        let noncommuting_strengths = moving
            .flat_map(|own| own.0.iter().copied())
            .chain(turning)
            .chain(flipping)
            .map(against);
        let signals = self.homodynes.iter().map(|own| rate(&own.1.hermitian_part().scaled(2.0)));
        let signals: Driven<f64> = signals.sum();
        let counted = self.counters.iter().map(|own| &rate(&own.observed) + &own.dark_rate.into());
        let counted: Driven<f64> = counted.sum();
        let levels: f64 = parities.clone().map(|own| own.level * own.level).sum();

        // A jump may change the syndrome, as long as all of its strings do so alike.
        let syndrome = |pauli: &Pauli| self.code.syndrome(*pauli);
        let coherent = [&hamiltonian, &homodynes, &measured].into_iter().flatten();
        let coherent = coherent.filter(|own| own.0.iter().any(|pauli| syndrome(pauli) != 0));
        let jumps = noise.iter().chain(&clicks);
        let jumps = jumps.filter(|own| own.0.iter().any(|p| syndrome(p) != syndrome(&own.0[0])));
        let is_against =
            |own: &&TermRate| self.controls.iter().any(|f| !f.pauli.commutes(own.0[0]));
        let kick_size = |kick: &Term| kick.weight.abs();
        Rates {
            hamiltonian: total(&hamiltonian),
            fluctuations: total(&fluctuating).nominal(),
            against_fluctuations: total(hamiltonian.iter().filter(is_against_noise)),
            noncommuting_fluctuations,
            local_hamiltonian: max_local_rate(&hamiltonian, &all),
            local_total: max_local_rate(all.iter().copied(), &all),
            noise: &total(&noise) + &self.error_rates.iter().sum::<f64>().into(),
            other_noise: total(&noise),
            strongest_error: self.error_rates.iter().copied().fold(0.0, f64::max),
            all_parities: total(&measured).nominal(),
            parities: noncommuting_strengths
                .chain(parities.clone().map(|own| own.strength))
                .fold(0.0, f64::max),
            homodynes: total(&homodynes),
            information: &(&signals + &counted) + &levels.into(),
            signals,
            clicks: counted,
            feedback: self.control_rate.clone(),
            controls_commute: all_commute(&self.controls, &self.controls),
            against_controls: total(hamiltonian.iter().filter(is_against)),
            syndrome_mixing: total(coherent.chain(jumps)),
            late_feedback: self.late_feedback.clone(),
            noncommuting_kicks: self.kicks.iter().map(kick_size).sum::<f64>().powi(2)
                * f64::from(!all_commute(&self.kicks, &self.kicks)),
            is_monitored: false,
        }
    }

    /// The terms of the noise with memory, and [`Rates::noncommuting_fluctuations`].
    fn fluctuation_rates(&self) -> (Vec<TermRate>, [f64; 2]) {
        let (mut all, mut noncommuting) = (Vec::new(), [0.0; 2]);
        for Fluctuation { operator, process } in &self.fluctuations {
            let (own, size) = (terms([operator]), operator.traceless_norm());
            let amplitude = process.effective_amplitude(size);
            all.extend(own.iter().map(|t| (vec![t.pauli], (amplitude * t.weight.abs()).into())));
            if !all_commute(&own, &own) {
                noncommuting = [noncommuting[0] + amplitude * size, noncommuting[1] + size];
            }
        }
        (all, noncommuting)
    }

    fn hamiltonian_terms(&self) -> Vec<TermRate> {
        let monomials = self.hamiltonian.terms();
        let term_rate = |Term { pauli, input, weight }| {
            (vec![pauli], Driven::from_iter([(monomials[input].0.clone(), weight.abs())]))
        };
        terms(self.hamiltonian.values()).into_iter().map(term_rate).collect()
    }
}

fn total<'a>(terms: impl IntoIterator<Item = &'a TermRate>) -> Driven<f64> {
    terms.into_iter().map(|term| term.1.clone()).sum()
}

/// The largest sum of the rates of those `terms` that share a qubit with one of the `places`.
fn max_local_rate<'a>(
    terms: impl IntoIterator<Item = &'a TermRate>,
    places: &[&TermRate],
) -> Driven<f64> {
    let support = |term: &TermRate| term.0.iter().fold(0, |all, pauli| all | pauli.support());
    let mut by_monomial: BTreeMap<&Monomial, BTreeMap<u64, f64>> = BTreeMap::new();
    for term in terms {
        for (monomial, rate) in term.1.terms() {
            *by_monomial.entry(monomial).or_default().entry(support(term)).or_default() += rate;
        }
    }
    let mut places: Vec<_> = places.iter().map(|place| support(place)).collect();
    places.sort_unstable();
    places.dedup();
    let most = |rates: &BTreeMap<u64, f64>| {
        let near =
            |place: &u64| rates.iter().filter(|own| own.0 & place != 0).map(|own| own.1).sum();
        places.iter().map(near).fold(0.0, f64::max)
    };
    by_monomial.iter().map(|(&monomial, rates)| (monomial.clone(), most(rates))).collect()
}

/// The rate of the process `D[c]`.
pub(super) fn rate(c: &Driven) -> Driven<f64> {
    c.adjoint_times_self().map(PauliSum::norm)
}
