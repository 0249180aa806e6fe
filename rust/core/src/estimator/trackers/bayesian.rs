//! The Wonham filter: a hidden Markov model over the errors.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::hypotheses::Hypotheses;
use super::readout::LinearScore;
use crate::Result;
use crate::algebra::Pauli;
use crate::code::Code;
use crate::model::{Readout, System, stabilizer_channels};
use crate::simd::math::exp;
use crate::simd::{Lanes, butterfly, vectorized};

pub struct BayesianTables {
    pub hypotheses: Hypotheses,
    /// One score for each syndrome that occurs.
    scores: Vec<LinearScore>,
    /// The score of each hypothesis.
    score_of: Vec<usize>,
    /// The calibrated readout. Without one, the noise is white and the scores act on increments.
    readout: Option<Readout>,
}

impl BayesianTables {
    pub fn new(
        code: &Arc<Code>,
        system: &System,
        readout: Option<&Readout>,
        starts: &[Pauli],
    ) -> Result<Self> {
        let channels = stabilizer_channels(code, system)?;
        let hypotheses = Hypotheses::new(code, system, starts)?;
        let score = |error: Pauli| match readout {
            Some(readout) => readout.score(code.syndrome(error)),
            None => {
                let levels = channels.iter().map(|(s, level)| level * s.conjugation_sign(error));
                LinearScore { weights: levels.collect(), offset: 0.0 }
            }
        };
        let (mut scores, mut known) = (Vec::new(), FxHashMap::default());
        let score_of = hypotheses.errors.iter().map(|&error| {
            *known.entry(code.syndrome(error)).or_insert_with(|| {
                scores.push(score(error));
                scores.len() - 1
            })
        });
        let score_of = score_of.collect();
        Ok(Self { hypotheses, scores, score_of, readout: readout.cloned() })
    }
}

pub struct Bayesian<V> {
    tables: Arc<BayesianTables>,
    /// The probabilities, times `total`.
    pub weights: Vec<V>,
    total: V,
    /// The index of the likeliest hypothesis.
    best: V,
    likelihoods: Vec<V>,
    /// A sample length, and the odds of each flip within it.
    odds: (f64, Vec<f64>),
    innovations: Vec<V>,
    /// The latest samples of all channels, newest first, and how many have been seen.
    past: (Vec<V>, usize),
}

impl<V: Lanes> Bayesian<V> {
    pub fn new(tables: &Arc<BayesianTables>, starts: &[Pauli]) -> Self {
        let indices = starts.iter().map(|&start| tables.hypotheses.index(start));
        let mut weights = vec![V::zero(); tables.score_of.len()];
        for (lane, index) in indices.clone().enumerate() {
            *weights[index].lane_mut(lane) = 1.0;
        }
        let remembered = tables.readout.as_ref().map_or(0, |readout| readout.memory[0].len());
        Self {
            tables: tables.clone(),
            weights,
            total: V::one(),
            best: V::gather(indices.map(|index| index as f64)),
            likelihoods: vec![V::one(); tables.scores.len()],
            odds: (f64::NAN, Vec::new()),
            innovations: vec![V::zero(); tables.scores[0].weights.len()],
            past: (vec![V::zero(); remembered], 0),
        }
    }

    pub fn update(&mut self, increments: &[V], length: f64, guesses: &mut [Pauli]) -> u64 {
        if self.odds.0 != length {
            let flips = self.tables.hypotheses.flips.iter();
            self.odds = (length, flips.map(|flip| (flip.1 * length).tanh()).collect());
        }
        vectorized!(V, {
            for (flip, &odds) in self.tables.hypotheses.flips.iter().zip(&self.odds.1) {
                butterfly(&mut self.weights, flip.0, &V::splat(odds));
            }
            self.whiten(increments, length);
            self.update_likelihoods();

            let mut total = V::zero();
            for (weight, &score) in self.weights.iter_mut().zip(&self.tables.score_of) {
                *weight *= self.likelihoods[score];
                total += *weight;
            }
            self.total = total;
            self.tables.hypotheses.guess(&self.weights, &mut self.best, guesses)
        })
    }

    /// Removes from the sample what the earlier ones predict.
    #[inline(always)]
    fn whiten(&mut self, increments: &[V], length: f64) {
        let (past, seen) = &mut self.past;
        for (innovation, increment) in self.innovations.iter_mut().zip(increments) {
            *innovation = *increment;
        }
        let Some(readout) = &self.tables.readout else { return };
        for (innovation, row) in self.innovations.iter_mut().zip(&readout.memory) {
            *innovation = *innovation * length.recip();
            for (value, &weight) in past.iter().zip(row) {
                *innovation = value.mul_add(V::splat(-weight), *innovation);
            }
        }
        past.rotate_right(increments.len().min(readout.memory[0].len()));
        for (value, increment) in past.iter_mut().zip(increments) {
            *value = *increment * length.recip();
        }
        *seen += 1;
    }

    /// Sets the likelihoods, scaled so that the weights can neither overflow nor all vanish.
    #[inline(always)]
    fn update_likelihoods(&mut self) {
        let scale = V::one() / self.total;
        if let Some(readout) = &self.tables.readout
            && self.past.1 <= readout.settling.max(self.past.0.len() / self.innovations.len())
        {
            return self.likelihoods.fill(scale);
        }
        let mut highest = V::splat(f64::NEG_INFINITY);
        for (likelihood, score) in self.likelihoods.iter_mut().zip(&self.tables.scores) {
            let mut logarithm = V::splat(score.offset);
            for (innovation, &weight) in self.innovations.iter().zip(&score.weights) {
                logarithm = innovation.mul_add(V::splat(weight), logarithm);
            }
            (*likelihood, highest) = (logarithm, highest.max(logarithm));
        }
        for likelihood in &mut self.likelihoods {
            for tile in 0..V::TILES {
                let relative = exp(likelihood.tile(tile) - highest.tile(tile));
                likelihood.set_tile(tile, relative * scale.tile(tile));
            }
        }
    }
}
