//! The split method: a step is a sequence of quantum channels, so the state stays physical.

use super::counter::{self, Photodetector};
use super::drift::{self, Drift, DriftMemory};
use super::equation::Equation;
use super::homodyne::{self, Homodyne};
use super::lone_parity::LoneParity;
use super::parity::{self, Parities, ParityMemory};
use super::parity_layout::CommutationClass;
use super::propagator::Propagator;
use super::rotor::{Rotor, RotorMemory};
use super::shears::Shears;
use super::{Rates, RecordSource, Step, Workspace};
use crate::algebra::Basis;
use crate::checkpoint::Checkpoint;
use crate::simd::Lanes;
use crate::step_error::StepError;

/// The errors of a step without its controls. The ket plant takes the same parts in the same order.
pub fn step_errors(rates: &Rates<f64>) -> Vec<StepError> {
    let measuring = [parity::step_errors, homodyne::step_errors, counter::step_errors];
    drift::step_errors(rates).into_iter().chain(measuring.map(|errors| errors(rates))).collect()
}

/// A bound on the bias that builds up over a `duration`, as the rate of an error of second order.
/// The drives change at `speed`.
///
/// Each step errs by `dt³ [B, [B, A]] / 12` and a like term, where `A` and `B` are the terms that
/// are split. Each is at most twice its rate, and only those that share a qubit fail to commute.
pub fn splitting_rate(rates: &Rates<f64>, speed: f64, duration: f64) -> f64 {
    let (motion, measuring) = (rates.motion(), rates.dissipation() - rates.other_noise);
    let (slower, faster, near) = (motion.min(measuring), motion.max(measuring), rates.local_total);
    (8.0 / 3.0 * slower * faster.min(near) * (near + speed) * duration).sqrt()
}

enum Measurement {
    Parities,
    LoneParity(LoneParity),
    Homodyne(Homodyne),
    Photodetector(Photodetector),
}

pub struct Split {
    controls: Rotor,
    drift: Option<Drift>,
    parities: Parities,
    measurements: Vec<Measurement>,
}

/// What [`Split`] keeps for one block of trajectories.
pub struct SplitMemory<V> {
    controls: RotorMemory<V>,
    /// The last step's length times its switching amplitude, if it had one, and the shears for
    /// that.
    shears: (Option<f64>, Option<Shears>),
    drift: Option<DriftMemory<V>>,
    parities: ParityMemory<V>,
    /// Each measurement's index and exponentials. Reversing their order at each step cancels its
    /// error to first order.
    order: Vec<(usize, Box<[Propagator; 2]>)>,
}

impl<V> SplitMemory<V> {
    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.drift.iter_mut().for_each(|drift| drift.propagator.checkpoint(checkpoint));
        for (index, propagators) in &mut self.order {
            checkpoint.count(index);
            propagators.iter_mut().for_each(|own| own.checkpoint(checkpoint));
        }
    }
}

/// What a step does about the record.
pub enum RecordMode<'a, 'b, V> {
    Increments(&'a mut [V], &'a mut RecordSource<'b, V>),
    /// Takes the mean over all records.
    Mean,
}

impl Split {
    pub fn new(
        equation: &Equation,
        basis: &Basis,
        classes: Vec<CommutationClass>,
        shrinkage: f64,
    ) -> Self {
        let lone = equation.lone_parities.iter().map(|&parity| LoneParity::new(basis, parity));
        let homodynes = equation.homodynes.iter().map(|(at, c)| Homodyne::new(basis, *at, c));
        let counters = equation.counters.iter().map(|counting| Photodetector::new(basis, counting));
        let mut measurements = vec![Measurement::Parities];
        measurements.extend(lone.map(Measurement::LoneParity));
        measurements.extend(homodynes.map(Measurement::Homodyne));
        measurements.extend(counters.map(Measurement::Photodetector));
        Self {
            controls: Rotor::new(basis, &equation.controls),
            drift: Some(Drift::new(equation, basis)).filter(|drift| drift.size() > 0),
            parities: Parities::new(equation, basis, classes, shrinkage),
            measurements,
        }
    }

    /// Roughly the operations in one step on this many `coefficients`.
    pub fn size(&self, coefficients: usize) -> usize {
        let measuring = self.measurements.iter().map(|measurement| match measurement {
            Measurement::Parities | Measurement::LoneParity(_) => coefficients,
            Measurement::Homodyne(homodyne) => homodyne.size(),
            Measurement::Photodetector(counter) => 16 * counter.no_jump_generator.size(),
        });
        let drift = self.drift.as_ref().map_or(0, Drift::size);
        self.controls.size() + 2 * drift + measuring.sum::<usize>()
    }

