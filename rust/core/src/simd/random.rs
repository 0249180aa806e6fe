//! Random numbers: xoshiro256++ (Blackman and Vigna, 2021), one generator in each lane.

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::{Lanes, vectorized};
use crate::checkpoint::Checkpoint;

/// Everything that one trajectory's random numbers depend on.
#[derive(Debug, Clone, Copy)]
pub struct Stream {
    pub seed: u64,
    pub trajectory: u64,
    /// Tells apart the independent code blocks of one trajectory.
    pub part: u64,
}

impl Stream {
    /// The stream of a lane, among the `streams` of the lanes in use. Idle lanes repeat the last.
    pub fn of_lane(streams: &[Self], lane: usize) -> Self {
        streams[lane.min(streams.len() - 1)]
    }

    fn key(self, purpose: u64) -> u64 {
        let mix = |key: u64, word: u64| SplitMix64::seed_from_u64(key ^ word).next_u64();
        [self.seed, self.trajectory, self.part, purpose].into_iter().fold(0, mix)
    }

    /// A generator for this trajectory's rare events.
    pub fn scalar(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.key(1))
    }
}

/// Uniform in (0, 1), from a generator whose whole state is one word.
pub fn next_uniform(seed: &mut u64) -> f64 {
    *seed = SplitMix64::seed_from_u64(*seed).next_u64();
    ((*seed >> 12) as f64 + 0.5) * f64::EPSILON
}

/// A generator for each lane's trajectory.
pub struct Random<V> {
    state: [V; 4],
    /// Normal numbers come in fours. These are the last, and how many of them have been used.
    normals: [V; 4],
    used: usize,
}

#[inline(always)]
fn rotate<V: Lanes>(bits: V, shift: u32) -> V {
    bits.bits_left(shift).bits_or(bits.bits_right(64 - shift))
}

/// A number in [1, 2) from the top 52 bits.
#[inline(always)]
fn one_to_two<V: Lanes>(bits: V) -> V {
    bits.bits_right(12).bits_or(V::one())
}

impl<V: Lanes> Random<V> {
    /// The plant's generator.
    pub fn new(streams: &[Stream]) -> Self {
        Self::for_purpose(streams, 0)
    }

    /// The detectors' generator, independent of the plant's.
    pub fn for_detectors(streams: &[Stream]) -> Self {
        Self::for_purpose(streams, 2)
    }

    /// The generator of the noise with memory, likewise.
    pub fn for_fluctuations(streams: &[Stream]) -> Self {
        Self::for_purpose(streams, 3)
    }

    fn for_purpose(streams: &[Stream], purpose: u64) -> Self {
        let mut state = [V::zero(); 4];
        for lane in 0..V::COUNT {
            let mut words = SplitMix64::seed_from_u64(Stream::of_lane(streams, lane).key(purpose));
            for word in &mut state {
                *word.lane_mut(lane) = f64::from_bits(words.next_u64());
            }
        }
        Self { state, normals: [V::zero(); 4], used: 4 }
    }

    pub(crate) fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        checkpoint.lanes(self.state.iter_mut().chain(&mut self.normals));
        checkpoint.count(&mut self.used);
    }

    #[inline(always)]
    fn bits(&mut self, tile: usize) -> V::Tile {
        let [a, b, c, d] = &mut self.state;
        let (old_a, old_b, old_d) = (a.tile(tile), b.tile(tile), d.tile(tile));
        let (mixed_c, mixed_d) = (c.tile(tile).bits_xor(old_a), old_d.bits_xor(old_b));
        a.set_tile(tile, old_a.bits_xor(mixed_d));
        b.set_tile(tile, old_b.bits_xor(mixed_c));
        c.set_tile(tile, mixed_c.bits_xor(old_b.bits_left(17)));
        d.set_tile(tile, rotate(mixed_d, 45));
        rotate(old_a.bits_add(old_d), 23).bits_add(old_a)
    }

    /// Uniform in [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> V {
        let mut uniform = V::zero();
        for tile in 0..V::TILES {
            uniform.set_tile(tile, one_to_two(self.bits(tile)) - 1.0);
        }
        uniform
    }

    #[inline(always)]
    pub fn normal(&mut self) -> V {
        let mut normal = [V::zero()];
        self.fill_normal(&mut normal);
        normal[0]
    }

    /// Fills `values` with standard normal numbers.
    pub fn fill_normal(&mut self, values: &mut [V]) {
        vectorized!(V, {
            for value in values {
                if self.used == self.normals.len() {
                    self.used = 0;
                    for tile in 0..V::TILES {
                        let fresh = self.bits(tile).normals(self.bits(tile));
                        for (normal, fresh) in self.normals.iter_mut().zip(fresh) {
                            normal.set_tile(tile, fresh);
                        }
                    }
                }
                *value = self.normals[self.used];
                self.used += 1;
            }
        })
    }
}

#[test]
fn every_lane_matches_the_published_generator() {
    struct Compare;
    impl super::SimdJob for Compare {
        type Output = ();
        fn run<V: Lanes>(self) {
            let streams = [0, 5, 100].map(|trajectory| Stream { seed: 7, trajectory, part: 2 });
            for lane in 0..V::COUNT {
                let mut ours = Random::<V>::new(&streams);
                let mut published = Xoshiro256PlusPlus::seed_from_u64(streams[lane.min(2)].key(0));
                for _ in 0..50 {
                    let bits = ours.bits(lane / V::Tile::COUNT).lane(lane % V::Tile::COUNT);
                    assert_eq!(bits.to_bits(), published.next_u64());
                }
            }
        }
    }
    for instructions in super::InstructionSet::available() {
        instructions.run(super::Width::Wide, Compare);
    }
}
