//! Spans of time with a step of their own, short enough for the drives within them.

use super::chebyshev::widest_gap;
use super::stated::COARSE_FACTOR;
use super::survey::{Panel, Survey};
use super::{Planner, Schedule};
use crate::Result;
use crate::filter::{drive_errors, splitting_rate};
use crate::model::{Controller, Method};
use crate::plant::Representation;
use crate::run::{Drives, Piece};
use crate::step_error::{Conditions, StepError};

/// The panels that a run's survey begins with, where values cost little and where they do not.
/// Either takes about a tenth of a second.
const CHEAP_PANELS: usize = 1 << 15;
const COSTLY_PANELS: usize = 1 << 13;
/// How much finer a second survey looks if a coefficient seems constant.
const RESURVEY_FACTOR: usize = 8;
/// Long runs begin with a panel for so many of their steps, up to the second survey's count.
const STEPS_PER_PANEL: f64 = 32.0;
/// Neighbours share a step while that adds no more than this factor, and a few steps, to their work.
const MERGING_OVERHEAD: f64 = 1.6;
/// After so many of its time constants, a low-pass filter holds 3·10⁻⁴ of a signal.
const FILTER_MEMORY: f64 = 8.0;

/// The number of evenly spaced times that are as dense as the nodes of this many `panels`.
fn points(panels: f64) -> usize {
    (panels / widest_gap()).ceil() as usize + 1
}

impl Planner {
    pub(super) fn survey_run(
        &self,
        drives: &mut dyn Drives,
        schedule: &mut Schedule,
    ) -> Result<()> {
        let (times, end) = (&self.request.times, self.duration());
        let are_cheap = drives.are_cheap([0.0, end], points(COSTLY_PANELS as f64))?;
        let least = if are_cheap { CHEAP_PANELS } else { COSTLY_PANELS };
        let finest = RESURVEY_FACTOR * least;
        let mut count =
            ((end / schedule.longest_step / STEPS_PER_PANEL) as usize).clamp(least, finest);
        let saved = times.iter().step_by(1 + times.len() / count);
        let mut hints: Vec<_> = saved.chain(&self.request.sample_times).copied().collect();
        hints.sort_by(f64::total_cmp);
        let (mut pieces, all_vary) = self.survey(drives, [0.0, end], count, &hints, schedule)?;
        if !all_vary && count < finest {
            drives.are_cheap([0.0, end], points((RESURVEY_FACTOR * COSTLY_PANELS) as f64))?;
            count = finest;
            schedule.doubts.clear();
            pieces = self.survey(drives, [0.0, end], count, &hints, schedule)?.0;
        }
        schedule.shortest_pulse = widest_gap() * end / count as f64;
        schedule.pieces = extend_by_delays(pieces, &self.lags());
        Ok(())
    }

    /// The pieces of one advance of a stepper, which does not say beforehand how far it will go.
    /// The `schedule` keeps those whose signals may still be on their way, and any new doubts.
    pub fn survey_span(
        &self,
        drives: &mut dyn Drives,
        [start, end]: [f64; 2],
        schedule: &mut Schedule,
    ) -> Result<Vec<Piece>> {
        // As fine as the survey of a run that ends here, and finer than the step.
        let share = (COSTLY_PANELS as f64 * (end - start) / end).max(16.0);
        let count =
            (share.max((end - start) / schedule.longest_step).ceil() as usize).min(CHEAP_PANELS);
        drives.are_cheap([start, end], points(share))?;
        schedule.doubts.clear();
        let mut pieces =
            self.survey(drives, [start, end], count, &self.request.sample_times, schedule)?.0;
        let lags = self.lags();
        let Some(&longest) = lags.last() else { return Ok(pieces) };
        pieces.last_mut().expect("the last has no end").end = end;
        schedule.pieces.retain(|piece| piece.end + longest > start);
        schedule.pieces.extend(pieces);
        Ok(extend_by_delays([&schedule.pieces[..], &[Piece::UNBOUNDED]].concat(), &lags))
    }

    /// The pieces of one `span`, and whether every coefficient was seen to change.
    fn survey(
        &self,
        drives: &mut dyn Drives,
        span: [f64; 2],
        count: usize,
        hints: &[f64],
        schedule: &mut Schedule,
    ) -> Result<(Vec<Piece>, bool)> {
        let conditions = Conditions { duration: span[1], ..self.conditions(schedule.is_clocked) };
        let (mut survey, mut merger) =
            (Survey::new(drives, self.request.drives / 2, span, count), PanelMerger::default());
        survey.run(hints, |panels| {
            let peak = |drive: usize| panels.iter().map(|own| own.sizes[drive]).fold(0.0, f64::max);
            let peaks: Vec<_> = (0..self.request.drives).map(peak).collect();
            schedule.peaks.iter_mut().zip(&peaks).for_each(|(all, own)| *all = all.max(*own));
            merger.take(panels, &self.steps_needed(panels, &peaks, &conditions));
        })?;
        schedule.doubts.extend(survey.unresolved.map(|time| {
            format!(
                "a time-dependent coefficient changes too fast or too roughly to follow from about \
                 t = {time:.5e} on, so results may be wrong; move to a rotating frame, pass a dt that \
                 resolves it, or give it as samples (times, values)"
            )
        }));
        Ok((merger.finish(), survey.varies.iter().all(|&varies| varies)))
    }

