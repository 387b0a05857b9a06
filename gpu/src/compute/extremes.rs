//! Running extremes.wgsl.

use super::{Buffer, Frame, Shader, Work};
use crate::{Error, Gpu};

const PIXELS_A_THREAD: usize = 256;

crate::params!(Search { pixels: u32, threads: u32 });

/// Finds the greatest and the least pixel of a plane.
#[derive(Debug)]
pub struct Extremes(Shader<Search>);

impl Extremes {
    /// Compiles the shader.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "extremes", &[include_str!("extremes.wgsl")], 1, 1)?))
    }

    /// Gives the buffer `found` of the shader.
    pub fn find(&self, frame: &mut Frame<'_>, plane: &Buffer, pixels: usize) -> Result<Buffer, Error> {
        let found = frame.zeroed(8);
        let threads = pixels.div_ceil(PIXELS_A_THREAD);
        let params = Search { pixels: pixels as u32, threads: threads as u32 };
        frame.run(&self.0, params, &[plane, &found], Work::new(threads, PIXELS_A_THREAD))?;
        Ok(found)
    }

    /// The greatest pixel from the first word of that, unless all are blank.
    pub fn greatest(word: u32) -> Option<f32> {
        (word > 0).then(|| f32::from_bits(if word >> 31 == 1 { word ^ 1 << 31 } else { !word }))
    }
}
