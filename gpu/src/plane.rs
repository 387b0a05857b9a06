use crate::compute::{self, scaled};
use crate::{Error, Gpu};

/// A grid that stays on the device: one `f32` a pixel, row by row from the top, and NaN where it is blank.
///
/// It is filled once the encoder that it was recorded into has been submitted.
///
/// ```no_run
/// use myria_gpu::wgpu::CommandEncoder;
/// use myria_gpu::{Error, Gpu, Plane};
///
/// /// The top row of a plane that a renderer's `record` has given for this encoder.
/// fn top_row(gpu: &Gpu, encoder: CommandEncoder, plane: &Plane) -> Result<Vec<f64>, Error> {
///     gpu.queue().submit([encoder.finish()]);
///     let [width, _] = plane.size();
///     Ok(plane.read(gpu)?[..width].to_vec())
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Plane {
    buffer: wgpu::Buffer,
    size: [usize; 2],
    unit: f64,
}

impl Plane {
    /// A new one, in which 1 stands for 2^unit.
    #[doc(hidden)]
    pub fn new(gpu: &Gpu, size: [usize; 2], unit: i32) -> Result<Self, Error> {
        let pixels = size[0] * size[1];
        compute::fitting(gpu, "the image", 4, pixels)?;
        Ok(Self { buffer: compute::zeros(gpu, 4 * pixels), size, unit: scaled(1.0, unit) })
    }

    /// The pixels, for use as storage or as the source of a copy. The buffer may be longer than they are.
    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.buffer
    }

    /// The pixels across and down.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// What 1 stands for. That is 1, unless weights or masses come near the ends of the range of `f32`.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Waits for the pixels, and gives them times the unit.
    ///
    /// # Errors
    /// [`Error::Device`] if the device is lost.
    pub fn read(&self, gpu: &Gpu) -> Result<Vec<f64>, Error> {
        let pixels = self.size[0] * self.size[1];
        let (reading, readings) =
            compute::frame(gpu, |frame| Ok::<_, Error>(frame.read::<f32>(&self.buffer, pixels)))?;
        Ok(readings.get(reading).iter().map(|&value| f64::from(value) * self.unit).collect())
    }
}
