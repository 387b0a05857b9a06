//! A whole frame on the device: the levels summed into one plane.

use myria_camera::Camera;
use myria_gpu::compute::{self, Buffer, Frame, REAL, Shader, Work, fitting};
use myria_gpu::{Gpu, Plane, wgpu};

use super::Resident;
use super::stamp::Stamping;
use crate::pyramid::{Level, Pyramid, Sums};
use crate::{Error, Kernel, Splat};

myria_gpu::params!(Singles { words: u32, lowest: i32 });
myria_gpu::params!(Spread {
    /// The cells that cover the image on the two levels, along the axis that is spread.
    coarse: i32,
    fine: i32,
    ghosts: i32,
    is_down: u32,
    columns: u32,
    source_start: u32,
    source_pitch: u32,
    out_start: u32,
    out_pitch: u32,
});
myria_gpu::params!(Crop { width: u32, first: u32, pitch: u32 });

#[derive(Debug)]
pub(super) struct Collapser {
    singles: Shader<Singles>,
    spread: Shader<Spread>,
    crop: Shader<Crop>,
}

impl Collapser {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, myria_gpu::Error> {
        Ok(Self {
            singles: Shader::new(gpu, "singles", &[REAL, include_str!("singles.wgsl")], 1, 1)?,
            spread: Shader::new(gpu, "spread", &[include_str!("spread.wgsl")], 1, 1)?,
            crop: Shader::new(gpu, "crop", &[include_str!("crop.wgsl")], 1, 1)?,
        })
    }

    /// Adds one level to the next finer, first across and then down.
    fn spread(
        &self,
        frame: &mut Frame<'_>,
        cells: &Buffer,
        coarse: &Level,
        fine: &Level,
    ) -> Result<(), myria_gpu::Error> {
        let [columns, rows] = fine.outer();
        let widened = frame.zeroed(4 * columns * coarse.outer()[1]);
        let along = |axis: usize| Spread {
            coarse: coarse.inner[axis] as i32,
            fine: fine.inner[axis] as i32,
            ghosts: fine.ghosts as i32,
            is_down: axis as u32,
            columns: columns as u32,
            source_pitch: columns as u32,
            out_pitch: columns as u32,
            ..Spread::default()
        };
        let across =
            Spread { source_start: coarse.cells.start as u32, source_pitch: coarse.pitch as u32, ..along(0) };
        frame.run(&self.spread, across, &[cells, &widened], Work::new(columns * coarse.outer()[1], 32))?;
        let down = Spread { out_start: fine.cells.start as u32, out_pitch: fine.pitch as u32, ..along(1) };
        frame.run(&self.spread, down, &[&widened, cells], Work::new(columns * rows, 32))
    }

    fn draw(
        &self,
        frame: &mut Frame<'_>,
        stamping: &Stamping<'_>,
        pyramid: &Pyramid,
        plane: &Plane,
    ) -> Result<(), myria_gpu::Error> {
        let [fixed, _] = stamping.run(frame, 0..pyramid.len(), 0)?;
        let cells = frame.scratch(4 * pyramid.len());
        let params = Singles { words: stamping.words() as u32, lowest: stamping.sums[0].lowest };
        frame.run(&self.singles, params, &[&fixed, &cells], Work::new(pyramid.len(), stamping.words()))?;
        pyramid
            .levels
            .windows(2)
            .rev()
            .try_for_each(|pair| self.spread(frame, &cells, &pair[1], &pair[0]))?;
        let Level { inner: [width, height], ghosts, pitch, .. } = pyramid.levels[0];
        let params =
            Crop { width: width as u32, first: (ghosts * pitch + ghosts) as u32, pitch: pitch as u32 };
        frame.run(&self.crop, params, &[&cells, plane.buffer()], Work::new(width * height, 2))
    }
}

impl Splat {
    /// Records the mass in each pixel into the caller's `encoder`, and gives the plane that it will fill. Nothing is
    /// submitted or read back.
    ///
    /// The CPU cannot help here, so a place may be out by a millionth of its brick's size on the picture.
    ///
    /// ```no_run
    /// use myria_splat::{Camera, Gpu, Particles, Renderer, Splat};
    ///
    /// let gpu = Gpu::hardware()?;
    /// let particles = Particles::builder(&[0.5], &[0.5], &[0.5]).radius(0.1).build()?;
    /// let resident = Renderer::new(&gpu)?.upload(&particles)?;
    /// let mut encoder = gpu.device().create_command_encoder(&Default::default());
    /// let plane = Splat::new(800, 600).record(&resident, &Camera::new([0.5; 3], 1.0), &mut encoder)?;
    /// gpu.queue().submit([encoder.finish()]);
    /// # Ok::<(), myria_splat::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the camera or the size is impossible. [`Error::Gpu`] if the picture does not fit one buffer or one
    /// submission, or the detail is finer than what was uploaded.
    pub fn record(
        &self,
        source: &Resident,
        camera: &Camera,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Plane, Error> {
        let shared = &source.shared;
        let uploaded = source.uploaded()?;
        let kernel = if source.particles.radius == 0.0 { Kernel::Point } else { self.kernel };
        let scene = self.kernel(kernel).scene(source, camera)?;
        let pyramid = Pyramid::of_kernel(kernel, self.size, scene.lens.projection.scale(), Sums::Mass);
        let stamping = Stamping::new(&shared.stamp, uploaded, &scene, &pyramid)?;
        if !stamping.left.is_empty() {
            return Err(myria_gpu::Error::Unsuited(
                "it has more detail than was uploaded, or positions too far apart for a GPU",
            )
            .into());
        } else if self.size.iter().any(|&side| side > 1 << 15) {
            return Err(myria_gpu::Error::Unsuited("a side is over 32,768 pixels").into());
        }
        fitting(&shared.gpu, "the image", 4 * stamping.words(), pyramid.len())?;
        compute::record(&shared.gpu, encoder, |frame| {
            let plane = Plane::new(&shared.gpu, self.size, uploaded.masses.unit())?;
            shared.collapse.draw(frame, &stamping, &pyramid, &plane)?;
            Ok(plane)
        })
    }
}
