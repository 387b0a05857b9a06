//! Vector instructions chosen at run time.

mod rerun;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use fearless_simd;
use fearless_simd::Simd;

pub use self::rerun::rerun_tests_at_lower_levels;
#[cfg(target_arch = "x86_64")]
pub use self::x86::{Skylake, Vectors, level};

/// The level for explicit vectors. Other processors have only one.
#[cfg(not(target_arch = "x86_64"))]
#[inline]
pub fn level() -> fearless_simd::Level {
    fearless_simd::Level::new()
}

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
        $crate::simd::fearless_simd::dispatch!($crate::simd::level(), $simd => $body)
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
