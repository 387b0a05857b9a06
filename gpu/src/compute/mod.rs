//! Running shaders, for the other Myria crates. It is outside the compatibility promise.

mod bandwidth;
mod block;
mod edges;
mod extremes;
mod fixed;
mod frame;
mod queue;
mod readings;
mod shader;

pub use wgpu::Buffer;

pub use self::bandwidth::bandwidth;
pub use self::block::Block;
pub use self::edges::Edges;
pub use self::extremes::Extremes;
pub use self::fixed::{Fixed, Magnitudes, scaled};
pub use self::frame::{Frame, frame, record};
pub use self::queue::{scoped, upload, zeros};
pub use self::readings::{Reading, Readings};
pub(crate) use self::shader::Target;
pub use self::shader::{Params, Shader, Work};
use crate::{Error, Gpu};

/// `fn real`, which reads a [`Fixed`] from the binding `sums`.
pub const REAL: &str = include_str!("real.wgsl");

/// `fn edges_passed`, which bins a key with the help of its [`Edges`].
pub const EDGES: &str = include_str!("edges.wgsl");

/// The steps of work that adding to one word of a cell is reckoned as.
pub const ATOMIC_STEPS: usize = 8;

/// The most bytes in one buffer that only a frame needs. Larger pictures are drawn in bands.
const SCRATCH_BYTES: usize = 256 << 20;

/// How many items of `bytes` each fit one binding. It is an error if fewer than `least` do.
pub fn fitting(gpu: &Gpu, what: &'static str, bytes: usize, least: usize) -> Result<usize, Error> {
    let required = bytes as u64 * least as u64;
    if required > gpu.binding_bytes {
        return Err(Error::TooSmall { what, required, actual: gpu.binding_bytes });
    }
    Ok(gpu.binding_bytes as usize / bytes)
}

/// The same for a band of a picture.
pub fn banded(gpu: &Gpu, what: &'static str, bytes: usize, least: usize) -> Result<usize, Error> {
    Ok(fitting(gpu, what, bytes, least)?.min((SCRATCH_BYTES / bytes).max(2 * least)))
}

/// The most steps that a kernel should put into one run, if its items differ in cost.
pub fn batch_steps(gpu: &Gpu) -> u64 {
    gpu.steps / 4
}

/// The same device, on which shaders that are compiled from now on count their global atomics.
pub fn counting_atomics(gpu: Gpu) -> Gpu {
    Gpu { atomics: Some(zeros(&gpu, 4)), ..gpu }
}

/// How many there have been.
pub fn atomics(gpu: &Gpu) -> Result<u32, Error> {
    let counter = gpu.atomics.as_ref().ok_or(Error::Unsuited("atomics are not counted"))?;
    let (reading, readings) = frame(gpu, |frame| Ok::<_, Error>(frame.read::<u32>(counter, 1)))?;
    Ok(readings.get(reading)[0])
}
