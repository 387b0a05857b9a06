//! Pixels and PNG.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use myria_base::file::write_atomically;

use crate::{Colour, Error};

/// Finished pixels, row by row from the top.
///
/// ```
/// use myria_plot::{Figure, Grid, View};
///
/// let grid = Grid::new(ndarray::Array2::ones((30, 40)), View::linear(0.0..=4.0, 0.0..=3.0)?);
/// let image = Figure::new(&grid).draw()?;
/// let [_left, _top, width, height] = image.area().unwrap();
/// assert_eq!([width, height], [40, 30]);
/// let mut png = Vec::new();
/// image.write_png(&mut png)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) pixels: Vec<Colour>,
    pub(crate) area: Option<[usize; 4]>,
    /// Its resolution, if it has a size on paper.
    pub(crate) dots_per_metre: Option<u32>,
}

impl Image {
    pub(crate) fn filled(width: usize, height: usize, colour: Colour) -> Self {
        Self {
            width,
            height,
            pixels: myria_base::memory::filled(width * height, colour),
            area: None,
            dots_per_metre: None,
        }
    }

    /// The same picture with each pixel as a block.
    pub(crate) fn magnified(&self, [across, down]: [usize; 2]) -> Result<Self, Error> {
        let width = self.width.saturating_mul(across);
        let height = self.height.saturating_mul(down);
        myria_grid::check_size(width, height, 1)?;
        let mut pixels = Vec::with_capacity(width * height);
        for row in self.pixels.chunks(self.width) {
            pixels.extend(row.iter().flat_map(|&pixel| std::iter::repeat_n(pixel, across)));
            (1..down).for_each(|_| pixels.extend_from_within(pixels.len() - width..));
        }
        Ok(Self { width, height, pixels, area: None, dots_per_metre: None })
    }

    /// Panels in rows of `columns`, each at the top left of a cell as large as the largest.
    pub fn tiled(panels: &[Self], columns: usize, background: Colour) -> Self {
        let [width, height] =
            [Self::width, Self::height].map(|side| panels.iter().map(side).max().unwrap_or(1));
        let columns = columns.min(panels.len()).max(1);
        let mut page =
            Self::filled(width * columns, height * panels.len().div_ceil(columns).max(1), background);
        panels.iter().enumerate().for_each(|(at, panel)| {
            page.paste(panel, (at % columns * width) as i32, (at / columns * height) as i32)
        });
        page
    }

    /// The pixels across.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The pixels down.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The pixels, row by row from the top.
    pub fn pixels(&self) -> &[Colour] {
        &self.pixels
    }

    /// The left, top, width and height of the data in a figure with one set of axes.
    pub fn area(&self) -> Option<[usize; 4]> {
        self.area
    }

    /// Writes the image as PNG.
    ///
    /// # Errors
    /// Any error of the writer.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgba);
        let resolution = |dots| png::PixelDimensions { xppu: dots, yppu: dots, unit: png::Unit::Meter };
        encoder.set_pixel_dims(self.dots_per_metre.map(resolution));
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        // The next level of compression takes several times as long, which would show in the time of a small job.
        encoder.set_compression(png::Compression::Fastest);

        let cause = |error| match error {
            png::EncodingError::IoError(cause) => cause,
            other => io::Error::other(other),
        };
        let mut writer = encoder.write_header().map_err(cause)?;
        writer.write_image_data(bytemuck::cast_slice(&self.pixels)).map_err(cause)?;
        writer.finish().map_err(cause)
    }

    /// Saves the image as PNG. The file appears whole or not at all.
    ///
    /// # Errors
    /// [`Error::Write`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        write_atomically(path, |out| self.write_png(out))
            .map_err(|cause| Error::Write { path: path.into(), cause })
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Image")
            .field("width", &self.width)
            .field("height", &self.height)
            .finish_non_exhaustive()
    }
}
