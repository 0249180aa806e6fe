//! Homodyne detection of a state vector, where the operator is not diagonal.

use super::operator::{Operator, Weighted, exponentiate, write_image};
use super::{Rngs, Scratch};
use crate::Result;
use crate::algebra::Driven;
use crate::filter::{Parity, Step};
use crate::simd::amplitudes::{Vector, add_scaled, normalize, overlap};
use crate::simd::math::tanh_sech;
use crate::simd::{Lanes, vectorized};

/// The exact measurement of one Pauli string `M`: the state gains `exp(level · dY · M / 2)`.
pub struct PauliHomodyne {
    detector: Parity,
    operator: Operator,
}

impl PauliHomodyne {
    pub fn new(detector: Parity, qubits: usize) -> Result<Self> {
        Ok(Self { detector, operator: Operator::new(&detector.operator.into(), qubits)? })
    }

    /// Turns the channel's normal number in `increments` into its record.
    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        rngs: &mut Rngs<V>,
        increments: &mut [V],
        vector: &mut Vector<V>,
        Scratch { held: [image, _], .. }: &mut Scratch<V>,
    ) {
        vectorized!(V, {
            self.operator.write_image(vector, image);
            let increment = &mut increments[self.detector.channel];
            self.detector.draw(step, overlap(vector, image), rngs.lanes.uniform(), increment);
            add_scaled(tanh_sech(*increment * (self.detector.level / 2.0)).0, image, vector);
            normalize(vector);
        })
    }
}

/// The Kraus step of the density plant, `N (1 + c dY + c² (dY² - dt)/2) N`, on a vector.
pub struct Homodyne {
    channel: usize,
    c: Driven<Operator>,
    /// `-c†c / 4`, without the multiple of the identity that normalising removes.
    no_jump_generator: Driven<Operator>,
}

impl Homodyne {
    pub fn new(channel: usize, c: &Driven, qubits: usize) -> Result<Self> {
        let no_jump_generator = c.adjoint_times_self().map(|rate| rate.traceless().scaled(-0.25));
        let (c, no_jump_generator) =
            (Driven::compile(c, qubits)?, Driven::compile(&no_jump_generator, qubits)?);
        Ok(Self { channel, c, no_jump_generator })
    }

    pub fn passes(&self) -> usize {
        8 + 2 * self.c.passes() + 24 * self.no_jump_generator.passes()
    }

    /// Turns the channel's normal number in `increments` into its record.
    pub fn apply<V: Lanes>(
        &self,
        step: &Step,
        increments: &mut [V],
        vector: &mut Vector<V>,
        Scratch { held: [once, twice], series }: &mut Scratch<V>,
    ) {
        // Only a step far too long is cut short.
        let duration =
            step.length.min(self.no_jump_generator.weighted(1.0, step.drives).norm().recip());
        let no_jump_generator: Vec<_> =
            self.no_jump_generator.weighted(duration, step.drives).collect();
        exponentiate(&no_jump_generator, V::one(), step, vector, series);
        write_image(self.c.weighted(1.0, step.drives), vector, once);
        write_image(self.c.weighted(1.0, step.drives), once, twice);
        vectorized!(V, {
            // The mean and the variance of dY to dt², from the squared norm that the step leaves.
            let rate = overlap(once, once);
            let scale = V::one() / (overlap(vector, vector) + rate * (step.length / 2.0));
            let signal = (overlap(vector, once) * 2.0 + overlap(once, twice) * step.length) * scale;
            let square = (overlap(vector, twice) + rate) * scale * 2.0;
            let widening = ((square - signal * signal) * step.length + 1.0).max(V::splat(0.25));
            let increment = &mut increments[self.channel];
            *increment = signal * step.length + *increment * widening.sqrt() * step.sqrt_length;
            add_scaled(*increment, once, vector);
            add_scaled((*increment * *increment - step.length) * 0.5, twice, vector);
        });
        exponentiate(&no_jump_generator, V::one(), step, vector, series);
        normalize(vector);
    }
}
