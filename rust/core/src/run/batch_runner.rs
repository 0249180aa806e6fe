//! Runs lane groups through a segment of the timeline, window by window and on all threads.

use std::sync::Mutex;

use super::kept::TrajectoryRows;
use super::lane_group::LaneGroup;
use super::timeline::Segment;
use super::window::{DriveWindow, DriveWindows, DrivesRef};
use super::workers::{Monitor, Poll, Workers, lock};
use super::{Plan, Tally};
use crate::{Error, Result};

/// Trajectories that wait in memory between windows share each evaluation of the drives. These
/// bound how many do, so that the memory stays flat.
const MAX_RESIDENT_TRAJECTORIES: f64 = 4096.0;
const MAX_RESIDENT_BYTES: f64 = (1 << 24) as f64;

pub struct BatchRunner<'a> {
    pub plan: &'a Plan,
    pub workers: &'a Workers,
    /// One tally for each worker.
    pub tallies: &'a [Mutex<Tally>],
    pub segment: &'a Segment<'a>,
    /// The time simulated so far, averaged over all trajectories.
    pub done: f64,
}

impl BatchRunner<'_> {
    /// Runs as many lane groups as `count`, each made by `start` and dropped at its end.
    pub fn run<'r>(
        &mut self,
        count: usize,
        lanes: usize,
        start: impl Fn(usize) -> LaneGroup + Sync,
        mut rows: impl Iterator<Item = TrajectoryRows<'r>> + Send,
        evaluate: &mut Option<DrivesRef>,
        poll: Poll,
    ) -> Result<()> {
        let mut windows = DriveWindows::new(self.segment.clone(), evaluate.is_some());
        let mut window = windows.next().unwrap_or_default();
        if windows.is_over() {
            window.tabulate(self.plan.parts[0].method, evaluate)?;
            return self.for_each((0..count).zip(rows), poll, |(index, mut rows), monitor| {
                self.run_window(&mut start(index), &window, &mut rows, monitor)
            });
        }
        let affordable = MAX_RESIDENT_TRAJECTORIES
            .min(MAX_RESIDENT_BYTES / self.plan.bytes_per_trajectory(self.segment));
        let threads = self.workers.count();
        let resident_count = (affordable as usize / lanes / threads).max(1) * threads;
        for first in (0..count).step_by(resident_count) {
            let mut lane_groups: Vec<_> =
                (first..count.min(first + resident_count)).map(&start).collect();
            self.run_resident(&mut lane_groups, &mut rows, evaluate, poll)?;
        }
        Ok(())
    }

    /// Advances `lane groups` that outlive a window.
    pub fn run_resident<'r>(
        &mut self,
        lane_groups: &mut [LaneGroup],
        rows: impl Iterator<Item = TrajectoryRows<'r>>,
        evaluate: &mut Option<DrivesRef>,
        poll: Poll,
    ) -> Result<()> {
        let trajectories: usize = lane_groups.iter().map(|lane_group| lane_group.count).sum();
        let mut all: Vec<_> = lane_groups.iter_mut().zip(rows).collect();
        // A thread that meets the same lane groups at every stage finds them still in its cache.
        let each = all.len().div_ceil(self.workers.count());
        let mut windows = DriveWindows::new(self.segment.clone(), evaluate.is_some());
        while let Some(mut window) = windows.next() {
            window.tabulate(self.plan.parts[0].method, evaluate)?;
            self.for_each(all.chunks_mut(each), poll, |own, monitor| {
                own.iter_mut().try_for_each(|(lane_group, rows)| {
                    self.run_window(lane_group, &window, rows, monitor)
                })
            })?;
            self.done += window.duration * trajectories as f64 / self.plan.trajectories as f64;
            // A window may be over before the workers' own poll is due.
            if !windows.is_over() && !poll(self.fraction(0.0)) {
                return Err(Error::Interrupted);
            }
        }
        Ok(())
    }

    fn fraction(&self, more: f64) -> f64 {
        (self.done + more) / self.segment.duration().max(f64::MIN_POSITIVE)
    }

    fn for_each<T>(
        &self,
        items: impl Iterator<Item = T> + Send,
        poll: Poll,
        work: impl Fn(T, &mut Monitor) -> Result<()> + Sync,
    ) -> Result<()> {
        self.workers.for_each(items, &mut |more| poll(self.fraction(more)), work)
    }

    fn run_window(
        &self,
        lane_group: &mut LaneGroup,
        window: &DriveWindow,
        rows: &mut TrajectoryRows,
        monitor: &mut Monitor,
    ) -> Result<()> {
        let (mut tally, own) = (None, &self.tallies[monitor.worker]);
        let save = |lane_group: &mut LaneGroup, time| {
            lane_group.save(self.plan, time, tally.get_or_insert_with(|| lock(own)), rows);
        };
        lane_group.run_window(self.plan, window, save, monitor)
    }
}
