//! The choice of instruction set.
//!
//! [`Wide`] is private to `simd`, and [`InstructionSet::run`] is the only place that instantiates it,
//! always with a token obtained from detection. That is what makes the `unsafe` here sound.
#![allow(unsafe_code)]

use fearless_simd::{Fallback, Level, Simd};

use super::Lanes;
use super::wide::Wide;
use crate::{Error, Result};

/// Work that can run on any [`Lanes`] type.
pub trait SimdJob {
    type Output;
    fn run<V: Lanes>(self) -> Self::Output;
}

/// How many vectors advance together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// One vector, which keeps a large state in the cache and wastes least on a few trajectories.
    Narrow,
    /// Several vectors, which hide latency and share the cost of reading the tables.
    Wide,
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct InstructionSet {
    name: &'static str,
    level: Level,
}

impl InstructionSet {
    /// All instruction sets of this processor, the best first.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        let levels = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", best.as_avx512().map(Simd::level)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", best.as_avx2().map(Simd::level)),
            #[cfg(target_arch = "aarch64")]
            ("neon", best.as_neon().map(Simd::level)),
            ("portable", Some(Level::fallback())),
        ];
        levels.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect()
    }

    /// The instruction set named by the environment variable `CQEC_SIMD`, or else the best.
    pub fn chosen() -> Result<Self> {
        let wanted = std::env::var("CQEC_SIMD").unwrap_or_default();
        let available = Self::available();
        let found = available.iter().find(|set| wanted.is_empty() || wanted == set.name);
        found.copied().ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|set| set.name).collect();
            Error::Invalid(format!("CQEC_SIMD is {wanted:?}; this processor offers {names:?}"))
        })
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    /// The number of trajectories that advance together.
    pub fn lanes(self, width: Width) -> usize {
        struct Count;
        impl SimdJob for Count {
            type Output = usize;
            fn run<V: Lanes>(self) -> usize {
                V::COUNT
            }
        }
        self.run(width, Count)
    }

    pub fn run<J: SimdJob>(self, width: Width, job: J) -> J::Output {
        fn on<S: Detected, const WIDE: usize, J: SimdJob>(
            _proof: S,
            width: Width,
            job: J,
        ) -> J::Output {
            match width {
                Width::Narrow => job.run::<Wide<S, 1, 1>>(),
                Width::Wide => job.run::<Wide<S, WIDE, 2>>(),
            }
        }
        match self.level {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(token) => on::<_, 4, _>(token, width, job),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(token) => on::<_, 8, _>(token, width, job),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(token) => on::<_, 4, _>(token, width, job),
            _ => on::<_, 4, _>(Fallback::new(), width, job),
        }
    }
}

/// Runs a job on portable lanes with the counts and tiles of every instruction set, in this order:
/// NEON, AVX2 and AVX-512, each narrow and then wide.
#[cfg(test)]
pub(crate) fn on_every_lane_count<J: SimdJob + Clone>(job: J) -> [J::Output; 6] {
    [
        job.clone().run::<Wide<Fallback, 1, 1>>(),
        job.clone().run::<Wide<Fallback, 4, 2>>(),
        job.clone().run::<Wide<Fallback, 2, 2>>(),
        job.clone().run::<Wide<Fallback, 16, 4>>(),
        job.clone().run::<Wide<Fallback, 4, 4>>(),
        job.run::<Wide<Fallback, 16, 8>>(),
    ]
}

/// Recreates a token, so that kernel code need not pass one to every constant.
pub(super) trait Detected: Simd {
    fn token_of_detected() -> Self;
}

impl Detected for Fallback {
    #[inline(always)]
    fn token_of_detected() -> Self {
        Self::new()
    }
}

macro_rules! detected {
    ($($architecture:literal: $token:ty),+) => {$(
        #[cfg(target_arch = $architecture)]
        impl Detected for $token {
            #[inline(always)]
            fn token_of_detected() -> Self {
                // SAFETY: only `Wide<Self, _, _>` calls this, and `InstructionSet::run` hands that
                // type out only while it holds a token of `Self`.
                unsafe { Self::assume_supported() }
            }
        }
    )+};
}

detected!(
    "x86_64": fearless_simd::Avx512,
    "x86_64": fearless_simd::Avx2,
    "aarch64": fearless_simd::Neon
);
