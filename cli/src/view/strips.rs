//! Passing frames, as a PNG for each thread.

use myria_engine::{Colour, Image};
use rayon::prelude::*;

/// The strips of an image, from the top.
pub(super) fn encode(image: &Image) -> Result<Vec<Vec<u8>>, png::EncodingError> {
    let strip = |pixels: &[Colour]| {
        let mut bytes = Vec::with_capacity(2 * pixels.len());
        let mut encoder =
            png::Encoder::new(&mut bytes, image.width() as u32, (pixels.len() / image.width()) as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fastest);
        encoder.write_header()?.write_image_data(bytemuck::cast_slice(pixels))?;
        Ok(bytes)
    };
    image
        .pixels()
        .par_chunks(image.width() * image.height().div_ceil(rayon::current_num_threads().min(8)))
        .map(strip)
        .collect()
}
