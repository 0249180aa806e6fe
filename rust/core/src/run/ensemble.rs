//! Many trajectories of one plan, run to the end or advanced in stages under a caller's control.

use std::sync::Mutex;

use super::batch_runner::BatchRunner;
use super::block::Reading;
use super::lane_group::LaneGroup;
use super::plan::width_for;
use super::timeline::{Cursor, Event};
use super::workers::{Poll, Workers, lock};
use super::{DrivesRef, Plan, Tally, TrajectoryArrays};
use crate::algebra::Pauli;
use crate::checkpoint::{self, Checkpoint, Direction};
use crate::error::require;
use crate::simd::{InstructionSet, Width};
use crate::{Result, limits};

pub struct Ensemble {
    pub plan: Plan,
    instructions: InstructionSet,
    width: Width,
    workers: Workers,
    cursor: Cursor,
    /// The resident trajectories. Empty unless the caller advances them in stages, which keeps all
    /// in memory.
    lane_groups: Vec<LaneGroup>,
    /// One tally for each worker.
    tallies: Vec<Mutex<Tally>>,
    kept: TrajectoryArrays,
}

impl Ensemble {
    pub fn new(plan: Plan) -> Result<Self> {
        let instructions = InstructionSet::chosen()?;
        let size = plan.parts.iter().map(|part| part.load.size).max().unwrap_or(0);
        let width = width_for(instructions, size, plan.trajectories, plan.threads);
        let times = plan.timeline.times.len();
        let bytes = times * plan.observables.len() * Tally::CELL_BYTES;
        limits::BYTES.check(&format!("saving {times} times"), bytes as f64)?;
        // Each thread has a tally and a lane group of its own, and all of them have to fit.
        let numbers: usize = plan.parts.iter().map(|part| part.load.memory).sum();
        let each = bytes.max(numbers * instructions.lanes(width) * size_of::<f64>());
        let affordable = limits::BYTES.max as usize / each.max(1);
        let lane_groups = plan.trajectories.div_ceil(instructions.lanes(width));
        let threads = plan.threads.min(lane_groups).min(affordable).max(1);
        let kept = TrajectoryArrays::new(&plan)?;
        Ok(Self {
            instructions,
            width,
            workers: Workers::new(threads)?,
            cursor: Cursor::default(),
            lane_groups: Vec::new(),
            tallies: (0..threads).map(|_| Mutex::new(Tally::new(&plan.bounds(), times))).collect(),
            kept,
            plan,
        })
    }

    /// Runs up to `until`, leaving a save at that time for later, or else to the end of the timeline.
    ///
    /// A model with drives needs a way to `evaluate` them.
    pub fn advance(
        &mut self,
        until: Option<f64>,
        mut evaluate: Option<DrivesRef>,
        poll: Poll,
    ) -> Result<()> {
        self.workers.restart_after_fork()?;
        if until.is_some() {
            self.make_resident()?;
        }
        let Self { plan, instructions, width, workers, tallies, lane_groups, .. } = self;
        let (segment, lanes) =
            (plan.timeline.segment(self.cursor, until), instructions.lanes(*width));
        plan.check(&segment, lanes * workers.count().max(lane_groups.len()))?;
        let evaluate = &mut evaluate;
        let mut runner = BatchRunner { plan, workers, tallies, segment: &segment, done: 0.0 };
        let mut rows = self.kept.rows(plan.trajectories, lanes);
        if lane_groups.is_empty() {
            let start = |index| LaneGroup::new(plan, *instructions, *width, index);
            runner.run(plan.trajectories.div_ceil(lanes), lanes, start, rows, evaluate, poll)?;
        } else {
            runner.run_resident(lane_groups, &mut rows, evaluate, poll)?;
            workers.keep_awake();
        }
        let mut walked = segment;
        walked.by_ref().for_each(drop);
        self.cursor = walked.cursor;
        Ok(())
    }

    /// When the next step ends, unless the timeline has ended.
    pub fn next_step_end(&self) -> Option<f64> {
        let mut segment = self.plan.timeline.segment(self.cursor, None);
        let steps = segment
            .find_map(|event| if let Event::Steps(steps) = event { Some(steps) } else { None })?;
        Some(if steps.count == 1 { segment.cursor.now } else { steps.start + steps.length })
    }

