//! A running estimate of the step's bias, from the states that a trajectory visits.
//!
//! Let `V(A)` be the variance of an operator, averaged with that of its adjoint, and `G` the no-jump
//! generator. A channel `c` acts on the state's spread at the rate `V(c)`, and errs in that by
//!
//! - `(ω dt)² / 12`, where `ω² = V([G, c]) / V(c)`, since it acts at one point of the step, and
//! - `(k V(c) dt)²`, since its Kraus map stops at the second power.
//!
//! Errors fade at the same rate `V(c)`. A control `F` has the first of these, at the rate `|λ| √V(F)`.

use super::sparse::DrivenMatrix;
use super::{QuditEquation, QuditState};
use crate::algebra::{Driven, Matrix};
use crate::checkpoint::Checkpoint;
use crate::filter::{Rates, Step};
use crate::model::Mixture;
use crate::simd::math::exp;
use crate::simd::{Lanes, vectorized};
use crate::step_error::StepError;

/// The factor `k` above. @@
const KRAUS_ERROR: f64 = 1.0;
/// A look costs about one step, and the state changes little over so many.
const STEPS_BETWEEN_LOOKS: usize = 16;

/// Only a first guess, which the planner shortens until the monitor is content.
pub fn step_errors(rates: &Rates<f64>) -> StepError {
    StepError::fixed("the model", 4.0 * rates.dissipation() + rates.hamiltonian / 2.0)
}

struct Term {
    /// The operator, its commutator with the generator, and the adjoints of both.
    operators: [DrivenMatrix; 4],
    /// For a control: its index, and its typical size.
    control: Option<(usize, f64)>,
}

pub struct MonitorTables {
    terms: Vec<Term>,
    /// The operators whose largest expectations are kept.
    pub watched: Vec<DrivenMatrix>,
}

impl MonitorTables {
    pub fn new(equation: &QuditEquation, initial: &[Mixture], watched: &[&Matrix]) -> Self {
        let (levels, generator) = (equation.subsystems.levels(), equation.no_jump_generator());
        let term = |operator: &Driven<Matrix>, control| {
            let commutator = generator.bilinear(operator, Matrix::commutator);
            let all = [operator, &operator.adjoint(), &commutator, &commutator.adjoint()];
            Term { operators: all.map(|own| DrivenMatrix::new(levels, own)), control }
        };
        let controls = equation.controller.operators().iter().enumerate();
        let controls = controls
            .map(|(at, f)| term(&f.clone().into(), Some((at, equation.typical_size(f, initial)))));
        Self {
            terms: equation.jumps().map(|jump| term(jump, None)).chain(controls).collect(),
            watched: watched.iter().map(|own| DrivenMatrix::constant(levels, own)).collect(),
        }
    }
}

pub struct Monitor<V> {
    steps: usize,
    /// The sums of the steps since the last look, and of their cubes.
    since_look: [f64; 2],
    /// The bias from each term.
    biases: Vec<V>,
    /// The largest that their total has been.
    pub step_bias: V,
    pub peaks: Vec<V>,
}

impl<V: Lanes> Monitor<V> {
    pub fn new(tables: &MonitorTables) -> Self {
        let (biases, peaks) =
            (vec![V::zero(); tables.terms.len()], vec![V::zero(); tables.watched.len()]);
        Self { steps: 0, since_look: [0.0; 2], biases, step_bias: V::zero(), peaks }
    }

    pub fn update_peaks(&mut self, tables: &MonitorTables, state: &QuditState<V>) {
        for (peak, operator) in self.peaks.iter_mut().zip(&tables.watched) {
            *peak = vectorized!(V, { state.expectation(&operator.at(&[])).re.max(*peak) });
        }
    }

    pub fn after_step(
        &mut self,
        tables: &MonitorTables,
        step: &Step,
        amplitudes: &[V],
        state: &mut QuditState<V>,
    ) {
        self.steps += 1;
        self.since_look =
            [self.since_look[0] + step.length, self.since_look[1] + step.length.powi(3)];
        // A run's first steps may hold a quick transient, or be all that it has.
        if self.steps.is_multiple_of(STEPS_BETWEEN_LOOKS) || self.steps.is_power_of_two() {
            self.update_peaks(tables, state);
            self.look(tables, step, amplitudes, state);
        }
    }

    #[inline(never)]
    fn look(
        &mut self,
        tables: &MonitorTables,
        step: &Step,
        amplitudes: &[V],
        state: &mut QuditState<V>,
    ) {
        let [time, cubes] = std::mem::take(&mut self.since_look);
        vectorized!(V, {
            let mut roots = V::zero();
            for (term, bias) in tables.terms.iter().zip(&mut self.biases) {
                let variances =
                    term.operators.each_ref().map(|own| state.variance(&own.at(step.drives)));
                let (own, commutator) =
                    ((variances[0] + variances[1]) * 0.5, (variances[2] + variances[3]) * 0.5);
                let (rate, growth) = match term.control {
                    None => {
                        (own, commutator * (1.0 / 12.0) + own * own * own * KRAUS_ERROR.powi(2))
                    }
                    Some((at, size)) => {
                        let scale = amplitudes[at].abs() / own.sqrt().max(V::splat(size + 1e-150));
                        (scale * own.max(V::splat(size * size)), scale * commutator * (1.0 / 12.0))
                    }
                };
                let decay = (rate * time).max(V::splat(1e-6));
                let left = exp(-decay);
                *bias = *bias * left + growth * cubes * (V::one() - left) / decay;
                // Errors of second order have cross terms, so it is their roots that add.
                roots += bias.sqrt();
            }
            self.step_bias = (roots * roots).min(V::one()).max(self.step_bias);
        })
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.count(&mut self.steps);
        self.since_look.iter_mut().for_each(|sum| checkpoint.number(sum));
        checkpoint
            .lanes(self.biases.iter_mut().chain(&mut self.peaks).chain([&mut self.step_bias]));
    }
}
