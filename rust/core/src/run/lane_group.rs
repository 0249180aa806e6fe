//! As many trajectories as there are lanes, which advance through the timeline together.

use std::cell::RefCell;

use num_complex::Complex64;

use super::block::{Block, BlockBuilder, Reading};
use super::kept::TrajectoryRows;
use super::timeline::{Event, Steps};
use super::window::DriveWindow;
use super::workers::Monitor;
use super::{Observable, Plan, ProbeProduct, ReplayedChannel, ReplayedRecord, Tally};
use crate::Result;
use crate::algebra::{dense, set_bits};
use crate::simd::{InitialStates, InstructionSet, Width};

pub struct LaneGroup {
    /// One block for each part of the plan.
    pub blocks: Vec<Box<dyn Block>>,
    /// The group's first trajectory, counted within the run.
    pub offset: usize,
    /// The lanes in use.
    pub count: usize,
    pub lanes: usize,
    pub buffer: Vec<f64>,
}

impl LaneGroup {
    pub fn new(plan: &Plan, instructions: InstructionSet, width: Width, index: usize) -> Self {
        let lanes = instructions.lanes(width);
        let offset = index * lanes;
        let count = lanes.min(plan.trajectories - offset);
        let rows = offset..offset + count;
        let initial = rows.clone().map(|row| plan.initial_states.get(row).copied().unwrap_or(0));
        let initial = InitialStates(initial.collect());
        let blocks = (0..).zip(&plan.parts).map(|(part, program)| {
            let streams: &Vec<_> = &rows.clone().map(|row| plan.stream(row, part)).collect();
            let (initial, is_clocked) = (initial.clone(), plan.is_clocked);
            instructions.run(width, BlockBuilder { program, streams, initial, is_clocked })
        });
        Self { blocks: blocks.collect(), offset, count, lanes, buffer: Vec::new() }
    }

    /// Runs the events of one window. Reports progress in units of time, averaged over all
    /// trajectories.
    pub fn run_window(
        &mut self,
        plan: &Plan,
        window: &DriveWindow,
        mut save: impl FnMut(&mut Self, usize),
        monitor: &mut Monitor,
    ) -> Result<()> {
        let share = self.count as f64 / plan.trajectories as f64;
        for &event in &window.events {
            match event {
                Event::Steps(steps) => self.advance(plan, steps, window, share, monitor)?,
                Event::Round => self.blocks.iter_mut().for_each(|block| block.recover()),
                Event::Save(time) => {
                    self.blocks.iter_mut().for_each(|block| block.finish_turn(true));
                    save(self, time);
                    if let Some(record) = &plan.record
                        && time + 1 < plan.timeline.times.len()
                    {
                        self.set_replay_sample(plan, record, time);
                    }
                }
            }
        }
        if window.is_last {
            self.blocks.iter_mut().for_each(|block| block.finish_turn(false));
        }
        Ok(())
    }

    fn advance(
        &mut self,
        plan: &Plan,
        steps: Steps,
        window: &DriveWindow,
        share: f64,
        monitor: &mut Monitor,
    ) -> Result<()> {
        let share = share * steps.length / plan.parts.len() as f64;
        let is_unobserved =
            plan.record.is_some() && steps.start + steps.length / 2.0 < plan.timeline.times[0];
        for (block, part) in self.blocks.iter_mut().zip(&plan.parts) {
            let cost =
                part.load.cost.saturating_mul(1 + (part.load.stiffness * steps.length) as usize);
            let steps_per_check = (Monitor::WORK_BETWEEN_CHECKS / cost).max(1) as u64;
            let mut done = 0;
            while done < steps.count {
                let count = steps_per_check.min(steps.count - done);
                let shared = RefCell::new(&mut *monitor);
                let is_cancelled =
                    |work| steps_per_check == 1 && shared.borrow_mut().is_stopped_after(work);
                let own = Steps { first: steps.first + done, count, ..steps };
                if is_unobserved {
                    block.advance_unobserved(own, window);
                } else {
                    block.advance(own, window, &is_cancelled);
                }
                monitor.report(count as usize * cost, count as f64 * share)?;
                done += count;
            }
        }
        Ok(())
    }

    fn set_replay_sample(&mut self, plan: &Plan, record: &ReplayedRecord, sample: usize) {
        let times = &plan.timeline.times;
        let (channels, samples) = (plan.channels(), times.len() - 1);
        let (mut first, top) = (0, plan.first_trajectory as usize + self.offset);
        for (block, part) in self.blocks.iter_mut().zip(&plan.parts) {
            let own = first..first + part.lines.len();
            first = own.end;
            self.buffer.clear();
            for &ReplayedChannel { index, gain, offset } in &record.channels[own] {
                // Idle lanes repeat the last trajectory.
                let rows = (0..self.lanes).map(|lane| top + lane.min(self.count - 1));
                let stored =
                    rows.map(|row| record.values[(row * channels + index) * samples + sample]);
                let scale = gain.recip();
                self.buffer.extend(stored.map(|value| (value - offset) * scale));
            }
            block.set_replay_sample(&self.buffer, times[sample + 1] - times[sample]);
        }
    }

