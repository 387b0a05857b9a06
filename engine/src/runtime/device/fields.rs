//! The fields of volumes.

use std::any::Any;
use std::sync::Arc;

use myria_volume::{Piece, Rays, Rgba};

use super::{Frames, Identity};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// A field's copy on the GPU, if it has one.
#[cfg(feature = "gpu")]
struct Uploaded(Option<myria_volume::Resident>);

#[cfg(feature = "gpu")]
impl Prepared for Uploaded {
    fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |field| field.bytes() as usize)
    }
}

/// Casts rays on a GPU through the `piece` of a job of one rank. Nothing if the CPU is to do it.
///
/// The piece is made from `data` and from a setting. It stays on the GPU if the job keeps things.
pub(crate) fn cast<'a>(
    job: &Job<'_>,
    rays: &Rays,
    (data, setting): (&Arc<impl Any + Send + Sync>, Option<f64>),
    piece: impl FnOnce() -> Result<Piece<'a, f64>>,
) -> Result<Option<Rgba>> {
    #[cfg(feature = "gpu")]
    if job.ranks.count() == 1 {
        let upload = || {
            let frames = Frames::many_if(job.keeps());
            job.clock
                .index
                .time(|| job.on_gpu(frames, |gpu| Ok(gpu.volume()?.upload(&piece()?)?)))
                .map(Uploaded)
        };
        let field = if job.keeps() {
            job.cached((Identity::of(data), setting), upload)?
        } else {
            Arc::new(upload()?)
        };
        return job.clock.render.time(|| job.with_resident(&field.0, |field| field.cast(rays)));
    }
    Ok(None)
}