    fn make_resident(&mut self) -> Result<&mut [LaneGroup]> {
        if self.lane_groups.is_empty() {
            let plan = &self.plan;
            plan.check(&plan.timeline.segment(self.cursor, None), plan.trajectories)?;
            let indices = 0..plan.trajectories.div_ceil(self.instructions.lanes(self.width));
            self.lane_groups =
                indices.map(|at| LaneGroup::new(plan, self.instructions, self.width, at)).collect();
        }
        Ok(&mut self.lane_groups)
    }

    /// Sets the control amplitudes of a single-part plan, given by control and then trajectory.
    pub fn hold(&mut self, amplitudes: &[f64]) -> Result<()> {
        let is_finite = amplitudes.iter().fold(true, |so_far, value| so_far & value.is_finite());
        require!(is_finite, "amplitudes must be finite numbers, and some are NaN or infinite");
        let trajectories = self.plan.trajectories;
        for LaneGroup { blocks, offset, count, lanes, buffer } in self.make_resident()? {
            buffer.clear();
            for control in amplitudes.chunks_exact(trajectories) {
                buffer.extend(&control[*offset..][..*count]);
                buffer.resize(buffer.len() + *lanes - *count, 0.0);
            }
            blocks[0].hold(buffer);
        }
        Ok(())
    }

    /// Applies a Pauli string to each trajectory of a single-part plan.
    pub fn pulse(&mut self, pulses: &[Pauli]) -> Result<()> {
        for lane_group in self.make_resident()? {
            lane_group.blocks[0].finish_turn(true);
            let own = pulses[lane_group.offset..][..lane_group.count].iter().enumerate();
            for (lane, &pulse) in own.filter(|(_, pulse)| **pulse != Pauli::IDENTITY) {
                lane_group.blocks[0].pulse(lane, pulse);
            }
        }
        Ok(())
    }

    /// By quantity and then trajectory.
    pub fn read(&mut self, reading: Reading) -> Result<Vec<f64>> {
        self.gather(|lane_group, _| lane_group.read(reading))
    }

    /// The observables likewise, with their `coefficients` at the present time.
    pub fn observe(&mut self, coefficients: &[f64]) -> Result<Vec<f64>> {
        self.gather(|lane_group, plan| lane_group.observe(plan, coefficients))
    }

    fn gather(&mut self, fill_buffer: impl Fn(&mut LaneGroup, &Plan)) -> Result<Vec<f64>> {
        self.make_resident()?;
        let (mut all, trajectories) = (Vec::new(), self.plan.trajectories);
        for lane_group in &mut self.lane_groups {
            fill_buffer(lane_group, &self.plan);
            all.resize(lane_group.buffer.len() / lane_group.lanes * trajectories, 0.0);
            for (row, values) in
                all.chunks_exact_mut(trajectories).zip(lane_group.buffer.chunks(lane_group.lanes))
            {
                row[lane_group.offset..][..lane_group.count]
                    .copy_from_slice(&values[..lane_group.count]);
            }
        }
        Ok(all)
    }

    /// All that has changed in a stepper since it started.
    pub fn save(&mut self) -> Result<Vec<u64>> {
        let mut words = vec![checkpoint::FORMAT];
        self.checkpoint(Direction::Save(&mut words))?;
        Ok(words)
    }

    /// Takes a new ensemble to where one of the same plan stood when it [saved](Self::save).
    pub fn restore(&mut self, words: &[u64]) -> Result<()> {
        let mut words = words.iter().copied();
        require!(
            words.next() == Some(checkpoint::FORMAT),
            "this Stepper was pickled by a release whose steps differ; load it with that release"
        );
        self.checkpoint(Direction::Restore(&mut words))
    }

    fn checkpoint(&mut self, direction: Direction) -> Result<()> {
        self.make_resident()?;
        let checkpoint = &mut Checkpoint { lane: 0, direction };
        self.cursor.checkpoint(checkpoint);
        for LaneGroup { blocks, count, .. } in &mut self.lane_groups {
            for lane in 0..*count {
                checkpoint.lane = lane;
                blocks.iter_mut().for_each(|block| block.checkpoint(checkpoint));
            }
        }
        Ok(())
    }

    /// Hands over the statistics and what was kept.
    pub fn finish(self) -> Result<(Tally, TrajectoryArrays)> {
        let (first, others) = self.tallies.split_at(1);
        others.iter().try_for_each(|tally| lock(&first[0]).merge(&lock(tally)))?;
        let tally = std::mem::replace(&mut *lock(&first[0]), Tally::new(&[], 0));
        Ok((tally, self.kept))
    }
}
