//! The errors that a Bayesian tracker tells apart.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use crate::algebra::{Driven, Pauli, PauliSum, Span, set_bits};
use crate::code::Code;
use crate::error::require;
use crate::model::System;
use crate::simd::Lanes;
use crate::{Result, limits};

/// The group that the noise generates, up to stabilizers and gauge operators.
/// Multiplying errors XORs their indices.
pub struct Hypotheses {
    code: Arc<Code>,
    span: Span,
    /// A likeliest member of each class.
    pub errors: Vec<Pauli>,
    /// The index and the rate of each kind of flip.
    pub flips: Vec<(usize, f64)>,
}

impl Hypotheses {
    /// Noise that is not a Pauli string is twirled: each of its terms flips at its squared size.
    pub fn new(code: &Arc<Code>, system: &System, starts: &[Pauli]) -> Result<Self> {
        require!(
            system.jumps.iter().all(Driven::is_constant),
            "the Bayesian tracker needs constant error rates, and this noise depends on time; give \
             it a model with constant ones, through assumed= in a loop"
        );
        let terms = system.jumps.iter().flat_map(Driven::values).flat_map(PauliSum::terms);
        let noise: Vec<_> = terms.map(|&(pauli, size)| (pauli, size.norm_sqr())).collect();
        let mut span = Span::default();
        let mut moves: Vec<_> = noise.iter().map(|flip| flip.0).collect();
        moves.iter().for_each(|&flip| _ = span.push(code.error_class(flip)));
        moves.extend(starts.iter().filter(|&&start| span.push(code.error_class(start)).is_none()));
        limits::HYPOTHESES.check_bits("the Bayesian tracker of this model", span.rank())?;

        let mut this = Self { code: code.clone(), span, errors: Vec::new(), flips: Vec::new() };
        let mut nearest = vec![None; 1 << this.span.rank()];
        let mut queue = VecDeque::from([Pauli::IDENTITY]);
        while let Some(error) = queue.pop_front() {
            let slot = &mut nearest[this.index(error)];
            if slot.is_none() {
                *slot = Some(error);
                queue.extend(moves.iter().map(|&flip| error ^ flip));
            }
        }
        this.errors = nearest.into_iter().flatten().collect();
        let mut rates = BTreeMap::new();
        for (flip, rate) in noise {
            *rates.entry(this.index(flip)).or_default() += rate;
        }
        this.flips = rates.into_iter().filter(|flip| flip.0 != 0).collect();
        Ok(this)
    }

    /// Makes `best` the index of the largest of the `weights`, and returns the lanes in which that
    /// changes their `guesses`.
    #[inline(always)]
    pub fn guess<V: Lanes>(&self, weights: &[V], best: &mut V, guesses: &mut [Pauli]) -> u64 {
        let (mut largest, mut now) = (V::zero(), V::zero());
        for (index, &weight) in (0_u32..).zip(weights) {
            now = largest.if_below(weight, V::splat(index.into()), now);
            largest = largest.max(weight);
        }
        let changed = V::zero().below((now - *best).abs());
        *best = now;
        for lane in set_bits(changed) {
            guesses[lane] = self.errors[now.lane(lane) as usize];
        }
        changed
    }

    pub fn index(&self, error: Pauli) -> usize {
        self.span.reduce(self.code.error_class(error)).1 as usize
    }
}
