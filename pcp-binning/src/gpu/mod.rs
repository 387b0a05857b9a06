//! The same kernels on wgpu.

mod counting;
mod counts;
mod keys;
mod lines;
mod upload;

use std::sync::Arc;

use myria_gpu::Gpu;
use myria_gpu::wgpu::Buffer;
use myria_grid::Grid;

pub use self::counts::ResidentCounts;
pub use self::upload::Resident;
use crate::{Counts, Error, Lines, Pcp, Rows};

/// The compiled shaders. Make one for a device and keep it; clones share them.
///
/// ```no_run
/// use myria_pcp_binning::{Axis, Gpu, Pcp, Renderer, Rows};
///
/// let first = vec![0.1_f32, 0.9];
/// let second = vec![0.8_f32, 0.2];
/// let resident = Renderer::new(&Gpu::hardware()?)?.upload(&Rows::new([&first, &second])?)?;
/// let unit = Axis::linear(0.0..=1.0)?;
/// let counts = Pcp::new(512).axis(0, unit).axis(1, unit).count(&resident)?;
/// assert_eq!(counts.tally(None)?.drawn, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Renderer {
    gpu: Gpu,
    counter: Arc<counting::Counter>,
    drawer: Arc<lines::Drawer>,
}

impl Renderer {
    /// Compiles the shaders.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device refuses them.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self {
            gpu: gpu.clone(),
            counter: Arc::new(counting::Counter::new(gpu)?),
            drawer: Arc::new(lines::Drawer::new(gpu)?),
        })
    }

    /// Puts rows on the device as they are stored, packed or not. What does not fit is streamed for each count.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device is lost, or its buffers are tiny.
    pub fn upload(&self, rows: &Rows<'_>) -> Result<Resident, Error> {
        Resident::new(self, rows)
    }

    /// Takes the caller's own buffers of `len` numbers of `f32` as the columns. Nothing is copied.
    ///
    /// # Errors
    /// [`Error::Gpu`] if a buffer is too short, is too long for one binding, or lacks the usage `STORAGE`.
    pub fn borrow(&self, len: usize, columns: &[&Buffer]) -> Result<Resident, Error> {
        Resident::of_buffers(self, len, columns)
    }

    /// Empty counts that stay on the device.
    ///
    /// # Errors
    /// As [`Pcp::counts`], and [`Error::Gpu`] if the device has no room for them.
    pub fn counts(&self, pcp: &Pcp) -> Result<ResidentCounts, Error> {
        ResidentCounts::new(self, pcp)
    }

    /// [`Lines::render`], on the device.
    ///
    /// # Errors
    /// As that, and [`Error::Gpu`] if the device fails.
    pub fn render(&self, lines: &Lines, counts: &Counts) -> Result<Grid, Error> {
        self.drawer.draw_from_host(&self.gpu, lines, counts, false)
    }

    /// [`Lines::nearest`], on the device.
    ///
    /// # Errors
    /// As that, and [`Error::Gpu`] if the device fails.
    pub fn nearest(&self, lines: &Lines, counts: &Counts) -> Result<Grid, Error> {
        self.drawer.draw_from_host(&self.gpu, lines, counts, true)
    }
}

/// The latest few of some tables on the device, so that a frame like the last uploads none.
#[derive(Debug)]
struct Recent<K, V>(std::sync::Mutex<Vec<(K, V)>>);

impl<K: PartialEq, V: Clone> Recent<K, V> {
    fn new() -> Self {
        Self(Default::default())
    }

    /// The table for `key`. At `most` so many are kept.
    fn get(
        &self,
        gpu: &Gpu,
        key: K,
        most: usize,
        make: impl FnOnce() -> Result<V, Error>,
    ) -> Result<V, Error> {
        let entries = || self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let found = entries().extract_if(.., |entry| entry.0 == key).next();
        // A buffer that could not be made must not be kept.
        let table = found.map_or_else(|| myria_gpu::compute::scoped(gpu, make), |entry| Ok(entry.1))?;
        let mut entries = entries();
        entries.insert(0, (key, table.clone()));
        entries.truncate(most);
        Ok(table)
    }
}
