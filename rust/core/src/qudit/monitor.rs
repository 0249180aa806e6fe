//! A running estimate of the step's bias, from the states that a trajectory visits.
//!
//! Let `V(A)` be the variance of an operator, averaged with that of its adjoint, and `G` the no-jump
//! generator. A channel `c` acts on the state's spread at the rate `V(c)`, and errs in that by
//!
//! - `(ω dt)² / 12`, where `ω² = V([G, c]) / V(c)`, since it acts at one point of the step. So does
//!   the part of it that undoes the tilt from `G`, which has the rate `|⟨c⟩| σ`.
//! - `(r dt)²` with `r = 1.25 V(c) + 0.8 |⟨c⟩| σ` and `σ² = ⟨c†c⟩ - |⟨c⟩|²`, since a homodyne detector's Kraus
//!   map stops at the second power. Clicks and a density matrix's noise have `r = V(c) / 2`.
//!
//! The factors in `r` are measured. Homodyne detection of the photon number needs them whole, and a
//! driven Kerr cavity about a third of them.
//!
//! Errors fade at the same rate `V(c)`, or for a homodyne detector as fast as its record tells states
//! apart, if that is slower. A control `F` has the first of these, at the rate `|λ| √V(F)`,
//! and so has noise with memory.

use std::f64::consts::SQRT_2;

use super::sparse::DrivenMatrix;
use super::{QuditEquation, QuditState, QuditTables};
use crate::algebra::{Driven, Matrix};
use crate::checkpoint::Checkpoint;
use crate::filter::{Rates, Step};
use crate::simd::math::exp;
use crate::simd::{Lanes, vectorized};
use crate::step_error::{STRANG, StepError};

/// A look costs about one step, and the state changes little over so many.
const STEPS_BETWEEN_LOOKS: usize = 16;

/// A first guess, which the planner shortens until the monitor is content. The monitor does not see
/// that noise with memory takes turns with the channels and with itself. And weak noise may be all
/// that moves the state, so its turns with the Hamiltonian count in full, and twice in a probability.
pub fn step_errors(rates: &Rates<f64>) -> [StepError; 2] {
    let beside_noise = if rates.fluctuations > 0.0 {
        rates.dissipation() + SQRT_2 * rates.against_fluctuations
    } else {
        0.0
    };
    [
        StepError::fixed("the model", 4.0 * rates.dissipation() + rates.hamiltonian / 2.0),
        StepError::second("the noise with memory", STRANG * (rates.fluctuations + beside_noise)),
    ]
}

struct Term {
    /// The operator, its commutator with the generator, and the adjoints of both.
    operators: [DrivenMatrix; 4],
    kind: Kind,
}

enum Kind {
    /// With `(c + c†) / 2`.
    Diffusive(Box<DrivenMatrix>),
    Jumping,
    /// A Hamiltonian term, with the index of its amplitude if it has one, and its typical size.
    Turning(Option<usize>, f64),
}

pub struct MonitorTables {
    terms: Vec<Term>,
    /// The operators whose largest expectations are kept.
    pub watched: Vec<DrivenMatrix>,
}

impl MonitorTables {
    pub fn new(equation: &QuditEquation, tables: &QuditTables, watched: &[&Matrix]) -> Self {
        let (levels, generator) =
            (equation.subsystems.levels(), equation.no_jump_generator(equation.jumps()));
        let term = |operator: &Driven<Matrix>, kind| {
            let commutator = generator.bilinear(operator, Matrix::commutator);
            let all = [operator, &operator.adjoint(), &commutator, &commutator.adjoint()];
            Term { operators: all.map(|own| DrivenMatrix::new(levels, own)), kind }
        };
        let fluctuations = equation.effective_fluctuations(&tables.initial);
        let controls = (0..).map(Some).zip(equation.controller.operators());
        let controls = controls.chain(fluctuations.iter().map(|f| (None, f))).map(|(at, f)| {
            term(&f.clone().into(), Kind::Turning(at, equation.typical_size(f, &tables.initial)))
        });
        let unseen = equation.unseen.len();
        let diffusive = if tables.is_ket { 0 } else { unseen }..unseen + equation.homodynes.len();
        let kind = |at, jump: &Driven<Matrix>| match diffusive.contains(&at) {
            true => Kind::Diffusive(DrivenMatrix::new(levels, &jump.hermitian_part()).into()),
            false => Kind::Jumping,
        };
        Self {
            terms: equation
                .jumps()
                .enumerate()
                .map(|(at, jump)| term(jump, kind(at, jump)))
                .chain(controls)
                .collect(),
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

    pub fn before_step(
        &mut self,
        tables: &MonitorTables,
        step: &Step,
        amplitudes: &[V],
        state: &mut QuditState<V>,
    ) {
        self.steps += 1;
        self.since_look =
            [self.since_look[0] + step.length, self.since_look[1] + step.length.powi(3)];
        // A run's first steps may hold a quick transient, or be all that it has, so they get more looks.
        if self.steps.is_multiple_of((self.steps / 16).next_power_of_two().min(STEPS_BETWEEN_LOOKS))
        {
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
                let [[variance, mean], [adjoint, _], [turning, _], [turning_adjoint, _]] =
                    term.operators.each_ref().map(|own| state.variance(&own.at(step.drives)));
                let (own, commutator) =
                    ((variance + adjoint) * 0.5, (turning + turning_adjoint) * 0.5);
                // In an eigenstate, the spread is what one step makes.
                let (tilt, spread) =
                    ((variance * mean).sqrt(), own + commutator * step.length.powi(2) + 1e-150);
                let splitting = commutator * (tilt / spread + 1.0) * (1.0 / 12.0);
                let (rate, growth) = match term.kind {
                    Kind::Diffusive(ref quadrature) => {
                        let r = own * 1.25 + tilt * 0.8;
                        let information = state.variance(&quadrature.at(step.drives))[0] * 2.0;
                        (own.min(information), splitting + own * r * r)
                    }
                    Kind::Jumping => (own, splitting + own * own * own * 0.25),
                    Kind::Turning(at, size) => {
                        let amplitude = at.map_or(V::one(), |at| amplitudes[at].abs());
                        let scale = amplitude / own.sqrt().max(V::splat(size + 1e-150));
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
