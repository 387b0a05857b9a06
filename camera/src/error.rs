/// What can be wrong with a camera.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible view or image size.
    #[error(transparent)]
    Grid(#[from] myria_grid::Error),
    /// A setting that no camera can have.
    #[error("the camera is impossible: {0}")]
    Setting(&'static str),
}
