//! A compiled part of a model, and what the choice of its step needs to know.

use std::sync::Arc;

use cqec_core::algebra::Driven;
use cqec_core::plant::Representation;
use cqec_core::run::{self, Rates};
use pyo3::prelude::*;

use crate::timeline::{TimelineSpec, driven};

pub const PLANTS: [(&str, Representation); 5] = [
    ("automatic", Representation::Automatic),
    ("visible", Representation::Visible),
    ("density", Representation::Density),
    ("ket", Representation::Ket),
    ("frame", Representation::Frame),
];

/// Each term's drives, and its coefficient.
type Polynomial = Vec<(Vec<usize>, f64)>;

fn polynomial(driven: &Driven<f64>) -> Polynomial {
    driven.terms().iter().map(|(monomial, value)| (monomial.0.clone(), *value)).collect()
}

#[derive(IntoPyObject)]
struct RatesDict {
    hamiltonian: Polynomial,
    pauli_noise: Vec<f64>,
    other_noise: Polynomial,
    parities: Vec<f64>,
    parities_commute: bool,
    homodynes: Polynomial,
    signals: Polynomial,
    clicks: Polynomial,
    feedback: Polynomial,
    feedback_commutes: bool,
    controls_commute: bool,
    late_feedback: Vec<(Polynomial, f64)>,
    parities_per_control: f64,
    by_qubit: Vec<Polynomial>,
    widest: u32,
}

impl From<Rates> for RatesDict {
    fn from(rates: Rates) -> Self {
        let late = rates.late_feedback.iter().map(|(rate, lag)| (polynomial(rate), *lag));
        Self {
            hamiltonian: polynomial(&rates.hamiltonian),
            other_noise: polynomial(&rates.other_noise),
            homodynes: polynomial(&rates.homodynes),
            signals: polynomial(&rates.signals),
            clicks: polynomial(&rates.clicks),
            feedback: polynomial(&rates.feedback),
            late_feedback: late.collect(),
            by_qubit: rates.by_qubit.iter().map(polynomial).collect(),
            widest: rates.widest,
            parities_per_control: rates.parities_per_control,
            pauli_noise: rates.pauli_noise,
            parities: rates.parities,
            parities_commute: rates.parities_commute,
            feedback_commutes: rates.feedback_commutes,
            controls_commute: rates.controls_commute,
        }
    }
}

#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct Program(pub Arc<run::Program>);

#[pymethods]
impl Program {
    fn rates(&self) -> Vec<RatesDict> {
        self.0.rates.iter().cloned().map(Into::into).collect()
    }

    fn change_on_halving(&self, py: Python, timeline: TimelineSpec) -> PyResult<f64> {
        let converted = timeline.convert();
        driven(py, timeline.drives.as_ref(), None, |evaluate, poll| {
            run::change_on_halving(&self.0, &converted, evaluate, poll)
        })
    }

    fn filter_sizes(&self) -> Vec<usize> {
        self.0.filter_sizes()
    }

    fn plant(&self) -> &'static str {
        PLANTS.iter().find(|plant| plant.1 == self.0.plant()).map_or("", |plant| plant.0)
    }

    fn matching_window(&self) -> f64 {
        self.0.matching_window()
    }

    fn stiffness(&self) -> f64 {
        self.0.load.stiffness
    }

    fn size(&self) -> usize {
        self.0.load.size
    }

    fn controls(&self) -> usize {
        self.0.controls()
    }

    fn starts_in_codespace(&self) -> bool {
        self.0.starts_in_codespace
    }
}
