//! What is done about the estimate: amplitudes for the next step, pulses, or a kick.

mod late_current;
mod law;
mod tables;
mod turning;

pub(crate) use tables::{ControlTables, Setting};
pub use turning::Turning;

use std::sync::Arc;

use crate::algebra::{Pauli, set_bits};
use crate::detectors::Detectors;
use crate::estimator::{Estimator, SignalForms};
use crate::filter::Step;
use crate::model::{CallSchedule, Controller, Law};
use crate::plant::Plant;
use crate::simd::{Lanes, vectorized};

pub(crate) struct Control<V> {
    tables: Arc<ControlTables>,
    turning: Turning,
    pub signals: Vec<V>,
    /// The law's value for the current `signals`.
    pub amplitudes: Vec<V>,
    /// The amplitudes' means over a turn, where they change within it.
    mean_amplitudes: Vec<V>,
    /// The signals at the middle of a turn, and the slopes that lead there.
    midpoint_signals: Vec<V>,
    slopes: Vec<V>,
    /// The second half of the last step's turn, which waits for the first half of the next.
    pending_half_turn: f64,
    /// The sign given to a zero signal, which alternates so that ties have no bias.
    tie_break_sign: f64,
    /// The part of each lane's tracked error that no pulse has undone.
    pub frames: Vec<Pauli>,
    /// The part of each lane's tracked error that pulses have undone.
    pulsed_errors: Vec<Pauli>,
    /// Whether the law depends on the drives, so that each half of a turn needs those of its step.
    is_driven: bool,
}

impl<V: Lanes> Control<V> {
    pub fn new(tables: &Arc<ControlTables>, is_clocked: bool) -> Self {
        let signals = vec![V::zero(); tables.controller.signal_count()];
        let amplitudes = vec![V::zero(); tables.controller.operators().len()];
        Self {
            tables: tables.clone(),
            turning: tables.turning(is_clocked),
            mean_amplitudes: amplitudes.clone(),
            midpoint_signals: signals.clone(),
            slopes: vec![V::zero(); tables.slopes.count()],
            signals,
            amplitudes,
            pending_half_turn: 0.0,
            tie_break_sign: 1.0,
            frames: vec![Pauli::IDENTITY; V::COUNT],
            pulsed_errors: vec![Pauli::IDENTITY; V::COUNT],
            is_driven: tables.law().is_some_and(Law::is_driven),
        }
    }

