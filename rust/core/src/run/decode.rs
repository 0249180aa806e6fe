//! A tracker run along given records.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::kept::chunks_by_lanes;
use super::plan::width_for;
use super::workers::{Monitor, Poll, Workers, lock};
use crate::algebra::{Pauli, set_bits};
use crate::code::Code;
use crate::error::require;
use crate::estimator::trackers::{Tracker, TrackerTables};
use crate::model::{Rule, System};
use crate::simd::{InstructionSet, Lanes, SimdJob};
use crate::{Result, limits};

/// A change of the guess: from the end of `sample` on, the tracker takes the error to be `error`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Detection<E = Pauli> {
    pub trajectory: usize,
    pub sample: usize,
    pub error: E,
}

pub struct Decoder<'a> {
    pub code: &'a Arc<Code>,
    pub system: &'a System,
    pub rule: &'a Rule,
    /// Mean signals, by trajectory, channel and sample.
    pub record: &'a [f64],
    /// The duration of each sample.
    pub lengths: &'a [f64],
    /// The error that each trajectory starts with.
    pub starts: &'a [Pauli],
    /// Whether to keep the posterior after every sample, or only after the last.
    pub keeps_posteriors: bool,
    /// Whether a Bayesian tracker uses the whole record for every time.
    pub smooths: bool,
    pub threads: usize,
}

pub struct Decoded {
    /// The detections, in order of trajectory and then time.
    pub detections: Vec<Detection>,
    /// The errors that have posteriors. Empty unless the tracker is Bayesian.
    pub hypotheses: Vec<Pauli>,
    /// The posteriors, by trajectory, kept sample and hypothesis.
    pub posteriors: Vec<f64>,
}

impl Decoder<'_> {
    pub fn run(&self, poll: Poll) -> Result<Decoded> {
        let tables = TrackerTables::new(self.rule, self.code, self.system, self.starts)?;
        require!(
            !self.smooths || tables.can_smooth(),
            "smooth=True is for records of stabilizers, and this one has gauge operators; leave it out"
        );
        let (trajectories, hypotheses) = (self.starts.len(), tables.hypotheses().to_vec());
        let size = trajectories * self.kept_samples() * hypotheses.len();
        limits::BYTES.check("keeping these posteriors", 8.0 * size as f64)?;
        let (mut posteriors, detections) = (vec![0.0; size], Mutex::new(Vec::new()));

        let instructions = InstructionSet::chosen()?;
        let held = tables.size() * if self.smooths { self.lengths.len() } else { 1 };
        let width = width_for(instructions, held, trajectories, self.threads);
        let lanes = instructions.lanes(width);
        if self.smooths {
            let at_once = trajectories.min(lanes * self.threads);
            limits::BYTES.check("smoothing this record", 8.0 * (at_once * held) as f64)?;
        }
        let blocks = (0..trajectories).step_by(lanes).zip(chunks_by_lanes(
            &mut posteriors,
            trajectories,
            lanes,
        ));
        let workers = Workers::new(self.threads.min(trajectories.div_ceil(lanes)))?;
        workers.for_each(blocks, poll, |(first, posteriors), monitor| {
            let block = DecodeBlock { decoder: self, tables: &tables, first, posteriors, monitor };
            let found = instructions.run(width, block)?;
            lock(&detections).extend(found);
            Ok(())
        })?;
        let mut detections = std::mem::take(&mut *lock(&detections));
        detections.sort_unstable();
        Ok(Decoded { detections, hypotheses, posteriors })
    }

    fn kept_samples(&self) -> usize {
        if self.keeps_posteriors { self.lengths.len() } else { 1 }
    }
}

struct DecodeBlock<'a, 'b> {
    decoder: &'a Decoder<'a>,
    tables: &'a TrackerTables,
    first: usize,
    posteriors: &'a mut [f64],
    monitor: &'a mut Monitor<'b>,
}

impl SimdJob for DecodeBlock<'_, '_> {
    type Output = Result<Vec<Detection>>;

    fn run<V: Lanes>(mut self) -> Self::Output {
        let rows = self.first..self.decoder.starts.len().min(self.first + V::COUNT);
        let kept = std::mem::take(&mut self.posteriors);
        if !self.decoder.smooths {
            return self.filter::<V>(rows, kept, self.decoder.kept_samples());
        }
        let (samples, states) = (self.decoder.lengths.len(), self.tables.hypotheses().len());
        let mut all = vec![0.0; rows.len() * samples * states];
        self.filter::<V>(rows.clone(), &mut all, samples)?;
        let (mut detections, each) = (Vec::new(), kept.len() / rows.len());
        let own = all.chunks_exact_mut(samples * states).zip(kept.chunks_exact_mut(each));
        for (trajectory, (posteriors, kept)) in rows.zip(own) {
            detections.extend(self.smooth(trajectory, posteriors));
            kept.copy_from_slice(&posteriors[posteriors.len() - each..]);
            self.monitor.report(16 * posteriors.len(), 0.0)?;
        }
        Ok(detections)
    }
}

impl DecodeBlock<'_, '_> {
    /// Revises one trajectory's `posteriors`, and returns where the likeliest error changes.
    fn smooth(&self, trajectory: usize, posteriors: &mut [f64]) -> Vec<Detection> {
        let Decoder { code, lengths, starts, .. } = *self.decoder;
        let errors = self.tables.hypotheses();
        self.tables.chain().smooth(posteriors, errors.len(), |sample| lengths[sample + 1]);
        let (mut guess, mut detections) = (starts[trajectory], Vec::new());
        for (sample, weights) in posteriors.chunks_exact(errors.len()).enumerate() {
            let likeliest = errors.iter().zip(weights).min_by(|a, b| b.1.total_cmp(a.1));
            let error = *likeliest.expect("there is a hypothesis").0;
            if error != guess && code.error_class(error) != code.error_class(guess) {
                detections.push(Detection { trajectory, sample, error });
            }
            guess = error;
        }
        detections
    }

    /// Leaves the posteriors of the last `kept` samples.
    fn filter<V: Lanes>(
        &mut self,
        rows: Range<usize>,
        posteriors: &mut [f64],
        kept: usize,
    ) -> Result<Vec<Detection>> {
        let Decoder { record, lengths, starts, system, .. } = *self.decoder;
        let (channels, samples) = (system.detectors.len(), lengths.len());
        let mut tracker = Tracker::<V>::new(self.tables, &starts[rows.clone()]);
        let (mut increments, mut detections) = (vec![V::zero(); channels], Vec::new());
        let share = rows.len() as f64 / (starts.len() * samples) as f64;
        for (sample, &length) in lengths.iter().enumerate() {
            for (channel, increment) in increments.iter_mut().enumerate() {
                let values =
                    rows.clone().map(|row| record[(row * channels + channel) * samples + sample]);
                *increment = V::gather(values.map(|value| value * length));
            }
            for lane in
                set_bits(tracker.update(&increments, length)).filter(|&lane| lane < rows.len())
            {
                detections.push(Detection {
                    trajectory: rows.start + lane,
                    sample,
                    error: tracker.guesses[lane],
                });
            }
            if let Some(slot) = (sample + kept).checked_sub(samples) {
                let weights = tracker.weights();
                for lane in 0..rows.len() {
                    let total: f64 = weights.iter().map(|weight| weight.lane(lane)).sum();
                    let posterior = &mut posteriors[(lane * kept + slot) * weights.len()..];
                    posterior.iter_mut().zip(weights).for_each(|(p, w)| *p = w.lane(lane) / total);
                }
            }
            self.monitor.report(16 * self.tables.size(), share)?;
        }
        Ok(detections)
    }
}
