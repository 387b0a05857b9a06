use crate::discs::Disc;
use crate::pyramid::Pyramid;
use crate::scene::Scene;
use crate::{Error, Particles};

/// Particles that a splat can draw: [`Particles`] or, with the feature `gpu`, the same resident on a device.
pub trait Source: Draw {}

impl<S: Draw> Source for S {}

/// What a source does. It is not exported, which seals [`Source`].
pub trait Draw {
    /// The particles on the host.
    fn particles(&self) -> &Particles;
    /// Adds the scene's particles to the cells of the pyramid.
    fn deposit(&self, scene: &Scene<'_>, pyramid: &Pyramid, cells: &mut [f64]) -> Result<(), Error>;
    /// Blends discs that are in order from the front. Each pixel takes those in its window, or all if there are none.
    fn blend(&self, discs: &[Disc], windows: &[[u32; 2]], size: [usize; 2]) -> Result<Vec<[f32; 4]>, Error>;
}