    /// `step`, with what the plant and the estimator need to know of its turn.
    #[inline(always)]
    pub fn with_turn_timing<'a>(&self, step: Step<'a>) -> Step<'a> {
        let is_symmetric = self.turning != Turning::Clocked;
        let turn =
            if is_symmetric { self.pending_half_turn + step.length / 2.0 } else { step.length };
        // Until a late signal arrives, a sign law's signals tie at zero and rounding decides. So
        // the law then rounds as the same law does when it is written as a custom controller.
        let has_one_size = self.turning != Turning::Implicit && self.tables.is_prompt;
        let sign_law =
            self.tables.controller.feedback().filter(|own| matches!(own.law, Law::BangBang(_)));
        let switching = sign_law.filter(|_| has_one_size).map(|own| own.strength);
        Step { turn, is_symmetric, switching, ..step }
    }

    /// Does what is due before `step`, and returns the amplitudes for its turn.
    #[inline(always)]
    pub fn begin(
        &mut self,
        step: &Step,
        estimator: &mut Estimator<V>,
        detectors: &mut Detectors<V>,
        plant: &mut dyn Plant<V>,
    ) -> &[V] {
        if step.is_symmetric && matches!(self.tables.controller, Controller::Current(_)) {
            plant.kick(step, detectors.first_half(step.length));
        }
        self.turn_amplitudes(step, estimator, plant)
    }

    fn turn_amplitudes(
        &mut self,
        step: &Step,
        estimator: &mut Estimator<V>,
        plant: &dyn Plant<V>,
    ) -> &[V] {
        if self.is_driven {
            self.decide(step.drives, estimator, plant);
        }
        match (self.turning, self.tables.law()) {
            (Turning::Clocked | Turning::Plain, _) | (_, None | Some(Law::Held(_))) => {
                return &self.amplitudes;
            }
            (Turning::Midpoint, _) => {
                self.predict_signals(step.turn / 2.0, estimator, plant);
                let feedback = self.tables.controller.feedback().expect("it has a law");
                vectorized!(V, {
                    feedback.law.decide(
                        feedback.strength,
                        &self.midpoint_signals,
                        step.drives,
                        &mut self.mean_amplitudes,
                    )
                })
            }
            (Turning::Implicit, _) => vectorized!(V, {
                estimator.read(&self.tables.slopes, plant, &mut self.mean_amplitudes);
                for ((mean, &amplitude), &signal) in
                    self.mean_amplitudes.iter_mut().zip(&self.amplitudes).zip(&self.signals)
                {
                    *mean = law::implicit_sign_amplitude(
                        amplitude,
                        signal,
                        *mean,
                        self.tie_break_sign,
                        step.turn,
                    );
                }
            }),
        }
        &self.mean_amplitudes
    }

    /// Writes to `midpoint_signals` what the signals will be once the amplitudes have acted for a
    /// `duration`.
    fn predict_signals(
        &mut self,
        duration: f64,
        estimator: &mut Estimator<V>,
        plant: &dyn Plant<V>,
    ) {
        let Self { tables, signals, amplitudes, midpoint_signals, slopes, .. } = self;
        vectorized!(V, {
            if let Some(Law::Threshold { .. }) = tables.law() {
                // The law's pairs of signals turn into each other, and two corrections rarely act
                // at once.
                let pairs =
                    midpoint_signals.as_chunks_mut().0.iter_mut().zip(signals.as_chunks().0);
                for ((ahead, &[a, b]), &amplitude) in pairs.zip(&*amplitudes) {
                    let angle = amplitude * (2.0 * duration);
                    *ahead = [b.mul_add(angle, a), (-a).mul_add(angle, b)];
                }
            } else if let Estimator::Pairwise(blocks) = estimator {
                let mut trial = Estimator::Pairwise(blocks.clone());
                trial.turn(&Step::plain(duration, 0.0), amplitudes);
                trial.read(&SignalForms::NONE, plant, midpoint_signals);
            } else {
                estimator.read(&tables.slopes, plant, slopes);
                for (at, (ahead, &signal)) in midpoint_signals.iter_mut().zip(&*signals).enumerate()
                {
                    let mut change = V::zero();
                    for (slope, &amplitude) in
                        slopes[at * amplitudes.len()..].iter().zip(&*amplitudes)
                    {
                        change = slope.mul_add(amplitude, change);
                    }
                    *ahead = change.mul_add(V::splat(duration), signal);
                }
            }
        })
    }

    /// Applies the pending half turn of the last step, so that the state is the one at that step's
    /// end.
    pub fn finish_turn(
        &mut self,
        drives: &[f64],
        estimator: &mut Estimator<V>,
        plant: &mut dyn Plant<V>,
    ) {
        if self.pending_half_turn == 0.0 {
            return;
        }
        let step =
            &Step { drives, ..Step::plain(std::mem::take(&mut self.pending_half_turn), 0.0) };
        let amplitudes = self.turn_amplitudes(step, estimator, plant);
        plant.turn(step, amplitudes);
        estimator.turn(step, amplitudes);
        // A plain sign holds for the rest of its turn, so that saving changes no trajectory.
        if self.turning != Turning::Plain || matches!(self.tables.law(), Some(Law::Held(_))) {
            self.refresh(estimator, plant);
        }
    }

    /// Whether the caller sets the amplitudes in the middle of each turn.
    pub fn is_called_at_midpoint(&self) -> bool {
        matches!(self.tables.law(), Some(Law::Held(CallSchedule::Smooth)))
    }

    /// Reacts to a step, in which a tracker has changed its guess in the lanes `changed`.
    #[inline(always)]
    pub fn act(
        &mut self,
        step: &Step,
        changed: u64,
        estimator: &mut Estimator<V>,
        detectors: &mut Detectors<V>,
        plant: &mut dyn Plant<V>,
    ) {
        match self.tables.controller {
            Controller::None => {}
            Controller::Feedback(_) => {
                self.pending_half_turn = if step.is_symmetric { step.length / 2.0 } else { 0.0 };
                self.tie_break_sign = -self.tie_break_sign;
                if self.is_driven {
                    self.finish_turn(step.drives, estimator, plant);
                }
                self.refresh(estimator, plant);
            }
            Controller::Current(_) if step.is_symmetric => {
                plant.kick(step, detectors.second_half())
            }
            Controller::Current(_) => plant.kick(step, &detectors.increments),
            Controller::Tracking { pulses, .. } => {
                for lane in set_bits(changed) {
                    self.frames[lane] = estimator.guesses()[lane] ^ self.pulsed_errors[lane];
                    if pulses {
                        let pulse = std::mem::take(&mut self.frames[lane]);
                        self.pulsed_errors[lane] ^= pulse;
                        plant.pulse(lane, pulse);
                        detectors.compensate_pulse(lane, pulse);
                    }
                }
            }
        }
    }

    /// Undoes what has been tracked and forgets it, ahead of a round of discrete correction.
    pub fn apply_and_clear_frames(&mut self, plant: &mut dyn Plant<V>) {
        for (lane, frame) in self.frames.iter_mut().enumerate() {
            plant.pulse(lane, std::mem::take(frame));
        }
        self.pulsed_errors.fill(Pauli::IDENTITY);
    }

    /// Sets the amplitudes for the next step from the estimator.
    pub fn refresh(&mut self, estimator: &mut Estimator<V>, plant: &dyn Plant<V>) {
        if !self.is_driven {
            self.decide(&[], estimator, plant);
        }
        if self.pending_half_turn > 0.0 && self.is_called_at_midpoint() {
            self.predict_signals(self.pending_half_turn, estimator, plant);
            self.signals.copy_from_slice(&self.midpoint_signals);
        }
    }

    fn decide(&mut self, drives: &[f64], estimator: &mut Estimator<V>, plant: &dyn Plant<V>) {
        let Some(feedback) = self.tables.controller.feedback() else { return };
        vectorized!(V, {
            estimator.read(&self.tables.signals, plant, &mut self.signals);
            feedback.law.decide(feedback.strength, &self.signals, drives, &mut self.amplitudes);
        })
    }
}
