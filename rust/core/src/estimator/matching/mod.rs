//! Minimum-weight matching on the analog record, for codes whose errors flip checks in pairs.

mod check_set;
mod clock;
mod graph;
mod matcher;
mod sliding_decoder;

pub(crate) use check_set::CheckSet;
pub(crate) use clock::MatchingWindow;
pub(crate) use sliding_decoder::SlidingDecoder;

use std::sync::Arc;

use crate::algebra::LongPauli;
use crate::filter::Workload;
use crate::model::{
    Calibration, ChannelLevels, Check, MatchingRule, PauliModel, SignalScale,
    not_a_stabilizer_error,
};
use crate::simd::{Lanes, vectorized};
use crate::step_error::StepError;
use crate::{Result, limits};
use clock::WindowClock;
use graph::Graph;

/// What the solver holds for each node, roughly.
const NODE_BYTES: f64 = 600.0;

pub struct MatchingTables {
    pub(crate) sets: Vec<CheckSet>,
    /// Whether a perfect syndrome always lets matching lead back to the codespace.
    pub is_complete: bool,
    pub(crate) calibration: Option<Calibration>,
    qubits: usize,
    channels: usize,
}

impl MatchingTables {
    pub fn new(model: &PauliModel, rule: &MatchingRule) -> Result<Self> {
        if let Some(channel) = model.assumed_system().gauge_channel() {
            return Err(not_a_stabilizer_error(channel));
        }
        let white = |&Check { level, .. }| ChannelLevels { middle: 0.0, level, noise: 1.0 };
        let (calibration, checks) = (rule.calibration.clone(), &model.assumed_system().checks);
        let scales: Vec<SignalScale> = match &calibration {
            Some(own) => own.channels.iter().map(|&channel| channel.into()).collect(),
            None => checks.iter().map(|check| white(check).into()).collect(),
        };
        let (graph, qubits) = (Graph::new(model)?, model.code.long.qubits());
        let sets = CheckSet::all(&graph, rule, &scales, qubits);
        let nodes: f64 = sets.iter().map(CheckSet::nodes).sum();
        limits::MATCHING.check("matching these checks and windows", nodes * NODE_BYTES)?;
        Ok(Self {
            sets,
            is_complete: graph.is_complete,
            calibration,
            qubits,
            channels: scales.len(),
        })
    }

    /// Windows end on steps. Eight steps keep each within 6% of its length, which changes the
    /// failures by under 1%: a window that is 25% shorter changes them by 2 to 7%.
    pub(crate) fn step_errors(&self) -> StepError {
        let shortest = self.sets.iter().map(|set| set.window).fold(f64::INFINITY, f64::min);
        StepError::fixed("the windows of matching", 8.0 / shortest)
    }

    pub fn load(&self) -> Workload {
        let each = self.sets.iter().map(|set| (set.nodes() as usize, set.graph.checks.count()));
        each.fold(Workload::default(), |sum, (nodes, checks)| {
            sum + Workload::plain(nodes, 256 * checks)
        })
    }
}

/// Matching in the loop. The lanes share their windows, and are decoded one by one.
pub(crate) struct Matching<V> {
    tables: Arc<MatchingTables>,
    /// Each channel's integral over its unfinished window.
    sums: Vec<V>,
    /// For each set of checks: its clock, and a decoder for each lane in use.
    sets: Vec<(WindowClock, Vec<SlidingDecoder>)>,
}

impl<V: Lanes> Matching<V> {
    pub fn new(tables: &Arc<MatchingTables>, lanes: usize) -> Self {
        let decoders = || {
            (0..lanes).map(|_| SlidingDecoder::new(LongPauli::identity(tables.qubits))).collect()
        };
        Self {
            tables: tables.clone(),
            sums: vec![V::zero(); tables.channels],
            sets: tables.sets.iter().map(|set| (set.clock(), decoders())).collect(),
        }
    }

    pub fn update(&mut self, increments: &[V], length: f64) {
        let sums = &mut self.sums;
        for (set, (clock, decoders)) in self.tables.sets.iter().zip(&mut self.sets) {
            if clock.add_sample(length) {
                vectorized!(V, {
                    for &(channel, ..) in &set.channels {
                        sums[channel] += increments[channel];
                    }
                })
            }
            if let Some(window) = clock.close(length) {
                for (lane, decoder) in decoders.iter_mut().enumerate() {
                    decoder.push(set, window, |channel| sums[channel].lane(lane));
                    decoder.commit(set);
                }
                set.channels.iter().for_each(|&(channel, ..)| sums[channel] = V::zero());
            }
        }
    }

    /// One lane's likeliest error now. Given its true `error`, this uses a perfect syndrome of that
    /// as well, which leaves no trace on later guesses.
    pub fn guess(&mut self, lane: usize, error: Option<&LongPauli>) -> LongPauli {
        let mut guess = LongPauli::identity(self.tables.qubits);
        for (set, (clock, decoders)) in self.tables.sets.iter().zip(&mut self.sets) {
            let (decoder, unfinished) = (&mut decoders[lane], clock.unfinished());
            if let Some(window) = unfinished {
                decoder.push(set, window, |channel| self.sums[channel].lane(lane));
            }
            let syndrome = error.map(|error| set.graph.checks.flipped_by(error));
            decoder.flips(set, syndrome.as_ref()).iter().for_each(|flip| guess ^= flip.1);
            if unfinished.is_some() {
                decoder.pop(set);
            }
            guess ^= &decoder.committed;
        }
        guess
    }
}
