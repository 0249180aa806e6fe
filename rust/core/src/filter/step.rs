//! One time step, and what the drives are within it.

use crate::algebra::{Driven, Monomial};
use crate::step_error::{Order, StepError};

/// The two Gauss points lie this fraction of a step before and after its middle: `√3 / 6`.
pub const GAUSS_OFFSET: f64 = 0.288_675_134_594_812_9;

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub length: f64,
    /// The square root of the length.
    pub sqrt_length: f64,
    /// For how long the controls act before the rest of the step.
    pub turn: f64,
    /// Whether the step is symmetric in time, as feedback of second order needs.
    pub is_symmetric: bool,
    /// The drives at the earlier and the later Gauss point.
    pub nodes: [&'a [f64]; 2],
    /// The mean of the drives at the two Gauss points.
    pub drives: &'a [f64],
    /// The size of all control amplitudes, if they differ in nothing but their signs.
    pub switching: Option<f64>,
    /// Takes the work done within a long step, and returns whether the run was stopped. The rest of
    /// the step may then be skipped, since its trajectories are dropped.
    pub is_cancelled: &'a dyn Fn(usize) -> bool,
}

/// The errors that drives bring, whose `k`-th derivatives are at most `speed^k` times their peaks.
///
/// The Magnus step takes terms of the rate `magnus` beside a generator of the rate `pace`. The other
/// terms take each drive at one point of a step, and reach the rate `sampled`.
pub fn drive_errors(
    speed: f64,
    [magnus, pace, sampled]: [f64; 3],
    duration: f64,
) -> [StepError; 2] {
    // A Magnus step errs by at most 2aΩ(Ω + 2h)³dt⁵ over this: measured on a qubit under one tone.
    const MAGNUS: f64 = 500.0;
    let accumulated = 2.0 * magnus * speed * (speed + 2.0 * pace).powi(3) * duration / MAGNUS;
    let source = "the time dependence";
    [
        StepError { source, order: Order::Fourth, rate: accumulated.sqrt().sqrt() },
        // The midpoint rule errs by (Ω dt)² / 24 of an amplitude, and twice that of a rate.
        StepError::second(source, speed * ((sampled * duration).min(1.0) / 12.0).sqrt()),
    ]
}

impl Step<'_> {
    /// Whether half of the Pauli noise follows the measurement. The short steps of a chattering
    /// sign law have no need of that, and save a tenth of their time.
    #[inline(always)]
    pub fn halves_noise(&self) -> bool {
        self.is_symmetric && self.switching.is_none()
    }

    /// A step without drives, which the controls take whole.
    #[inline(always)]
    pub fn plain(length: f64, sqrt_length: f64) -> Self {
        Self {
            length,
            sqrt_length,
            turn: length,
            is_symmetric: false,
            nodes: [&[]; 2],
            drives: &[],
            switching: None,
            is_cancelled: &|_| false,
        }
    }

    /// The weight of a term in each `half` of the commutator-free Magnus step of Blanes and Moan
    /// (Appl. Numer. Math. 56, 1519). The two exponentials together are of fourth order.
    #[inline(always)]
    pub fn magnus_weight(&self, monomial: &Monomial, half: usize) -> f64 {
        let (near, far) = (monomial.at(self.nodes[half]), monomial.at(self.nodes[1 - half]));
        self.length * ((near + far) / 4.0 + (near - far) * GAUSS_OFFSET)
    }

    /// Each coefficient of `driven`, with that weight.
    pub fn magnus_weighted<'a, T>(
        &'a self,
        driven: &'a Driven<T>,
        half: usize,
    ) -> impl Iterator<Item = (f64, &'a T)> + Clone {
        driven.terms().iter().map(move |term| (self.magnus_weight(&term.0, half), &term.1))
    }
}
