/// Why a pipeline could not be built, or a frame was not drawn. Every rank gets it, and the next step can succeed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rank had impossible settings or data, or the ranks disagree.
    #[error(transparent)]
    Ranks(#[from] myria_composite::Error),
}
