//! Frames as one animation.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use myria_base::file::{scratch_beside, write_atomically};

use crate::{Colour, Error, Image};

/// A GIF counts its time in hundredths of a second.
const HUNDREDTHS_PER_FRAME: u16 = 8;
/// About how many pixels a GIF's colours are chosen from.
const SAMPLE: usize = 1 << 19;

/// An animation that repeats at 12.5 frames a second: GIF if its name ends so, and otherwise APNG.
///
/// Frames wait on the disk until it is finished. Where their labels differ in size, the data stays in one place. A GIF
/// has 256 colours for all its frames, and no transparency.
///
/// ```no_run
/// use myria_plot::{Figure, Film, Grid, View};
///
/// let mut film = Film::new("waves.gif")?;
/// for step in 0..20 {
///     let wave = ndarray::Array2::from_shape_fn((100, 200), |(_, x)| (0.1 * (x + step) as f64).sin());
///     film.add(&Figure::new(&Grid::new(wave, View::linear(0.0..=2.0, 0.0..=1.0)?)).draw()?)?;
/// }
/// film.finish()?;
/// # Ok::<(), myria_plot::Error>(())
/// ```
#[derive(Debug)]
pub struct Film {
    path: PathBuf,
    pixels: File,
    frames: Vec<Frame>,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    size: [usize; 2],
    /// Of the data.
    corner: [usize; 2],
}

impl Film {
    /// An empty film, of which nothing appears until it is finished.
    ///
    /// # Errors
    /// [`Error::Write`] if its folder cannot be written to.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        let pixels = scratch_beside(&path).map_err(|cause| Error::Write { path: path.clone(), cause })?;
        Ok(Self { path, pixels, frames: Vec::new() })
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::Write { path: self.path.clone(), cause }
    }

    /// Adds a frame.
    ///
    /// # Errors
    /// [`Error::Write`] if the disk is full.
    pub fn add(&mut self, image: &Image) -> Result<(), Error> {
        self.pixels.write_all(bytemuck::cast_slice(&image.pixels)).map_err(|cause| self.failed(cause))?;
        let [left, top, ..] = image.area.unwrap_or_default();
        self.frames.push(Frame { size: [image.width, image.height], corner: [left, top] });
        Ok(())
    }

    /// Writes the file, which appears whole or not at all.
    ///
    /// # Errors
    /// [`Error::Write`] if it cannot be written, has no frame, or is a GIF of over 65,535 pixels a side.
    pub fn finish(self) -> Result<(), Error> {
        let is_gif = self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gif"));
        let written = write_atomically(&self.path, |out| match is_gif {
            _ if self.frames.is_empty() => Err(io::Error::other("the film has no frame")),
            true => self.write_gif(out),
            false => self.write_apng(out),
        });
        written.map_err(|cause| self.failed(cause))
    }

    /// The frame that holds every other with their data in one place.
    fn whole(&self) -> Frame {
        let most = |of: fn(&Frame, usize) -> usize| {
            [0, 1].map(|axis| self.frames.iter().map(|frame| of(frame, axis)).max().unwrap_or(0))
        };
        let corner = most(|frame, axis| frame.corner[axis]);
        let beyond = most(|frame, axis| frame.size[axis] - frame.corner[axis]);
        Frame { size: [corner[0] + beyond[0], corner[1] + beyond[1]], corner }
    }

    fn each_frame(&self, mut take: impl FnMut(Image) -> io::Result<()>) -> io::Result<()> {
        let whole = self.whole();
        let mut file = &self.pixels;
        file.rewind()?;
        for Frame { size: [width, height], corner } in &self.frames {
            let mut own = Image::filled(*width, *height, Colour::WHITE);
            file.read_exact(bytemuck::cast_slice_mut(&mut own.pixels))?;
            let mut image = Image::filled(whole.size[0], whole.size[1], own.pixels[0]);
            image.paste(&own, (whole.corner[0] - corner[0]) as i32, (whole.corner[1] - corner[1]) as i32);
            take(image)?;
        }
        Ok(())
    }

    fn write_apng(&self, out: impl Write) -> io::Result<()> {
        let [width, height] = self.whole().size;
        let mut encoder = png::Encoder::new(out, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        encoder.set_compression(png::Compression::Fast);
        encoder.set_animated(self.frames.len() as u32, 0)?;
        encoder.set_frame_delay(HUNDREDTHS_PER_FRAME, 100)?;
        let mut writer = encoder.write_header()?;
        self.each_frame(|image| Ok(writer.write_image_data(bytemuck::cast_slice(&image.pixels))?))?;
        Ok(writer.finish()?)
    }

    fn write_gif(&self, out: impl Write) -> io::Result<()> {
        let [Ok(width), Ok(height)] = self.whole().size.map(u16::try_from) else {
            return Err(io::Error::other("a GIF has at most 65,535 pixels a side"));
        };
        let mut palette = Palette::of(self)?;
        let mut encoder = gif::Encoder::new(out, width, height, palette.colours.as_flattened())
            .map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        self.each_frame(|image| {
            let buffer = image.pixels.iter().map(|&pixel| palette.nearest(pixel)).collect();
            let frame =
                gif::Frame { width, height, delay: HUNDREDTHS_PER_FRAME, buffer, ..Default::default() };
            encoder.write_frame(&frame).map_err(io::Error::other)
        })?;
        encoder.into_inner().map(drop).map_err(io::Error::other)
    }
}

/// One set of colours for a whole film, so that nothing flickers.
struct Palette {
    /// White, black and the page's colour are exact.
    colours: Vec<[u8; 3]>,
    /// For each of the 2^24 colours that has been met, one more than its place.
    places: Vec<u16>,
}

fn opaque(pixel: Colour) -> [u8; 3] {
    let [red, green, blue, _] = pixel.over(Colour::WHITE, 1.0).rgba();
    [red, green, blue]
}

impl Palette {
    fn of(film: &Film) -> io::Result<Self> {
        let step = (film.whole().size.iter().product::<usize>() * film.frames.len() / SAMPLE) | 1;
        let mut colours = vec![[255; 3], [0; 3], [0; 3]];
        let mut sample = Vec::new();
        film.each_frame(|image| {
            colours[2] = opaque(image.pixels[0]);
            let others = image
                .pixels
                .iter()
                .step_by(step)
                .map(|&pixel| opaque(pixel))
                .filter(|colour| !colours.contains(colour));
            sample.extend(others.flat_map(|[red, green, blue]| [red, green, blue, 255]));
            Ok(())
        })?;
        if !sample.is_empty() {
            let learnt = color_quant::NeuQuant::new(2, 253, &sample.repeat(SAMPLE.div_ceil(sample.len())));
            colours.extend(learnt.color_map_rgb().as_chunks::<3>().0);
        }
        Ok(Self { colours, places: vec![0; 1 << 24] })
    }

    fn nearest(&mut self, pixel: Colour) -> u8 {
        let own = opaque(pixel);
        let known = &mut self.places[u32::from_le_bytes([own[0], own[1], own[2], 0]) as usize];
        if *known == 0 {
            let distance =
                |other: &[u8; 3]| (0..3).map(|at| u32::from(own[at].abs_diff(other[at])).pow(2)).sum::<u32>();
            *known = (1..)
                .zip(&self.colours)
                .min_by_key(|(_, other)| distance(other))
                .map_or(1, |(place, _)| place);
        }
        (*known - 1) as u8
    }
}
