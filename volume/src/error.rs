/// What can go wrong with drawing a field.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible camera.
    #[error(transparent)]
    Camera(#[from] myria_camera::Error),
    /// An impossible image size or range.
    #[error(transparent)]
    Grid(#[from] myria_grid::Error),
    /// A setting that cannot work.
    #[error("{0}")]
    Setting(&'static str),
    /// The device failed, or is too small.
    #[cfg(feature = "gpu")]
    #[error(transparent)]
    Gpu(#[from] myria_gpu::Error),
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(rule)) }
}
