//! Runs lane groups through a segment of the timeline, window by window and on all threads.

use std::sync::Mutex;

use super::cohort::Cohort;
use super::kept::Rows;
use super::timeline::Stretch;
use super::window::{Evaluate, Window, Windows};
use super::workers::{Monitor, Poll, Workers, lock};
use super::{Plan, Tally};
use crate::{Error, Result};

/// Trajectories that wait in memory between windows share each evaluation of the drives. These
/// bound how many do, so that the memory stays flat.
const WAVE_TRAJECTORIES: f64 = 4096.0;
const WAVE_BYTES: f64 = (1 << 24) as f64;

pub struct BatchRunner<'a> {
    pub plan: &'a Plan,
    pub workers: &'a Workers,
    /// One tally for each worker.
    pub tallies: &'a [Mutex<Tally>],
    pub stretch: &'a Stretch<'a>,
    /// The time simulated so far, averaged over all trajectories.
    pub done: f64,
}

impl BatchRunner<'_> {
    /// Runs as many cohorts as `count`, each made by `start` and dropped at its end.
    pub fn run<'r>(
        &mut self,
        count: usize,
        lanes: usize,
        start: impl Fn(usize) -> Cohort + Sync,
        mut rows: impl Iterator<Item = Rows<'r>> + Send,
        evaluate: &mut Option<Evaluate>,
        poll: Poll,
    ) -> Result<()> {
        let mut windows = Windows::new(self.stretch.clone(), evaluate.is_some());
        let mut window = windows.next().unwrap_or_default();
        if windows.is_over() {
            window.tabulate(self.plan.parts[0].method, evaluate)?;
            return self.for_each((0..count).zip(rows), poll, |(index, mut rows), monitor| {
                self.walk(&mut start(index), &window, &mut rows, monitor)
            });
        }
        let affordable = WAVE_TRAJECTORIES.min(WAVE_BYTES / self.plan.bytes_each(self.stretch));
        let threads = self.workers.count();
        let wave = (affordable as usize / lanes / threads).max(1) * threads;
        for first in (0..count).step_by(wave) {
            let mut cohorts: Vec<_> = (first..count.min(first + wave)).map(&start).collect();
            self.run_resident(&mut cohorts, &mut rows, evaluate, poll)?;
        }
        Ok(())
    }

    /// Advances `cohorts` that outlive a window.
    pub fn run_resident<'r>(
        &mut self,
        cohorts: &mut [Cohort],
        rows: impl Iterator<Item = Rows<'r>>,
        evaluate: &mut Option<Evaluate>,
        poll: Poll,
    ) -> Result<()> {
        let trajectories: usize = cohorts.iter().map(|cohort| cohort.count).sum();
        let mut all: Vec<_> = cohorts.iter_mut().zip(rows).collect();
        // A thread that meets the same cohorts at every stage finds them still in its cache.
        let each = all.len().div_ceil(self.workers.count());
        let mut windows = Windows::new(self.stretch.clone(), evaluate.is_some());
        while let Some(mut window) = windows.next() {
            window.tabulate(self.plan.parts[0].method, evaluate)?;
            self.for_each(all.chunks_mut(each), poll, |own, monitor| {
                own.iter_mut()
                    .try_for_each(|(cohort, rows)| self.walk(cohort, &window, rows, monitor))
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
        (self.done + more) / self.stretch.duration().max(f64::MIN_POSITIVE)
    }

    fn for_each<T>(
        &self,
        items: impl Iterator<Item = T> + Send,
        poll: Poll,
        work: impl Fn(T, &mut Monitor) -> Result<()> + Sync,
    ) -> Result<()> {
        self.workers.for_each(items, &mut |more| poll(self.fraction(more)), work)
    }

    fn walk(
        &self,
        cohort: &mut Cohort,
        window: &Window,
        rows: &mut Rows,
        monitor: &mut Monitor,
    ) -> Result<()> {
        let (mut tally, own) = (None, &self.tallies[monitor.worker]);
        let save = |cohort: &mut Cohort, time| {
            cohort.save(self.plan, time, tally.get_or_insert_with(|| lock(own)), rows);
        };
        cohort.walk(self.plan, window, save, monitor)
    }
}
