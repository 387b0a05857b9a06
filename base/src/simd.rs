//! Vector instructions chosen at run time.

pub use fearless_simd;
use fearless_simd::Simd;
#[cfg(target_arch = "x86_64")]
use fearless_simd::{Avx2, Level, Sse2};

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// Only code inlined into `work` is widened, so mark the closure and what it calls `#[inline(always)]`. Copy what
/// it captures into locals before a loop: behind a reference it is loaded again after every store.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    // Every long loop of the kernels passes here at each run of rows.
    crate::cancel::check();
    crate::with_widest!(_simd => work())
}

/// The vectors of an x86-64 processor. Each kind is another copy of every kernel, so there are only three.
#[cfg(target_arch = "x86_64")]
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
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug)]
pub struct Skylake(Avx2);

#[cfg(target_arch = "x86_64")]
impl Vectors {
    /// The widest that this processor has.
    #[inline]
    pub fn widest() -> Self {
        let level = Level::new();
        let has_512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        match level.as_avx2() {
            Some(avx2) if has_512 => Self::Bits512(Skylake(avx2)),
            Some(avx2) => Self::Bits256(avx2),
            None => Self::Bits128(level.as_sse2().expect("SSE2 is part of x86-64")),
        }
    }
}

#[cfg(target_arch = "x86_64")]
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
        // SAFETY: `Vectors::widest` found the first features, and the token that it holds proves the second.
        unsafe { vectorize_512(work) }
    }
}

/// Evaluates `$body` as [`widest`] would, with `$simd` bound to a token for what plain loops cannot say.
#[cfg(target_arch = "x86_64")]
#[macro_export]
#[doc(hidden)]
macro_rules! with_widest {
    ($simd:ident => $body:expr) => {
        match $crate::simd::Vectors::widest() {
            $crate::simd::Vectors::Bits512(proof) => {
                let $simd = proof.token();
                proof.vectorize(
                    #[inline(always)]
                    || $body,
                )
            }
            $crate::simd::Vectors::Bits256($simd) => $crate::simd::fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            $crate::simd::Vectors::Bits128($simd) => $crate::simd::fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
        }
    };
}

/// Evaluates `$body` as [`widest`] would, with `$simd` bound to a token for what plain loops cannot say.
#[cfg(not(target_arch = "x86_64"))]
#[macro_export]
#[doc(hidden)]
macro_rules! with_widest {
    ($simd:ident => $body:expr) => {
        $crate::with_simd!($simd => $body)
    };
}

/// `a * b + c` for plain loops, in one instruction if the token has it.
#[inline(always)]
pub fn multiply_add<T: num_traits::Float>(simd: impl Simd, a: T, b: T, c: T) -> T {
    #[cfg(target_arch = "x86_64")]
    let is_fused = simd.level().as_avx2().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    let is_fused = cfg!(target_arch = "aarch64") && !simd.level().is_fallback();
    if is_fused { a.mul_add(b, c) } else { a * b + c }
}

/// Evaluates `$body` with `$simd` bound to the widest `fearless_simd` token, for loops written with its vectors.
#[macro_export]
#[doc(hidden)]
macro_rules! with_simd {
    ($simd:ident => $body:expr) => {
        $crate::simd::fearless_simd::dispatch!($crate::simd::fearless_simd::Level::new(), $simd => $body)
    };
}

/// Adding this to a number below 2^51 leaves the nearest integer in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The integer nearest to `value`, which must fit an `i32`. Unlike `as`, it compiles to vector code.
#[inline(always)]
pub fn nearest(value: f64) -> i32 {
    (value + ROUNDER).to_bits() as i32
}

/// `value` held to `low..=high`, with NaN becoming `low`. Unlike `clamp`, it is two instructions.
#[inline(always)]
pub fn hold<T: PartialOrd>(value: T, low: T, high: T) -> T {
    let value = if value > low { value } else { low };
    if value < high { value } else { high }
}

/// Asks for the cache line of `slice[index]`. Any index is harmless.
///
/// It goes to the second-level cache, which can have more than twice as many misses under way as the first.
#[inline(always)]
#[allow(unsafe_code, reason = "the prefetch intrinsic has no safe form")]
pub fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Flags of 0 or 1 as bits, the first lowest.
#[inline(always)]
pub fn bits_of(flags: &[u8; 64]) -> u64 {
    let mut bits = 0;
    for (byte, flags) in flags.as_chunks().0.iter().enumerate() {
        // The product gathers the low bits of eight bytes into its top byte.
        bits |= u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * byte);
    }
    bits
}
