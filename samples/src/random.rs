//! Random numbers that do not depend on the threads.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    /// One of the independent streams of a seed.
    pub(crate) fn new(seed: u64, stream: u64) -> Self {
        let mixed: u64 = Xoshiro256PlusPlus::seed_from_u64(seed).random();
        Self(Xoshiro256PlusPlus::seed_from_u64(mixed ^ stream.wrapping_mul(0xD134_2543_DE82_EF95)))
    }

    /// In (0, 1].
    pub(crate) fn uniform(&mut self) -> f64 {
        1.0 - self.0.random::<f64>()
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }
}
