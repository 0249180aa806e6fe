//! Quantum jumps, each at its own time within a step, so that their mean is exact.
//!
//! A state decays under `-iH - ΣL†L/2`, and jumps when its squared norm passes a uniform number.

use super::operator::{Operator, Weighted, exponentiate, write_image};
use super::{Rngs, Scratch};
use crate::Result;
use crate::algebra::{Driven, set_bits};
use crate::filter::Step;
use crate::simd::amplitudes::{Vector, copy_where_below, normalize, overlap};
use crate::simd::math::minus_two_ln;
use crate::simd::{Lanes, vectorized};

/// Before the time of a jump is interpolated, the interval that holds it is halved this often.
const BISECTIONS: usize = 3;

pub struct Jumps {
    /// `-ΣL†L/2`.
    pub decay: Driven<Operator>,
    operators: Vec<Driven<Operator>>,
}

impl Jumps {
    pub fn new(jumps: &[Driven], qubits: usize) -> Result<Self> {
        let rates: Driven = jumps.iter().map(Driven::adjoint_times_self).sum();
        let acting = jumps.iter().filter(|jump| !jump.is_zero());
        Ok(Self {
            decay: Driven::compile(&rates.scaled(-0.5), qubits)?,
            operators: acting.map(|jump| Driven::compile(jump, qubits)).collect::<Result<_>>()?,
        })
    }

    /// Evolves under `generator`, which includes the decay at these `drives`. Returns each lane's
    /// number of jumps.
    pub fn evolve<'a, V: Lanes>(
        &self,
        generator: impl Weighted<'a>,
        drives: &[f64],
        step: &Step,
        rngs: &mut Rngs<V>,
        vector: &mut Vector<V>,
        scratch: &mut Scratch<V>,
    ) -> V {
        let substeps = generator.norm().ceil();
        let generator: Vec<_> = generator.map(|(weight, own)| (weight / substeps, own)).collect();
        let substep = Substep { jumps: self, generator: &generator, drives, step };
        let (mut count, vector_size) = (V::zero(), vector.len());
        for _ in (0..substeps as u64).take_while(|_| !(step.is_cancelled)(vector_size)) {
            substep.evolve(&mut count, rngs, vector, scratch);
        }
        count
    }
}

/// A part of a step that is short enough for a Taylor series. Times are shares of it.
struct Substep<'a> {
    jumps: &'a Jumps,
    generator: &'a [(f64, &'a Operator)],
    drives: &'a [f64],
    step: &'a Step<'a>,
}

impl Substep<'_> {
    fn evolve<V: Lanes>(
        &self,
        count: &mut V,
        rngs: &mut Rngs<V>,
        vector: &mut Vector<V>,
        scratch: &mut Scratch<V>,
    ) {
        if self.jumps.operators.is_empty() {
            return exponentiate(self.generator, V::one(), self.step, vector, &mut scratch.series);
        }
        vectorized!(V, {
            let Scratch { held: [start, trial], series } = scratch;
            let (mut rest, mut threshold) = (V::one(), rngs.lanes.uniform());
            std::mem::swap(start, vector);
            let mut survival = self.decayed(start, rest, vector, series);
            while survival.below(threshold) != 0 && !(self.step.is_cancelled)(0) {
                let lanes = survival.below(threshold);
                let time = self.time_of_jump(start, [rest, survival], threshold, trial, series);
                self.decayed(start, time, trial, series);
                self.jump(lanes, rngs, trial, start, &mut series[0]);
                rest = rest - time;
                let later = self.decayed(start, rest, trial, series);
                copy_where_below(survival, threshold, trial, vector);
                survival = survival.if_below(threshold, later, survival);
                for lane in set_bits(lanes) {
                    *threshold.lane_mut(lane) = rngs.errors.uniform(lane);
                    *count.lane_mut(lane) += 1.0;
                }
            }
            normalize(vector);
        })
    }

    /// Writes what is left of `start` after `time` to `end`, and returns its squared norm.
    fn decayed<V: Lanes>(
        &self,
        start: &Vector<V>,
        time: V,
        end: &mut Vector<V>,
        series: &mut [Vector<V>; 2],
    ) -> V {
        end.clone_from(start);
        exponentiate(self.generator, time, self.step, end, series);
        overlap(end, end)
    }

    /// `late` is a time by which the squared norm is below `threshold`, and that norm.
    #[inline(always)]
    fn time_of_jump<V: Lanes>(
        &self,
        start: &Vector<V>,
        mut late: [V; 2],
        threshold: V,
        trial: &mut Vector<V>,
        series: &mut [Vector<V>; 2],
    ) -> V {
        let mut early = [V::zero(), V::one()];
        for _ in 0..BISECTIONS {
            let time = (early[0] + late[0]) * 0.5;
            let middle = [time, self.decayed(start, time, trial, series)];
            for part in [0, 1] {
                late[part] = middle[1].if_below(threshold, middle[part], late[part]);
                early[part] = middle[1].if_below(threshold, early[part], middle[part]);
            }
        }
        let share = minus_two_ln(threshold / early[1]) / minus_two_ln(late[1] / early[1]);
        // The lanes that do not jump get any time within the interval.
        early[0] + (late[0] - early[0]) * share.abs().if_below(V::one(), share, V::one())
    }

    /// Writes to `after` a jump of each of the `lanes`, picked in proportion to its rate.
    #[inline(always)]
    fn jump<V: Lanes>(
        &self,
        lanes: u64,
        rngs: &mut Rngs<V>,
        before: &Vector<V>,
        after: &mut Vector<V>,
        image: &mut Vector<V>,
    ) {
        after.clone_from(before);
        let mut total = V::zero();
        for operator in &self.jumps.operators {
            write_image(operator.weighted(1.0, self.drives), before, image);
            let (rate, mut uniform) = (overlap(image, image), V::one());
            set_bits(lanes).for_each(|lane| *uniform.lane_mut(lane) = rngs.errors.uniform(lane));
            total += rate;
            copy_where_below(uniform * total, rate, image, after);
        }
        normalize(after);
    }
}
