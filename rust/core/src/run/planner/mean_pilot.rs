//! A measurement of the step's bias on the density plant, made before any trajectory runs.
//!
//! Without feedback on an estimate, the mean over all records of one step is a linear map. So the
//! mean of a whole run can be had from one pass. Its change when each step is halved shows its error.

use std::sync::Arc;

use crate::filter::{Filter, FilterTables};
use crate::plant::PlantTables;
use crate::run::timeline::{Cursor, Event};
use crate::run::window::DriveWindows;
use crate::run::workers::{Monitor, Workers};
use crate::run::{DrivesRef, Poll, Program, Timeline};
use crate::simd::{InitialStates, InstructionSet, Lanes, SimdJob, Width};
use crate::{Result, limits};

/// The number of initial states that the pilot evolves. Every instruction set has this many lanes.
const STATES: usize = 2;

/// The most by which halving the steps changes the plant's mean of any Pauli string, at any step.
///
/// Feedback on an estimate, and any that is delayed or filtered, is switched off.
pub fn change_on_halving(
    program: &Program,
    timeline: &Timeline,
    evaluate: Option<DrivesRef>,
    poll: Poll,
) -> Result<f64> {
    let PlantTables::Density(plant) = &program.plant else { return Ok(0.0) };
    limits::STEPS.check("this run", timeline.segment(Cursor::default(), None).min_steps())?;
    let instructions = InstructionSet::chosen()?;
    Workers::run_on_caller(poll, |monitor| {
        let pilot = Pilot { program, tables: &plant.filter, timeline, evaluate, monitor };
        instructions.run(Width::Narrow, pilot)
    })
}

struct Pilot<'a, 'b, 'c> {
    program: &'a Program,
    tables: &'a Arc<FilterTables>,
    timeline: &'a Timeline,
    evaluate: Option<DrivesRef<'b>>,
    monitor: &'a mut Monitor<'c>,
}

fn distance<V: Lanes>(some: &[V], others: &[V]) -> f64 {
    let pairs = some.iter().zip(others);
    let gaps = pairs.flat_map(|(a, b)| (0..STATES).map(|lane| (a.lane(lane) - b.lane(lane)).abs()));
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}

impl SimdJob for Pilot<'_, '_, '_> {
    type Output = Result<f64>;

    fn run<V: Lanes>(mut self) -> Result<f64> {
        let initial = InitialStates(vec![0, self.tables.initial_states() - 1]);
        let [mut coarse, mut fine] = [(); 2].map(|_| Filter::<V>::new(self.tables, &initial));
        let idle = vec![V::zero(); self.program.controls()];
        let segment = self.timeline.segment(Cursor::default(), None);
        let is_autonomous = self.evaluate.is_none() && self.timeline.period.is_none();
        let (total, mut earlier, mut change) = (segment.min_steps(), Vec::new(), 0.0_f64);
        for mut window in DriveWindows::new(segment, self.evaluate.is_some()) {
            let mut halved = window.halved();
            window.tabulate(self.program.method, &mut self.evaluate)?;
            halved.tabulate(self.program.method, &mut self.evaluate)?;
            for event in &window.events {
                let Event::Steps(steps) = event else {
                    if matches!(event, Event::Round) {
                        coarse.recover();
                        fine.recover();
                    }
                    continue;
                };
                let (length, half) = (steps.length, steps.length / 2.0);
                for index in steps.first..steps.first + steps.count {
                    coarse.step_mean(&window.step(index, length, length.sqrt()), &idle);
                    for own in [2 * index, 2 * index + 1] {
                        fine.step_mean(&halved.step(own, half, half.sqrt()), &idle);
                    }
                    change = change.max(distance(coarse.state(), fine.state()));
                    self.monitor.report(3 * self.program.load.cost, 0.0)?;
                    if index % 128 == 127 {
                        // The divergence check also clears subnormal numbers. A state at rest stays
                        // so.
                        let has_diverged =
                            coarse.check_divergence() & fine.check_divergence() & 1 == 0;
                        let motion = distance(coarse.state(), &earlier) * total / 128.0;
                        if has_diverged || is_autonomous && !earlier.is_empty() && motion < 1e-6 {
                            return Ok(change);
                        }
                        earlier = coarse.state().to_vec();
                    }
                }
            }
        }
        Ok(change)
    }
}
