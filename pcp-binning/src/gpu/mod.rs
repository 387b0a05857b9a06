//! The same kernels on wgpu.

mod keys;
mod lines;
mod scatter;
mod upload;

use std::sync::Arc;

use myria_gpu::Gpu;
use myria_grid::Grid;

pub use self::upload::Resident;
use crate::{Counts, Error, Lines, Rows};

/// The compiled shaders. Make one for a device and keep it; clones share them.
#[derive(Clone, Debug)]
pub struct Renderer {
    gpu: Gpu,
    counter: Arc<scatter::Counter>,
    drawer: Arc<lines::Drawer>,
}

impl Renderer {
    /// Compiles the shaders.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self {
            gpu: gpu.clone(),
            counter: Arc::new(scatter::Counter::new(gpu)?),
            drawer: Arc::new(lines::Drawer::new(gpu)?),
        })
    }

    /// Puts rows on the device as they are stored, packed or not. What does not fit is streamed for each count.
    pub fn upload(&self, rows: &Rows<'_>) -> Result<Resident, Error> {
        Resident::new(self, rows)
    }

    /// [`Lines::render`], on the device.
    pub fn render(&self, lines: &Lines, counts: &Counts) -> Result<Grid, Error> {
        lines.draw(counts, false, |strokes, cells| self.drawer.draw(&self.gpu, strokes, cells))
    }

    /// [`Lines::nearest`], on the device.
    pub fn nearest(&self, lines: &Lines, counts: &Counts) -> Result<Grid, Error> {
        lines.draw(counts, true, |strokes, cells| self.drawer.draw(&self.gpu, strokes, cells))
    }
}
