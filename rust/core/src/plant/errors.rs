//! Pauli errors that occur at random times, whatever the state.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::algebra::Pauli;
use crate::checkpoint::Checkpoint;
use crate::simd::{Lanes, Stream};

/// Each kind of error, with the sum of the rates up to and including its own.
pub struct PauliNoise<E = Pauli>(Vec<(E, f64)>);

impl<E> FromIterator<(E, f64)> for PauliNoise<E> {
    fn from_iter<I: IntoIterator<Item = (E, f64)>>(rates: I) -> Self {
        let summed = rates.into_iter().scan(0.0, |total, (error, rate)| {
            *total += rate;
            Some((error, *total))
        });
        Self(summed.collect())
    }
}

impl<E> PauliNoise<E> {
    pub fn total_rate(&self) -> f64 {
        self.0.last().map_or(0.0, |error| error.1)
    }
}

pub struct ErrorClock<V> {
    /// The time until each lane's next error.
    waits: V,
    /// Errors come at different steps in different lanes, so each lane draws them on its own.
    generators: Vec<Xoshiro256PlusPlus>,
}

impl<V: Lanes> ErrorClock<V> {
    pub fn new<E>(noise: &PauliNoise<E>, streams: &[Stream]) -> Self {
        let generators =
            (0..V::COUNT).map(|lane| Stream::of_lane(streams, lane).scalar()).collect();
        let mut clock = Self { waits: V::zero(), generators };
        (0..V::COUNT).for_each(|lane| clock.schedule(noise, lane));
        clock
    }

    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes([&mut self.waits]);
        let generator = &mut self.generators[checkpoint.lane];
        let mut state = generator.state();
        for bytes in state.as_chunks_mut().0 {
            let mut word = u64::from_le_bytes(*bytes);
            checkpoint.word(&mut word);
            *bytes = word.to_le_bytes();
        }
        *generator = Xoshiro256PlusPlus::from_seed(state);
    }

    /// Uniform strictly between 0 and 1.
    pub fn uniform(&mut self, lane: usize) -> f64 {
        ((self.generators[lane].next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    fn schedule<E>(&mut self, noise: &PauliNoise<E>, lane: usize) {
        *self.waits.lane_mut(lane) -= self.uniform(lane).ln() / noise.total_rate();
    }

    /// Advances by the time `length`, and returns the lanes in which an error is due.
    #[inline(always)]
    pub fn tick(&mut self, length: f64) -> u64 {
        self.waits = self.waits - length;
        self.waits.below(V::zero())
    }

    /// A lane's next error, if it is due, and how long ago it occurred.
    pub fn next_due<'a, E>(
        &mut self,
        noise: &'a PauliNoise<E>,
        lane: usize,
    ) -> Option<(&'a E, f64)> {
        let age = -self.waits.lane(lane);
        (age > 0.0).then(|| {
            let choice = self.uniform(lane) * noise.total_rate();
            self.schedule(noise, lane);
            (&noise.0[noise.0.partition_point(|error| error.1 < choice)].0, age)
        })
    }
}
