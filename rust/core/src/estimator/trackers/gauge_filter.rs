//! The exact filter of a subsystem code, which follows the gauge qubits' state as well as the errors.
//!
//! It is the stochastic master equation, started from an operator in which each stabilizer and each
//! logical operator is +1. An error flips some of those, and nothing else changes them. So their
//! expectations are the Fourier transform of the errors' probabilities.

use std::sync::Arc;

use super::hypotheses::Hypotheses;
use crate::algebra::{Driven, Pauli, PauliSum, Span, set_bits};
use crate::code::Code;
use crate::filter::{Equation, Filter, FilterTables, LinearForm, Parity, Rates, Role, Step};
use crate::model::{Controller, Method, ReadoutLine, ShortModel, System};
use crate::simd::{InitialStates, Lanes, vectorized};
use crate::step_error::{Conditions, StepError};
use crate::{Error, Result, limits};

const SAMPLES_BETWEEN_FLUSHES: usize = 128;

pub struct GaugeFilterTables {
    pub hypotheses: Hypotheses,
    pub filter: Arc<FilterTables>,
    /// Each product of the operators that tell the hypotheses apart.
    characters: Vec<LinearForm>,
    /// For each hypothesis, those of the operators that it flips.
    flipped: Vec<usize>,
    /// Whether every plant takes the detectors that do not commute in the filter's order.
    shares_order: bool,
}

impl GaugeFilterTables {
    pub fn new(code: &Arc<Code>, system: &System, starts: &[Pauli]) -> Result<Self> {
        let hypotheses = Hypotheses::new(code, system, starts)?;
        let count = hypotheses.errors.len();
        let basis: Vec<_> = (0..count.ilog2()).map(|bit| hypotheses.errors[1 << bit]).collect();
        let logicals = code.logicals().iter().flat_map(|&(x, z)| [x, z]);
        let mut span = Span::default();
        let telling: Vec<_> = (code.generators().iter().copied().chain(logicals))
            .map(|own| own.pauli)
            .filter(|own| {
                span.push(own.anticommutation_bits(basis.iter().copied()).into()).is_none()
            })
            .collect();
        let product =
            |bits: usize| set_bits(bits as u64).fold(Pauli::IDENTITY, |all, at| all ^ telling[at]);
        let first_logical = telling.iter().filter(|&&own| code.factors(own).is_some()).count();
        let logicals: PauliSum =
            (0..count).step_by(1 << first_logical).map(|bits| (product(bits), 1.0)).collect();
        let stabilizers: PauliSum =
            code.group()?.iter().map(|own| (own.pauli, own.sign())).collect();
        let start = [&logicals * &stabilizers];

        let errors = system.jumps.iter().flat_map(Driven::values).flat_map(PauliSum::terms);
        let jumps = errors.map(|&(pauli, size)| PauliSum::from(pauli).scaled(size.norm()).into());
        let detectors = system.detectors.clone();
        let model = ShortModel {
            code: code.clone(),
            system: System { jumps: jumps.collect(), detectors, ..System::default() },
            assumed: None,
            controller: Controller::None,
            has_rounds: false,
        };
        let equation = Equation::new(&model, &model.system)?;
        let filter = FilterTables::new(&equation, &start, Method::Split, Role::Estimator);
        let filter = filter.map_err(|_| too_large_error(code, start[0].terms().len()))?;
        let character = |bits| {
            let pauli = product(bits);
            filter.form(&PauliSum::from(pauli).scaled(start[0].coefficient(pauli)))
        };
        let flipped = |error: &Pauli| error.anticommutation_bits(telling.iter().copied()) as usize;
        Ok(Self {
            characters: (0..count).map(character).collect(),
            flipped: hypotheses.errors.iter().map(flipped).collect(),
            hypotheses,
            filter: filter.into(),
            shares_order: shares_order(code, &equation),
        })
    }

