use std::fmt::Debug;

use bytemuck::Pod;
use num_traits::Float;

/// The numbers that a field can hold: `f32` and `f64`.
pub trait Sample: Float + Pod + Into<f64> + Debug + Send + Sync + Sealed {}

impl Sample for f32 {}
impl Sample for f64 {}

/// It is not exported, which seals [`Sample`].
pub trait Sealed {
    /// The least number of this type that is not below `value`.
    fn at_least(value: f64) -> Self;
}

impl Sealed for f32 {
    fn at_least(value: f64) -> Self {
        if f64::from(value as Self) < value { (value as Self).next_up() } else { value as Self }
    }
}

impl Sealed for f64 {
    fn at_least(value: f64) -> Self {
        value
    }
}
