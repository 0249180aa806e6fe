//! Checks that are decoded together, in windows of one length.
//!
//! No error links two components of the graph, such as a surface code's X and Z checks. So each
//! takes its timing from its own signals and its own errors.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::clock::WindowClock;
use super::graph::Graph;
use super::matcher::Matcher;
use crate::model::{MatchingRule, SignalScale};

/// An error is committed once this many `τ` of the record follow it. That fails no more often than
/// matching the whole record, which half as much does.
const TIME_SCALES_AHEAD: f64 = 32.0;
/// However long the windows are, an error is committed only with this many after it.
const MIN_WINDOWS_AHEAD: usize = 8;
/// Matching waits for channels up to this many times slower than the typical one, which bounds the
/// size of its graph.
const MAX_TIME_SCALE_RATIO: f64 = 200.0;

pub struct CheckSet {
    pub graph: Graph,
    /// Each channel of the set: the index in the record, the node, and the scale.
    pub channels: Vec<(usize, usize, SignalScale)>,
    pub window: f64,
    /// How much of the record has to follow an error before it is committed.
    look_ahead: f64,
    settling: usize,
    /// The solvers that no thread is using.
    matchers: Mutex<Vec<Matcher>>,
}

impl CheckSet {
    /// Splits the `whole` graph into sets. Components with the same timing share a set.
    pub fn all(
        whole: &Graph,
        rule: &MatchingRule,
        scales: &[SignalScale],
        qubits: usize,
    ) -> Vec<Self> {
        let (flip_rates, mut rates) = (whole.flip_rates(), vec![0.0; whole.checks.count()]);
        for (node, scale) in whole.nodes.iter().zip(scales) {
            node.inspect(|&node| rates[node] += scale.measurement_rate);
        }
        let mut by_timing: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for component in whole.components() {
            let each: Vec<_> = component.iter().map(|&at| (rates[at], flip_rates[at])).collect();
            by_timing.entry(timing(rule, &each).map(f64::to_bits)).or_default().extend(component);
        }
        let sets = by_timing.into_iter().map(|(timing, mut nodes)| {
            nodes.sort_unstable();
            let graph = whole.restricted(&nodes, qubits);
            let channels = graph.nodes.iter().zip(scales).enumerate();
            let channels = channels.filter_map(|(at, (node, &scale))| Some((at, (*node)?, scale)));
            let [window, look_ahead] = timing.map(f64::from_bits);
            let (channels, matchers) = (channels.collect(), Mutex::default());
            let settling = rule.calibration.as_ref().map_or(0, |own| own.settling);
            Self { graph, channels, window, look_ahead, settling, matchers }
        });
        sets.collect()
    }

    pub fn clock(&self) -> WindowClock {
        WindowClock::new(self.window, self.settling)
    }

    /// The largest number of nodes in one graph, if each window has its nominal length.
    pub fn nodes(&self) -> f64 {
        let ahead = (self.look_ahead / self.window).max(MIN_WINDOWS_AHEAD as f64);
        2.0 * ahead * self.graph.checks.count() as f64
    }

    /// Whether windows of these `lengths` are enough to commit the errors that came before them.
    pub fn covers_look_ahead(&self, lengths: &[f64]) -> bool {
        let is_long = || lengths.iter().sum::<f64>() > self.look_ahead * (1.0 - 1e-6);
        lengths.len() >= MIN_WINDOWS_AHEAD && is_long()
    }

    pub(super) fn with_matcher<T>(&self, work: impl FnOnce(&mut Matcher) -> T) -> T {
        let idle = || self.matchers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut matcher = idle().pop().unwrap_or_default();
        let result = work(&mut matcher);
        idle().push(matcher);
        result
    }
}

/// The window and the look-ahead, for checks with these measurement rates and flip rates.
fn timing(rule: &MatchingRule, checks: &[(f64, f64)]) -> [f64; 2] {
    // A check that flips faster than it is measured says too little to be worth waiting for.
    let useful = checks.iter().filter(|(measured, flipped)| measured >= flipped);
    let mut times: Vec<_> = useful.map(|check| check.0.recip()).collect();
    if times.is_empty() {
        times.push(checks.iter().map(|check| check.1).fold(0.0, f64::max).recip());
    }
    times.sort_by(f64::total_cmp);
    let median = (times[times.len() / 2] + times[(times.len() - 1) / 2]) / 2.0;
    let sample_time = rule.calibration.as_ref().map_or(0.0, |own| own.sample_time);
    let window = rule.window.unwrap_or(median.max(sample_time));
    [
        window,
        TIME_SCALES_AHEAD * times[times.len() - 1].min(MAX_TIME_SCALE_RATIO * median.max(window)),
    ]
}
