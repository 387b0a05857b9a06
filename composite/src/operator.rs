//! How two pixels become one.

use std::borrow::Cow;

use bytemuck::Pod;

/// A way to blend pixels of type `P`. It must be associative, and need not be commutative.
///
/// ```
/// use myria_composite::{Compositor, Operator, Ranks};
///
/// /// Keeps each bit that any rank has set.
/// struct Union;
///
/// impl Operator<u32> for Union {
///     fn blank(&self) -> u32 {
///         0
///     }
///
///     fn blend(&self, front: u32, back: u32) -> u32 {
///         front | back
///     }
/// }
///
/// let images = Ranks::on_threads(3, |ranks| {
///     let mut image = [1_u32 << ranks.rank()];
///     Compositor::new(&ranks).composite(&mut image[..], &Union).map(|_| image)
/// });
/// assert_eq!(images[0], Ok([0b111]));
/// ```
pub trait Operator<P: Pod> {
    /// Whether a pixel is nothing but `f32` channels, so that it can travel on a narrower [`Wire`](crate::Wire).
    const F32_CHANNELS: bool = false;

    /// The pixel that changes nothing. Runs of pixels with just these bits are not sent.
    fn blank(&self) -> P;

    /// `front` is from ranks earlier in the order than `back`.
    fn blend(&self, front: P, back: P) -> P;

    /// What the ranks compare, to be sure that they all blend alike. Put any settings in it.
    fn name(&self) -> Cow<'_, str> {
        std::any::type_name::<Self>().into()
    }
}

/// Adds `u64`, `f32` or `f64`. Blank is 0, and integers stop at their maximum.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum;

/// Adds the `f32` or `f64` of a Myria grid, where blank is `-0.0` and `+0.0` is weights that cancel.
#[derive(Clone, Copy, Debug, Default)]
pub struct GridSum;

/// Keeps the least `u64`, `f32` or `f64`. Blank is the maximum or infinity, and NaN loses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Minimum;

/// Keeps the greatest `u64`, `f32` or `f64`. Blank is 0 or minus infinity, and NaN loses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Maximum;

/// Keeps the `[f32; N]` whose first channel, the depth, is least; of equals, the one in front.
///
/// Blank is an infinite depth followed by zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nearest;

/// Lays premultiplied `[red, green, blue, opacity]` over what is behind. Blank is transparent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Over;

macro_rules! operators {
    ($($name:ident($pixel:ty) = $blank:expr, $blend:expr;)*) => {$(
        impl Operator<$pixel> for $name {
            const F32_CHANNELS: bool = align_of::<$pixel>() == 4 && size_of::<$pixel>() != 8;

            fn blank(&self) -> $pixel {
                $blank
            }

            #[inline(always)]
            fn blend(&self, front: $pixel, back: $pixel) -> $pixel {
                $blend(front, back)
            }

            fn name(&self) -> Cow<'_, str> {
                stringify!($name).into()
            }
        }
    )*};
}

operators! {
    Sum(u64) = 0, u64::saturating_add;
    Sum(f32) = 0.0, std::ops::Add::add;
    Sum(f64) = 0.0, std::ops::Add::add;
    GridSum(f32) = -0.0, std::ops::Add::add;
    GridSum(f64) = -0.0, std::ops::Add::add;
    Minimum(u64) = u64::MAX, u64::min;
    Minimum(f32) = f32::INFINITY, f32::min;
    Minimum(f64) = f64::INFINITY, f64::min;
    Maximum(u64) = 0, u64::max;
    Maximum(f32) = f32::NEG_INFINITY, f32::max;
    Maximum(f64) = f64::NEG_INFINITY, f64::max;
    Over([f32; 4]) = [0.0; 4], over;
}

#[inline(always)]
fn over(front: [f32; 4], back: [f32; 4]) -> [f32; 4] {
    std::array::from_fn(|channel| front[channel] + (1.0 - front[3]) * back[channel])
}

impl<const N: usize> Operator<[f32; N]> for Nearest {
    const F32_CHANNELS: bool = true;

    fn blank(&self) -> [f32; N] {
        const { assert!(N > 0, "a pixel needs a depth") };
        std::array::from_fn(|channel| if channel == 0 { f32::INFINITY } else { 0.0 })
    }

    #[inline(always)]
    fn blend(&self, front: [f32; N], back: [f32; N]) -> [f32; N] {
        if back[0] < front[0] || front[0].is_nan() { back } else { front }
    }

    fn name(&self) -> Cow<'_, str> {
        "Nearest".into()
    }
}
