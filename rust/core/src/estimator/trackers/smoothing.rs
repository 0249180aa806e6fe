//! Forward filtering and backward smoothing of a hidden Markov chain of bit flips.

/// A flip XORs the index of the state with its mask, at its rate.
pub struct FlipChain<'a> {
    flips: &'a [(usize, f64)],
    /// A sample length, and the probability of an odd number of each flip within it.
    probabilities: (f64, Vec<f64>),
}

impl<'a> FlipChain<'a> {
    pub fn new(flips: &'a [(usize, f64)]) -> Self {
        Self { flips, probabilities: (f64::NAN, Vec::new()) }
    }

    /// Evolves the `weights` under the flips for the time `length`. The map is symmetric, so it
    /// serves in both directions.
    fn propagate(&mut self, weights: &mut [f64], length: f64) {
        if self.probabilities.0 != length {
            let each = self.flips.iter().map(|flip| -(-2.0 * flip.1 * length).exp_m1() / 2.0);
            self.probabilities = (length, each.collect());
        }
        for (&(mask, _), probability) in self.flips.iter().zip(&self.probabilities.1) {
            for state in (0..weights.len()).filter(|state| state ^ mask > *state) {
                let moved = probability * (weights[state ^ mask] - weights[state]);
                weights[state] += moved;
                weights[state ^ mask] -= moved;
            }
        }
    }

    /// `rows` holds the prior, and then each sample's log-likelihoods, which become the filter's
    /// posteriors. Returns the log-likelihood of them all.
    pub fn filter(&mut self, rows: &mut [f64], states: usize, length: f64) -> f64 {
        let (prior, samples) = rows.split_at_mut(states);
        let (mut weights, mut log_likelihood) = (prior.to_vec(), 0.0);
        for row in samples.chunks_exact_mut(states) {
            self.propagate(&mut weights, length);
            let possible = row.iter().zip(&weights).filter(|pair| *pair.1 > 0.0);
            let highest = possible.map(|pair| *pair.0).fold(f64::NEG_INFINITY, f64::max);
            for (weight, score) in weights.iter_mut().zip(&*row) {
                *weight *= (score - highest).min(0.0).exp();
            }
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
            row.copy_from_slice(&weights);
            log_likelihood += highest + total.ln();
        }
        log_likelihood
    }

    /// Turns a filter's posteriors, a row for each time, into those given the whole record.
    /// `gap(n)` is the time from row `n` to the next. Returns the expected number of each flip.
    pub fn smooth(
        &mut self,
        rows: &mut [f64],
        states: usize,
        gap: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut counts = vec![0.0; self.flips.len()];
        let (mut predicted, mut ratios) = (vec![0.0; states], vec![0.0; states]);
        for index in (0..rows.len() / states - 1).rev() {
            let (row, later) = rows[index * states..].split_at_mut(states);
            predicted.copy_from_slice(row);
            self.propagate(&mut predicted, gap(index));
            for ((ratio, known), expected) in ratios.iter_mut().zip(&*later).zip(&predicted) {
                *ratio = known / expected.max(f64::MIN_POSITIVE);
            }
            for (count, &(mask, rate)) in counts.iter_mut().zip(self.flips) {
                let arrivals = (0..states).map(|state| ratios[state] * predicted[state ^ mask]);
                *count += rate * gap(index) * arrivals.sum::<f64>();
            }
            self.propagate(&mut ratios, gap(index));
            row.iter_mut().zip(&ratios).for_each(|(weight, ratio)| *weight *= ratio);
        }
        counts
    }
}
