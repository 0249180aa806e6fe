//! One time step, and what the drives are within it.

use crate::algebra::{Driven, Monomial};

/// The two Gauss points lie this fraction of a step before and after its middle: `√3 / 6`.
pub const GAUSS_OFFSET: f64 = 0.288_675_134_594_812_9;

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub length: f64,
    /// The square root of the length.
    pub root: f64,
    /// The drives at the earlier and the later Gauss point.
    pub nodes: [&'a [f64]; 2],
    /// Their mean.
    pub drives: &'a [f64],
    /// The size of all control amplitudes, if they differ in nothing but their signs.
    pub switching: Option<f64>,
    /// Told of the work done within a long step, says whether the run was stopped. The rest of the
    /// step may then be skipped, since its trajectories are dropped.
    pub is_cancelled: &'a dyn Fn(usize) -> bool,
}

impl Step<'_> {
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
