//! The same splats on wgpu.

mod collapse;
mod discs;
mod draws;
mod sheet;
mod stamp;
mod sums;
mod upload;

use std::sync::Arc;

use myria_gpu::Gpu;
use myria_lod::Detail;

use self::upload::Uploaded;
use crate::discs::Disc;
use crate::pyramid::Pyramid;
use crate::scene::Scene;
use crate::source::Draw;
use crate::{Error, Particles};

/// The shaders for splatting on one device. Build it once.
///
/// The tally equals the CPU's. Places are found in `f32` from the middle of each brick, with a bound on their error.
/// The few particles that this could move to another pixel are drawn by the CPU, and so is a whole frame that has
/// many. Masses are added as integers that are long enough for the least of them. Discs are sorted on the CPU.
#[derive(Clone, Debug)]
pub struct Renderer(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    gpu: Gpu,
    stamp: stamp::Stamper,
    doubles: sums::Doubles,
    collapse: collapse::Collapser,
    discs: discs::Blender,
    sheet: sheet::Projector,
}

/// Particles that stay on a device between frames. Draw them as any other [`Source`](crate::Source), or
/// [record](crate::Splat::record) them.
#[derive(Debug)]
pub struct Resident {
    shared: Arc<Shared>,
    particles: Particles,
    /// Nothing if their numbers span more than `f32` does.
    uploaded: Option<Uploaded>,
}

impl Renderer {
    /// Compiles the shaders.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device refuses them.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Arc::new(Shared {
            gpu: gpu.clone(),
            stamp: stamp::Stamper::new(gpu)?,
            doubles: sums::Doubles::new(gpu)?,
            collapse: collapse::Collapser::new(gpu)?,
            discs: discs::Blender::new(gpu)?,
            sheet: sheet::Projector::new(gpu)?,
        })))
    }

    /// Uploads particles. The level of detail then only sets how many of each brick are drawn.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device is lost, or a brick does not fit one of its buffers.
    pub fn upload(&self, particles: &Particles) -> Result<Resident, Error> {
        self.upload_prefix(particles, 1.0)
    }

    /// Uploads, and reads, only the particles that [`Detail::Fraction`] draws. The CPU draws any finer detail.
    ///
    /// # Errors
    /// As [`Self::upload`].
    pub fn upload_prefix(&self, particles: &Particles, fraction: f64) -> Result<Resident, Error> {
        crate::error::positive("level of detail", fraction)?;
        let counts = Detail::Fraction(fraction).counts(particles.layout.bricks(), |_| 0.0);
        let uploaded = Uploaded::new(&self.0.gpu, particles, counts)?;
        Ok(Resident { shared: Arc::clone(&self.0), particles: particles.clone(), uploaded })
    }
}

impl Resident {
    /// The bytes of particles on the device. Any others are streamed for each frame.
    pub fn bytes(&self) -> u64 {
        let chunks = self.uploaded.iter().flat_map(|uploaded| &uploaded.chunks);
        chunks.map(|chunk| chunk.particles.resident_bytes()).sum()
    }

    fn uploaded(&self) -> Result<&Uploaded, myria_gpu::Error> {
        self.uploaded
            .as_ref()
            .ok_or(myria_gpu::Error::Unsuited("the masses or the values span over 38 decades"))
    }
}

impl Draw for Resident {
    fn particles(&self) -> &Particles {
        &self.particles
    }

    fn deposit(&self, scene: &Scene<'_>, pyramid: &Pyramid, cells: &mut [f64]) -> Result<(), Error> {
        let left = self
            .uploaded()
            .and_then(|uploaded| stamp::deposit(&self.shared, uploaded, scene, pyramid, cells));
        match left {
            Ok(left) if left.is_empty() => Ok(()),
            Ok(left) => self.particles.deposit(&scene.of_bricks(left), pyramid, cells),
            Err(myria_gpu::Error::Unsuited(reason)) => {
                self.shared.gpu.decline(reason);
                self.particles.deposit(scene, pyramid, cells)
            }
            Err(error) => Err(error.into()),
        }
    }

    fn blend(&self, discs: &[Disc], windows: &[[u32; 2]], size: [usize; 2]) -> Result<Vec<[f32; 4]>, Error> {
        Ok(self.shared.discs.blend(&self.shared.gpu, discs, windows, size)?)
    }
}
