//! The levels of vector instructions on x86-64, and the choice of one for the whole process.

use std::sync::LazyLock;

use fearless_simd::{Avx2, Level, Sse2};

/// Names a level to use in place of the highest, so that tests reach the code that older processors run.
pub(super) const VARIABLE: &str = "MYRIA_SIMD";

/// One level, as both kinds of kernel take it.
#[derive(Clone, Copy)]
pub(super) struct Tier {
    pub(super) name: &'static str,
    /// For [`with_simd`](crate::with_simd).
    explicit: Level,
    /// For [`with_widest`](crate::with_widest).
    vectors: Vectors,
}

/// A name that is not among this processor's levels is passed over, so the variable can only lower the level.
pub(super) static IN_USE: LazyLock<Tier> = LazyLock::new(|| {
    let wanted = std::env::var(VARIABLE).unwrap_or_default();
    let tiers = tiers();
    let named = tiers.iter().find(|tier| tier.name == wanted);
    *named.or(tiers.last()).expect("there is always SSE2")
});

/// The levels that this processor has, from the lowest.
pub(super) fn tiers() -> Vec<Tier> {
    let detected = Level::new();
    let sse2 = detected.as_sse2().expect("SSE2 is part of x86-64");
    let mut tiers = Vec::new();
    let mut add = |name, explicit, vectors| tiers.push(Tier { name, explicit, vectors });
    add("sse2", Level::Sse2(sse2), Vectors::Bits128(sse2));
    if let Some(sse4_2) = detected.as_sse4_2() {
        add("sse4.2", Level::Sse4_2(sse4_2), Vectors::Bits128(sse2));
    }
    let Some(avx2) = detected.as_avx2() else { return tiers };
    add("avx2", Level::Avx2(avx2), Vectors::Bits256(avx2));
    let has_512 = is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl");
    if has_512 {
        add("skylake", Level::Avx2(avx2), Vectors::Bits512(Skylake(avx2)));
        if let Some(avx512) = detected.as_avx512() {
            add("icelake", Level::Avx512(avx512), Vectors::Bits512(Skylake(avx2)));
        }
    }
    tiers
}

/// The level for explicit vectors.
#[inline]
pub fn level() -> Level {
    IN_USE.explicit
}

/// The vectors of an x86-64 processor. Each kind is another copy of every kernel, so there are only three.
#[derive(Clone, Copy, Debug)]
pub enum Vectors {
    /// AVX-512.
    Bits512(Skylake),
    /// AVX2 and FMA.
    Bits256(Avx2),
    /// What every such processor has.
    Bits128(Sse2),
}

/// Proof of the first AVX-512. `fearless_simd` asks for a later one, which many clusters lack.
#[derive(Clone, Copy, Debug)]
pub struct Skylake(Avx2);

impl Vectors {
    /// The widest that this process uses.
    #[inline]
    pub fn widest() -> Self {
        IN_USE.vectors
    }
}

impl Skylake {
    /// The token for explicit vectors, which stay 256 bits wide.
    #[inline(always)]
    pub fn token(self) -> Avx2 {
        self.0
    }

    /// Runs `work` with its plain loops compiled for 512 bits.
    #[inline(always)]
    #[allow(unsafe_code, reason = "a function with target features has no safe call")]
    pub fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[inline]
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        #[target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave")]
        fn vectorize_512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `tiers` found the first features, and the token that it holds proves the second.
        unsafe { vectorize_512(work) }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Simd;
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn every_thread_dispatches_to_the_level_that_is_named() {
        let name = std::env::var(VARIABLE).unwrap_or(tiers().last().unwrap().name.into());
        let has_avx2 = !name.starts_with("sse");
        // The product is 1 - 2^-60, which only a fused sum keeps apart from 1.
        let [above, below] = std::hint::black_box([1.0 + 0.5_f64.powi(30), 1.0 - 0.5_f64.powi(30)]);
        (0..64).into_par_iter().for_each(|_| {
            let rest = crate::with_widest!(simd => crate::simd::multiply_add(simd, above, below, -1.0));
            assert_eq!(rest != 0.0, has_avx2);
            assert_eq!(matches!(Vectors::widest(), Vectors::Bits512(_)), name.ends_with("lake"));
            // A build for a newer processor has left the older levels of `fearless_simd` out.
            if !cfg!(target_feature = "sse4.2") {
                let level = crate::with_simd!(simd => simd.level());
                assert_eq!(level.as_sse4_2().is_some(), name != "sse2");
                assert_eq!(level.as_avx2().is_some(), has_avx2);
            }
        });
    }

    #[test]
    fn lower_levels_of_simd_pass_too() {
        crate::simd::rerun_tests_at_lower_levels(&["every_thread_dispatches"]);
    }
}