    /// A step's record does not say in which order its detectors acted, and a filter that takes another
    /// than the plant did sees errors that are not there. In the reverse order, on six qubits, that was
    /// measured as up to `3.4 κ dt (γ/κ)^¼`. It is no effect of the user's clock, so a given step warns.
    pub fn step_errors(
        &self,
        rates: &Rates<f64>,
        lines: &[ReadoutLine],
        conditions: &Conditions,
    ) -> StepError {
        let is_in_step =
            self.shares_order && !conditions.has_rounds && lines.iter().all(ReadoutLine::is_prompt);
        let rate =
            if is_in_step { 0.0 } else { 3.4 * (rates.parities.powi(3) * rates.noise).powf(0.25) };
        StepError::fixed("the tracker", StepError::first("", rate).steps(conditions.tolerance))
    }
}

/// A filter takes its commuting group first, and a ket the diagonal strings. The rest keep their order.
fn shares_order(code: &Code, equation: &Equation) -> bool {
    let is_diagonal =
        |own: &Parity| code.decode(own.operator.pauli).is_some_and(|own| own.pauli.x == 0);
    let order: Vec<_> = equation.parities.iter().chain(&equation.lone_parities).collect();
    order.iter().enumerate().all(|(at, later)| {
        !is_diagonal(later)
            || order[..at].iter().all(|own| own.operator.pauli.commutes(later.operator.pauli))
    })
}

fn too_large_error(code: &Code, classes: usize) -> Error {
    let (gauge, most) = (code.gauge().len(), limits::COEFFICIENTS.max);
    Error::TooLarge(format!(
        "the Bayesian tracker of this code would follow {gauge} gauge qubits in each of {classes} \
         sectors, with up to {:.1e} numbers, and the limit is {most}. Use trackers.Correlator.",
        classes as f64 * (2.0 * gauge as f64).exp2()
    ))
}

pub struct GaugeFilter<V> {
    tables: Arc<GaugeFilterTables>,
    filter: Filter<V>,
    increments: Vec<V>,
    transform: Vec<V>,
    /// In proportion to the probabilities of the hypotheses.
    pub weights: Vec<V>,
    /// The index of the likeliest.
    best: V,
    samples: usize,
}

impl<V: Lanes> GaugeFilter<V> {
    pub fn new(tables: &Arc<GaugeFilterTables>, starts: &[Pauli]) -> Self {
        let mut filter = Filter::new(&tables.filter, &InitialStates(vec![0; V::COUNT]));
        starts.iter().enumerate().for_each(|(lane, &start)| filter.pulse(lane, start));
        let weights = vec![V::zero(); tables.flipped.len()];
        Self {
            tables: tables.clone(),
            filter,
            increments: Vec::new(),
            transform: weights.clone(),
            weights,
            best: V::gather(starts.iter().map(|&start| tables.hypotheses.index(start) as f64)),
            samples: 0,
        }
    }

    #[inline(never)]
    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        increments.clone_into(&mut self.increments);
        self.samples += 1;
        if self.samples.is_multiple_of(SAMPLES_BETWEEN_FLUSHES) {
            self.filter.check_divergence();
        }
        vectorized!(V, {
            self.filter.step(&Step::plain(length, length.sqrt()), &[], None, &mut self.increments);
            for (value, form) in self.transform.iter_mut().zip(&self.tables.characters) {
                *value = form.read(self.filter.state());
            }
            for bit in (0..self.transform.len().ilog2()).map(|power| 1 << power) {
                for low in (0..self.transform.len()).filter(|at| at & bit == 0) {
                    let (a, b) = (self.transform[low], self.transform[low | bit]);
                    (self.transform[low], self.transform[low | bit]) = (a + b, a - b);
                }
            }
            for (weight, &flipped) in self.weights.iter_mut().zip(&self.tables.flipped) {
                *weight = self.transform[flipped].max(V::zero());
            }
            self.tables.hypotheses.guess(&self.weights, &mut self.best, guesses)
        })
    }
}
