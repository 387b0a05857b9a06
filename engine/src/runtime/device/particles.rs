//! The particles of splats.

use myria_splat::{Bounds, Camera, Deposit, Means, Particles, Rgba, Sheet, Splat, Transfer};

use super::Frames;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// Arranged particles in one or more parts, with a copy where they are drawn.
pub(crate) struct Placed {
    parts: Vec<Particles>,
    #[cfg(feature = "gpu")]
    resident: Option<Vec<myria_splat::Resident>>,
}

impl Placed {
    /// For pictures of no more than this `fraction` of them.
    pub(crate) fn new(job: &Job<'_>, parts: Vec<Particles>, fraction: f64, frames: Frames) -> Result<Self> {
        Ok(Self {
            #[cfg(feature = "gpu")]
            resident: job.on_gpu(frames, |gpu| {
                parts.iter().map(|part| Ok(gpu.splat()?.upload_prefix(part, fraction)?)).collect()
            })?,
            parts,
        })
    }

    /// The same on the CPU, with radii so many times as large.
    pub(crate) fn widened(&self, factor: f64) -> Result<Self> {
        Ok(Self {
            parts: self.parts.iter().map(|part| part.clone().scaled(factor)).collect::<Result<_, _>>()?,
            #[cfg(feature = "gpu")]
            resident: None,
        })
    }

    /// Whether the particles of all the ranks are so few that they can be told apart, and are worth drawing exactly.
    pub(crate) fn are_few(
        &self,
        job: &Job<'_>,
        splat: &Splat,
        camera: &Camera,
        pixels: usize,
    ) -> Result<bool> {
        let limit = 32 * pixels as u64 + (1 << 20);
        let own =
            self.parts.iter().map(|part| splat.exact_work(part, camera, limit)).sum::<Result<u64, _>>()?;
        let are_few = job.ranks.sum([own])?[0] <= limit;
        if are_few && job.insists_on_gpu() {
            job.note("this is drawn on the CPU, since the particles are few enough for their exact kernels");
        }
        Ok(are_few)
    }

    /// Adds the particles to the deposit that `empty` makes.
    pub(crate) fn fill(
        &self,
        job: &Job<'_>,
        empty: impl Fn() -> Result<Deposit, myria_splat::Error>,
    ) -> Result<Deposit> {
        #[cfg(feature = "gpu")]
        if let Some(deposit) = job.with_resident(&self.resident, |parts| {
            parts.iter().try_fold(empty()?, |mut deposit, part| deposit.add(part).map(|()| deposit))
        })? {
            return Ok(deposit);
        }
        let mut deposit = empty()?;
        self.parts.iter().try_for_each(|part| deposit.add(part))?;
        Ok(deposit)
    }

    /// Adds the particles to the second pass of a map of means, which is always on the CPU.
    pub(crate) fn refine(&self, means: &mut Means) -> Result<()> {
        Ok(self.parts.iter().try_for_each(|part| means.add(part))?)
    }

    /// Their discs in depth order, as far as those lie in `region`. They must be in one part.
    pub(crate) fn blend(
        &self,
        job: &Job<'_>,
        splat: &Splat,
        camera: &Camera,
        transfer: &Transfer,
        region: Bounds,
    ) -> Result<Rgba> {
        #[cfg(feature = "gpu")]
        if let Some(image) = job
            .with_resident(&self.resident, |discs| splat.blend_within(&discs[0], camera, transfer, region))?
        {
            return Ok(image);
        }
        Ok(splat.blend_within(&self.parts[0], camera, transfer, region)?)
    }
}

pub(crate) fn sheet(job: &Job<'_>, splat: &Splat, sheet: &Sheet, camera: &Camera) -> Result<Deposit> {
    #[cfg(feature = "gpu")]
    if let Some(deposit) = job.on_gpu(Frames::One, |gpu| Ok(gpu.splat()?.sheet(splat, sheet, camera)?))? {
        return Ok(deposit);
    }
    Ok(splat.sheet(sheet, camera)?)
}