    /// The steps per unit time on each panel. A given step is shortened only where the drives make
    /// it too coarse.
    fn steps_needed(&self, panels: &[Panel], peaks: &[f64], conditions: &Conditions) -> Vec<f64> {
        let (mut steps_needed, off) = (vec![0.0_f64; panels.len()], self.zero_drives());
        let Conditions { duration, tolerance, .. } = *conditions;
        for (part, rates) in
            self.distinct.iter().flat_map(|part| part.rates.iter().map(move |own| (part, own)))
        {
            let (undriven, peak) = (rates.at(&off), rates.at(peaks));
            let sampled = |own| part.feedback_rate(own, conditions) + own.dissipation();
            let driven = match part.method {
                Method::Average => [peak.total() - undriven.total(), peak.total(), 0.0],
                _ => [
                    peak.total() - undriven.total(),
                    peak.hamiltonian,
                    sampled(&peak) - sampled(&undriven),
                ],
            };
            let given = self.request.dt.filter(|_| part.method != Method::Average);
            let fewest_undriven = part.fewest_steps(&undriven, conditions);
            for (demand, panel) in
                steps_needed.iter_mut().zip(panels).filter(|own| own.1.width > 0.0)
            {
                let [magnus, sampling] =
                    drive_errors(panel.speed, driven, duration).map(|own| own.steps(tolerance));
                let local = rates.at(&panel.sizes);
                *demand = demand.max(match given {
                    Some(dt) => {
                        let added = part.fewest_steps(&local, conditions) - fewest_undriven;
                        (added + sampling / COARSE_FACTOR).max(magnus).max(dt.recip())
                    }
                    None => {
                        let is_bounded = f64::from(part.plant() == Representation::Ket);
                        let bound = StepError::second(
                            "",
                            is_bounded * splitting_rate(&local, panel.speed, duration),
                        );
                        (part.default_steps(&local, conditions) + magnus + sampling)
                            .max(bound.steps(tolerance))
                    }
                });
            }
        }
        steps_needed
    }

    /// When a signal begins to reach the controller and when a filter has passed it all, increasing.
    fn lags(&self) -> Vec<f64> {
        let fed_back =
            self.lines().filter(|_| !matches!(self.parts[0].control.controller, Controller::None));
        let both = fed_back.flat_map(|own| {
            [own.delay, own.delay + own.bandwidth.map_or(0.0, |rate| FILTER_MEMORY / rate)]
        });
        let mut lags: Vec<_> = both.filter(|&lag| lag > 0.0).collect();
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        lags
    }
}

/// Repeats each edge after each of the increasing `lags`, and keeps short steps up for the longest.
fn extend_by_delays(pieces: Vec<Piece>, lags: &[f64]) -> Vec<Piece> {
    let Some(&longest) = lags.last() else { return pieces };
    let shifted =
        lags.iter().chain([&0.0]).flat_map(|lag| pieces.iter().map(move |own| own.end + lag));
    let mut ends: Vec<_> = shifted.collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let starts = [f64::NEG_INFINITY].into_iter().chain(ends.iter().copied());
    let each = starts.zip(&ends).map(|(start, &end)| {
        let first = pieces.partition_point(|own| own.end + longest <= start);
        let steps = pieces[first..=pieces.partition_point(|own| own.end < end)].iter();
        Piece { end, longest_step: steps.map(|own| own.longest_step).fold(f64::INFINITY, f64::min) }
    });
    each.collect()
}

/// Joins panels into pieces.
#[derive(Default)]
struct PanelMerger {
    pieces: Vec<Piece>,
    /// Where the open piece ends so far, its width, and the steps that it needs and gets.
    end: f64,
    width: f64,
    needed: f64,
    steps_per_time: f64,
}

impl PanelMerger {
    fn take(&mut self, panels: &[Panel], steps_needed: &[f64]) {
        let level = |demand: f64| (2.0 * (demand + f64::MIN_POSITIVE).log2()).floor();
        let all: Vec<_> =
            panels.iter().zip(steps_needed).map(|(panel, &own)| (panel, own, level(own))).collect();
        for run in all.chunk_by(|a, b| a.2 == b.2 && !a.0.ends_at_edge) {
            let width: f64 = run.iter().map(|own| own.0.width).sum();
            let (demand, last) =
                (run.iter().map(|own| own.1).fold(0.0, f64::max), run[run.len() - 1].0);
            let together = self.steps_per_time.max(demand) * (self.width + width);
            if self.width > 0.0
                && together > MERGING_OVERHEAD * (self.needed + demand * width) + 4.0
            {
                self.close();
            }
            (self.end, self.width, self.needed) =
                (last.end, self.width + width, self.needed + demand * width);
            self.steps_per_time = self.steps_per_time.max(demand);
            if last.ends_at_edge && (self.width > 0.0 || !self.pieces.is_empty()) {
                self.close();
            }
        }
    }

    fn close(&mut self) {
        self.pieces.push(Piece { end: self.end, longest_step: self.steps_per_time.recip() });
        (self.width, self.needed, self.steps_per_time) = (0.0, 0.0, 0.0);
    }

    fn finish(mut self) -> Vec<Piece> {
        self.end = f64::INFINITY;
        self.close();
        self.pieces
    }
}
