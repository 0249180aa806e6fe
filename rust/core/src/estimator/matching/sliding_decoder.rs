//! A sliding-window decoder for one record: its recent windows, and the errors that explain them
//! best.
//!
//! Layer `k` of the graph lies between windows `k - 1` and `k`. A check is a defect there if the
//! signs of those two readings differ. An edge in time is a wrong reading, and one in space an error.

use fixedbitset::FixedBitSet;

use super::check_set::CheckSet;
use super::clock::MatchingWindow;
use super::matcher::Matcher;
use crate::algebra::LongPauli;
use crate::model::SignalScale;

/// Bounds on the weights in space and in time, which keep the solver's sums within its integers.
const MAX_SPACE_WEIGHT: f64 = 100.0;
const MAX_TIME_WEIGHT: f64 = 400.0;

/// An error that came just before a window, which is counted from the start of the record.
pub type Flip<'a> = (usize, &'a LongPauli);

pub struct SlidingDecoder {
    /// The product of the errors before the open windows. It is never revised.
    pub committed: LongPauli,
    /// The number of windows before the open ones, and the length of the last of those.
    past: (usize, f64),
    lengths: Vec<f64>,
    /// By open window and check: the log-likelihood ratio for being unflipped.
    log_odds: Vec<f64>,
}

impl SlidingDecoder {
    pub fn new(start: LongPauli) -> Self {
        Self { committed: start, past: (0, 0.0), lengths: Vec::new(), log_odds: Vec::new() }
    }

    /// Adds a window, with the `integral` over it of the channel that has each index.
    pub fn push(
        &mut self,
        set: &CheckSet,
        window: MatchingWindow,
        integral: impl Fn(usize) -> f64,
    ) {
        let first = self.log_odds.len();
        self.log_odds.resize(first + set.graph.checks.count(), 0.0);
        for &(channel, node, SignalScale { gain, offset, .. }) in &set.channels {
            self.log_odds[first + node] +=
                gain * (integral(channel) - offset * window.integrated_time);
        }
        self.lengths.push(window.length);
    }

    /// Takes the last window back.
    pub fn pop(&mut self, set: &CheckSet) {
        self.lengths.pop();
        self.log_odds.truncate(self.lengths.len() * set.graph.checks.count());
    }

    /// Once the newer half of the windows is long enough, commits the older half, and returns its
    /// errors.
    pub fn commit<'a>(&mut self, set: &'a CheckSet) -> Vec<Flip<'a>> {
        let older = self.lengths.len() / 2;
        if !set.covers_look_ahead(&self.lengths[older..]) {
            return Vec::new();
        }
        let mut flips = self.flips(set, None);
        flips.retain(|flip| flip.0 < self.past.0 + older);
        flips.iter().for_each(|flip| self.committed ^= flip.1);
        self.past = (self.past.0 + older, self.lengths[older - 1]);
        self.lengths.drain(..older);
        self.log_odds.drain(..older * set.graph.checks.count());
        flips
    }

    /// The likeliest errors since those committed, given the checks that are flipped at the `end`
    /// if those are known.
    pub fn flips<'a>(&self, set: &'a CheckSet, end: Option<&FixedBitSet>) -> Vec<Flip<'a>> {
        let (checks, defects) = (set.graph.checks.count(), self.defects(set, end));
        if defects.is_empty() {
            return Vec::new();
        }
        let edges = set.with_matcher(|matcher| {
            self.connect(set, self.lengths.len() + usize::from(end.is_some()), matcher);
            matcher.solve(&defects)
        });
        let flips = edges.into_iter().map(|(first, second)| {
            let ends = (first % checks, second.map(|node| node % checks));
            (self.past.0 + first / checks, set.graph.error_between(ends))
        });
        flips.collect()
    }

    fn defects(&self, set: &CheckSet, end: Option<&FixedBitSet>) -> Vec<usize> {
        let (checks, start) =
            (set.graph.checks.count(), set.graph.checks.flipped_by(&self.committed));
        let readings = self.log_odds.iter().map(|&log_odds| log_odds < 0.0);
        let known = |flipped| (0..checks).map(move |check| FixedBitSet::contains(flipped, check));
        let before = known(&start).chain(readings.clone());
        let after = readings.chain(end.into_iter().flat_map(known));
        before.zip(after).enumerate().filter(|(_, (a, b))| a != b).map(|found| found.0).collect()
    }

    /// Writes the space-time graph to the `matcher`. Without a layer after it, the last window
    /// leads to the boundary.
    fn connect(&self, set: &CheckSet, layers: usize, matcher: &mut Matcher) {
        let (checks, edges) = (set.graph.checks.count(), &set.graph.edges);
        matcher.clear(layers * checks);
        let (mut before, mut span, mut weights) =
            (self.past.1, 0.0, vec![MAX_SPACE_WEIGHT; edges.len()]);
        for layer in 0..layers {
            let (first, after) = (layer * checks, self.lengths.get(layer).copied().unwrap_or(0.0));
            if ((before + after) / 2.0 - span).abs() > 1e-6 * span {
                span = (before + after) / 2.0;
                // The odds of an odd number of flips are tanh(rate · span).
                let odds = edges.iter().map(|edge| (edge.rate * span).tanh());
                weights = odds.map(|odds| (-odds.ln()).min(MAX_SPACE_WEIGHT)).collect();
            }
            for (edge, &weight) in edges.iter().zip(&weights) {
                matcher.connect(
                    (first + edge.ends.0, edge.ends.1.map(|end| first + end)),
                    weight,
                    true,
                );
            }
            for (node, log_odds) in self.log_odds.iter().enumerate().skip(first).take(checks) {
                let next = (layer + 1 < layers).then_some(node + checks);
                matcher.connect((node, next), log_odds.abs().min(MAX_TIME_WEIGHT), false);
            }
            before = after;
        }
    }
}
