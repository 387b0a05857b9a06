//! Batches that add up on the device.

use std::sync::Arc;

use myria_gpu::compute::{self, Buffer};

use super::Shared;
use super::binning::DeviceRows;
use super::layout::{Layout, admit};
use super::upload::Part;
use crate::{Bins, Error, Points, Quadtree};

/// Bins that batches of points are added to on a device. Made by [`Renderer::stream`](super::Renderer::stream).
///
/// A batch is uploaded while the one before it is binned, and the cells are read back once, at the end.
///
/// ```no_run
/// use myria_heatmap_kde::{Gpu, Heatmap, Points, Renderer, View};
///
/// let bins = Heatmap::new(800, 600).bins(View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// let mut stream = Renderer::new(&Gpu::hardware()?)?.stream(bins);
/// for batch in [[0.1, 0.2], [0.3, 0.4]] {
///     stream.add(&Points::new(&batch, &batch))?;
/// }
/// assert_eq!(stream.finish()?.finish().total(), 4.0);
/// # Ok::<(), myria_heatmap_kde::Error>(())
/// ```
#[derive(Debug)]
pub struct Stream {
    shared: Arc<Shared>,
    bins: Bins,
    pending: Option<Pending>,
    /// The device's first error, after which the cells may lack points.
    failure: Option<myria_gpu::Error>,
}

/// Cells that have not been read back yet.
#[derive(Debug)]
struct Pending {
    cells: Buffer,
    layout: Layout,
    rows: u64,
}

impl Stream {
    pub(super) fn new(shared: Arc<Shared>, bins: Bins) -> Self {
        Self { shared, bins, pending: None, failure: None }
    }

    /// Bins more points. It returns before the device has done so.
    ///
    /// # Errors
    /// As [`Bins::add`]. After an [`Error::Gpu`], [`Self::finish`] fails too.
    pub fn add(&mut self, points: &Points<'_>) -> Result<(), Error> {
        admit(self.bins.plan.heatmap.statistic)?;
        points.checked_len()?;
        self.bins.plan.admit(points.layers())?;
        let outcome = points.chunks(Quadtree::MAX_ROWS).try_for_each(|batch| self.add_batch(batch));
        if let Err(Error::Gpu(failure)) = &outcome {
            self.failure.get_or_insert_with(|| failure.clone());
        }
        outcome
    }

    /// Waits for the device, and gives the bins with all the points.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device has failed.
    pub fn finish(mut self) -> Result<Bins, Error> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.read_back()?;
        Ok(self.bins)
    }

    fn band(&self, layout: Layout) -> DeviceRows<'_> {
        DeviceRows {
            shaders: &self.shared.binning,
            plan: &self.bins.plan,
            layout,
            rows: 0..self.bins.plan.padded[1],
        }
    }

    fn add_batch(&mut self, points: Points<'_>) -> Result<(), Error> {
        let gpu = self.shared.gpu.clone();
        let parts = [Part::of_points(&gpu, points)?];
        let rows = points.len() as u64;
        let statistic = self.bins.plan.heatmap.statistic;
        let has_room = |pending: &Pending| {
            pending.layout.suits(statistic, &parts) && pending.rows + rows <= u32::MAX.into()
        };
        if !self.pending.as_ref().is_some_and(has_room) {
            self.read_back()?;
        }
        let layout =
            self.pending.as_ref().map_or(Layout::new(statistic, &parts).widened(), |pending| pending.layout);
        if self.shared.rows_at_a_time(&self.bins.plan, layout).unwrap_or(0) < self.bins.plan.padded[1] {
            return self.shared.add(&parts, &mut self.bins);
        }
        let pending = self.pending.take();
        let band = self.band(layout);
        let (pending, _) = compute::frame(&gpu, |frame| {
            let pending = pending.unwrap_or_else(|| Pending {
                cells: compute::zeros(&gpu, 4 * band.words()),
                layout,
                rows: 0,
            });
            band.add(frame, &parts, &pending.cells)?;
            Ok::<_, Error>(Pending { rows: pending.rows + rows, ..pending })
        })?;
        self.pending = Some(pending);
        Ok(())
    }

    fn read_back(&mut self) -> Result<(), Error> {
        let Some(Pending { cells, layout, rows }) = self.pending.take() else { return Ok(()) };
        let len = self.band(layout).words();
        let (words, readings) =
            compute::frame(&self.shared.gpu, |frame| Ok::<_, Error>(frame.read::<u32>(&cells, len)))?;
        let words = readings.get(words);
        layout.merge(words, 0, &mut self.bins);
        self.bins.tally += layout.tally(words, rows);
        Ok(())
    }
}
