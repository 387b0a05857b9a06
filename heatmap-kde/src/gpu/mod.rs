//! The same heatmaps on wgpu.

mod binning;
mod frame;
mod upload;

use std::sync::{Arc, Mutex, MutexGuard};

use myria_gpu::Gpu;
use myria_gpu::compute::Scratch;

use self::upload::Part;
use crate::{Error, Forest, Points};

/// The shaders and buffers for drawing heatmaps on one device. Build it once.
///
/// ```no_run
/// use myria_heatmap_kde::{Gpu, Heatmap, Points, Renderer, View};
///
/// let resident = Renderer::new(&Gpu::hardware()?)?.upload(&Points::new(&[0.5_f32], &[0.5_f32]))?;
/// let grid = Heatmap::new(800, 600).render(&resident, View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// # Ok::<(), myria_heatmap_kde::Error>(())
/// ```
///
/// Counts, minima and maxima equal the CPU's. A weight is added with an error below 2^-52 of the largest in its
/// upload. Smoothing is in `f32`, to about 1e-5 of each pixel. Categories, and kernels too large for the device,
/// are binned there and smoothed on the CPU. A preview is drawn exactly.
#[derive(Clone, Debug)]
pub struct Renderer(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    gpu: Gpu,
    binning: binning::Shaders,
    frame: frame::Shaders,
    buffers: Mutex<Buffers>,
}

#[derive(Debug, Default)]
struct Buffers {
    cells: Scratch,
    counters: Scratch,
    planes: [Scratch; 2],
    staging: Scratch,
}

impl Shared {
    fn buffers(&self) -> MutexGuard<'_, Buffers> {
        // They are cleared before each use, so a panic cannot leave them in a harmful state.
        self.buffers.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

/// Points that stay on a device between frames. Draw them as any other [`Source`](crate::Source).
#[derive(Debug)]
pub struct Resident {
    shared: Arc<Shared>,
    parts: Vec<Part>,
}

impl Renderer {
    /// Compiles the shaders.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        let (binning, frame) = (binning::Shaders::new(gpu)?, frame::Shaders::new(gpu)?);
        Ok(Self(Arc::new(Shared { gpu: gpu.clone(), binning, frame, buffers: Mutex::default() })))
    }

    /// Uploads points with no index. Every frame scatters them all.
    pub fn upload(&self, points: &Points<'_>) -> Result<Resident, Error> {
        points.checked_len()?;
        let batches: Vec<Points<'_>> = points.chunks(crate::Quadtree::MAX_ROWS).collect();
        self.resident(batches.into_iter().map(|batch| Part::of_points(&self.0.gpu, batch)))
    }

    /// Uploads a forest, or a tree made into one with `Forest::from`. A frame gathers only the nodes in view.
    pub fn upload_forest(&self, forest: &Forest) -> Result<Resident, Error> {
        self.resident(forest.trees().iter().map(|tree| Part::of_tree(&self.0.gpu, tree)))
    }

    fn resident(&self, parts: impl Iterator<Item = Result<Part, Error>>) -> Result<Resident, Error> {
        Ok(Resident { shared: Arc::clone(&self.0), parts: parts.collect::<Result<_, _>>()? })
    }
}

impl Resident {
    /// The bytes of points and nodes on the device. Any others are streamed for each frame.
    pub fn bytes(&self) -> u64 {
        let chunks = self.parts.iter().flat_map(|part| &part.chunks);
        chunks
            .map(|chunk| {
                chunk.data.resident_bytes()
                    + chunk.nodes.as_ref().map_or(0, |(_, nodes)| nodes.resident_bytes())
            })
            .sum()
    }
}
