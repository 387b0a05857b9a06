//! The particles of splats.

use myria_splat::{Bounds, Camera, Deposit, Particles, Rgba, Sheet, Splat, Transfer};

use super::Frames;
use crate::Result;
use crate::job::Job;

/// Arranged particles, with a copy where they are drawn.
pub(crate) struct Placed {
    particles: Particles,
    #[cfg(feature = "gpu")]
    resident: Option<myria_splat::Resident>,
}

impl Placed {
    /// For pictures of no more than this `fraction` of them.
    pub(crate) fn new(job: &Job<'_>, particles: Particles, fraction: f64, frames: Frames) -> Result<Self> {
        Ok(Self {
            #[cfg(feature = "gpu")]
            resident: job.on_gpu(frames, |gpu| Ok(gpu.splat()?.upload_prefix(&particles, fraction)?))?,
            particles,
        })
    }

    /// Adds the particles to the deposit that `empty` makes.
    pub(crate) fn fill(
        &self,
        job: &Job<'_>,
        empty: impl Fn() -> Result<Deposit, myria_splat::Error>,
    ) -> Result<Deposit> {
        #[cfg(feature = "gpu")]
        if let Some(deposit) = job.with_resident(&self.resident, |particles| {
            empty().and_then(|mut deposit| deposit.add(particles).map(|()| deposit))
        })? {
            return Ok(deposit);
        }
        let mut deposit = empty()?;
        deposit.add(&self.particles)?;
        Ok(deposit)
    }

    /// Their discs in depth order, as far as those lie in `region`.
    pub(crate) fn blend(
        &self,
        job: &Job<'_>,
        splat: &Splat,
        camera: &Camera,
        transfer: &Transfer,
        region: Bounds,
    ) -> Result<Rgba> {
        #[cfg(feature = "gpu")]
        if let Some(image) =
            job.with_resident(&self.resident, |discs| splat.blend_within(discs, camera, transfer, region))?
        {
            return Ok(image);
        }
        Ok(splat.blend_within(&self.particles, camera, transfer, region)?)
    }
}

pub(crate) fn sheet(job: &Job<'_>, splat: &Splat, sheet: &Sheet, camera: &Camera) -> Result<Deposit> {
    #[cfg(feature = "gpu")]
    if let Some(deposit) = job.on_gpu(Frames::One, |gpu| Ok(gpu.splat()?.sheet(splat, sheet, camera)?))? {
        return Ok(deposit);
    }
    Ok(splat.sheet(sheet, camera)?)
}
