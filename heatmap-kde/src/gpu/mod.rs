//! The same heatmaps on wgpu.

mod binning;
mod frame;
mod layout;
mod smoothing;
mod stream;
mod upload;

use std::sync::Arc;

use myria_gpu::Gpu;
use myria_gpu::wgpu::Buffer;

pub use self::stream::Stream;
use self::upload::Part;
use crate::{Bins, Error, Forest, Points, Quadtree};

/// The shaders for drawing heatmaps on one device. Build it once.
///
/// ```no_run
/// use myria_heatmap_kde::{Gpu, Heatmap, Points, Renderer, View};
///
/// let resident = Renderer::new(&Gpu::hardware()?)?.upload(&Points::new(&[0.5_f32], &[0.5_f32]))?;
/// let grid = Heatmap::new(800, 600).render(&resident, View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// # Ok::<(), myria_heatmap_kde::Error>(())
/// ```
///
/// Counts, minima and maxima equal the CPU's. Weights are added as integers that are long enough for the least of
/// them. Smoothing is in `f32`, to about 1e-5 of each pixel. Categories, and weights that may cancel or that span
/// over 38 decades, are binned on the device and smoothed on the CPU. A preview is drawn exactly.
/// Standard deviations are refused.
#[derive(Clone, Debug)]
pub struct Renderer(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    gpu: Gpu,
    binning: binning::Shaders,
    smoothing: smoothing::Shaders,
}

/// Points that stay on a device between frames. Draw them as any other [`Source`](crate::Source), or
/// [record](crate::Heatmap::record) them.
#[derive(Debug)]
pub struct Resident {
    shared: Arc<Shared>,
    parts: Vec<Part>,
}

impl Renderer {
    /// Compiles the shaders.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device refuses them.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        let binning = binning::Shaders::new(gpu)?;
        let smoothing = smoothing::Shaders::new(gpu)?;
        Ok(Self(Arc::new(Shared { gpu: gpu.clone(), binning, smoothing })))
    }

    /// Uploads points with no index. Every frame scatters them all.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length, and [`Error::Gpu`] if the device is lost.
    pub fn upload(&self, points: &Points<'_>) -> Result<Resident, Error> {
        points.checked_len()?;
        self.resident(points.chunks(Quadtree::MAX_ROWS).map(|batch| Part::of_points(&self.0.gpu, batch)))
    }

    /// Uploads a forest, or a tree made into one with `Forest::from`. A frame gathers only the nodes in view.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device is lost, or its buffers are tiny.
    pub fn upload_forest(&self, forest: &Forest) -> Result<Resident, Error> {
        self.resident(forest.trees().iter().map(|tree| Part::of_tree(&self.0.gpu, tree)))
    }

    /// Takes the caller's own buffers of `len` numbers of `f32` as x, y and the weights. Nothing is copied, so each
    /// frame shows what they hold by then.
    ///
    /// # Errors
    /// [`Error::Gpu`] if a buffer is too short, is too long for one binding, or lacks the usage `STORAGE`.
    pub fn borrow(
        &self,
        len: usize,
        x: &Buffer,
        y: &Buffer,
        weights: Option<&Buffer>,
    ) -> Result<Resident, Error> {
        self.resident(std::iter::once(Part::of_buffers(&self.0.gpu, len, [x, y], weights)))
    }

    /// Fills `bins` from batches of points, which add up on the device.
    pub fn stream(&self, bins: Bins) -> Stream {
        Stream::new(Arc::clone(&self.0), bins)
    }

    /// The same, unless the device cannot fill such bins.
    #[doc(hidden)]
    pub fn checked_stream(&self, bins: &Bins) -> Result<Stream, Error> {
        layout::admit(bins.plan.heatmap.statistic)?;
        Ok(self.stream(bins.clone()))
    }

    fn resident(&self, parts: impl Iterator<Item = Result<Part, Error>>) -> Result<Resident, Error> {
        Ok(Resident { shared: Arc::clone(&self.0), parts: parts.collect::<Result<_, _>>()? })
    }
}

impl Resident {
    /// The bytes of points and nodes that were uploaded to stay. Any others are streamed for each frame.
    pub fn bytes(&self) -> u64 {
        self.parts.iter().flat_map(|part| &part.chunks).map(upload::Chunk::resident_bytes).sum()
    }
}
