//! From a plane to a texture, on the device.

use crate::compute::{self, Buffer, Extremes, Shader, Target, Work};
use crate::{Error, Gpu, Plane};

crate::params!(Paint { width: u32, colours: u32, tone: u32, amount: f32 });

/// How the pixels of a [`Plane`] are spread over a [`Painter`]'s colours.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tone {
    /// Evenly, from 0 or from the least pixel if that is negative, to the greatest.
    Linear,
    /// Evenly in the logarithm, over so many decades below the greatest pixel.
    Log(f64),
    /// By the opacity of as many lines as a pixel counts, if each has this opacity: 1 - (1 - alpha)^lines.
    Opacity(f64),
}

/// Colours planes on the device, where it also finds their extremes. Build it once.
///
/// ```no_run
/// use myria_gpu::wgpu::Texture;
/// use myria_gpu::{Error, Gpu, Painter, Plane, Tone};
///
/// /// A texture for each plane, from black to white over three decades.
/// fn in_greys(gpu: &Gpu, planes: &[Plane]) -> Result<Vec<Texture>, Error> {
///     let painter = Painter::new(gpu, &[[0, 0, 0, 255], [255, 255, 255, 255]])?;
///     let mut encoder = gpu.device().create_command_encoder(&Default::default());
///     let mut textures = Vec::new();
///     for plane in planes {
///         textures.push(painter.record(&mut encoder, plane, Tone::Log(3.0))?);
///     }
///     gpu.queue().submit([encoder.finish()]);
///     Ok(textures)
/// }
/// ```
#[derive(Debug)]
pub struct Painter {
    gpu: Gpu,
    extremes: Extremes,
    paint: Shader<Paint>,
    colours: Buffer,
    len: usize,
}

impl Painter {
    /// A painter that blends between these red, green, blue and alpha `colours`, from the lowest to the highest.
    ///
    /// # Errors
    /// [`Error::Unsuited`] without a colour, and [`Error::Device`] if the device refuses the shaders.
    pub fn new(gpu: &Gpu, colours: &[[u8; 4]]) -> Result<Self, Error> {
        if colours.is_empty() {
            return Err(Error::Unsuited("a painter needs a colour"));
        }
        Ok(Self {
            gpu: gpu.clone(),
            extremes: Extremes::new(gpu)?,
            paint: Shader::with_target(gpu, "paint", &[include_str!("paint.wgsl")], [3, 0], Target::Texture)?,
            colours: compute::scoped(gpu, || Ok::<_, Error>(compute::upload(gpu, colours)))?,
            len: colours.len(),
        })
    }

    /// Records the colouring of `plane`, and gives a new `Rgba8Unorm` texture that can be sampled or copied.
    ///
    /// Blank pixels are transparent black.
    ///
    /// # Errors
    /// [`Error::Unsuited`] for decades that are not positive or an opacity outside 0 to 1, and [`Error::Device`] if the
    /// device has no texture of that size.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        plane: &Plane,
        tone: Tone,
    ) -> Result<wgpu::Texture, Error> {
        let (tone, amount) = match tone {
            Tone::Linear => (0, 0.0),
            Tone::Log(decades) if decades > 0.0 => (1, (decades * std::f64::consts::LOG2_10).min(1e3)),
            Tone::Opacity(alpha) if (0.0..=1.0).contains(&alpha) => (2, (-alpha).ln_1p().max(-80.0)),
            _ => return Err(Error::Unsuited("decades must be positive, and an opacity from 0 to 1")),
        };
        let [width, height] = plane.size();
        let params = Paint { width: width as u32, colours: self.len as u32, tone, amount: amount as f32 };
        let texture = compute::scoped(&self.gpu, || Ok::<_, Error>(self.texture(plane.size())))?;
        compute::record(&self.gpu, encoder, |frame| {
            let extremes = self.extremes.find(frame, plane.buffer(), width * height)?;
            let buffers = [plane.buffer(), &extremes, &self.colours];
            frame.paint(
                &self.paint,
                params,
                &buffers,
                &texture.create_view(&Default::default()),
                Work::new(width * height, 8),
            )
        })?;
        Ok(texture)
    }

    fn texture(&self, [width, height]: [usize; 2]) -> wgpu::Texture {
        use wgpu::TextureUsages as Usage;
        self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("myria"),
            size: wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            texture_binding_view_dimension: None,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: Usage::STORAGE_BINDING | Usage::TEXTURE_BINDING | Usage::COPY_SRC,
            view_formats: &[],
        })
    }
}
