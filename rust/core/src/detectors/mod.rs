//! The signal path from the plant's raw record to the stored record and to the estimator.
//!
//! ```text
//! raw --+--> low-pass --> stored record
//!       +--> undo own pulses --> low-pass --> delay --> estimator
//! ```

mod delay;
mod low_pass;

use std::f64::consts::TAU;

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::filter::Step;
use crate::model::ReadoutLine;
use crate::simd::{Lanes, Random, Stream, vectorized};
use delay::{Delay, IncrementKind};
use low_pass::LowPass;

struct Channel<V> {
    is_photodetector: bool,
    /// The Pauli string that is measured, if it is one.
    parity: Pauli,
    /// The signal halfway between that string's two levels.
    middle: f64,
    /// Minus one where an odd number of the tracker's pulses have flipped that string.
    sign: V,
    /// One filter for the stored record, and one for the estimator.
    low_pass: Option<[LowPass<V>; 2]>,
    delay: Option<Delay<V>>,
    /// What has left the delay in the first half of this step.
    arrived: V,
    /// The sample being replayed.
    given: V,
    stored: V,
    delivered: V,
}

impl<V: Lanes> Channel<V> {
    fn increment_kind(&self) -> IncrementKind {
        let white_fraction =
            self.low_pass.as_ref().map_or(1.0, |filters| filters[1].white_fraction());
        if self.is_photodetector {
            IncrementKind::Clicks
        } else {
            IncrementKind::Signal(white_fraction)
        }
    }
}

pub struct Detectors<V> {
    channels: Vec<Channel<V>>,
    /// The increments of the current step: raw until [`deliver`](Self::deliver), then as delivered.
    pub increments: Vec<V>,
    /// The part of the increments that was known before the step, and due in its first half.
    early: Vec<V>,
    /// The time over which the stored and the delivered sums have grown.
    elapsed: [f64; 2],
    /// Whether anything reads the record. If not, filtering and storing it are skipped.
    is_record_read: bool,
    /// While the increments follow a given record: the time left to the middle of its sample.
    time_to_sample_middle: Option<f64>,
    /// The logarithm of the factor that turns a density in the times of the given clicks into the
    /// probability of their counts.
    pub log_click_spans: V,
    /// The logarithm of the given samples' density, if they were pure noise.
    pub log_noise: V,
    /// Draws what a low-pass filter or a delay needs to know of the noise within a step.
    timing: Option<Random<V>>,
}

impl<V: Lanes> Detectors<V> {
    /// Without `streams`, the stored record is one that can be replayed to the same increments.
    pub fn new(lines: &[ReadoutLine], is_record_read: bool, streams: Option<&[Stream]>) -> Self {
        let channel = |line: &ReadoutLine| Channel {
            is_photodetector: line.is_photodetector,
            parity: line.parity,
            middle: line.middle,
            sign: V::one(),
            low_pass: line.bandwidth.map(|rate| [LowPass::new(rate), LowPass::new(rate)]),
            delay: (line.delay > 0.0).then(|| Delay::new(line.delay)),
            arrived: V::zero(),
            given: V::zero(),
            stored: V::zero(),
            delivered: V::zero(),
        };
        // A filter or a delay remembers signals from before anyone first reads them.
        let is_late = !lines.iter().all(ReadoutLine::is_prompt);
        let increments = vec![V::zero(); lines.len()];
        Self {
            channels: lines.iter().map(channel).collect(),
            early: increments.clone(),
            increments,
            elapsed: [0.0; 2],
            is_record_read: is_record_read || is_late,
            time_to_sample_middle: None,
            log_click_spans: V::zero(),
            log_noise: V::zero(),
            timing: streams.filter(|_| is_late).map(Random::for_detectors),
        }
    }

