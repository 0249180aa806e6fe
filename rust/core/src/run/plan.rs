//! Everything that defines a run.

use std::ops::Range;
use std::sync::Arc;

use super::timeline::Segment;
use super::{Keep, Program, ReplayedRecord, Timeline};
use crate::error::require;
use crate::simd::{InstructionSet, Stream, Width};
use crate::{Result, limits};

/// Wide blocks pay while their state fits this many bytes of cache.
const WIDE_STATE_BYTES: usize = 40 << 10;

/// A sum of terms.
#[derive(Debug, Clone)]
pub struct Observable(pub Vec<ProbeProduct>);

#[derive(Debug, Clone)]
pub struct ProbeProduct {
    pub weight: f64,
    /// The index of a coefficient that depends on time, if it has one.
    pub coefficient: Option<usize>,
    /// One probe from each of some parts.
    pub factors: Vec<(usize, usize)>,
}

pub enum Seeds {
    /// The trajectories differ by their indices.
    Shared(u64),
    /// Each trajectory is the first of a seed of its own.
    Separate(Vec<u64>),
}

pub struct Plan {
    /// Independent systems in a product state. Most models are a single part.
    pub parts: Vec<Arc<Program>>,
    pub observables: Vec<Observable>,
    /// The observables' coefficients at each saved time. Empty if they have none.
    pub coefficients: Vec<Vec<f64>>,
    pub timeline: Timeline,
    pub seeds: Seeds,
    /// The index of each trajectory's initial state. Empty if there is only one.
    pub initial_states: Vec<usize>,
    pub first_trajectory: u64,
    pub trajectories: usize,
    pub keep: Keep,
    /// A record to follow, with a sample for each interval between saved times.
    pub record: Option<ReplayedRecord>,
    /// Whether each sample of the record is one step, which that sample alone has to decide.
    pub is_clocked: bool,
    pub threads: usize,
}

/// Wide blocks, unless their states spill from the cache or they would leave lanes or threads idle.
pub(super) fn width_for(
    instructions: InstructionSet,
    size: usize,
    trajectories: usize,
    threads: usize,
) -> Width {
    let lanes = instructions.lanes(Width::Wide);
    let fits = size * lanes * size_of::<f64>() <= WIDE_STATE_BYTES;
    if fits && 2 * trajectories > lanes * threads { Width::Wide } else { Width::Narrow }
}

impl Plan {
    /// A planner's trial of one part, which keeps nothing and takes its initial states evenly. The
    /// `seed` is the planner's own, so that the step does not depend on the run's.
    pub(super) fn trial(
        part: &Arc<Program>,
        probes: Range<usize>,
        timeline: Timeline,
        seed: u64,
        trajectories: usize,
        threads: usize,
    ) -> Self {
        let alone = |at| ProbeProduct { weight: 1.0, coefficient: None, factors: vec![(0, at)] };
        Self {
            parts: vec![part.clone()],
            observables: probes.map(|probe| Observable(vec![alone(probe)])).collect(),
            coefficients: Vec::new(),
            timeline,
            seeds: Seeds::Shared(seed),
            initial_states: (0..trajectories)
                .map(|at| at * part.initial_states / trajectories)
                .collect(),
            first_trajectory: 0,
            trajectories,
            keep: Keep::default(),
            record: None,
            is_clocked: false,
            threads,
        }
    }

    /// The random stream of one part of the trajectory that has this `row` within the run.
    pub(super) fn stream(&self, row: usize, part: u64) -> Stream {
        match self.seeds {
            Seeds::Shared(seed) => {
                Stream { seed, trajectory: self.first_trajectory + row as u64, part }
            }
            Seeds::Separate(ref seeds) => Stream { seed: seeds[row], trajectory: 0, part },
        }
    }

    pub fn qubits(&self) -> usize {
        self.parts.iter().map(|part| part.qubits).sum()
    }

    pub fn channels(&self) -> usize {
        self.parts.iter().map(|part| part.lines.len()).sum()
    }

    pub fn controls(&self) -> usize {
        self.parts.iter().map(|part| part.controls()).sum()
    }

    /// A bound on the size of each observable.
    pub(super) fn bounds(&self) -> Vec<f64> {
        let term = |ProbeProduct { weight, coefficient, factors }: &ProbeProduct| {
            let peak =
                |at: usize| self.coefficients.iter().map(|row| row[at].abs()).fold(0.0, f64::max);
            let bounds = factors.iter().map(|&(part, probe)| self.parts[part].bounds[probe]);
            weight.abs() * coefficient.map_or(1.0, peak) * bounds.product::<f64>()
        };
        self.observables.iter().map(|observable| observable.0.iter().map(term).sum()).collect()
    }

    /// Refuses a segment that would never end, could not be interrupted, or would fill the memory.
    pub(super) fn check(&self, segment: &Segment, resident_trajectories: usize) -> Result<()> {
        limits::STEPS.check("this run", segment.min_steps())?;
        let step = self.timeline.longest_step.min(segment.duration());
        for part in &self.parts {
            require!(
                self.record.is_none() || part.processes.is_empty(),
                "a record does not say what noise with memory did, so noise.fluctuating and \
                 noise.one_over_f cannot be replayed or fitted; give the model a white rate instead"
            );
            require!(
                part.load.stiffness * step <= 1e5,
                "dt = {step:.3e} spans over 100,000 decay times of this model; pass a smaller dt"
            );
        }
        let subject = "holding these trajectories and their delayed signals";
        limits::BYTES
            .check(subject, self.bytes_per_trajectory(segment) * resident_trajectories as f64)
    }

    /// Roughly the memory that one trajectory takes while it runs.
    pub(super) fn bytes_per_trajectory(&self, segment: &Segment) -> f64 {
        let steps_per_time =
            (segment.min_steps() / segment.duration()).max(self.timeline.longest_step.recip());
        let numbers = self.parts.iter().map(|part| {
            let delays = part.lines.iter().map(|d| d.delay.min(segment.until));
            part.load.memory as f64 + delays.sum::<f64>() * steps_per_time
        });
        8.0 * numbers.sum::<f64>()
    }
}
