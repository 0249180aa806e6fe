//! Random numbers: xoshiro256++ (Blackman and Vigna, 2021), one generator in each lane.

use std::f64::consts::FRAC_PI_2;

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::math::{minus_two_ln, polynomial, trigonometric_series};
use super::{Lanes, vectorized};

/// Everything that one trajectory's random numbers depend on.
#[derive(Debug, Clone, Copy)]
pub struct Stream {
    pub seed: u64,
    pub trajectory: u64,
    /// Tells apart the independent code blocks of one trajectory.
    pub part: u64,
}

impl Stream {
    fn key(self, lane: usize, purpose: u64) -> u64 {
        let mix = |key: u64, word: u64| SplitMix64::seed_from_u64(key ^ word).next_u64();
        let trajectory = self.trajectory.wrapping_add(lane as u64);
        [self.seed, trajectory, self.part, purpose].into_iter().fold(0, mix)
    }

    /// A generator for the rare events of the trajectory `lane` places after this one.
    pub fn scalar(self, lane: usize) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.key(lane, 1))
    }
}

/// Generators for consecutive trajectories.
pub struct Random<V> {
    state: [V; 4],
    spare_normal: Option<V>,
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
    pub fn new(first: Stream) -> Self {
        let mut state = [V::zero(); 4];
        for lane in 0..V::COUNT {
            let mut words = SplitMix64::seed_from_u64(first.key(lane, 0));
            for word in &mut state {
                *word.lane_mut(lane) = f64::from_bits(words.next_u64());
            }
        }
        Self { state, spare_normal: None }
    }

    #[inline(always)]
    fn bits(&mut self) -> V {
        let [a, b, c, d] = self.state;
        let (c, d_mixed) = (c.bits_xor(a), d.bits_xor(b));
        let shifted = c.bits_xor(b.bits_left(17));
        self.state = [a.bits_xor(d_mixed), b.bits_xor(c), shifted, rotate(d_mixed, 45)];
        rotate(a.bits_add(d), 23).bits_add(a)
    }

    /// Uniform in [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> V {
        one_to_two(self.bits()) - 1.0
    }

    /// Box-Muller on one draw: the top 40 bits decide the radius and the low 24 the angle.
    #[inline(always)]
    fn normal_pair(&mut self) -> (V, V) {
        let bits = self.bits();
        let above_zero = one_to_two(bits) - (1.0 - f64::EPSILON / 2.0);
        let radius = minus_two_ln(above_zero).sqrt();
        let half_angle = (one_to_two(bits.bits_left(41)) - 1.5) * FRAC_PI_2;
        let squared = half_angle * half_angle;
        let sin = half_angle * polynomial(squared, const { trigonometric_series::<6>(1) });
        let cos = polynomial(squared, const { trigonometric_series::<6>(0) });
        let twice = (sin + sin) * radius;
        ((-twice).mul_add(sin, radius).times_sign_of(bits.bits_left(40)), twice * cos)
    }

    /// Fills `values` with standard normal numbers.
    pub fn fill_normal(&mut self, values: &mut [V]) {
        vectorized!(V, {
            let mut filled = 0;
            if let (Some(spare), Some(first)) = (&self.spare_normal, values.first_mut()) {
                *first = *spare;
                (filled, self.spare_normal) = (1, None);
            }
            for pair in values[filled..].chunks_mut(2) {
                let (first, second) = self.normal_pair();
                pair[0] = first;
                match pair.get_mut(1) {
                    Some(value) => *value = second,
                    None => self.spare_normal = Some(second),
                }
            }
        })
    }
}

#[test]
fn every_lane_matches_the_published_generator() {
    struct Compare;
    impl super::Job for Compare {
        type Output = ();
        fn run<V: Lanes>(self) {
            let stream = Stream { seed: 7, trajectory: 100, part: 2 };
            for lane in 0..V::COUNT {
                let mut ours = Random::<V>::new(stream);
                let mut published = Xoshiro256PlusPlus::seed_from_u64(stream.key(lane, 0));
                for _ in 0..50 {
                    assert_eq!(ours.bits().lane(lane).to_bits(), published.next_u64());
                }
            }
        }
    }
    for instructions in super::Instructions::available() {
        instructions.run(super::Width::Wide, Compare);
    }
}
