//! Rough frames, as a PNG for each thread.

use myria_engine::{Colour, Image};
use rayon::prelude::*;

const MOST_STRIPS: usize = 8;

/// The strips of an image, from the top.
pub(super) fn encode(image: &Image) -> Result<Vec<Vec<u8>>, png::EncodingError> {
    let strips = rayon::current_num_threads().min(MOST_STRIPS);
    let rows_in_a_strip = image.height().div_ceil(strips);
    let width = image.width();
    image.pixels().par_chunks(width * rows_in_a_strip).map(|pixels| encode_strip(pixels, width)).collect()
}

fn encode_strip(pixels: &[Colour], width: usize) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::with_capacity(2 * pixels.len());
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fastest);
    encoder.write_header()?.write_image_data(bytemuck::cast_slice(pixels))?;
    Ok(bytes)
}
