//! The points of heatmaps.

use myria_heatmap_kde::{Bins, Forest, Grid, Heatmap, Pilot, Points, View};

use super::Frames;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// Adds batches of points to some bins.
pub(crate) struct Binner<'a> {
    bins: &'a mut Bins,
    #[cfg(feature = "gpu")]
    stream: Option<myria_heatmap_kde::Stream>,
}

impl<'a> Binner<'a> {
    pub(crate) fn new(job: &Job<'_>, bins: &'a mut Bins) -> Result<Self> {
        Ok(Self {
            #[cfg(feature = "gpu")]
            stream: job.on_gpu(Frames::One, |gpu| Ok(gpu.heatmap()?.checked_stream(bins)?))?,
            bins,
        })
    }

    /// The fewest points that are worth a call of [`Self::add`].
    pub(crate) fn least_batch(job: &Job<'_>) -> usize {
        if job.insists_on_gpu() { 1 << 21 } else { 1 << 15 }
    }

    /// Gives whether any of the points may have been skipped.
    pub(crate) fn add(&mut self, points: &Points<'_>) -> Result<bool> {
        #[cfg(feature = "gpu")]
        if let Some(stream) = &mut self.stream {
            stream.add(points)?;
            return Ok(true);
        }
        let skipped_before = self.bins.tally().skipped;
        self.bins.add(points)?;
        Ok(self.bins.tally().skipped > skipped_before)
    }

    pub(crate) fn finish(self) -> Result<()> {
        #[cfg(feature = "gpu")]
        if let Some(stream) = self.stream {
            *self.bins = stream.finish()?;
        }
        Ok(())
    }
}

/// Indexed points, with a copy where they are drawn.
pub(crate) struct Index {
    forest: Forest,
    #[cfg(feature = "gpu")]
    resident: Option<myria_heatmap_kde::Resident>,
}

impl Index {
    pub(crate) fn new(job: &Job<'_>, forest: Forest, frames: Frames) -> Result<Self> {
        Ok(Self {
            #[cfg(feature = "gpu")]
            resident: job.on_gpu(frames, |gpu| Ok(gpu.heatmap()?.upload_forest(&forest)?))?,
            forest,
        })
    }

    pub(crate) fn render(&self, job: &Job<'_>, heatmap: &Heatmap, view: View) -> Result<Grid> {
        #[cfg(feature = "gpu")]
        if let Some(grid) = job.with_resident(&self.resident, |points| heatmap.render(points, view))? {
            return Ok(grid);
        }
        Ok(heatmap.render(&self.forest, view)?)
    }

    /// Adds the points to the bins that `empty` makes.
    pub(crate) fn fill(
        &self,
        job: &Job<'_>,
        empty: impl Fn() -> Result<Bins, myria_heatmap_kde::Error>,
    ) -> Result<Bins> {
        #[cfg(feature = "gpu")]
        if let Some(bins) = job.with_resident(&self.resident, |points| {
            empty().and_then(|mut bins| bins.add(points).map(|()| bins))
        })? {
            return Ok(bins);
        }
        let mut bins = empty()?;
        bins.add(&self.forest)?;
        Ok(bins)
    }

    /// On the CPU, since a GPU would have to be waited for once more in each frame.
    pub(crate) fn fill_pilot(&self, pilot: &mut Pilot) -> Result<()> {
        Ok(pilot.add(&self.forest)?)
    }
}
