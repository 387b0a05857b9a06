//! Ray casting on wgpu.

mod cast;
mod upload;

use std::sync::Arc;

use myria_gpu::Gpu;
use myria_grid::{Rgba, Sample};

use crate::{Error, Piece, Rays};

/// The shaders for casting rays on one device. Build it once.
///
/// ```no_run
/// use myria_volume::{Camera, Gpu, Lattice, Piece, Rays, Renderer, Transfer};
///
/// let lattice = Lattice::uniform([8; 3], [1.0; 3])?;
/// let field = ndarray::Array3::from_shape_fn([8; 3], |(z, ..)| z as f32);
/// let resident = Renderer::new(&Gpu::hardware()?)?.upload(&Piece::whole(&lattice, field)?)?;
/// let fog = Transfer::new(0.0..=7.0, |at| [1.0, 1.0, 1.0, at as f32])?;
/// let picture = resident.cast(&Rays::new(400, 300, &Camera::new([3.5; 3], 10.0), &lattice, &fog, 7.0)?)?;
/// # Ok::<(), myria_volume::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Renderer {
    gpu: Gpu,
    caster: Arc<cast::Caster>,
}

/// A field that stays on a device between frames, with any camera and any colours.
#[derive(Debug)]
pub struct Resident {
    renderer: Renderer,
    field: upload::Field,
}

impl Renderer {
    /// Compiles the shaders.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device refuses them.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self { gpu: gpu.clone(), caster: Arc::new(cast::Caster::new(gpu)?) })
    }

    /// Uploads a piece as `f32`, in blocks. What does not fit is streamed for each frame.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device is lost, or its buffers are tiny.
    pub fn upload<T: Sample>(&self, piece: &Piece<'_, T>) -> Result<Resident, Error> {
        Ok(Resident { renderer: self.clone(), field: upload::Field::new(&self.gpu, piece)? })
    }
}

impl Resident {
    /// The picture that [`Rays::render`] gives of the piece, to about one level in 255.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device fails, or if the colours or the camera need more digits than `f32` has.
    pub fn cast(&self, rays: &Rays) -> Result<Rgba, Error> {
        Ok(self.renderer.caster.cast(&self.renderer.gpu, &self.field, rays)?)
    }

    /// The bytes of the field on the device.
    pub fn bytes(&self) -> u64 {
        self.field.bricks.iter().map(|brick| brick.words.resident_bytes()).sum()
    }
}