    /// Leaves a reading in the buffer: all lanes of one quantity, then all of the next.
    pub fn read(&mut self, reading: Reading) {
        self.buffer.clear();
        self.blocks.iter_mut().for_each(|block| block.read(reading, &mut self.buffer));
    }

    /// Leaves the observables in the buffer, with NaN for trajectories that have diverged.
    pub fn observe(&mut self, plan: &Plan, coefficients: &[f64]) {
        let not_diverged_mask = self.check_divergence();
        self.read(Reading::Probes);
        let (lanes, probes) = (self.lanes, self.buffer.len());
        for Observable(terms) in &plan.observables {
            let mut total = [0.0; 64];
            for ProbeProduct { weight, coefficient, factors } in terms {
                let mut product = [weight * coefficient.map_or(1.0, |at| coefficients[at]); 64];
                for &(part, probe) in factors {
                    let earlier: usize = plan.parts[..part].iter().map(|p| p.bounds.len()).sum();
                    let values = &self.buffer[(earlier + probe) * lanes..][..lanes];
                    product.iter_mut().zip(values).for_each(|(product, value)| *product *= value);
                }
                total.iter_mut().zip(&product[..lanes]).for_each(|(total, term)| *total += term);
            }
            set_bits(!not_diverged_mask)
                .take_while(|&lane| lane < lanes)
                .for_each(|lane| total[lane] = f64::NAN);
            self.buffer.extend(&total[..lanes]);
        }
        self.buffer.drain(..probes);
    }

    /// Adds the saved time with this index to the statistics, and to what is kept.
    pub fn save(&mut self, plan: &Plan, time: usize, tally: &mut Tally, rows: &mut TrajectoryRows) {
        let times = plan.timeline.times.len();
        self.observe(plan, plan.coefficients.get(time).map_or(&[], Vec::as_slice));
        for (quantity, values) in self.buffer.chunks_exact(self.lanes).enumerate() {
            tally.add(time, quantity, &values[..self.count]);
        }
        self.store(rows.samples, time, times);
        if plan.keep.controls {
            self.read(Reading::Amplitudes);
            self.store(rows.controls, time, times);
        }
        if plan.keep.record {
            self.read(Reading::Record);
            if time > 0 {
                self.store(rows.record, time - 1, times - 1);
            }
        }
        if plan.record.is_some() && time + 1 == times {
            self.sum_log_likelihoods(rows.log_likelihoods);
        }
        for (lane, state) in cells(rows.states, self.count, time, times).enumerate() {
            let parts = self.blocks.iter().map(|block| block.density_matrix(lane));
            state.copy_from_slice(
                &parts.fold(vec![Complex64::ONE], |a, b| dense::kronecker(&a, &b)),
            );
        }
        for (lane, mut letters) in cells(rows.errors, self.count, time, times).enumerate() {
            for (block, part) in self.blocks.iter_mut().zip(&plan.parts) {
                let own;
                (own, letters) = letters.split_at_mut(part.qubits);
                block.errors()[lane].write_letters(own);
            }
        }
    }

    /// Adds up the log-likelihoods of the independent parts. A trajectory that has diverged has
    /// none.
    fn sum_log_likelihoods(&mut self, totals: &mut [f64]) {
        let not_diverged_mask = self.check_divergence();
        self.read(Reading::LogLikelihoods);
        for (place, total) in totals.iter_mut().enumerate() {
            let (lane, kind) = (place / 2, place % 2);
            let parts = self.buffer.iter().skip(kind * self.lanes + lane).step_by(2 * self.lanes);
            *total = if not_diverged_mask >> lane & 1 == 1 { parts.sum() } else { f64::NAN };
        }
    }

    /// Returns the lanes in which no part has diverged.
    fn check_divergence(&mut self) -> u64 {
        self.blocks
            .iter_mut()
            .fold(u64::MAX, |not_diverged_mask, block| not_diverged_mask & block.check_divergence())
    }

    /// Writes the buffer to one column of an array indexed by trajectory, quantity and column.
    fn store(&self, array: &mut [f64], column: usize, columns: usize) {
        let quantities = array.len() / (self.count * columns);
        for (quantity, values) in self.buffer.chunks_exact(self.lanes).take(quantities).enumerate()
        {
            for (lane, &value) in values[..self.count].iter().enumerate() {
                array[(lane * quantities + quantity) * columns + column] = value;
            }
        }
    }
}

/// Each trajectory's entry at one time, in an array indexed by trajectory, time and more.
fn cells<T>(
    array: &mut [T],
    trajectories: usize,
    time: usize,
    times: usize,
) -> impl Iterator<Item = &mut [T]> {
    let size = (array.len() / (trajectories * times)).max(1);
    array.chunks_exact_mut(size).skip(time).step_by(times)
}