    /// Saves or restores the state, except what only a replay uses.
    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        for Channel { sign, low_pass, delay, stored, delivered, .. } in &mut self.channels {
            checkpoint.lanes([sign, stored, delivered]);
            low_pass.iter_mut().flatten().for_each(|filter| filter.checkpoint(checkpoint));
            delay.iter_mut().for_each(|delay| delay.checkpoint(checkpoint));
        }
        self.elapsed.iter_mut().for_each(|time| checkpoint.number(time));
        self.timing.iter_mut().for_each(|random| random.checkpoint(checkpoint));
    }

    /// Lets a `duration` pass of which there is no record.
    pub fn skip(&mut self, duration: f64) {
        let filters = self.channels.iter_mut().flat_map(|channel| &mut channel.low_pass).flatten();
        filters.for_each(|filter| filter.skip(duration));
    }

    /// Stores the step's raw increments, and replaces them by what reaches the estimator now.
    #[inline(always)]
    pub fn deliver(&mut self, length: f64) {
        if !self.is_record_read {
            return;
        }
        self.elapsed[0] += length;
        self.elapsed[1] += length;
        for (channel, increment) in self.channels.iter_mut().zip(&mut self.increments) {
            let (mut stored, mut delivered) = (*increment, *increment * channel.sign);
            if channel.middle != 0.0 {
                delivered += (V::one() - channel.sign) * (channel.middle * length);
            }
            if let Some([for_record, for_estimator]) = &mut channel.low_pass {
                let (mut timing, mut signed) = (None, None);
                if let Some(random) = &mut self.timing {
                    let normal = random.normal();
                    (timing, signed) = (Some(normal), Some(normal * channel.sign));
                }
                stored = for_record.smooth(stored, timing, length);
                delivered = for_estimator.smooth(delivered, signed, length);
            }
            let increment_kind = channel.increment_kind();
            if let Some(delay) = &mut channel.delay {
                delay.push(delivered, length);
                delivered = match &mut self.timing {
                    Some(random) => delay.take_exactly(0.0, length, increment_kind, random),
                    None => delay.take_nearest(length),
                } + std::mem::replace(&mut channel.arrived, V::zero());
            }
            // Storing a given record would tell nothing new, so the white one behind it is stored.
            channel.stored +=
                if self.time_to_sample_middle.is_some() { *increment } else { stored };
            channel.delivered += delivered;
            *increment = delivered;
        }
    }

    /// Called before a step. Returns what reaches the controller in its first half, as far as that
    /// is known.
    pub fn first_half(&mut self, length: f64) -> &[V] {
        vectorized!(V, {
            for (channel, early) in self.channels.iter_mut().zip(&mut self.early) {
                let (increment_kind, mut unknown) = (channel.increment_kind(), length / 2.0);
                if let (Some(delay), Some(random)) = (&mut channel.delay, &mut self.timing) {
                    channel.arrived = delay.take_exactly(unknown, length, increment_kind, random);
                    unknown -= delay.latency;
                }
                *early = channel.arrived;
                if let Some([_, for_estimator]) =
                    channel.low_pass.as_ref().filter(|_| unknown > 0.0)
                {
                    *early += for_estimator.forecast(unknown);
                }
            }
        });
        &self.early
    }

    /// Called after a step. Returns the rest of what was delivered in it.
    pub fn second_half(&mut self) -> &[V] {
        vectorized!(V, {
            for (early, increment) in self.early.iter_mut().zip(&self.increments) {
                *early = *increment - *early;
            }
        });
        &self.early
    }

    /// Sets the sample to replay over the coming steps, which last for `duration` together.
    pub fn set_replay_sample(&mut self, sample: &[f64], duration: f64) {
        self.time_to_sample_middle = Some(duration / 2.0);
        vectorized!(V, {
            for (channel, values) in self.channels.iter_mut().zip(sample.chunks_exact(V::COUNT)) {
                channel.given = V::load(values);
                if channel.is_photodetector {
                    self.log_click_spans += channel.given * duration.ln();
                    continue;
                }
                let (white, jacobian) = match &mut channel.low_pass {
                    Some([filter, _]) => {
                        (filter.input_for(channel.given, duration), filter.jacobian(duration))
                    }
                    None => (channel.given * duration, duration),
                };
                let height = (jacobian / (TAU * duration).sqrt()).ln();
                self.log_noise += white * white * (-0.5 / duration) + height;
            }
        })
    }

    /// Begins a step, and says whether the plant is to draw its increments.
    #[inline(always)]
    pub fn begin_step(&mut self, step: &Step) -> bool {
        let Some(time_to_sample_middle) = &mut self.time_to_sample_middle else { return true };
        *time_to_sample_middle -= step.length;
        let has_clicks = *time_to_sample_middle < 1e-6 * step.length;
        self.replay(step.length, has_clicks);
        false
    }

    /// Sets the raw increments that would have been stored as the sample being replayed. Its clicks
    /// fall in the step that reaches its middle.
    fn replay(&mut self, length: f64, has_clicks: bool) {
        vectorized!(V, {
            for (channel, increment) in self.channels.iter_mut().zip(&mut self.increments) {
                *increment = match &mut channel.low_pass {
                    _ if channel.is_photodetector && !has_clicks => V::zero(),
                    _ if channel.is_photodetector => {
                        std::mem::replace(&mut channel.given, V::zero())
                    }
                    Some([for_record, _]) => for_record.input_for(channel.given, length),
                    None => channel.given * length,
                };
            }
        })
    }

    /// Hides a pulse from the estimator, which then sees the errors alone.
    pub fn compensate_pulse(&mut self, lane: usize, pulse: Pauli) {
        for channel in &mut self.channels {
            *channel.sign.lane_mut(lane) *= channel.parity.conjugation_sign(pulse);
        }
    }

    /// Forgets what was on its way to the estimator, which a round of correction has outdated.
    pub fn restart(&mut self) {
        for channel in &mut self.channels {
            channel.sign = V::one();
            channel.low_pass.iter_mut().for_each(|filters| filters[1].clear());
            channel.delay.iter_mut().for_each(Delay::clear);
        }
    }

    /// The mean signals, or click counts, that were stored or delivered since they were last taken.
    /// The first call only starts the sums.
    pub fn take_means(&mut self, delivered: bool) -> &[V] {
        self.is_record_read = true;
        let elapsed = std::mem::take(&mut self.elapsed[usize::from(delivered)]);
        vectorized!(V, {
            for (channel, mean) in self.channels.iter_mut().zip(&mut self.increments) {
                let sum = if delivered { &mut channel.delivered } else { &mut channel.stored };
                let scale =
                    if channel.is_photodetector || elapsed == 0.0 { 1.0 } else { elapsed.recip() };
                *mean = std::mem::replace(sum, V::zero()) * scale;
            }
        });
        // Between steps the increments are free to hold the answer.
        &self.increments
    }
}