    /// The fastest rate among the parts applied by Taylor series, whose cost grows with it.
    pub fn stiffness(&self) -> f64 {
        let no_jump_norms = self.measurements.iter().map(|measurement| match measurement {
            Measurement::Photodetector(counter) => counter.no_jump_generator.constant_norm(),
            _ => 0.0,
        });
        no_jump_norms.fold(self.drift.as_ref().map_or(0.0, Drift::stiffness), f64::max)
    }

    pub fn memory<V: Lanes>(&self) -> SplitMemory<V> {
        SplitMemory {
            controls: self.controls.memory(),
            shears: (None, None),
            drift: self.drift.as_ref().map(Drift::memory),
            parities: self.parities.memory(),
            order: (0..self.measurements.len()).map(|index| (index, Box::default())).collect(),
        }
    }

    /// Half of the drift stands on each side of the measurements, which makes it second order.
    #[inline(always)]
    pub fn step<V: Lanes>(
        &self,
        memory: &mut SplitMemory<V>,
        step: &Step,
        amplitudes: &[V],
        mut record: RecordMode<V>,
        workspace: &mut Workspace<V>,
    ) {
        self.control(memory, step, amplitudes, &mut workspace.state);
        self.drift(&mut memory.drift, step, 0, workspace);
        for (index, own) in &mut memory.order {
            let (Workspace { state, scratch }, parities) = (&mut *workspace, &mut memory.parities);
            match (&self.measurements[*index], &mut record) {
                (Measurement::Parities, RecordMode::Increments(increments, source)) => {
                    self.parities.apply(parities, step, source, increments, state)
                }
                (Measurement::LoneParity(parity), RecordMode::Increments(increments, source)) => {
                    parity.apply(step, source, increments, state)
                }
                (Measurement::Homodyne(homodyne), RecordMode::Increments(increments, source)) => {
                    homodyne.apply(&mut own[0], step, source, increments, state, scratch)
                }
                (
                    Measurement::Photodetector(counter),
                    RecordMode::Increments(increments, source),
                ) => counter.apply(own, step, source, increments, state, scratch),
                (Measurement::Parities, RecordMode::Mean) => {
                    self.parities.apply_mean(parities, step, state)
                }
                (Measurement::LoneParity(parity), RecordMode::Mean) => {
                    parity.apply_mean(step, state)
                }
                (Measurement::Homodyne(homodyne), RecordMode::Mean) => {
                    homodyne.apply_mean(&mut own[0], step, state, scratch)
                }
                (Measurement::Photodetector(counter), RecordMode::Mean) => {
                    counter.apply_mean(step, state, scratch)
                }
            }
        }
        memory.order.reverse();
        self.drift(&mut memory.drift, step, 1, workspace);
    }

    #[inline(always)]
    fn control<V: Lanes>(
        &self,
        memory: &mut SplitMemory<V>,
        step: &Step,
        amplitudes: &[V],
        state: &mut [V],
    ) {
        let impulse = step.switching.map(|amplitude| amplitude * step.length);
        if impulse != memory.shears.0 {
            // The scales can be deferred only if nothing comes between the controls and the noise.
            let can_defer_scales = self.drift.is_none() && self.measurements.len() == 1;
            let shears = impulse
                .filter(|_| can_defer_scales)
                .and_then(|impulse| Shears::new(&self.controls, impulse, state.len()));
            memory
                .parities
                .set_deferred_scales(shears.as_ref().map_or(&[], |own| &own.deferred_scales));
            memory.shears = (impulse, shears);
        }
        let shears = memory.shears.1.as_ref().filter(|_| step.turn == step.length);
        memory.parities.has_deferred_scales = shears.is_some();
        match shears {
            Some(shears) => shears.apply(&self.controls, amplitudes, state),
            None => self.turn(memory, step, amplitudes, state),
        }
    }

    #[inline(always)]
    pub fn turn<V: Lanes>(
        &self,
        memory: &mut SplitMemory<V>,
        step: &Step,
        amplitudes: &[V],
        state: &mut [V],
    ) {
        self.controls.apply(&mut memory.controls, amplitudes, step.turn, state);
    }

    #[inline(always)]
    fn drift<V: Lanes>(
        &self,
        memory: &mut Option<DriftMemory<V>>,
        step: &Step,
        half: usize,
        Workspace { state, scratch }: &mut Workspace<V>,
    ) {
        if let (Some(drift), Some(memory)) = (&self.drift, memory) {
            drift.apply(memory, step, half, state, scratch);
        }
    }
}
